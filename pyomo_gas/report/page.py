"""The report: one HTML page that needs nothing else."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike

import numpy as np

from pyomo_gas.errors import InfeasibleError, InputError, PyomoGasError, require_type
from pyomo_gas.io.outputs import REPORT, Output, write_text
from pyomo_gas.network.case import Case
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import ELEMENT_TYPES
from pyomo_gas.network.paths import stated_places
from pyomo_gas.report.columns import element_columns
from pyomo_gas.report.machine_section import machine_section
from pyomo_gas.report.map_plot import map_figure
from pyomo_gas.report.markup import document, element, plot, table
from pyomo_gas.report.path_plot import path_figure
from pyomo_gas.report.placement import edge_marks, node_places
from pyomo_gas.report.plan_section import optimum_section
from pyomo_gas.report.route import lowest_delivery, still_flow
from pyomo_gas.report.set_point_section import set_point_section
from pyomo_gas.report.study_plots import convergence_figure
from pyomo_gas.report.terrain_section import terrain_section
from pyomo_gas.report.text import spoken
from pyomo_gas.report.verdict import verdict_section
from pyomo_gas.results.result import Result
from pyomo_gas.simulation.solve import solve
from pyomo_gas.studies.capacity import NEAR_LARGEST_LOAD
from pyomo_gas.system.assembly import with_physics
from pyomo_gas.units.choice import Units


@dataclass(frozen=True)
class _View:
    """The state that the page shows, if any. `caveat` says how it differs from what was asked."""

    case: Case
    state: Result | None
    caveat: str = ""
    bottleneck_nodes: tuple[str, ...] = ()
    bottleneck_pipes: tuple[str, ...] = ()


def write_report(
    outcome: Result | InfeasibleError,
    path: str | PathLike[str],
    *,
    case: Case | None = None,
    units: Units = "metric",
) -> None:
    """Write a result, or the diagnosis of a case without one, as an HTML page that works offline.

    An InfeasibleError needs its `case`, with the fluid and friction law that were used. `units` is
    "metric", "us", "si", "case" for those that it was typed in, or such as "pressure=barg".
    """
    case = _case_of(outcome, case)
    output = Output(path, REPORT, case.source)
    view = _View(case, outcome) if isinstance(outcome, Result) else _near_miss(outcome, case)
    shown = view.state._display(units) if view.state else Display(view.case, units)
    sections = {"Verdict": verdict_section(outcome, view.case, shown)}
    if isinstance(outcome, Result) and outcome.optimum:
        sections["Optimum"] = optimum_section(outcome.optimum, shown)
    if stations := set_point_section(view.case, view.state, shown):
        sections["Set points"] = _caution(view) + stations
    sections["Map"] = _map_section(view, shown)
    if view.state is not None:
        sections["Path"] = _path_section(view, view.state, shown)
        if machines := machine_section(view.state, shown, view.caveat):
            sections["Machines"] = machines
    sections["Terrain"] = terrain_section(view.case, shown)
    sections["Tables"] = _tables_section(view, shown)
    if outcome.stages:
        sections["Convergence"] = plot(convergence_figure(outcome.stages))
    with output.draft() as draft:
        write_text(
            draft, document(view.case.name or "Network report", sections, _footer(view.case, shown))
        )


def _footer(case: Case, units: Display) -> str:
    if not units.is_gauge:
        return "Pressures are absolute."
    if case.air_pressure is None:
        return "Pressures are gauge, against the standard atmosphere at each point's height."
    return f"Pressures are gauge, against air at {units.text(case.air_pressure, 'pressure')}."


def _case_of(outcome: object, case: Case | None) -> Case:
    require_type("case", case, Case | None, "a Case")
    if isinstance(outcome, Result):
        return outcome.case
    if not isinstance(outcome, InfeasibleError):
        raise InputError(
            f"A report takes a Result or an InfeasibleError, not a {type(outcome).__name__}. "
            "Pass what solve(case) returns or raises."
        )
    if case is None:
        raise InputError("An InfeasibleError does not hold its network. Pass it as case=.")
    return case


def _near_miss(outcome: InfeasibleError, case: Case) -> _View:
    options = ("controls", "maps", "thermal", "mixing")
    case = with_physics(case, **{name: outcome.settings.get(name) for name in options})
    if outcome.max_load_factor is None:
        load, state = 1.0, "the state at the case's own controls, which is no optimum"
    else:
        load = NEAR_LARGEST_LOAD * outcome.max_load_factor
        state = f"the state at {100 * load:.3g} % of the load, just under the most that it carries"
    near = _state_at(case, load, outcome) if load else None
    caveat = f"Not an answer: {state if near else 'only the input, as there is no state to show'}."
    return _View(case, near, caveat, outcome.bottleneck_nodes, outcome.bottleneck_pipes)


def _state_at(case: Case, load: float, error: InfeasibleError) -> Result | None:
    physics = {name: error.settings.get(name, True) for name in ("gravity", "inertia")}
    try:
        return solve(case.with_changes(load_factor=load), method="newton", **physics)
    except PyomoGasError:
        return None


def _caution(view: _View) -> str:
    return element("p", view.caveat, "caution") if view.caveat else ""


def _map_section(view: _View, units: Display) -> str:
    # The caveat is part of the figure, so that a saved picture keeps it.
    figure = map_figure(
        view.case,
        view.state,
        units,
        caveat=view.caveat,
        bottleneck_nodes=view.bottleneck_nodes,
        bottleneck_pipes=view.bottleneck_pipes,
    )
    hint = "Scroll to zoom, drag to move, double-click to reset. Hover for details."
    hint += " Wider lines carry more." if view.state else ""
    missing = ~np.isfinite(stated_places(view.case.network))
    if missing.all():
        hint += " The nodes have no coordinates, so this is a diagram of their connections."
    elif missing.any():
        hint += f" Placed automatically, for lack of coordinates: {missing.sum():,} of the nodes."
    return element("p", hint, "hint") + plot(figure)


def _path_section(view: _View, state: Result, units: Display) -> str:
    fed = [id for id in view.bottleneck_nodes if np.isfinite(state.nodes.pressure[id])]
    end = fed[0] if fed else lowest_delivery(state, units)
    figure = path_figure(
        state,
        end,
        units,
        caveat=view.caveat,
        bottleneck_nodes=view.bottleneck_nodes,
        bottleneck_pipes=view.bottleneck_pipes,
    )
    sort = "delivery" if state.nodes.withdrawal[end] > still_flow(state) else "node"
    goal = "the bottleneck" if fed else f"the {sort} with the lowest pressure"
    return element("p", f"Along the main flow to {goal}.", "hint") + plot(figure)


def _tables_section(view: _View, units: Display) -> str:
    network = view.case.network
    places = np.append(node_places(network), edge_marks(network)[0])
    hint = (
        "Click a heading to sort, or an id to find it on the map. A flow is positive from "
        "“from” to “to”, and a negative withdrawal is a supply."
    )
    parts = [_caution(view), element("p", hint, "hint")]
    for kind in ELEMENT_TYPES:
        if network.elements(kind):
            at, places = np.split(places, [len(network.elements(kind))])
            columns = element_columns(view.case, view.state, kind, units)
            parts.append(table(f"{spoken(kind).capitalize()}s", columns, at))
    return "".join(parts)
