"""Finds the links that lie in a row."""

from __future__ import annotations

import numpy as np

from pyomo_gas.kernels.jit import Flags, Pairs, rare_kernel


@rare_kernel
def strings(ends: Pairs, is_end: Flags, ducts: int) -> np.ndarray:
    """Return as rows the two ends of each link's string, its leader, its sign along that, and
    whether it is part of any. A string that has a duct is led by one.

    A string ends where `is_end`, and at a junction. A dead end makes no junction.
    """
    size, count = len(is_end), ends.shape[1]
    # The sum of a vertex's links names its last one, or one of two given the other.
    degree, summed = np.zeros(size, np.int64), np.zeros(size, np.int64)
    out, is_done = np.zeros((5, count), np.int64), np.zeros(count, np.bool_)
    for k in range(count):
        out[0, k], out[1, k], out[2, k], out[3, k] = ends[0, k], ends[1, k], k, 1
        for side in range(2):
            degree[ends[side, k]] += 1
            summed[ends[side, k]] += k
    for leaf in range(size):
        vertex = leaf
        while degree[vertex] == 1 and not is_end[vertex]:
            link, degree[vertex] = summed[vertex], 0
            vertex, is_done[link] = ends[0, link] + ends[1, link] - vertex, True
            degree[vertex] -= 1
            summed[vertex] -= link
    path, along = np.empty(count, np.int64), np.empty(count, np.int64)
    for first in range(count):
        for side in range(2):
            start = ends[side, first]
            if is_done[first] or (degree[start] == 2 and not is_end[start]):
                continue
            link, vertex, length, leading = first, start, 0, 0
            while True:
                is_done[link], path[length] = True, link
                along[length] = 1 if ends[0, link] == vertex else -1
                leading = length if link < ducts <= path[leading] else leading
                vertex, length = ends[0, link] + ends[1, link] - vertex, length + 1
                if degree[vertex] != 2 or is_end[vertex]:
                    break
                link = summed[vertex] - link
            for k in range(length):
                link = path[k]
                out[0, link], out[1, link] = (start, vertex) if along[k] > 0 else (vertex, start)
                out[2, link] = path[leading]
                out[3, link] = along[k] * along[leading]
                out[4, link] = 1
    return out
