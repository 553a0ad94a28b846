"""The page's answer to "does terrain matter?"."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pyomo_gas.errors import PyomoGasError
from pyomo_gas.network.case import Case
from pyomo_gas.report.columns import Column
from pyomo_gas.report.display import PERCENT, Units, fitting
from pyomo_gas.report.markup import bullets, element, plot, table
from pyomo_gas.report.study_plots import terrain_figure
from pyomo_gas.studies.terrain import terrain_study

if TYPE_CHECKING:
    import pandas as pd


def terrain_section(case: Case, units: Units) -> str:
    """Run the terrain study of a case, and return it as HTML."""
    network = case.network
    heights = [node.elevation for node in network.nodes]
    heights += [height for pipe in network.pipes for _, height in pipe.terrain]
    if min(heights) == max(heights):
        return element("p", "The network is flat, so gravity has no effect.")
    try:
        study = terrain_study(case)
    except PyomoGasError as error:
        return element("p", f"The terrain study could not be run. {error}")

    low, high = units.elevation.text(min(heights)), units.elevation.text(max(heights))
    text = f"Elevations run from {low} to {high}. The case is solved with and without gravity."
    parts = [element("p", text)]
    if study.nodes[["neither", "gravity", "inertia", "both"]].isna().all(axis=None):
        return parts[0] + element("p", "Neither has a steady state at this load.")
    findings = str(study).splitlines()
    broken = study.nodes[study.nodes.broken_by_gravity]
    has_limits = any(n.min_pressure or n.max_pressure for n in network.nodes)
    if has_limits and broken.empty and not study.failures:
        findings.append("No pressure limit breaks only because of gravity.")
    parts.append(bullets(findings))
    if len(worst := study.most_affected()):
        columns = _compare(case, worst, "neither", "gravity", units)
        parts += [
            plot(terrain_figure(study, units)),
            table("Most affected, without inertia", columns),
        ]
    if len(broken):
        columns = _compare(case, broken, "inertia", "both", units)
        parts.append(table("Limits broken only by gravity", columns))
    return "".join(parts)


def _compare(case: Case, rows: pd.DataFrame, flat: str, hilly: str, units: Units) -> list[Column]:
    nodes = [case.network.element("node", id) for id in rows.index]
    before, after = rows[flat].to_numpy(), rows[hilly].to_numpy()
    columns = [
        Column("node", [node.id for node in nodes]),
        Column("elevation", [node.elevation for node in nodes], units.elevation),
        Column("without gravity", before, units.pressure),
        Column("with gravity", after, units.pressure),
        Column("change", after - before, fitting(units.differences, after - before)),
        Column("change", after / before - 1, PERCENT),
        Column("min pressure", [node.min_pressure for node in nodes], units.pressure),
        Column("max pressure", [node.max_pressure for node in nodes], units.pressure),
    ]
    return [column for column in columns if not column.is_empty()]
