"""Solves a system with streams: in rounds, or if those do not settle, all at once."""

from __future__ import annotations

import numpy as np

from pyomo_gas.kernels.arrays import State
from pyomo_gas.kernels.ducts import SHOOTING
from pyomo_gas.solvers.equations import Equations, Evaluation
from pyomo_gas.solvers.streams.rounds import ACCEPTABLE, by_rounds
from pyomo_gas.system.system import System

_ROUGH, _PROMISING = 1e-3, 3e-2


def solve_streams(
    system: System, start: State, forced: np.ndarray | None, *, is_near: bool
) -> tuple[Evaluation, int]:
    """Return where the iterations end, and their number. From a start that `is_near`, as that of a
    continuation is, no long way round is tried."""
    equations = Equations(system, SHOOTING, forced, forced=forced is not None)
    with np.errstate(all="ignore"):  # A trial may have no state, which its residual tells.
        at, iterations, is_starved = by_rounds(equations, start)
        if at.residual > ACCEPTABLE and not is_starved:
            from pyomo_gas.solvers.streams.together import Together

            together, guess = Together(equations), at.system.streams.guess
            at = together.newton(at.state, guess, 10)
            if at.residual > ACCEPTABLE and not is_near:
                at = together.narrowing(at.state, guess) or at
            iterations += together.iterations
    if at.residual <= ACCEPTABLE:
        system.scratch["streams"] = system.scratch["settled"] = at.system.streams
    return at, iterations


def rough_start(system: System, start: State) -> State | None:
    """Return a start for collocation from the state of one fluid, unless none is near."""
    with np.errstate(all="ignore"):
        at = by_rounds(Equations(system, SHOOTING), start, enough=_ROUGH).at
    return at.state if at.residual <= _PROMISING else None
