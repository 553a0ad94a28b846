"""The steady state of a case."""

from __future__ import annotations

import math

from pyomo_gas.errors import SolverError, require_choice
from pyomo_gas.kernels.arrays import State
from pyomo_gas.network.case import Case
from pyomo_gas.physics.fluids import Fluid
from pyomo_gas.results.result import Result
from pyomo_gas.simulation.request import Request
from pyomo_gas.solvers import shooting
from pyomo_gas.solvers.interior_point import SOLVER_LOCK
from pyomo_gas.solvers.newton import first_guess
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.system.system import System

METHODS = ("ipopt", "newton")

# An unpolished state that the exact ODEs miss by more than this is refined, or not returned.
_USABLE_RESIDUAL = {"ipopt": 1e-4, "newton": 0.1}
_PROMISING_RESIDUAL = 0.3


def solve(
    case: Case,
    *,
    eos: str | Fluid | None = None,
    gravity: bool = True,
    inertia: bool = True,
    friction: str | None = None,
    controls: str | None = None,
    maps: bool | None = None,
    thermal: bool | None = None,
    mixing: bool | None = None,
    method: str = "ipopt",
    polish: bool = True,
) -> Result:
    """Return the certified steady state of a case.

    `eos` (a name, or a whole fluid), `friction`, `controls` ("ideal" or "real"), `maps` and
    `thermal` replace the case's own, and `mixing` keeps the gases of a GasLib file apart.

    `method="ipopt"` solves the Pyomo model's two-point and collocation levels, and
    `"newton"` the two-point level without Pyomo. Both then polish on the exact ODEs, unless
    `polish` is False.

    Raises InputError for a case that is invalid or contradicts itself, InfeasibleError if it has
    no steady state, and SolverError if neither a state nor a reason is found.
    """
    require_method(method)
    request = Request.of(
        case,
        eos=eos,
        gravity=gravity,
        inertia=inertia,
        friction=friction,
        controls=controls,
        maps=maps,
        thermal=thermal,
        mixing=mixing,
        method=method,
        polish=polish,
    )
    stages: list[Stage] = []
    with request.explaining():
        state, residual = solve_system(request.system, method, polish, stages)
    return request.result(state, residual, stages)


def require_method(method: str) -> None:
    """Refuse an unknown method."""
    require_choice("method", method, METHODS)


def solve_system(
    system: System, method: str, polish: bool, stages: list[Stage]
) -> tuple[State, float]:
    """Return a state and its residual on the exact ODEs, adding each step to `stages`."""
    if method == "ipopt":
        from pyomo.common.gc_manager import PauseGC

        # Scanning a model again and again as it grows costs more than its size.
        with SOLVER_LOCK, PauseGC():
            coarse = _by_ipopt(system, stages)
    else:
        coarse = shooting.two_point_start(system, stages, is_final=not polish)
    if polish:
        return shooting.polish(system, coarse, stages)
    # Only the exact equations can tell whether there is anything to approximate. They stay out of
    # the record if they merely confirm it.
    recorded, residual = len(stages), _residual_if_physical(system, coarse)
    exact, exact_residual = shooting.polish(system, coarse, stages)
    if system.has_streams and method == "newton":
        return exact, exact_residual  # The two-point level knows only one fluid at one temperature.
    has_states = system.layout.devices.switches
    if has_states and (coarse is None or (coarse.potential > 2 * exact.potential).any()):
        return exact, exact_residual  # Trapped gas leaves no residual, whatever its pressure.
    if coarse is not None and residual <= _USABLE_RESIDUAL[method]:
        del stages[recorded:]
        return coarse, residual
    return _collocate_near(system, exact, stages) if method == "ipopt" else (exact, exact_residual)


def _residual_if_physical(system: System, state: State | None) -> float:
    if state is None or not system.holding(state).is_subsonic(state):
        return math.inf
    return shooting.true_residual(system, state)


def _by_ipopt(system: System, stages: list[Stage]) -> State | None:
    """Return the finest level that IPOPT solves, each started from the one below."""
    from pyomo_gas.formulation.mesh import Discretization
    from pyomo_gas.formulation.square import SquareModel

    guess, plain = first_guess(system), system.of_one_fluid()
    model = SquareModel(plain, guess)
    stages.append(model.solve(Discretization(scheme="two-point"), guess))
    coarse, fallback = model.state, ""
    if not stages[-1].converged:
        # Over a great height the two-point scheme can have no solution although the ODE has.
        if not shooting.true_residual(plain, guess) <= _PROMISING_RESIDUAL:
            return None
        coarse, fallback = guess, "from the first guess"
    if system.has_streams:
        from pyomo_gas.solvers.streams.solve import rough_start

        if (rough := rough_start(system, coarse)) is None:
            return coarse
        coarse = rough
        model = SquareModel(system, coarse)
    stages.append(model.solve(Discretization(), coarse, fallback))
    return model.state if stages[-1].converged else coarse


def _collocate_near(system: System, exact: State, stages: list[Stage]) -> tuple[State, float]:
    from pyomo_gas.formulation.mesh import Discretization
    from pyomo_gas.formulation.square import SquareModel

    with SOLVER_LOCK:
        model = SquareModel(system, exact)
        stages.append(model.solve(Discretization(tolerance=1e-9), exact, "finer mesh"))
    residual = _residual_if_physical(system, model.state)
    if not (stages[-1].converged and residual < math.inf):
        raise SolverError("IPOPT did not solve the collocation level. Leave the polish on.", stages)
    return model.state, residual
