"""The order in which the free nodes are eliminated, and the fill that it causes."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence


def minimum_degree(
    vertices: Sequence[int], links: Iterable[tuple[int, int]]
) -> tuple[list[int], list[list[int]]]:
    """Return the vertices in elimination order, and for each the later positions it is tied to.

    Taking the fewest neighbours first peels off trees and chains without any fill, so that only
    the meshed core costs anything.
    """
    neighbours: dict[int, set[int]] = {vertex: set() for vertex in vertices}
    for a, b in links:
        if a in neighbours and b in neighbours:
            neighbours[a].add(b)
            neighbours[b].add(a)
    queue = [(len(others), vertex) for vertex, others in neighbours.items()]
    heapq.heapify(queue)
    order, ties = [], []
    while queue:
        degree, vertex = heapq.heappop(queue)
        if vertex not in neighbours or len(neighbours[vertex]) != degree:
            continue
        others = neighbours.pop(vertex)
        order.append(vertex)
        ties.append(tuple(others))
        for other in others:
            theirs = neighbours[other]
            before = len(theirs)
            theirs |= others
            theirs.discard(vertex)
            theirs.discard(other)
            if len(theirs) != before:
                heapq.heappush(queue, (len(theirs), other))
    position = {vertex: k for k, vertex in enumerate(order)}
    return order, [sorted([position[other] for other in others]) for others in ties]
