"""What is to be joined: the features as lines and points, with the ends that attributes state."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.gis.features import Features
from pyomo_gas.io.gis.frames import Frame, short_distance
from pyomo_gas.io.gis.joining import Drawing
from pyomo_gas.network.paths import Paths, offsets

Owner = tuple[str, int]  # A kind of element, and a position among its features


@dataclass(slots=True, eq=False)
class Vertex:
    """A node. `feature` is its position among the points, or −1 for one that lines have made."""

    place: complex
    height: float = np.nan
    feature: int = -1
    id: str = ""


@dataclass(slots=True, eq=False)
class Piece:
    """An edge, which is the `share` of a feature. Its `terrain` is in shares of its own length."""

    kind: str
    feature: int
    ends: list[Vertex]
    length: float | None = None
    share: float = 1.0
    route: tuple[Any, ...] = ()
    terrain: tuple[Any, ...] = ()
    id: str = ""


class Sketch:
    """A `drawing`, with the owner of each of its `lines`, and a vertex for each of its `points`.

    `devices` are those that are drawn as a point, by that point. `undrawn` edges have no line.
    """

    def __init__(
        self, features: dict[str, Features], frame: Frame, snap: float, notes: list[str]
    ) -> None:
        self._features, self._frame, self._snap, self._notes = features, frame, snap, notes
        nodes = features.get("node", Features())
        self.points, self._by_id = _vertices(nodes.shapes), defaultdict[str, list[int]](list)
        for position, (point, id) in enumerate(zip(self.points, nodes.ids, strict=True)):
            point.feature, point.id = position, id
            self._by_id[id].append(position)
        self.lines: list[Owner] = []
        self.devices: dict[int, Owner] = {}
        self.undrawn: list[Piece] = []
        self._shapes: list[Any] = []
        self._bound: list[tuple[int, int]] = []
        self._stated: set[int] = set()
        for kind in (kind for kind in features if kind != "node"):
            self._add_edges(kind, features[kind])
        self.drawing = self._draw()

    def _point_named(self, id: str, where: str) -> int:
        found = self._by_id[id]
        if len(found) > 1:
            raise InputError(f"{where}: several points are {id!r}. Give each its own id.")
        if not found:
            found.append(len(self.points))
            self.points.append(Vertex(complex(np.nan, np.nan), id=id))
        self._stated.add(found[0])
        return found[0]

    def _add_edges(self, kind: str, edges: Features) -> None:
        parts, is_point = _parts(edges.shapes), (shapely.get_dimensions(edges.shapes) == 0).tolist()
        for k, ends in enumerate(edges.ends):
            a, b = (self._point_named(id, edges.where(k)) if id else -1 for id in ends)
            if count := len(lines := parts.get(k, ())):
                self.lines += [(kind, k)] * count
                self._shapes += lines
                self._bound += zip([a, *[-1] * (count - 1)], [*[-1] * (count - 1), b], strict=True)
            elif min(a, b) >= 0:
                self.undrawn.append(Piece(kind, k, [self.points[a], self.points[b]]))
            elif is_point[k]:
                self.devices[len(self.points)] = kind, k
                self.points += _vertices(edges.shapes[[k]])
            else:
                text = f"{edges.where(k)}: has neither a line nor both ends, and is skipped."
                self._notes.append(Finding(text, "skipped"))

    def _draw(self) -> Drawing:
        shapes, bound = np.array(self._shapes, object), np.array(self._bound, int).reshape(-1, 2).T
        if (bound >= 0).any():
            tips = np.array([_places(shapely.get_point(shapes, k)) for k in (0, -1)])
            self._place_named_nodes(tips, bound)
            shapes = np.where(self._is_backwards(tips, bound), shapely.reverse(shapes), shapes)
        xyz = shapely.get_coordinates(shapes, include_z=True)
        lines = Paths(xyz[:, 0] + 1j * xyz[:, 1], offsets(shapely.get_num_coordinates(shapes)))
        # Programs fill Z with zeros where they know no heights.
        has_heights = np.bincount(lines.line, np.nan_to_num(xyz[:, 2]) != 0, len(shapes)) > 0
        return Drawing(
            frame=self._frame,
            lines=lines,
            heights=np.where(has_heights[lines.line], xyz[:, 2], np.nan),
            bound=bound,
            can_split=np.array([kind == "pipe" for kind, _ in self.lines], bool),
            points=np.array([point.place for point in self.points], complex),
            is_stated=np.isin(np.arange(len(self.points)), list(self._stated)),
        )

    def _place_named_nodes(self, tips: np.ndarray, bound: np.ndarray) -> None:
        """A node that only lines name lies where they meet, whichever way they are drawn."""
        options = defaultdict(list)
        for near, far, own, others in zip(tips, tips[::-1], bound, bound[::-1], strict=True):
            for point, *option in zip(*(a.tolist() for a in (own, near, far, others)), strict=True):
                if point >= 0 and np.isnan(self.points[point].place):
                    options[point].append(option)
        for point, ((near, far, other), *rest) in sorted(options.items(), key=lambda p: -len(p[1])):
            if rest:
                misses = [sum(min(abs(p - a), abs(p - b)) for a, b, _ in rest) for p in (near, far)]
            else:
                misses = [-abs(p - self.points[other].place) * (other >= 0) for p in (near, far)]
            self.points[point].place = far if misses[1] < misses[0] else near

    def _is_backwards(self, tips: np.ndarray, bound: np.ndarray) -> np.ndarray:
        """Tell which lines run from their 'to' node, and warn of those that miss their nodes."""
        goals = np.array([point.place for point in self.points])[bound[is_bound := bound >= 0]]
        misses = np.zeros((2, *bound.shape))
        for turn, side in enumerate((tips, tips[::-1])):
            misses[turn][is_bound] = self._frame.distance(side[is_bound], goals)
        is_turned = misses[1].sum(axis=0) < misses[0].sum(axis=0)
        miss = np.where(is_turned, misses[1], misses[0]).max(axis=0)
        if count := int((miss > self._snap).sum()):
            kind, feature = self.lines[worst := int(miss.argmax())]
            text = (
                f"{self._features[kind].where(feature)}: the line from "
                f"{self._frame.text(tips[0, worst])} ends "
                + short_distance(miss[worst])
                + " from the node that its 'from' or 'to' names"
                + f", and {count - 1:,} more lines miss theirs" * (count > 1)
                + ". The names decide. To go by the lines, map those attributes to '#'."
            )
            self._notes.append(Finding(text, "gap"))
        return is_turned


def _places(points: np.ndarray) -> np.ndarray:
    return shapely.get_x(points) + 1j * shapely.get_y(points)


def _vertices(points: np.ndarray) -> list[Vertex]:
    heights = shapely.get_z(points)
    return [*map(Vertex, _places(points).tolist(), np.where(heights, heights, np.nan).tolist())]


def _parts(shapes: np.ndarray) -> dict[int, list[Any]]:
    """Return the lines of each feature that has any."""
    lines, owners = shapely.get_parts(shapes, return_index=True)
    is_line = shapely.get_num_coordinates(lines) > 1
    parts: dict[int, list[Any]] = {}
    for line, owner in zip(lines[is_line], owners[is_line].tolist(), strict=True):
        parts.setdefault(owner, []).append(line)
    return parts
