"""The columns of the result tables, as arrays in the network's order and in SI units."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import numpy as np

from pyomo_gas.network.case import Case, operation_of
from pyomo_gas.network.elements import CONTROLLED_KINDS, KINDS
from pyomo_gas.network.elements.kind import Quantity, column
from pyomo_gas.network.network import Network, ends, position, table
from pyomo_gas.network.validation import node_positions
from pyomo_gas.results.solution import Solution
from pyomo_gas.solvers.profiles import duct_terms, mean_densities, potentials_along

Columns = dict[str, Any]

# A limit counts as broken beyond this share of it, the margin to which optimizations keep it.
LIMIT_TOLERANCE = 1e-6


def pressure_limits(network: Network) -> np.ndarray:
    """Return the nodes' lowest and highest allowed pressures as two rows, NaN where unlimited."""
    return np.array([table(network, "node")[side] for side in ("min_pressure", "max_pressure")])


def limit_violation(pressure: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return by how much each pressure is above (positive) or below (negative) its limits."""
    low, high = limits
    below = np.where(pressure < low * (1 - LIMIT_TOLERANCE), pressure - low, 0.0)
    return np.where(pressure > high * (1 + LIMIT_TOLERANCE), pressure - high, below)


def node_columns(solution: Solution) -> Columns:
    """Return the columns of the node table."""
    case, layout = solution.case, solution.system.layout
    nodes = table(case.network, "node")
    is_slack = layout.node_vertices >= layout.free
    supply = np.where(is_slack, 0 - solution.by_node(solution.withdrawal), 0.0)
    pressure, limits = solution.by_node(solution.pressure), pressure_limits(case.network)
    withdrawal = np.zeros(len(nodes))
    withdrawal[node_positions(case, "withdrawals")] = case.scenario._flows
    if energies := case.scenario.energy_withdrawals:
        rows, system = np.asarray(nodes.find(energies)), solution.system
        met = np.append(system.withdrawal * system.scales.flow, np.zeros(len(layout.slack_ids)))
        withdrawal[rows] = solution.by_node(met)[rows]
    withdrawal = np.where(is_slack, -supply, np.where(np.isnan(pressure), 0.0, withdrawal))
    return {
        "pressure": pressure,
        "density": solution.by_node(solution.density),
        "withdrawal": withdrawal,
        "is_slack": is_slack,
        "supply": supply,
        "elevation": nodes["elevation"].copy(),
        "min_pressure": limits[0],
        "max_pressure": limits[1],
        "limit_violation": limit_violation(pressure, limits),
        "name": nodes.copy("name"),
        **(_streams().node_streams(solution, withdrawal) if solution.system.streams else {}),
    }


def edge_columns(solution: Solution, kind: str) -> Columns:
    """Return the columns of the table of one kind of edge."""
    layout, edges = solution.system.layout, table(solution.case.network, kind)
    pressure, (inlet, outlet) = solution.by_node(solution.pressure), ends(layout.network, kind)
    return {
        "from_node": edges.copy("from_node"),
        "to_node": edges.copy("to_node"),
        "flow": solution.flows(kind),
        "pressure_from": pressure[inlet],
        "pressure_to": pressure[outlet],
        **(_pipe_columns(solution) if kind == "pipe" else {}),
        **own_columns(solution, kind),
        "in_service": layout.first_links(kind) >= 0,
        "name": edges.copy("name"),
        **(state_columns(solution, kind) if KINDS[kind].has_state else {}),
        **(_streams().edge_streams(solution, kind) if solution.case.thermal else {}),
    }


def _streams() -> Any:
    return import_module("pyomo_gas.results.streams")  # Only a case with streams pays for it.


def state_columns(solution: Solution, kind: str) -> Columns:
    """Return the `state` of each edge of a kind, and the `limit` that binds it, if any."""
    case, layout = solution.case, solution.system.layout
    edges, links = table(case.network, kind), layout.first_links(kind)
    is_fed = layout.node_vertices[ends(case.network, kind)[1]] >= 0
    states = np.where(links >= 0, "open", np.where(is_fed, "shut", "isolated")).astype(object)
    limits, is_device = np.full(len(edges), "", dtype=object), links >= layout.ducts
    active = solution.active[links[is_device] - layout.ducts]
    states[is_device], limits[is_device] = (
        layout.devices.states(active),
        layout.devices.limits(active),
    )
    if closed := case.scenario.closed:
        rows = zip(*map(edges.values, ("id", "from_node", "to_node")), strict=True)
        named = ({(kind, id), ("node", a), ("node", b)} for id, a, b in rows)
        states[[k for k, own in enumerate(named) if not own.isdisjoint(closed)]] = "closed"
    return {"state": states, **({"limit": limits} if KINDS[kind].modes else {})}


def quantities_of(case: Case, kind: str) -> list[Quantity]:
    """Return the quantities that a kind's table has beside the flow and the end pressures."""
    return list(KINDS[kind].columns(table(case.network, kind), operation_of(case, kind)))


def own_columns(solution: Solution, kind: str, quantities: list[Quantity] | None = None) -> Columns:
    """Return the columns of a kind's own quantities, or of some of them."""
    layout, edges = solution.system.layout, table(solution.case.network, kind)
    links, columns = layout.first_links(kind), Columns()
    for quantity in quantities_of(solution.case, kind) if quantities is None else quantities:
        values = columns.setdefault(quantity.name, np.full(len(edges), quantity.blank))
        rows = np.flatnonzero(quantity.where & (links >= layout.ducts))
        if quantity.blank == 0:  # What is bypassed does no work, whatever its ends' heights.
            rows = rows[solution.is_working[links[rows]]]
        if len(rows):
            data = (column(edges, value)[rows] for value in quantity.data)
            values[rows] = quantity.formula(solution.working_at(kind, rows, links[rows]), *data)
            values[rows] *= solution.fuel_gains(links[rows]) if quantity.name == "fuel" else 1.0
    return columns


def total_power(solution: Solution) -> float:
    """Return the power of all compressors and pumps, in W."""
    return float(sum(np.sum(own_columns(solution, k).get("power", 0.0)) for k in CONTROLLED_KINDS))


def _pipe_columns(solution: Solution) -> Columns:
    system, state = solution.system, solution.state
    layout, graph, first = system.layout, system.layout.graph, system.layout.graph.first["pipe"]
    links, flow = layout.duct_links, state.flow[: layout.ducts]
    area, length = graph.area[links], graph.length[links]

    def per_pipe(combine: np.ufunc, by_duct: np.ndarray, fill: float = 0.0) -> np.ndarray:
        by_link = np.append(by_duct, fill)[layout.link_of[: first[-1]]]
        return combine.reduceat(by_link, first[:-1]) if len(graph.bend_pipes) else by_link

    if system.streams:
        out = system.streams.passed.ducts.arrivals
        lightest, mean = 1 / np.maximum(out.inlet_volume, out.outlet_volume), out.mean_density
    else:
        lightest = np.minimum(*solution.density[layout.duct_ends])
        mean = mean_densities(system, state) * system.scales.density
    speed = per_pipe(np.maximum, np.abs(solution.flow[: layout.ducts]) / (lightest * area))
    mass = mean * area * length
    factor = graph.friction_factor[links]
    if (is_rough := graph.roughness[links] >= 0).any():
        wall = system.ducts.wall * flow * np.abs(flow)
        fittings = graph.loss_coefficient[links] * graph.diameter[links]
        fittings = fittings * graph.efficiency[links] ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            from_flow = duct_terms(system, state.flow).friction / wall - fittings / length
        factor = np.where(is_rough, from_flow, factor)
    return {
        "velocity": speed * np.sign(solution.flows("pipe")),
        "mach": per_pipe(np.maximum, np.maximum(*system.mach(state))),
        "linepack": per_pipe(np.add, mass, np.nan),
        "friction_factor": per_pipe(np.maximum, factor, np.nan),
    }


def profile_columns(solution: Solution, pipe_id: str, points: int) -> Columns:
    """Return the state at evenly spread points of a pipe, and at its bends."""
    system, network = solution.system, solution.case.network
    layout, index = system.layout, position(network, "pipe", pipe_id)
    pipe, link = network.element("pipe", pipe_id), layout.graph.first["pipe"][index]
    start, end = [network.element("node", id).elevation for id in (pipe.from_node, pipe.to_node)]
    # Shares of the length, since the length itself may be 0.
    corners = np.array([0.0, *(distance / pipe.length for distance, _ in pipe.terrain), 1.0])
    shares = np.union1d(np.linspace(0, 1, points), corners)
    stretch = np.minimum(np.searchsorted(corners, shares, side="right"), len(corners) - 1) - 1
    local, ducts = (
        (shares - corners[stretch]) / np.diff(corners)[stretch],
        layout.link_of[link + stretch],
    )
    pressure, more = np.full(len(shares), np.nan), {}
    if system.streams:
        pressure, density, slope, more = _streams().along(solution, ducts, local)
    else:
        for duct in np.unique(ducts[ducts >= 0]):
            potential, *_ = potentials_along(
                system, solution.state, duct[None], local[ducts == duct]
            )
            pressure[ducts == duct] = potential[0] ** (1 / system.exponent) * system.scales.pressure
        density, slope = system.fluid.curve.evaluate(pressure)
    velocity = solution.flows("pipe")[index] / (density * layout.graph.area[link])
    return {
        "distance": shares * pipe.length,
        "pressure": pressure,
        "density": density,
        "velocity": velocity,
        "mach": np.abs(velocity) * np.sqrt(slope),
        "elevation": np.interp(shares, corners, [start, *(z for _, z in pipe.terrain), end]),
        **more,
    }
