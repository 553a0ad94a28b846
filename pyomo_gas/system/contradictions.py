"""Finds what makes a valid case unsolvable at any load, before a solver meets it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_gas.errors import Finding, name_elements
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import CONTROLLED_KINDS
from pyomo_gas.network.network import positions
from pyomo_gas.physics.constants import BAR, GRAVITY
from pyomo_gas.physics.density import DensityCurve
from pyomo_gas.system.graph import Loop, connected_parts, reachable
from pyomo_gas.system.layout import (
    FIXED_LOSS,
    FLOW,
    OUTLET_PRESSURE,
    RATIO,
    RISE,
    Layout,
    pressure_loops,
)

# Well inside the certificate's tolerance, which the redundant laws must meet too.
LOOP_TOLERANCE = 1e-11
_LOOPS_NAMED = 5
_COLUMN_STEPS = 64
_THINNEST_SCALE_HEIGHT = 1000.0  # m of fall over which the densest gas gains a factor of e


def _prefix(source: str) -> str:
    return f"{source}: " if source else ""


def cut_off_demand(case: Case, layout: Layout) -> Iterator[Finding]:
    """Yield the parts that draw or inject gas although no slack node is connected to them."""
    if not layout.unfed_nodes:
        return
    scenario = case.scenario
    driven = {
        case.network.element(kind, id).from_node
        for kind in CONTROLLED_KINDS
        for id, control in scenario.controls(kind).items()
        if control.mode == "flow" and control.value and (kind, id) not in scenario.closed
    }
    if ids := [
        id
        for id in layout.unfed_nodes
        if (scenario.withdrawals.get(id) or id in driven) and ("node", id) not in scenario.closed
    ]:
        total = sum(abs(scenario.withdrawals.get(id, 0.0)) for id in ids)
        yield Finding(
            f"{_prefix(case.source)}{name_elements('node', ids)}: cut off from every slack node, "
            f"with {total:.4g} kg/s to draw or inject. Open a path, or give that part a slack.",
            "cut-off",
            "node",
            ids,
        )


def unreferenced(layout: Layout) -> tuple[list[int], list[int]]:
    """Return the nodes that have no pressure reference, and the controls that touch them.

    A node has one if a surplus of gas there can make its way to a slack node. It cannot pass a
    held flow, and where an outlet pressure is held it can only go back through that control.
    """
    laws, ducts = layout.device_laws, layout.ducts
    controls = (ducts + np.flatnonzero((laws == FLOW) | (laws == OUTLET_PRESSURE))).tolist()
    if not controls:
        return [], []
    ends, is_control = layout.ends.T.tolist(), set(controls)
    is_tie = layout.is_rigid.copy()
    is_tie[controls] = False
    group = connected_parts(len(layout.vertices), layout.ends[:, is_tie]).tolist()
    drains_from: dict[int, list[int]] = {}
    held = set()
    for edge in controls:
        if layout.is_rigid[edge] and not layout.is_redundant[edge]:
            inlet, outlet = (group[end] for end in ends[edge])
            held.add(outlet)
            drains_from.setdefault(inlet, []).append(outlet)
    for edge, (a, b) in enumerate(ends):
        if edge not in is_control:
            for origin, sink in ((group[a], group[b]), (group[b], group[a])):
                if origin not in held:
                    drains_from.setdefault(sink, []).append(origin)
    drained = reachable(group[layout.free :], drains_from)
    loose = [node for node in np.argsort(layout.vertices).tolist() if group[node] not in drained]
    return loose, [edge for edge in controls if any(group[e] not in drained for e in ends[edge])]


def missing_references(layout: Layout, source: str) -> Iterator[Finding]:
    """Yield the controls that leave a part of the network without a pressure reference."""
    loose, controls = unreferenced(layout)
    if not loose:
        return
    words, ids = layout.name_edges(controls)
    nodes = [id for node in loose if (id := layout.node_id(node)) is not None]
    yield Finding(
        f"{_prefix(source)}{words}: holding a flow or an outlet pressure here leaves "
        f"{name_elements('node', nodes)} with no pressure reference. Check its direction and "
        "its supply, close any bypass around it, hold a ratio instead, or give that part a slack.",
        "no-reference",
        "",
        ids + nodes,
    )


def device_settings(case: Case, layout: Layout) -> np.ndarray:
    """Return each device's ratio, pressure (Pa), flow (kg/s) or drag coefficient."""
    settings = np.ones(len(layout.device_laws))
    network = case.network
    for kind in CONTROLLED_KINDS:
        edges, index = layout.edges_of_kind(kind).tolist(), positions(network, kind)
        for id, control in case.scenario.controls(kind).items():
            if control.value is not None and edges[index[id]] >= 0:
                settings[edges[index[id]] - layout.ducts] = control.value
    for kind, field in (("resistor", "drag"), ("loss_resistor", "pressure_loss")):
        for element, edge in zip(network.elements(kind), layout.edges_of_kind(kind), strict=True):
            if edge >= 0 and getattr(element, field) > 0:
                settings[edge - layout.ducts] = getattr(element, field)
    return settings


def contradictory_loops(
    case: Case, layout: Layout, settings: np.ndarray, curve: DensityCurve | None
) -> Iterator[Finding]:
    """Yield the lossless loops that do not come back to the pressure that they start from.

    `curve` gives the weight of the fluid in pipes without friction; None switches gravity off.
    """
    pressures = [case.scenario.slack_pressures[id] for id in layout.slack_ids]
    faults = []
    for loop in layout.loops.values():
        reached, expected = walk_loop(layout, loop, settings, pressures, curve)
        if not abs(reached / expected - 1) <= LOOP_TOLERANCE:
            faults.append((loop, reached, expected))
    # Loops with a machine's setting come first: they are the likelier mistake.
    faults.sort(key=lambda fault: (abs(fault[1] / fault[2] - 1) < 0.01, len(fault[0])))
    for loop, reached, expected in faults[:_LOOPS_NAMED]:
        yield _describe_loop(case, layout, loop, reached, expected)
    if rest := faults[_LOOPS_NAMED:]:
        _, ids = layout.name_edges(e for loop, _, _ in rest for e, _ in loop if e >= 0)
        text = f"{_prefix(case.source)}{len(rest)} more lossless loops contradict themselves."
        yield Finding(text, "contradictory-loop", "", ids)


def exceeded_losses(
    case: Case, layout: Layout, settings: np.ndarray, curve: DensityCurve | None
) -> Iterator[Finding]:
    """Yield the paths between fixed pressures whose fixed losses are surely too small."""
    pressures = [case.scenario.slack_pressures[id] for id in layout.slack_ids]
    losses = layout.ducts + np.flatnonzero(layout.device_laws == FIXED_LOSS)
    for loop in loops_with(layout, losses):
        devices = np.array([edge for edge, _ in loop if edge >= layout.ducts]) - layout.ducts
        laws, values = layout.device_laws[devices], settings[devices]
        # A ratio or a column of gas magnifies a loss that comes before it.
        fall = sum(abs(layout.branches.fall[layout.branch_ids[e]]) for e, _ in loop if e >= 0)
        growth = np.exp(np.abs(np.log(values[laws == RATIO])).sum() + fall / _THINNEST_SCALE_HEIGHT)
        reached, expected = walk_loop(layout, loop, settings, pressures, curve)
        most = growth * values[laws == FIXED_LOSS].sum() + LOOP_TOLERANCE * expected
        if _fixes_pressure(layout, loop[0][0]) and abs(reached - expected) > most:
            yield unbounded_flow(layout, loop, case.source)


def loops_with(layout: Layout, losses: np.ndarray) -> list[Loop]:
    """Return the loops that some fixed losses close among the lossless edges."""
    edges = [*np.flatnonzero(layout.is_rigid & ~layout.is_redundant), *losses]
    slacks = len(layout.slack_ids)
    return list(
        pressure_loops(edges, layout.ends, layout.device_laws, layout.free, slacks).values()
    )


def unbounded_flow(layout: Layout, loop: Loop, source: str) -> Finding:
    """Describe a loop that only fixed losses resist, and not enough."""
    words, ids = layout.name_edges(edge for edge, _ in loop if edge >= 0)
    text = (
        f"{_prefix(source)}{words}: only fixed losses resist the flow here, and they are smaller "
        "than the pressure difference that drives it. Close one element, or add friction."
    )
    return Finding(text, "contradictory-loop", "", ids)


def _fixes_pressure(layout: Layout, edge: int) -> bool:
    device = edge - layout.ducts
    return edge < 0 or (device >= 0 and layout.device_laws[device] == OUTLET_PRESSURE)


def walk_loop(
    layout: Layout,
    loop: Loop,
    settings: np.ndarray,
    slack_pressures: list[float],
    curve: DensityCurve | None,
) -> tuple[float, float]:
    """Return the pressure reached along a loop, and the one that should be."""
    pressure = expected = max(slack_pressures)
    if _fixes_pressure(layout, loop[0][0]):
        pressure, expected = (
            slack_pressures[-1 - edge] if edge < 0 else settings[edge - layout.ducts]
            for edge, _ in (loop[0], loop[-1])
        )
        loop = loop[1:-1]
    fall = 0.0  # Summed until something acts on the pressure, so that a closed ring is exact.
    for edge, sign in loop:
        if edge < layout.ducts:
            fall += sign * layout.branches.fall[layout.branch_ids[edge]]
            continue
        law, setting = layout.device_laws[edge - layout.ducts], settings[edge - layout.ducts]
        if law == RISE or (law == RATIO and setting != 1):
            pressure, fall = _descend(pressure, fall, curve), 0.0
            pressure = pressure + sign * setting if law == RISE else pressure * setting**sign
    return _descend(pressure, fall, curve), expected


def _descend(pressure: float, fall: float, curve: DensityCurve | None) -> float:
    """Return the pressure at the foot of a still column, by the classical Runge-Kutta method."""
    if curve is None or abs(fall) < 1e-9:
        return pressure
    weight = GRAVITY * fall / _COLUMN_STEPS
    for _ in range(_COLUMN_STEPS):
        slopes = [0.0]
        for share in (0.0, 0.5, 0.5, 1.0):
            slopes.append(weight * curve.expressions(pressure + share * slopes[-1])[0])
        pressure += (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4]) / 6
    return pressure


def _describe_loop(
    case: Case, layout: Layout, loop: Loop, reached: float, expected: float
) -> Finding:
    words, ids = layout.name_edges(edge for edge, _ in loop if edge >= 0)
    if not _fixes_pressure(layout, loop[0][0]):
        return Finding(
            f"{_prefix(case.source)}{words}: this loop has no friction, so its pressure ratios "
            f"must multiply to 1, but they give {reached / expected:.10g}. Close one element, "
            "match the settings and elevations, or give a pipe its friction.",
            "contradictory-loop",
            "",
            ids,
        )
    slacks = [layout.slack_ids[-1 - edge] for edge, _ in loop if edge < 0]
    at = f" ({name_elements('slack node', slacks)})" if slacks else ""
    return Finding(
        f"{_prefix(case.source)}{words}: two fixed pressures{at} are tied without friction. One "
        f"gives {reached / BAR:.10g} bar where the other holds {expected / BAR:.10g} bar. Free "
        "one of them, or close an element between them.",
        "tied-pressures",
        "",
        ids + slacks,
    )
