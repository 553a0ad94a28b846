"""Control valves, or regulators."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from pyomo_gas.lazy import np
from pyomo_gas.network.elements.control import (
    COMMON_MODES,
    STATION_BOUNDS,
    Station,
    controlled,
    is_real,
)
from pyomo_gas.network.elements.kind import (
    RATIO,
    Condition,
    Effect,
    Heating,
    Kind,
    Operation,
    When,
    both_sides,
    one_way,
)
from pyomo_gas.network.elements.laws import At, Holds, fixed_loss, held_ratio, law, smaller
from pyomo_gas.network.rules import (
    FACTOR,
    PRESSURE_DIFFERENCE,
    TEMPERATURE,
    UNLIMITED,
    Rule,
    number,
)
from pyomo_gas.network.table import Table

_MODES = {"ratio": held_ratio, **COMMON_MODES}
# The share of its inlet pressure that a valve loses when a gas chokes in it: x_T of IEC 60534
_CHOKING_DROP = 0.7
# Kv is the flow of water at 1 bar, so Δp = 1e5 Pa / (1000 kg/m³) · f² / (ρ Kv²).
_PER_KV = 100.0


@dataclass(frozen=True, slots=True, kw_only=True)
class ControlValve(Station):
    """A regulator. The scenario sets its control.

    With real controls it passes at most `max_flow`. Wide open it loses `min_pressure_drop` (Pa),
    and on top of that what its flow coefficient `kv` (m³/s of water at 1 bar) implies.

    A preheater keeps the outlet from falling below its `preheater_temperature` (K).
    """

    kind: ClassVar[str] = "control_valve"
    kv: float | None = number(Rule("m3/s", low=1e-12), None)
    min_pressure_drop: float | None = number(PRESSURE_DIFFERENCE, None)
    max_pressure_drop: float | None = number(Rule("Pa", low=0, high=UNLIMITED), None)
    min_ratio: float | None = number(FACTOR, None)
    max_ratio: float | None = number(Rule(low=0, high=UNLIMITED), None)
    preheater_temperature: float | None = number(TEMPERATURE, None)


@law(Holds.LOSS)
def _wide_open(at: At, kv: Any, data: Any) -> tuple[Any, Any]:
    """x Y² p_in = 100 f|f| / (ρ_in Kv²), with x = Δp / p_in and Y = 1 − x / 3x_T, up to x = x_T."""
    size = (at.inlet * at.inlet) ** 0.5  # A first guess may pass below zero.
    drop = smaller((at.inlet - data[0] - at.level) / size, data[1])
    expansion = 1 - drop * data[2]
    needed = _PER_KV * at.flow * at.size / (at.inlet_density * kv * kv)
    return size * (1 + drop * expansion * expansion), size + needed


def _conditions(valves: Table, operation: Operation) -> Iterator[Condition]:
    yield from controlled(_MODES, valves, operation)
    if operation.is_real:
        real, has_kv = is_real(operation), valves["kv"] > 0
        loss = np.nan_to_num(valves["min_pressure_drop"])
        expansion = (1.0, 0.0) if operation.is_liquid else (_CHOKING_DROP, 1 / (3 * _CHOKING_DROP))
        yield Condition(fixed_loss, "open", real & ~has_kv, loss)
        yield Condition(_wide_open, "open", real & has_kv, "kv", (loss, *expansion))
        yield one_way(real)


KIND = Kind(
    element=ControlValve,
    conditions=_conditions,
    modes=_MODES,
    effect=Effect("valve_ratio", "ratio", idle=1.0, direction=-1, prefix="valve_"),
    columns=lambda valves, operation: [RATIO],
    bounds=(
        *STATION_BOUNDS,
        *both_sides("ratio", When.RUNNING),
        *both_sides("pressure_drop", When.RUNNING),
    ),
    heating=Heating("preheater_duty", lowest="preheater_temperature"),
    has_state=True,
)
