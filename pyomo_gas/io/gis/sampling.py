"""Places along the pipes, close enough together to miss nothing of a raster."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_gas.network.paths import Paths, offsets, ranges

_PER_CELL = 2
_BATCH = 2_000_000  # Samples that are in memory at once
_SHORTEST = 1e-6  # m


class Samples(NamedTuple):
    """The `paths` of some `lines` through all samples, each at a `share` of its line's length."""

    lines: np.ndarray
    paths: Paths
    share: np.ndarray


def sample(paths: Paths, metres: np.ndarray, cells: np.ndarray) -> Iterator[Samples]:
    """Yield the lines, some at a time. Each segment is so many `metres` and `cells` long."""
    k, size = paths.segments, len(paths.places)
    steps, run, counts = np.zeros(size), np.zeros(size, complex), np.ones(size, np.int64)
    steps[k], run[k] = metres, paths.places[k + 1] - paths.places[k]
    counts[k] = np.ceil(_PER_CELL * cells).clip(1) * (metres > _SHORTEST)
    along, totals = np.cumsum(steps) - steps, np.add.reduceat(counts, paths.first[:-1])
    batch = np.cumsum(totals) // _BATCH
    for lines in (np.flatnonzero(batch == each) for each in np.unique(batch)):
        corners = np.arange(paths.first[lines[0]], paths.first[lines[-1] + 1])
        corner, first = np.repeat(corners, counts[corners]), offsets(totals[lines])
        t = ranges(0 * corners, counts[corners]) / counts[corner]
        dense = Paths(paths.places[corner] + t * run[corner], first)
        distance = along[corner] + t * steps[corner]
        start, stop = distance[dense.tips][:, dense.line]
        yield Samples(lines, dense, (distance - start) / np.maximum(stop - start, _SHORTEST))
