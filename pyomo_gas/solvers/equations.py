"""A system's residuals and Newton steps, through the compiled kernels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_gas.kernels import ducts
from pyomo_gas.kernels.devices import device_laws
from pyomo_gas.kernels.slope import TERMS, pack_curve
from pyomo_gas.kernels.step import WORKSPACE_ROWS, measure, newton_step
from pyomo_gas.solvers.fixed_losses import FixedLosses
from pyomo_gas.solvers.splits import even_split
from pyomo_gas.system.stillness import still_edges
from pyomo_gas.system.system import State, System

# A level is the kernel that gives the ducts' laws.
Level = Callable[..., None]
ESTIMATE: Level = ducts.estimate_laws
TWO_POINT: Level = ducts.two_point_laws
SHOOTING: Level = ducts.shooting_laws

_ACTIVE_SET_ROUNDS = 8


@dataclass(frozen=True)
class Evaluation:
    """The equations at one state. `residual` is the largest relative one, `merit` their 2-norm."""

    state: State
    laws: np.ndarray
    directions: np.ndarray | None
    imbalance: np.ndarray
    residual: float
    merit: float
    flow_scale: float


def duct_terms(system: System, flow: np.ndarray) -> np.ndarray:
    """Return the terms of every duct's ODE at some flows."""
    terms = np.empty((TERMS, system.layout.ducts))
    ducts.flow_terms(system.friction_law, system.duct_data, flow, terms)
    return terms


class Equations:
    """The equations of a system at one level."""

    def __init__(self, system: System, level: Level) -> None:
        self.system, self.level = system, level
        self._curve = pack_curve(system.curve)
        self._losses = FixedLosses(system) if system.layout.network.loss_resistors else None
        layout = system.layout
        longest = max(layout.pattern.shape[1], len(layout.vertices), len(layout.branch_ids))
        self._workspace = np.empty((WORKSPACE_ROWS, longest))
        self._split = even_split(layout)
        # The coarser levels get the weight of a column slightly wrong, which does drive a flow.
        self._still: Any = (
            still_edges(system.layout, system.withdrawal) if level is SHOOTING else []
        )
        # Far below any real resistance, yet not so far that rounding swamps the flows.
        resisting = system.curvature[system.curvature > 0]
        least, most = (resisting.min(), resisting.max()) if len(resisting) else (1e-4, 1e-4)
        self.least_resistance = max(1e-8 * min(least, 1.0), 1e-14 * min(most, 1e3), 1e-20)

    def settled(self, flow: np.ndarray) -> np.ndarray:
        """Return flows that are split evenly in lossless loops, and zero in loops at rest."""
        flow = self._split(flow)
        if len(self._still):
            flow = flow.copy()
            flow[self._still] = 0.0
        return flow

    def evaluate(self, state: State) -> Evaluation:
        """Evaluate every law and balance. The residual is infinite where the state cannot exist."""
        system, layout = self.system, self.system.layout
        potential, flow = state.potential, state.flow
        laws, imbalance = np.empty((ducts.LAW_ROWS, len(flow))), np.empty(layout.free)
        self.level(self._curve, duct_terms(system, flow), layout.ends, potential, laws)
        if len(system.settings):
            device_laws(
                self._curve,
                layout.device_laws,
                system.settings,
                layout.ends,
                potential,
                flow,
                laws,
            )
        directions = self._losses.evaluate(state, laws) if self._losses else None
        norms = measure(
            layout.ends, laws, layout.is_redundant, potential, flow, system.withdrawal, imbalance
        )
        return Evaluation(state, laws, directions, imbalance, *norms)

    def linearized(self, at: Evaluation, directions: np.ndarray | None) -> np.ndarray:
        """Return the laws with all their slopes, for given directions of the fixed losses."""
        if self._losses is None or directions is None:
            return at.laws
        laws = at.laws.copy()
        self._losses.linearize(at.state, directions, laws)
        return laws

    def step(self, at: Evaluation, damping: np.ndarray | None = None) -> tuple[State, float]:
        """Return the Newton step, and its largest change of a flow relative to the flow scale.

        `damping` is added to the edges' resistances.
        """
        directions = at.directions
        for _ in range(_ACTIVE_SET_ROUNDS):
            laws = self.linearized(at, directions)
            if damping is not None:
                laws = laws.copy()
                laws[ducts.RESISTANCE] += damping
            step, change = self._solve(at, laws)
            if self._losses is None or directions is None:
                break
            tried, directions = directions, self._losses.corrected(at.state, step, directions)
            if (tried == directions).all():
                break
        return step, change

    def _solve(self, at: Evaluation, laws: np.ndarray) -> tuple[State, float]:
        layout, state = self.system.layout, at.state
        step = State(np.empty(len(state.potential)), np.empty(len(state.flow)))
        largest = newton_step(
            layout.ends,
            layout.entries,
            layout.starts,
            layout.pattern,
            layout.is_redundant,
            laws,
            self.system.curvature,
            self.least_resistance,
            state.potential,
            state.flow,
            at.imbalance,
            self._workspace,
            step.potential,
            step.flow,
        )
        if len(self._still):
            step.flow[self._still] = 0.0
            largest = np.abs(step.flow).max()
        return step, largest / at.flow_scale
