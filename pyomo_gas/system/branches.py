"""A network's elements as uniform branches between numbered vertices."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pyomo_gas.network.elements import EDGE_TYPES, Edge, Pipe, Resistor, Valve
from pyomo_gas.network.network import Network, positions


@dataclass(frozen=True)
class Branches:
    """One branch per element, except that a pipe has one per straight stretch.

    The vertices are the nodes, followed by the bends of pipes. A duct is a branch that has the
    pipe ODE. Arrays are by branch, in SI; `first` gives each element's first branch, by kind,
    and `share` a branch's part of its element's length.
    """

    elements: list[Edge]
    first: dict[str, np.ndarray]
    bend_pipes: list[str]
    elevation: np.ndarray
    ends: np.ndarray
    is_duct: np.ndarray
    length: np.ndarray
    diameter: np.ndarray
    fall: np.ndarray
    friction_factor: np.ndarray
    roughness: np.ndarray
    loss_coefficient: np.ndarray
    share: np.ndarray

    @cached_property
    def area(self) -> np.ndarray:
        return math.pi / 4 * self.diameter**2

    @cached_property
    def is_pipe(self) -> np.ndarray:
        return np.array([isinstance(element, Pipe) for element in self.elements], dtype=bool)


def branches_of(network: Network) -> Branches:
    """Return the branches of a valid network."""
    if "branches" not in network._cache:
        network._cache["branches"] = _build(network)
    return network._cache["branches"]


def _build(network: Network) -> Branches:
    node = positions(network, "node")
    elevation = [n.elevation for n in network.nodes]
    elements: list[Edge] = []
    bend_pipes: list[str] = []
    rows: list[tuple[float, ...]] = []
    first = {}
    for kind in EDGE_TYPES:
        starts = []
        for edge in network.elements(kind):
            starts.append(len(rows))
            a, b = node[edge.from_node], node[edge.to_node]
            if isinstance(edge, Pipe):
                bends = range(len(elevation), len(elevation) + len(edge.terrain))
                elevation += [height for _, height in edge.terrain]
                bend_pipes += [edge.id] * len(bends)
                rows += _stretches(edge, [a, *bends, b], elevation)
            else:
                loss = edge.loss_coefficient if isinstance(edge, Valve) else 0.0
                loss = edge.drag if isinstance(edge, Resistor) else loss
                is_duct = loss > 0 and isinstance(edge, Valve)
                rows.append((a, b, is_duct, 0, edge.diameter if loss else 1, 0, 0, math.nan, loss, 1))
            elements += [edge] * (len(rows) - starts[-1])
        first[kind] = np.array(starts, dtype=np.int64)
    table = np.array(rows, dtype=float).reshape(-1, 10).T.copy()
    return Branches(
        elements,
        first,
        bend_pipes,
        np.array(elevation, dtype=float),
        table[:2].astype(np.int64),
        table[2] > 0,
        *table[3:],
    )


def _stretches(pipe: Pipe, vertices: list[int], elevation: list[float]) -> list[tuple[float, ...]]:
    distances = [0.0, *(distance for distance, _ in pipe.terrain), pipe.length]
    wall = (pipe.friction_factor or 0.0, math.nan if pipe.roughness is None else pipe.roughness)
    rows = []
    for (a, b), (start, end) in zip(pairwise(vertices), pairwise(distances), strict=True):
        share = (end - start) / pipe.length if pipe.terrain else 1.0
        loss = pipe.loss_coefficient * share
        fall = elevation[a] - elevation[b]
        rows.append((a, b, True, end - start, pipe.diameter, fall, *wall, loss, share))
    return rows
