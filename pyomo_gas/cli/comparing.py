"""The command that crosses solvers."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import pyomo_gas as pg
from pyomo_gas.cli import options as shared
from pyomo_gas.cli.optimizing import endings_of, objective_columns
from pyomo_gas.cli.terminal import note_si, number, say_table, tell, units_option, warn
from pyomo_gas.errors import InputError

if TYPE_CHECKING:
    from pyomo_gas.io.outputs import Output

_COMPARISON_VERSION = 1


@click.command()
@click.argument("cases", metavar="CASE...", nargs=-1, required=True)
@click.option(
    "--solver",
    "solvers",
    multiple=True,
    help="newton, pounce, or any Pyomo solver's name. Repeatable.  [default: pyomo_gas.ipopt, "
    "pounce, newton; with --objective: scip_direct, highs]",
)
@click.option(
    "--level",
    "levels",
    multiple=True,
    help="two-point, radau, legendre, or a fixed mesh such as radau-2x3. Repeatable.  "
    "[default: two-point, radau]",
)
@click.option("--polish/--no-polish", default=None, help="Only with, or only without, the polish.")
@click.option("--time-limit", type=float, default=120.0, show_default=True, help="Seconds per run.")
@shared.objective_options("Compare mixed-integer solvers on this optimization.")
@shared.case_options
@shared.physics_options
@units_option
@shared.output_option("Write the table: .csv or .xlsx.")
@click.option("--plot", type=click.Path(path_type=Path), help="Plot work against precision.")
@click.option("--export-nl", type=click.Path(path_type=Path), help="A folder for .nl models.")
def compare(
    cases: tuple[str, ...],
    output: Path | None,
    plot: Path | None,
    **options: Any,
) -> None:
    """Cross solvers with levels and the polish, on each CASE, or on its optimization."""
    from pyomo_gas.io.outputs import COMPARISON, PLOT

    objective = options["objective"]
    if objective and plot:
        raise click.UsageError("--plot shows the errors of simulations. Drop it, or --objective.")
    options["polish"] = () if options["polish"] is None else (options["polish"],)
    options = {k: v for k, v in options.items() if v or k not in ("solvers", "levels", "polish")}
    reading = {name: options.pop(name) for name in shared.READING}
    loaded = [shared.load_case(case, dict(reading)) for case in cases]
    loaded = [replace(case, name=case.name or arg) for case, arg in zip(loaded, cases, strict=True)]
    sources = [case.source for case in loaded]
    sheet = shared.output_at(output, COMPARISON, *sources)
    picture = shared.output_at(plot, PLOT, *sources)
    folder = options["export_nl"]
    for each in filter(None, (sheet, picture)):
        if folder and each.place.is_relative_to(folder.resolve()):
            raise InputError(f"{each.path}: {folder} is for the models alone. Choose another path.")
    for case in loaded:
        shared.answer_for(case, options)
        tell(shared.warnings_of(case, options), f"{case.name}: ")
    shared.answer_for(loaded[0], options)
    table = pg.compare(loaded, **options)
    columns = _plan_columns(table, objective) if objective else _state_columns(table)
    columns = {"case": list(table.case), "solver": list(table.solver), **columns}
    say_table(list(columns), zip(*columns.values(), strict=True))
    warn(
        dict.fromkeys(f"{r.case}, {r.solver}: {r.message}" for r in table.itertuples() if r.message)
    )
    if sheet:
        _write_comparison(table, sheet)
        note_si(sheet.path)
    if picture:
        from pyomo_gas.report.work_precision import write_work_precision

        write_work_precision(table, picture)


def _write_comparison(table: Any, output: Output) -> None:
    from pyomo_gas.io.tables import write_csv, write_sheets

    header = [*table.columns, "format_version"]
    cells = table.astype(object).where(table.notna(), None)
    rows = ([*row, _COMPARISON_VERSION] for row in cells.itertuples(index=False))
    with output.draft() as draft:
        if output.suffix == ".xlsx":
            write_sheets({"comparison": (header, rows)}, draft)
        else:
            write_csv(header, rows, draft)


def _state_columns(table: Any) -> dict[str, list[str]]:
    return {
        "level": list(table.level),
        "polish": ["on" if polish else "off" for polish in table.polish],
        "status": list(table.status),
        "it": [number(count, ".0f") for count in table.iterations],
        **{
            f"{step} [s]": [number(seconds, ".2g") for seconds in table[f"{step}_seconds"]]
            for step in ("build", "solve", "polish")
        },
        "error": [number(error, ".1e") for error in table.error],
    }


def _plan_columns(table: Any, objective: str) -> dict[str, list[str]]:
    return {
        "status": list(endings_of(table)),
        **objective_columns(table, objective),
        "solve [s]": [number(seconds, ".3g") for seconds in table.solve_seconds],
    }
