"""Finding the straight stretches of lines that are near some places, in true metres."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import shapely

from pyomo_gas.io.gis.frames import Frame
from pyomo_gas.network.paths import Paths, as_pairs

_MARGIN = 1.5  # On a search's radius, for axes that are not square to each other


class Hits(NamedTuple):
    """For each pair of a `place` and a `segment`: the segment's nearest `spot`, and how far it is.

    A segment goes by the position of its first corner in the paths.
    """

    place: np.ndarray
    segment: np.ndarray
    spot: np.ndarray
    distance: np.ndarray

    def take(self, chosen: Any) -> Hits:
        """Return some of the pairs."""
        return Hits(*(column[chosen] for column in self))

    def nearest(self, *keys: np.ndarray) -> Hits:
        """Return the nearest pair among those that agree in all keys."""
        order = np.lexsort([self.distance, *keys])
        is_first = np.any([np.diff(key[order], prepend=-1) != 0 for key in keys], axis=0)
        return self.take(order[is_first])


class Segments:
    """Those of some lines. Each is straight in the lines' own coordinates, as a GIS draws it."""

    def __init__(self, frame: Frame, paths: Paths, lines: np.ndarray) -> None:
        self._frame, self._places = frame, paths.places
        self._firsts = paths.segments[lines[paths.line[paths.segments]]]
        corners = [as_pairs(paths.places[self._firsts + k]) for k in (0, 1)]
        self._tree = shapely.STRtree(shapely.linestrings(np.stack(corners, axis=1)))

    def within(self, places: np.ndarray, reach: float) -> Hits:
        """Return all pairs that are at most `reach` (m) apart."""
        slopes = self._frame.slopes(places)
        scale = np.minimum(*(np.linalg.norm(each, axis=1) for each in slopes))
        radius = _MARGIN * reach / np.maximum(scale, 1e-9)
        pairs = self._tree.query(shapely.points(as_pairs(places)), "dwithin", radius)
        hits = self._hits(places, slopes, *pairs)
        return hits.take(hits.distance <= reach)

    def closest(self, places: np.ndarray) -> Hits:
        """Return for each place the segment that is nearest on the map."""
        pairs = self._tree.query_nearest(shapely.points(as_pairs(places)), all_matches=False)
        return self._hits(places, self._frame.slopes(places), *pairs)

    def _hits(
        self, places: np.ndarray, slopes: tuple[np.ndarray, ...], k: np.ndarray, found: np.ndarray
    ) -> Hits:
        def in_metres(step: np.ndarray) -> np.ndarray:
            return slopes[0][k] * step.real[:, None] + slopes[1][k] * step.imag[:, None]

        segment = self._firsts[found]
        start, run = self._places[segment], self._places[segment + 1] - self._places[segment]
        ahead, aside = in_metres(run), in_metres(places[k] - start)
        share = (ahead * aside).sum(axis=1) / np.maximum((ahead**2).sum(axis=1), 1e-30)
        spot = start + np.clip(share, 0, 1) * run
        return Hits(k, segment, spot, self._frame.distance(places[k], spot))
