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
_HALVINGS, _SWEEPS, _MOST_ITERATIONS = 7, 4, 400
_FIRST_RATIO, _LEAST_RATIO = 4.0, 1.3
DEBUG = False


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
        layout, stiffness, size = (
            self._system.layout,
            self._system.stiffness,
            len(at.state.potential),
        )
        curvature = stiffness.curvature.copy()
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
        at, is_final, change = self._evaluate(state, guess), guess.creep == CREEP, math.inf
        for _ in range(most):
            is_done = (
                at.residual <= GOAL and change <= NEGLIGIBLE
                if is_final
                else at.residual <= _ON_THE_WAY
            )
            if is_done or not at.residual < math.inf or not (step := self._step(at, 0.0)):
                break
            self.iterations, change = (
                self.iterations + 1,
                np.abs(step[0].flow).max() / at.flow_scale,
            )
            trials = (
                self._after(at, step, 0.4**k)
                for k in range(1 if at.residual <= ACCEPTABLE else _HALVINGS)
            )
            better = next((trial for trial in trials if trial.merit < max(at.merit, GOAL)), None)
            if DEBUG:
                print(f"  N creep {guess.creep:.1e} {at.residual:.1e} {change:.1e}")
            if better is None:
                break
            at = better
        return at

    def drift(self, state: State, guess: Guess, most: int) -> Evaluation:
        """Let the flows go where the pressures push them, even if the residual grows on the way.

        That leads on from where a branch of states ends.
        """
        at, pace = self._evaluate(state, guess), 3.0
        for _ in range(most):
            if not _ON_THE_WAY < at.residual < math.inf:
                break
            step = self._step(at, pace * math.sqrt(at.merit))
            self.iterations += 1
            trial = self._after(at, step, 1.0) if step else None
            if DEBUG:
                print(f"  D creep {guess.creep:.1e} {at.residual:.1e} pace {pace:.1e}")
            if trial is None or not trial.merit < 3 * at.merit:
                pace *= 4
                continue
            moves = trial.state.flow - at.state.flow
            turns_back = np.dot(moves, self._moves) < 0 if hasattr(self, "_moves") else False
            at, pace, self._moves = (
                trial,
                pace * (1.5 if turns_back and trial.merit > at.merit / 2 else 0.6),
                moves,
            )
        return at

    def narrowing(self, state: State, guess: Guess) -> Evaluation | None:
        """Return the answer that a wide creep leads to, if it leads to any."""
        widest = max(float(np.abs(state.flow).max()), 1.0)
        at, ratio = (
            self._settled(state, guess._replace(creep=widest), is_last_try=True),
            _FIRST_RATIO,
        )
        while at and (creep := at.system.streams.guess.creep) > CREEP:
            if self.iterations > _MOST_ITERATIONS:
                return None
            guess = at.system.streams.guess._replace(creep=max(creep / ratio, CREEP))
            trial = self._settled(
                self._predicted(at, guess.creep), guess, is_last_try=ratio <= _LEAST_RATIO**2
            )
            if trial or ratio <= _LEAST_RATIO**2:
                at, ratio = trial, max(ratio**1.5, _FIRST_RATIO)
            else:
                ratio = math.sqrt(min(ratio, creep / CREEP))
        return at

    def _predicted(self, at: Evaluation, creep: float) -> State:
        """What creeps because its gases are in layers is likely to stay so."""
        streams, flow, strings = at.system.streams, at.state.flow, strings_of(self._system)
        before, self._last = getattr(self, "_last", None), (streams.guess.creep, flow)
        if before and before[0] == streams.guess.creep:
            before = self._before
        self._before = before
        if not before:
            return at.state
        shrunk = np.abs(flow) < np.abs(before[1]) * (streams.guess.creep / before[0]) ** 0.6
        stays = (np.abs(flow) < streams.guess.creep) & shrunk
        return State(
            at.state.potential,
            np.where(stays[strings.leader], flow * creep / streams.guess.creep, flow),
        )

    def _settled(self, state: State, guess: Guess, *, is_last_try: bool) -> Evaluation | None:
        enough = ACCEPTABLE if guess.creep == CREEP else _ON_THE_WAY
        at = self.newton(state, guess, 12)
        if at.residual > enough and is_last_try:
            at = self.drift(state, guess, 60)
            at = self.newton(at.state, at.system.streams.guess, 12)
        return at if at.residual <= enough else None
