"""Seeded, realistic transmission networks of any size."""

from __future__ import annotations

import math

import numpy as np

from pyomo_gas.errors import InputError
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import Compressor, Node, Pipe
from pyomo_gas.network.network import Network
from pyomo_gas.network.scenario import Control, Scenario
from pyomo_gas.physics.constants import BAR, GRAVITY

_SPACING = 9e3  # m between neighbouring nodes
_NODES_PER_SUPPLY = 400
_SUPPLY_PRESSURE = 70 * BAR
_DENSITY = 60.0  # kg/m³, roughly, at that pressure
_DESIGN_GRADIENT = 8.0  # Pa/m that pipes are sized for
_FRICTION_FACTOR = 0.011
_DIAMETERS = 0.0254 * np.array([6, 8, 10, 12, 16, 20, 24, 30, 36, 42, 48, 56])
_NODES_BEHIND_COMPRESSOR = range(12, 60)


def generate(nodes: int, *, seed: int = 0, loops: float = 0.08) -> Case:
    """Return a meshed transmission network in hills, with about `loops` loops per node.

    Each supply feeds some 400 nodes along shortest paths, through pipes of standard sizes chosen
    for their flow. Cross-links then close loops, and compressors boost some branches.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    if not (isinstance(nodes, int) and nodes >= 4 and 0 <= loops <= 1):
        raise InputError("generate takes 4 nodes or more, and from 0 to 1 loops per node.")
    rng = np.random.default_rng(seed)
    points, supplies = _scatter(nodes, rng)
    elevation = _terrain(points, rng)
    links = _neighbours(points)
    spans = np.linalg.norm(points[links[:, 0]] - points[links[:, 1]], axis=1)
    graph = coo_array((spans * rng.uniform(1, 2, len(links)), links.T), shape=(nodes, nodes))
    distance, parent, _ = dijkstra(
        graph, directed=False, indices=supplies, min_only=True, return_predecessors=True
    )
    outwards = [k for k in np.argsort(distance).tolist() if parent[k] >= 0]

    demand = np.round(rng.lognormal(-0.7, 0.8, nodes) * (rng.random(nodes) < 0.6), 3)
    demand[supplies] = 0.0
    carried, behind = demand.copy(), np.ones(nodes, dtype=int)
    for k in reversed(outwards):
        carried[parent[k]] += carried[k]
        behind[parent[k]] += behind[k]
    zone = np.full(nodes, -1)  # The node at which the compressor that feeds a node delivers.
    for k in outwards:
        is_free = zone[parent[k]] < 0 and behind[k] in _NODES_BEHIND_COMPRESSOR
        zone[k] = k if is_free and rng.random() < 0.15 else zone[parent[k]]

    a, b = links.T
    is_spare = (parent[a] != b) & (parent[b] != a) & (zone[a] == zone[b]) & (spans < 2 * _SPACING)
    crossings = rng.permutation(links[is_spare])[: round(loops * nodes)]
    routes = [(parent[k], k, carried[k]) for k in outwards if zone[k] != k]
    routes += [(i, j, min(carried[i], carried[j])) for i, j in crossings.tolist()]
    boosted = [k for k in outwards if zone[k] == k]
    network = Network(
        nodes=[
            Node(str(k), elevation=z, min_pressure=40 * BAR, max_pressure=85 * BAR, x=x, y=y)
            for k, ((x, y), z) in enumerate(zip(points.tolist(), elevation.tolist(), strict=True))
        ],
        pipes=_pipes(routes, points),
        compressors=[
            Compressor(str(number), str(parent[k]), str(k), max_ratio=1.5)
            for number, k in enumerate(boosted)
        ],
    )
    # Supplies follow the weight of the gas, so that they do not feed one another downhill.
    lift = GRAVITY * _DENSITY / _SUPPLY_PRESSURE * (elevation - elevation[supplies].mean())
    scenario = Scenario(
        slack_pressures={
            str(k): round(_SUPPLY_PRESSURE * math.exp(-lift[k]), -3) for k in supplies
        },
        withdrawals={str(k): q for k, q in enumerate(demand.tolist()) if q},
        compressors={c.id: Control("ratio", 1.1) for c in network.compressors},
    )
    return Case(network, scenario, name=f"generated-{nodes}-{seed}")


def _scatter(nodes: int, rng: np.random.Generator) -> tuple[np.ndarray, list[int]]:
    """Return points on a shaken grid, and those that are supplies, evenly spread among them."""
    side = math.ceil(math.sqrt(nodes))
    cells = np.column_stack(np.divmod(np.arange(nodes), side))
    points = np.round((cells + rng.uniform(-0.4, 0.4, cells.shape)) * _SPACING)
    regions = math.ceil(math.sqrt(nodes / _NODES_PER_SUPPLY))
    centres = ((np.arange(regions) + 0.5) * side / regions).astype(int).tolist()
    return points, sorted({min(i * side + j, nodes - 1) for i in centres for j in centres})


def _terrain(points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    elevation = np.full(len(points), 700.0)
    for wavelength, height in ((400e3, 300), (170e3, 200), (70e3, 120), (30e3, 60)):
        angle, phase = rng.uniform(0, 2 * math.pi, 2)
        along = points @ [math.cos(angle), math.sin(angle)]
        elevation += height * np.sin(2 * math.pi * along / wavelength + phase)
    return np.round(elevation)


def _neighbours(points: np.ndarray) -> np.ndarray:
    from scipy.spatial import Delaunay

    triangles = Delaunay(points).simplices
    sides = np.concatenate([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [0, 2]]])
    return np.unique(np.sort(sides, axis=1), axis=0)


def _pipes(routes: list[tuple[int, int, float]], points: np.ndarray) -> list[Pipe]:
    start, end, flow = map(np.array, zip(*routes, strict=True))
    needed = (8 * _FRICTION_FACTOR * flow**2 / (math.pi**2 * _DENSITY * _DESIGN_GRADIENT)) ** 0.2
    sizes = _DIAMETERS[np.minimum(np.searchsorted(_DIAMETERS, needed), len(_DIAMETERS) - 1)]
    lengths = np.round(1.1 * np.linalg.norm(points[start] - points[end], axis=1))
    rows = zip(start.tolist(), end.tolist(), lengths.tolist(), sizes.tolist(), strict=True)
    return [
        Pipe(str(k), str(a), str(b), length=length, diameter=size, friction_factor=_FRICTION_FACTOR)
        for k, (a, b, length, size) in enumerate(rows)
    ]
