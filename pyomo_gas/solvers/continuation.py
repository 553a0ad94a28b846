"""Follows a steady state as a parameter grows, up to a target or to where it ends."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyomo_gas.kernels.arrays import State
from pyomo_gas.kernels.ducts import SHOOTING
from pyomo_gas.solvers.newton import Outcome, newton
from pyomo_gas.system.system import System

Admits = Callable[[System, State], bool]

_PRECISION = 1e-7
_STREAMS_PRECISION = 1e-5  # Each of their steps costs ten times as much.
_MOST_LEAPS, _LEAP, _ROOMY = 3, 0.03, 0.005
_MAX_STEPS = 150
_ITERATIONS_PER_STEP = 15
# Steps leave out the slopes of fuel, so they converge slowly where it feeds on itself.
_ITERATIONS_WITH_FUEL, _CONVERGING = 300, 1e-4


@dataclass(frozen=True)
class Track:
    """The last solved point of a continuation. Its outcome counts all the work of getting there."""

    parameter: float
    outcome: Outcome

    @property
    def system(self) -> System:
        return self.outcome.system


def headroom(system: System, state: State) -> np.ndarray:
    """Return how far each node is from zero pressure, or from choking a pipe that ends there.

    It is the potential, less what the speed of sound needs, and falls about linearly with the load
    as a limit comes near.
    """
    room = state.potential.copy()
    if system.has_inertia:
        ends = system.layout.duct_ends
        at_ends = state.potential[ends] * np.maximum(1 - system.mach(state), 0) ** 2
        np.minimum.at(room, ends.ravel(), at_ends.ravel())
    return room


def admit_all(system: System, state: State) -> bool:
    return True


def follow(
    family: Callable[[float], System],
    start: float,
    outcome: Outcome,
    target: float,
    *,
    admits: Admits = admit_all,
) -> Track:
    """Raise the parameter of a family of systems from a solved `start` towards `target`.

    The track ends early, to a relative 1e-7 (1e-5 with streams), where there is no state or none
    that it `admits`.
    """
    began, iterations = time.perf_counter(), outcome.iterations
    here = Track(start, outcome)
    before: Track | None = None
    step, has_failed, is_lost, leaps = (target - start) / 2, False, False, _MOST_LEAPS
    for _ in range(_MAX_STEPS // 2 if here.system.has_streams else _MAX_STEPS):
        if here.parameter >= target:
            break
        is_near = not _is_spent(here, step)
        if not is_near:
            # Where gases of different weight meet, a branch of states can end, and another go on.
            if not (leaps and is_lost and here.system.has_streams and _is_roomy(here)):
                break
            step, leaps = _LEAP * max(here.parameter, _LEAP), leaps - 1
        parameter = min(here.parameter + step, target)
        system = family(parameter)
        guess = _predict(before, here, parameter)
        trial = newton(
            system, SHOOTING, guess, max_iterations=_ITERATIONS_PER_STEP, is_near=is_near
        )
        if _is_slowed_by_fuel(trial):
            iterations += trial.iterations
            trial = newton(system, SHOOTING, trial.state, max_iterations=_ITERATIONS_WITH_FUEL)
        iterations += trial.iterations
        step = parameter - here.parameter
        is_lost = not trial.converged
        if trial.converged and admits(trial.system, trial.state):
            before, here = here, Track(parameter, trial)
            step = min(step if has_failed else 2 * step, _safe_step(before, here))
            has_failed = False
        elif not is_near:
            break
        else:
            step, has_failed = step / 3, True
    seconds = outcome.seconds + time.perf_counter() - began
    return replace(here, outcome=replace(here.outcome, iterations=iterations, seconds=seconds))


def _is_slowed_by_fuel(trial: Outcome) -> bool:
    burns = len(trial.system.layout.drawn_at) > 0 and not trial.system.has_streams
    is_cut_short = not trial.converged and trial.iterations == _ITERATIONS_PER_STEP
    return burns and is_cut_short and trial.evaluation.residual < _CONVERGING


def _is_spent(here: Track, step: float) -> bool:
    if here.system.has_streams:
        return step <= _STREAMS_PRECISION * max(here.parameter, _LEAP)
    return step <= _PRECISION * here.parameter


def _is_roomy(here: Track) -> bool:
    state = here.outcome.state
    return bool(headroom(here.system, state).min() > _ROOMY * np.median(state.potential))


def _predict(before: Track | None, here: Track, parameter: float) -> State:
    """Extrapolate the flows. The pressures stay, which errs on the side of a state that exists."""
    state = here.outcome.state
    if before is None:
        return state
    reach = (parameter - here.parameter) / (here.parameter - before.parameter)
    flow = state.flow + reach * (state.flow - before.outcome.state.flow)
    predicted = State(state.potential, flow)
    return predicted if here.system.is_subsonic(predicted) else state


def _safe_step(before: Track, here: Track) -> float:
    """Return most of the step after which the first node's headroom would be gone."""
    earlier = headroom(before.system, before.outcome.state)
    room = headroom(here.system, here.outcome.state)
    shrinking = earlier > room
    steps_left = (room[shrinking] / (earlier - room)[shrinking]).min(initial=np.inf)
    return 0.9 * float(steps_left) * (here.parameter - before.parameter)
