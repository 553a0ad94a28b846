"""The polish on the exact ODEs, its fallbacks, and the certificate."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyomo_gas.errors import InfeasibleError, SolverError
from pyomo_gas.kernels.arrays import State
from pyomo_gas.kernels.ducts import SHOOTING, TWO_POINT
from pyomo_gas.solvers.continuation import Admits, Track, admit_all, follow
from pyomo_gas.solvers.diagnosis import explain, unexplained
from pyomo_gas.solvers.equations import Equations, Evaluation
from pyomo_gas.solvers.newton import TOLERANCE, Outcome, at_rest, first_guess, newton
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.solvers.states import refills
from pyomo_gas.system.system import System

# IPOPT can leave trapped gas at any potential. Above this one, Newton would not find its way down.
_FAR = 1e3
_NOR_ONE_FLUID = (
    "No steady state was found, and the reason is clearer for the first gas at one temperature. "
)


def two_point_start(system: System, stages: list[Stage], *, is_final: bool = False) -> State | None:
    """Return the solution of the two-point level by Newton's method, if it finds one."""
    outcome = newton(system, TWO_POINT, first_guess(system), is_final=is_final)
    stages.append(outcome.stage("two-point"))
    return outcome.state if outcome.converged else None


def polish(
    system: System, start: State | None, stages: list[Stage], came_by: float = np.inf
) -> tuple[State, float]:
    """Return a certified state and its residual, or raise the reason why there is none.

    Without a `start`, or if Newton fails from it, the fallbacks take over. Each adds a stage.
    """
    outcome = None
    if start is not None:
        outcome = newton(system, SHOOTING, start, came_by=came_by)
        stages.append(outcome.stage("shooting"))
    if outcome is None or not outcome.converged:
        outcome = newton(system, SHOOTING, cautious_guess(system))
        stages.append(outcome.stage("shooting", "damped restart"))
    if not outcome.converged:
        try:
            outcome = _by_continuation(system, stages)
        except SolverError:
            if not system.has_streams:
                raise
            outcome = _from_one_fluid(system, stages)
    return _certify(system, _without_trapped_gas(system, outcome.evaluation), stages)


def _without_trapped_gas(system: System, at: Evaluation) -> Evaluation:
    """Behind shut devices many pressures are valid. Return one at which one of them could open."""
    active = at.active
    for _ in range(len(active) if system.layout.devices.switches else 0):
        for trial in refills(at.system, at.state, active):
            start = State(np.minimum(at.state.potential, _FAR), at.state.flow)
            outcome = newton(system, SHOOTING, start, forced=trial)
            refilled = Equations(system, SHOOTING).evaluate(outcome.state)
            if outcome.converged and refilled.residual <= TOLERANCE:
                at, active = refilled, trial
                break
        else:
            break
    return at


def true_residual(system: System, state: State) -> float:
    """Return the largest relative residual of any law or balance, on the exact ODEs."""
    return _with_redundant_laws(system, Equations(system, SHOOTING).evaluate(state))


def cautious_guess(system: System) -> State:
    """Return the first guess, with pressures raised where its flows would come near choking."""
    guess = first_guess(system)
    potential, ends = guess.potential.copy(), system.layout.duct_ends
    needed = potential[ends] * np.minimum(2 * system.mach(guess), 1e6) ** system.exponent
    np.maximum.at(potential, ends.ravel(), needed.ravel())
    return State(potential, guess.flow)


def solve_anyhow(system: System) -> Track:
    """Solve directly, or else switch on all that drives the fluid bit by bit, as far as it goes."""
    outcome = newton(system, SHOOTING, cautious_guess(system))
    if outcome.converged:
        return Track(1.0, outcome)
    return _from_rest(system)


def _from_rest(system: System, admits: Admits = admit_all) -> Track:
    rest = newton(system.with_drive(0.0), SHOOTING, at_rest(system))
    return follow(system.with_drive, 0.0, rest, 1.0, admits=admits)


def find_anchor(system: System, stages: list[Stage]) -> tuple[float, Track]:
    """Return some load factor that has a steady state, with that state."""
    failures = []
    # Injections can be what keeps the pressure up, so the idle network is not the only candidate.
    for load in (0.0, 1.0, 0.5, 0.25, 0.75)[: 2 if system.has_streams else None]:
        anchor = solve_anyhow(system.with_load(load))
        if anchor.parameter == 1:
            return load, anchor
        failures.append(anchor)
        stages.append(_record(anchor, f"continuation from rest at load {load:g}"))
    _require_real_heat(failures[0].system, stages, is_whole=False)
    raise explain(failures[0], None, stages)


def _by_continuation(system: System, stages: list[Stage]) -> Outcome:
    load, anchor = find_anchor(system, stages)
    track = follow(system.with_load, load, anchor.outcome, 1.0)
    stages.append(_record(track, "continuation from rest" if load == 1 else "continuation in load"))
    if track.parameter < 1:
        raise explain(track, track.parameter, stages)
    return track.outcome


def _from_one_fluid(system: System, stages: list[Stage]) -> Outcome:
    """Start from the state of one fluid at one temperature, or say why even that has none."""
    plain = system.of_one_fluid()
    try:
        start = polish(plain, two_point_start(plain, []), [])[0]
    except InfeasibleError as error:
        error.args = (_NOR_ONE_FLUID + error.args[0],)
        error.stages, error.max_load_factor = tuple(stages), None
        raise
    outcome = newton(system, SHOOTING, start)
    stages.append(outcome.stage("shooting", "from one fluid"))
    if not outcome.converged:
        from pyomo_gas.solvers.streams.diagnosis import runaway

        raise runaway(outcome.system.streams, stages) or unexplained(stages)
    return outcome


def _record(track: Track, fallback: str) -> Stage:
    return replace(track.outcome.stage("shooting", fallback), converged=track.parameter >= 1)


def _with_redundant_laws(system: System, at: Evaluation) -> float:
    layout = system.layout
    if not layout.loops:
        return at.residual
    potential = at.state.potential[layout.ends[1, layout.is_redundant]]
    return max(at.residual, float(np.abs(at.laws.residual[layout.is_redundant] / potential).max()))


def _certify(system: System, at: Evaluation, stages: list[Stage]) -> tuple[State, float]:
    """Check a converged state once more, as a whole."""
    # With inertia the integrator has ruled out the speed of sound; without, nothing has yet.
    if not system.has_inertia and not at.system.is_subsonic(at.state):
        idle = solve_anyhow(system.with_load(0.0))
        if idle.parameter == 1 and idle.system.is_subsonic(idle.outcome.state):
            track = follow(system.with_load, 0.0, idle.outcome, 1.0, admits=System.is_subsonic)
            stages.append(_record(track, "continuation in load"))
            raise explain(track, track.parameter, stages)
        raise explain(_from_rest(system, System.is_subsonic), None, stages)
    residual = _with_redundant_laws(system, at)
    if not (residual <= TOLERANCE and at.state.potential.min() > 0):
        raise SolverError(
            f"The state found leaves a residual of {residual:.1e}, so it is not certified. This "
            "is a fault of pyomo-gas: please report it with the case.",
            stages,
        )
    _require_real_heat(at.system, stages, is_whole=True)
    return at.state, residual


def _require_real_heat(system: System, stages: list[Stage], *, is_whole: bool) -> None:
    if system.streams:
        from pyomo_gas.solvers.streams.diagnosis import require_real_heat

        require_real_heat(system.streams, stages, is_whole=is_whole)
