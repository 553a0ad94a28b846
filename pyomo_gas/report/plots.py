"""The report's plots, each as a plotly figure."""

from __future__ import annotations

import plotly.graph_objects as go

from pyomo_gas.errors import InputError
from pyomo_gas.network.display import Display
from pyomo_gas.report.map_plot import map_figure
from pyomo_gas.report.path_plot import path_figure
from pyomo_gas.report.route import lowest_delivery
from pyomo_gas.report.study_plots import convergence_figure, terrain_figure
from pyomo_gas.results.result import Result
from pyomo_gas.studies.terrain import TerrainStudy
from pyomo_gas.units.choice import Units


def plot_map(result: Result, *, units: Units = "metric") -> go.Figure:
    """Return the network coloured by pressure, with flow directions.

    `units` may be "case", for those that it was typed in, "us", or such as "pressure=barg". Nodes
    without coordinates are placed automatically.
    """
    _require(result, Result, "solve")
    return map_figure(result.case, result, result._display(units))


def plot_path(result: Result, *, to: str | None = None, units: Units = "metric") -> go.Figure:
    """Return pressure over terrain along the flow, from a supply to the node `to`.

    The default is the delivery with the lowest pressure.
    """
    _require(result, Result, "solve")
    shown = result._display(units)
    return path_figure(result, lowest_delivery(result, shown) if to is None else to, shown)


def plot_terrain(study: TerrainStudy, *, units: Units = "metric") -> go.Figure:
    """Return the distribution of gravity's effect on the pressures, and the nodes most affected."""
    _require(study, TerrainStudy, "terrain_study")
    return terrain_figure(study, Display(study._case, units))


def plot_convergence(result: Result) -> go.Figure:
    """Return the residual, the iterations and the time of each stage of a solve."""
    _require(result, Result, "solve")
    return convergence_figure(result.stages)


def _require(value: object, cls: type, maker: str) -> None:
    if not isinstance(value, cls):
        raise InputError(
            f"This plot takes a {cls.__name__}, not a {type(value).__name__}. "
            f"Pass what {maker}(case) returns."
        )
