"""The three terms of each duct's ODE as Pyomo expressions: gravity, friction and inertia."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import pyomo.environ as pyo

from pyomo_gas.formulation.network_laws import add_constraints, smooth_size
from pyomo_gas.formulation.variables import (
    Unit,
    Variables,
    add_unit,
    add_variable,
    edges_in_service,
)
from pyomo_gas.kernels.ducts import turbulent_factor
from pyomo_gas.physics.friction import NIKURADSE, factor_times_reynolds, turbulent_root
from pyomo_gas.system.system import (
    DUCT_FALL,
    INERTIA,
    QUADRATIC,
    REYNOLDS,
    ROUGH_FACTOR,
    ROUGHNESS,
    WALL,
    State,
    System,
)


class DuctTerms(NamedTuple):
    fall: Any
    friction: Any
    momentum: Any


def add_duct_terms(
    block: Any, system: System, variables: Variables, state: State, *, adjustable: bool
) -> list[DuctTerms]:
    """Return the terms by duct, and add the friction factors that depend on the flow.

    If `adjustable`, each pipe's data become fixed variables and mutable parameters of the block.
    """
    layout, law = system.layout, system.friction_law
    data: list[list[Any]] = system.duct_data.T.tolist()
    pipes = list(edges_in_service(layout, "pipe"))
    # A pipe of no length has no wall yet, but may be given one.
    is_rough = (system.duct_data[WALL] > 0) | (adjustable & (system.duct_data[ROUGHNESS] > 0))
    rough = {pipe.id: edge for pipe, edge in pipes if is_rough[edge]}
    computed = rough if adjustable or law != NIKURADSE else {}
    factors = {pipe.id: pipe.friction_factor or 0.0 for pipe, _ in pipes} if adjustable else {}
    for id, edge in computed.items():
        reynolds = data[edge][REYNOLDS] * abs(float(state.flow[edge]))
        factors[id] = turbulent_factor(law, reynolds, data[edge][ROUGHNESS])
    doc = "Darcy friction factor; for a pipe with a roughness, that of turbulent flow [-]"
    factor = add_variable(block, "friction_factor", factors, Unit(), doc)
    if adjustable:
        _make_adjustable(block, system, data)

    laws = {}
    for id in factors:
        if id not in computed:
            factor[id].fix()
            continue
        row, root = data[rough[id]], factor[id] ** -0.5
        reynolds = row[REYNOLDS] * smooth_size(variables.scaled_flows[rough[id]])
        factor[id].setlb(factors[id] / 10)
        laws[id] = root == turbulent_root(law, root, reynolds, row[ROUGHNESS], pyo.log10)
    add_constraints(block, "friction_law", laws, "The friction factor from the roughness")

    terms = []
    for edge, row in enumerate(data):
        flow, id = variables.scaled_flows[edge], layout.element(edge).id
        size = smooth_size(flow)
        resistance = row[QUADRATIC] * size
        if is_rough[edge]:
            turbulent = factor[id] if id in computed else row[ROUGH_FACTOR]
            product = factor_times_reynolds(law, turbulent, row[REYNOLDS] * size)
            resistance += row[WALL] / row[REYNOLDS] * product
        momentum = row[INERTIA] * flow**2 if system.duct_data[INERTIA, edge] else 0.0
        terms.append(DuctTerms(row[DUCT_FALL], resistance * flow, momentum))
    return _shared(block, terms)


def _shared(block: Any, terms: list[DuctTerms]) -> list[DuctTerms]:
    """Name the terms, so that each is written and evaluated once and not at every point."""
    columns = []
    for name in DuctTerms._fields:
        column = [getattr(term, name) for term in terms]
        varying = {k: term for k, term in enumerate(column) if not isinstance(term, float | int)}
        named = pyo.Expression(list(varying), rule=varying, doc=f"The ODE's {name} term, by duct")
        block.add_component(f"{name}_term", named)
        columns.append([named[k] if k in varying else term for k, term in enumerate(column)])
    return [DuctTerms(*row) for row in zip(*columns, strict=True)]


def _make_adjustable(block: Any, system: System, data: list[list[Any]]) -> None:
    """Replace the numbers in each pipe's `data` by expressions of the block's own data."""
    layout, scales, branches = system.layout, system.scales, system.layout.branches
    pipes = list(edges_in_service(layout, "pipe"))
    metre = add_unit(block, "length", 1.0, pyo.units.m)
    diameters = {pipe.id: pipe.diameter for pipe, _ in pipes}
    add_variable(block, "diameter", diameters, metre, "Inner diameter [m]").fix()
    for name, values, doc in (
        ("length", {p.id: p.length for p, _ in pipes}, "Pipe length [m]"),
        (
            "roughness",
            {p.id: p.roughness for p, _ in pipes if p.roughness is not None},
            "Wall roughness [m]",
        ),
        ("elevation", {n.id: n.elevation for n in layout.network.nodes}, "Node elevation [m]"),
    ):
        given = pyo.Param(list(values), initialize=values, mutable=True, units=pyo.units.m, doc=doc)
        block.add_component(name, given)

    for pipe, first in pipes:
        diameter, length = (
            metre.scaled(block.diameter[pipe.id]),
            metre.scaled(block.length[pipe.id]),
        )
        block.diameter[pipe.id].setlb(pipe.diameter / 100)
        area = math.pi / 4 * diameter**2
        group = scales.inertia_group(area)
        ends = [metre.scaled(block.elevation[node]) for node in (pipe.from_node, pipe.to_node)]
        heights = [ends[0], *(height for _, height in pipe.terrain), ends[1]]
        for stretch in range(len(heights) - 1):
            row, branch = data[first + stretch], layout.branch_ids[first + stretch]
            share = float(branches.share[branch])
            wall = group * (share / 2 * length) / diameter
            if system.has_gravity:
                fall = heights[stretch] - heights[stretch + 1]
                row[DUCT_FALL] = scales.gravity_group / scales.length * fall
            row[INERTIA] = group
            row[QUADRATIC] = group * (share / 2 * pipe.loss_coefficient)
            if pipe.roughness is not None:
                row[WALL] = wall
                row[REYNOLDS] = scales.flow / system.fluid.viscosity / (math.pi / 4) / diameter
                row[ROUGHNESS] = metre.scaled(block.roughness[pipe.id]) / diameter
            else:
                row[QUADRATIC] += wall * block.friction_factor[pipe.id]
