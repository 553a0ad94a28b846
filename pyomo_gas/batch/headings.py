"""The headings of a scenario table: "ID [unit]" for a withdrawal, or "QUANTITY:ID [unit]"."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from pyomo_gas.batch.jobs import INPUTS
from pyomo_gas.errors import InputError
from pyomo_gas.io.tables.headings import name_key
from pyomo_gas.network.case import Case, base_fluid
from pyomo_gas.network.network import positions
from pyomo_gas.units import Base, Unit, find_unit, flow_basis, is_common_unit, standard_volume

# The input that each quantity sets, and its sign.
_PREFIXES = {
    **dict.fromkeys(("withdrawal", "demand", "load", "consumption", "offtake"), ("withdrawals", 1)),
    **dict.fromkeys(("injection", "supply"), ("withdrawals", -1)),
    **dict.fromkeys(("pressure", "slackpressure"), ("slack_pressures", 1)),
    "ratio": ("ratios", 1),
}
_QUANTITIES = {"withdrawals": "mass_flow", "slack_pressures": "pressure", "ratios": "number"}


@dataclass(frozen=True)
class Heading:
    """A column for the `input` of `solve_batch` at an `id`, which may not be in the network."""

    text: str
    input: str
    id: str
    unit: str
    sign: int = 1
    is_known: bool = False
    has_prefix: bool = False


class Headings:
    """Reads headings against the ids of one case."""

    def __init__(self, case: Case) -> None:
        self.case = case

    def parse(self, text: str) -> Heading:
        """Return the first reading that names an element, or else the plainest."""
        prefix, colon, rest = text.partition(":")
        readings = [(text, "withdrawals", 1, False)]
        if colon and name_key(prefix) in _PREFIXES:
            readings.insert(0, (rest.strip(), *_PREFIXES[name_key(prefix)], True))
        for resolve in (self._exact, self._in_any_case):
            for label, name, sign, has_prefix in readings:
                for typed, unit in _splits(label, _QUANTITIES[name]):
                    if (id := resolve(INPUTS[name][0], typed)) is not None:
                        return Heading(text, name, id, unit, sign, True, has_prefix)
        label, name, sign, has_prefix = readings[0]
        splits = _splits(label, _QUANTITIES[name])
        typed, unit = next((split for split in splits if split[1]), (label, ""))
        return Heading(text, name, typed, unit, sign, False, has_prefix)

    def _exact(self, kind: str, typed: str) -> str | None:
        return typed if typed in positions(self.case.network, kind) else None

    def _in_any_case(self, kind: str, typed: str) -> str | None:
        ids = self._folded.get((kind, typed.casefold()), [])
        return ids[0] if len(ids) == 1 else None

    @cached_property
    def _folded(self) -> dict[tuple[str, str], list[str]]:
        folded = defaultdict(list)
        for kind in {kind for kind, _ in INPUTS.values()}:
            for id in positions(self.case.network, kind):
                folded[kind, id.casefold()].append(id)
        return folded

    def unit(self, heading: Heading, withdraws: bool) -> tuple[str, Unit]:
        """Return the input that a column sets, and its unit.

        In a blend an energy stays one, and a volume can only be of the gas that is injected.
        """
        case, quantity = self.case, _QUANTITIES[heading.input]
        if not heading.unit:
            if heading.input == "ratios":
                return heading.input, Unit()
            example = f"{heading.text} [{'kg/s' if heading.input == 'withdrawals' else 'bar'}]"
            raise InputError(f"the column has no unit. Add one, as in {example!r}.")
        fluid, base = case.fluid, Base(case.base_pressure, case.base_temperature)
        if case.gases and heading.input == "withdrawals":
            if is_common_unit(heading.unit, "energy_flow"):
                return "energy_withdrawals", find_unit(heading.unit, "energy_flow")
            if withdraws and standard_volume(heading.unit):
                raise InputError(
                    "the mass of a blend's volume depends on what arrives. Give it in kg/s or MW."
                )
            fluid = case.gases.get(case.network.element("node", heading.id).gas, base_fluid(case))
        return heading.input, find_unit(heading.unit, quantity, **flow_basis(fluid, base))


def _splits(label: str, quantity: str) -> Iterator[tuple[str, str]]:
    """Yield the ways to part an id from its unit. An id may have brackets and spaces itself."""
    if label.endswith("]") and "[" in label:
        id, _, unit = label[:-1].rpartition("[")
        yield id.strip(), unit.strip()
    elif label.endswith(")"):
        yield label, ""
        for bracket in reversed(list(re.finditer(r"\(", label))[-2:]):
            yield label[: bracket.start()].strip(), label[bracket.end() : -1].strip()
    yield label, ""
    for gap in list(re.finditer(r"[\s_/]+", label))[-4:]:
        unit = label[gap.end() :].replace("_per_", "/").replace("_", "/")
        if is_common_unit(unit, quantity):
            yield label[: gap.start()], unit
