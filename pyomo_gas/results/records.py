"""What an optimization adds to a result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from pyomo_gas.errors import name_elements
from pyomo_gas.phrases import amount, joined, phrase


@dataclass(frozen=True, kw_only=True)
class Limit:
    """A bound on one `quantity` ("pressure", "ratio", "flow", "power", ...) of one element.

    `side` is "min" or "max". At an optimum, `value` lies on the `bound`, and `shadow_price` is the
    change of the objective per unit (SI) that the bound is raised. Where no feasible point was
    found, `value` is what the bound would have to become.
    """

    kind: str
    id: str
    quantity: str
    side: str
    bound: float
    value: float
    shadow_price: float | None = None

    def __str__(self) -> str:
        name, bound, value = limit_words(self)
        return joined(", ", [name, bound, *[phrase("to {}", value)] * (self.shadow_price is None)])


def limit_column(limit: Limit) -> str:
    """Both ends of a pipe keep one limit, which is stated against the air at its start."""
    return "pressure" if limit.kind == "pipe" and "pressure" in limit.quantity else limit.quantity


def limit_words(limit: Limit) -> tuple[str, str, str]:
    """Return the name of a limit with its element, its bound and its value."""
    element = name_elements(limit.kind, [limit.id])
    place = limit_column(limit), limit.kind, limit.id
    bound, value = (amount(number, *place) for number in (limit.bound, limit.value))
    return f"{limit.side} {limit.quantity.replace('_', ' ')} of {element}", bound, value


def name_limits(limits: Sequence[Limit], most: int = 5) -> str:
    """Return the first few of some limits in words."""
    more = f"; and {len(limits) - most} more" * (len(limits) > most)
    return joined("; ", map(str, limits[:most])) + more


@dataclass(frozen=True, kw_only=True)
class Action:
    """What an operator does with one element to carry out a plan.

    `verb` is "open", "shut", "bypass", "run", "run backwards" or "build", or for a node "hold" or
    "dispatch". `mode` is that of a `Control`, or "pressure" or "withdrawal", and `value` is in SI.
    """

    kind: str
    id: str
    verb: str
    mode: str = ""
    value: float | None = None
    configuration: str = ""


# The unit of each objective's value. A cost is in the money of the case's prices.
OBJECTIVES = {
    "feasible": "",
    "min-power": "W",
    "min-fuel": "kg/s",
    "max-throughput": "kg/s",
    "max-delivery": "kg/s",
    "min-cost": "per s",
    "min-investment": "",
}


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """The outcome of an optimization, on the exact ODEs.

    `value` is in the unit that `OBJECTIVES` gives. "max-throughput" multiplies all withdrawals and
    injections by `load_factor`. No plan is better than `bound`, which comes from a relaxation, and
    `gap` is their relative distance. Both are None where there is no bound.

    The search's `ending` is "optimal" (within the gap asked for), "exhausted" (no other states
    promise more, though a gap is left), "time-limit", or "local" (there were no states to choose).
    `built` lists candidates by kind, `dispatch` gives each offer's withdrawal (kg/s), and
    `nodal_prices` what one more kg/s withdrawn at a node adds to "min-cost".
    """

    objective: str
    value: float
    load_factor: float
    binding_limits: tuple[Limit, ...]
    bound: float | None = None
    gap: float | None = None
    ending: str = "local"
    actions: tuple[Action, ...] = ()
    built: dict[str, tuple[str, ...]] = field(default_factory=dict, hash=False)
    dispatch: dict[str, float] = field(default_factory=dict, hash=False)
    nodal_prices: dict[str, float] = field(default_factory=dict, hash=False)


@dataclass(frozen=True, kw_only=True)
class Drift:
    """How far the polish moved a Pyomo model's solution.

    `pressure` is the largest relative change of a pressure, and `bound_violation` the most,
    relative to its size, by which a variable of the block now breaks a bound. The objective is
    the model's active one, if it has one.
    """

    pressure: float
    bound_violation: float
    objective_before: float | None
    objective_after: float | None
