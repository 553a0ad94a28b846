"""Pressures given as text or as gauge values, made absolute at their nodes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pyomo_gas.errors import InputError, about
from pyomo_gas.lazy import np
from pyomo_gas.network.elements import CONTROLLED_KINDS, ELEMENT_TYPES
from pyomo_gas.network.network import Network, table, with_columns
from pyomo_gas.network.rules import UNLIMITED, Rule, numeric_fields
from pyomo_gas.network.scenario import Control, Scenario
from pyomo_gas.physics.atmosphere import HIGHEST_AIR, Gauge, air_pressure
from pyomo_gas.physics.fluids import Fluid, TabulatedFluid
from pyomo_gas.units import parse_quantity

_FLUID_PRESSURES = ("critical_pressure", "vapour_pressure", "bulk_modulus")


def air_by_node(network: Network, fixed: float | None) -> np.ndarray:
    """Return the air's pressure (Pa) at each node: the `fixed` one, or that of its height."""
    return air_at_height(table(network, "node")["elevation"], fixed)


def air_at(network: Network, node: str, fixed: float | None) -> float:
    """Return the air's pressure (Pa) at one node. An unknown one is for the validation to name."""
    nodes = table(network, "node")
    height = nodes["elevation"][nodes.positions[node]] if node in nodes.positions else 0.0
    return float(air_at_height(height, fixed))


def air_at_height(height: Any, fixed: float | None) -> np.ndarray:
    """Return the air's pressure (Pa) at some heights (m), unless it is `fixed`."""
    if fixed is not None:
        return np.full_like(height, fixed)
    return air_pressure(np.where(np.abs(height) < HIGHEST_AIR, height, 0.0))


def read_pressure(value: Any, name: str) -> Any:
    """Return an argument that is None, a pressure in Pa or text such as "50bar", in Pa."""
    try:
        pressure = parse_quantity(value, "pressure") if isinstance(value, str) else value
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if pressure is not None and (fault := Rule(low=0, high=UNLIMITED).fault(pressure)):
        raise InputError(f'{name} is {fault} ({value!r:.40}). Give it in Pa, or as "50bar".')
    return pressure


def _needs_work(value: Any) -> bool:
    """A bare number in quotes has no unit to read, and is left for the validation to name."""
    if type(value) is float:
        return False
    return isinstance(value, Gauge) or (isinstance(value, str) and value.rstrip()[-1:].isalpha())


def _parsed(value: Any, quantity: str, kind: str, id: str) -> float:
    try:
        return parse_quantity(value, quantity) if isinstance(value, str) else value
    except InputError as error:
        raise InputError(about(kind, [id], "invalid-value", str(error))) from None


def _absolute(value: float, network: Network, node: str, air: float | None) -> float:
    return value.against(air_at(network, node, air)) if isinstance(value, Gauge) else value


def absolute_network(network: Network, air: float | None) -> Network:
    """Return the network with "50bar" and gauge values as absolute pressures in Pa."""
    for kind, cls in ELEMENT_TYPES.items():
        elements = table(network, kind)
        for name, given in elements.odd.items():
            rule = numeric_fields(cls)[name].metadata["rule"]
            if rule.unit != "Pa" or not any(map(_needs_work, given)):
                continue
            quantity = "pressure" if rule.node else "pressure_difference"
            rows = zip(
                given, elements.values("id"), elements.values(rule.node or "id"), strict=True
            )
            column = [
                _absolute(_parsed(p, quantity, kind, id), network, node, air)
                if _needs_work(p)
                else p
                for p, id, node in rows
            ]
            network = with_columns(network, kind, **{name: column})
    return _with_rises(network)


def _with_rises(network: Network) -> Network:
    pumps = table(network, "pump")
    curves = pumps.values("curve")
    if not any(_needs_work(rise) for curve in curves for point in curve for rise in point[1:]):
        return network
    column = [
        tuple(
            (*point[:1], *(_parsed(rise, "pressure_difference", "pump", id) for rise in point[1:]))
            for point in curve
        )
        for id, curve in zip(pumps.values("id"), curves, strict=True)
    ]
    return with_columns(network, "pump", curve=column)


def absolute_fluid(fluid: Fluid) -> Fluid:
    """Return the fluid with pressures such as "46bar" in Pa."""

    def read(value: Any, name: str) -> Any:
        return float(read_pressure(value, f"fluid: {name}")) if _needs_work(value) else value

    given = {name: getattr(fluid, name, None) for name in _FLUID_PRESSURES}
    changes = {name: read(value, name) for name, value in given.items() if _needs_work(value)}
    if isinstance(fluid, TabulatedFluid) and any(map(_needs_work, fluid.pressures)):
        changes["pressures"] = [read(value, "pressures") for value in fluid.pressures]
    return replace(fluid, **changes) if changes else fluid


def absolute_scenario(scenario: Scenario, network: Network, air: float | None) -> Scenario:
    """Return the scenario with "50bar" and gauge values as absolute pressures in Pa."""

    def absolute(value: float, node: str) -> float:
        return _absolute(value, network, node, air)

    changes: dict[str, Any] = {}
    if found := {id: p for id, p in scenario.slack_pressures.items() if _needs_work(p)}:
        read = {id: absolute(_parsed(p, "pressure", "node", id), id) for id, p in found.items()}
        changes["slack_pressures"] = {**scenario.slack_pressures, **read}
    for kind in CONTROLLED_KINDS:
        controls = {}
        for id, control in scenario.controls(kind).items():
            if not _needs_work(getattr(control, "value", None)):
                continue
            if control.mode == "pressure_rise":
                rise = _parsed(control.value, "pressure_difference", kind, id)
                controls[id] = Control(control.mode, rise)
            elif control.mode in ("outlet_pressure", "inlet_pressure"):
                edge = network.element(kind, id)
                node = edge.to_node if control.mode == "outlet_pressure" else edge.from_node
                held = absolute(_parsed(control.value, "pressure", kind, id), node)
                controls[id] = Control(control.mode, held)
        if controls:
            changes[f"{kind}s"] = {**scenario.controls(kind), **controls}
    return replace(scenario, **changes) if changes else scenario
