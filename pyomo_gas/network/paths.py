"""The edges as lines on the map. A place is a complex number, x + iy."""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

import numpy as np

from pyomo_gas.errors import InputError
from pyomo_gas.network.network import Network, ends, table


class Paths(NamedTuple):
    """Lines one after the other: line k has the `places` from `first[k]` up to `first[k + 1]`."""

    places: np.ndarray
    first: np.ndarray

    @property
    def line(self) -> np.ndarray:
        """The line that each place belongs to."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @property
    def tips(self) -> np.ndarray:
        """The positions of the lines' first and last places, as two rows."""
        return np.array([self.first[:-1], self.first[1:] - 1])

    @property
    def segments(self) -> np.ndarray:
        """The positions of the places that have a next one in their line."""
        return np.delete(np.arange(len(self.places)), self.first[1:] - 1)

    def take(self, lines: np.ndarray) -> Paths:
        """Return some of the lines, by position or by a mask."""
        counts = np.diff(self.first)[lines]
        return Paths(self.places[ranges(self.first[:-1][lines], counts)], offsets(counts))


def offsets(counts: np.ndarray) -> np.ndarray:
    """Return where groups of these sizes begin, and where the last one ends."""
    return np.append(0, np.cumsum(counts)).astype(np.int64)


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return `counts[k]` numbers from `starts[k]` on, for each k in turn."""
    first = offsets(counts)
    return np.arange(first[-1]) + np.repeat(starts - first[:-1], counts)


def as_pairs(places: np.ndarray) -> np.ndarray:
    """Return places as rows of x and y."""
    return np.column_stack([places.real, places.imag])


def stated_places(network: Network) -> np.ndarray:
    """Return the nodes' own coordinates, NaN where there are none."""
    nodes = table(network, "node")
    with np.errstate(invalid="ignore"):
        places = nodes["x"] + 1j * nodes["y"]
    known = places[np.isfinite(places)]
    # Files without a map often put every node at (0, 0).
    is_map = (known != known[:1]).any()
    return np.where(np.isfinite(places) & is_map, places, complex(np.nan, np.nan))


def edge_paths(network: Network, kinds: list[str], places: np.ndarray) -> Paths:
    """Return the edges of some kinds: from node, route, to node. The nodes are at `places`."""
    routes = [
        route
        for kind in kinds
        for edges in [table(network, kind)]
        for route in (edges.values("route") if edges.has("route") else [()] * len(edges))
    ]
    counts = np.fromiter(map(len, routes), np.int64, len(routes))
    first, corners = offsets(counts + 2), chain.from_iterable(chain.from_iterable(routes))
    joined = np.empty(first[-1], complex)
    try:
        joined[ranges(first[:-1] + 1, counts)] = np.fromiter(corners, float).view(complex)
    except (TypeError, ValueError):  # A case is put on the map before it is checked.
        raise InputError(
            "A pipe's route must be (x, y) pairs of numbers. `check` names it."
        ) from None
    # An unknown node is at position −1.
    at = np.append(places, complex(np.nan, np.nan))
    joined[first[:-1]], joined[first[1:] - 1] = at[np.hstack([ends(network, k) for k in kinds])]
    return Paths(joined, first)
