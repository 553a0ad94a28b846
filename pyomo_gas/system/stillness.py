"""Finds the loops that cannot carry any flow.

Friction is quadratic, so Newton's method approaches such a loop's zero flow slowly, and a rounding
error of 1e-16 in a pressure leaves a flow of 1e-8. Knowing them, it can set their flows to zero.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pyomo_gas.kernels.graphs import hanging_subtrees
from pyomo_gas.network.elements import CONTROLLED_KINDS
from pyomo_gas.system.layout import Layout


@dataclass(frozen=True)
class _Pockets:
    """The parts that have a loop and nothing to drive it, and that hang on a single node.

    `number` is each vertex's place in a depth-first order. Each part is a range of it in `spans`,
    and a link lies in the parts that hold its `deeper` end.
    """

    number: np.ndarray
    deeper: np.ndarray
    spans: np.ndarray


def still_links(layout: Layout, withdrawal: np.ndarray) -> np.ndarray:
    """Return the links of the pockets in which nothing is drawn or injected."""
    if "pockets" not in layout.cache:
        layout.cache["pockets"] = _find_pockets(layout)
    pockets = layout.cache["pockets"]
    if not pockets.spans.size:
        return pockets.spans[0]
    # The scenarios of a batch mostly draw at the same nodes.
    is_drawn, kept = withdrawal != 0, layout.cache.get("still")
    if kept is None or kept[0] != is_drawn.tobytes():
        kept = layout.cache["still"] = is_drawn.tobytes(), _idle_links(pockets, is_drawn)
    return kept[1]


def _idle_links(pockets: _Pockets, is_drawn: np.ndarray) -> np.ndarray:
    size = len(pockets.number) + 1
    draws = np.zeros(size - 1, dtype=bool)
    draws[pockets.number[: len(is_drawn)]] = is_drawn
    first, last = _holding_none(pockets.spans, draws)
    depth = np.cumsum(np.bincount(first, minlength=size) - np.bincount(last, minlength=size))
    return np.flatnonzero(depth[pockets.deeper])


def _count_in(spans: np.ndarray, marks: np.ndarray) -> np.ndarray:
    before = np.concatenate([[0], np.cumsum(marks)])
    return before[spans[1]] - before[spans[0]]


def _holding_none(spans: np.ndarray, marks: np.ndarray) -> np.ndarray:
    return spans[:, _count_in(spans, marks) == 0]


def _find_pockets(layout: Layout) -> _Pockets:
    graph, size = layout.graph, len(layout.vertices)
    number, spans = hanging_subtrees(size, layout.ends, layout.free)
    deeper = np.maximum(*number[layout.ends])
    spans = spans[:, _count_in(spans, np.bincount(deeper, minlength=size)) > spans[1] - spans[0]]
    # A machine drives a loop, and so does a connection that ignores a difference in height.
    drives = (graph.elevation[graph.ends[0]] - graph.elevation[graph.ends[1]]) != graph.fall
    for kind in (*CONTROLLED_KINDS, "heat_consumer"):
        drives[graph.first[kind][:-1]] = True
    is_driven = np.zeros(size, dtype=bool)
    is_driven[number[layout.drawn_at]] = True
    is_driven[deeper[drives[layout.links]]] = is_driven[number[layout.free :]] = True
    return _Pockets(number, deeper, _holding_none(spans, is_driven))
