"""Finds what makes a valid case unsolvable at any load, before a solver meets it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_gas.errors import Finding, name_elements
from pyomo_gas.network.case import Case, nominal_withdrawals
from pyomo_gas.network.elements import CONTROLLED_KINDS
from pyomo_gas.network.elements.kind import Role
from pyomo_gas.network.elements.laws import Holds
from pyomo_gas.network.network import table
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.loops import Loop, is_rigid, pressure_loops, unreferenced
from pyomo_gas.system.walks import Walk

# Well inside the certificate's tolerance, which the redundant laws must meet too.
LOOP_TOLERANCE = 1e-11
_LOOPS_NAMED = 5


def _prefix(source: str) -> str:
    return f"{source}: " if source else ""


def cut_off_demand(case: Case, layout: Layout) -> Iterator[Finding]:
    """Yield the parts that draw or inject gas although no slack node is connected to them."""
    if not layout.unfed_nodes:
        return
    scenario, flows = case.scenario, nominal_withdrawals(case)
    driven = {
        case.network.element(kind, id).from_node
        for kind in CONTROLLED_KINDS
        for id, control in scenario.controls(kind).items()
        if control.mode == "flow" and control.value and (kind, id) not in scenario.closed
        if case.controls == "ideal"
    }
    consumers = case.network.heat_consumers
    driven |= {
        c.from_node
        for c in consumers
        if (c.flow or c.heat) and (c.kind, c.id) not in scenario.closed
    }
    if ids := [
        id
        for id in layout.unfed_nodes
        if (flows.get(id) or id in driven) and ("node", id) not in scenario.closed
    ]:
        total = sum(abs(flows.get(id, 0.0)) for id in ids)
        yield Finding(
            f"{_prefix(case.source)}{name_elements('node', ids)}: cut off from every slack node, "
            + phrase("with {} to draw or inject. ", amount(total, "flow", digits=4))
            + "Open a path, or give that part a slack.",
            "cut-off",
            "node",
            ids,
        )


def cut_off_fuel(layout: Layout, source: str) -> Iterator[Finding]:
    """Yield the stations whose fuel node has no gas."""
    if len(devices := layout.draws.owners[layout.drawn_at < 0]):
        words, ids = layout.name_edges(layout.ducts + devices)
        text = f"{words}: the fuel node is cut off. Draw the fuel elsewhere, or close the station."
        yield Finding(_prefix(source) + text, "no-fuel", "compressor", ids)


def loose_parts(layout: Layout, holds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mark the vertices that have no pressure reference, and list the controls that touch them."""
    size = len(layout.vertices)
    is_loose = unreferenced(layout.ends, holds, layout.is_redundant, layout.free, size)
    if not is_loose.any():
        return is_loose, np.empty(0, dtype=np.int64)
    is_control = (holds != Holds.TIE) & (holds != Holds.LOSS)
    return is_loose, np.flatnonzero(is_control & is_loose[layout.ends].any(axis=0))


def node_ids(layout: Layout, is_chosen: np.ndarray) -> list[str]:
    """Return the ids of the nodes at the vertices that a mask marks, in the network's order."""
    vertices = layout.node_vertices
    return table(layout.network, "node").ids((vertices >= 0) & is_chosen[vertices])


def missing_references(layout: Layout, holds: np.ndarray, source: str) -> Iterator[Finding]:
    """Yield the controls that leave a part of the network without a pressure reference."""
    is_loose, controls = loose_parts(layout, holds)
    if not len(controls):
        return
    (words, ids), nodes = layout.name_edges(controls), node_ids(layout, is_loose)
    yield Finding(
        f"{_prefix(source)}{words}: holding a flow or an outlet pressure here leaves "
        f"{name_elements('node', nodes)} with no pressure reference. Check its direction and "
        "its supply, close any bypass around it, hold a ratio instead, or give that part a slack.",
        "no-reference",
        "",
        ids + nodes,
    )


def contradictory_loops(walk: Walk, source: str) -> Iterator[Finding]:
    """Yield the lossless loops that do not come back to the pressure that they start from."""
    faults = []
    for loop in walk.layout.loops.values():
        reached, expected = walk.along(loop)
        if not abs(reached / expected - 1) <= LOOP_TOLERANCE:
            faults.append((loop, reached, expected))
    # Loops with a machine's setting come first: they are the likelier mistake.
    faults.sort(key=lambda fault: (abs(fault[1] / fault[2] - 1) < 0.01, len(fault[0])))
    for loop, reached, expected in faults[:_LOOPS_NAMED]:
        yield _describe_loop(walk, source, loop, reached, expected)
    if rest := faults[_LOOPS_NAMED:]:
        _, ids = walk.layout.name_edges(k for loop, _, _ in rest for k, _ in loop if k >= 0)
        text = f"{_prefix(source)}{len(rest)} more lossless loops contradict themselves."
        yield Finding(text, "contradictory-loop", "", ids)


def unbounded_paths(walk: Walk, source: str) -> Iterator[Finding]:
    """Yield the paths between fixed pressures that no state of their devices can bridge.

    A device whose floor is a tie keeps its outlet at least at that pressure. If it has no other
    floor, a ceiling that is a tie keeps it at most at that.
    """
    layout, devices = walk.layout, walk.layout.devices
    conditions, limits = devices.conditions, {}
    for device in np.flatnonzero(devices.is_switching).tolist():
        ties = [c for c in devices.own(device) if conditions.holds[c] == Holds.TIE]
        floors = [c for c in devices.own(device) if conditions.role[c] == Role.FLOOR]
        if lowest := [c for c in floors if c in ties]:
            highest = [c for c in ties if c not in floors] if lowest == floors else []
            limits[device] = {-1: lowest[0], 1: next(iter(highest), None)}
    if not limits:
        return
    links = layout.ducts + np.array(list(limits))
    for loop in filter(walk.fixes_pressure, loops_with(layout, links, layout.holds)):
        for side in (-1, 1):
            # The conditions that lead to the lowest, or to the highest, pressure at the far end.
            steps = [(link - layout.ducts, sign) for link, sign in loop if link >= layout.ducts]
            chosen = {
                k: limits[k][side * sign] if k in limits else devices.primary[k]
                for k, sign in steps
            }
            if None not in chosen.values():
                reached, expected = walk.along(loop, chosen)
                if side * (reached / expected - 1) < -LOOP_TOLERANCE:
                    yield unbounded_flow(layout, loop, source)


def loops_with(layout: Layout, links: np.ndarray, holds: np.ndarray) -> list[Loop]:
    """Return the loops that some links close among those that are always rigid."""
    links = np.concatenate([np.flatnonzero(is_rigid(layout.holds) & ~layout.is_redundant), links])
    return list(
        pressure_loops(links, layout.ends, holds, layout.free, len(layout.vertices)).values()
    )


def unbounded_flow(layout: Layout, loop: Loop, source: str) -> Finding:
    """Describe a loop in which the flow would grow without end."""
    words, ids = layout.name_edges(link for link, _ in loop if link >= 0)
    has_losses = any(layout.edge(link)[0] == "loss_resistor" for link, _ in loop if link >= 0)
    reason = (
        "only fixed losses resist the flow here, and they are smaller than the pressure difference "
        "that drives it"
        if has_losses
        else "nothing resists the flow that the pressures drive through here"
    )
    text = f"{_prefix(source)}{words}: {reason}. Close one element, or add friction."
    return Finding(text, "contradictory-loop", "", ids)


def _describe_loop(walk: Walk, source: str, loop: Loop, reached: float, expected: float) -> Finding:
    words, ids = walk.layout.name_edges(link for link, _ in loop if link >= 0)
    if not walk.fixes_pressure(loop):
        return Finding(
            f"{_prefix(source)}{words}: this loop has no friction, so its pressure ratios "
            f"must multiply to 1, but they give {reached / expected:.10g}. Close one element, "
            "match the settings and elevations, or give a pipe its friction.",
            "contradictory-loop",
            "",
            ids,
        )
    slacks = [walk.layout.slack_ids[-1 - link] for link, _ in loop if link < 0]
    pressures = (amount(p, "pressure", digits=10) for p in (reached, expected))
    at = f" ({name_elements('slack node', slacks)})" if slacks else ""
    return Finding(
        f"{_prefix(source)}{words}: two fixed pressures{at} are tied without friction. One "
        + phrase("gives {} where the other holds {}. Free ", *pressures)
        + "one of them, or close an element between them.",
        "tied-pressures",
        "",
        ids + slacks,
    )
