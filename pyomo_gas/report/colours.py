"""The colours of the nodes on the map."""

from __future__ import annotations

from typing import Any

import numpy as np
import plotly.graph_objects as go

from pyomo_gas.network.display import Display
from pyomo_gas.quantities import Measure
from pyomo_gas.report.columns import Column, quantity_column, stream_names
from pyomo_gas.report.text import literal, pressure_name, short_label
from pyomo_gas.results.result import Result


def pressure_colours(result: Result, units: Display) -> dict[str, Any]:
    """Return the marker that colours the nodes which have a pressure by it."""
    return _marker(_column(result, "pressure", units), result)


def _column(result: Result, name: str, units: Display) -> Column:
    heading = pressure_name(units) if name == "pressure" else ""
    return quantity_column(name, result.nodes[name], units, "node", heading=heading)


def _marker(column: Column, result: Result) -> dict[str, Any]:
    """Colour by value or, where a regulator's step would take up most of the scale, by rank."""
    measure, values = column.measure or Measure(), column.numbers[result.nodes.pressure.notna()]
    # Rounded, so that noise in a network at rest gets no colours.
    values = values.round(measure.decimals(column.values) + 1)
    levels, ranks = np.unique(values, return_inverse=True)
    bar: dict[str, Any] = {
        "thickness": 14,
        "len": 0.85,
        "outlinewidth": 0,
        "exponentformat": "none",
    }
    title, most = measure.title(literal(column.name)), 0.75 if len(levels) > 4 else 0.95
    if len(levels) > 2 and np.diff(levels).max() > most * np.ptp(levels):
        ticks = np.unique(np.linspace(0, len(levels) - 1, 8).round().astype(int))
        bar |= {"tickvals": ticks, "ticktext": [Measure().written(v) for v in levels[ticks]]}
        values, title = ranks, f"{title}, by rank"
    bar["title"] = {"text": title, "side": "right"}
    return {"color": values, "colorscale": "Viridis", "colorbar": bar}


def add_colour_menu(figure: go.Figure, result: Result, units: Display) -> None:
    """Let the reader colour the nodes by temperature, a gas's share or the Wobbe index instead."""
    if not (names := stream_names(result) + ["wobbe_index"] * ("wobbe_index" in result.nodes)):
        return
    dots = next(k for k, trace in enumerate(figure.data) if trace.name == "node")
    buttons = []
    for column in (_column(result, name, units) for name in ("pressure", *names)):
        marker = _marker(column, result)
        change = {f"marker.{key}": [marker[key]] for key in ("color", "colorbar")}
        label = short_label(column.name, 32)
        buttons.append({"label": label, "method": "restyle", "args": [change, [dots]]})
    corner = {"x": 0, "y": 0, "xanchor": "left", "yanchor": "bottom", "direction": "up"}
    figure.update_layout(updatemenus=[{"buttons": buttons, "bgcolor": "white", **corner}])
