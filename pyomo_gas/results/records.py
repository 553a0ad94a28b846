"""What an optimization adds to a result."""

from __future__ import annotations

from dataclasses import dataclass

from pyomo_gas.errors import name_elements
from pyomo_gas.physics.constants import BAR


@dataclass(frozen=True, kw_only=True)
class Limit:
    """A bound on one `quantity` ("pressure", "ratio" or "flow") of one element.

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
        size, unit = {"pressure": (BAR, " bar"), "flow": (1, " kg/s"), "ratio": (1, "")}[
            self.quantity
        ]
        element = name_elements(self.kind, [self.id])
        text = f"{self.side} {self.quantity} of {element}, {self.bound / size:.5g}{unit}"
        return text + (f", to {self.value / size:.5g}{unit}" if self.shadow_price is None else "")


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """The outcome of a ready-made problem, on the exact ODEs.

    `value` is the total power in W for "min-power", and the total delivery in kg/s for
    "max-throughput", which multiplies all withdrawals and injections by `load_factor`.
    """

    objective: str
    value: float
    load_factor: float
    binding_limits: tuple[Limit, ...]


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
