"""The command that finds how much more a network can carry."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import pyomo_gas as pg
from pyomo_gas.cli import options as shared
from pyomo_gas.cli.solving import write_answer
from pyomo_gas.cli.terminal import (
    asked_units,
    display,
    say_folded,
    say_lines,
    show_in,
    tell,
    units_option,
)
from pyomo_gas.errors import InfeasibleError, name_elements
from pyomo_gas.results.records import limit_words

if TYPE_CHECKING:
    from pyomo_gas.results.result import Result
    from pyomo_gas.studies.capacity import Capacity

_CAUSES = {
    "limits": "a limit",
    "pressure": "the pressure, which runs out",
    "choke": "the speed of sound",
}
_OF_THE_STATE = ("pressure", "supply", "fastest", "power", "fuel", "temp.", "stations", "valves")


@click.command()
@click.argument("case")
@click.option(
    "--limits/--no-limits",
    default=True,
    help="Keep every limit of the case, or go on until there is no steady state.",
)
@shared.case_options
@shared.physics_options
@units_option
@shared.output_option(
    "Write the state at that load: .json, .xlsx, .csv, .gpkg, .geojson, or a folder."
)
def capacity(case: str, limits: bool, output: Path | None, **options: Any) -> None:
    """Find the largest factor on all loads of CASE that it carries, with its controls held.

    A factor below 1 is an answer too. It ends as infeasible (exit 3) only if no load works.
    """
    from pyomo_gas.io.outputs import RESULT
    from pyomo_gas.io.result_files import require_map
    from pyomo_gas.studies.capacity import NEAR_LARGEST_LOAD

    loaded = shared.load_case(case, options)
    target = shared.output_at(output, RESULT, loaded.source)
    require_map(loaded, target)
    with shared.diagnosis_to(target), shared.explained_by(loaded.notes):
        try:
            found = pg.capacity(loaded, limits=limits, **options)
        except InfeasibleError as error:
            rows = [*map(limit_words, error.limits)]
            say_folded(["limit that would have to give", "is", "needs"], rows)
            raise
    # Where the steady state itself ends, the last one is too sensitive to be of use.
    share = 1.0 if found.limits else NEAR_LARGEST_LOAD
    say_lines(_capacity_lines(found))
    with shared.diagnosis_to(target):
        at_capacity = loaded.with_changes(load_factor=share * found.max_load_factor)
        result = pg.solve(at_capacity, method="newton", **options)
    show_in(result._display(asked_units()))
    summary = result._summary(asked_units())
    state = {"state": "at that load" if share == 1 else f"at {100 * share:g} % of that load"}
    say_lines(_load_lines(result, share, found.max_load_factor) | state)
    say_lines({label: summary[label] for label in _OF_THE_STATE if label in summary})
    say_folded(["binding limit", "is"], [limit_words(limit)[:2] for limit in found.limits])
    tell(result.warnings)
    write_answer(result, target)


def _capacity_lines(found: Capacity) -> dict[str, str]:
    factor = found.max_load_factor
    margin = f", {100 * abs(factor - 1):.1f} % {'to spare' if factor >= 1 else 'short'}"
    places = (("pipe", found.bottleneck_pipes), ("node", found.bottleneck_nodes))
    where = " and ".join(name_elements(kind, ids, most=3) for kind, ids in places if ids)
    return {
        "capacity": f"{factor:.6g} times the load" + margin * (factor < 2),
        "held by": _CAUSES[found.cause] + f", at {where}" * bool(where and not found.limits),
    }


def _load_lines(result: Result, share: float, factor: float) -> dict[str, str]:
    """Return what is drawn and injected at the largest load, from the state at a share of it."""
    nodes, lines = result._columns("node"), {}
    for label, sign in (("demand", 1), ("injection", -1)):
        flows = (sign * nodes["withdrawal"] * ~nodes["is_slack"]).clip(min=0) / share
        if flows.any():
            most, now = (display().total(each, "flow", "node") for each in (flows, flows / factor))
            lines[label] = f"{most}, where the case has {now}"
    return lines
