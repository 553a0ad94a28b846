"""Where gases of unlike weight lie on one another in sloping pipes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_gas.errors import Finding
from pyomo_gas.network.elements.laws import Holds
from pyomo_gas.results.solution import Solution
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.streams.strings import strings_of
from pyomo_gas.system.streams.sweep import Streams, weight_jumps

_UNLIKE = 1e-3  # The least difference in a share of the mass that counts
_NOTICED = 1e-6  # Of a pressure, or of an inflow


def layer_warnings(solution: Solution) -> Iterator[Finding]:
    """Yield where a blend's gases rest in layers, and where they could flow either way."""
    yield from _at_rest(solution)
    if solution.system.ducts.fall.any():
        yield from _top_heavy(solution)


def _at_rest(solution: Solution) -> Iterator[Finding]:
    streams, layout = solution.system.streams, solution.system.layout
    falls = np.append(solution.system.ducts.fall, solution.system.devices.fall)
    differ = np.abs(np.subtract(*streams.shares[:, layout.ends].swapaxes(0, 1))).max(axis=0)
    is_layered = (
        (np.abs(streams.state.flow) < streams.guess.creep) & (differ > _UNLIKE) & (falls != 0)
    )
    leader, holds = strings_of(streams.origin).leader, layout.devices.conditions.holds
    is_layered &= ~np.isin(leader, leader[layout.ducts :][holds[solution.active] == Holds.FLOW])
    if is_layered.any():
        words, ids = layout.name_edges(np.flatnonzero(is_layered).tolist())
        text = (
            f"{words}: at rest, with one gas lying on another. Their weights balance the pressures."
        )
        yield Finding(text, "note", "", ids)


def _top_heavy(solution: Solution) -> Iterator[Finding]:
    """Either flow then brings in the gas that keeps it going, if that outweighs the friction."""
    streams, layout = solution.system.streams, solution.system.layout
    ducts, passed = np.arange(layout.ducts), streams.passed.ducts
    leader = strings_of(streams.origin).leader[ducts]
    friction = passed.passages.friction * passed.arrivals.inlet_volume
    spare = np.bincount(leader, weight_jumps(streams, ducts, _either_way(streams)) - friction)[
        leader
    ]
    found = ducts[spare > _NOTICED * passed.passages.inlet]
    if links := _in_loops(layout, found.tolist()):
        words, ids = layout.name_edges(links)
        text = (
            f"{words}: a heavier gas is above a lighter one, and their weights differ by more than "
            "friction takes. So there may be a second steady state, with the flow reversed."
        )
        yield Finding(text, "state-not-unique", "", ids)


def _in_loops(layout: Layout, links: list[int]) -> list[int]:
    """Return those of some links whose flow the withdrawals alone do not fix."""
    if not links:
        return links
    import networkx as nx

    pairs = np.minimum(layout.ends, layout.free).T.tolist()  # All slacks are as one.
    bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(pairs))))
    return [link for link in links if frozenset(pairs[link]) not in bridges]


def _either_way(streams: Streams) -> np.ndarray:
    """Return the gas that each duct would get from its from side, and from its to side.

    Downstream that is what the others bring to the end of its string, or a slack's own gas.
    """
    system, flow, shares = streams.origin, streams.state.flow, streams.shares
    layout, supply = system.layout, np.maximum(streams.balances.supply, 0.0)
    inflow = supply + np.bincount(np.where(flow >= 0, *layout.ends[::-1]), abs(flow), len(supply))
    flow, own = flow[: layout.ducts], streams.given.shares[:, : layout.ducts]
    end = np.where(flow >= 0, *strings_of(system).ends[::-1, : layout.ducts])
    others = np.maximum(inflow[end] - np.abs(flow), _NOTICED * inflow[end] + streams.guess.creep)
    back = np.clip(own + (shares[:, end] - own) * (inflow[end] / others), 0.0, 1.0)
    pure = system.carrier.gas[end] == np.arange(len(shares))[:, None]
    back = np.where(end >= layout.free, pure, back / back.sum(axis=0))
    return np.where(flow >= 0, [own, back], [back, own])
