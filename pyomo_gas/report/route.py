"""The way that the flow takes from a supply to a node."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from pyomo_gas.errors import InputError, about
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import EDGE_TYPES, Edge
from pyomo_gas.network.network import position
from pyomo_gas.results.result import Result

# A step along the flow costs −ln of its share of what arrives: the cheapest way carries the most.
# The other costs are for closed loops, dead ends and networks at rest, which no supply feeds.
_STEP = 1e-3
_IDLE_SLACK = 1e3
_NOT_ALONG_FLOW = 1e6
_ORIGIN = ("origin",)  # No id can equal a tuple.


class Step(NamedTuple):
    """An edge on a route, and the node that it leads to."""

    edge: Edge
    node: str


def still_flow(result: Result) -> float:
    """Return the flow below which a direction is only rounding noise."""
    return 1e-9 * result._solution.system.scales.flow


def shown_pressures(result: Result, units: Display) -> pd.Series:
    """Return the nodes' pressures as they are shown. On a gauge, a valley may be the lowest."""
    pressure = result.nodes.pressure
    return pd.Series(units.measure("pressure", "node").of(pressure), pressure.index)


def lowest_delivery(result: Result, units: Display) -> str:
    """Return the delivery with the lowest pressure or, without deliveries, the lowest node."""
    nodes, pressure = result.nodes, shown_pressures(result, units).dropna()
    choices = (pressure[nodes.withdrawal > still_flow(result)], pressure[~nodes.is_slack], pressure)
    return str(next(some for some in choices if len(some)).idxmin())


def find_route(result: Result, to: str) -> tuple[str, list[Step]]:
    """Return the supply that contributes most to a node, and the steps from there."""
    nodes, still = result.nodes, still_flow(result)
    if np.isnan(nodes.pressure.iloc[position(result.case.network, "node", to)]):
        text = "cut off from every supply, so no path leads there. Choose another node."
        raise InputError(about("node", [to], "isolated", text))

    arcs: list[tuple[object, str, float, Edge | None]] = []
    for kind in EDGE_TYPES:
        table = result.table(kind)
        rows = zip(result.case.network.elements(kind), table.flow, table.in_service, strict=True)
        for edge, flow, in_service in rows:
            if in_service:
                arcs.append((edge.from_node, edge.to_node, flow, edge))
                arcs.append((edge.to_node, edge.from_node, -flow, edge))
    sources = nodes[nodes.is_slack | (nodes.withdrawal < -still)]
    arcs += [(_ORIGIN, str(id), -flow, None) for id, flow in sources.withdrawal.items()]
    arriving: dict[str, float] = defaultdict(float)
    for _, end, flow, _ in arcs:
        arriving[end] += max(flow, 0.0)

    graph = nx.DiGraph()
    for start, end, flow, edge in arcs:
        if flow > still:
            cost = _STEP - math.log(flow / arriving[end])
        else:
            cost = _NOT_ALONG_FLOW if edge else _IDLE_SLACK
        if not graph.has_edge(start, end) or cost < graph[start][end]["weight"]:
            graph.add_edge(start, end, weight=cost, edge=edge)
    way = nx.shortest_path(graph, _ORIGIN, to, weight="weight")[1:]
    return way[0], [Step(graph[start][end]["edge"], end) for start, end in pairwise(way)]
