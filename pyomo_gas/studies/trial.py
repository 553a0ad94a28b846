"""One solver on one level of one case, or on its optimization: a run of a comparison."""

from __future__ import annotations

import logging
import re
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.errors import InfeasibleError, InputError, PyomoGasError, TimeLimitError
from pyomo_gas.formulation.mesh import Discretization
from pyomo_gas.formulation.square import SQUARE_OPTIONS, SquareModel
from pyomo_gas.kernels.arrays import State
from pyomo_gas.kernels.ducts import SHOOTING, TWO_POINT
from pyomo_gas.network.case import Case
from pyomo_gas.network.generator import generate
from pyomo_gas.simulation.request import Request
from pyomo_gas.solvers.ipopt import Ipopt, Pounce
from pyomo_gas.solvers.newton import first_guess, newton
from pyomo_gas.solvers.shooting import true_residual, two_point_start
from pyomo_gas.system.system import System

_BUILT_IN = {"pyomo_gas.ipopt": Ipopt, "pounce": Pounce}


def parse_level(level: str) -> Discretization:
    """Read "two-point", "radau", "legendre", or a fixed mesh such as "radau-2x3"."""
    match = re.fullmatch(r"two-point|(radau|legendre)(?:-([1-9]\d{0,3})x([1-9]\d?))?", level)
    if match is None:
        raise InputError(
            f"level {level!r} is unknown. Use two-point, radau, legendre, or a fixed mesh such as "
            "radau-2x3 (2 elements of 3 points)."
        )
    if match[2] is None:
        return Discretization(scheme=level)
    return Discretization(scheme=match[1], elements=int(match[2]), points=int(match[3]))


def make_solver(name: str) -> Any:
    """Return a Pyomo solver that is ready to run, or None."""
    if name in _BUILT_IN:
        return _BUILT_IN[name](options=SQUARE_OPTIONS)
    logging.disable(logging.WARNING)  # Pyomo logs a traceback for a name that it does not know.
    try:
        solver = pyo.SolverFactory(name)
        return solver if solver.available(exception_flag=False) else None
    except Exception:  # Solver plug-ins report their absence in many ways.
        return None
    finally:
        logging.disable(logging.NOTSET)


def build_level(system: System, level: str) -> SquareModel:
    """Return a level's model at the start that all solvers share: the level below, by Newton."""
    start = None if level == "two-point" else two_point_start(system, [])
    start = start or first_guess(system)
    model = SquareModel(system.of_one_fluid() if level == "two-point" else system, start)
    model.discretize(parse_level(level), start)
    return model


@dataclass(frozen=True)
class Trial:
    """A run. `exact` is the certified state that errors are measured against."""

    system: System
    exact: State
    solver: str
    level: str

    def run(self) -> dict[bool, dict[str, Any]]:
        """Return the row without the polish and the row with it."""
        state, row = self._by_newton() if self.solver == "newton" else self._by_pyomo()
        if state is None:
            return {False: row, True: row}
        began = time.perf_counter()
        outcome = newton(self.system, SHOOTING, state)
        polished = row | {"polish_seconds": time.perf_counter() - began}
        polished |= {"polish_iterations": outcome.iterations, "status": "failed"}
        if outcome.converged:
            polished |= {"status": "solved", **self._accuracy(outcome.state)}
        return {False: row | {"status": "approximate", **self._accuracy(state)}, True: polished}

    def _accuracy(self, state: State) -> dict[str, float]:
        ratio = self.system.pressure(state) / self.system.pressure(self.exact)
        return {"error": np.abs(ratio - 1).max(), "residual": true_residual(self.system, state)}

    def _by_newton(self) -> tuple[State | None, dict[str, Any]]:
        began = time.perf_counter()
        start = first_guess(self.system)
        row: dict[str, Any] = {"build_seconds": time.perf_counter() - began, "status": "failed"}
        outcome = newton(self.system, TWO_POINT, start)
        row |= {"iterations": outcome.iterations, "solve_seconds": outcome.seconds}
        return (outcome.state if outcome.converged else None), row

    def _by_pyomo(self) -> tuple[State | None, dict[str, Any]]:
        solver = make_solver(self.solver)
        if solver is None:
            return None, {"status": "missing", "message": "Pyomo cannot find this solver."}
        began = time.perf_counter()
        model = build_level(self.system, self.level)
        built = time.perf_counter()
        results = solver.solve(model.model)
        row = {
            "status": "failed",
            "iterations": getattr(results.solver, "iterations", None),
            "build_seconds": built - began,
            "solve_seconds": time.perf_counter() - built,
        }
        if pyo.check_optimal_termination(results):
            return model.state, row
        return None, row | {"message": str(results.solver.termination_condition)}


@dataclass(frozen=True)
class PlanTrial:
    """One solver's optimization of a case. `options` are the other keywords of `optimize`."""

    case: Case
    solver: str
    options: dict[str, Any]

    def run(self) -> dict[bool, dict[str, Any]]:
        """Return the one row, which is always polished."""
        from pyomo_gas.planning.mip import Solver
        from pyomo_gas.studies.optimize import optimize

        try:
            Solver(self.solver)
        except InputError as error:
            return {True: {"status": "missing", "message": str(error)}}
        began, row = time.perf_counter(), dict[str, Any]()
        try:
            result: Any = optimize(self.case, solver=self.solver, **self.options)
        except InfeasibleError as error:
            row = {"status": "infeasible", "proven": bool(error.proven), "message": str(error)}
        except TimeLimitError as error:
            row = {"status": "time-limit", "objective_bound": error.objective_bound}
        except PyomoGasError as error:
            status = "invalid" if isinstance(error, InputError) else "failed"
            row = {"status": status, "message": " ".join(str(error).split())}
        else:
            best = result.optimum
            row = {"status": result.status, "residual": result.residual, "ending": best.ending}
            row |= {"objective_value": best.value, "objective_bound": best.bound, "gap": best.gap}
        return {True: row | {"solve_seconds": time.perf_counter() - began}}


def warm_up() -> None:
    """Load the libraries and kernels, so that no run's time includes that."""
    system = Request.of(generate(4)).system
    for solver in ("pyomo_gas.ipopt", "pounce"):
        Trial(system, two_point_start(system, []), solver, "radau").run()  # type: ignore[arg-type]
