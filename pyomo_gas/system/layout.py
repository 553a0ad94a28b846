"""The structure of a case's equations: what is in service, in which order, and what is redundant.

A layout depends on the network, on which nodes are slack, on the controls' modes and on what is
closed, but on no value of the scenario. It is cached on the network.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyomo_gas.errors import name_elements
from pyomo_gas.network import columns
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import CONTROLLED_KINDS, Edge, LossResistor
from pyomo_gas.network.network import Network, positions
from pyomo_gas.system.branches import Branches, branches_of
from pyomo_gas.system.graph import Loop, connected_parts, fundamental_loops
from pyomo_gas.system.ordering import minimum_degree

# What a device holds. Its setting is a ratio, a pressure, a flow or a drag coefficient.
RATIO, RISE, OUTLET_PRESSURE, FLOW, DRAG, FIXED_LOSS = range(6)
LAW_OF_MODE = {
    "ratio": RATIO,
    "bypass": RATIO,
    "pressure_rise": RISE,
    "outlet_pressure": OUTLET_PRESSURE,
    "flow": FLOW,
}
_TIER = {"control_valve": 1, "compressor": 2, "pump": 2}
_LAYOUTS_KEPT = 4


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The nodes and edges that a slack node feeds, numbered for the solvers.

    Nodes (bends included) come free ones first, in elimination order, then the slacks. Edges come
    ducts first, then devices. `node_of` and `edge_of` give these numbers by vertex and by branch,
    or −1; `vertices` and `branch_ids` lead back.

    An edge is rigid if its law leaves its flow open. Each rigid edge that closes one of the `loops`
    is redundant: the others imply its law. A step −1 − k in a loop is the k-th slack's pressure.
    """

    network: Network
    branches: Branches
    vertices: np.ndarray
    node_of: np.ndarray
    free: int
    slack_ids: list[str]
    unfed_nodes: list[str]
    branch_ids: np.ndarray
    edge_of: np.ndarray
    ends: np.ndarray
    ducts: int
    device_laws: np.ndarray
    is_rigid: np.ndarray
    is_redundant: np.ndarray
    loops: dict[int, Loop]
    starts: np.ndarray
    pattern: np.ndarray
    entries: np.ndarray
    cache: dict[str, Any] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "cache": {}}

    @property
    def duct_ends(self) -> np.ndarray:
        return self.ends[:, : self.ducts]

    def element(self, edge: int) -> Edge:
        """Return the element that an edge is, or is part of."""
        return self.branches.elements[self.branch_ids[edge]]

    def node_id(self, node: int) -> str | None:
        """Return a node's id, or None for a bend."""
        vertex = self.vertices[node]
        return self.network.nodes[vertex].id if vertex < len(self.network.nodes) else None

    def edges_of_kind(self, kind: str) -> np.ndarray:
        """Return the first edge of each element of a kind, or −1 where it is not in service."""
        return self.edge_of[self.branches.first[kind]]

    def net_inflow(self, flow: np.ndarray) -> np.ndarray:
        """Return inflow less outflow at each node."""
        size = len(self.vertices)
        return np.bincount(self.ends[1], flow, size) - np.bincount(self.ends[0], flow, size)

    def name_edges(self, edges: Iterable[int]) -> tuple[str, list[str]]:
        """Return the edges' elements in words, and their ids."""
        by_kind: dict[str, dict[str, None]] = {}
        for edge in edges:
            element = self.element(edge)
            by_kind.setdefault(element.kind, {})[element.id] = None
        words = "; ".join(name_elements(k, list(ids), most=30) for k, ids in by_kind.items())
        return words, [id for ids in by_kind.values() for id in ids]


def layout_of(case: Case) -> Layout:
    """Return the layout of a case whose ids and values are valid."""
    scenario = case.scenario
    modes = [[(id, c.mode) for id, c in scenario.controls(k).items()] for k in CONTROLLED_KINDS]
    key = (tuple(scenario.slack_pressures), scenario.closed, *map(tuple, modes))
    kept = case.network._cache.setdefault("layouts", {})
    layout = kept.pop(key, None) or _build(case)
    kept[key] = layout
    for stale in list(kept)[:-_LAYOUTS_KEPT]:
        kept.pop(stale, None)
    return layout


def _build(case: Case) -> Layout:
    network, scenario = case.network, case.scenario
    branches, node = branches_of(network), positions(network, "node")
    slack_ids = [id for id in scenario.slack_pressures if ("node", id) not in scenario.closed]
    slacks = [node[id] for id in slack_ids]
    is_open = _open_branches(case, branches)
    links = branches.ends[:, is_open]
    part = connected_parts(len(branches.elevation), links)
    is_fed = np.isin(part, part[slacks])
    is_free = is_fed.copy()
    is_free[slacks] = False

    order, starts, pattern = minimum_degree(is_free, links)
    vertices = np.concatenate([order, slacks])
    node_of = _inverse(vertices, len(branches.elevation))
    in_service = is_open & (node_of[branches.ends[0]] >= 0)
    duct_ids = np.flatnonzero(in_service & branches.is_duct)
    # In the order of their nodes, the ducts of a large network stay in the processor's cache.
    leaders = branches.leader[duct_ids]
    duct_ids = duct_ids[np.lexsort((duct_ids, node_of[branches.ends[:, leaders]].min(axis=0)))]
    device_ids = np.flatnonzero(in_service & ~branches.is_duct)
    branch_ids = np.concatenate([duct_ids, device_ids])
    ends = np.ascontiguousarray(node_of[branches.ends[:, branch_ids]])

    laws = np.array([_device_law(case, branches, b) for b in device_ids.tolist()], dtype=np.int64)
    has_wall = (branches.friction_factor > 0) | ~np.isnan(branches.roughness)
    resists = (has_wall & (branches.length > 0)) | (branches.loss_coefficient > 0)
    is_rigid = np.concatenate([~resists[duct_ids], laws <= OUTLET_PRESSURE])
    # Machines come last, so that they close the loops and a study may still vary all the others.
    tiers = [_TIER.get(branches.elements[b].kind, 0) for b in device_ids]
    rank = np.concatenate([np.zeros(len(duct_ids)), tiers + 3 * (laws == OUTLET_PRESSURE)])
    rigid = np.flatnonzero(is_rigid)
    loops = pressure_loops(
        rigid[np.argsort(rank[rigid], kind="stable")], ends, laws, len(order), len(slacks)
    )
    is_redundant = np.zeros(len(branch_ids), dtype=bool)
    is_redundant[list(loops)] = True

    return Layout(
        network=network,
        branches=branches,
        vertices=vertices,
        node_of=node_of,
        free=len(order),
        slack_ids=slack_ids,
        unfed_nodes=columns.ids_where(network, "node", ~is_fed[: len(network.nodes)]),
        branch_ids=branch_ids,
        edge_of=_inverse(branch_ids, len(branches.elements)),
        ends=ends,
        ducts=len(duct_ids),
        device_laws=laws,
        is_rigid=is_rigid,
        is_redundant=is_redundant,
        loops=loops,
        starts=starts,
        pattern=pattern,
        entries=_matrix_entries(ends, pattern, len(order)),
    )


def pressure_loops(
    edges: Iterable[int], ends: np.ndarray, device_laws: np.ndarray, free: int, slacks: int
) -> dict[int, Loop]:
    """Return the loops among some edges. Fixed pressures count as ties to one common ground."""
    ground, ducts = free + slacks, ends.shape[1] - len(device_laws)
    links = [(-1 - k, ground, free + k) for k in range(slacks)]
    for edge in map(int, edges):
        holds_outlet = edge >= ducts and device_laws[edge - ducts] == OUTLET_PRESSURE
        links.append((edge, ground if holds_outlet else int(ends[0, edge]), int(ends[1, edge])))
    return fundamental_loops(ground + 1, links, ground)


def _inverse(members: np.ndarray, size: int) -> np.ndarray:
    inverse = np.full(size, -1, dtype=np.int64)
    inverse[members] = np.arange(len(members))
    return inverse


def _open_branches(case: Case, branches: Branches) -> np.ndarray:
    is_open = np.ones(len(branches.elements), dtype=bool)
    node_is_open = np.ones(len(branches.elevation), dtype=bool)
    for kind, id in case.scenario.closed:
        index = positions(case.network, kind)[id]
        if kind == "node":
            node_is_open[index] = False
        else:
            bends = len(case.network.pipes[index].terrain) if kind == "pipe" else 0
            is_open[branches.first[kind][index] :][: bends + 1] = False
    return is_open & node_is_open[branches.ends].all(axis=0)


def _device_law(case: Case, branches: Branches, branch: int) -> int:
    element = branches.elements[branch]
    if element.kind in CONTROLLED_KINDS:
        return LAW_OF_MODE[case.scenario.controls(element.kind)[element.id].mode]
    if isinstance(element, LossResistor) and element.pressure_loss > 0:
        return FIXED_LOSS
    return DRAG if branches.loss_coefficient[branch] > 0 else RATIO


def _matrix_entries(ends: np.ndarray, pattern: np.ndarray, free: int) -> np.ndarray:
    """Return where each edge's off-diagonal entries are stored, or −1 if it touches a slack."""
    (low, high), cells = np.sort(ends, axis=0), pattern[0] * free + pattern[1]
    return np.where(high < free, np.searchsorted(cells, low * free + high), -1)
