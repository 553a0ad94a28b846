"""Newton's method on all equations at once, for streams that bear strongly on the flows.

In hills a light gas can drive a loop, or stop it. Then the way to the answer leads through a wide
creep, at which all gases are well mixed, and which is narrowed in steps.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse.linalg import splu

from pyomo_gas.kernels.arrays import State
from pyomo_gas.solvers.equations import Equations, Evaluation
from pyomo_gas.solvers.streams.jacobian import jacobian, residuals
from pyomo_gas.solvers.streams.rounds import ACCEPTABLE, GOAL, NEGLIGIBLE
from pyomo_gas.system.streams.mixer import CREEP
from pyomo_gas.system.streams.strings import strings_of
from pyomo_gas.system.streams.sweep import COLDEST, HOTTEST, TOLERANCE, Guess, sweep

_ON_THE_WAY = 1e-7
_HALVINGS, _SWEEPS, _MOST_ITERATIONS = 5, 4, 400
_FIRST_RATIO, _LEAST_RATIO = 4.0, 1.7
_MOST_DAMPING = 1e5


class Together:
    """Counts its `iterations` over all that it is asked to solve."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self._system, self.iterations = equations, equations.system, 0

    def _evaluate(self, state: State, guess: Guess) -> Evaluation:
        """Let the temperatures follow the state first, as they are far from linear in it."""
        for _ in range(_SWEEPS):
            streams = sweep(self._system, state, guess, TOLERANCE)
            at = self._equations.evaluate(state, streams)
            following = streams.next_guess(is_near=at.residual < 1e-3)
            if following.medium is guess.medium and not math.inf > streams.residual > max(
                at.merit / 10, GOAL
            ):
                break
            guess = following
        self._system.scratch["streams"] = streams
        return at

    def _step(self, at: Evaluation, damping: float) -> tuple[State, np.ndarray] | None:
        layout = self._system.layout
        stiffness = self._system.stiffness
        size = len(at.state.potential)
        curvature, self.iterations = stiffness.curvature.copy(), self.iterations + 1
        curvature[layout.ducts :] = stiffness.by_condition[at.active]
        # As the secant of an ordinary step does, this keeps a loop near rest from leaping.
        driven = np.sqrt(curvature * np.abs(at.laws.residual)) - np.abs(at.laws.resistance) / 2
        more = np.maximum(driven, 0.0) + stiffness.least_resistance + damping * np.sqrt(curvature)
        try:
            step = splu(jacobian(at, more)).solve(-residuals(at))
        except RuntimeError:  # The matrix is singular.
            return None
        potential, flow, _, kelvin, _ = np.split(step, np.cumsum([size, len(more), size, size]))
        return (State(potential, flow), kelvin) if np.isfinite(step).all() else None

    def _after(self, at: Evaluation, step: tuple[State, np.ndarray], share: float) -> Evaluation:
        state, guess = at.state, at.system.streams.guess
        aim = State(state.potential + share * step[0].potential, state.flow + share * step[0].flow)
        kelvin = guess.temperature + np.clip(share * step[1], -30.0, 30.0)
        guess = guess._replace(temperature=np.clip(kelvin, COLDEST, HOTTEST))
        return self._evaluate(self._equations.within_reach(state, aim), guess)

    def newton(self, state: State, guess: Guess, most: int) -> Evaluation:
        """Iterate with a line search, at the creep of a guess."""
        at, change, slow = self._evaluate(state, guess), math.inf, 0
        for _ in range(most):
            is_done = (
                at.residual <= GOAL and change <= NEGLIGIBLE
                if guess.creep == CREEP
                else at.residual <= _ON_THE_WAY
            )
            if (
                is_done
                or slow > 2
                or not at.residual < math.inf
                or not (step := self._step(at, 0.0))
            ):
                break
            change = np.abs(step[0].flow).max() / at.flow_scale
            shares = (
                _shares(at.state.flow, step[0].flow, guess.creep)
                if at.residual > ACCEPTABLE
                else [1.0]
            )
            trials = (self._after(at, step, share) for share in shares)
            if not (
                better := next((each for each in trials if each.merit < max(at.merit, GOAL)), None)
            ):
                break
            at, slow = better, slow + 1 if better.merit > 0.9 * at.merit else 0
        return at

    def drift(self, state: State, guess: Guess, most: int) -> Evaluation:
        """Let the flows go where the pressures push them, even if the residual grows on the way.

        That leads on from where a branch of states ends.
        """
        at, damping, moved = self._evaluate(state, guess), 3.0, 0 * state.flow
        for _ in range(most):
            if not _ON_THE_WAY < at.residual < math.inf or damping > _MOST_DAMPING:
                break
            step = self._step(at, damping * math.sqrt(at.merit))
            trial = self._after(at, step, 1.0) if step else None
            if trial is None or not trial.merit < 3 * at.merit:
                damping *= 4
                continue
            before, moved = moved, trial.state.flow - at.state.flow
            swings = np.dot(moved, before) < 0 and trial.merit > at.merit / 2
            at, damping = trial, damping * (1.5 if swings else 0.6)
        return at

    def narrowing(self, state: State, guess: Guess) -> Evaluation | None:
        """Return the answer that a wide creep leads to, if it leads to any."""
        widest = max(float(np.abs(state.flow).max()), 1.0)
        at = self._settled(state, guess._replace(creep=widest), may_drift=True)
        before, ratio = at, _FIRST_RATIO
        while at and before and (creep := at.system.streams.guess.creep) > CREEP:
            if self.iterations > _MOST_ITERATIONS:
                return None
            guess = at.system.streams.guess._replace(creep=max(creep / ratio, CREEP))
            is_last = ratio <= _LEAST_RATIO
            trial = self._settled(
                self._predicted(before, at, guess.creep), guess, may_drift=is_last
            )
            if trial or is_last:
                before, at, ratio = at, trial, max(ratio**1.5, _FIRST_RATIO)
            else:
                ratio = math.sqrt(min(ratio, creep / CREEP))
        return at

    def _predicted(self, before: Evaluation, at: Evaluation, creep: float) -> State:
        """A flow that has shrunk with the creep is one of layered gases, and will go on so."""
        (earlier, now) = (each.system.streams.guess.creep for each in (before, at))
        flow = at.state.flow
        has_shrunk = np.abs(flow) < np.minimum(
            np.abs(before.state.flow) * (now / earlier) ** 0.6, now
        )
        stays = has_shrunk[strings_of(self._system).leader]
        return State(at.state.potential, np.where(stays, flow * creep / now, flow))

    def _settled(self, state: State, guess: Guess, *, may_drift: bool) -> Evaluation | None:
        enough = ACCEPTABLE if guess.creep == CREEP else _ON_THE_WAY
        at = self.newton(state, guess, 12)
        if at.residual > enough and may_drift:
            at = self.drift(state, guess, 60)
            at = self.newton(at.state, at.system.streams.guess, 12)
        return at if at.residual <= enough else None


def _shares(flow: np.ndarray, step: np.ndarray, creep: float) -> list[float]:
    """Return the shares of a step to try. One ends where the first flow that it reverses creeps,
    as a law can be flat on both sides of that and steep within."""
    shares = [0.4**k for k in range(_HALVINGS)]
    turns = (np.abs(flow) >= creep) & (flow * (flow + step) < 0)
    if turns.any():
        shares.insert(1, float(((np.abs(flow) - 0.9 * creep)[turns] / np.abs(step[turns])).min()))
    return shares
