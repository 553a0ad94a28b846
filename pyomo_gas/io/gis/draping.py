"""Laying a case on the ground: heights for its nodes, and a profile for each pipe."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.gis.frames import DEGREES, LOCAL, Frame, short_distance
from pyomo_gas.io.gis.locating import LAT_LON, frame_of
from pyomo_gas.io.gis.raster import Raster
from pyomo_gas.io.gis.sampling import sample
from pyomo_gas.io.gis.thinning import ALONG, allowance, thinned
from pyomo_gas.io.origins import Origin, paths_of
from pyomo_gas.io.parts import whole_network
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.network.network import Network, ends, table, with_columns
from pyomo_gas.network.paths import Paths, edge_paths, offsets, stated_places
from pyomo_gas.network.pressures import air_at
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.physics.fluids import is_number

_DIGITS = 3  # Of a height in m
_DIFFERS = 5.0  # m. A stated height that the raster moves by more is warned of.
_OFF_ROUTE = 0.25  # Of a pipe's length
_LEAST_LENGTH = 0.01  # m
_MATTERS = 0.05  # Of a gauge pressure
_MOST_PLACES = 5


class Ground:
    """A raster under a case. `heights` (m) are those of its nodes, by id."""

    def __init__(self, path: Path, case: Case) -> None:
        self._raster, self._source = Raster(path), case.source
        self._notes = list(self._raster.notes)
        self._places = stated_places(case.network)
        if not np.isfinite(self._places).any():
            raise InputError(
                f"{case.source or 'The case'}: has no coordinates, so {path} cannot give it "
                "heights. Give the nodes x and y."
            )
        self._frame = frame_of(case) if case.crs else self._likely_frame()
        if self._raster.frame is None:
            text = f"{path}: states no coordinate system, so it is taken to be in {self._frame}."
            self._notes.append(Finding(text, "assumed"))
        self.heights, self._before = self._node_heights(case.network), case

    def _cells(self, places: np.ndarray, frame: Frame) -> np.ndarray:
        return self._raster.cells(frame.to(self._raster.frame or frame, places))

    def _count_on(self, places: np.ndarray, frame: Frame) -> int:
        return int((self._raster.covers(self._cells(places, frame)) & frame.holds(places)).sum())

    def _likely_frame(self) -> Frame:
        """Take the raster's own system, or else degrees, if the nodes then lie on the raster."""
        own, source = self._raster.frame or Frame(LOCAL), self._source or "The case"
        frames = [own, *[Frame(DEGREES)] * own.is_on_earth]
        counts = [self._count_on(self._places, frame) for frame in frames]
        if not max(counts):
            raise InputError(
                f"{source}: states no coordinate system, and its nodes lie outside "
                f"{self._extent()}. {self._swap_hint() or 'Name the system with --crs.'}"
            )
        frame = frames[int(np.argmax(counts))]
        text = (
            f"{source}: states no coordinate system. Its x and y are taken as {frame}, in which "
            "they lie on the raster. State it with --crs, or the setting crs."
        )
        self._notes.append(Finding(text, "assumed"))
        return frame

    def _extent(self) -> str:
        box, frame = self._raster.bounds, self._raster.frame or Frame(LOCAL)
        corners = (frame.text(complex(*box[k : k + 2])) for k in (0, 2))
        return f"{self._raster.path}, which covers {' to '.join(corners)} in {frame}"

    def _swap_hint(self) -> str:
        is_on_earth = self._raster.frame and self._raster.frame.is_on_earth
        fits = is_on_earth and self._count_on(1j * self._places.conj(), Frame(DEGREES))
        return f"x seems to be the latitude: give --crs {LAT_LON}." if fits else ""

    def _node_heights(self, network: Network) -> dict[str, float]:
        nodes, cells = table(network, "node"), self._cells(self._places, self._frame)
        stated, found = nodes["elevation"], self._raster.heights(cells).round(_DIGITS)
        is_placed, is_inside = np.isfinite(self._places), self._raster.covers(cells)
        # The two ends of a station are one place, so often only one has coordinates.
        devices = np.hstack([ends(network, kind) for kind in EDGE_TYPES if kind != "pipe"])
        here, there = np.hstack([devices, devices[::-1]])[:, np.tile((devices >= 0).all(axis=0), 2)]
        while (takes := ~is_placed[here] & np.isnan(found[here]) & np.isfinite(found[there])).any():
            found[here[takes]] = found[there[takes]]
        problems = []
        for is_unknown, reason in (
            (~is_placed & np.isnan(found), "no coordinates"),
            (is_placed & ~is_inside, f"outside {self._extent()}"),
            (is_inside & np.isnan(found), f"in a hole of {self._raster.path}"),
        ):
            if (kept := is_unknown & (stated != 0)).any():
                text = f"{reason}{self._at(self._places[kept])}, so the stated elevation is kept."
                self._note("node", nodes.ids(kept), "no-terrain", text)
            if (lost := is_unknown & (stated == 0)).any():
                cure = "Correct x and y, mend the raster, or state an elevation other than 0."
                text = f"{reason}{self._at(self._places[lost])}. {self._swap_hint() or cure}"
                problems.append(
                    about("node", nodes.ids(lost), "no-terrain", text, source=self._source)
                )
        if problems:
            raise InputError(*problems)
        moves = np.where(np.isnan(found) | (stated == 0), 0.0, np.abs(found - stated))
        if moves.any():
            is_far = moves > _DIFFERS
            text = "the raster's height replaces the stated one, by up to "
            text += short_distance(moves.max()) + "."
            ids = nodes.ids(is_far if is_far.any() else moves > 0)
            self._note("node", ids, "assumed" if is_far.any() else "override", text)
        found = np.where(np.isnan(found), stated, found)
        return dict(zip(nodes.values("id"), found.tolist(), strict=True))

    def _at(self, places: np.ndarray) -> str:
        texts = [self._frame.text(p) for p in places[np.isfinite(places)][:_MOST_PLACES]]
        return f", at {', '.join(texts)}" if texts else ""

    def _note(self, kind: str, ids: list[str], code: str, text: str) -> None:
        self._notes.append(about(kind, ids, code, text, source=self._source))

    def drape(self, case: Case, tolerance: float) -> Case:
        """Return the case on this ground, with profiles that keep a relative error in pressure."""
        heights = [self.heights[id] for id in table(case.network, "node").values("id")]
        case = replace(case, network=with_columns(case.network, "node", elevation=heights))
        self._warn_of_kept_pressures(case)
        profiles = self._profiles(case, tolerance)
        built = len(table(case.network, "pipe"))
        proposed = iter(profiles[built:])
        candidates = [
            replace(each, element=replace(each.element, terrain=next(proposed)))
            if each.element.kind == "pipe"
            else each
            for each in case.candidates
        ]
        return replace(
            case,
            network=with_columns(case.network, "pipe", terrain=profiles[:built]),
            candidates=candidates,
            crs=self._frame.name,
            source=Origin(case.source, [*paths_of(case.source), self._raster.path]),
            notes=[*case.notes, *self._notes],
        )

    def _warn_of_kept_pressures(self, case: Case) -> None:
        """An absolute pressure near the air's was likely meant as a gauge one at the old height."""
        before, moved = _held_pressures(self._before), {}
        for node, pressure in _held_pressures(case).items():
            old, new = (air_at(c.network, node, c.air_pressure) for c in (self._before, case))
            if pressure == before.get(node) and abs(new - old) > _MATTERS * abs(pressure - old):
                moved[node] = abs(new - old)
        if moved:
            text = phrase(
                "the absolute pressure that is held there stays, so the new height moves its gauge "
                "pressure by up to {}. If the gauge value is meant, give it in a gauge unit.",
                amount(max(moved.values()), "pressure_difference", digits=3),
            )
            self._note("node", list(moved), "assumed", text)

    def _profiles(self, case: Case, tolerance: float) -> list[Any]:
        """Return the terrain of all pipes, and after them of the candidates."""
        network, allowed = whole_network(case), allowance(case, tolerance)
        pipes, at_ends = table(network, "pipe"), table(network, "node")["elevation"]
        drawn, paths = self._drawn_pipes(network)
        k, cells = paths.segments, self._cells(paths.places, self._frame)
        # A corner far outside the raster is a slip of the pen, and must not fill the memory.
        crossed = np.nan_to_num(np.abs(cells[k + 1] - cells[k])).clip(0, 4 * abs(self._raster.size))
        profiles, sampled = pipes.values("terrain"), 0
        blind: dict[bool, dict[int, complex]] = {}
        for lines, dense, share in sample(paths, self._frame.lengths(paths), crossed):
            rows, cells = drawn[lines], self._cells(dense.places, self._frame)
            height, row = self._raster.heights(cells), rows[dense.line]
            height[dense.tips] = at_ends[ends(network, "pipe")[:, rows]]
            if len(unknown := np.flatnonzero(np.isnan(height))):
                for n, is_hole in zip(unknown, self._raster.covers(cells[unknown]), strict=True):
                    blind.setdefault(bool(is_hole), {}).setdefault(row[n], dense.places[n])
                is_known, mark = np.isfinite(height), share + 2 * dense.line
                height[unknown] = np.interp(mark[unknown], mark[is_known], height[is_known])
            is_bend, height = thinned(share, height, dense.first, allowed)
            pairs = np.column_stack([share * pipes["length"][row], height.round(_DIGITS)])[is_bend]
            bends, cuts = [*map(tuple, pairs.tolist())], offsets(is_bend)[dense.first].tolist()
            for each, (start, stop) in zip(rows.tolist(), pairwise(cuts), strict=True):
                profiles[each] = tuple(bends[start:stop])
            sampled += len(share) - 2 * len(rows)
        for is_hole, found in blind.items():
            text = (
                f"crosses a hole of {self._raster.path}" if is_hole else f"leaves {self._extent()}"
            )
            text += f"{self._at(np.array([*found.values()]))}. Its slope there is taken as even."
            self._note("pipe", pipes.ids([*found]), "no-terrain", text)
        self._notes.append(
            f"{self._raster.path}: gives the heights. {sampled:,} samples along the pipes are "
            f"thinned to {sum(len(profiles[each]) for each in drawn):,} bends, for a relative "
            f"error in pressure of {tolerance:g} at the nodes and {ALONG * tolerance:g} between "
            "them."
        )
        return profiles

    def _drawn_pipes(self, network: Network) -> tuple[np.ndarray, Paths]:
        """Return the positions and the paths of the pipes that can have a profile."""
        pipes = table(network, "pipe")
        paths, length = edge_paths(network, ["pipe"], self._places), pipes["length"]
        on_map = np.bincount(paths.line[paths.segments], self._frame.lengths(paths), len(pipes))
        if ids := pipes.ids(np.isnan(on_map) & (length > 0)):
            self._note("pipe", ids, "no-terrain", "not on the map, so it gets no profile.")
        drawn = np.flatnonzero((on_map > _LEAST_LENGTH) & (length > 0) & np.isfinite(length))
        if len(odd := drawn[np.abs(on_map - length)[drawn] > _OFF_ROUTE * length[drawn] + 10]):
            text = phrase(
                "{} long, but {} on the map, along which the profile is taken. Check the length, "
                "or give the corners in the table 'routes'.",
                *(amount(each[odd[0]], "length", digits=4) for each in (length, on_map)),
            )
            self._note("pipe", pipes.ids(odd), "assumed", text)
        if ids := pipes.ids(drawn[pipes["terrain"][drawn].astype(bool)]):
            self._note("pipe", ids, "override", "the raster's profile replaces the stated terrain.")
        return drawn, paths.take(drawn)


def _held_pressures(case: Case) -> dict[str, float]:
    """Return the pressures that slacks and regulators hold, by node."""
    held, valves = dict(case.scenario.slack_pressures.items()), table(case.network, "control_valve")
    for id, node in zip(valves.values("id"), valves.values("to_node"), strict=True):
        control = case.scenario.controls("control_valve").get(id)
        if control and control.mode == "outlet_pressure" and control.value:
            held[node] = control.value
    return {node: pressure for node, pressure in held.items() if is_number(pressure)}
