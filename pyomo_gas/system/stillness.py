"""Finds the loops that cannot carry any flow.

Friction is quadratic, so Newton's method approaches such a loop's zero flow slowly, and a rounding
error of 1e-16 in a pressure leaves a flow of 1e-8. Knowing them, it can set their flows to zero.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_gas.network.elements import CONTROLLED_KINDS
from pyomo_gas.system.layout import Layout


@dataclass(frozen=True)
class _Pockets:
    """The parts that have a loop and nothing to drive it, and that hang on a single node.

    In the depth-first `order` of the nodes, each part is a range in `spans`, and an edge lies in
    the parts that hold its `deeper` end.
    """

    order: np.ndarray
    deeper: np.ndarray
    spans: np.ndarray


def still_edges(layout: Layout, withdrawal: np.ndarray) -> np.ndarray:
    """Return the edges of the pockets in which nothing is drawn or injected."""
    if "pockets" not in layout.cache:
        layout.cache["pockets"] = _find_pockets(layout)
    pockets = layout.cache["pockets"]
    if not pockets.spans.size:
        return pockets.spans[0]
    draws = np.concatenate([withdrawal != 0, np.zeros(len(layout.slack_ids), dtype=bool)])
    first, last = _holding_none(pockets.spans, draws[pockets.order])
    if not len(first):
        return first
    size = len(pockets.order) + 1
    depth = np.cumsum(np.bincount(first, minlength=size) - np.bincount(last, minlength=size))
    return np.flatnonzero(depth[pockets.deeper])


def _count_in(spans: np.ndarray, marks: np.ndarray) -> np.ndarray:
    before = np.concatenate([[0], np.cumsum(marks)])
    return before[spans[1]] - before[spans[0]]


def _holding_none(spans: np.ndarray, marks: np.ndarray) -> np.ndarray:
    return spans[:, _count_in(spans, marks) == 0]


def _find_pockets(layout: Layout) -> _Pockets:
    order, spans = _hanging_subtrees(layout)
    size = len(order)
    deeper = np.argsort(order)[layout.ends].max(axis=0)
    # A machine drives a loop, and so does a connection that ignores a difference in height.
    heights = layout.branches.elevation[layout.vertices][layout.ends]
    drives = (heights[0] != heights[1]) & ~layout.branches.is_pipe[layout.branch_ids]
    for kind in CONTROLLED_KINDS:
        edges = layout.edges_of_kind(kind)
        drives[edges[edges >= 0]] = True
    spans = _holding_none(
        spans, np.bincount(deeper[drives], minlength=size) + (order >= layout.free)
    )
    has_loop = _count_in(spans, np.bincount(deeper, minlength=size)) > spans[1] - spans[0]
    return _Pockets(order, deeper, spans[:, has_loop])


def _hanging_subtrees(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Search depth first from the slacks, for the subtrees that only their parent connects."""
    size, ends = len(layout.vertices), layout.ends
    sorting = np.argsort(ends.ravel(), kind="stable")
    neighbours = ends[::-1].ravel()[sorting].tolist()
    bounds = np.searchsorted(ends.ravel()[sorting], np.arange(size + 1)).tolist()
    cursor, number, highest = bounds[:-1], [-1] * size, [0] * size
    order: list[int] = []
    spans = []
    for root in range(layout.free, size):
        stack = [root] if number[root] < 0 else []
        while stack:
            node = stack[-1]
            if number[node] < 0:
                number[node] = highest[node] = len(order)
                order.append(node)
            if cursor[node] < bounds[node + 1]:
                other = neighbours[cursor[node]]
                cursor[node] += 1
                if number[other] < 0:
                    stack.append(other)
                elif number[other] < highest[node]:
                    highest[node] = number[other]
                continue
            stack.pop()
            if stack and highest[node] >= number[stack[-1]]:
                spans.append((number[node], len(order)))
            elif stack and highest[node] < highest[stack[-1]]:
                highest[stack[-1]] = highest[node]
    return np.array(order), np.array(spans, dtype=np.int64).reshape(-1, 2).T
