"""The variables of a network block, and the scaled expressions that its laws are written in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.network.elements import CONTROLLED_KINDS, EDGE_TYPES
from pyomo_gas.system.layout import FLOW, OUTLET_PRESSURE, RATIO, Layout
from pyomo_gas.system.system import State, System

# The variable that holds each kind of machine's effect on the pressure.
SETTING_NAMES = {"compressor": "ratio", "control_valve": "valve_ratio", "pump": "pressure_rise"}


@dataclass(frozen=True)
class Unit:
    """How a variable relates to its scaled value: it is `size` times that, in `units`."""

    size: float = 1.0
    units: Any = None
    # One shared parameter carries the units, because units objects are slow inside expressions.
    inverse: Any = None

    def scaled(self, variable: Any) -> Any:
        return variable if self.inverse is None else self.inverse * variable


@dataclass(frozen=True)
class Variables:
    """A block's variables in the order of its layout, and their scaled expressions."""

    pressure_unit: Unit
    flow_unit: Unit
    pressures: list[Any]
    flows: list[Any]
    scaled_pressures: list[Any]
    scaled_flows: list[Any]


def add_unit(block: Any, name: str, size: float, units: Any) -> Unit:
    """Give a block the parameter that makes one quantity nondimensional."""
    inverse = pyo.Param(initialize=1 / size, units=units**-1, mutable=True, doc="1 / nominal value")
    block.add_component(f"per_nominal_{name}", inverse)
    return Unit(size, units, inverse)


def add_variable(block: Any, name: str, values: Mapping[Any, float], unit: Unit, doc: str) -> Any:
    """Add a variable from its scaled values by index."""
    start = {index: number * unit.size for index, number in values.items()}
    variable = pyo.Var(list(start), initialize=start, units=unit.units, doc=doc)
    block.add_component(name, variable)
    if unit.inverse is not None:
        block.scaling_factor[variable] = 1 / unit.size
    return variable


def edges_in_service(layout: Layout, kind: str) -> Iterator[tuple[Any, int]]:
    """Yield each element of a kind that is in service, with its first edge."""
    pairs = zip(layout.network.elements(kind), layout.edges_of_kind(kind).tolist(), strict=True)
    return ((element, edge) for element, edge in pairs if edge >= 0)


def add_variables(block: Any, system: System, state: State, *, in_si: bool) -> Variables:
    """Add pressures, flows, withdrawals and settings, and fix those that the scenario gives."""
    layout, pressure_unit, flow_unit = system.layout, Unit(), Unit()
    if in_si:
        # Exported, it would make Pyomo warn of every fixed variable that it covers.
        block.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
        pressure_unit = add_unit(block, "pressure", system.scales.pressure, pyo.units.Pa)
        flow_unit = add_unit(block, "flow", system.scales.flow, pyo.units.kg / pyo.units.s)
    pressure = system.pressure(state)
    pressures = _add_node_variables(block, system, state, pressure_unit, flow_unit)

    flows, flow = [], state.flow.tolist()
    for kind in EDGE_TYPES:
        values = {element.id: flow[edge] for element, edge in edges_in_service(layout, kind)}
        add_variable(block, f"{kind}_flow", values, flow_unit, "Mass flow, from → to [kg/s]")
    by_kind = {kind: block.component(f"{kind}_flow") for kind in EDGE_TYPES}
    for edge in range(len(flow)):
        element = layout.element(edge)
        flows.append(by_kind[element.kind][element.id])

    for kind in CONTROLLED_KINDS:
        edges = {element.id: edge for element, edge in edges_in_service(layout, kind)}
        unit, doc = Unit(), "Outlet over inlet pressure [-]"
        if kind == "pump":
            unit, doc = pressure_unit, "Outlet less inlet pressure [Pa]"
        setting = add_variable(
            block, SETTING_NAMES[kind], _effects(layout, kind, pressure), unit, doc
        )
        for id, edge in edges.items():
            law, held = (
                layout.device_laws[edge - layout.ducts],
                system.settings[edge - layout.ducts],
            )
            if layout.is_redundant[edge]:
                continue  # The rest of its loop decides its setting.
            if law == OUTLET_PRESSURE:
                pressures[layout.ends[1, edge]].fix(float(held) * pressure_unit.size)
            elif law == FLOW:
                flows[edge].fix(float(held) * flow_unit.size)
            else:
                is_bypassed_pump = kind == "pump" and law == RATIO
                setting[id].fix(0.0 if is_bypassed_pump else float(held) * unit.size)
    return Variables(
        pressure_unit,
        flow_unit,
        pressures,
        flows,
        [pressure_unit.scaled(v) for v in pressures],
        [flow_unit.scaled(v) for v in flows],
    )


def _add_node_variables(
    block: Any, system: System, state: State, pressure_unit: Unit, flow_unit: Unit
) -> list[Any]:
    layout, nodes = system.layout, system.layout.network.nodes
    pressure = system.pressure(state).tolist()
    pressure[layout.free :] = system.slack_pressure.tolist()
    inflow = layout.net_inflow(state.flow)
    withdrawal = [*system.withdrawal.tolist(), *inflow[layout.free :].tolist()]

    node_of = layout.node_of.tolist()
    at_node = {n.id: k for n, k in zip(nodes, node_of, strict=False) if k >= 0}
    bends = ((p.id, bend) for p in layout.network.pipes for bend in range(len(p.terrain)))
    at_bend = {b: k for b, k in zip(bends, node_of[len(nodes) :], strict=True) if k >= 0}
    lowest, highest = _pressure_bounds(system, min(pressure), max(pressure))
    variables: list[Any] = [None] * len(pressure)
    for name, index, doc in (
        ("pressure", at_node, "Absolute pressure [Pa]"),
        ("bend_pressure", at_bend, "Absolute pressure at a pipe's bends [Pa]"),
    ):
        values = {key: pressure[k] for key, k in index.items()}
        variable = add_variable(block, name, values, pressure_unit, doc)
        variable.setlb(lowest * pressure_unit.size)
        variable.setub(highest * pressure_unit.size)
        for key, k in index.items():
            variables[k] = variable[key]
    values = {id: withdrawal[k] for id, k in at_node.items()}
    add_variable(block, "withdrawal", values, flow_unit, "Mass flow leaving the network [kg/s]")
    for id, k in at_node.items():
        (block.withdrawal if k < layout.free else block.pressure)[id].fix()
    return variables


def _effects(layout: Layout, kind: str, pressure: np.ndarray) -> dict[str, float]:
    """Return the ratio, or a pump's scaled rise, that the pressures imply for each machine."""
    edges = {element.id: edge for element, edge in edges_in_service(layout, kind)}
    inlet, outlet = pressure[layout.ends[:, list(edges.values())]]
    effect = outlet - inlet if kind == "pump" else outlet / inlet
    return dict(zip(edges, effect.tolist(), strict=True))


def _pressure_bounds(system: System, lowest: float, highest: float) -> tuple[float, float]:
    """Keep pressures positive, and where a fitted polynomial holds, but never cut off the start."""
    low, high = system.curve.domain
    return min(max(low, 1e-3), lowest / 2), max(high, highest * 1.5)


def read_state(system: System, variables: Variables) -> State:
    """Return the state that a block's variables hold."""
    pressure = np.array([v.value for v in variables.pressures]) / variables.pressure_unit.size
    flow = np.array([v.value for v in variables.flows], dtype=float) / variables.flow_unit.size
    return State(pressure**system.exponent, flow)


def load_state(block: Any, system: System, variables: Variables, state: State) -> None:
    """Set the free pressures, flows, slack supplies and settings to those of a state."""
    layout, pressure = system.layout, system.pressure(state)
    pressure_size, flow_size = variables.pressure_unit.size, variables.flow_unit.size
    supplies = layout.net_inflow(state.flow)[layout.free :] * flow_size
    pairs = [
        *zip(variables.pressures, (pressure * pressure_size).tolist(), strict=True),
        *zip(variables.flows, (state.flow * flow_size).tolist(), strict=True),
        *zip((block.withdrawal[id] for id in layout.slack_ids), supplies.tolist(), strict=True),
    ]
    for kind, name in SETTING_NAMES.items():
        setting, size = block.component(name), pressure_size if kind == "pump" else 1.0
        pairs += [(setting[id], v * size) for id, v in _effects(layout, kind, pressure).items()]
    for variable, number in pairs:
        if not variable.fixed:
            variable.set_value(number, skip_validation=True)
