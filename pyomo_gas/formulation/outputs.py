"""Expressions for what a study minimizes or limits: power and linepack."""

from __future__ import annotations

import math
from typing import Any

import pyomo.environ as pyo

from pyomo_gas.formulation.duct_laws import mean_density_terms
from pyomo_gas.formulation.variables import Variables, edges_in_service
from pyomo_gas.physics.pipe import compression_power, pumping_power
from pyomo_gas.system.system import System


def _add_expressions(block: Any, name: str, expressions: dict[str, Any], doc: str) -> None:
    block.add_component(name, pyo.Expression(list(expressions), rule=expressions, doc=doc))


def nominal_power(system: System) -> float:
    """Return f₀ p₀ / ρ₀ in W."""
    return system.scales.flow * system.scales.pressure / system.scales.density


def add_power(block: Any, system: System, variables: Variables) -> None:
    """Add `power`, `pump_power`, `total_power` and the machines' efficiencies."""
    layout, kappa = system.layout, system.fluid.heat_capacity_ratio
    watts = nominal_power(system) * pyo.units.W
    for kind, prefix in (("compressor", ""), ("pump", "pump_")):
        machines = list(edges_in_service(layout, kind))
        given = {machine.id: machine.efficiency for machine, _ in machines}
        efficiency = pyo.Param(list(given), initialize=given, mutable=True, doc="Efficiency [-]")
        block.add_component(f"{prefix}efficiency", efficiency)
        powers = {}
        for machine, edge in machines:
            id, flow = machine.id, variables.scaled_flows[edge]
            inlet = variables.scaled_pressures[layout.ends[0, edge]]
            density, _ = system.curve.expressions(inlet)
            if kind == "compressor" and kappa is not None:
                ratio = block.ratio[id]
                power = compression_power(flow, ratio, inlet / density, kappa, efficiency[id])
            else:
                rise = variables.pressure_unit.scaled(block.pressure_rise[id])
                power = pumping_power(flow, rise, density, efficiency[id])
            powers[id] = watts * power
        _add_expressions(block, f"{prefix}power", powers, f"Shaft power of a {kind} [W]")
    total = sum(block.power.values()) + sum(block.pump_power.values())
    block.total_power = pyo.Expression(expr=total, doc="Power of all compressors and pumps [W]")


def add_linepack(block: Any, system: System, variables: Variables, scheme: str) -> None:
    """Add `linepack` and `total_linepack`."""
    layout, means = system.layout, mean_density_terms(block, system, variables, scheme)
    density = system.scales.density * pyo.units.kg / pyo.units.m**3
    masses = {}
    for pipe, first in edges_in_service(layout, "pipe"):
        ducts = range(first, first + len(pipe.terrain) + 1)
        shares = layout.branches.share[layout.branch_ids[ducts]].tolist()
        mean = sum(share * means[duct] for share, duct in zip(shares, ducts, strict=True))
        volume = math.pi / 4 * block.diameter[pipe.id] ** 2 * block.length[pipe.id]
        masses[pipe.id] = density * volume * mean
    _add_expressions(block, "linepack", masses, "Mass in a pipe [kg]")
    block.total_linepack = pyo.Expression(expr=sum(masses.values()), doc="Mass in all pipes [kg]")
