"""The page's machines: where each runs in its map, or on its curve."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from pyomo_gas.network.display import Display
from pyomo_gas.network.elements.compression import duty_of
from pyomo_gas.network.elements.compressor import piping_losses, stages_of
from pyomo_gas.network.elements.machines import TurboMachine
from pyomo_gas.network.network import table as elements_of
from pyomo_gas.physics.constants import GRAVITY
from pyomo_gas.report.columns import element_columns, hover_texts, machine_columns
from pyomo_gas.report.machine_plots import Running, piston_figure, pump_figure, turbo_figure
from pyomo_gas.report.markup import element, plot, side_by_side, table
from pyomo_gas.report.text import short_label
from pyomo_gas.results.result import Result

# A browser draws each figure as the page opens.
_MOST_FIGURES = 60


class _Drawing(NamedTuple):
    title: str
    running: Running | None
    draw: Callable[..., go.Figure]


def machine_section(result: Result, units: Display, caveat: str = "") -> str:
    """Return the HTML of the maps that are used and of the pumps' curves, if there are any."""
    drawings = [*_compressors(result, units), *_pumps(result, units)]
    if not drawings:
        return ""
    drawings.sort(key=lambda each: each.running is None)
    parts = [element("p", caveat, "caution")] if caveat else []
    if len(result.machines):
        parts.append(table("Running machines", machine_columns(result, units)))
        hint = (
            "A machine recycles gas where it would surge, and throttles where its map has no head "
            "as low as is wanted. The margins are shares of the flow at surge and at choke."
        )
        parts.append(element("p", hint, "hint"))
    figures = (
        draw(
            running, units, title if running else f"{title}: not running", caveat.partition(":")[0]
        )
        for title, running, draw in drawings[:_MOST_FIGURES]
    )
    parts.append(side_by_side(map(plot, figures)))
    if len(drawings) > _MOST_FIGURES:
        parts.append(element("p", f"{len(drawings) - _MOST_FIGURES:,} more are not drawn.", "hint"))
    return "".join(parts)


def _compressors(result: Result, units: Display) -> Iterator[_Drawing]:
    rows, details = result.machines, hover_texts(machine_columns(result, units))
    for k, station in enumerate(result.case.network.compressors if result.case.maps else ()):
        for machine in station.machines:
            is_turbo, running = isinstance(machine, TurboMachine), None
            if (key := (station.id, machine.id)) in rows.index:
                row = rows.iloc[place := rows.index.get_loc(key)]
                wanted = row.volume_flow * row.flow / (row.flow + row.recycled)
                made = row["head"] if is_turbo else _stage_ratio(result, k)
                asked = made - row.throttled_head * is_turbo
                running = Running((row.volume_flow, made), details[place], (wanted, asked))
            title = f"{short_label(station.id)}, machine {short_label(machine.id, 16)}"
            draw: Callable[..., go.Figure] = turbo_figure if is_turbo else piston_figure
            yield _Drawing(title, running, partial(draw, machine))


def _stage_ratio(result: Result, row: int) -> float:
    solution, stations = result._solution, elements_of(result.case.network, "compressor")
    at = solution.at(solution.system.layout.first_links("compressor")[[row]])
    duty = duty_of(at, [loss[row] for loss in piping_losses(stations)])
    return duty.ratio.item() ** (1 / len(stages_of(stations.row(row))))


def _pumps(result: Result, units: Display) -> Iterator[_Drawing]:
    case, solution = result.case, result._solution
    system, links = solution.system, solution.system.layout.first_links("pump")
    details = hover_texts(element_columns(case, result, "pump", units))
    for pump, link, text in zip(case.network.pumps, links, details, strict=True):
        if not (pump.curve or pump.curve_coefficients):
            continue
        control, running = case.scenario.pumps.get(pump.id), None
        if link >= 0 and solution.is_working[link]:
            at = solution.at(np.array([link]))
            fall = system.has_gravity * system.layout.graph.fall[system.layout.links[link]]
            weight = GRAVITY * fall * (at.inlet_density + at.outlet_density) / 2
            point = at.flow / at.inlet_density, at.outlet - at.inlet - weight
            running = Running((point[0].item(), point[1].item()), text)
        speed = (control.value if control and control.mode == "curve" else None) or 1.0
        yield _Drawing(f"Pump {short_label(pump.id)}", running, partial(pump_figure, pump, speed))
