"""An operating point for the formats that state an optimization problem instead of one."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pyomo_gas.errors import Finding, about, name_elements
from pyomo_gas.io.controls import (
    RATIO_KINDS,
    Overrides,
    apply_overrides,
    drop_slack_flows,
    left_open,
    with_scenario,
)
from pyomo_gas.io.parts import Levels, open_edges, part_of_nodes
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import Node
from pyomo_gas.network.network import table
from pyomo_gas.network.scenario import Control, Unstated
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.physics.constants import BAR

FALLBACK_PRESSURE = 70 * BAR
_SLACKS_SHOWN = 4
# Published nominations are rounded, and balance only to about this share of their flow.
_ROUNDING = 1e-3


class Supply(NamedTuple):
    """What enters at a node as stated, and the most that can (kg/s). A fixed one cannot vary.

    `intake` is the most that can leave there instead, as at an interconnect.
    """

    nominal: float = 0.0
    capacity: float = math.inf
    is_fixed: bool = False
    intake: float = 0.0


def complete_controls(case: Case, overrides: Overrides, supplies: Mapping[str, Supply]) -> Case:
    """Apply the overrides, then give each control that is still open a default, with a note.

    A default is no statement, so it is `undecided`. `supplies` are the nodes where gas may enter.
    """
    case = _default_valves(_default_ratios(apply_overrides(case, overrides)))
    return drop_slack_flows(_default_slacks(case, supplies))


def _default_ratios(case: Case) -> Case:
    """Let gas pass unchanged: the one setting that no loop can contradict."""
    controls = {kind: dict(case.scenario.controls(kind).items()) for kind in RATIO_KINDS}
    notes = []
    for kind, known in controls.items():
        stations = table(case.network, kind)
        rows = zip(*map(stations.values, ("id", "min_ratio", "max_ratio")), strict=True)
        ratios = {id: nearest_to_one(kind, *limits) for id, *limits in rows if id not in known}
        known |= {id: Control("ratio", ratio) for id, ratio in ratios.items()}
        if ids := [id for id in ratios if (kind, id) not in case.scenario.closed]:
            ratio = (
                "1" if all(ratios[id] == 1 for id in ids) else "as near to 1 as its limits allow"
            )
            flag = "[ID=]" if kind == "compressor" else "ID="
            text = (
                f"no setting is stated, so the ratio is {ratio}. Set it with --ratio {flag}RATIO."
            )
            notes.append(about(kind, ids, "default", text))
            case = left_open(case, ((kind, id) for id in ids))
    return with_scenario(case, notes, **{f"{kind}s": values for kind, values in controls.items()})


def nearest_to_one(kind: str, least: float | None, most: float | None) -> float:
    """Return the ratio that a station starts from when nobody chose one."""
    ratio = min(max(1.0, least or 1.0), most or math.inf) if kind == "compressor" else 1.0
    return Unstated(ratio) if ratio == 1 else ratio


def _rise(control: Control) -> float:
    """Return the logarithm of a control's ratio."""
    if control.mode == "ratio" and isinstance(control.value, int | float) and control.value > 0:
        return math.log(control.value)
    return -1.0  # The ratio is not known beforehand, and any but 1 marks a bypass.


def _default_valves(case: Case) -> Case:
    """Leave valves open, except those that would short-circuit a station at work."""
    valves = open_edges(case, ["valve"])
    if not valves:
        return case
    levels = Levels()
    for edge in open_edges(case, RATIO_KINDS):
        levels.join(edge, _rise(case.scenario.controls(edge.kind)[edge.id]))
    # Resistors stand for a station's own piping, so a bypass often runs through them.
    for edge in open_edges(case, ["short_pipe", "resistor", "loss_resistor"]):
        levels.join(edge)
    stays_open = {valve.id: levels.join(valve) for valve in valves}
    notes = []
    if ids := [id for id, is_open in stays_open.items() if is_open]:
        text = "no position is stated, so open. Shut one with --close ID."
        notes.append(about("valve", ids, "default", text))
    if shut := [id for id, is_open in stays_open.items() if not is_open]:
        text = "closed, so as not to bypass a compressor or control valve that is at work."
        notes.append(about("valve", shut, "default", text))
    case = left_open(case, (("valve", id) for id in stays_open))
    return with_scenario(
        case, notes, closed={*case.scenario.closed, *(("valve", id) for id in shut)}
    )


def _default_slacks(case: Case, supplies: Mapping[str, Supply]) -> Case:
    """Give each connected part that has no slack one, at the supply that best balances it.

    A part without any supply gets none: its demand is cut off, and the check says so.
    """
    scenario, part_of = case.scenario, part_of_nodes(case)
    flows = defaultdict(list)
    for id, flow in scenario.withdrawals.items():
        flows[part_of.get(id)].append(flow)
    deficits = {part: _deficit(found) for part, found in flows.items()}
    misfits = {id: _misfit(supplies[id], deficits.get(part_of.get(id), 0.0)) for id in supplies}

    def rank(node: Node) -> tuple[float, ...]:
        supply = supplies[node.id]
        is_held = node.max_pressure is not None and node.min_pressure == node.max_pressure
        is_misfit = bool(misfits[node.id])
        return supply.capacity <= 0, not is_held, is_misfit, -supply.nominal, -supply.capacity

    held = {part_of.get(id) for id in scenario.slack_pressures}
    chosen = []
    nodes = table(case.network, "node")
    rows = [row for row, id in enumerate(nodes.values("id")) if id in supplies]
    for node in sorted(map(nodes.row, rows), key=rank):
        if node.id in part_of and part_of[node.id] not in held:
            held.add(part_of[node.id])
            chosen.append(node)
    if not chosen:
        return case
    slacks = {n.id: n.max_pressure or max(FALLBACK_PRESSURE, n.min_pressure or 0) for n in chosen}
    notes = [*_slack_notes(chosen, slacks)]
    notes += [about("node", [id], "assumed", misfits[id]) for id in slacks if misfits[id]]
    case = left_open(case, (("node", id) for id in slacks))
    return with_scenario(case, notes, slack_pressures={**scenario.slack_pressures, **slacks})


def _deficit(withdrawals: list[float]) -> float:
    """Return how much more is drawn than enters, if that is more than rounding."""
    total = sum(withdrawals)
    return total if abs(total) > _ROUNDING * sum(map(abs, withdrawals)) / 2 else 0.0


def _misfit(supply: Supply, deficit: float) -> str:
    """Say what a supply would break by making up a deficit, if anything."""
    needed = supply.nominal + deficit
    if deficit and supply.is_fixed:
        nominal = amount(supply.nominal, "flow", digits=6)
        stated = phrase("not the stated {}, as the flows of its part do not balance", nominal)
    elif deficit > 0 and needed > supply.capacity * (1 + _ROUNDING):
        stated = "although its capacity is " + amount(supply.capacity, "flow", digits=6)
    elif deficit < 0 and -needed > supply.intake + _ROUNDING * abs(supply.nominal):
        stated = "so it takes in the surplus of the other supplies"
    else:
        return ""
    supplied = amount(needed, "flow", digits=6)
    return phrase("as the default slack it supplies {}, {}. Check the flows.", supplied, stated)


def _slack_notes(nodes: list[Node], slacks: Mapping[str, float]) -> Iterator[Finding]:
    for code, ids, level in (
        ("default", [n.id for n in nodes if n.max_pressure], "at its upper pressure limit"),
        ("assumed", [n.id for n in nodes if not n.max_pressure], "at a guessed pressure"),
    ):
        if ids:
            listed = [
                f"{id} at " + amount(slacks[id], "pressure", "node", id, digits=6) for id in ids
            ]
            text = phrase(
                "Default {}: the main supply of each connected part, {}. Choose with --slack "
                "NODE=70bar.",
                name_elements("slack node", listed, most=_SLACKS_SHOWN),
                level,
            )
            yield Finding(text, code, "node", ids)
