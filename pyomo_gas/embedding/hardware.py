"""The data of a block's pipes and nodes, as variables and parameters that a study may change."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.embedding.state import Unit, in_service
from pyomo_gas.formulation.duct_laws import collocation_points
from pyomo_gas.formulation.duct_terms import Walls, factors_at
from pyomo_gas.formulation.mesh import Mesh, quadrature
from pyomo_gas.formulation.variables import Columns, set_values
from pyomo_gas.kernels.arrays import DuctData, State
from pyomo_gas.network.network import table
from pyomo_gas.network.table import objects
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.system import System, duct_coefficients, scaled_fall


def add_parameter(
    block: Any, name: str, ids: list[str], values: np.ndarray, doc: str, **options: Any
) -> Any:
    """Add a mutable parameter by id."""
    given = dict(zip(ids, values.tolist(), strict=True))
    block.add_component(name, pyo.Param(ids, initialize=given, mutable=True, doc=doc, **options))
    return block.component(name)


def add_expressions(block: Any, name: str, expressions: dict[str, Any], doc: str) -> None:
    """Add an expression by id."""
    block.add_component(name, pyo.Expression(list(expressions), rule=expressions, doc=doc))


def stretches(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Return the ducts that are parts of pipes, and their pipes' positions."""
    ducts = np.flatnonzero(layout.graph.is_pipe[layout.duct_links])
    return ducts, np.searchsorted(layout.graph.first["pipe"], layout.links[ducts], side="right") - 1


def add_hardware(
    block: Any, system: System, state: State, weigh_devices: bool
) -> tuple[DuctData, Walls, Any]:
    """Add the data. Return the ducts' data and walls, and the devices' falls, in terms of them."""
    layout, graph, scales = system.layout, system.layout.graph, system.scales
    nodes, pipes = table(layout.network, "node"), table(layout.network, "pipe")
    metre, units = Unit.add(block, "length", 1.0, pyo.units.m), pyo.units.m
    rows, ids, first = in_service(layout, "pipe")
    has_wall = pipes["roughness"][rows] >= 0
    add_parameter(
        block,
        "elevation",
        nodes.values("id"),
        nodes["elevation"],
        "Node elevation [m]",
        units=units,
    )
    add_parameter(block, "length", ids, pipes["length"][rows], "Pipe length [m]", units=units)
    walled = rows[has_wall]
    add_parameter(
        block,
        "roughness",
        pipes.ids(walled),
        pipes["roughness"][walled],
        "Wall roughness [m]",
        units=units,
    )
    for entry in metre.variable(
        block, "diameter", ids, pipes["diameter"][rows], "Inner diameter [m]"
    ):
        entry.setlb(entry.value / 100)
        entry.fix()
    # A pipe of no length has no wall yet, but may be given one.
    is_computed = ((system.ducts.wall > 0) | (system.ducts.roughness > 0))[first]
    factors = np.nan_to_num(pipes["friction_factor"][rows])
    factors[is_computed] = factors_at(system, state, first[is_computed])
    doc = "Darcy friction factor; for a pipe with a roughness, that of turbulent flow [-]"
    for entry, is_free in zip(
        Unit().variable(block, "friction_factor", ids, factors, doc), is_computed, strict=True
    ):
        entry.fixed = not is_free
        entry.setlb(entry.value / 10 if is_free else None)

    heights = np.concatenate(
        [metre.scaled(list(block.elevation.values())), graph.elevation[len(nodes) :]]
    )
    falls = np.zeros(len(layout.links), dtype=object)
    weighs = np.flatnonzero(
        (graph.is_pipe[layout.links] | weigh_devices) & bool(system.has_gravity)
    )
    tails, heads = heights[graph.ends[:, layout.links[weighs]]]
    falls[weighs] = scaled_fall(scales, tails - heads)

    data = DuctData(falls[: layout.ducts], *(column.astype(object) for column in system.ducts[1:]))
    ducts, owners = stretches(layout)
    for duct, id in zip(ducts.tolist(), pipes.ids(owners), strict=True):
        link, diameter = layout.links[duct], metre.inverse * block.diameter[id]
        length = float(graph.share[link]) * metre.inverse * block.length[id]
        group, wall, reynolds = duct_coefficients(scales, system.fluid.viscosity, length, diameter)
        if graph.efficiency[link] != 1:
            wall = wall / float(graph.efficiency[link]) ** 2
        data.inertia[duct] = group if system.ducts.inertia[duct] else 0.0
        data.quadratic[duct] = group * float(graph.loss_coefficient[link] / 2)
        if id in block.roughness:
            data.wall[duct], data.reynolds[duct] = wall, reynolds
            data.roughness[duct] = metre.inverse * block.roughness[id] / diameter
        else:
            data.quadratic[duct] += wall * block.friction_factor[id]
    is_rough = np.isin(owners, rows[is_computed])
    factor = objects([block.friction_factor[id] for id in pipes.ids(owners[is_rough])])
    walls = Walls(ducts[is_rough], factor, np.flatnonzero(np.isin(ducts[is_rough], first)))
    return data, walls, falls[layout.ducts :] if weigh_devices and system.has_gravity else None


def load_factors(block: Any, system: System, state: State) -> None:
    """Set the friction factors that follow from a roughness to those of a state."""
    _, ids, first = in_service(system.layout, "pipe")
    is_rough = system.ducts.wall[first] > 0
    entries = [block.friction_factor[id] for id in objects(ids)[is_rough]]
    set_values(entries, factors_at(system, state, first[is_rough]))


def add_linepack(block: Any, system: System, columns: Columns, scheme: str) -> None:
    """Add `linepack` and `total_linepack`, by the quadrature of each duct's own scheme."""
    layout, means = system.layout, {}

    def mean(weights: list[float], pressures: Any) -> Any:
        densities = (system.curve.expressions(pressure)[0] for pressure in pressures)
        return sum(weight * density for weight, density in zip(weights, densities, strict=True))

    for index, part in block.odes.items() if block.odes.is_indexed() else ():
        points = collocation_points(part, scheme)
        weights = quadrature(scheme, Mesh(*index))[1].tolist()
        for duct in part.ducts if system.has_streams else ():
            means[duct] = sum(
                w / part.volume[duct, x] for w, x in zip(weights, points, strict=True)
            )
        for duct in () if system.has_streams else part.ducts:
            outlet = columns.pressure[layout.ends[1, duct]]
            means[duct] = mean(weights, (outlet if x == 1 else part.p[duct, x] for x in points))
    ducts, owners = stretches(layout)
    for duct in ducts[layout.is_redundant[ducts]].tolist() if system.has_streams else ():
        means[duct] = sum(0.5 / block.streams.end_volume[2 * duct + side] for side in (0, 1))
    filled: dict[str, Any] = dict.fromkeys(in_service(layout, "pipe")[1], 0)
    for duct, id in zip(ducts.tolist(), table(layout.network, "pipe").ids(owners), strict=True):
        own = (
            means[duct]
            if duct in means
            else mean([0.5, 0.5], columns.pressure[layout.ends[:, duct]])
        )
        filled[id] += float(layout.graph.share[layout.links[duct]]) * own
    density = math.pi / 4 * system.scales.density * pyo.units.kg / pyo.units.m**3
    masses = {
        id: density * block.diameter[id] ** 2 * block.length[id] * own for id, own in filled.items()
    }
    add_expressions(block, "linepack", masses, "Mass in a pipe [kg]")
    block.total_linepack = pyo.Expression(expr=sum(masses.values()), doc="Mass in all pipes [kg]")
