"""Where a map may have meant a joint that it does not have: loose parts, gaps and crossings."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from pyomo_gas.errors import Finding, name_elements, needs_action
from pyomo_gas.io.gis.frames import Frame, short_distance
from pyomo_gas.io.gis.segments import Hits, Segments
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.network.network import ends, table
from pyomo_gas.network.paths import as_pairs, edge_paths, stated_places
from pyomo_gas.phrases import amount

# A gap is at most so many tolerances wide, so many metres, or this share of the median pipe.
_REACH, _LEAST_REACH, _SHARE = 4, 5.0, 0.01
_DETOUR = 4  # Of the reach: what is nearer than this through the pipes is joined well enough.
_MOST_WARNINGS = 10  # Of each sort. The others are notes.


def missed_joints(case: Case, frame: Frame, snap: float, bare: Collection[str]) -> list[Finding]:
    """Return a finding for each. The `bare` nodes are ends of lines that no point accounts for."""
    survey = _Survey(case, frame)
    reach = max(_REACH * snap, _LEAST_REACH, _SHARE * float(np.median(survey.lengths)))
    found: list[Finding] = []
    for sort, findings in (
        ("loose parts", survey.loose_parts()),
        ("gaps", survey.gaps(bare, reach)),
        ("crossings", survey.crossings()),
    ):
        listed = [Finding(f"{case.source}: " + f, f.code, f.kind, f.ids) for f in findings]
        urgent = [finding for finding in listed if finding.code != "note"]
        found += urgent[:_MOST_WARNINGS]
        if rest := urgent[_MOST_WARNINGS:]:
            text = f"{case.source}: {len(rest):,} more {sort} are in the notes: see --verbose."
            found.append(
                Finding(text, rest[0].code, rest[0].kind, (i for f in rest for i in f.ids))
            )
        found += (Finding(f, "note", f.kind, f.ids) for f in rest)
        found += (finding for finding in listed if finding.code == "note")
    return found


class _Survey:
    def __init__(self, case: Case, frame: Frame) -> None:
        network, kinds = case.network, list(EDGE_TYPES)
        self.frame, self.slacks = frame, case.scenario.slack_pressures
        self.ids, self.places = table(network, "node").values("id"), stated_places(network)
        self.edges = [(kind, id) for kind in kinds for id in table(network, kind).values("id")]
        self.ends = np.hstack([ends(network, kind) for kind in kinds])
        self.paths = edge_paths(network, kinds, self.places)
        self.line = self.paths.line
        self.is_drawn = np.isfinite(self.places[self.ends]).all(axis=0)
        self.lengths = np.zeros(len(self.edges))
        pipes = table(network, "pipe")
        self.lengths[: len(pipes)] = np.nan_to_num(pipes["length"]).clip(0)
        # Row k lists the edges at node k.
        each, shape = np.tile(np.arange(len(self.edges)), 2), (len(self.ids), len(self.edges))
        self.meeting = sparse.csr_array((np.ones(len(each)), (self.ends.ravel(), each)), shape)
        self.part = connected_components(self.meeting @ self.meeting.T, directed=False)[1]
        self.main = np.bincount(self.part[self.ends[0]], self.lengths + 1e-9, 1).argmax()
        self.told: set[frozenset[int]] = set()

    def _edge(self, edge: int) -> str:
        return name_elements(self.edges[edge][0], [self.edges[edge][1]])

    def _node(self, node: int) -> str:
        return f"node {self.ids[node]} at {self.frame.text(self.places[node])}"

    def _edges_at(self, node: int) -> list[int]:
        return self.meeting.indices[
            self.meeting.indptr[node] : self.meeting.indptr[node + 1]
        ].tolist()

    def _approaches(self) -> Hits:
        """Return, for each pair of parts that are neighbours, where they come nearest.

        Any two differ in some bit of their numbers, so a few searches set each against the rest.
        """
        owner, drawn = self.part[self.ends[0]], np.isfinite(self.places)
        is_dead_end = np.diff(self.meeting.indptr) == 1
        seekers = np.flatnonzero(drawn & ((self.part != self.main) | is_dead_end))
        numbers = np.arange(self.part.max() + 1)
        halves = [numbers >> bit & 1 == 1 for bit in range(int(numbers[-1]).bit_length())]
        found = []
        for is_sought in (numbers == self.main, *halves, *(~half for half in halves)):
            nodes, lines = seekers[~is_sought[self.part[seekers]]], self.is_drawn & is_sought[owner]
            if len(nodes) and lines.any():
                hits = Segments(self.frame, self.paths, lines).closest(self.places[nodes])
                found.append(hits._replace(place=nodes[hits.place]))
        hits = Hits(*map(np.concatenate, zip(*found, strict=True)))
        return hits.nearest(
            *np.sort([self.part[hits.place], owner[self.line[hits.segment]]], axis=0)
        )

    def loose_parts(self) -> Iterator[Finding]:
        """Yield each part but the longest, with the shortest joints that would connect them all."""
        is_loose = (self.part != self.main) & np.isfinite(self.places)
        if not (is_loose.any() and self.is_drawn[self.part[self.ends[0]] == self.main].any()):
            return
        hits, size = self._approaches(), self.part.max() + 1
        pairs = self.part[hits.place], self.part[self.ends[0, self.line[hits.segment]]]
        tree = minimum_spanning_tree(sparse.coo_array((hits.distance + 1, pairs), (size, size)))
        parent = breadth_first_order(tree, self.main, directed=False)[1]
        members = defaultdict(list)
        for node in np.flatnonzero(self.part != self.main):
            members[self.part[node]].append(self.ids[node])
        lengths = np.bincount(self.part[self.ends[0]], self.lengths, size)
        order = np.argsort(hits.distance)
        one, other = pairs[0][order], pairs[1][order]
        is_joint = (other == parent[one]) | (one == parent[other])
        joints = hits.take(order[is_joint])
        found = [
            self._loose_part(members[part], lengths[part], joints.take(k))
            for k, part in enumerate(np.where(other == parent[one], one, other)[is_joint])
        ]
        if sum(map(needs_action, found)) > 1:
            text = f"the network is in {len(found) + 1:,} parts. The widest gap between them is "
            yield Finding(text + short_distance(joints.distance[-1]) + ".", "loose-part")
        yield from found

    def _loose_part(self, ids: list[str], length: float, joint: Any) -> Finding:
        edge, is_fed = self.line[joint.segment], any(id in self.slacks for id in ids)
        self.told |= {frozenset((own, edge)) for own in self._edges_at(joint.place)}
        size = f"a part of {len(ids):,} nodes and " + amount(length, "length", digits=4)
        text = (
            (size + " is loose: " if len(ids) > 1 else "the lone ")
            + f"{self._node(joint.place)} is "
            + short_distance(joint.distance)
            + f" from {self._edge(edge)} at {self.frame.text(joint.spot)}. "
            + ("The part has its own slack." if is_fed else "Draw the joint, or widen --snap.")
        )
        return Finding(text, "note" if is_fed else "loose-part", "node", ids)

    def gaps(self, bare: Collection[str], reach: float) -> Iterator[Finding]:
        """Yield the dead ends that come within `reach` (m) of a line, and do not join it."""
        dead = np.flatnonzero((np.diff(self.meeting.indptr) == 1) & np.isfinite(self.places))
        dead = np.array([node for node in dead.tolist() if self.ids[node] in bare], int)
        if not len(dead):
            return
        hits = Segments(self.frame, self.paths, self.is_drawn).within(self.places[dead], reach)
        own = self.meeting.indices[self.meeting.indptr[dead]]
        hits = hits.take(own[hits.place] != self.line[hits.segment])
        done = set()
        for place, segment, spot, distance in zip(
            *hits.take(np.argsort(hits.distance)), strict=True
        ):
            node, edge = dead[place], self.line[segment]
            if node in done or self._is_around(node, edge, spot, _DETOUR * reach):
                continue
            done.add(node)
            if (pair := frozenset((own[place], edge))) not in self.told:
                self.told.add(pair)
                text = (
                    "a gap of " + short_distance(distance) + f": {self._edge(own[place])} ends in "
                    f"{self._node(node)}, near {self._edge(edge)} at {self.frame.text(spot)}. "
                    "If they meet, draw the joint, or widen --snap."
                )
                yield Finding(text, "gap", "node", [self.ids[node]])

    def _is_around(self, start: int, edge: int, spot: complex, limit: float) -> bool:
        """Tell whether the pipes lead from a node to a spot on an edge within a distance."""
        goals = self.ends[:, edge]
        rest = self.frame.distance(self.places[goals], np.full(2, spot)).tolist()
        last, heap, seen = dict(zip(goals.tolist(), rest, strict=True)), [(0.0, start)], set()
        while heap:
            distance, node = heapq.heappop(heap)
            if distance + last.get(node, np.inf) <= limit:
                return True
            if node not in seen and distance <= limit:
                seen.add(node)
                for link in self._edges_at(node):
                    other = int(self.ends[:, link].sum()) - node
                    heapq.heappush(heap, (distance + self.lengths[link], other))
        return False

    def crossings(self) -> Iterator[Finding]:
        """Yield the lines that cross without a joint. A corner in common suggests one."""
        drawn = np.flatnonzero(self.is_drawn & (self.lengths > 0))
        paths = self.paths.take(drawn)
        lines = shapely.linestrings(as_pairs(paths.places), indices=paths.line)
        pairs = shapely.STRtree(lines).query(lines)
        pairs = pairs[:, pairs[0] < pairs[1]]
        one, other = self.ends[:, drawn[pairs[0]]], self.ends[:, drawn[pairs[1]]]
        pairs = pairs[:, ~(one[:, None] == other).any(axis=(0, 1))]
        for a, b in pairs[:, shapely.crosses(*lines[pairs])].T:
            corners = [{*paths.places[paths.first[k] : paths.first[k + 1]]} for k in (a, b)]
            shared = next(iter(corners[0] & corners[1]), None)
            xy = shapely.get_coordinates(shapely.intersection(lines[a], lines[b]))[0]
            text = (
                f"{self._edge(drawn[a])} and {self._edge(drawn[b])} cross at "
                f"{self.frame.text(complex(*xy) if shared is None else shared)}"
                f"{', where both have a corner,' * (shared is not None)} and are not joined. A "
                "point there would join them."
            )
            ids = [self.edges[drawn[k]][1] for k in (a, b)]
            yield Finding(text, "note" if shared is None else "gap", "pipe", ids)
