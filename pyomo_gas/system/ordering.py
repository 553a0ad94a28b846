"""The order in which the free nodes are eliminated, and the fill that it causes."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

# Rounds on arrays go on while they remove at least this share of the vertices that are left.
_WORTHWHILE = 0.03


def minimum_degree(is_free: np.ndarray, links: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the free vertices in elimination order, and the pattern of the factors.

    The pattern's columns are the sorted (earlier, later) positions that are tied; those of the k-th
    vertex begin at `starts[k]`. Taking the fewest neighbours first removes trees and chains at no
    cost, and leaves a small meshed core.
    """
    links = links[:, is_free[links].all(axis=0)]
    peeled, peeled_ties, left, links = _peel(is_free, links)
    core, core_ties = _eliminate(left, links)
    order = np.concatenate([*peeled, core])
    ties = np.hstack([*peeled_ties, core_ties])
    order = order[_by_subtree(_positions(order, len(is_free))[ties], len(order), len(core))]
    pattern = _positions(order, len(is_free))[ties]
    starts = np.concatenate([[0], np.cumsum(np.bincount(pattern[0], minlength=len(order)))])
    return order, starts, np.ascontiguousarray(pattern[:, np.lexsort(pattern[::-1])])


def _positions(order: np.ndarray, size: int) -> np.ndarray:
    position = np.zeros(size, dtype=np.int64)
    position[order] = np.arange(len(order))
    return position


def _by_subtree(pattern: np.ndarray, size: int, core: int) -> np.ndarray:
    """Move each peeled vertex to just before the core vertex that it leads to.

    Any order of the elimination tree has the same fill, and this one keeps neighbours close in
    memory, which decides the speed of a large network.
    """
    own, anchor = np.arange(size), np.full(size, size)
    np.minimum.at(anchor, pattern[0], pattern[1])
    anchor = np.where((anchor == size) | (own >= size - core), own, anchor)
    while ((further := anchor[anchor]) != anchor).any():
        anchor = further
    return np.argsort(anchor, kind="stable")


def _peel(
    is_free: np.ndarray, links: np.ndarray
) -> tuple[list[np.ndarray], list[np.ndarray], np.ndarray, np.ndarray]:
    """Eliminate vertices with up to two neighbours, many at once. Return those and their ties by
    round, and the vertices and links that are left."""
    size, is_left = len(is_free), is_free.copy()
    # Of two neighbours only one may go in a round. A scrambled rank picks a third of any chain.
    rank = np.arange(size) * 2654435761 % 2**32
    peeled: list[np.ndarray] = []
    ties: list[np.ndarray] = []
    while True:
        cells = np.sort(links.min(axis=0) * size + links.max(axis=0))
        links = np.array(np.divmod(cells[np.diff(cells, prepend=-1) > 0], size))
        degree = np.bincount(links.ravel(), minlength=size)
        goes = is_left & (degree <= 2)
        a, b = rivals = links[:, goes[links].all(axis=0)]
        precedence = degree[rivals] * 2**32 + rank[rivals]
        goes[np.where(precedence[0] > precedence[1], a, b)] = False
        if np.count_nonzero(goes) <= _WORTHWHILE * np.count_nonzero(is_left):
            return peeled, ties, np.flatnonzero(is_left), links
        tie = np.hstack([links[:, goes[links[0]]], links[::-1, goes[links[1]]]])
        tie = tie[:, np.argsort(tie[0])]
        pairs = np.flatnonzero(np.diff(tie[0]) == 0)
        links = np.hstack([links[:, ~goes[links].any(axis=0)], [tie[1, pairs], tie[1, pairs + 1]]])
        peeled.append(np.flatnonzero(goes))
        ties.append(tie)
        is_left &= ~goes


def _eliminate(vertices: np.ndarray, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eliminate one vertex at a time. Return the order and the (vertex, later neighbour) ties."""
    neighbours: dict[int, set[int]] = {vertex: set() for vertex in vertices.tolist()}
    for a, b in zip(*links.tolist(), strict=True):
        neighbours[a].add(b)
        neighbours[b].add(a)
    # Vertices wait by their degree. One whose degree changes waits again, and is then passed over.
    waiting: defaultdict[int, list[int]] = defaultdict(list)
    for vertex, others in neighbours.items():
        waiting[len(others)].append(vertex)
    order: list[int] = []
    ties: tuple[list[int], list[int]] = ([], [])
    degree = 0
    while neighbours:
        if not waiting[degree]:
            degree += 1
            continue
        vertex = waiting[degree].pop()
        if vertex not in neighbours or len(neighbours[vertex]) != degree:
            continue
        others = neighbours.pop(vertex)
        order.append(vertex)
        ties[0].extend([vertex] * degree)
        ties[1].extend(others)
        for other in others:
            theirs = neighbours[other]
            before = len(theirs)
            theirs |= others
            theirs.discard(vertex)
            theirs.discard(other)
            if len(theirs) != before:
                waiting[len(theirs)].append(other)
        degree = max(degree - 1, 0)
    return np.array(order, dtype=np.int64), np.array(ties, dtype=np.int64)
