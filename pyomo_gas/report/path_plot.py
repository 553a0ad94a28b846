"""Pressure over terrain, from a supply to a node."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from pyomo_gas.network.elements import Pipe
from pyomo_gas.network.network import position
from pyomo_gas.report.columns import Column, element_columns, hover_texts
from pyomo_gas.report.display import Measure, Units, fitting, short_label, spoken
from pyomo_gas.report.route import Step, find_route
from pyomo_gas.report.style import BLUE, DEVICE_MARKERS, EARTH, HALO, RED, SPOT, finish
from pyomo_gas.results.result import Result

_POINTS = 600


@dataclass(frozen=True)
class _Curve:
    """The state along a route in SI. `stops` are the indices of the points at its nodes."""

    distance: np.ndarray
    pressure: np.ndarray
    elevation: np.ndarray
    stops: list[int]


def path_figure(
    result: Result,
    to: str,
    units: Units,
    *,
    caveat: str = "",
    bottleneck_nodes: Sequence[str] = (),
    bottleneck_pipes: Sequence[str] = (),
) -> go.Figure:
    """Return the pressure and the elevation along the flow to a node."""
    start, steps = find_route(result, to)
    ids = [start, *(step.node for step in steps)]
    curve = _follow(result, start, steps)
    along, x_title = fitting(units.lengths, curve.distance), "distance along the path"
    x = along.of(curve.distance)
    if not x[-1]:  # Without any length, all would stand on one vertical line.
        along, x_title = Measure(), "elements passed"
        x = np.interp(np.arange(len(x)), curve.stops, np.arange(len(ids)))
    y, stops = units.pressure.of(curve.pressure), np.array(curve.stops)

    def hover(kind: str, shown: Sequence[str]) -> list[str]:
        rows = [position(result.case.network, kind, id) for id in shown]
        return hover_texts(element_columns(result.case, result, kind, units), rows)

    owners = [steps[k].edge for k in np.repeat(np.arange(len(steps)), np.diff(stops))]
    details = hover_texts(
        [
            Column("in", [f"node {start}", *(f"{spoken(e.kind)} {e.id}" for e in owners)]),
            Column(x_title, x * along.size, along),
            Column("pressure", curve.pressure, units.pressure),
            Column("elevation", curve.elevation, units.elevation),
        ]
    )
    figure = make_subplots(2, 1, shared_xaxes=True, row_heights=[0.68, 0.32], vertical_spacing=0.04)

    def add(name: str, x: Any, y: Any, hovertext: list[str] | None = None, **style: Any) -> None:
        if len(x):
            info = "text" if hovertext else "skip"
            figure.add_scatter(name=name, x=x, y=y, hovertext=hovertext, hoverinfo=info, **style)

    narrow = [
        k for k, s in enumerate(steps) if s.edge.kind == "pipe" and s.edge.id in bottleneck_pipes
    ]
    for k in narrow:
        part = slice(stops[k], stops[k + 1] + 1)
        add("bottleneck pipe", x[part], y[part], mode="lines", line=HALO, showlegend=k == narrow[0])
    add("pressure", x, y, details, mode="lines", line={"color": BLUE, "width": 2.5})
    dot = {"color": BLUE, "size": 8 if len(ids) < 40 else 4}
    add("node", x[stops], y[stops], hover("node", ids), mode="markers", marker=dot)
    for kind, (symbol, colour) in DEVICE_MARKERS.items():
        if found := [k for k, step in enumerate(steps) if step.edge.kind == kind]:
            middle = ((v[stops[found]] + v[stops[1:][found]]) / 2 for v in (x, y))
            texts = hover(kind, [steps[k].edge.id for k in found])
            marker = {"symbol": symbol, "color": colour, "size": 11}
            add(spoken(kind), next(middle), next(middle), texts, mode="markers", marker=marker)
    at = stops[[id in bottleneck_nodes for id in ids]]
    add("bottleneck node", x[at], y[at], mode="markers", marker=SPOT)
    for name, sign, dash in (("min_pressure", 1, "dash"), ("max_pressure", -1, "dot")):
        limit = units.pressure.of(result.nodes[name].loc[ids])
        if np.isfinite(limit).any():
            # A distant limit would flatten the curve, so it waits in the legend.
            is_near = np.nanmin(sign * (y[stops] - limit)) <= np.ptp(y)
            line = {"color": RED, "width": 1, "dash": dash}
            tick = {"symbol": "line-ew-open", "color": RED}
            style: dict[str, Any] = {"mode": "lines+markers", "line": line, "marker": tick}
            add(spoken(name), x[stops], limit, visible=bool(is_near) or "legendonly", **style)

    _add_ground(figure, x, units.elevation.of(curve.elevation), details)
    figure.update_yaxes(title_text=units.pressure.title("absolute pressure"), row=1)
    figure.update_yaxes(title_text=units.elevation.title("elevation"), row=2)
    figure.update_xaxes(title_text=along.title(x_title), row=2).update_xaxes(zeroline=False)
    title = f"From node {short_label(start)} to node {short_label(to)}"
    return finish(figure, 520, title=title, caveat=caveat)


def _follow(result: Result, start: str, steps: Sequence[Step]) -> _Curve:
    nodes = result.nodes
    points = int(np.clip(_POINTS // max(len(steps), 1), 3, 51))
    parts = [np.array([[0.0, nodes.pressure[start], nodes.elevation[start]]])]
    for edge, node in steps:
        if isinstance(edge, Pipe):
            profile = result.profile(edge.id, points=points)
            part = profile[["distance", "pressure", "elevation"]].to_numpy(copy=True)
            if node != edge.to_node:
                part = part[::-1]
                part[:, 0] = edge.length - part[:, 0]
            part = part[1:]
        else:
            part = np.array([[0.0, nodes.pressure[node], nodes.elevation[node]]])
        part[:, 0] += parts[-1][-1, 0]
        parts.append(part)
    distance, pressure, elevation = np.vstack(parts).T
    stops = np.cumsum([len(part) for part in parts]) - 1
    return _Curve(distance, pressure, elevation, stops.tolist())


def _add_ground(figure: go.Figure, x: np.ndarray, height: np.ndarray, hover: list[str]) -> None:
    # Filling down to zero would hide a few metres of relief on a plateau.
    margin = 0.15 * max(np.ptp(height), 1.0)
    floor = height.min() - margin
    common = {"mode": "lines", "showlegend": False, "row": 2, "col": 1}
    figure.add_scatter(x=x[[0, -1]], y=[floor, floor], line_width=0, hoverinfo="skip", **common)
    figure.add_scatter(
        name="elevation",
        x=x,
        y=height,
        fill="tonexty",
        fillcolor="#e6dcc8",
        line_color=EARTH,
        hovertext=hover,
        hoverinfo="text",
        **common,
    )
    figure.update_yaxes(range=[floor, height.max() + margin], zeroline=False, row=2)
