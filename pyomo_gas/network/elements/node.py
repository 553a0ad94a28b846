"""Nodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

from pyomo_gas.errors import InputError, about
from pyomo_gas.network.elements.kind import ANY_FLOW, Kind, Suspicion, both_sides
from pyomo_gas.network.rules import CALORIFIC_VALUE, HEIGHT, TEMPERATURE, UNLIMITED, Rule, number
from pyomo_gas.network.table import Table

# Pa. An absolute pressure below this was surely meant in another unit.
LOWEST_PRESSURE = 5e3
QUALITIES = ("calorific_value", "wobbe_index", "relative_density")
# The fields that hold limits by name, and what goes before a name in its result column
SHARE_LIMITS = {"max_shares": "share:", "max_fractions": "fraction:"}

_WOBBE_INDEX = Rule("J/m3", low=1e5, high=2e8)
_RELATIVE_DENSITY = Rule(low=0.01, high=10)
_SHARE = Rule(low=0, high=1)
_NONE: Any = ()


@dataclass(frozen=True, slots=True)
class Node:
    """A junction at an `elevation` (m), with pressure limits (Pa) and map coordinates.

    The limits on its withdrawal (kg/s) are negative for a supply. What enters here has the
    `temperature` (K), and is the case's `gas` of this name.

    The other limits are on what arrives: its temperature, its `calorific_value` (J/kg), its
    `wobbe_index` (J/m³ at 0 °C) and its `relative_density`. `max_shares` gives by gas the most of
    the mass that it may be, and `max_fractions` by component the most of the moles.
    """

    kind: ClassVar[str] = "node"
    id: str
    _: KW_ONLY
    elevation: float = number(HEIGHT, 0.0)
    min_pressure: float | None = number(Rule("Pa", low=0, node="id"), None)
    max_pressure: float | None = number(Rule("Pa", low=0, high=UNLIMITED, node="id"), None)
    x: float | None = number(Rule(), None)
    y: float | None = number(Rule(), None)
    name: str = ""
    min_withdrawal: float | None = number(ANY_FLOW, None)
    max_withdrawal: float | None = number(ANY_FLOW, None)
    temperature: float | None = number(TEMPERATURE, None)
    gas: str = ""
    min_temperature: float | None = number(TEMPERATURE, None)
    max_temperature: float | None = number(TEMPERATURE, None)
    min_calorific_value: float | None = number(CALORIFIC_VALUE, None)
    max_calorific_value: float | None = number(CALORIFIC_VALUE, None)
    min_wobbe_index: float | None = number(_WOBBE_INDEX, None)
    max_wobbe_index: float | None = number(_WOBBE_INDEX, None)
    min_relative_density: float | None = number(_RELATIVE_DENSITY, None)
    max_relative_density: float | None = number(_RELATIVE_DENSITY, None)
    max_shares: Any = ()
    max_fractions: Any = ()

    def __post_init__(self) -> None:
        for name in SHARE_LIMITS:
            if (given := getattr(self, name)) is not _NONE:
                object.__setattr__(self, name, _pairs(self, name, given))


def _pairs(node: Node, name: str, given: Any) -> tuple[tuple[str, float], ...]:
    """Return limits by name as sorted pairs, which cannot be changed."""
    try:
        return tuple(sorted(dict(given).items()))
    except (TypeError, ValueError):
        text = f'{name} is {given!r:.40}. Give limits by name, such as {{"hydrogen": 0.1}}.'
        raise InputError(about("node", [node.id], "invalid-value", text)) from None


def _faults(nodes: Table, friction: str) -> Iterator[tuple[Any, str]]:
    for name in filter(nodes.has, SHARE_LIMITS):
        rows = enumerate(nodes.values(name))
        yield (
            [k for k, limits in rows if any(_SHARE.fault(most) for _, most in limits)],
            f"{name.replace('_', ' ')} must be numbers from 0 to 1.",
        )


KIND = Kind(
    element=Node,
    faults=_faults,
    suspicions=(
        Suspicion("elevation", lambda z: abs(z) > 1.2e4, "m. Is it in feet?"),
        Suspicion("max_pressure", lambda p: p < LOWEST_PRESSURE, "Pa. Is it in bar or psi?"),
    ),
    bounds=(
        *both_sides("pressure"),
        *(bound._replace(on_hardware=False) for bound in both_sides("withdrawal")),
        *(bound for quantity in ("temperature", *QUALITIES) for bound in both_sides(quantity)),
    ),
)
