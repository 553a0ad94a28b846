"""The look that all plots share."""

from __future__ import annotations

from typing import Any

import plotly.graph_objects as go

INK, GREY, BLUE, RED, EARTH = "#1f2933", "#9aa5b1", "#1c63a8", "#d1242f", "#8a7351"
AMBER, GREEN = "#e0a100", "#2b8a3e"
STREAM_COLOURS = ("#e8590c", GREEN, "#ae3ec9", AMBER, "#0c8599", INK)
HALO = {"color": "rgba(209, 36, 47, 0.45)", "width": 11}
SPOT = {"color": HALO["color"], "size": 34}

# The marker and colour of each kind of edge that deserves more than a line.
DEVICE_MARKERS = {
    "compressor": ("diamond", "#e8590c"),
    "pump": ("hexagon", "#e8590c"),
    "control_valve": ("hourglass", "#ae3ec9"),
    "valve": ("bowtie", "#52606d"),
    "check_valve": ("triangle-right", "#52606d"),
    "resistor": ("square", "#a87900"),
    "loss_resistor": ("square-x", "#a87900"),
}


def ring(colour: str, size: float, symbol: str = "circle") -> dict[str, Any]:
    """Return a marker that goes around another."""
    return {"symbol": f"{symbol}-open", "size": size, "color": colour, "line": {"width": 2}}


def finish(figure: go.Figure, height: int, *, title: str = "", caveat: str = "") -> go.Figure:
    """Give a figure the common look. A `caveat` follows the title in red."""
    if caveat:
        title = f'{title}{". " if title else ""}<span style="color:{RED}"><b>{caveat}</b></span>'
    axis = {"gridcolor": "#e9edf1", "zerolinecolor": "#cbd2d9", "automargin": True}
    axis |= {"exponentformat": "e", "ticklabelstandoff": 4, "title": {"standoff": 8}}
    figure.layout.template = {"layout": {"xaxis": axis, "yaxis": axis}}
    return figure.update_layout(
        height=height,
        title={"text": title, "x": 0.01, "y": 1, "yanchor": "top", "pad_t": 10, "font_size": 15},
        font={"family": "system-ui, sans-serif", "size": 13, "color": INK},
        margin={"l": 20, "r": 20, "t": 70 if title else 40, "b": 20},
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemsizing": "constant"},
        legend_traceorder="normal",
        hovermode="closest",
        hoverlabel={"bgcolor": "white", "font_color": INK, "align": "left"},
    )


def say(figure: go.Figure, text: str) -> go.Figure:
    """Put a sentence where there is nothing to plot."""
    figure.add_annotation(text=text, x=0.5, y=0.5, xref="paper", yref="paper", showarrow=False)
    return finish(figure.update_xaxes(visible=False).update_yaxes(visible=False), 160)
