"""The command that solves or optimizes many scenarios."""

from __future__ import annotations

import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import pyomo_gas as pg
from pyomo_gas.cli import options as shared
from pyomo_gas.cli.optimizing import endings_of, objective_columns
from pyomo_gas.cli.terminal import (
    display,
    note_si,
    number,
    say,
    say_table,
    tell,
    units_option,
    warn,
)
from pyomo_gas.errors import InputError, SolverError, TimeLimitError
from pyomo_gas.network.display import converted
from pyomo_gas.network.network import positions

if TYPE_CHECKING:
    from pyomo_gas.batch.result import BatchResult

_ROWS_SHOWN = 10


@click.command()
@click.argument("case")
@click.argument("table", required=False, type=click.Path(path_type=Path))
@click.option("--outages", is_flag=True, help="Close each element in turn, and rank the outages.")
@shared.case_options
@shared.physics_options
@shared.method_options("newton")
@shared.objective_options("Optimize each scenario, in place of solving it as it is stated.")
@shared.search_options
@click.option("--workers", type=click.IntRange(min=1), default=1, help="Local processes.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
@units_option
@shared.output_option("Stream the rows to a .parquet or .csv file. The same command resumes.")
def batch(case: str, table: Path | None, outages: bool, **options: Any) -> None:
    """Solve many scenarios of CASE: the rows of TABLE, every outage, or else all its nominations.

    TABLE is a CSV file or a workbook. Its first column names the scenarios; the others are headed
    'NODE [kg/s]', 'ratio:COMPRESSOR' or 'pressure:NODE [bar]'.
    """
    from pyomo_gas.batch.scenarios import read_scenarios
    from pyomo_gas.io.outputs import BATCH

    if table and outages:
        raise click.UsageError("Give a TABLE or --outages, not both.")
    output = shared.output_at(options["output"], BATCH, shared.case_path(case), table)
    options["progress"] = sys.stderr.isatty()
    if table or outages:
        loaded = shared.load_case(case, options)
        notes = list(loaded.notes)
        with shared.explained_by(notes):
            fitted = shared.with_fluid(loaded, options)
            frames = read_scenarios(table, fitted, notes) if table else {}
        tell([*notes, *shared.warnings_of(loaded, options)])
        result = (pg.solve_outages if outages else pg.solve_batch)(loaded, **frames, **options)
    else:
        result = _solve_nominations(shared.case_path(case), options | {"output": output})
    _describe_batch(result, options["objective"])
    if output:
        note_si(output.path)
    if failed := int((result.status == "failed").sum()):
        raise SolverError(f"The solver gave up on {failed} scenarios. The others are complete.")
    if late := int((result.status == "time-limit").sum()):
        raise TimeLimitError(f"{late} scenarios have no plan yet. Give a longer --time-limit.")


def _solve_nominations(path: Path, options: dict[str, Any]) -> BatchResult:
    from pyomo_gas.batch.options import scenario_options
    from pyomo_gas.batch.run import Venue, solve_cases
    from pyomo_gas.io import gaslib
    from pyomo_gas.io.formats import detect
    from pyomo_gas.io.geography import situated

    if detect(path) != "gaslib" or options.pop("scenario"):
        raise click.UsageError("Give a TABLE of scenarios or --outages, or a whole GasLib case.")
    venue = Venue(**{k: options.pop(k) for k in ("workers", "scheduler", "output", "progress")})
    overrides = shared.take_overrides(options)
    overrides.geography.refuse_layer_options(path)
    cases = {  # Each is then what `read` gives for its nomination.
        name: case
        if isinstance(case, InputError)
        else situated(replace(case, _has_soft_limits=True), overrides.geography)
        for name, case in gaslib.read_nominations(path, overrides=overrides)
    }
    first = next((case for case in cases.values() if not isinstance(case, InputError)), None)
    if first is None:
        raise next(error for error in cases.values() if isinstance(error, InputError))
    shared.answer_for(first, options)
    tell(shared.warnings_of(first, options), f"{first.name}, for one: ")
    return solve_cases(first, cases, scenario_options(first, **options), venue)


def _describe_batch(result: BatchResult, objective: str | None) -> None:
    summary = result.summary
    endings = endings_of(summary) if objective else result.status
    counts = ", ".join(f"{n:,} {ending}" for ending, n in endings.value_counts().items())
    say(f"{len(summary):,} scenario{'s' * (len(summary) > 1)}: {counts}. The worst:")
    say("")
    lowest = "min_gauge_pressure" if display().is_gauge else "min_pressure"
    key = "rank" if "rank" in summary else "objective_value" if objective else lowest
    is_falling = key == "objective_value" and str(objective).startswith("min")
    worst = summary.assign(status=endings.to_numpy())
    worst = worst.sort_values(key, ascending=not is_falling, na_position="first").head(_ROWS_SHOWN)
    columns = {
        "scenario": [str(label) for label in worst.index],
        "status": list(worst.status),
        **(objective_columns(worst, objective) if objective else {}),
        **_column("lowest", "pressure", worst[lowest], worst[f"{lowest}_node"]),
        "at": list(worst[f"{lowest}_node"]),
    }
    if not objective:
        columns["limits broken"] = [number(n, ".0f") for n in worst.limit_violations]
        columns["max load"] = [number(factor, ".4g") for factor in worst.max_load_factor]
    columns["bottleneck"] = list(worst.bottleneck)
    if key == "rank":
        columns |= _column("unserved", "flow", worst.unserved)
    say_table(list(columns), zip(*columns.values(), strict=True))
    is_plain = summary.status.isin(["infeasible", "cut-off", "time-limit"])
    faulty = summary[~is_plain & (summary.message != "")].head(_ROWS_SHOWN)
    warn(f"scenario {label}: {message}" for label, message in faulty.message.items())


def _column(heading: str, name: str, values: Any, nodes: Any = None) -> dict[str, list[str]]:
    """Return SI values under a heading with their unit.

    Those at `nodes` are pressures, which for a gauge unit are given as the excess over the air's.
    """
    shown, values = display(), values.to_numpy(dtype=float)
    measure = shown.measure(name, "", values)
    if nodes is not None:
        known = positions(shown.case.network, "node") if shown.case else {}
        rows = [known.get(id, 0) for id in nodes]
        air = shown.measure(name, "node", values, rows).zero
        measure = shown.measure(name, "node", values := values + air, rows)
    bare = replace(measure, label="")
    cells = [
        "-" if math.isnan(value) else bare.written(value) for value in converted(values, measure)
    ]
    return {measure.title(heading): cells}
