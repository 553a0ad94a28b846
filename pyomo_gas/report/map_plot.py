"""The network from above."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from pyomo_gas.network.case import Case
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import EDGE_TYPES, ELEMENT_TYPES
from pyomo_gas.network.network import Network, position
from pyomo_gas.report.colours import add_colour_menu, pressure_colours
from pyomo_gas.report.columns import element_columns, hover_texts
from pyomo_gas.report.limits import broken_limits
from pyomo_gas.report.placement import edge_lines, edge_marks, node_places, north_stretch
from pyomo_gas.report.route import shown_pressures, still_flow
from pyomo_gas.report.style import (
    AMBER,
    BLUE,
    DEVICE_MARKERS,
    GREEN,
    GREY,
    HALO,
    INK,
    RED,
    SPOT,
    finish,
    ring,
)
from pyomo_gas.report.text import short_label, spoken
from pyomo_gas.results.result import Result

# Traces are SVG, since WebGL is missing on many remote desktops. Plotly thins the arrows to this
# many in view, so that zooming in shows more of them.
_ARROWS_IN_VIEW = 120
_MOST_LABELS = 40
# Line widths, by the least share of the largest flow.
_WIDTHS = {0.0: 1.0, 0.05: 2.0, 0.3: 3.5}
_BUILT = HALO | {"color": GREEN}


def map_figure(
    case: Case,
    result: Result | None,
    units: Display,
    *,
    caveat: str = "",
    bottleneck_nodes: Sequence[str] = (),
    bottleneck_pipes: Sequence[str] = (),
) -> go.Figure:
    """Return the map of a case, with its state if there is one."""
    network = case.network
    places = node_places(network)
    size = float(np.clip(170 / len(places) ** 0.5, 5, 14))
    pipes = [position(network, "pipe", id) for id in bottleneck_pipes]
    nodes = [position(network, "node", id) for id in bottleneck_nodes]
    below, above = _edges(case, result, units, size)
    traces = [
        _lines(network, pipes, name="bottleneck pipe", line=HALO),
        _points(places[nodes], name="bottleneck node", marker=SPOT),
        _lines(network, _built(result), name="to build", line=_BUILT, opacity=0.35),
        *below,
        *_nodes(case, result, units, size),
        *above,
        *([] if result is None else [_broken(result, size)]),
    ]
    figure = go.Figure([trace for trace in traces if len(trace.x)])
    if result is not None:
        add_colour_menu(figure, result, units)
    if len(places) <= _MOST_LABELS:
        # Plotly sets text off by its marker's size, so an unseen one keeps it clear of the rings.
        labels: dict[str, Any] = {
            "text": [short_label(n.id) for n in network.nodes],
            "showlegend": False,
        }
        labels |= {"textposition": _label_sides(places), "marker": {"size": 20, "opacity": 0}}
        figure.add_trace(_points(places, mode="markers+text", **labels))
    elif nodes:
        _point_at(figure, places[nodes[0]], f"bottleneck: {short_label(bottleneck_nodes[0])}", RED)
    elif result is not None:
        lowest = int(np.nanargmin(shown_pressures(result, units)))
        text = f"lowest pressure: {short_label(network.nodes[lowest].id)}"
        _point_at(figure, places[lowest], text, INK)
    stretch, drawn = north_stretch(case), np.append(places, edge_lines(network).places)
    figure.update_xaxes(visible=False)
    figure.update_yaxes(visible=False, scaleanchor="x", scaleratio=stretch)
    is_strip = stretch * np.ptp(drawn.imag) <= 0.15 * np.ptp(drawn.real)
    height = 340 if is_strip else 520 if len(places) <= _MOST_LABELS else 720
    return finish(figure.update_layout(dragmode="pan", showlegend=True), height, caveat=caveat)


def _built(result: Result | None) -> list[int]:
    """Return which edges a plan builds."""
    if result is None or result.optimum is None:
        return []
    built, edges = result.optimum.built, result.case.network.edges()
    return [k for k, edge in enumerate(edges) if edge.id in built.get(edge.kind, ())]


def _point_at(figure: go.Figure, place: complex, text: str, colour: str) -> None:
    figure.add_annotation(
        x=place.real,
        y=place.imag,
        text=text,
        ax=0,
        ay=-48,
        standoff=5,
        font_color=colour,
        arrowcolor=colour,
        arrowwidth=1.5,
        bgcolor="rgba(255, 255, 255, 0.85)",
    )


def _points(places: np.ndarray, **style: Any) -> go.Scatter:
    hover = "text" if "hovertext" in style else "skip"
    return go.Scatter(x=places.real, y=places.imag, hoverinfo=hover, **{"mode": "markers"} | style)


def _lines(network: Network, shown: Any, **style: Any) -> go.Scatter:
    lines = edge_lines(network).take(shown)
    parted = np.insert(lines.places, lines.first[1:], complex(np.nan, np.nan))
    return _points(parted, mode="lines", **style)


def _nodes(case: Case, result: Result | None, units: Display, size: float) -> Iterator[go.Scatter]:
    nodes, scenario, places = case.network.nodes, case.scenario, node_places(case.network)
    hover = np.array(hover_texts(element_columns(case, result, "node", units)), dtype=object)

    def dots(shown: np.ndarray, marker: dict[str, Any], **style: Any) -> go.Scatter:
        marker |= {"size": size, "line": {"width": size / 14 if size > 8 else 0, "color": INK}}
        return _points(places[shown], hovertext=hover[shown], marker=marker, **style)

    if result is None:
        yield dots(np.full(len(nodes), True), {"color": GREY}, name="node", showlegend=False)
    else:
        fed = np.isfinite(result.nodes.pressure.to_numpy())
        yield dots(fed, pressure_colours(result, units), name="node", showlegend=False)
        yield dots(~fed, {"color": "white"}, name="cut off")
    is_slack = np.array([node.id in scenario.slack_pressures for node in nodes])
    injects = np.array([scenario.withdrawals.get(node.id, 0.0) < 0 for node in nodes])
    marker = ring(INK, size + 5, "triangle-down") | {"line": {"width": 1}}
    yield _points(places[injects], name="injection", marker=marker)
    yield _points(places[is_slack], name="slack node", marker=ring(INK, size + 9, "square"))


def _broken(result: Result, size: float) -> go.Scatter:
    network = result.case.network
    places = np.append(node_places(network), edge_marks(network)[0])
    broken = {(limit.kind, limit.id) for limit in broken_limits(result)}
    marker = ring(RED, size + 4) | {"line": {"width": min(2, size / 6)}}
    shown = [(kind, each.id) in broken for kind in ELEMENT_TYPES for each in network.elements(kind)]
    return _points(places[shown], name="limit broken", marker=marker)


def _label_sides(places: np.ndarray) -> np.ndarray:
    """Put each label on the side away from the nearest node, as a station's two ends are close."""
    gaps = places[:, None] - places
    nearest = np.where(np.eye(len(places)), np.inf, np.abs(gaps)).argmin(axis=1)
    away = gaps[np.arange(len(places)), nearest]
    is_above = np.where(away.imag == 0, away.real >= 0, away.imag > 0)
    return np.where(is_above, "top center", "bottom center")


def _edges(
    case: Case, result: Result | None, units: Display, size: float
) -> tuple[list[go.Scatter], list[go.Scatter]]:
    """Return the traces that go below the nodes, and the arrows and devices, which go above."""
    network, edges = case.network, list(case.network.edges())
    if not edges:
        return [], []
    present = [kind for kind in EDGE_TYPES if network.elements(kind)]
    kinds = np.array([edge.kind for edge in edges])
    texts = (hover_texts(element_columns(case, result, kind, units)) for kind in present)
    hover = np.array([text for group in texts for text in group], dtype=object)
    closed = np.array([(edge.kind, edge.id) in case.scenario.closed for edge in edges])
    flow, states = np.zeros(len(edges)), np.full(len(edges), "")
    if result is not None:
        flow = np.concatenate([result.table(kind).flow for kind in present])
        flow[np.abs(flow) <= still_flow(result)] = 0
        tables = map(result.table, present)
        states = np.concatenate([each.get("state", [""] * len(each)) for each in tables])
    shut, limited = states == "shut", states == "limited"
    wide_open = (states == "open") & (kinds == "control_valve")

    shares = np.abs(flow) / (np.abs(flow).max() or 1)
    width = np.array([*_WIDTHS.values()])[np.digitize(shares, [*_WIDTHS]) - 1]
    lines = [
        _lines(
            network,
            (width == w) & ~closed & ~shut,
            line={"color": GREY, "width": w},
            showlegend=False,
        )
        for w in _WIDTHS.values()
    ]
    lines.append(_lines(network, closed, name="closed", line={"color": GREY, "dash": "dot"}))
    lines.append(_lines(network, shut, line={"color": GREY, "dash": "dot"}, showlegend=False))

    middle, run = edge_marks(network)
    run = run.real + 1j * north_stretch(case) * run.imag
    plain = ~np.isin(kinds, [*DEVICE_MARKERS]) & ~closed
    heading = 90 - np.angle(run * np.sign(flow), deg=True)

    def markers(shown: np.ndarray, name: str, marker: dict[str, Any], **style: Any) -> go.Scatter:
        return _points(middle[shown], name=name, hovertext=hover[shown], marker=marker, **style)

    moving = plain & (flow != 0) & (run != 0)
    arrow = {"symbol": "arrow", "angle": heading[moving], "size": max(size - 1, 10), "color": INK}
    arrow["line"] = {"width": 0.7, "color": "white"}
    arrow["maxdisplayed"] = _ARROWS_IN_VIEW if moving.sum() > 2 * _ARROWS_IN_VIEW else 0
    # The later trace wins a hover, so the details hang on unseen points below the nodes.
    unseen = {"size": 6, "opacity": 0, "maxdisplayed": 1}
    lines.append(markers(plain, "details", unseen, showlegend=False))
    spot = {"size": max(size - 3, 8) + 16, "opacity": 0.4}
    lines += [
        _points(middle[limited], name="limited", marker=spot | {"color": AMBER}),
        _points(middle[wide_open], name="wide open", marker=spot | {"color": BLUE}),
        _points(middle[shut], name="shut", marker=spot | {"color": INK}),
    ]

    def devices(kind: str, symbol: str, colour: str) -> go.Scatter:
        shown = (kinds == kind) & ~closed
        marker = {"symbol": symbol, "size": max(size - 3, 8), "color": colour}
        if kind == "check_valve":  # It points the way in which it passes.
            marker["angle"] = -np.angle(run, deg=True)[shown]
        return markers(shown, spoken(kind), marker)

    return lines, [
        _points(middle[moving], name="flow direction", marker=arrow),
        markers(closed, "closed", {"symbol": "x", "size": 9, "color": INK}, showlegend=False),
        *(devices(kind, *style) for kind, style in DEVICE_MARKERS.items()),
    ]
