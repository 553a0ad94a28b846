"""The columns of the result tables, as arrays in the network's order and in SI units."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_gas.kernels.slope import FRICTION
from pyomo_gas.network.columns import numbers
from pyomo_gas.network.elements import CONTROLLED_KINDS
from pyomo_gas.network.network import Network, position
from pyomo_gas.physics.pipe import compression_power, pumping_power
from pyomo_gas.results.solution import Solution
from pyomo_gas.solvers.equations import duct_terms
from pyomo_gas.solvers.profiles import mean_densities, potentials_along
from pyomo_gas.system.system import WALL

Columns = dict[str, Any]

UNITS = {
    "pressure": "Pa",
    "min_pressure": "Pa",
    "max_pressure": "Pa",
    "limit_violation": "Pa",
    "pressure_from": "Pa",
    "pressure_to": "Pa",
    "density": "kg/m3",
    "withdrawal": "kg/s",
    "supply": "kg/s",
    "flow": "kg/s",
    "elevation": "m",
    "velocity": "m/s",
    "linepack": "kg",
    "power": "W",
}

# A limit counts as broken beyond this share of it, the margin to which optimizations keep it.
LIMIT_TOLERANCE = 1e-6


def pressure_limits(network: Network) -> np.ndarray:
    """Return the nodes' lowest and highest allowed pressures as two rows, NaN where unlimited."""
    return np.array([numbers(network, "node", side) for side in ("min_pressure", "max_pressure")])


def limit_violation(pressure: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return by how much each pressure is above (positive) or below (negative) its limits."""
    low, high = limits
    below = np.where(pressure < low * (1 - LIMIT_TOLERANCE), pressure - low, 0.0)
    return np.where(pressure > high * (1 + LIMIT_TOLERANCE), pressure - high, below)


def node_columns(solution: Solution) -> Columns:
    """Return the columns of the node table."""
    system, nodes = solution.system, solution.case.network.nodes
    layout, size = system.layout, len(solution.pressure)
    is_slack = solution.by_node(np.arange(size) >= layout.free, False)
    supply = np.where(is_slack, 0 - solution.by_node(layout.net_inflow(solution.flow)), 0.0)
    pressure, limits = solution.by_node(solution.pressure), pressure_limits(solution.case.network)
    given = dict(solution.case.scenario.withdrawals.items())
    withdrawal = np.where(np.isnan(pressure), 0.0, [given.get(n.id, 0.0) for n in nodes])
    return {
        "pressure": pressure,
        "density": solution.by_node(solution.density),
        "withdrawal": np.where(is_slack, -supply, withdrawal),
        "is_slack": is_slack,
        "supply": supply,
        "elevation": layout.branches.elevation[: len(nodes)].copy(),
        "min_pressure": limits[0],
        "max_pressure": limits[1],
        "limit_violation": limit_violation(pressure, limits),
        "name": [n.name for n in nodes],
    }


def edge_columns(solution: Solution, kind: str) -> Columns:
    """Return the columns of the table of one kind of edge."""
    layout, elements = solution.system.layout, solution.case.network.elements(kind)
    first = layout.branches.first[kind]
    last = first + np.array([len(getattr(e, "terrain", ())) for e in elements], dtype=np.int64)
    inlet, outlet = layout.branches.ends[0, first], layout.branches.ends[1, last]
    pressure = solution.by_vertex(solution.pressure)
    flow, in_service = solution.flows(kind), layout.edges_of_kind(kind) >= 0
    columns: Columns = {
        "from_node": [e.from_node for e in elements],
        "to_node": [e.to_node for e in elements],
        "flow": flow,
        "pressure_from": pressure[inlet],
        "pressure_to": pressure[outlet],
    }
    if kind == "pipe":
        columns |= _pipe_columns(solution, first)
    if kind in CONTROLLED_KINDS:
        columns["ratio"] = np.where(in_service, pressure[outlet] / pressure[inlet], np.nan)
    if kind in ("compressor", "pump"):
        density = solution.by_vertex(solution.density)[inlet]
        efficiency = np.array([e.efficiency for e in elements])
        kappa = solution.system.fluid.heat_capacity_ratio
        if kind == "compressor" and kappa is not None:
            work = pressure[inlet] / density
            power = compression_power(flow, columns["ratio"], work, kappa, efficiency)
        else:
            power = pumping_power(flow, pressure[outlet] - pressure[inlet], density, efficiency)
        columns["power"] = np.where(in_service, power, 0.0)
    return columns | {"in_service": in_service, "name": [e.name for e in elements]}


def total_power(solution: Solution) -> float:
    """Return the power of all compressors and pumps, in W."""
    return float(sum(edge_columns(solution, k)["power"].sum() for k in ("compressor", "pump")))


def _pipe_columns(solution: Solution, first: np.ndarray) -> Columns:
    system, state = solution.system, solution.state
    layout, branches = system.layout, system.layout.branches
    ids, flow = layout.branch_ids[: layout.ducts], solution.flow[: layout.ducts]

    def per_pipe(combine: np.ufunc, by_duct: np.ndarray, fill: float = 0.0) -> np.ndarray:
        by_branch = np.full(len(branches.elements), fill)
        by_branch[ids] = by_duct
        return combine.reduceat(by_branch[branches.is_pipe], first) if len(first) else np.empty(0)

    lightest = solution.density[layout.duct_ends].min(axis=0)
    speed = per_pipe(np.maximum, np.abs(flow) / (lightest * branches.area[ids]))
    mass = mean_densities(system, state) * system.scales.density
    wall = system.duct_data[WALL] * state.flow[: layout.ducts] * np.abs(state.flow[: layout.ducts])
    fittings = branches.loss_coefficient[ids] * branches.diameter[ids]
    with np.errstate(divide="ignore", invalid="ignore"):
        from_flow = (
            duct_terms(system, state.flow)[FRICTION] / wall - fittings / branches.length[ids]
        )
    factor = np.where(np.isnan(branches.roughness[ids]), branches.friction_factor[ids], from_flow)
    return {
        "velocity": speed * np.sign(solution.flows("pipe")),
        "mach": per_pipe(np.maximum, system.mach(state).max(axis=0)),
        "linepack": per_pipe(np.add, mass * branches.area[ids] * branches.length[ids], np.nan),
        "friction_factor": per_pipe(np.maximum, factor, np.nan),
    }


def profile_columns(solution: Solution, pipe_id: str, points: int) -> Columns:
    """Return the state at evenly spread points of a pipe, and at its bends."""
    system, network = solution.system, solution.case.network
    layout, index = system.layout, position(network, "pipe", pipe_id)
    pipe, branch = network.pipes[index], layout.branches.first["pipe"][index]
    ends = [network.element("node", end).elevation for end in (pipe.from_node, pipe.to_node)]
    # Shares of the length, since the length itself may be 0.
    corners = np.array([0.0, *(distance / pipe.length for distance, _ in pipe.terrain), 1.0])
    shares = np.union1d(np.linspace(0, 1, points), corners)
    stretch = np.minimum(np.searchsorted(corners, shares, side="right"), len(corners) - 1) - 1
    pressure = np.full(len(shares), np.nan)
    for k in range(len(corners) - 1 if layout.edge_of[branch] >= 0 else 0):
        local = (shares[stretch == k] - corners[k]) / (corners[k + 1] - corners[k])
        potential, *_ = potentials_along(
            system, solution.state, layout.edge_of[[branch + k]], local
        )
        pressure[stretch == k] = potential[0] ** (1 / system.exponent) * system.scales.pressure
    density, slope = system.fluid.curve.evaluate(pressure)
    velocity = solution.flows("pipe")[index] / (density * layout.branches.area[branch])
    return {
        "distance": shares * pipe.length,
        "pressure": pressure,
        "density": density,
        "velocity": velocity,
        "mach": np.abs(velocity) * np.sqrt(slope),
        "elevation": np.interp(shares, corners, [ends[0], *(z for _, z in pipe.terrain), ends[1]]),
    }
