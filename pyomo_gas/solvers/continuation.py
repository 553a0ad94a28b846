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
_MAX_STEPS = 150
_ITERATIONS_PER_STEP = 15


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

    The track ends early, to a relative 1e-7, where there is no state or none that it `admits`.
    """
    began, iterations = time.perf_counter(), outcome.iterations
    here = Track(start, outcome)
    before: Track | None = None
    step, has_failed = (target - start) / 2, False
    for _ in range(_MAX_STEPS):
        if here.parameter >= target or step <= _PRECISION * here.parameter:
            break
        parameter = min(here.parameter + step, target)
        system = family(parameter)
        guess = _predict(before, here, parameter)
        trial = newton(system, SHOOTING, guess, max_iterations=_ITERATIONS_PER_STEP, is_near=True)
        iterations += trial.iterations
        step = parameter - here.parameter
        if trial.converged and admits(trial.system, trial.state):
            before, here = here, Track(parameter, trial)
            step = min(step if has_failed else 2 * step, _safe_step(before, here))
            has_failed = False
        else:
            step, has_failed = step / 3, True
    seconds = outcome.seconds + time.perf_counter() - began
    return replace(here, outcome=replace(here.outcome, iterations=iterations, seconds=seconds))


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
