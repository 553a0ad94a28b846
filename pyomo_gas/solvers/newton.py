"""Newton's method with a line search, at any level of the equations."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from pyomo_gas.kernels.arrays import State
from pyomo_gas.kernels.ducts import ESTIMATE, SHOOTING, TWO_POINT
from pyomo_gas.solvers.equations import Equations, Evaluation, in_sight
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.system.system import System

# The certificate's tolerance, on relative residuals. Newton aims lower where rounding allows.
TOLERANCE = 1e-10

# The residual to aim for, the one to accept, and the step of a flow that is negligible.
_FINAL_GOAL = (2e-12, TOLERANCE, 3e-9)
_BATCH_GOAL = 3e-11
_START_GOALS = {ESTIMATE: (1e-4, 1e-4, 1e-2), TWO_POINT: (1e-5, 1e-5, 1e-3)}
_MEMORY = 4
_HALVINGS = 10


@dataclass(frozen=True)
class Outcome:
    """Where an iteration ended."""

    evaluation: Evaluation
    converged: bool
    iterations: int
    seconds: float

    @property
    def state(self) -> State:
        return self.evaluation.state

    @property
    def system(self) -> System:
        """The system, with the state's streams held."""
        return self.evaluation.system

    def stage(self, name: str, fallback: str = "") -> Stage:
        residual = self.evaluation.residual
        return Stage(
            name=name,
            solver="newton",
            iterations=self.iterations,
            seconds=self.seconds,
            residual=residual if math.isfinite(residual) else None,
            converged=self.converged,
            fallback=fallback,
        )


def newton(
    system: System,
    level: int,
    start: State,
    *,
    max_iterations: int = 40,
    is_final: bool = True,
    forced: np.ndarray | None = None,
    came_by: float = math.inf,
    is_near: bool = False,
) -> Outcome:
    """Solve one level of a system from a starting state, whose slack potentials are reset.

    Unless it `is_final`, the level only has to give the next one a good start. `forced` are
    conditions that the devices must hold, whatever their others say. `came_by` is the change of
    the step by which a batch predicted the start. Its rows stop nearer to the tolerance. A start
    that `is_near` is not worth a long search.
    """
    began = time.perf_counter()
    potential = start.potential.copy()
    potential[system.layout.free :] = system.slack_pressure**system.exponent
    if level == SHOOTING and system.has_streams:
        from pyomo_gas.solvers.streams.solve import solve_streams

        at, iterations = solve_streams(
            system, State(potential, start.flow), forced, is_near=is_near
        )
        return Outcome(at, at.residual <= TOLERANCE, iterations, time.perf_counter() - began)
    equations = Equations(system, level, forced, forced=forced is not None)
    goal, acceptable, negligible = _FINAL_GOAL if is_final else _START_GOALS[level]
    if came_by < math.inf:
        goal = _BATCH_GOAL
    at = equations.evaluate(State(potential, equations.settled(start.flow)))
    # The first step may raise the residual: after it the flows balance, whatever they did before.
    merits = [math.inf]
    iterations, last_change, last_residual = 0, came_by, math.inf
    shrinkage = 1.0
    while iterations < max_iterations and at.residual < math.inf:
        if at.residual <= goal and last_change * shrinkage <= negligible:
            break
        step, change = equations.step(at)
        # Rounding can hold the steps above the negligible, but never by much.
        has_stalled = 0.7 * last_change < change < 100 * negligible
        if at.residual <= goal and change <= negligible:
            break
        if has_stalled and max(at.residual, last_residual) <= acceptable:
            break
        step, change = equations.bounded_step(at, (step, change))
        trial = _line_search(equations, at, step, max(*merits[-_MEMORY:], goal))
        if trial is None:
            break
        # Convergence is quadratic, so the next step need not be taken to know its size.
        shrinkage = min(change / last_change, 1.0) ** 2 if 0 < last_change < math.inf else 1.0
        iterations, last_change, last_residual, at = iterations + 1, change, at.residual, trial
        merits.append(at.merit)
    return Outcome(at, at.residual <= acceptable, iterations, time.perf_counter() - began)


def _line_search(
    equations: Equations, at: Evaluation, step: State, merit_to_beat: float
) -> Evaluation | None:
    """Halve the step until it leads to a state that can exist and beats the recent ones."""
    state = at.state
    for _ in range(_HALVINGS):
        aim = State(state.potential + step.potential, state.flow + step.flow)
        trial = equations.evaluate(equations.within_reach(state, aim))
        if trial.merit < merit_to_beat or (equations.level == ESTIMATE and trial.merit < math.inf):
            return trial
        step = State(step.potential / 2, step.flow / 2)
    return None


def at_rest(system: System) -> State:
    """Return the state without flow at the nominal pressure."""
    return State(np.ones(len(system.layout.vertices)), np.zeros(len(system.layout.links)))


def first_guess(system: System) -> State:
    """Return a start for the two-point level, from the algebraic law of an ideal fluid."""
    layout, state = system.layout, at_rest(system)
    state.potential[layout.free :] = system.slack_pressure**system.exponent
    equations = Equations(system, ESTIMATE, layout.devices.primary)
    at = equations.evaluate(state)
    # At rest no pipe resists, so each gets the resistance that it has at a typical flow.
    step, _ = equations.step(at, 0.5 * system.stiffness.curvature)
    linear = State(state.potential + step.potential, step.flow)
    if equations.switches:
        linear = in_sight(system, state, linear)
    state = newton(system, ESTIMATE, linear, max_iterations=25, is_final=False).state
    if not np.isfinite(state.potential.sum() + state.flow.sum()):
        return at_rest(system)
    if state.potential.min() > 0:
        return state
    # The true fluid may still get through where the ideal one runs out of pressure.
    return State(np.where(state.potential > 0, state.potential, 0.01), state.flow)
