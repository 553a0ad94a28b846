"""IPOPT through cyipopt, as the Pyomo solver "pyomo_gas.ipopt".

results = pyo.SolverFactory("pyomo_gas.ipopt").solve(model, options={"tol": 1e-9})
"""

from __future__ import annotations

import sys
import time
from collections.abc import Mapping
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.common.collections import Bunch
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.common.tee import TeeStream, capture_output
from pyomo.core import Suffix, SymbolMap
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import Solution, SolverResults, TerminationCondition

from pyomo_gas.errors import InputError
from pyomo_gas.solvers.nlp import Program
from pyomo_gas.solvers.stages import Stage

# IPOPT's return codes. 6 is a feasible point of a square problem.
_CONDITIONS = {
    0: TerminationCondition.optimal,
    1: TerminationCondition.optimal,
    6: TerminationCondition.optimal,
    2: TerminationCondition.infeasible,
    3: TerminationCondition.minStepLength,
    4: TerminationCondition.unbounded,
    5: TerminationCondition.userInterrupt,
    -1: TerminationCondition.maxIterations,
    -4: TerminationCondition.maxTimeLimit,
    -5: TerminationCondition.maxTimeLimit,
    -10: TerminationCondition.invalidProblem,
    -11: TerminationCondition.invalidProblem,
}


class Ipopt:
    """Solves any smooth Pyomo NLP in this process. Silent unless `tee` is set."""

    name = "pyomo_gas.ipopt"

    def __init__(self, *, options: Mapping[str, Any] | None = None) -> None:
        self.options = Bunch(**(options or {}))

    def available(self, exception_flag: bool = False) -> bool:
        """Tell whether IPOPT can be loaded."""
        try:
            self._library()
        except ImportError:
            if exception_flag:
                raise
            return False
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(self._library().IPOPT_VERSION)

    def __enter__(self) -> Ipopt:
        return self

    def __exit__(self, *error: object) -> None:
        """There is nothing to release."""

    def _library(self) -> Any:
        import cyipopt

        return cyipopt

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        load_solutions: bool = True,
        timelimit: float | None = None,
        logfile: str | None = None,
        symbolic_solver_labels: bool = False,
        keepfiles: bool = False,
    ) -> SolverResults:
        """Solve a model, load its primals and duals, and return Pyomo's results object.

        Duals go to the import suffixes `dual`, `ipopt_zL_out` and `ipopt_zU_out`, if the model has
        them. The last two keywords are accepted for other solvers' sake: no file is written.
        """
        began = time.perf_counter()
        results = SolverResults()
        results.solver.name, results.solver.iterations = self.name, 0
        results.problem.name = model.name
        try:
            program = Program(model)
        except InfeasibleConstraintException as error:
            return _conclude(results, TerminationCondition.infeasible, str(error), began)
        results.problem.number_of_variables = len(program.variables)
        results.problem.number_of_constraints = len(program.rows)
        results.problem.number_of_objectives = len(program.objectives)
        if not program.variables:
            results.solver.infeasibility = 0.0
            return _conclude(results, TerminationCondition.optimal, "Nothing is free.", began)

        is_logged = tee or logfile is not None
        chosen: dict[str, Any] = {"print_level": 5 if is_logged else 0, "sb": "yes"}
        chosen |= {} if timelimit is None else {"max_wall_time": float(timelimit)}
        problem = self._problem(program, {**chosen, **self.options, **(options or {})})
        started = time.perf_counter()
        with ExitStack() as stack:
            if is_logged:  # IPOPT writes to the process's output, past Python's sys.stdout.
                streams = [sys.stdout] if tee else []
                streams += [stack.enter_context(Path(logfile).open("w"))] if logfile else []
                stack.enter_context(capture_output(TeeStream(*streams), capture_fd=True))
            x, info = problem.solve(program.start, **_warm_start(model, program))
        results.solver.iterations = program.iterations
        results.solver.wallclock_time = time.perf_counter() - started
        results.solver.infeasibility = program.infeasibility(x)
        _deliver(model, program, x, info, results if not load_solutions else None)
        message = info["status_msg"]
        message = message.decode() if isinstance(message, bytes) else message
        condition = _CONDITIONS.get(info["status"], TerminationCondition.internalSolverError)
        return _conclude(results, condition, message, began)

    def _problem(self, program: Program, options: dict[str, Any]) -> Any:
        (lb, ub), (cl, cu) = program.x_bounds, program.row_bounds
        problem = self._library().Problem(
            n=len(lb), m=len(cl), problem_obj=program, lb=lb, ub=ub, cl=cl, cu=cu
        )
        for name, setting in options.items():
            _set_option(problem, name, setting)
        return problem


class Pounce(Ipopt):
    """POUNCE, an interior-point solver with cyipopt's interface, for comparisons."""

    name = "pounce"

    def _library(self) -> Any:
        import pounce

        return pounce


def ipopt_stage(name: str, results: SolverResults, began: float, fallback: str) -> Stage:
    """Return the record of a solve whose model was begun at a `time.perf_counter()`."""
    residual = getattr(results.solver, "infeasibility", np.nan)
    return Stage(
        name=name,
        solver="ipopt",
        iterations=results.solver.iterations,
        seconds=time.perf_counter() - began,
        residual=residual if np.isfinite(residual) else None,
        converged=results.solver.termination_condition == TerminationCondition.optimal,
        fallback=fallback,
    )


def _set_option(problem: Any, name: str, setting: Any) -> None:
    """IPOPT's options are typed. Like its executable, take 1 for 1.0 and "1e-8" for 1e-8."""
    candidates = [("yes" if setting else "no") if isinstance(setting, bool) else setting]
    with suppress(TypeError, ValueError):
        number = float(candidates[0])
        candidates = [number, *([int(number)] if number.is_integer() else [])]
    # IPOPT prints a complaint about each wrong type, so two guesses are made out of sight.
    with capture_output(capture_fd=True) if len(candidates) > 1 else nullcontext():
        for candidate in candidates if isinstance(setting, float) else reversed(candidates):
            with suppress(TypeError, ValueError):
                return problem.add_option(name, candidate)
    raise InputError(f"IPOPT has no option {name} that takes {setting!r}. See its list of options.")


def _conclude(results: SolverResults, condition: Any, message: str, began: float) -> SolverResults:
    results.solver.termination_condition = condition
    results.solver.status = TerminationCondition.to_solver_status(condition)
    results.solver.message = message
    results.solver.time = time.perf_counter() - began
    return results


def _suffix(model: Any, name: str) -> Any:
    suffix = model.component(name)
    return suffix if isinstance(suffix, Suffix) and suffix.active else None


def _dual_units(program: Program) -> tuple[np.ndarray, np.ndarray]:
    """Return what turns IPOPT's row and bound multipliers into derivatives of the objective."""
    factor = program.sense / program.objective_scale
    return -factor * program.row_scale, factor * program.x_scale


def _warm_start(model: Any, program: Program) -> dict[str, np.ndarray]:
    row_unit, bound_unit = _dual_units(program)
    given = {}
    for argument, name, components, unit in (
        ("lagrange", "dual", program.rows, row_unit),
        ("zl", "ipopt_zL_in", program.variables, bound_unit),
        ("zu", "ipopt_zU_in", program.variables, -bound_unit),
    ):
        if (suffix := _suffix(model, name)) and suffix.export_enabled():
            given[argument] = np.array([suffix.get(c, 0.0) for c in components]) / unit
    return given


def _deliver(
    model: Any, program: Program, x: np.ndarray, info: dict[str, Any], results: SolverResults | None
) -> None:
    """Put the solution into the model, or else into `results` for `model.solutions.load_from`."""
    row_unit, bound_unit = _dual_units(program)
    by_row = {"dual": info["mult_g"] * row_unit}
    by_variable = {
        "ipopt_zL_out": info["mult_x_L"] * bound_unit,
        "ipopt_zU_out": -info["mult_x_U"] * bound_unit,
    }
    primal = (x / program.x_scale).tolist()
    if results is None:
        StaleFlagManager.mark_all_as_stale()
        for variable, number in zip(program.variables, primal, strict=True):
            variable.set_value(number, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)
        for components, duals in ((program.rows, by_row), (program.variables, by_variable)):
            for name, numbers in duals.items():
                if (suffix := _suffix(model, name)) is not None and suffix.import_enabled():
                    suffix.clear_all_values()
                    suffix.update(zip(components, numbers.tolist(), strict=True))
        return
    solution, symbols = Solution(), SymbolMap()
    for entries, prefix, components, columns in (
        (solution.variable, "v", program.variables, {"Value": primal, **by_variable}),
        (solution.constraint, "c", program.rows, {"Dual": by_row["dual"]}),
    ):
        for k, component in enumerate(components):
            symbols.addSymbol(component, f"{prefix}{k}")
            entries[f"{prefix}{k}"] = {name: float(column[k]) for name, column in columns.items()}
    solution._cuid = False
    results.solution.insert(solution)
    results._smap = symbols
