"""The variables that the laws of a network are written in."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.kernels.arrays import State
from pyomo_gas.system.system import System


@dataclass(frozen=True)
class Columns:
    """The scaled `pressure` and `withdrawal` of each vertex, and `flow` of each link and then of
    each draw of fuel, as a writer's columns. `lowest` is the bound on a scaled pressure."""

    pressure: Any
    withdrawal: Any
    flow: Any
    lowest: float


def entries_of(variable: Any) -> list[Any]:
    """Return a variable's entries in order, ten times as fast as its `values` does."""
    return list(variable._data.values())


def set_values(variables: Iterable[Any], values: np.ndarray) -> None:
    """Give the variables that are not fixed their values."""
    for variable, number in zip(variables, values.tolist(), strict=True):
        if not variable.fixed:
            variable.set_value(number, skip_validation=True)


def add_variable(
    block: Any, name: str, keys: Sequence[Any], values: np.ndarray, doc: str, **options: Any
) -> Any:
    """Add a variable with its values."""
    block.add_component(name, variable := pyo.Var(keys, doc=doc, **options))
    set_values(entries_of(variable), values)
    return variable


def pressures_at(system: System, state: State) -> np.ndarray:
    """Return each vertex's scaled pressure, with the slacks' as they are given."""
    return np.append(system.pressure(state)[: system.layout.free], system.slack_pressure)


def withdrawals_at(system: System, state: State) -> np.ndarray:
    """Return each vertex's scaled withdrawal, which at a slack is what balances it."""
    system = system.holding(state)
    left = system.layout.net_inflow(state.flow) - system.fuel(state)
    return np.append(system.withdrawal, left[system.layout.free :])


def fuel_flows(system: System, state: State) -> np.ndarray:
    """Return the scaled flow of each draw of fuel."""
    return (
        system.holding(state).draws_at(state).residual
        if len(system.layout.drawn_at)
        else np.empty(0)
    )


def pressure_bounds(system: System, pressure: np.ndarray) -> tuple[float, float | None]:
    """Keep pressures positive, and where a fitted polynomial holds, but never cut off the start."""
    low, high = system.curve.domain
    highest = max(high, float(pressure.max()) * 1.5)
    return min(max(low, 1e-3), float(pressure.min()) / 2), highest if highest < np.inf else None
