"""A network's elements as uniform branches between numbered vertices."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from pyomo_gas.network import columns
from pyomo_gas.network.elements import EDGE_TYPES, Edge
from pyomo_gas.network.network import Network


@dataclass(frozen=True)
class Branches:
    """One branch per element, except that a pipe has one per straight stretch.

    The vertices are the nodes, followed by the bends of pipes. A duct is a branch that has the
    pipe ODE. Arrays are by branch, in SI; `first` gives each element's first branch, by kind,
    `leader` the same by branch, and `share` a branch's part of its element's length.
    """

    elements: list[Edge]
    first: dict[str, np.ndarray]
    leader: np.ndarray
    bend_pipes: list[str]
    elevation: np.ndarray
    ends: np.ndarray
    is_pipe: np.ndarray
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


def branches_of(network: Network) -> Branches:
    """Return the branches of a valid network."""
    if "branches" not in network._cache:
        network._cache["branches"] = _build(network)
    return network._cache["branches"]


def _build(network: Network) -> Branches:
    elevation = columns.numbers(network, "node", "elevation")
    terrains = columns.values(network, "pipe", "terrain")
    bends = np.fromiter(map(len, terrains), np.int64)
    distance, height = np.array(list(chain.from_iterable(terrains)), dtype=float).reshape(-1, 2).T

    # Each element is repeated once more for each of its bends. Pipes come first.
    listed = list(network.edges())
    repeats = np.concatenate([bends + 1, np.ones(len(listed) - len(bends), dtype=np.int64)])
    owner, starts = np.repeat(np.arange(len(listed)), repeats), np.cumsum(repeats) - repeats
    counts = np.cumsum([len(network.elements(kind)) for kind in EDGE_TYPES])
    after_bend = np.flatnonzero(np.diff(owner) == 0) + 1

    def gathered(fields: dict[str, str], default: float) -> np.ndarray:
        parts = [
            columns.numbers(network, kind, fields[kind])
            if kind in fields
            else np.full(len(network.elements(kind)), default)
            for kind in EDGE_TYPES
        ]
        return np.concatenate(parts)[owner]

    ends = np.hstack([columns.end_positions(network, kind) for kind in EDGE_TYPES])[:, owner]
    ends[0, after_bend] = ends[1, after_bend - 1] = len(elevation) + np.arange(len(height))
    elevation = np.concatenate([elevation, height])
    length = gathered({"pipe": "length"}, 0.0)
    span = np.array([np.zeros(len(owner)), length])
    span[0, after_bend] = span[1, after_bend - 1] = distance
    share = np.divide(span[1] - span[0], length, out=np.ones(len(owner)), where=length > 0)
    loss = gathered(
        {"pipe": "loss_coefficient", "valve": "loss_coefficient", "resistor": "drag"}, 0
    )
    is_pipe, is_lossy_valve = owner < len(bends), gathered({"valve": "loss_coefficient"}, 0) > 0
    diameter = gathered(dict.fromkeys(("pipe", "valve", "resistor"), "diameter"), 1.0)
    return Branches(
        elements=[listed[k] for k in owner.tolist()] if len(after_bend) else listed,
        first=dict(zip(EDGE_TYPES, np.split(starts, counts[:-1]), strict=True)),
        leader=starts[owner],
        bend_pipes=[listed[k].id for k in owner[after_bend]],
        elevation=elevation,
        ends=ends,
        is_pipe=is_pipe,
        is_duct=is_pipe | is_lossy_valve,
        length=span[1] - span[0],
        diameter=np.where(is_pipe | (loss > 0), diameter, 1.0),
        fall=(elevation[ends[0]] - elevation[ends[1]]) * is_pipe,
        friction_factor=np.nan_to_num(gathered({"pipe": "friction_factor"}, 0.0)),
        roughness=gathered({"pipe": "roughness"}, math.nan),
        loss_coefficient=loss * share,
        share=share,
    )
