"""Where the nodes and edges lie on the map. A position is a complex number, x + iy.

Missing coordinates come from stress majorization, which makes distances on the map follow
distances in the graph. It measures them to a few pivots only, so that its cost grows with the
number of nodes and not with its square.
"""

from __future__ import annotations

from collections import Counter
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, laplacian
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from pyomo_gas.errors import InputError
from pyomo_gas.io import gis
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.network.network import Network, positions
from pyomo_gas.network.paths import Paths, edge_paths, stated_places

_PIVOT_TERMS = 400_000
_FEWEST_PIVOTS = 40
_ROUNDS = 150
_NEIGHBOURS = 6
_ISLAND_GAP = 3.0
_PLOT_ASPECT = 1.6
_MOST_STRETCH = 2.5


def node_places(network: Network) -> np.ndarray:
    """Return a position for every node, which is the given one where there is one."""
    if "places" not in network._cache:
        places = stated_places(network)
        if not np.isfinite(places).all():
            graph = _graph(network)
            drawn = _draw(graph)
            places = _bend_to(places, drawn, graph) if np.isfinite(places).any() else _fill(drawn)
        network._cache["places"] = places
    return network._cache["places"]


def edge_lines(network: Network) -> Paths:
    """Return the lines of all edges, kind by kind. A pipe follows its route."""
    if "lines" not in network._cache:
        network._cache["lines"] = edge_paths(network, list(EDGE_TYPES), node_places(network))
    return network._cache["lines"]


def edge_marks(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Return the middle of each edge's line, and the direction in which it runs there.

    Parallel edges share a line, so they spread along it.
    """
    lines = edge_lines(network)
    start, end = lines.places[lines.tips]
    middles = lines.places[(lines.tips.sum(axis=0) + (start > end)) // 2]
    keys = list(zip(*np.sort([start, end], axis=0).tolist(), middles.tolist(), strict=True))
    counts, seen, shares = Counter(keys), Counter[tuple[complex, ...]](), []
    for key, is_reversed in zip(keys, (start > end).tolist(), strict=True):
        seen[key] += 1
        shares.append(abs(is_reversed - seen[key] / (counts[key] + 1)))
    along = np.cumsum(np.abs(np.diff(lines.places, prepend=lines.places[:1])))
    first, last = along[lines.tips]
    marks = first + np.array(shares) * (last - first)
    k = np.clip(np.searchsorted(along, marks) - 1, lines.tips[0], lines.tips[1] - 1)
    run = lines.places[k + 1] - lines.places[k]
    return lines.places[k] + (marks - along[k]) * np.sign(run), run


def north_stretch(case: Case) -> float:
    """Return how much longer a unit of y is than one of x, as it is in degrees."""
    is_angular = case.crs.upper() == "EPSG:4326"
    if case.crs and not is_angular:
        with suppress(InputError):
            gis.require_extra("")
            from pyomo_gas.io.gis.frames import Frame

            is_angular = Frame(case.crs).is_angular
    latitude = np.clip(node_places(case.network).imag.mean(), -85, 85) if is_angular else 0
    return float(1 / np.cos(np.radians(latitude)))


def edge_ends(network: Network, kind: str) -> np.ndarray:
    """Return the indices of the from nodes and the to nodes of a kind of edge, as two rows."""
    index = positions(network, "node")
    ends = [(index[edge.from_node], index[edge.to_node]) for edge in network.elements(kind)]
    return np.array(ends, dtype=np.int64).reshape(-1, 2).T


def _graph(network: Network) -> sparse.csr_array:
    """Return the wanted length of each link. Islands are tied to the far end of the mainland."""
    size = len(network.nodes)
    start, end = np.hstack([edge_ends(network, kind) for kind in EDGE_TYPES])
    start, end = start[start != end], end[start != end]
    links = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(size, size))
    links = (links + links.T).sign()
    _, part = connected_components(links)
    firsts = np.unique(part, return_index=True)[1]
    main = np.bincount(part).argmax()
    coast = np.nan_to_num(dijkstra(links, indices=firsts[main]), posinf=-1).argmax()
    islands = np.delete(firsts, main)
    ties = (np.full(len(islands), _ISLAND_GAP), (islands, np.full(len(islands), coast)))
    bridges = sparse.csr_array(ties, shape=(size, size))
    return links + bridges + bridges.T


def _pivots(graph: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes that are far from each other, and the distances to them, a row for each."""
    size = graph.shape[0]
    chosen, rows, nearest = [], [], np.full(size, np.inf)
    for _ in range(min(size, max(_FEWEST_PIVOTS, _PIVOT_TERMS // size))):
        chosen.append(nearest.argmax())
        rows.append(dijkstra(graph, indices=chosen[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(chosen), np.array(rows)


def _first_sketch(distance: np.ndarray) -> np.ndarray:
    """Return the two main axes of classical scaling, at about the size of the distances."""
    centred = distance**2 - (distance**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    axes = np.linalg.eigh(centred @ centred.T)[1][:, -2:]
    # An eigenvector's sign is arbitrary, and would mirror the map from machine to machine.
    axes *= np.where(axes[0] < 0, -1, 1)
    y, x = axes.T @ centred
    return (x + 1j * y) * distance.max() / np.ptp(x)


def _draw(graph: sparse.csr_array) -> np.ndarray:
    size = graph.shape[0]
    if size < 3:
        return np.arange(size) + 0j
    pivots, distance = _pivots(graph)
    # Twin branches start on top of each other, and need a nudge to part.
    nudge = np.random.default_rng(0).normal(scale=0.05, size=(size, 2)) @ [1, 1j]
    places = (_first_sketch(distance) + nudge).astype(np.complex64)
    distance = distance.astype(np.float32)
    # A pivot stands for the nodes that are nearest to it.
    crowd = np.bincount(distance.argmin(axis=0), minlength=len(pivots))[:, None]
    weight = (np.minimum(crowd, distance) / np.maximum(distance, 1) ** 2).astype(np.float32)
    links = graph.tocoo()
    total = weight.sum(axis=0) + np.bincount(links.row, minlength=size)
    pairs = np.empty((2, 0), dtype=np.int64)
    for step in range(_ROUNDS):
        # Pushing neighbours apart too early would freeze the tangles of the first sketch.
        if step >= _ROUNDS // 2 and step % 5 == 0:
            pairs = _near_pairs(places)
        move = (weight * _shortfall(places - places[pivots, None], distance)).sum(axis=0)
        np.add.at(move, links.row, _shortfall(places[links.row] - places[links.col], links.data))
        gap = places[pairs[0]] - places[pairs[1]]
        crowded = np.abs(gap) < 1
        np.add.at(move, pairs[0, crowded], _shortfall(gap[crowded], 1.0))
        places += move / (total + np.bincount(pairs[0, crowded], minlength=size))
    return places.astype(complex)


def _shortfall(gap: np.ndarray, wanted: np.ndarray | float) -> np.ndarray:
    """Return what to add to some vectors to give them the wanted lengths."""
    return gap * (wanted / np.maximum(np.abs(gap), 1e-6) - 1)


def _near_pairs(places: np.ndarray) -> np.ndarray:
    points = np.column_stack([places.real, places.imag])
    others = KDTree(points).query(points, k=min(len(points), _NEIGHBOURS + 1))[1][:, 1:]
    return np.array([np.repeat(np.arange(len(points)), others.shape[1]), others.ravel()])


def _fill(drawn: np.ndarray) -> np.ndarray:
    """Stretch a long, thin drawing towards the shape of the plot, to part its side branches."""
    wanted = np.ptp(drawn.real) / _PLOT_ASPECT / (np.ptp(drawn.imag) or 1)
    return drawn.real + 1j * drawn.imag * np.clip(wanted, 1, _MOST_STRETCH)


def _bend_to(given: np.ndarray, drawn: np.ndarray, graph: sparse.csr_array) -> np.ndarray:
    """Turn and scale a drawing onto the given positions, and spread the rest along the links."""
    known = np.isfinite(given)
    goal, drawn = given[known] - given[known].mean(), drawn - drawn[known].mean()
    drawn = max(drawn, drawn.conj(), key=lambda option: abs(np.vdot(option[known], goal)))
    turn = np.exp(1j * np.angle(np.vdot(drawn[known], goal)))
    drawn = given[known].mean() + drawn * turn * goal.std() / drawn[known].std()
    rows = sparse.csr_array(laplacian(graph.sign()))[~known]
    places = given.copy()
    pull = -(rows[:, known] @ (given - drawn)[known])
    places[~known] = drawn[~known] + spsolve(rows[:, ~known].astype(complex), pull)
    return places
