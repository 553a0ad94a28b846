"""The usual way to a state with streams.

Each round carries the streams along the present flows, and then takes Newton's step for the
pressures and flows with the streams held. Anderson's method makes up for what that leaves out.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyomo_gas.kernels.arrays import State
from pyomo_gas.solvers.equations import Equations, Evaluation
from pyomo_gas.solvers.streams.layers import layered_step
from pyomo_gas.system.streams.mixer import CREEP
from pyomo_gas.system.streams.sweep import (
    COLDEST,
    HOTTEST,
    TOLERANCE,
    Guess,
    Streams,
    first_guess,
    sweep,
)

GOAL, ACCEPTABLE, NEGLIGIBLE = 5e-11, 1e-10, 1e-8
_ROUNDS, _HALVINGS, _DEPTH, _PATIENCE = 60, 8, 6, 6
# The integration's tolerance starts at the loosest, and then keeps a margin below the residual.
_LOOSEST, _MARGIN = 1e-5, 1e-4
_FEW_DUCTS = 50  # For so few, a loose tolerance saves less than the round that it costs.
_NEAR = 1e-3  # Below this residual the fluid is fitted anew if the state has left its span.
_SMOOTH = 0.05  # Larger steps are not extrapolated.
_WARMINGS, _WARM_ENOUGH = 3, 1e-3  # The latter in K
_LAYER, _AT_REST = 1e-3, 1e-13
_ADRIFT = 1e6  # A step of so many times the residual means that some part hangs on shut devices.


class Ending(NamedTuple):
    """The last evaluation, the rounds taken, and whether the pressure was running out."""

    at: Evaluation
    rounds: int
    is_starved: bool


class _Anderson:
    """Extrapolates a fixed-point iteration from its last few steps."""

    def __init__(self) -> None:
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self._changes: list[np.ndarray] = []
        self._moves: list[np.ndarray] = []

    def clear(self) -> None:
        self._last, self._changes, self._moves = None, [], []

    def __call__(self, reached: np.ndarray, step: np.ndarray) -> np.ndarray:
        """Return a better point than the one that a (weighted) step has reached."""
        if self._last is not None:
            self._moves = [*self._moves[1 - _DEPTH :], reached - self._last[0]]
            self._changes = [*self._changes[1 - _DEPTH :], step - self._last[1]]
        self._last = reached, step
        if not self._changes:
            return reached
        changes = np.array(self._changes)
        gram = np.einsum("ik,jk", changes, changes)
        gram += np.diag(1e-10 * np.diag(gram) + 1e-300)
        factors = np.linalg.solve(gram, np.einsum("ik,k", changes, step))
        return reached - np.einsum("i,ik->k", factors, np.array(self._moves))


def _evaluated(equations: Equations, state: State, guess: Guess, tolerance: float) -> Evaluation:
    """A consumer that saw the temperature of an earlier flow would overshoot, so it waits."""
    streams = sweep(equations.system, state, guess, tolerance)
    for _ in range(_WARMINGS if equations.system.carrier.has_flows_by_temperature else 0):
        if not np.abs(streams.warming).max() > _WARM_ENOUGH:
            break
        streams = sweep(equations.system, state, streams.next_guess(is_near=False), tolerance)
    return equations.evaluate(state, streams)


def _begin(equations: Equations, start: State, tolerance: float) -> Evaluation:
    """The start is for the reference fluid. A lighter one may choke at its flows."""
    system, flow = equations.system, equations.settled(start.flow)
    for share in 0.5 ** np.arange(_HALVINGS):
        state = State(start.potential, share * flow)
        at = _evaluated(equations, state, first_guess(system.carrier), tolerance)
        if at.residual < math.inf:
            break
    return at


def by_rounds(equations: Equations, start: State, enough: float = -1.0) -> Ending:
    """Iterate from a state, until it is solved, its residual is small `enough`, or it stalls."""
    system, anderson, best, since_best = equations.system, _Anderson(), math.inf, 0
    tolerance = _LOOSEST if system.layout.ducts > _FEW_DUCTS else TOLERANCE
    at = _begin(equations, start, tolerance)
    change = last_size = math.inf
    starved = turn = 0
    while enough < at.residual < math.inf and turn < _ROUNDS:
        streams = system.scratch["streams"] = at.system.streams
        state, following = at.state, streams.next_guess(is_near=at.residual < _NEAR)
        is_same_fluid = following.medium is streams.guess.medium
        is_exact = tolerance == TOLERANCE and is_same_fluid
        if is_exact and at.residual <= GOAL and change <= NEGLIGIBLE:
            break
        step, change = _step(equations, at, streams)
        goal, negligible = ACCEPTABLE if since_best else GOAL, NEGLIGIBLE * (1 + 100 * since_best)
        if is_exact and at.residual <= goal and change <= negligible:
            break
        weighted = _weighted(at, step)
        size = float(np.abs(weighted).max())
        best, since_best = (size, 0) if size < 0.7 * best else (best, since_best + 1)
        if since_best > _PATIENCE:
            break
        if not is_same_fluid or size > min(_SMOOTH, 3 * last_size) or _reverses(state, step):
            anderson.clear()
        parts = state.potential + step.potential, state.flow + step.flow, following.temperature
        reached, last_size = anderson(np.concatenate(parts), weighted), size
        count = len(state.potential)
        aim, kelvin = State(reached[:count], reached[count:-count]), reached[-count:]
        is_adrift = np.abs(weighted[:count]).max() > _ADRIFT * at.residual
        is_fed = (aim.potential > 0.1 * state.potential).all() and not is_adrift
        starved = 0 if is_fed else starved + 1
        tolerance = min(tolerance, _MARGIN * min(at.residual, size))
        tolerance = TOLERANCE if tolerance < 30 * TOLERANCE else tolerance
        guess = following._replace(temperature=np.minimum(np.maximum(kelvin, COLDEST), HOTTEST))
        trial = _towards(equations, streams, aim, guess, tolerance)
        if trial is None or starved >= _PATIENCE:
            return Ending(at, turn, True)
        at, turn = trial, turn + 1
    if tolerance > TOLERANCE and at.residual < math.inf:
        exact = sweep(system, at.state, at.system.streams.guess, TOLERANCE)
        at = equations.evaluate(at.state, exact)
    return Ending(at, turn, starved > 0 or not at.residual < math.inf)


def _weighted(at: Evaluation, step: State) -> np.ndarray:
    """Return a round's relative changes. A creeping flow's counts by the layers that it moves."""
    streams, size = at.system.streams, np.abs(at.state.flow)
    is_layered = (size < CREEP) & (size > _AT_REST) & (np.abs(step.flow) < 2 * CREEP)
    flow = step.flow * np.where(is_layered, _LAYER / CREEP, 1 / at.flow_scale)
    warming = streams.warming / streams.guess.temperature
    return np.concatenate([step.potential / at.state.potential, flow, warming])


def _reverses(state: State, step: State) -> bool:
    """Tell whether a step turns, starts or stops a flow. Earlier steps then tell nothing."""
    reached = state.flow + step.flow
    is_slow = np.minimum(np.abs(state.flow), np.abs(reached)) < CREEP
    return bool((((state.flow * reached < 0) | is_slow) & (np.abs(step.flow) > 2 * CREEP)).any())


def _step(equations: Equations, at: Evaluation, streams: Streams) -> tuple[State, float]:
    """Return the step of the pressures and flows, at the temperatures of the next round."""
    system, flow = equations.system, at.state.flow
    count, residual = system.layout.ducts, at.laws.residual.copy()
    inlets = np.where(flow[:count] >= 0, *system.layout.duct_ends)
    residual[:count] += streams.passed.ducts.by_temperature * streams.warming[inlets]
    at = at._replace(laws=at.laws._replace(residual=residual))
    return layered_step(equations, at)


def _towards(
    equations: Equations, streams: Streams, aim: State, guess: Guess, tolerance: float
) -> Evaluation | None:
    """Go as far towards a state as one exists."""
    state = streams.state
    for _ in range(_HALVINGS):
        trial = equations.within_reach(state, aim)
        at = _evaluated(equations, trial, guess, tolerance)
        if at.residual < math.inf:
            return at
        aim = State((state.potential + trial.potential) / 2, (state.flow + trial.flow) / 2)
        guess = guess._replace(temperature=(guess.temperature + streams.guess.temperature) / 2)
    return None
