"""Small graph routines on integer vertices. They sit on the path of every solve, where importing
and filling a graph library would cost more than the solve itself."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence

import numpy as np

# A loop is its steps in order: an edge, and +1 or −1 for along or against it.
Loop = list[tuple[int, int]]


class _Partition:
    """Disjoint sets that can be joined."""

    def __init__(self, size: int) -> None:
        self._parent = list(range(size))

    def find(self, vertex: int) -> int:
        """Return the vertex that stands for a vertex's set."""
        parent = self._parent
        while parent[vertex] != vertex:
            parent[vertex] = parent[parent[vertex]]
            vertex = parent[vertex]
        return vertex

    def join(self, a: int, b: int) -> bool:
        """Join two vertices' sets, and tell whether they were apart."""
        a, b = self.find(a), self.find(b)
        self._parent[b] = a
        return a != b


def connected_parts(size: int, links: np.ndarray) -> np.ndarray:
    """Return for each vertex the lowest vertex that the links, as two rows, connect it with."""
    part = np.arange(size)
    while (links := part[links[:, part[links[0]] != part[links[1]]]]).size:
        np.minimum.at(part, links.max(axis=0), links.min(axis=0))
        while ((shortcut := part[part]) != part).any():
            part = shortcut
    return part


def reachable(sources: Iterable[int], successors: dict[int, list[int]]) -> set[int]:
    """Return the vertices that the sources lead to, with the sources."""
    seen = set(sources)
    pending = list(seen)
    while pending:
        for vertex in successors.get(pending.pop(), ()):
            if vertex not in seen:
                seen.add(vertex)
                pending.append(vertex)
    return seen


def fundamental_loops(
    size: int, edges: Sequence[tuple[int, int, int]], root: int
) -> dict[int, Loop]:
    """Return the loop that each (edge, from, to) closes among the edges before it, by that edge.

    A loop through `root` starts there.
    """
    partition = _Partition(size)
    closing = []
    neighbours: dict[int, list[tuple[int, int, int]]] = {}
    for edge, a, b in edges:
        if partition.join(a, b):
            neighbours.setdefault(a, []).append((b, edge, 1))
            neighbours.setdefault(b, []).append((a, edge, -1))
        else:
            closing.append((edge, a, b))

    depth: dict[int, int] = {}
    way_in: dict[int, tuple[int, int, int]] = {}
    for top in [root, *(a for _, a, _ in closing)] if closing else []:
        pending = deque([] if top in depth else [top])
        depth.setdefault(top, 0)
        while pending:
            vertex = pending.popleft()
            for other, edge, sign in neighbours.get(vertex, ()):
                if other not in depth:
                    depth[other], way_in[other] = depth[vertex] + 1, (vertex, edge, sign)
                    pending.append(other)

    loops = {}
    for closing_edge, a, b in closing:
        down, up = [], []
        while a != b:
            if depth[a] >= depth[b]:
                a, edge, sign = way_in[a]
                down.append((edge, sign))
            else:
                b, edge, sign = way_in[b]
                up.append((edge, -sign))
        loops[closing_edge] = [*reversed(down), (closing_edge, 1), *up]
    return loops
