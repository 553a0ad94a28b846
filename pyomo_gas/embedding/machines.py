"""A block's compressors, control valves and pumps: what they hold, and the power they take."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.embedding.bounds import limit_of
from pyomo_gas.embedding.hardware import add_expressions, add_parameter
from pyomo_gas.embedding.state import StateVariables, Unit, in_service
from pyomo_gas.formulation.device_laws import (
    DeviceLaws,
    Expressions,
    given_values,
    residual,
)
from pyomo_gas.formulation.variables import entries_of, set_values
from pyomo_gas.formulation.writers import Writer, by_row
from pyomo_gas.kernels.arrays import State
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import CONTROLLED_KINDS, KINDS
from pyomo_gas.network.elements.kind import Effect, Quantity, column
from pyomo_gas.network.elements.laws import Holds, lossless
from pyomo_gas.network.network import position, table
from pyomo_gas.network.table import objects
from pyomo_gas.results.columns import quantities_of
from pyomo_gas.system.devices import Group
from pyomo_gas.system.system import System

EFFECTS: dict[str, Effect] = {
    kind: effect for kind in CONTROLLED_KINDS if (effect := KINDS[kind].effect)
}
# The kinds that raise the pressure
MACHINES = tuple(kind for kind, effect in EFFECTS.items() if effect.direction > 0)
_AT_REST = 1e-6


def nominal_power(system: System) -> float:
    """Return f₀ p₀ / ρ₀ in W."""
    return system.scales.flow * system.scales.pressure / system.scales.density


def held_variable(block: Any, case: Case, kind: str, id: str) -> Any:
    """Return the variable that a device's control holds, or None if it holds none of them."""
    mode, edge = case.scenario.controls(kind)[id].mode, case.network.element(kind, id)
    if mode in ("bypass", EFFECTS[kind].mode):
        return block.component(EFFECTS[kind].variable)[id]
    return {
        Holds.OUTLET: block.pressure[edge.to_node],
        Holds.INLET: block.pressure[edge.from_node],
        Holds.FLOW: block.component(f"{kind}_flow")[id],
    }.get(KINDS[kind].modes[mode].holds)


class Devices:
    """Adds the devices to a block.

    Each controlled one gets a variable for its effect on the pressure. A control that simply holds
    is a fixed variable. Any other device has a constraint in `device_law`, and if it has a control,
    a fixed variable for its set point.
    """

    def __init__(
        self, block: Any, case: Case, system: System, variables: StateVariables, falls: Any
    ) -> None:
        self._block, self._case, self._system, self._variables = block, case, system, variables
        self._writer = Writer(block)
        falls = falls if variables.carried is None else variables.carried
        self._laws = DeviceLaws(self._writer, system, variables.columns, falls, self._values)

    def add(self, state: State, fuel_gains: Any = None) -> None:
        layout = self._system.layout
        has_law = ~layout.is_redundant[layout.ducts :]
        if self._system.has_streams:
            has_law &= ~self._system.carrier.sets_flow
        for kind in EFFECTS:
            self._add_effect(kind, state)
            self._add_set_points(kind)
            _, ids, links = in_service(layout, kind)
            for id, device in zip(ids, (links - layout.ducts).tolist(), strict=True):
                held = held_variable(self._block, self._case, kind, id)
                value = self._case.scenario.controls(kind)[id].value
                # The rest of its loop decides the setting of one that is redundant.
                if has_law[device] and held is not None and len(layout.devices.own(device)) == 1:
                    held.fix(EFFECTS[kind].idle if value is None else float(value))
                    has_law[device] = False
        for kind in MACHINES:
            self._add_power(kind)
        total = sum(
            sum(self._block.component(f"{EFFECTS[kind].prefix}power").values()) for kind in MACHINES
        )
        self._block.total_power = pyo.Expression(
            expr=total, doc="Power of all compressors and pumps [W]"
        )
        self._laws.add("device_law", "The law of a device", has_law)
        self._laws.add_draws(fuel_gains)
        self._block.total_fuel = pyo.Expression(
            expr=sum(self._block.fuel.values()), doc="Gas that all drives burn [kg/s]"
        )

    def _add_set_points(self, kind: str) -> None:
        layout, controls = self._system.layout, self._case.scenario.controls(kind)
        _, ids, links = in_service(layout, kind)
        ids = objects(ids)[layout.devices.is_switching[links - layout.ducts]].tolist()
        values = np.array([controls[id].value for id in ids])
        name = f"{EFFECTS[kind].prefix}set_point"
        doc = "What a real control is to hold, in the SI unit of its mode"
        for entry in Unit().variable(self._block, name, ids, values, doc):
            entry.fix()
            self._block.scaling_factor[entry] = 1 / max(abs(entry.value), 1.0)

    def _data(self, kind: str, value: Any, rows: np.ndarray) -> np.ndarray:
        """Return an entry of a law's data, as the block's parameter where it has one."""
        edges = table(self._case.network, kind)
        if isinstance(value, str) and kind in EFFECTS:
            parameter = self._block.component(EFFECTS[kind].prefix + value)
            if isinstance(parameter, pyo.Param):
                return objects([parameter[id] for id in edges.ids(rows)])
        return column(edges, value)[rows]

    def _values(self, group: Group, members: np.ndarray) -> tuple[Any, ...]:
        rows, setting = group.rows[members], given_values(self._system)(group, members)[0]
        if group.condition.setting is None:
            own = dict(self._block.component(f"{EFFECTS[group.kind].prefix}set_point").items())
            ids = table(self._case.network, group.kind).ids(rows)
            setting = objects(list(map(own.get, ids, setting.tolist())))
        return setting, *(self._data(group.kind, value, rows) for value in group.condition.data)

    def _unit(self, kind: str) -> Unit:
        return Unit() if EFFECTS[kind].mode == "ratio" else self._variables.pressure_unit

    def _add_effect(self, kind: str, state: State) -> None:
        system, effect, unit = self._system, EFFECTS[kind], self._unit(kind)
        _, ids, links = in_service(system.layout, kind)
        doc = "Outlet " + (
            "less inlet pressure [Pa]" if unit.inverse is not None else "over inlet pressure [-]"
        )
        values = effect.between(*system.pressure(state)[system.layout.ends[:, links]])
        entries = unit.variable(self._block, effect.variable, ids, values, doc)
        # Beyond idling a machine's power is negative, which objectives exploit. A real device keeps
        # to its side by its own law, and when it is shut its ends may be any way round.
        for entry in entries[~system.layout.devices.is_switching[links - system.layout.ducts]]:
            bound_effect(kind, entry)

        def law(is_bypassed: bool, own: Any, *ends: Any) -> Any:
            at = Expressions(system, *ends)
            at.outlet = at.level if is_bypassed else at.outlet
            return residual(system, KINDS[kind].modes[effect.mode], at, unit.size * own)

        devices = links - system.layout.ducts
        is_bypassed = (
            system.layout.devices.conditions.law[system.layout.devices.primary[devices]]
            == lossless.code
        )
        arguments = is_bypassed, unit.scaled(entries), *self._laws.state(devices)
        self._writer.constrain(
            "effect_law", "A machine's effect on the pressure", [links], law, *arguments
        )

    def quantity(self, kind: str, quantity: Quantity, rows: np.ndarray) -> dict[str, Any]:
        """Return a column of a kind's result table by id, as expressions of numbers in SI."""
        system, effect, unit = self._system, EFFECTS[kind], self._unit(kind)
        edges = table(self._case.network, kind)
        rows = rows[np.broadcast_to(quantity.where, len(edges))[rows]]
        ids, links = edges.ids(rows), system.layout.first_links(kind)[rows]
        own = unit.scaled([self._block.component(effect.variable)[id] for id in ids])

        def formula(setting: Any, inlet: Any, outlet: Any, flow: Any, fall: Any, *data: Any) -> Any:
            at: Any = Expressions(system, inlet, outlet, flow, fall)
            # Through the effect, so that the bound on that keeps the power from going below zero.
            at.outlet = KINDS[kind].modes[effect.mode].formula(at, unit.size * setting, ())[0]
            at.level = at.outlet
            return quantity.formula(at, *data)

        data = (self._data(kind, value, rows) for value in quantity.data)
        ends = self._laws.state(links - system.layout.ducts)
        return dict(zip(ids, by_row(self._writer.sharing(formula), own, *ends, *data), strict=True))

    def _add_power(self, kind: str) -> None:
        rows, ids, _ = in_service(self._system.layout, kind)
        prefix = EFFECTS[kind].prefix
        efficiency = table(self._case.network, kind)["efficiency"][rows]
        add_parameter(self._block, f"{prefix}efficiency", ids, efficiency, "Efficiency [-]")
        watt, powers = pyo.units.W, dict.fromkeys(ids, 0.0)
        for quantity in (q for q in quantities_of(self._case, kind) if q.name == "power"):
            powers |= {
                id: watt * power for id, power in self.quantity(kind, quantity, rows).items()
            }
        add_expressions(self._block, f"{prefix}power", powers, f"Shaft power of a {kind} [W]")


def bound_effect(kind: str, entry: Any) -> None:
    """Keep a machine from lowering the pressure, and a regulator from raising it."""
    effect = EFFECTS[kind]
    if effect.direction > 0:
        limit_of(entry, "min").add(min(effect.idle, entry.value))
    else:
        limit_of(entry, "min").add(0.0)
        limit_of(entry, "max").add(max(effect.idle, entry.value))


def has_own_law(block: Any, link: int) -> bool:
    """Tell whether a device follows its constraint in `device_law`."""
    return link in (block.component("device_law") or ()) and block.device_law[link].active


def load_effects(block: Any, system: System, state: State) -> None:
    """Set the free ratios and rises to those of a state."""
    pressure = system.pressure(state) * system.scales.pressure
    for kind, effect in EFFECTS.items():
        values = effect.between(
            *pressure[system.layout.ends[:, in_service(system.layout, kind)[2]]]
        )
        set_values(entries_of(block.component(effect.variable)), values)


def free_device(block: Any, case: Case, system: System, kind: str, id: str) -> None:
    """Let go of a device's control, and of those that a lossless loop ties to it."""
    layout = system.layout
    link = int(layout.first_links(kind)[position(case.network, kind, id)])
    loops = [{step for step, _ in loop if step >= 0} for loop in layout.loops.values()]
    tied = {link}
    while grown := [loop for loop in loops if loop & tied and not loop <= tied]:
        tied = tied.union(*grown)
    for each, (its_kind, its_id) in ((each, layout.edge(each)) for each in tied):
        if its_kind != kind:
            continue
        held = held_variable(block, case, kind, its_id)
        if held is not None and not any(
            held is block.pressure[slack] for slack in layout.slack_ids
        ):
            held.unfix()
        effect = block.component(EFFECTS[kind].variable)[its_id]
        effect.unfix()
        if has_own_law(block, each):
            block.device_law[each].deactivate()
            effect.set_value(EFFECTS[kind].working(effect.value))
            bound_effect(kind, effect)
        # Backwards, a machine would give power rather than take it.
        flow = block.component(f"{kind}_flow")[its_id]
        if flow.value > -_AT_REST * system.scales.flow:
            limit_of(flow, "min").add(0.0)
