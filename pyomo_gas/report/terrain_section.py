"""The page's answer to "does terrain matter?"."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pyomo_gas.errors import PyomoGasError, message_of
from pyomo_gas.network.case import Case
from pyomo_gas.network.display import Display
from pyomo_gas.network.pressures import air_by_node
from pyomo_gas.quantities import PERCENT
from pyomo_gas.report.columns import Column, precise, quantity_column, where_set
from pyomo_gas.report.markup import bullets, element, plot, table
from pyomo_gas.report.study_plots import terrain_figure
from pyomo_gas.results.columns import pressure_limits
from pyomo_gas.studies.terrain import TerrainStudy, terrain_study

if TYPE_CHECKING:
    import pandas as pd


# Of the pressure above the air's, which is what a low-pressure grid has to spend
_MATTERS = 1e-3


def terrain_section(case: Case, units: Display) -> str:
    """Run the terrain study of a case, and return it as HTML."""
    network = case.network
    heights = [node.elevation for node in network.nodes]
    heights += [height for pipe in network.pipes for _, height in pipe.terrain]
    if min(heights) == max(heights):
        return element("p", "The network is flat, so gravity has no effect.")
    try:
        study = terrain_study(case, gauge=units.is_gauge)
    except PyomoGasError as error:
        return element("p", units.words("The terrain study could not be run. " + message_of(error)))

    low, high = (units.text(height, "elevation") for height in (min(heights), max(heights)))
    if (most := _if_negligible(study, case)) is not None:
        change = units.text(most, "pressure_difference", digits=2)
        text = f"from {low} to {high}, and gravity moves no pressure by more than {change}."
        return element("p", f"The terrain does not matter here: elevations run {text}")
    text = f"Elevations run from {low} to {high}. The case is solved with and without gravity"
    text += ", which leaves the air without weight too." if units.is_gauge else "."
    parts = [element("p", text)]
    if study.nodes[["neither", "gravity", "inertia", "both"]].isna().all(axis=None):
        return parts[0] + element("p", "Neither has a steady state at this load.")
    findings = list(map(units.words, study._lines()))
    broken = study.nodes[study.nodes.broken_by_gravity]
    has_limits = np.isfinite(where_set(pressure_limits(network))).any()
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


def _if_negligible(study: TerrainStudy, case: Case) -> float | None:
    """Return the largest change of a pressure by gravity (Pa), unless any of them matters."""
    nodes, air = study.nodes, air_by_node(case.network, case.air_pressure)
    change = (nodes.gravity - nodes.neither).abs()
    is_large = change > np.maximum(_MATTERS * (nodes.gravity - air).abs(), 1.0)
    matters = study.failures or is_large.any() or nodes.broken_by_gravity.any()
    return None if matters else float(change.max())


def _compare(case: Case, rows: pd.DataFrame, flat: str, hilly: str, units: Display) -> list[Column]:
    nodes = [case.network.element("node", id) for id in rows.index]
    before, after = rows[flat].to_numpy(), rows[hilly].to_numpy()
    measure = precise(units.measure("pressure", "node", after, units.rows("node", rows.index)))
    with np.errstate(divide="ignore", invalid="ignore"):
        share = (after - before) / np.abs(before - measure.zero)
    columns = [
        Column("node", [node.id for node in nodes]),
        quantity_column("elevation", [node.elevation for node in nodes], units),
        Column("without gravity", before, measure),
        Column("with gravity", after, measure),
        quantity_column("pressure_difference", after - before, units, heading="change"),
        Column("change", share, PERCENT),
        Column("min pressure", where_set([node.min_pressure for node in nodes]), measure),
        Column("max pressure", where_set([node.max_pressure for node in nodes]), measure),
    ]
    return [column for column in columns if not column.is_empty()]
