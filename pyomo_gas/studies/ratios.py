"""The best ratios of a case that states all else, by IPOPT on the collocated block."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pyomo_gas.embedding.problems import Key, Margins, Problem, limit_misses
from pyomo_gas.embedding.readback import case_from_block
from pyomo_gas.errors import (
    Finding,
    InfeasibleError,
    InputError,
    SolverError,
    TimeLimitError,
    name_elements,
)
from pyomo_gas.formulation.mesh import DEFAULT_TOLERANCE
from pyomo_gas.network.case import Case, nominal_withdrawals
from pyomo_gas.network.scenario import Control
from pyomo_gas.phrases import phrase
from pyomo_gas.planning.terms import Terms
from pyomo_gas.results.actions import control_actions
from pyomo_gas.results.columns import LIMIT_TOLERANCE
from pyomo_gas.results.records import Limit, Optimum, name_limits
from pyomo_gas.results.result import Result
from pyomo_gas.simulation.request import Request
from pyomo_gas.solvers.ipopt import Ipopt, ipopt_stage
from pyomo_gas.solvers.shooting import solve_anyhow
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.system.assembly import check

_OPTIONS = {
    "tol": 1e-9,
    "max_iter": 500,
    "mu_init": 1e-4,
    "bound_push": 1e-4,
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "yes",
}
_REFINEMENTS = 5
_REFINEMENT_FACTOR = 30
_LARGEST_DRIFT, _HELD_BACK = 2e-6, 1e-4
_NEAR_CAPACITY = 0.99
_TINY_LOAD = 0.01
_HELD = "Slack pressures and regulators are as stated: change them, or free them with --decide."
_BOOSTS = (0.0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


def best_ratios(case: Case, objective: str, terms: Terms, **physics: Any) -> Result:
    """Return the certified state at a local optimum of "min-power" or "max-throughput"."""
    idle = _boosted(case, 0.0)
    # A machine between two fixed pressures cannot idle. Then all keep the modes that they have.
    start = case if check(idle, gravity=physics["gravity"]) else idle
    request = Request.of(start, method="ipopt", **physics)
    if objective == "max-throughput":
        _require_bounded(request)
    with request.explaining():
        return _Search(request, objective, terms).run()


def _boosted(case: Case, boost: float) -> Case:
    """Return the case with all machines alike: at ratio 1 + `boost`, or a rise to match."""
    rise = Control("pressure_rise", 10 * boost * max(case.scenario.slack_pressures.values()))
    return case.with_changes(
        ratios=dict.fromkeys(case.scenario.compressors, 1.0 + boost),
        pumps=dict.fromkeys(case.scenario.pumps, rise),
    )


def _working_start(given: Request) -> Request:
    """Return the request with the least boost that has a steady state, or else as it is."""
    for boost in _BOOSTS:
        with suppress(InputError):
            request = given.for_case(_boosted(given.case, boost))
            if solve_anyhow(request.system).parameter == 1:
                return request
    return given


def _require_bounded(request: Request) -> None:
    network, slacks = request.case.network, request.case.scenario.slack_pressures
    if not request.system.withdrawal.any():
        raise InputError("max-throughput scales the withdrawals, but the case has none.")
    if not any(node.min_pressure for node in network.nodes if node.id not in slacks):
        raise InputError("max-throughput needs a lowest pressure. Give one (--p-min).")
    for machine in (*network.compressors, *network.pumps):
        outlet = network.element("node", machine.to_node)
        if not (getattr(machine, "max_ratio", None) or outlet.max_pressure or outlet.id in slacks):
            raise InputError(
                f"{machine.kind} {machine.id} could raise the pressure without end. Give a highest "
                "pressure (--p-max) or ratio (--max-ratio)."
            )


def _degeneracies(result: Result, optimum: Optimum) -> Iterator[Finding]:
    """Yield the reasons why an optimum, though true, may say little."""
    network = result.case.network
    if optimum.objective == "min-power" and not (network.compressors or network.pumps):
        yield Finding("there is no compressor or pump, so nothing was chosen.", "trivial-optimum")
    elif not result._solution.system.withdrawal.any():
        yield Finding("nothing is withdrawn, so no flow has to be kept up.", "trivial-optimum")
    if optimum.load_factor < _TINY_LOAD:
        yield Finding(f"the limits leave next to no throughput. {_HELD}", "trivial-optimum")


def _no_feasible_point(limits: list[Limit], stages: list[Stage]) -> InfeasibleError:
    reason = phrase("These limits would have to give: {}.", name_limits(limits))
    if any(limit.side == "max" and limit.kind == "node" for limit in limits):
        reason += f" {_HELD}"
    return InfeasibleError(
        "No feasible point was found. "
        + (reason if limits else "Even without limits, no setting gave a steady state."),
        cause="limits",
        limits=limits,
        bottleneck_nodes=[limit.id for limit in limits if limit.kind == "node"],
        stages=stages,
    )


class _Search:
    """Optimizes, polishes, and refines the mesh until the limits hold on the exact ODEs."""

    def __init__(self, request: Request, objective: str, terms: Terms) -> None:
        self.request, self.objective, self.terms = request, objective, terms
        self.demand = dict(nominal_withdrawals(request.case))
        self.stages: list[Stage] = []
        self.margins: Margins = {}
        self.missed: list[Limit] = []
        self.kept: set[Key] = set()

    def run(self) -> Result:
        start, tolerance, fallback = _working_start(self.request), DEFAULT_TOLERANCE, ""
        for meshes_left in reversed(range(_REFINEMENTS)):
            problem, result = self._within_limits(start, tolerance, fallback)
            fallback, tolerance = "finer mesh", tolerance / _REFINEMENT_FACTOR
            if isinstance(result, InfeasibleError):
                start = self._short_of(result, problem, start, is_last=not meshes_left)
                continue
            # A coarse mesh that errs on the safe side keeps the limits, but misses the optimum.
            is_accurate = result.drift.pressure <= _LARGEST_DRIFT or not meshes_left
            if self._keeps_limits(problem, result) and is_accurate:
                optimum = Optimum(
                    objective=self.objective,
                    value=result.drift.objective_after,
                    load_factor=problem.model.load_factor.value,
                    binding_limits=problem.binding_limits(self.margins),
                    actions=tuple(control_actions(result.case, problem.machines)),
                )
                warnings = (*result._input_warnings, *_degeneracies(result, optimum))
                stages = tuple(self.stages)
                return replace(result, optimum=optimum, stages=stages, _input_warnings=warnings)
            start = self.request.for_case(result.case)
        raise _no_feasible_point(self.missed, self.stages)

    def _within_limits(
        self, start: Request, tolerance: float, fallback: str
    ) -> tuple[Problem, Any]:
        """Return an optimum and its polish, or why that fails. Most limits never bind, and those
        of an idle station must not, so each joins the problem only once an optimum breaks it."""
        while True:
            problem = self._optimum_from(start, tolerance, fallback)
            try:
                result = problem.model.gas.polish()
            except InfeasibleError as error:
                if not (more := problem.hidden_limits() - self.kept):
                    return problem, error
            else:
                self.stages += result.stages
                more = set(limit_misses(result))
                if result.drift.pressure > _HELD_BACK:
                    hidden = problem.hidden_limits()
                    more |= {k for k in hidden if result.table(k[0]).state[k[1]] != "holding"}
                if not (more := more - self.kept):
                    return problem, result
            self.kept, fallback = self.kept | more, "more limits"

    def _keeps_limits(self, problem: Problem, result: Result) -> bool:
        """Tell whether the limits hold on the exact ODEs, and back off from those that do not.

        A finer mesh alone cannot keep a loop's flow from dipping below zero: near rest, that flow
        goes with the square root of any error in the pressures.
        """
        is_refined = any(stage.fallback == "finer mesh" for stage in self.stages)
        self.missed = []
        for bound in problem.bounds:
            size = self.request.system.scales.flow if bound.quantity == "flow" else bound.size
            if (miss := bound.miss(result)) > LIMIT_TOLERANCE / 2 * size:
                self.missed.append(replace(bound.limit(), value=bound.bound + bound.sign * miss))
                self.margins[bound.key] = self.margins.get(bound.key, 0.0) + 2 * miss * is_refined
        return not self.missed

    def _short_of(
        self, error: InfeasibleError, problem: Problem, start: Request, *, is_last: bool
    ) -> Request:
        """A mesh for a lighter load can overshoot what the pipes carry. Start again near there."""
        if is_last:
            raise InputError(
                "The optimum lies where the pressure runs out or the flow chokes, near "
                f"{name_elements('node', error.bottleneck_nodes, most=3)}. Give it a higher lowest "
                "pressure (--p-min)."
            ) from None
        case = case_from_block(problem.model.gas, start)
        if self.objective == "max-throughput" and error.max_load_factor:
            case = case.with_changes(load_factor=_NEAR_CAPACITY * error.max_load_factor)
        return start.for_case(case)

    def _optimum_from(self, start: Request, tolerance: float, fallback: str) -> Problem:
        problem, is_solved = self._solve(start, tolerance, fallback)
        if is_solved:
            return problem
        relaxed, is_solved = self._solve(start, tolerance, "limits relaxed", relax=True)
        has_state = is_solved or solve_anyhow(start.system).parameter == 1
        if has_state and not is_solved:  # Then the start tells which limits are in the way.
            relaxed = Problem(start, self.objective, self.demand, tolerance, self.kept)
        broken = sorted(
            (bound for bound in relaxed.bounds if bound.excess > LIMIT_TOLERANCE and has_state),
            key=lambda bound: -bound.excess,
        )
        if has_state and not broken:
            feasible = start.for_case(case_from_block(relaxed.model.gas, start))
            problem, is_solved = self._solve(feasible, tolerance, "from a feasible point")
            if is_solved:
                return problem
            if not self.missed:
                raise SolverError("IPOPT found a feasible point, but no optimum.", self.stages)
        raise _no_feasible_point([bound.limit() for bound in broken] or self.missed, self.stages)

    def _solve(
        self, start: Request, tolerance: float, fallback: str, *, relax: bool = False
    ) -> tuple[Problem, bool]:
        began = time.perf_counter()
        problem = Problem(start, self.objective, self.demand, tolerance, self.kept)
        if relax:
            problem.minimize_violation()
        else:
            problem.enforce_bounds(self.margins)
        if (seconds := self.terms.time_limit - self.terms.elapsed) <= 0:
            text = f"No optimum was found in {self.terms.time_limit:g} s. Raise --time-limit."
            raise TimeLimitError(text, self.stages)
        results = Ipopt().solve(problem.model, options=_OPTIONS, timelimit=seconds)
        self.stages.append(ipopt_stage("collocation", results, began, fallback))
        return problem, self.stages[-1].converged
