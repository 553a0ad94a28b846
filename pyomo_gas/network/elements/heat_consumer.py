"""Heat consumers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from pyomo_gas.lazy import np
from pyomo_gas.network.elements.kind import Condition, Edge, Heating, Kind, Operation
from pyomo_gas.network.elements.laws import held_flow
from pyomo_gas.network.rules import TEMPERATURE, Rule, number
from pyomo_gas.network.table import Table


@dataclass(frozen=True, slots=True, kw_only=True)
class HeatConsumer(Edge):
    """A substation from a supply line to a return line, whose valve takes any pressure left.

    Give two of its `heat` (W), its `flow` (kg/s), and one of its `temperature_drop` and its
    `return_temperature` (K).
    """

    kind: ClassVar[str] = "heat_consumer"
    heat: float | None = number(Rule("W", low=0), None)
    flow: float | None = number(Rule("kg/s", low=0), None)
    temperature_drop: float | None = number(Rule("K", low=1e-3, high=500), None)
    return_temperature: float | None = number(TEMPERATURE, None)


def _faults(consumers: Table, friction: str) -> Iterator[tuple[Any, str]]:
    heat, flow, drop, back = (
        consumers[name] >= 0 for name in ("heat", "flow", "temperature_drop", "return_temperature")
    )
    yield (
        (1 * heat + flow + drop + back != 2) | (drop & back),
        "give two of a heat, a flow, and either a temperature drop or a return temperature.",
    )


def _needs(consumers: Table, operation: Operation) -> Iterator[tuple[Any, str]]:
    if not operation.is_thermal:
        text = "its flow follows from temperatures. Solve with --thermal, or give it a flow."
        yield np.isnan(consumers["flow"]), text


def _conditions(consumers: Table, operation: Operation) -> Iterator[Condition]:
    yield Condition(held_flow, "holding", setting=np.nan_to_num(consumers["flow"]))


KIND = Kind(
    element=HeatConsumer,
    faults=_faults,
    needs=_needs,
    conditions=_conditions,
    heating=Heating(
        "heat",
        -1,
        duty="heat",
        drop="temperature_drop",
        lowest="return_temperature",
        highest="return_temperature",
        demand="heat",
    ),
)
