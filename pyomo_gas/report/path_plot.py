"""Pressure over terrain, from a supply to a node."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import Pipe
from pyomo_gas.network.pressures import air_at_height
from pyomo_gas.quantities import Measure
from pyomo_gas.report.columns import (
    Column,
    element_columns,
    hover_texts,
    precise,
    quantity_column,
    stream_names,
    where_set,
)
from pyomo_gas.report.route import Step, find_route
from pyomo_gas.report.style import (
    BLUE,
    DEVICE_MARKERS,
    EARTH,
    HALO,
    RED,
    SPOT,
    STREAM_COLOURS,
    finish,
)
from pyomo_gas.report.text import literal, pressure_name, short_label, spoken
from pyomo_gas.results.result import Result

_POINTS = 600
_MOST_LEVELS = 4
# A regulator begins a new level if it lets down more than this share of its gauge pressure.
_STEP = 0.05
_SIDES = (("min", 1, "triangle-up", "dash"), ("max", -1, "triangle-down", "dot"))


@dataclass(frozen=True)
class _Curve:
    """The state along a route in SI. `stops` are the indices of the points at its nodes."""

    distance: np.ndarray
    pressure: np.ndarray
    elevation: np.ndarray
    streams: dict[str, np.ndarray]
    stops: list[int]


class _Level:
    """The nodes `first` to `last` of a route, on a scale of their own in one row of a figure."""

    def __init__(self, path: _Path, row: int, first: int, last: int) -> None:
        self.path, self.row, self.first, self.last = path, row, first, last
        curve, start = path.curve, path.curve.stops[first]
        self.points = slice(start, curve.stops[last] + 1)
        self.stops = np.array(curve.stops[first : last + 1]) - start
        self.ids, self.steps = path.ids[first : last + 1], path.steps[first:last]
        pressure = curve.pressure[self.points]
        self.measure = precise(path.units.pressure_at(curve.elevation[self.points], pressure))
        self.x, self.y = path.x[self.points], self.measure.of(pressure)

    def add(self, name: str, x: Any, y: Any, hovertext: Any = None, **style: Any) -> None:
        figure = self.path.figure
        if len(x):
            style |= {"legendgroup": name, "showlegend": all(t.name != name for t in figure.data)}
            style |= {"hovertext": hovertext, "hoverinfo": "text" if hovertext else "skip"}
            figure.add_scatter(name=name, x=x, y=y, row=self.row, col=1, **style)

    def draw(self, bottleneck_nodes: Sequence[str], bottleneck_pipes: Sequence[str]) -> None:
        x, y, stops = self.x, self.y, self.stops
        for k, (edge, _) in enumerate(self.steps):
            if edge.kind == "pipe" and edge.id in bottleneck_pipes:
                part = slice(stops[k], stops[k + 1] + 1)
                self.add("bottleneck pipe", x[part], y[part], mode="lines", line=HALO)
        self.add("pressure", x, y, self.details, mode="lines", line={"color": BLUE, "width": 2.5})
        dot = {"color": BLUE, "size": 8 if len(self.path.ids) < 40 else 4}
        hover = self.path.hover("node", self.ids)
        self.add("node", x[stops], y[stops], hover, mode="markers", marker=dot)
        self._draw_devices()
        at = stops[[id in bottleneck_nodes for id in self.ids]]
        self.add("bottleneck node", x[at], y[at], mode="markers", marker=SPOT)
        self._draw_limits()

    @cached_property
    def details(self) -> list[str]:
        """The hover label of each point."""
        path, owners = self.path, np.repeat(np.arange(len(self.steps)), np.diff(self.stops))
        places = [f"{spoken(edge.kind)} {edge.id}" for edge, _ in self.steps]
        return hover_texts(
            [
                Column("in", [f"node {self.ids[0]}", *(places[k] for k in owners)]),
                Column(path.x_title, self.x * path.along.size, path.along),
                Column("pressure", path.curve.pressure[self.points], self.measure),
                Column("elevation", path.curve.elevation[self.points], path.height),
            ]
        )

    def _draw_devices(self) -> None:
        """A regulator between two levels is at the end of one, and at the start of the next."""
        steps, count = self.path.steps, len(self.steps)
        around = range(max(self.first - 1, 0), min(self.last + 1, len(steps)))
        for kind, (symbol, colour) in DEVICE_MARKERS.items():
            if found := [k for k in around if steps[k].edge.kind == kind]:
                ends = self.stops[np.clip(np.add.outer((0, 1), found) - self.first, 0, count)]
                texts = self.path.hover(kind, [steps[k].edge.id for k in found])
                marker = {"symbol": symbol, "color": colour, "size": 11}
                x, y = self.x[ends].mean(axis=0), self.y[ends].mean(axis=0)
                self.add(spoken(kind), x, y, texts, mode="markers", marker=marker)

    def _draw_limits(self) -> None:
        """A limit at a node is a mark there, and that of a pipe a line along it."""
        reach = max(np.ptp(self.y), 0.02 * np.abs(self.y).max(), 1e-9)
        near = [self.y]
        for side, sign, symbol, dash in _SIDES:
            at, limits, owners = self._at_nodes(side)
            marks = self.measure.at(at).of(limits)
            along = self.measure.of(self._along_pipes(side))
            # A distant limit would flatten the curve, so it is out of view until one zooms out.
            near += [v[sign * (y - v) <= reach] for v, y in ((marks, self.y[at]), (along, self.y))]
            texts = [
                f"{literal(owner)}: {self.measure.written(mark)}"
                for owner, mark in zip(owners, marks, strict=True)
            ]
            marker = {"symbol": symbol, "color": RED, "size": 9}
            self.add(f"{side} pressure", self.x[at], marks, texts, mode="markers", marker=marker)
            if np.isfinite(along).any():
                x, y = self._by_pipe(side)
                line = {"color": RED, "width": 1, "dash": dash}
                self.add(f"{side} pressure of a pipe", x, y, mode="lines", line=line)
        shown = np.concatenate(near)
        margin = 0.08 * np.ptp(shown) if np.ptp(shown) > 1e-7 * reach else reach
        span = [shown.min() - margin, shown.max() + margin]
        self.path.figure.update_yaxes(range=span, row=self.row, exponentformat="none")

    def _at_nodes(self, side: str) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """Return the points, the values and the names of the nodes' and the stations' limits."""
        steps, network = self.path.steps, self.path.result.case.network
        found = []
        for k, id in enumerate(self.ids, self.first):
            named = [(network.element("node", id), "pressure")]
            for edge, _ in steps[max(k - 1, 0) : k + 1]:
                named.append(
                    (edge, "inlet_pressure" if edge.from_node == id else "outlet_pressure")
                )
            for owner, name in named:
                if np.isfinite(limit := where_set(getattr(owner, f"{side}_{name}", None))):
                    text = f"{side} {spoken(name)} of {spoken(owner.kind)} {owner.id}"
                    found.append((self.stops[k - self.first], float(limit), text))
        at, limits, owners = zip(*found, strict=True) if found else ((), (), ())
        return np.array(at, dtype=int), np.array(limits), list(owners)

    def _pipe_limits(self, side: str) -> Iterator[tuple[slice, float]]:
        for k, (edge, _) in enumerate(self.steps):
            if np.isfinite(limit := where_set(getattr(edge, f"{side}_pressure", None))):
                yield slice(self.stops[k], self.stops[k + 1] + 1), float(limit)

    def _along_pipes(self, side: str) -> np.ndarray:
        limits = np.full(len(self.x), np.nan)
        for points, limit in self._pipe_limits(side):
            limits[points] = limit
        return limits

    def _by_pipe(self, side: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the pipes' limits as lines, with a gap after each."""
        x, y = [], []
        for points, limit in self._pipe_limits(side):
            x += [*self.x[points], np.nan]
            y += [*self.measure.at(points).of(np.full_like(self.x[points], limit)), np.nan]
        return np.array(x), np.array(y)


class _Path:
    """The route to a node, and the figure that shows it."""

    figure: go.Figure

    def __init__(self, result: Result, to: str, units: Display) -> None:
        self.result, self.units = result, units
        start, self.steps = find_route(result, to)
        self.ids = [start, *(step.node for step in self.steps)]
        self.curve = curve = _follow(result, start, self.steps)
        self.along = units.measure("distance", "", curve.distance)
        self.height = units.measure("elevation", "", curve.elevation)
        self.x, self.x_title = self.along.of(curve.distance), "distance along the path"
        if not self.x[-1]:  # Without any length, all would stand on one vertical line.
            self.along, self.x_title = Measure(), "elements passed"
            self.x = np.interp(np.arange(len(self.x)), curve.stops, np.arange(len(self.ids)))

    def hover(self, kind: str, ids: Sequence[str]) -> list[str]:
        columns = element_columns(self.result.case, self.result, kind, self.units)
        return hover_texts(columns, self.units.rows(kind, ids))

    def levels(self) -> list[_Level]:
        """Return the parts between the regulators that let the pressure down most."""
        pressure, heights = (
            v[self.curve.stops] for v in (self.curve.pressure, self.curve.elevation)
        )
        gauge = np.abs(pressure - air_at_height(heights, self.result.case.air_pressure))
        shares = np.abs(np.diff(pressure)) / np.maximum(np.maximum(gauge[:-1], gauge[1:]), 1.0)
        found = [
            k
            for k, (edge, _) in enumerate(self.steps)
            if edge.kind == "control_valve" and shares[k] > _STEP
        ]
        cuts = sorted(sorted(found, key=lambda k: -shares[k])[: _MOST_LEVELS - 1])
        spans = zip([0, *(k + 1 for k in cuts)], [*cuts, len(self.steps)], strict=True)
        return [_Level(self, row, *span) for row, span in enumerate(spans, 1)]


def path_figure(
    result: Result,
    to: str,
    units: Display,
    *,
    caveat: str = "",
    bottleneck_nodes: Sequence[str] = (),
    bottleneck_pipes: Sequence[str] = (),
) -> go.Figure:
    """Return the pressure and the elevation along the flow to a node, in a row for each level."""
    path = _Path(result, to, units)
    levels = path.levels()
    several = len(levels) > 1
    heights = [(180 if np.ptp(level.x) else 90) if several else 280 for level in levels]
    streams = _stream_rows(path)
    heights += [130] * (len(streams) + 1)
    spacing = 18 / sum(heights)
    path.figure = figure = make_subplots(
        len(heights), 1, shared_xaxes=True, row_heights=heights, vertical_spacing=spacing
    )
    for level in levels:
        level.draw(bottleneck_nodes, bottleneck_pipes)
        title = level.measure.title(pressure_name(units))
        figure.update_yaxes(
            title_text=title.replace(" [", "<br>[" if several else " ["), row=level.row
        )
        if several and not np.ptp(level.x):  # The row is too low for more than its unit.
            figure.update_yaxes(title_text=f"[{level.measure.label}]", nticks=4, row=level.row)
    for row, (title, columns) in enumerate(streams.items(), len(levels) + 1):
        for column, colour in zip(columns, cycle(STREAM_COLOURS[row - len(levels) - 1 :])):
            texts = [f"{literal(column.name)}: {column.cell(k)}" for k in range(len(path.x))]
            style: dict[str, Any] = {"hovertext": texts, "hoverinfo": "text", "line_color": colour}
            name = short_label(column.name, 32)
            figure.add_scatter(
                name=name, x=path.x, y=column.numbers, mode="lines", row=row, col=1, **style
            )
        figure.update_yaxes(title_text=title, row=row)
    details = [text for level in levels for text in level.details]
    _add_ground(figure, path.x, path.height.of(path.curve.elevation), details, len(heights))
    figure.update_yaxes(title_text=path.height.title("elevation"), row=len(heights))
    figure.update_xaxes(title_text=path.along.title(path.x_title), row=len(heights))
    figure.update_xaxes(zeroline=False, exponentformat="none")
    title = f"From node {short_label(path.ids[0])} to node {short_label(to)}"
    return finish(figure, 110 + sum(heights), title=title, caveat=caveat)


def _stream_rows(path: _Path) -> dict[str, list[Column]]:
    """Return the temperature and the gases' shares along a route, by the titles of their rows."""
    rows: dict[str, list[Column]] = {}
    for name, values in path.curve.streams.items():
        column = quantity_column(name, values, path.units)
        title = (column.measure or Measure()).title(name.partition(":")[0])
        rows.setdefault(title.replace(" [", "<br>["), []).append(column)
    return rows


def _follow(result: Result, start: str, steps: Sequence[Step]) -> _Curve:
    nodes = result.nodes
    points = int(np.clip(_POINTS // max(len(steps), 1), 3, 51))
    names = ["pressure", "elevation", *stream_names(result)]

    def at(node: str) -> np.ndarray:
        return np.array([[0.0, *(nodes[name][node] for name in names)]])

    parts = [at(start)]
    for edge, node in steps:
        if isinstance(edge, Pipe):
            profile = result.profile(edge.id, points=points)
            part = profile[["distance", *names]].to_numpy(copy=True)
            if node != edge.to_node:
                part = part[::-1]
                part[:, 0] = edge.length - part[:, 0]
            # Where streams mix, a pipe does not start as the last one ended.
            part = part if stream_names(result) else part[1:]
        else:
            part = at(node)
        part[:, 0] += parts[-1][-1, 0]
        parts.append(part)
    distance, pressure, elevation, *more = np.vstack(parts).T
    stops = np.cumsum([len(part) for part in parts]) - 1
    return _Curve(
        distance, pressure, elevation, dict(zip(names[2:], more, strict=True)), stops.tolist()
    )


def _add_ground(
    figure: go.Figure, x: np.ndarray, height: np.ndarray, hover: list[str], row: int
) -> None:
    # Filling down to zero would hide a few metres of relief on a plateau.
    margin = 0.15 * max(np.ptp(height), 1.0)
    floor = height.min() - margin
    common = {"mode": "lines", "showlegend": False, "row": row, "col": 1}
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
    figure.update_yaxes(range=[floor, height.max() + margin], zeroline=False, row=row)
