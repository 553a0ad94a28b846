"""Chooses the flows that the equations leave open."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pyomo_gas.system.layout import Layout
from pyomo_gas.system.system import State, System

_STILL_FLOW = 1e-4
_STILL_LOSS = 1e-12
_ROUNDING = 1e-14


def loop_matrix(layout: Layout) -> Any:
    """Return the sparse matrix that sums the flows around each lossless loop."""
    from scipy.sparse import csr_array

    steps = [
        (row, edge, sign)
        for row, loop in enumerate(layout.loops.values())
        for edge, sign in loop
        if edge >= 0
    ]
    rows, edges, signs = np.array(steps, dtype=np.int64).reshape(-1, 3).T
    shape = (len(layout.loops), len(layout.branch_ids))
    return csr_array((signs.astype(float), (rows, edges)), shape=shape)


def even_split(layout: Layout) -> Callable[[np.ndarray], np.ndarray]:
    """Return the projection that removes all circulation from the lossless loops.

    What it leaves has the least sum of squares.
    """
    if not layout.loops:
        return lambda flow: flow
    if "split" not in layout.cache:
        from scipy.sparse.linalg import splu

        loops = loop_matrix(layout)
        layout.cache["split"] = (loops, loops.T.tocsr(), splu((loops @ loops.T).tocsc()))
    loops, transposed, factors = layout.cache["split"]
    return lambda flow: flow - transposed @ factors.solve(loops @ flow)


def without_creep(system: System, state: State) -> State:
    """Return the state with exactly no flow in the loops that are at rest.

    Friction is quadratic, so a rounding error of 1e-16 in a pressure drives a flow of 1e-8. Flows
    that lose no measurable pressure and serve no balance are set to zero.
    """
    layout, size = system.layout, np.abs(state.flow)
    edges = np.flatnonzero((size > _ROUNDING) & (size < _STILL_FLOW))
    loss = system.curvature[edges] * size[edges] ** 2
    edges = edges[loss < _STILL_LOSS * state.potential[layout.ends[0, edges]]]
    nodes = len(state.potential)
    while len(edges):
        (tails, heads), flow = layout.ends[:, edges], state.flow[edges]
        is_served = np.abs(np.bincount(heads, flow, nodes) - np.bincount(tails, flow, nodes)) > 1e-12
        is_served[layout.free :] = False
        is_needed = is_served[tails] | is_served[heads]
        if not is_needed.any():
            flow = state.flow.copy()
            flow[edges] = 0.0
            return State(state.potential, flow)
        edges = edges[~is_needed]
    return state
