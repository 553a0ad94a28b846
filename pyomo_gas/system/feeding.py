"""Which links are in service: those that are open, and that gas can get to."""

from __future__ import annotations

from itertools import chain

import numpy as np

from pyomo_gas.kernels.graphs import reachable
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements.kind import Condition
from pyomo_gas.network.elements.laws import no_return
from pyomo_gas.network.network import positions, table
from pyomo_gas.system.graph import Graph


def open_links(case: Case, graph: Graph) -> np.ndarray:
    """Mark the links that the scenario does not close."""
    is_open, shut_nodes = np.ones(len(graph.leader), dtype=bool), []
    for kind, id in case.scenario.closed:
        row = positions(case.network, kind)[id]
        if kind == "node":
            shut_nodes.append(row)
        else:
            is_open[slice(*graph.first[kind][row : row + 2])] = False
    return is_open & ~np.isin(graph.ends, shut_nodes).any(axis=0) if shut_nodes else is_open


def injections(case: Case) -> tuple[str, ...]:
    """Return the nodes where gas is injected, if the case can have links that pass one way only."""
    scenario = case.scenario
    can_shut = case.controls == "real" or table(case.network, "check_valve") or scenario.pumps
    flows = chain(scenario.withdrawals.items(), scenario.energy_withdrawals.items())
    return tuple(id for id, q in flows if q < 0) if can_shut else ()


def within_reach(
    case: Case, graph: Graph, is_open: np.ndarray, conditions: dict[str, list[Condition]]
) -> np.ndarray:
    """Leave out the links that gas could only get to by going backwards through a one-way device.

    Nothing would fix the pressure there.
    """
    is_one_way = np.zeros(len(is_open), dtype=bool)
    for kind, own in conditions.items():
        for each in (each for each in own if each.law is no_return):
            is_one_way[graph.first[kind][:-1]] |= each.where
    if not is_one_way.any():
        return is_open
    forward, back = graph.ends[:, is_open], graph.ends[::-1, is_open & ~is_one_way]
    ids = [*case.scenario.slack_pressures, *injections(case)]
    sources = np.asarray(table(case.network, "node").find(ids))
    arrows = np.ascontiguousarray(np.hstack([forward, back]))
    return is_open & reachable(len(graph.elevation), arrows, sources)[graph.ends[0]]
