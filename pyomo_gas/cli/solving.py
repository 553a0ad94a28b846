"""The commands that work on one case: solve, check and report."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import pyomo_gas as pg
from pyomo_gas.cli import options as shared
from pyomo_gas.cli.terminal import (
    asked_units,
    note_si,
    say,
    say_lines,
    show_in,
    tell,
    units_option,
    warn,
)
from pyomo_gas.errors import InfeasibleError, InputError, SolverError

if TYPE_CHECKING:
    from collections.abc import Callable

    from pyomo_gas.io.outputs import Output
    from pyomo_gas.results.result import Result

RESULT_HELP = "Write the result: .json, .xlsx, .csv, .gpkg, .geojson, or a folder of CSVs."


def deliver(
    study: Callable[..., Result], case: str, path: Path | None, options: dict[str, Any]
) -> Result:
    """Read a case, run `solve` or `optimize` on it, and print and write what comes out."""
    from pyomo_gas.io.outputs import RESULT
    from pyomo_gas.io.result_files import require_map

    loaded = shared.load_case(case, options)
    output = shared.output_at(path, RESULT, loaded.source)
    require_map(loaded, output)
    with shared.diagnosis_to(output), shared.explained_by(loaded.notes):
        result = study(loaded, **options)
    show_in(result._display(asked_units()))
    tell(result.warnings)
    say_lines(result._summary(asked_units()))
    write_answer(result, output)
    return result


def write_answer(result: Result, output: Output | None) -> None:
    """Write a result, if that is asked for. Its tables are in SI unless --units is given."""
    from pyomo_gas.io.result_files import write_outcome

    if output is not None:
        write_outcome(result, output, result._display(asked_units("si")))
        if output.suffix == ".json":
            note_si(output.path)


@click.command()
@click.argument("case")
@shared.case_options
@shared.physics_options
@shared.method_options("ipopt")
@units_option
@shared.output_option(RESULT_HELP)
def solve(case: str, output: Path | None, **options: Any) -> None:
    """Find the steady state of CASE, or the reason why there is none."""
    deliver(pg.solve, case, output, options)


@click.command()
@click.argument("case")
@shared.case_options
@shared.gravity_option
@units_option
def check(case: str, gravity: bool, **options: Any) -> None:
    """List every problem of CASE, without solving it."""
    from pyomo_gas.network.planning_checks import invalid_planning
    from pyomo_gas.network.validation import invalid_values
    from pyomo_gas.system.assembly import input_warnings

    loaded = shared.with_fluid(shared.load_case(case, options), options)
    problems = pg.check(loaded, gravity=gravity)
    if not invalid_values(loaded):
        problems += invalid_planning(loaded)
    if problems:
        raise InputError(*problems).with_notes(loaded.notes)
    tell(input_warnings(loaded))
    edges = sum(1 for _ in loaded.network.edges())
    size = f"{len(loaded.network.nodes):,} nodes and {edges:,} edges"
    say(f"{loaded.name or case}: no problems in {size}.")


@click.command()
@click.argument("case")
@shared.case_options
@shared.physics_options
@shared.method_options("ipopt")
@units_option
@shared.output_option("The page to write.", default="report.html", show_default=True)
def report(case: str, output: Path, **options: Any) -> None:
    """Write one offline HTML page about CASE, which may also be a RESULT.json."""
    from pyomo_gas.io.formats import is_result
    from pyomo_gas.io.outputs import REPORT

    shared.output_at(output, REPORT, shared.case_path(case))
    units = asked_units()
    if is_result(shared.case_path(case)):
        if any(map(shared.is_given, options)):
            raise InputError(f"{case} is solved already, so only --units and -o apply.")
        try:
            result = pg.read_result(case)
        except (InfeasibleError, SolverError):
            warn([f"{case} holds no state to show, so {output} is not written. It says:"])
            raise
    else:
        loaded = shared.load_case(case, options)
        try:
            result = pg.solve(loaded, **options)
        except InfeasibleError as error:
            pg.write_report(error, output, case=shared.with_fluid(loaded, options), units=units)
            say(f"Wrote {output}, which shows the bottleneck.")
            raise
    show_in(result._display(units))
    tell(result.warnings)
    pg.write_report(result, output, units=units)
    say(f"Wrote {output}.")
