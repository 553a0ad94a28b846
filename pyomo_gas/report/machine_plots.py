"""A machine's map, or a pump's curve, with the point at which it runs."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
from numpy.polynomial.polynomial import polyval2d

from pyomo_gas.network.display import Display
from pyomo_gas.network.elements.machines import PistonMachine, TurboMachine
from pyomo_gas.network.elements.maps import flow_range
from pyomo_gas.network.elements.pump import Pump, curve_rise
from pyomo_gas.quantities import Measure
from pyomo_gas.report.style import AMBER, BLUE, GREEN, GREY, INK, RED, finish, ring

_SPEED_LINES, _BETWEEN_LINES, _ALONG_A_LINE = 5, 6, 33
_AREA = "rgba(28, 99, 168, 0.07)"
# A point that is nearer than this share to the wanted one stands for both.
_SAME = 1e-3


class Running(NamedTuple):
    """Where a machine runs, as (x, y) in SI, with the `details` to show on hover. `wanted` is what
    the network asks of it, which differs where it recycles or throttles."""

    point: tuple[float, float]
    details: str
    wanted: tuple[float, float] | None = None


class _Chart:
    """A figure that takes its values in SI."""

    def __init__(self, x: Measure, y: Measure, y_name: str) -> None:
        self.x, self.y, self.figure = x, y, go.Figure()
        self.figure.update_xaxes(title_text=x.title("volume flow at the inlet"), rangemode="tozero")
        self.figure.update_yaxes(title_text=y.title(y_name))
        self.figure.update_layout(xaxis_exponentformat="none", yaxis_exponentformat="none")

    def add(self, name: str, x: Any, y: Any, **style: Any) -> None:
        style = {"mode": "lines", "hoverinfo": "text" if "hovertext" in style else "skip"} | style
        x, y = self.x.of(x).tolist(), self.y.of(y).tolist()
        self.figure.add_scatter(name=name, legendgroup=name, x=x, y=y, **style)

    def label(self, text: str, x: float, y: float, colour: str, **style: Any) -> None:
        place = {"x": x / self.x.size, "y": y / self.y.size, "showarrow": False}
        self.figure.add_annotation(text=text, font={"color": colour, "size": 11}, **place, **style)

    def finish(self, title: str, running: Running | None, caveat: str) -> go.Figure:
        if running:
            point, details, wanted = running
            if wanted and not np.allclose(wanted, point, rtol=_SAME, atol=0):
                x, y = zip(wanted, point, strict=True)
                self.add("", x, y, line={"color": INK, "width": 1, "dash": "dot"}, showlegend=False)
                text = f"wanted: {self.x.text(wanted[0])}, {self.y.text(wanted[1])}"
                self.add(
                    "wanted", x[:1], y[:1], mode="markers", marker=ring(INK, 10), hovertext=text
                )
            dot = {"color": INK, "size": 12, "line": {"color": "white", "width": 1.5}}
            style = {"mode": "markers", "marker": dot, "hovertext": details, "cliponaxis": False}
            self.add("operating point", point[:1], point[1:], **style)
        finish(self.figure, 440, title=title)
        if caveat:  # A narrow figure's title has no room for it.
            corner = {"x": 1, "y": 1, "xref": "paper", "yref": "paper", "showarrow": False}
            self.figure.add_annotation(text=f"<b>{caveat}</b>", font_color=RED, **corner)
        # Below the plot, a legend of several rows cannot run into the title.
        below = {"y": 0, "yref": "container", "yanchor": "bottom", "font_size": 12}
        return self.figure.update_layout(legend=below, margin_t=40, showlegend=True)


def turbo_figure(
    machine: TurboMachine, running: Running | None, units: Display, title: str, caveat: str = ""
) -> go.Figure:
    """Return head over flow: the speed lines from surge to choke, and the efficiency's contours."""
    chart = _Chart(units.measure("volume_flow"), units.measure("head"), "isentropic head")
    chart.figure.update_yaxes(rangemode="tozero")
    count = (_SPEED_LINES - 1) * _BETWEEN_LINES + 1
    speeds = np.linspace(machine.min_speed, machine.max_speed, count)
    spans = [flow_range(replace(machine, min_speed=n, max_speed=n)) for n in speeds.tolist()]
    flow = np.array([np.linspace(*span or (np.nan, np.nan), _ALONG_A_LINE) for span in spans])
    speed = np.broadcast_to(speeds[:, None], flow.shape)
    head, efficiency = (
        polyval2d(flow, speed, np.reshape(c, (3, 3))) for c in (machine.head, machine.efficiency)
    )
    rim = (np.concatenate([v[0], v[:, -1], v[-1, ::-1], v[::-1, 0]]) for v in (flow, head))
    chart.add("map", *rim, fill="toself", fillcolor=_AREA, line_width=0, showlegend=False)
    for k, (level, line) in enumerate(_contours(flow, head, efficiency)):
        text, thin = f"{100 * level:.4g} %", {"color": GREEN, "width": 1, "dash": "dash"}
        chart.add("efficiency", *line.T, line=thin, showlegend=not k, hovertext=text)
        x, y = line[len(line) // 2]
        chart.label(text, x, y, GREEN, bgcolor="rgba(255, 255, 255, 0.75)")
    for k in (k for k in range(0, count, _BETWEEN_LINES) if spans[k]):
        text, thick = units.text(round(speeds[k]), "speed"), {"color": BLUE, "width": 1.5}
        chart.add("speed", flow[k], head[k], line=thick, showlegend=k == count - 1, hovertext=text)
        chart.label(text, flow[k, -1], head[k, -1], BLUE, xanchor="left", yanchor="top")
    chart.add("surge", flow[:, 0], head[:, 0], line={"color": RED, "width": 2})
    chart.add("choke", flow[:, -1], head[:, -1], line={"color": AMBER, "width": 2})
    return chart.finish(title, running, caveat)


def _contours(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Return lines of round values of z, as (x, y) rows. Plotly's own need a rectangular grid."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    known = np.isfinite(z).all(axis=1)
    if known.sum() < 2 or np.ptp(z[known]) < 1e-4:
        return []
    levels = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(z[known].min(), z[known].max())
    found = Figure().add_subplot().contour(x[known], y[known], z[known], levels=levels)
    pairs = zip(found.levels, found.allsegs, strict=True)
    return [(level, line) for level, lines in pairs for line in lines if len(line) > 3]


def piston_figure(
    machine: PistonMachine, running: Running | None, units: Display, title: str, caveat: str = ""
) -> go.Figure:
    """Return ratio over flow: between its speeds, a piston machine makes any up to its largest."""
    chart = _Chart(units.measure("volume_flow"), Measure(), "pressure ratio")
    flows = flow_range(machine)
    assert flows is not None
    top = machine.max_ratio or 1 + 1.5 * max(running.point[1] - 1 if running else 1.0, 0.1)
    corners = np.repeat(flows, 2), [1, top, top, 1]
    chart.add("map", *corners, fill="toself", fillcolor=_AREA, line_width=0, showlegend=False)
    for k, (flow, speed) in enumerate(
        zip(flows, (machine.min_speed, machine.max_speed), strict=True)
    ):
        chart.add("speed", [flow] * 2, [1, top], line={"color": BLUE}, showlegend=not k)
        chart.label(units.text(speed, "speed"), flow, top, BLUE, yanchor="bottom")
    if machine.max_ratio:
        chart.add("max ratio", flows, [top] * 2, line={"color": RED, "width": 2})
    return chart.finish(title, running, caveat)


def pump_figure(
    pump: Pump, speed: float, running: Running | None, units: Display, title: str, caveat: str = ""
) -> go.Figure:
    """Return rise over flow, at full speed and at the `speed` that is set, as a share of that."""
    flows = np.linspace(0, _curve_end(pump, running.point[0] / speed if running else 0.0), 101)
    flows = np.union1d(flows, [flow for flow, _ in pump.curve])
    rises = curve_rise(pump, flows)
    chart = _Chart(
        units.measure("pump_flow"), units.measure("pressure_rise", "", rises), "pressure rise"
    )
    chart.figure.update_yaxes(rangemode="tozero")
    chart.add("full speed", flows, rises, line={"color": BLUE if speed == 1 else GREY})
    if speed != 1:
        own = speed * flows, curve_rise(pump, speed * flows, speed)
        chart.add(f"{100 * speed:.4g} % speed", *own, line={"color": BLUE})
    if pump.curve:
        given = np.transpose(pump.curve)
        chart.add("given points", *given, mode="markers", marker={"color": GREY, "size": 7})
    return chart.finish(title, running, caveat)


def _curve_end(pump: Pump, reached: float) -> float:
    """Return the flow up to which a curve is drawn: its last point, or else where it gives out."""
    if len(pump.curve) > 1:
        return max(pump.curve[-1][0], 1.1 * reached)
    flows = np.geomspace(1e-7, 1e3, 4000)
    rises = curve_rise(pump, flows)
    # A fitted polynomial may turn up again before it reaches zero.
    is_over = (rises <= 0) | ((np.diff(rises, append=-np.inf) > 0) & (rises < 0.99 * rises[0]))
    end = flows[max(is_over.argmax() - 1, 0)] if is_over.any() else 2 * reached or 1.0
    return max(float(end), 1.1 * reached)
