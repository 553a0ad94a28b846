"""What an engineer should know about a steady state, though it satisfies the equations."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_gas.errors import Finding, about
from pyomo_gas.network.case import Case
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import CONTROLLED_KINDS, KINDS
from pyomo_gas.network.elements.control import HELD_LIMITS
from pyomo_gas.network.elements.laws import Holds
from pyomo_gas.network.network import ends, table
from pyomo_gas.network.pressures import air_by_node
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.quantities import Measure, in_words
from pyomo_gas.results.assumptions import weighty_assumptions
from pyomo_gas.results.columns import LIMIT_TOLERANCE, own_columns
from pyomo_gas.results.limits import IDLE, Limits
from pyomo_gas.results.solution import Solution
from pyomo_gas.results.stations import station_warnings
from pyomo_gas.units.choice import gauge_label

_NEGLIGIBLE_FLOW = 1e-7
_YIELDS_TO = (*HELD_LIMITS, "max_power", "max_map_load", "max_curve_load")


def state_warnings(solution: Solution) -> list[Finding]:
    """Return the warnings about a solution. Each names its elements, the worst first."""
    fluid = _fluid
    if solution.system.streams:
        from pyomo_gas.results.stream_warnings import stream_warnings as fluid
    checks = (
        fluid,
        _below_the_air,
        _machines,
        _consumers,
        station_warnings,
        _limits,
        weighty_assumptions,
    )
    return [finding for check in checks for finding in check(solution)]


def _worst_first(excess: np.ndarray) -> list[int]:
    indices = np.flatnonzero(excess > 0)
    return indices[np.argsort(-excess[indices], kind="stable")].tolist()


def _machines(solution: Solution) -> Iterator[Finding]:
    case, layout = solution.case, solution.system.layout
    for kind in CONTROLLED_KINDS:
        edges, links, effect = (
            table(case.network, kind),
            layout.first_links(kind),
            KINDS[kind].effect,
        )
        if not (links >= 0).any() or effect is None or case.controls == "real":
            continue
        flow, is_working = solution.flows(kind), (links >= 0) & solution.is_working[links]
        is_working &= layout.holds[links] != Holds.LOSS  # A pump on its curve is always real.
        rise = np.where(is_working, own_columns(solution, kind)["ratio"] - 1, 0.0)
        rows = np.flatnonzero(links >= 0)
        flow[rows] = solution.working_at(kind, rows, links[rows]).flow
        # A machine that changes no pressure is just an open path, in either direction.
        backward = (-flow - _NEGLIGIBLE_FLOW * solution.system.scales.flow) * (np.abs(rise) > IDLE)
        if found := _worst_first(backward):
            text = phrase(
                "the flow runs backwards ({}), which a real one would not allow. Solve with "
                "--controls real, or close it, bypass it or change its setting.",
                amount(flow[found[0]], "flow", kind, edges["id"][found[0]], digits=4),
            )
            yield about(kind, edges.ids(found), "reverse-flow", text)
        if found := _worst_first(-effect.direction * rise - IDLE):
            verb = "lower" if effect.direction > 0 else "raise"
            mode = case.scenario.controls(kind)[edges["id"][found[0]]].mode.replace("_", " ")
            text = (
                f"would have to {verb} the pressure (ratio {1 + rise[found[0]]:.4g}) to hold its "
                f"{mode}. Solve with --controls real, or change the setting, or bypass it."
            )
            yield about(kind, edges.ids(found), f"{verb}s-pressure", text)
    rows = np.flatnonzero(layout.first_links("compressor") >= 0)
    if len(rows) and not (solution.system.streams and solution.blend.is_real):
        at = solution.at(layout.first_links("compressor")[rows])
        ratio = at.outlet / at.inlet
        is_doubtful, text = solution.system.fluid.work_caution(at.inlet, ratio, at.inlet_density)
        if ids := table(case.network, "compressor").ids(rows[is_doubtful]):
            yield about("compressor", ids, "power-range", text)


def _consumers(solution: Solution) -> Iterator[Finding]:
    if not (consumers := table(solution.case.network, "heat_consumer")):
        return
    inlet, outlet = solution.by_node(solution.pressure)[
        ends(solution.case.network, "heat_consumer")
    ]
    if found := _worst_first((outlet - inlet * (1 + IDLE)) * (solution.flows("heat_consumer") > 0)):
        text = phrase(
            "its return is above its supply in pressure (the first by {}), so it would not get its "
            "flow. Raise the pump's head.",
            amount((outlet - inlet)[found[0]], "pressure_difference"),
        )
        yield about("heat_consumer", consumers.ids(found), "raises-pressure", text)


def _limits(solution: Solution) -> Iterator[Finding]:
    broken: dict[tuple[str, str, str], list[tuple[float, int, float, float]]] = {}
    for each, values, excess in Limits(solution.case, solution.system.layout).read(solution):
        name = each.bound.field.partition("_")[2] or each.bound.quantity
        for k in np.flatnonzero(excess > LIMIT_TOLERANCE):
            found = -abs(values[k] - each.limits[k]), each.rows[k], values[k], each.limits[k]
            broken.setdefault((each.kind, name, each.bound.side), []).append(found)
    for (kind, name, side), cases in broken.items():
        rows = [row for _, row, _, _ in sorted(cases)]
        ids = table(solution.case.network, kind).ids(list(dict.fromkeys(rows)))
        value, limit = (amount(number, name, kind, ids[0]) for number in min(cases)[2:])
        way = "above" if side == "max" else "below"
        text = f"{in_words(name)} {way} its limit "
        text += phrase("({}at {}, against {}).", "the first " * (len(ids) > 1), value, limit)
        if (
            solution.case.controls == "ideal"
            and KINDS[kind].modes
            and f"{side}_{name}" in _YIELDS_TO
        ):
            text += " With --controls real it runs at the limit."
        stem = name.partition(":")[0].replace("_", "-")
        code = f"{name}-{way}-limit" if name == "pressure" else f"{stem}-limit"
        yield about(kind, ids, code, text)


def _below_the_air(solution: Solution) -> Iterator[Finding]:
    case, layout = solution.case, solution.system.layout
    pressure, air = (
        solution.by_node(solution.pressure),
        air_by_node(case.network, case.air_pressure),
    )
    nodes = table(case.network, "node")
    # A lower limit under the air's pressure says that a vacuum is meant.
    is_meant = (nodes["min_pressure"] > 0) & (nodes["min_pressure"] < air * (1 - LIMIT_TOLERANCE))
    if not (found := _worst_first((air * (1 - LIMIT_TOLERANCE) - pressure) * ~is_meant)):
        return
    below = amount((air - pressure)[found[0]], "pressure_difference")
    text = phrase(
        "the pressure is below the air's (the first by {}), so air would leak in. ", below
    )
    text += "Lower the load, or raise the pressure upstream."
    given_at = {*layout.slack_ids, *_held_outlets(case)}
    if held := [k for k in found if nodes["id"][k] in given_at]:
        found, given = list(dict.fromkeys([*held, *found])), pressure[held[0]]
        shown = Display(case)
        text = phrase(
            "held below the air's pressure (the first at {}, absolute), which is a vacuum.",
            amount(given, "pressure", digits=4),
        )
        if not shown.is_gauge:
            unit = (
                shown.measure("pressure") if shown.is_chosen("pressure") else Measure("mbar", 100)
            )
            meant = f"{given / unit.size:.4g} {gauge_label(unit.label)}"
            text += f" If a gauge pressure is meant, write {meant}."
    yield about("node", nodes.ids(found), "below-the-air", text)


def _held_outlets(case: Case) -> set[str]:
    return {
        case.network.element(kind, id).to_node
        for kind in CONTROLLED_KINDS
        for id, control in case.scenario.controls(kind).items()
        if control.mode == "outlet_pressure"
    }


def _fluid(solution: Solution) -> Iterator[Finding]:
    """Pressure is monotonic along a duct, so the nodes and bends hold its extremes."""
    fluid, network = solution.system.fluid, solution.case.network
    yield from (
        Finding(text, "fluid-range")
        for above, text in fluid.cautions
        if solution.pressure.max() > above
    )
    pressure, nodes = solution.by_vertex(solution.pressure), table(network, "node")
    bend_pipes = solution.system.layout.graph.bend_pipes
    for code, (low, high), meaning in (
        ("phase-boundary", fluid.single_phase, "the fluid stays in one phase"),
        ("fluid-range", fluid.valid_range, f"the {fluid.label} density is valid"),
    ):
        found = _worst_first(np.maximum(low - pressure, pressure - high))
        for kind in ("node", "pipe"):
            if own := [v for v in found if (v < len(nodes)) == (kind == "node")]:
                rows = own if kind == "node" else bend_pipes[np.array(own) - len(nodes)]
                text = phrase(
                    "the pressure ({}) is outside the range in which {} ({}{}). Do not rely on "
                    "the result there.",
                    amount(pressure[own[0]], "pressure"),
                    meaning,
                    amount(low, "pressure", digits=4),
                    " and up" if high == np.inf else " to " + amount(high, "pressure", digits=4),
                )
                yield about(kind, list(dict.fromkeys(table(network, kind).ids(rows))), code, text)
