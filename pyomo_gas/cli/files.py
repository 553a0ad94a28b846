"""The commands that write cases: convert and examples."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import pyomo_gas as pg
from pyomo_gas.cli import options as shared
from pyomo_gas.cli.terminal import say, say_table, tell, warn
from pyomo_gas.errors import InfeasibleError, InputError, SolverError

if TYPE_CHECKING:
    from pyomo_gas.network.case import Case


@click.command()
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT", type=click.Path(path_type=Path))
@click.option(
    "--to",
    "format",
    type=click.Choice(["csv", "xlsx", "gpkg", "gassteadysim", "pandapipes"]),
    help="The format of OUT.  [default: by its suffix: pandapipes for .json, csv for none]",
)
@shared.case_options
def convert(source: str, target: Path, format: str | None, **options: Any) -> None:
    """Write the case IN in another format, and say what that cannot hold.

    IN may be a RESULT.json, whose case states every setting of its plan.
    """
    from pyomo_gas.io.formats import is_result

    path = shared.case_path(source)
    loaded = _solved_case(path, options) if is_result(path) else shared.load_case(source, options)
    case = shared.with_fluid(loaded, options)
    warn(pg.write(case, target, format=format))
    tell(case.notes)
    say(f"Wrote {target}.")


def _solved_case(path: Path, options: dict[str, Any]) -> Case:
    from pyomo_gas.io.controls import apply_overrides
    from pyomo_gas.io.geography import situated

    if options["scenario"] or options["flow_unit"]:
        raise InputError(f"{path}: a result has one nomination. Drop --scenario and --flow-unit.")
    try:
        result = pg.read_result(path)
    except (InfeasibleError, SolverError):
        raise InputError(f"{path}: holds a diagnosis, and so no case. Give a solved one.") from None
    if flags := [f"--no-{name}" for name in ("gravity", "inertia") if not result.settings[name]]:
        text = f"was found with {' '.join(flags)}, which no case holds. Solve it with that again."
        warn([f"{path}: {text}"])
    overrides = shared.take_overrides(options)
    overrides.geography.refuse_layer_options(path)
    return situated(apply_overrides(result.case, overrides), overrides.geography)


@click.command()
@click.argument("name", required=False)
@click.argument("target", metavar="[OUT]", required=False, type=click.Path(path_type=Path))
def examples(name: str | None, target: Path | None) -> None:
    """List the bundled cases, or copy NAME out as a template.

    OUT is a workbook (.xlsx) or a folder of CSV files; by default the folder NAME.
    """
    from pyomo_gas.io.examples import DESCRIPTIONS, write_example

    if name is None:
        say_table(["name", "what it is"], DESCRIPTIONS.items())
        say("Public cases, such as northwest and GasLib-40, come with `pyomo-gas fetch`.")
        return
    target = target or Path(Path(name).stem)
    warn(write_example(name, target))
    say(f"Wrote {target}.")
