"""The algebraic constraints of a network block: balances, devices and flow splits."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo

from pyomo_gas.formulation.variables import SETTING_NAMES, Variables
from pyomo_gas.physics.pipe import FIXED_LOSS_FLOW, drag_loss
from pyomo_gas.system.layout import DRAG, FIXED_LOSS
from pyomo_gas.system.system import System

# f|f| becomes f √(f² + ε²) with this scaled ε, so that it has derivatives where a flow reverses.
_SMOOTHING = 1e-6


def smooth_size(flow: Any, rounding: float = _SMOOTHING) -> Any:
    """Return |f|, rounded off at zero."""
    return (flow**2 + rounding**2) ** 0.5


def add_constraints(block: Any, name: str, rules: dict[Any, Any], doc: str) -> None:
    """Add a constraint from its expressions by index."""
    block.add_component(name, pyo.Constraint(list(rules), rule=rules, doc=doc))


def add_network_laws(block: Any, system: System, variables: Variables) -> None:
    """Add every constraint except the ducts' own."""
    layout, flows = system.layout, variables.scaled_flows
    inflows: list[list[Any]] = [[] for _ in layout.vertices]
    for flow, (tail, head) in zip(flows, layout.ends.T.tolist(), strict=True):
        inflows[head].append(flow)
        inflows[tail].append(-flow)
    balances = {
        id: sum(terms) == variables.flow_unit.scaled(block.withdrawal[id])
        for node, terms in enumerate(inflows)
        if (id := layout.node_id(node)) is not None
    }
    add_constraints(block, "balance", balances, "Inflow less outflow is the withdrawal")

    laws = {}
    for edge in range(layout.ducts, len(flows)):
        element = layout.element(edge)
        if element.kind in SETTING_NAMES or not layout.is_redundant[edge]:
            laws[element.kind, element.id] = _device_law(block, system, variables, edge)
    add_constraints(block, "device_law", laws, "The pressure change across an edge without an ODE")

    splits = {
        number: sum(sign * flows[edge] for edge, sign in loop if edge >= 0) == 0
        for number, loop in enumerate(layout.loops.values())
    }
    add_constraints(block, "split", splits, "No circulation around a loop without friction")


def _device_law(block: Any, system: System, variables: Variables, edge: int) -> Any:
    layout, flow = system.layout, variables.scaled_flows[edge]
    element, law = layout.element(edge), layout.device_laws[edge - layout.ducts]
    setting = float(system.settings[edge - layout.ducts])
    inlet, outlet = (variables.scaled_pressures[node] for node in layout.ends[:, edge])
    if element.kind == "pump":
        return outlet == inlet + variables.pressure_unit.scaled(block.pressure_rise[element.id])
    if element.kind in SETTING_NAMES:
        return outlet == block.component(SETTING_NAMES[element.kind])[element.id] * inlet
    if law == DRAG:
        densities = (system.curve.expressions(pressure)[0] for pressure in (inlet, outlet))
        return inlet - outlet == drag_loss(setting, flow, smooth_size(flow), *densities)
    if law == FIXED_LOSS:
        return inlet - outlet == setting * flow / smooth_size(
            flow, FIXED_LOSS_FLOW / system.scales.flow
        )
    return outlet == inlet
