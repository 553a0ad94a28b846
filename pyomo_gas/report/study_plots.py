"""Plots of a terrain study and of a solve's stages."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from pyomo_gas.network.display import Display
from pyomo_gas.quantities import PERCENT
from pyomo_gas.report.style import BLUE, RED, finish, say
from pyomo_gas.report.text import literal, short_label
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.studies.terrain import TerrainStudy

# A residual of exactly 0 has no place on a log axis.
_SMALLEST_RESIDUAL = 1e-17


def terrain_figure(study: TerrainStudy, units: Display) -> go.Figure:
    """Return the distribution of gravity's effect, and the nodes that it moves most."""
    effect = PERCENT.of(study.nodes.gravity_effect.dropna())
    if not len(effect):
        return say(go.Figure(), "Nothing to compare: with or without gravity there is no state.")
    if np.abs(effect).max() < 1e-8:
        return say(go.Figure(), "Gravity moves no node's pressure.")
    subject = "gauge pressure" if study._is_gauge else "pressure"
    titles = ["Distribution", "Cumulative share", "Most affected nodes"]
    figure = make_subplots(1, 3, subplot_titles=titles, horizontal_spacing=0.1)

    counts, edges = np.histogram(effect, bins=int(np.clip(len(effect) ** 0.5 * 1.5, 8, 40)))
    figure.add_bar(
        x=(edges[:-1] + edges[1:]) / 2,
        y=counts,
        customdata=np.column_stack([edges[:-1], edges[1:]]),
        hovertemplate="%{customdata[0]:.3g} to %{customdata[1]:.3g} %: %{y} nodes<extra></extra>",
        marker_color=BLUE,
    )
    figure.update_xaxes(title_text=f"change of {subject} by gravity [%]", col=1)
    figure.update_yaxes(title_text="nodes", dtick=1 if counts.max() < 6 else None, col=1)

    figure.add_scatter(
        x=np.sort(np.abs(effect)),
        y=100 * np.arange(1, len(effect) + 1) / len(effect),
        mode="lines",
        line={"color": BLUE, "shape": "hv"},
        hovertemplate="%{y:.1f} % of the nodes move by %{x:.3g} % or less<extra></extra>",
        row=1,
        col=2,
    )
    figure.update_xaxes(title_text="size of the change [%]", col=2)
    figure.update_yaxes(title_text="nodes that move no more [%]", range=[0, 102], col=2)

    worst = study.most_affected()
    change, rows = worst.gravity - worst.neither, np.arange(len(worst))
    measure = units.measure("pressure_difference", "", change)
    figure.add_bar(
        x=measure.of(change),
        y=rows,
        orientation="h",
        marker_color=[RED if broken else BLUE for broken in worst.broken_by_gravity],
        hovertext=[
            f"<b>node {literal(str(id))}</b><br>{measure.text(row.gravity - row.neither)}, "
            f"{PERCENT.text(row.gravity_effect)}" + "<br>breaks a limit" * row.broken_by_gravity
            for id, row in worst.iterrows()
        ],
        hoverinfo="text",
        row=1,
        col=3,
    )
    figure.update_xaxes(title_text=measure.title("change of pressure"), col=3)
    labels = [short_label(id, 14) for id in worst.index]
    figure.update_yaxes(tickvals=rows, ticktext=labels, autorange="reversed", zeroline=False, col=3)
    figure.update_annotations(font_size=14)
    return finish(figure.update_layout(showlegend=False, bargap=0.08), 360)


def convergence_figure(stages: Sequence[Stage]) -> go.Figure:
    """Return the residual, the iterations and the time of each stage."""
    if not stages:
        return say(go.Figure(), "No stage was recorded.")
    figure = make_subplots(1, 3, shared_yaxes=True, horizontal_spacing=0.04)
    rows, colours = list(range(len(stages))), [BLUE if s.converged else RED for s in stages]
    residuals = np.array([stage.residual for stage in stages], dtype=float)
    figure.add_scatter(
        x=np.maximum(residuals, _SMALLEST_RESIDUAL),
        y=rows,
        mode="markers+text",
        text=[f"{residual:.1e}" for residual in residuals],
        textposition="middle right",
        marker={"color": colours, "size": 11},
        hoverinfo="text",
        cliponaxis=False,
    )
    top = np.log10(residuals[np.isfinite(residuals)].max(initial=1.0)) + 6
    figure.update_xaxes(title_text="residual left", type="log", range=[-18, top], dtick=6, col=1)
    for col, title, values in (
        (2, "iterations", [stage.iterations for stage in stages]),
        (3, "time [ms]", [1e3 * stage.seconds for stage in stages]),
    ):
        text = [f"{value:,.0f}" if value >= 10 else f"{value:.2g}" for value in values]
        style = {"orientation": "h", "marker_color": colours, "hoverinfo": "text", "width": 0.5}
        figure.add_bar(x=values, y=rows, text=text, row=1, col=col, **style)
        figure.update_xaxes(title_text=title, rangemode="tozero", col=col)
    labels = [_stage_label(stage) for stage in stages]
    figure.update_yaxes(tickvals=rows, ticktext=labels, range=[len(rows) - 0.5, -0.5])
    figure.update_yaxes(zeroline=False)
    return finish(figure.update_layout(showlegend=False), 110 + 45 * len(stages))


def _stage_label(stage: Stage) -> str:
    remarks = filter(None, [stage.solver, stage.fallback, "" if stage.converged else "stopped"])
    return literal(f"{stage.name} ({', '.join(remarks)})")
