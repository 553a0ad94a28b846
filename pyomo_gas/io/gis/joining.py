"""From drawn lines and points to a graph: ends snap together, and tees split a line.

Each step looks only at near neighbours, through a tree, so that the time grows with the size.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pyomo_gas.io.gis.frames import Frame
from pyomo_gas.io.gis.segments import Hits, Segments
from pyomo_gas.network.paths import Paths

EXACT = 1e-5  # m. Nearer than this is rounding.
_NEIGHBOURS = 8
_TIE = 0.1  # Of the tolerance: two lines that differ by less are equally near.


@dataclass(frozen=True)
class Drawing:
    """Lines and points. `heights` (m) are those of the lines' corners, and NaN where unknown.

    `bound` has two rows, for the lines' starts and ends: the point that each is stated to be at,
    or −1. Only a line that `can_split` takes a tee. A point that `is_stated` joins no line unasked.
    """

    frame: Frame
    lines: Paths
    heights: np.ndarray
    bound: np.ndarray
    can_split: np.ndarray
    points: np.ndarray
    is_stated: np.ndarray

    @cached_property
    def along(self) -> np.ndarray:
        """The true distance (m) to each corner, through all lines in turn, which lie 1 m apart."""
        steps, k = np.ones(len(self.lines.places)), self.lines.segments
        climb = np.nan_to_num(self.heights[k + 1] - self.heights[k])
        steps[k + 1] = np.hypot(self.frame.lengths(self.lines), climb)
        return np.cumsum(steps)


class Joined(NamedTuple):
    """Nodes at `places`, the first of which are the points, and the pieces of lines between them.

    A piece of a `line` has a `span` of `Drawing.along` and two `nodes`, both as two rows. Each
    point has the node that lines end at as its `host`. `moves` (m) are the gaps that were closed.
    `doubts` are the places where a joint that was drawn exactly has been joined to something else.
    """

    places: np.ndarray
    host: np.ndarray
    line: np.ndarray
    span: np.ndarray
    nodes: np.ndarray
    moves: np.ndarray
    tees: int
    doubts: np.ndarray


def join(drawing: Drawing, snap: float) -> Joined:
    """Join what is at most `snap` (m) apart."""
    snap, count, tips = max(snap, EXACT), len(drawing.points), drawing.lines.tips
    is_free = drawing.bound < 0
    sites = np.concatenate([drawing.points, drawing.lines.places[tips[is_free]]])
    site_of = drawing.bound.copy()
    site_of[is_free] = count + np.arange(is_free.sum())
    is_short = np.diff(drawing.along[tips], axis=0)[0] <= 2 * snap
    cluster, group = _clusters(drawing.frame, sites, site_of[:, is_short], snap)

    # A cluster's node is its first point that edges name, or else its first point or end.
    is_stated = np.append(drawing.is_stated, np.zeros(len(sites) - count, bool))
    order = np.lexsort([~is_stated, cluster])
    leader = order[np.unique(cluster[order], return_index=True)[1]][cluster]
    leader = np.where(is_stated, np.arange(len(sites)), leader)
    kept = np.union1d(np.arange(count), leader)
    node_of, places = np.searchsorted(kept, leader), sites[kept]
    end_nodes = node_of[site_of]

    seekers = np.unique(node_of[~is_stated])
    seekers = seekers[np.isfinite(places[seekers])]
    tees, at = _tees(drawing, places, seekers, end_nodes, group[kept], snap)
    line, node = drawing.lines.line[tees.segment], seekers[tees.place]
    # An end moves onto the line that it meets, whereas a point stays where it is.
    nearest = tees.take(node >= count).nearest(tees.place[node >= count])
    places[seekers[nearest.place]] = nearest.spot
    each = np.arange(tips.shape[1])
    stops = [
        np.concatenate(column)
        for column in (
            (each, line, each),
            (drawing.along[tips[0]], at, drawing.along[tips[1]]),
            (end_nodes[0], node, end_nodes[1]),
        )
    ]
    lines, marks, nodes = (column[np.lexsort(stops[1::-1])] for column in stops)
    k = np.flatnonzero(np.diff(lines) == 0)
    moved = np.flatnonzero(np.isfinite(sites) & (sites != sites[leader]))
    moves = np.append(drawing.frame.distance(sites[moved], sites[leader[moved]]), tees.distance)
    pieces = lines[k], np.array([marks[k], marks[k + 1]]), np.array([nodes[k], nodes[k + 1]])
    _, spot_of, counts = np.unique(sites, return_inverse=True, return_counts=True)
    is_firm = counts[spot_of] > 1
    is_doubt = np.append(is_firm[moved] & is_firm[leader[moved]], is_firm[kept[node]])
    doubts = np.unique(sites[np.append(moved, kept[node])][is_doubt & (moves > _TIE * snap)])
    joined = Joined(places, node_of[:count], *pieces, moves[moves > EXACT], len(line), doubts)
    return _open_rings(drawing, joined)


def _clusters(
    frame: Frame, sites: np.ndarray, short: np.ndarray, snap: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return for each site the one node that it becomes, and its group.

    Nearest pairs merge first. A group is what merges and `short` lines have joined, and nothing
    merges inside it: a short line would collapse, or be bypassed.
    """
    keys = np.where(np.isfinite(sites), sites, np.nan)
    spots, spot_of = np.unique(keys, return_inverse=True, equal_nan=False)
    group = _components(len(spots), spot_of[short])
    drawn = np.flatnonzero(np.isfinite(spots))
    space = frame.in_space(spots[drawn])
    gaps, others = KDTree(space).query(space, _NEIGHBOURS + 1, distance_upper_bound=snap * 1.000001)
    ones = np.broadcast_to(np.arange(len(drawn))[:, None], others.shape)
    is_pair = np.isfinite(gaps) & (ones != others)
    pairs = drawn[np.array([ones[is_pair], others[is_pair]])][:, np.argsort(gaps[is_pair])]
    groups = DisjointSet(np.unique(group[pairs]).tolist())
    merged = pairs[:, np.array([groups.merge(a, b) for a, b in group[pairs].T.tolist()], bool)]
    joined = np.hstack([merged, spot_of[short]])
    return _components(len(spots), merged)[spot_of], _components(len(spots), joined)[spot_of]


def _components(size: int, pairs: np.ndarray) -> np.ndarray:
    links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(size, size))
    return connected_components(links, directed=False)[1]


def _tees(
    drawing: Drawing,
    places: np.ndarray,
    seekers: np.ndarray,
    end_nodes: np.ndarray,
    group: np.ndarray,
    snap: float,
) -> tuple[Hits, np.ndarray]:
    """Return where the `seekers` among the nodes split a line, and how far along that is."""
    paths, along, line_of = drawing.lines, drawing.along, drawing.lines.line
    hits = Segments(drawing.frame, paths, drawing.can_split).within(places[seekers], snap)

    def marks(segment: np.ndarray, spot: np.ndarray) -> np.ndarray:
        start, stop = paths.places[segment], paths.places[segment + 1]
        before, after = drawing.frame.distance(start, spot), drawing.frame.distance(spot, stop)
        share = before / np.maximum(before + after, 1e-30)
        return along[segment] + share * (along[segment + 1] - along[segment])

    # A line is near its own end, but may also come back to meet itself.
    line, own = line_of[hits.segment], group[seekers[hits.place]]
    from_ends = np.abs(marks(hits.segment, hits.spot) - along[drawing.lines.tips[:, line]])
    is_own_end = (group[end_nodes[:, line]] == own) & (from_ends <= 4 * snap)
    hits = hits.take(~(is_own_end | (from_ends <= EXACT)).any(axis=0))
    hits = hits.nearest(line_of[hits.segment], group[seekers[hits.place]])
    least = np.full(len(seekers), np.inf)
    np.minimum.at(least, hits.place, hits.distance)
    hits = hits.take(hits.distance <= least[hits.place] + _TIE * snap)
    return hits, marks(hits.segment, hits.spot)


def _open_rings(drawing: Drawing, joined: Joined) -> Joined:
    """Give a piece that returns to its start a second node, at a corner halfway round."""
    first, stop = inner_corners(drawing, joined.span)
    is_ring = (joined.nodes[0] == joined.nodes[1]) & (stop > first)
    rings = np.flatnonzero(is_ring & drawing.can_split[joined.line])
    corner = (first[rings] + stop[rings] - 1) // 2
    halves = np.insert(np.arange(len(joined.line)), rings, rings)
    before = rings + np.arange(len(rings))
    span, nodes = joined.span[:, halves], joined.nodes[:, halves]
    span[1, before] = span[0, before + 1] = drawing.along[corner]
    nodes[1, before] = nodes[0, before + 1] = len(joined.places) + np.arange(len(rings))
    places = np.append(joined.places, drawing.lines.places[corner])
    return joined._replace(places=places, line=joined.line[halves], span=span, nodes=nodes)


def inner_corners(drawing: Drawing, span: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the range of the corners that lie between the ends of each piece."""
    first = np.searchsorted(drawing.along, span[0] + EXACT, side="right")
    return first, np.maximum(first, np.searchsorted(drawing.along, span[1] - EXACT))
