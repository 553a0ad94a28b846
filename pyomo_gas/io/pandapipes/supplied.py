"""What is in service. In pandapipes a search from the pressure sources decides that."""

from __future__ import annotations

from collections import defaultdict

from pyomo_gas.io.pandapipes.draft import Draft
from pyomo_gas.io.parts import Joint
from pyomo_gas.phrases import amount, phrase


def close_unsupplied(draft: Draft, withdrawals: dict[str, float]) -> None:
    """Take out of service what pandapipes would, with the flows and pressures set there."""
    table = draft.net.table("junction")
    off = set(table.where(not on for on in table.flags()).ids)
    starts = draft.held_pressures.keys() - off
    # Without a start the caller may yet name a slack node, and validation names an unknown one.
    can_search = starts and starts <= draft.heights.keys()
    if can_search and draft.net.options.get("check_connectivity", True):
        closed = _unsupplied(draft, starts, off, withdrawals)
    else:
        closed = [id for id in table.ids if id in off]
    draft.closed.update(("node", id) for id in closed)

    idle = [id for id in closed if draft.held_pressures.pop(id, None)]
    draft.note("node", idle, "out of service, so the pressure set there is not held.", "skipped")
    lost = {id: withdrawals.pop(id) for id in closed if id in withdrawals} if can_search else {}
    text = "cut off from every pressure source, so out of service as in pandapipes"
    if any(lost.values()):
        text += phrase(
            ", with a net withdrawal of {} that is left out", amount(sum(lost.values()), "flow")
        )
    ids = [id for id in closed if id not in off or lost.get(id)]
    draft.note("node", ids, text + ".", "skipped")


def _unsupplied(
    draft: Draft, starts: set[str], off: set[str], withdrawals: dict[str, float]
) -> list[str]:
    reached = _reached(draft, starts)
    draft.note(
        "node",
        [id for id in draft.heights if id in off and id in reached],
        "out of service, but kept as in pandapipes, since a branch in service leads there.",
        "assumed",
    )
    if not (unreached := [id for id in draft.heights if id not in reached]):
        return []
    cut_off = set(unreached)
    if any(withdrawals.get(id) for id in unreached) or any(
        (draft.control(edge) or _holds_flow(draft, edge) or (edge.kind, edge.id) in draft.one_way)
        and (edge.from_node in cut_off or edge.to_node in cut_off)
        for edge in draft.open_edges()
    ):
        return unreached
    # An idle part can stay in service, so that opening a valve brings it back.
    return [id for id in unreached if id in off]


def _holds_flow(draft: Draft, edge: Joint) -> bool:
    """Tell a flow control at work, or a heat consumer. A circulation pump always connects."""
    if edge.kind == "heat_consumer":
        return True
    control = draft.control(edge)
    return edge.kind == "control_valve" and control is not None and control.mode == "flow"


def _reached(draft: Draft, starts: set[str]) -> set[str]:
    neighbours = defaultdict(list)
    for edge in draft.open_edges():
        if not _holds_flow(draft, edge):
            neighbours[edge.from_node].append(edge.to_node)
            if (edge.kind, edge.id) not in draft.one_way:
                neighbours[edge.to_node].append(edge.from_node)
    reached, frontier = set(starts), list(starts)
    while frontier:
        for node in neighbours[frontier.pop()]:
            if node not in reached:
                reached.add(node)
                frontier.append(node)
    return reached
