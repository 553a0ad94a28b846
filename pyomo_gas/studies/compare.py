"""Solvers, levels and the polish, crossed on the same cases."""

from __future__ import annotations

import contextlib
import math
import os
import signal
from collections.abc import Iterator, Sequence
from itertools import product
from numbers import Real
from os import PathLike
from typing import Any

import pandas as pd

from pyomo_gas.errors import (
    InfeasibleError,
    InputError,
    PyomoGasError,
    require_list,
    require_switches,
)
from pyomo_gas.io.outputs import MODELS, Output
from pyomo_gas.network.case import Case
from pyomo_gas.network.planning_checks import invalid_planning
from pyomo_gas.network.validation import invalid_values
from pyomo_gas.physics.fluids import Fluid
from pyomo_gas.processes import process_context
from pyomo_gas.simulation.request import Request
from pyomo_gas.solvers.shooting import polish as polish_state
from pyomo_gas.solvers.shooting import two_point_start
from pyomo_gas.studies.search_options import refuse_without_objective, search_options
from pyomo_gas.studies.trial import PlanTrial, Trial, build_level, parse_level, warm_up
from pyomo_gas.system.assembly import MODEL_OPTIONS, require_case, with_physics

_FOREVER = 1e6  # Seconds. A much longer wait overflows the system's timer.
COLUMNS = (
    "case",
    "solver",
    "level",
    "polish",
    "status",
    "iterations",
    "polish_iterations",
    "build_seconds",
    "solve_seconds",
    "polish_seconds",
    "error",
    "residual",
    "message",
)
# With what they hold where there is nothing to say
_PLAN_COLUMNS = {
    **dict.fromkeys(("case", "solver", "objective", "status"), ""),
    **dict.fromkeys(("objective_value", "objective_bound", "gap"), math.nan),
    **{"ending": "", "proven": False, "solve_seconds": math.nan, "residual": math.nan},
    "message": "",
}
_SOLVERS, _PLAN_SOLVERS = ("pyomo_gas.ipopt", "pounce", "newton"), ("scip_direct", "highs")
_LEVELS, _POLISH = ("two-point", "radau"), (False, True)
_GRACE = 60.0  # Seconds beyond its own time limit, after which an optimization counts as hung


def compare(
    cases: Case | Sequence[Case],
    *,
    solvers: Sequence[str] = _SOLVERS,
    levels: Sequence[str] = _LEVELS,
    polish: Sequence[bool] = _POLISH,
    time_limit: float = 120.0,
    export_nl: str | PathLike[str] | None = None,
    objective: str | None = None,
    decide: str | Sequence[str] = (),
    gap: float | None = None,
    eos: str | Fluid | None = None,
    gravity: bool = True,
    inertia: bool = True,
    friction: str | None = None,
    controls: str | None = None,
    maps: bool | None = None,
    thermal: bool | None = None,
    mixing: bool | None = None,
) -> pd.DataFrame:
    """Return one row per case, solver, level and choice of polish.

    `solvers` are "newton", which has the two-point level alone, "pounce", or any Pyomo solver's
    name. `error` is the largest relative error of a pressure against the certified answer. Each run
    has its own process, and `time_limit` seconds. `export_nl` is a folder for the models.

    With an `objective`, each row is one solver's `optimize` of one case, with `decide` and `gap`.
    The solvers then default to "scip_direct" and "highs".
    """
    if objective is not None and solvers is _SOLVERS:
        solvers = _PLAN_SOLVERS
    cases = require_list("cases", [cases] if isinstance(cases, Case) else cases, object, "cases")
    solvers = require_list("solvers", solvers, str, "names")
    levels = require_list("levels", levels, str, "names")
    polish = require_list("polish", polish, object, "True, False or both")
    for choice in polish:
        require_switches(polish=choice)
    if isinstance(time_limit, bool) or not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"The time limit is {time_limit!r}. Give a positive number of seconds.")
    for level in levels:
        parse_level(level)
    physics: dict[str, Any] = {"eos": eos, "gravity": gravity, "inertia": inertia}
    physics |= {
        "friction": friction,
        "controls": controls,
        "maps": maps,
        "thermal": thermal,
        "mixing": mixing,
    }
    if objective is not None:
        if (levels, polish) != (_LEVELS, _POLISH) or export_nl is not None:
            raise InputError(
                "Levels, the polish and exported models are for simulations. Drop the option, or "
                "the objective."
            )
        require_switches(gravity=gravity, inertia=inertia)
        search = search_options(objective, decide=decide, time_limit=time_limit, gap=gap)
        return _compare_plans(cases, solvers, physics | search)
    refuse_without_objective(decide=decide, gap=gap)
    requests = [Request.of(case, **physics) for case in cases]
    if export_nl is not None:
        _export(requests, levels, Output(export_nl, MODELS, *(r.case.source for r in requests)))
    rows = [
        {"case": request.case.name, "solver": solver, "level": level, "polish": p, **by_polish[p]}
        for request in requests
        for solver, level, by_polish in _runs(request, solvers, levels, time_limit)
        for p in polish
    ]
    table = pd.DataFrame(rows, columns=COLUMNS)
    for name in ("iterations", "polish_iterations"):
        table[name] = pd.to_numeric(table[name], errors="coerce").astype("Int64")
    return table.assign(message=[row.get("message", "") for row in rows])


def _compare_plans(
    cases: Sequence[Case], solvers: Sequence[str], options: dict[str, Any]
) -> pd.DataFrame:
    for case in cases:
        require_case(case)
        case = with_physics(case, *map(options.get, MODEL_OPTIONS))
        if problems := invalid_values(case) or invalid_planning(case):
            raise InputError(*problems).with_notes(case.notes)
    warm_up()
    rows = []
    for case, solver in product(cases, solvers):
        run = _in_own_process(PlanTrial(case, solver, options), options["time_limit"] + _GRACE)
        names = {"case": case.name, "solver": solver, "objective": options["objective"]}
        rows.append(_PLAN_COLUMNS | names | {k: v for k, v in run[True].items() if v is not None})
    return pd.DataFrame(rows, columns=list(_PLAN_COLUMNS))


def _export(requests: list[Request], levels: Sequence[str], folder: Output) -> None:
    with folder.draft() as draft:
        draft.mkdir()
        for number, request in enumerate(requests, start=1):
            name = "".join(c if c.isalnum() else "-" for c in request.case.name[:60])
            for level in levels:
                model = build_level(request.system, level).model
                file = draft / f"{number}-{name}-{level}.nl"
                model.write(str(file), io_options={"symbolic_solver_labels": True})


def _alike(status: str, message: str) -> dict[bool, dict[str, Any]]:
    row = {"status": status, "message": " ".join(message.split())}
    return {False: row, True: row}


def _runs(
    request: Request, solvers: Sequence[str], levels: Sequence[str], time_limit: float
) -> Iterator[tuple[str, str, dict[bool, dict[str, Any]]]]:
    system = request.system
    pairs = [(s, level) for s in solvers for level in (["two-point"] if s == "newton" else levels)]
    try:
        exact, _ = polish_state(system, two_point_start(system, []), [])
    except PyomoGasError as error:
        rows = _alike("infeasible" if isinstance(error, InfeasibleError) else "failed", str(error))
        yield from ((solver, level, rows) for solver, level in pairs)
        return
    warm_up()
    for solver, level in pairs:
        yield solver, level, _in_own_process(Trial(system, exact, solver, level), time_limit)


def _child(trial: Trial | PlanTrial, pipe: Any, is_forked: bool) -> None:
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)  # So that a solver's own subprocess can be stopped with it.
    if not is_forked:
        warm_up()
    pipe.send("ready")
    try:
        pipe.send(trial.run())
    except Exception as error:  # Whatever a solver raises is that solver's result.
        pipe.send(_alike("failed", f"{type(error).__name__}: {error}"))


def _in_own_process(trial: Trial | PlanTrial, time_limit: float) -> dict[bool, dict[str, Any]]:
    """A solver that hangs or crashes takes only its own process with it."""
    context = process_context()
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(
        target=_child, args=(trial, sender, context.get_start_method() == "fork")
    )
    child.start()
    sender.close()
    try:
        receiver.recv()
        if receiver.poll(time_limit if time_limit < _FOREVER else None):
            return receiver.recv()
        return _alike("timeout", f"Stopped after {time_limit:g} s.")
    except EOFError:
        return _alike("failed", "The solver's process crashed.")
    finally:
        if hasattr(os, "killpg"):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(child.pid, signal.SIGKILL)
        child.kill()
        child.join()
        receiver.close()
