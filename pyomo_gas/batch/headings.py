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
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import positions
from pyomo_gas.units import Base, Unit, find_unit, flow_basis, is_common_unit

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

    def unit(self, heading: Heading) -> Unit:
        """Return the unit of a column."""
        if not heading.unit:
            if heading.input == "ratios":
                return Unit()
            example = f"{heading.text} [{'kg/s' if heading.input == 'withdrawals' else 'bar'}]"
            raise InputError(f"the column has no unit. Add one, as in {example!r}.")
        base = Base(self.case.base_pressure, self.case.base_temperature)
        basis = flow_basis(self.case.fluid, base)
        return find_unit(heading.unit, _QUANTITIES[heading.input], **basis)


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
