"""How a network is operated: pressures held, flows drawn, controls set, elements closed."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pyomo_gas.errors import InputError, is_iterable, require_choice
from pyomo_gas.frozen import FrozenMap
from pyomo_gas.lazy import np
from pyomo_gas.network.elements import CONTROLLED_KINDS, KINDS

CONTROL_MODES = {kind: tuple(KINDS[kind].modes) for kind in CONTROLLED_KINDS}
_BY_ID = (
    *("slack_pressures", "withdrawals", "energy_withdrawals"),
    *("compressors", "control_valves", "pumps"),
)


class Unstated(float):
    """A ratio that nobody chose. With real controls, its station is bypassed."""


@dataclass(frozen=True, slots=True)
class Control:
    """What a compressor, control valve or pump holds, and at which `value`.

    `mode` is "ratio" (outlet over inlet pressure), "outlet_pressure" or "inlet_pressure" (Pa),
    "flow" (kg/s) or "bypass" (no value). A pump has no ratio, but "pressure_rise" (Pa), and
    "curve", whose value is the speed as a share of the curve's own.
    """

    mode: str
    value: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario:
    """One operating point.

    `slack_pressures` (Pa) and `withdrawals` (kg/s; negative for an injection) go by node id. A
    slack node supplies whatever balances the network, so it has no withdrawal of its own.
    `energy_withdrawals` (W) are met at the calorific value of the gas that arrives, or enters.
    `compressors`, `control_valves` and `pumps` give a `Control` for each that is not closed.
    `closed` holds (kind, id) pairs: shut valves, and anything that is out of service.

    `undecided` holds the (kind, id) pairs whose setting here is only a start, which `optimize`
    decides: valves, stations, and ("node", id) for a slack's pressure. A solve does not read it.
    """

    slack_pressures: Mapping[str, float] = field(default_factory=FrozenMap)
    withdrawals: Mapping[str, float] = field(default_factory=FrozenMap)
    compressors: Mapping[str, Control] = field(default_factory=FrozenMap)
    control_valves: Mapping[str, Control] = field(default_factory=FrozenMap)
    pumps: Mapping[str, Control] = field(default_factory=FrozenMap)
    closed: Collection[tuple[str, str]] = frozenset()
    undecided: Collection[tuple[str, str]] = field(default=frozenset(), compare=False)
    energy_withdrawals: Mapping[str, float] = field(default_factory=FrozenMap)

    def __post_init__(self) -> None:
        for name in _BY_ID:
            given = getattr(self, name)
            if not (given is None or hasattr(given, "items")):
                raise InputError(f'Scenario({name}=...) goes by id, as in {{"7": {given!r:.40}}}.')
            object.__setattr__(self, name, given if type(given) is FrozenMap else FrozenMap(given))
        for name in ("closed", "undecided"):
            object.__setattr__(self, name, element_pairs(getattr(self, name)))

    def controls(self, kind: str) -> Mapping[str, Control]:
        """Return the controls of "compressor", "control_valve" or "pump" elements by id."""
        require_choice("The kind of control", kind, CONTROLLED_KINDS)
        return getattr(self, f"{kind}s")

    @cached_property
    def _flows(self) -> np.ndarray:
        """The withdrawals' values, once they are known to be numbers."""
        return np.fromiter(self.withdrawals.values(), float, len(self.withdrawals))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_flows"}

    def __repr__(self) -> str:
        return (
            f"<Scenario slack_pressures={len(self.slack_pressures)}, "
            f"withdrawals={len(self.withdrawals) + len(self.energy_withdrawals)}, "
            f"closed={len(self.closed)}>"
        )


def element_pairs(pairs: Collection[tuple[str, str]]) -> frozenset[tuple[str, str]]:
    """Return (kind, id) pairs as a set, refusing anything else."""
    listed: Any = list(pairs) if is_iterable(pairs) else [pairs]
    for pair in listed:
        is_pair = isinstance(pair, tuple | list) and len(pair) == 2
        if not (is_pair and all(isinstance(part, Hashable) for part in pair)):
            raise InputError(
                f'{pair!r} does not name an element. Give (kind, id) pairs: [("valve", "3")].'
            )
    return frozenset((kind, id) for kind, id in listed)
