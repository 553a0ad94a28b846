"""The three terms of each duct's ODE as Pyomo expressions: gravity, friction and inertia."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.formulation.smoothing import smooth_size
from pyomo_gas.formulation.writers import Writer
from pyomo_gas.kernels.arrays import DuctData, State
from pyomo_gas.kernels.ducts import turbulent_factors
from pyomo_gas.physics.friction import factor_times_reynolds, turbulent_root
from pyomo_gas.system.system import System


class DuctTerms(NamedTuple):
    """The terms of some `ducts`, in ascending order, as a writer's columns."""

    ducts: np.ndarray
    fall: Any
    friction: Any
    momentum: Any

    def of(self, ducts: np.ndarray) -> tuple[Any, Any, Any]:
        """Return the three terms of some of the ducts."""
        rows = np.searchsorted(self.ducts, ducts)
        return self.fall[rows], self.friction[rows], self.momentum[rows]


class Walls(NamedTuple):
    """The rough `ducts`, and their factors of turbulent flow: numbers, or a writer's column of
    variables. Those that `lead` their pipes state the law that gives a variable its value."""

    ducts: np.ndarray
    factor: Any
    leads: np.ndarray


def factors_at(system: System, state: State, ducts: np.ndarray) -> np.ndarray:
    """Return the factors of turbulent flow of some rough ducts."""
    streams = system.holding(state).streams
    reynolds = (streams.passed.ducts if streams else system.ducts).reynolds[ducts] * np.abs(
        state.flow[ducts]
    )
    return turbulent_factors(system.friction_law, reynolds, system.ducts.roughness[ducts])


def add_duct_terms(
    writer: Writer, system: System, flows: Any, data: DuctData, walls: Walls
) -> list[DuctTerms]:
    """Return the terms of all ducts, from their `data`, which may be columns of expressions."""
    law, rough = system.friction_law, walls.ducts

    def friction_law(factor: Any, flow: Any, reynolds: Any, roughness: Any) -> Any:
        root = factor**-0.5
        return root - turbulent_root(law, root, reynolds * smooth_size(flow), roughness, pyo.log10)

    def given_friction(flow: Any, quadratic: Any) -> Any:
        return quadratic * smooth_size(flow) * flow

    def rough_friction(flow: Any, quadratic: Any, wall: Any, reynolds: Any, factor: Any) -> Any:
        size = smooth_size(flow)
        product = factor_times_reynolds(law, factor, reynolds * size)
        return (quadratic * size + wall / reynolds * product) * flow

    def terms(ducts: np.ndarray, formula: Any, *more: Any) -> DuctTerms:
        flow = flows[ducts]
        return DuctTerms(
            ducts,
            writer.derive("fall", lambda fall: fall, data.fall[ducts]),
            writer.derive("friction", formula, flow, data.quadratic[ducts], *more),
            writer.derive("momentum", lambda f, group: group * f**2, flow, data.inertia[ducts]),
        )

    leaders = rough[walls.leads]
    writer.constrain(
        "friction_law",
        "The friction factor from the roughness",
        [leaders],
        friction_law,
        walls.factor[walls.leads],
        flows[leaders],
        data.reynolds[leaders],
        data.roughness[leaders],
    )
    return [
        terms(np.delete(np.arange(system.layout.ducts), rough), given_friction),
        terms(rough, rough_friction, data.wall[rough], data.reynolds[rough], walls.factor),
    ]
