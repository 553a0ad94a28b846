"""Heat exchangers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from pyomo_gas.network.elements.kind import Condition, Edge, Heating, Kind, Operation
from pyomo_gas.network.elements.laws import drag_coefficient, drag_loss, lossless
from pyomo_gas.network.rules import DIAMETER, FACTOR, HEAT, TEMPERATURE, number
from pyomo_gas.network.table import Table


@dataclass(frozen=True, slots=True, kw_only=True)
class HeatExchanger(Edge):
    """A heater or cooler. It adds a `duty` (W), or delivers at an `outlet_temperature` (K).

    It loses `loss_coefficient` · ρv²/2 in a bore of `diameter` (m).
    """

    kind: ClassVar[str] = "heat_exchanger"
    duty: float | None = number(HEAT, None)
    outlet_temperature: float | None = number(TEMPERATURE, None)
    loss_coefficient: float = number(FACTOR, 0.0)
    diameter: float | None = number(DIAMETER, None, needed_by="loss_coefficient")


def _conditions(exchangers: Table, operation: Operation) -> Iterator[Condition]:
    drag = drag_coefficient(exchangers["loss_coefficient"], exchangers["diameter"])
    yield Condition(drag_loss, "open", drag > 0, drag)
    yield Condition(lossless, "open", drag == 0)


def _faults(exchangers: Table, friction: str) -> Iterator[tuple[Any, str]]:
    has_duty, has_outlet = abs(exchangers["duty"]) >= 0, exchangers["outlet_temperature"] > 0
    yield has_duty == has_outlet, "give either a duty or an outlet temperature."


KIND = Kind(
    element=HeatExchanger,
    faults=_faults,
    conditions=_conditions,
    heating=Heating("duty", duty="duty", lowest="outlet_temperature", highest="outlet_temperature"),
)
