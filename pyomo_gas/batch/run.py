"""Solves or optimizes many scenarios of one network."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pyomo_gas.batch import executors
from pyomo_gas.batch.jobs import INPUTS, CasesJob, Job, TableJob
from pyomo_gas.batch.lock import locked
from pyomo_gas.batch.options import scenario_options
from pyomo_gas.batch.outages import OutageJob, PlannedOutageJob, single_outages
from pyomo_gas.batch.output import read_values, write_table
from pyomo_gas.batch.plans import plan_table
from pyomo_gas.batch.result import BatchResult
from pyomo_gas.batch.rows import value_columns
from pyomo_gas.batch.scenarios import scenario_table
from pyomo_gas.batch.stores import DiskStore, MemoryStore
from pyomo_gas.errors import InputError, require_count, require_switches
from pyomo_gas.io.case_json import case_to_data, plain
from pyomo_gas.io.outputs import BATCH, Output
from pyomo_gas.network.case import Case
from pyomo_gas.physics.fluids import Fluid
from pyomo_gas.results.stations import states_of
from pyomo_gas.simulation.solve import solve
from pyomo_gas.system.assembly import require_case
from pyomo_gas.version import __version__

_CHUNK_VALUES = 250_000
_LARGEST_CHUNK = 100


@dataclass(frozen=True, kw_only=True)
class Venue:
    """Where a batch runs and where its rows go."""

    workers: int = 1
    scheduler: Any = None
    output: Output | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        require_count("workers", self.workers)
        require_switches(progress=self.progress)
        if not (isinstance(self.scheduler, str | None) or hasattr(self.scheduler, "submit")):
            raise InputError(f"scheduler is {self.scheduler!r:.40}. Give a Dask client or address.")
        if self.scheduler is not None and self.workers > 1:
            raise InputError("A Dask scheduler has its own workers. Give it or workers, not both.")


def _output(path: str | PathLike[str] | None, case: Case) -> Output | None:
    require_case(case)
    return None if path is None else Output(path, BATCH, case.source)


def solve_batch(
    case: Case,
    *,
    withdrawals: pd.DataFrame | None = None,
    ratios: pd.DataFrame | None = None,
    slack_pressures: pd.DataFrame | None = None,
    energy_withdrawals: pd.DataFrame | None = None,
    eos: str | Fluid | None = None,
    gravity: bool = True,
    inertia: bool = True,
    friction: str | None = None,
    controls: str | None = None,
    maps: bool | None = None,
    thermal: bool | None = None,
    mixing: bool | None = None,
    method: str = "newton",
    polish: bool = True,
    objective: str | None = None,
    decide: str | Sequence[str] = (),
    time_limit: float | None = None,
    gap: float | None = None,
    solver: str | None = None,
    workers: int = 1,
    scheduler: Any = None,
    output: str | PathLike[str] | None = None,
    progress: bool = False,
) -> BatchResult:
    """Solve one scenario per row of the frames, whose columns are node or compressor ids.

    What has no column keeps the case's value. `workers` are local processes; `scheduler` is a Dask
    client or address. With `output` (.parquet or .csv) the rows go to disk as they finish, and the
    same call resumes an interrupted run.

    With an `objective`, each scenario is optimized. `decide`, `time_limit` (for each scenario),
    `gap` and `solver` are then those of `optimize`.
    """
    target = _output(output, case)
    venue = Venue(workers=workers, scheduler=scheduler, output=target, progress=progress)
    options = scenario_options(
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
        objective=objective,
        decide=decide,
        time_limit=time_limit,
        gap=gap,
        solver=solver,
    )
    if objective is not None and ratios is not None:
        raise InputError("An optimization chooses the ratios. Leave them out of the scenarios.")
    frames = dict(
        zip(INPUTS, (withdrawals, ratios, slack_pressures, energy_withdrawals), strict=True)
    )
    labels, columns, table, typical = scenario_table(case, frames)
    return _run(TableJob(case, options, columns, typical), labels, table, [columns, table], venue)


def solve_outages(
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
    method: str = "newton",
    polish: bool = True,
    objective: str | None = None,
    decide: str | Sequence[str] = (),
    time_limit: float | None = None,
    gap: float | None = None,
    solver: str | None = None,
    workers: int = 1,
    scheduler: Any = None,
    output: str | PathLike[str] | None = None,
    progress: bool = False,
) -> BatchResult:
    """Close each edge in turn, in scenarios named "KIND:ID". The options are `solve_batch`'s.

    Flows that an outage cuts off are left out, and the rest is solved. The summary adds the demand
    that is `unserved` (kg/s), the largest `pressure_drop` (Pa) and a `rank`, 1 for the worst.
    With an `objective`, its value takes the place of the pressure drop.
    """
    target = _output(output, case)
    venue = Venue(workers=workers, scheduler=scheduler, output=target, progress=progress)
    options = scenario_options(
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
        objective=objective,
        decide=decide,
        time_limit=time_limit,
        gap=gap,
        solver=solver,
    )
    job: Job
    if objective is None:
        physics: dict[str, Any] = {**options, "method": "newton", "polish": True}
        intact = solve(case, **physics)._solution
        pressure, consumers = intact.by_node(intact.pressure), intact.flows("heat_consumer")
        job = OutageJob(case, options, pressure, states_of(intact), consumers)
        outages = single_outages(case)
    else:
        job = PlannedOutageJob(case, options)
        freed = [pair for pair in case.scenario.closed if pair[0] in options["decide"]]
        outages = single_outages(case, {*case.scenario.undecided, *freed})
    labels = pd.Index([f"{kind}:{id}" for kind, id in outages])
    return _run(job, labels, outages, [], venue)


def solve_cases(
    first: Case, cases: Mapping[str, Case | InputError], options: dict[str, Any], venue: Venue
) -> BatchResult:
    """Solve cases that have the elements of `first`, such as the nominations of a network."""
    scenarios = list(cases.values())
    inputs = (case_to_data(each) if isinstance(each, Case) else str(each) for each in scenarios)
    return _run(CasesJob(first, options), pd.Index(list(cases)), scenarios, inputs, venue)


def _fingerprint(job: Job, labels: pd.Index, inputs: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    head: list[Any] = [
        __version__,
        case_to_data(job.case),
        repr(job.options),
        list(map(str, labels)),
    ]
    for group in (head, inputs):
        for part in group:
            is_array = isinstance(part, np.ndarray)
            digest.update(part.tobytes() if is_array else json.dumps(part, default=plain).encode())
    return digest.hexdigest()


@contextmanager
def _progress_bar(total: int, done: int, *, shown: bool) -> Iterator[Any]:
    if not shown:
        yield lambda count: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    # No refresh thread, since worker processes may be forked while the bar is up.
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False) as bar:
        task = bar.add_task("scenarios", total=total, completed=done)
        yield lambda count: bar.update(task, advance=count, refresh=True)


def _run(
    job: Job, labels: pd.Index, scenarios: Any, inputs: Iterable[Any], venue: Venue
) -> BatchResult:
    if not len(labels):
        raise InputError("The batch has no scenarios. Give it at least one.")
    with locked(venue.output) if venue.output else nullcontext():
        return _run_alone(job, labels, scenarios, inputs, venue)


def _run_alone(
    job: Job, labels: pd.Index, scenarios: Any, inputs: Iterable[Any], venue: Venue
) -> BatchResult:
    columns = value_columns(job.network, job.quantities)
    size = max(1, min(_CHUNK_VALUES // len(columns), _LARGEST_CHUNK, len(labels) // 16))
    size = 1 if job.objective else size  # No interruption may cost many optimizations.
    numbers = range(-(-len(labels) // size))
    path = None if venue.output is None else venue.output.path.absolute()
    store = DiskStore(path, _fingerprint(job, labels, inputs)) if path else MemoryStore()
    tasks = {k: scenarios[k * size : (k + 1) * size] for k in numbers if not store.has(k)}

    done = len(labels) - sum(map(len, tasks.values()))
    with _progress_bar(len(labels), done, shown=venue.progress) as advance:
        for number, chunk in _execute(job, tasks, venue):
            store.put(number, chunk)
            advance(len(chunk.values))

    parts = [store.summary(k) for k in numbers]
    summary = pd.DataFrame({k: np.concatenate([p[k] for p in parts]) for k in parts[0]}, labels)
    plan = plan_table(summary.pop("plan")) if job.objective else None
    if isinstance(job, OutageJob | PlannedOutageJob):
        summary["rank"] = job.ranks(summary)
    if path and venue.output and isinstance(store, DiskStore):
        front = summary if plan is None else pd.concat([summary, plan], axis=1)
        write_table(venue.output, front, columns, map(store.values, numbers), job.objective)
        store.remove()
        return BatchResult(summary, columns, partial(read_values, path, columns), plan)
    blocks = [store.values(k) for k in numbers]
    return BatchResult(summary, columns, partial(_gather, blocks), plan)


def _gather(blocks: list[np.ndarray], wanted: np.ndarray) -> np.ndarray:
    return np.concatenate([block[:, wanted] for block in blocks])


def _execute(job: Job, tasks: dict[int, Any], venue: Venue) -> executors.Finished:
    if venue.scheduler is not None:
        yield from executors.on_dask(job, tasks, venue.scheduler)
        return
    if venue.workers > 1 and len(tasks) > 1:
        job.warm_up(next(iter(tasks.values())))
        yield from executors.on_workers(job, tasks, venue.workers)
    else:
        yield from executors.in_process(job, tasks)
