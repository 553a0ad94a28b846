"""The nodes and edges that features make, each with the feature that it came from."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NoReturn

import numpy as np

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.gis.features import Features
from pyomo_gas.io.gis.frames import Frame, short_distance
from pyomo_gas.io.gis.joining import Joined, inner_corners, join
from pyomo_gas.io.gis.naming import name_elements
from pyomo_gas.io.gis.sketch import Owner, Piece, Sketch, Vertex
from pyomo_gas.network.paths import as_pairs

_TWO_WAY = ("valve", "short_pipe", "resistor", "loss_resistor")
_MOST_PLACES = 5
_DIGITS = 4  # Of a length in m


class Graph:
    """The `nodes` and `edges` of some features, joined within `snap` (m), all with ids."""

    def __init__(
        self,
        features: dict[str, Features],
        frame: Frame,
        snap: float,
        source: str,
        notes: list[str],
    ) -> None:
        self.features, self.frame, self.snap, self.source = features, frame, snap, source
        self._notes = notes
        sketch = Sketch(features, frame, snap, notes)
        if not (sketch.lines or sketch.undrawn):
            raise InputError(
                f"{source}: has no lines, and so no pipes. Give the file, or the folder, that has "
                "them too."
            )
        joined = join(sketch.drawing, snap)
        self.nodes = [*sketch.points, *map(Vertex, joined.places[len(sketch.points) :].tolist())]
        self.edges = [*filter(self._has_extent, self._pieces(sketch, joined)), *sketch.undrawn]
        hosts = [self.nodes[host] for host in joined.host]
        devices = self._insert_devices(sketch, hosts)
        ties = [
            Piece("short_pipe", -1, [host, point])
            for k, (host, point) in enumerate(zip(hosts, sketch.points, strict=True))
            if host is not point and k not in sketch.devices
        ]
        self.edges += [*devices, *ties]
        used = {node for edge in self.edges for node in edge.ends}
        self.nodes = [node for node in self.nodes if node.feature >= 0 or node in used]
        for kind, elements in self.by_kind().items():
            notes += name_elements(kind, elements, features.get(kind, Features()), source)
        self._tell(joined, devices, ties)

    def by_kind(self) -> dict[str, list[Any]]:
        """Return the nodes, and the edges of each kind that there is."""
        found: dict[str, list[Any]] = defaultdict(list, node=self.nodes)
        for edge in self.edges:
            found[edge.kind].append(edge)
        return found

    def _pieces(self, sketch: Sketch, joined: Joined) -> list[Piece]:
        drawing, lengths = sketch.drawing, (joined.span[1] - joined.span[0]).tolist()
        corners = list(map(tuple, as_pairs(drawing.lines.places).tolist()))
        inner = list(map(slice, *(each.tolist() for each in inner_corners(drawing, joined.span))))
        owners = [sketch.lines[line] for line in joined.line.tolist()]
        whole: dict[Owner, float] = defaultdict(float)
        for owner, length in zip(owners, lengths, strict=True):
            whole[owner] += length
        pieces = []
        for (kind, k), (a, b), length, own in zip(
            owners, joined.nodes.T.tolist(), lengths, inner, strict=True
        ):
            ends = [self.nodes[a], self.nodes[b]]
            share = length / whole[kind, k] if whole[kind, k] else 1.0
            pieces.append(Piece(kind, k, ends, round(length, _DIGITS), share, tuple(corners[own])))
        along, heights = drawing.along, drawing.heights
        for k in np.flatnonzero(np.isfinite(heights[drawing.lines.first[joined.line]])).tolist():
            line = slice(*drawing.lines.first[joined.line[k] : joined.line[k] + 2])
            at_ends = np.interp(joined.span[:, k], along[line], heights[line]).tolist()
            for node, height in zip(pieces[k].ends, at_ends, strict=True):
                node.height = height if np.isnan(node.height) else node.height
            shares = (along[inner[k]] - joined.span[0, k]) / (lengths[k] or 1)
            bends = dict(zip(shares.tolist(), heights[inner[k]].tolist(), strict=True))
            pieces[k].terrain = tuple(bends.items())
        return pieces

    def _has_extent(self, edge: Piece) -> bool:
        if is_empty := edge.kind == "pipe" and edge.ends[0] is edge.ends[1]:
            text = (
                f"{self.features['pipe'].where(edge.feature)}: begins and ends at "
                f"{self.frame.text(edge.ends[0].place)}, and is left out."
            )
            self._notes.append(Finding(text, "skipped"))
        return not is_empty

    def _insert_devices(self, sketch: Sketch, hosts: list[Vertex]) -> list[Piece]:
        """Set each device that is a point into its line, in the direction of that line."""
        meeting: dict[Vertex, list[tuple[int, Piece]]] = {hosts[k]: [] for k in sketch.devices}
        for edge in self.edges if meeting else ():
            for side, node in enumerate(edge.ends):
                meeting.get(node, []).append((side, edge))
        devices = []
        for point, owner in sketch.devices.items():
            if (met := meeting.pop(node := hosts[point], None)) is None:
                self._refuse(owner, node, "another device is there too")
            sides = sorted(side for side, _ in met)
            if len(met) not in (1, 2):
                self._refuse(owner, node, f"{len(met) or 'no'} pipes meet there")
            if len(met) == 2 and sides != [0, 1] and owner[0] not in _TWO_WAY:
                self._refuse(owner, node, "its lines are drawn in opposite directions")
            side, edge = min(met, key=lambda end: end[0])
            edge.ends[side] = other = Vertex(node.place, node.height)
            self.nodes.append(other)
            devices.append(Piece(*owner, [other, node] if sides == [1] else [node, other]))
        return devices

    def _refuse(self, owner: Owner, node: Vertex, reason: str) -> NoReturn:
        kind, feature = owner
        raise InputError(
            f"{self.features[kind].where(feature)}: the {kind.replace('_', ' ')} at "
            f"{self.frame.text(node.place)} has no clear inlet and outlet, as {reason}. Draw it "
            "as a line or on one pipe, give it 'from' and 'to', or choose another --snap."
        )

    def _tell(self, joined: Joined, devices: list[Piece], ties: list[Piece]) -> None:
        text = f"{self.source}: lines are joined within " + short_distance(self.snap) + " (--snap)."
        if len(joined.moves):
            text += f" Ends and points that snap: {len(joined.moves):,}, by up to "
            text += short_distance(joined.moves.max()) + "."
        self._notes.append(Finding(text + f" Tees: {joined.tees:,}." * bool(joined.tees)))
        if count := len(joined.doubts):
            text = (
                f"{self.source}: at {', '.join(map(self.frame.text, joined.doubts[:_MOST_PLACES]))}"
                + f" and {count - _MOST_PLACES:,} more places" * (count > _MOST_PLACES)
                + ", a joint that is drawn exactly is also joined to what lies within "
                + short_distance(self.snap)
                + ". If that only passes by, give a smaller --snap."
            )
            self._notes.append(Finding(text, "assumed"))
        if ids := [tie.ends[1].id for tie in ties]:
            text = "at the place of another point, and tied to it by a short pipe."
            self._notes.append(about("node", ids, "note", text, source=self.source))
        for kind in dict.fromkeys(each.kind for each in devices if each.kind not in _TWO_WAY):
            ids = [each.id for each in devices if each.kind == kind]
            text = "a point, so it is taken to work in the direction in which its line is drawn."
            self._notes.append(about(kind, ids, "assumed", text, source=self.source))
