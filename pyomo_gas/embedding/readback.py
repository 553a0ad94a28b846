"""The case that a block's present values describe."""

from __future__ import annotations

from typing import Any

from pyomo_gas.embedding.machines import EFFECTS, has_own_law, held_variable
from pyomo_gas.embedding.streams import with_block_heat
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements.laws import Holds
from pyomo_gas.network.network import Network, position, table, with_columns
from pyomo_gas.network.scenario import Control
from pyomo_gas.network.validation import invalid_values
from pyomo_gas.simulation.request import Request
from pyomo_gas.system.layout import Layout, layout_of
from pyomo_gas.system.walks import Walk

_CLOSED, _ROUNDS = 1e-14, 4

# The components of a block that stand for an element's field, by kind.
_DATA = {
    "node": {"elevation": "elevation"},
    "pipe": {name: name for name in ("length", "diameter", "roughness", "friction_factor")},
    "compressor": {"efficiency": "efficiency"},
    "pump": {"efficiency": "pump_efficiency"},
}


def case_from_block(block: Any, built: Request) -> Case:
    """Return the case that the block was built from, with the block's controls and data."""
    case, scenario = built.case, built.case.scenario
    slacks = {
        id: block.pressure[id].value for id in scenario.slack_pressures if id in block.pressure
    }
    energies = {id: each.value for id, each in (block.component("energy_withdrawal") or {}).items()}
    withdrawals = {
        id: variable.value
        for id, variable in block.withdrawal.items()
        if id not in slacks
        and id not in energies
        and (variable.value or id in scenario.withdrawals)
    }
    controls: dict[str, Any] = {
        f"{kind}s": {
            id: _control(block, case, built.system.layout, kind, id)
            for id in block.component(effect.variable)
        }
        for kind, effect in EFFECTS.items()
    }
    network = _network(block, case.network)
    case = case.with_changes(
        network=with_block_heat(block, case, network) if case.thermal else network,
        energy_withdrawals=energies,
        slack_pressures=slacks,
        withdrawals=withdrawals,
        **controls,
    )
    return _with_loops_closed(block, case, gravity=built.system.has_gravity)


def _control(block: Any, case: Case, layout: Layout, kind: str, id: str) -> Control:
    """A machine keeps its mode, at the value found, unless its ratio or rise now rules it."""
    control, effect = case.scenario.controls(kind)[id], EFFECTS[kind]
    setting, held = block.component(effect.variable)[id], held_variable(block, case, kind, id)
    if has_own_law(block, int(layout.first_links(kind)[position(case.network, kind, id)])):
        return Control(control.mode, block.component(f"{effect.prefix}set_point")[id].value)
    if held is not None and held is not setting and not setting.fixed:
        return Control(control.mode, held.value)
    if control.mode == "bypass":
        if setting.value == effect.idle:
            return control
        edge = case.network.element(kind, id)
        if not setting.fixed:  # The variable leaves the weight of the fluid out, and a control not.
            return _held(
                kind,
                effect.between(*(block.pressure[n].value for n in (edge.from_node, edge.to_node))),
            )
    return _held(kind, setting.value)


def _held(kind: str, effect: float) -> Control:
    return Control(
        EFFECTS[kind].mode, max(float(effect), 0.0)
    )  # A solver may pass a bound slightly.


def _with_loops_closed(block: Any, case: Case, *, gravity: bool) -> Case:
    """Set each free machine that closes a lossless loop to exactly what the rest of it implies.

    A solver leaves such a loop open by its own tolerance, which would count as a contradiction.
    """
    if invalid_values(case):
        return case
    layout = layout_of(case)
    walk = Walk.of(case, layout, layout.devices.settings(case), gravity=gravity)
    for link, loop in layout.loops.items():
        kind, id = layout.edge(link)
        if kind not in EFFECTS or layout.holds[link] != Holds.TIE:
            continue
        (reached, expected), effect = walk.along(loop), EFFECTS[kind]
        if abs(reached / expected - 1) <= _CLOSED or block.component(effect.variable)[id].fixed:
            continue
        for _ in range(_ROUNDS):  # What follows the machine in the loop may bend its effect.
            now = case.scenario.controls(kind)[id].value or effect.idle
            closing = (
                now * expected / reached if effect.mode == "ratio" else now + expected - reached
            )
            change: Any = {f"{kind}s": {id: _held(kind, closing)}}
            case = case.with_changes(**change)
            layout = layout_of(case)
            walk = Walk.of(case, layout, layout.devices.settings(case), gravity=gravity)
            reached, expected = walk.along(loop)
            if abs(reached / expected - 1) <= _CLOSED:
                break
    return case


def _network(block: Any, network: Network) -> Network:
    """Return the network itself if nothing in it changed, so that its cached work stays."""
    for kind, names in _DATA.items():
        elements, changes = table(network, kind), {}
        for field, name in names.items():
            given, values = elements.values(field), block.component(name).extract_values()
            rows = zip(elements.values("id"), given, strict=True)
            if (now := [old if old is None else values.get(id, old) for id, old in rows]) != given:
                changes[field] = now
        if "length" in changes and elements.has("terrain"):
            pipes = zip(
                elements.values("terrain"),
                elements.values("length"),
                changes["length"],
                strict=True,
            )
            changes["terrain"] = [
                tuple((distance * (new / old), height) for distance, height in bends)
                for bends, old, new in pipes
            ]
        if changes:
            network = with_columns(network, kind, **changes)
    return network
