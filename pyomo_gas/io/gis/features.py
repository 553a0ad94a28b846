"""Sorting the features of all layers into the sheets of a case."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import shapely
from shapely import GeometryType as Shape

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.gis.frames import DEGREES, Frame, is_undefined
from pyomo_gas.io.gis.layers import Layer, only
from pyomo_gas.io.gis.locating import is_lat_lon, overruled
from pyomo_gas.io.tables.cells import Cell, cell_text, listed, shown
from pyomo_gas.io.tables.decimals import parse_number
from pyomo_gas.io.tables.headings import name_key, recognise
from pyomo_gas.io.tables.schema import READ_COLUMNS
from pyomo_gas.io.tables.sources import sheet_meant
from pyomo_gas.network.elements import ELEMENT_TYPES

KINDS = {f"{kind}s": kind for kind in ELEMENT_TYPES}
_POINTS, _LINES = (Shape.POINT, Shape.MULTIPOINT), (Shape.LINESTRING, Shape.MULTILINESTRING)
_MOST_NAMED = 8


@dataclass
class Features:
    """Those of one kind of element, from all layers. A shape is a point, lines or None.

    `ids` and `ends` are "" where they are not stated. `origins` are each one's layer and position.
    """

    attributes: dict[str, list[Cell]] = field(default_factory=dict)
    shapes: Any = field(default_factory=lambda: np.empty(0, object))
    ids: list[str] = field(default_factory=list)
    ends: list[tuple[str, str]] = field(default_factory=list)
    origins: list[tuple[Layer, int]] = field(default_factory=list)

    def where(self, position: int) -> str:
        """Name a feature by its file and its number there."""
        layer, row = self.origins[position]
        return layer.where(row)


def common_frame(layers: list[Layer], crs: str | None, source: str, notes: list[str]) -> Frame:
    """Return the coordinate system of the first lines, and move all layers into it."""
    drawn = [each for each in layers if each.shapes is not None and len(each.shapes)]
    drawn.sort(key=lambda each: not np.isin(shapely.get_type_id(each.shapes), _LINES).any())
    if not drawn:
        raise InputError(f"{source}: has no features. Give a layer of lines.")
    is_swapped = is_lat_lon(crs)
    frames, given = [], None if crs is None else Frame(DEGREES if is_swapped else crs)
    for layer in drawn:
        if given is None and is_undefined(layer.crs):
            raise InputError(
                f"{layer.source}: states no coordinate system, so its lengths are unknown. Name "
                "it, as in --crs EPSG:25832, or give --crs local for plain metres."
            )
        if given and not is_undefined(layer.crs) and layer.crs != given.name:
            notes.append(overruled(layer.source, str(layer.crs), given))
        frames.append(own := given or Frame(str(layer.crs), layer.source))
        xyz, owners = shapely.get_coordinates(layer.shapes, include_z=True, return_index=True)
        places = xyz[:, int(is_swapped)] + 1j * xyz[:, 1 - is_swapped]
        if not (holds := own.holds(places)).all():
            raise InputError(
                f"{layer.where(owners[~holds][0])}: {own.text(places[~holds][0])} is no place in "
                f"{own}. Name the right coordinate system with --crs."
            )
        places, heights = own.to(frames[0], places), xyz[:, 2] * (own.height_unit or 1)
        if np.nansum(np.abs(heights)) and not (own.height_unit or own.is_metric):
            heights *= own.unit
            text = f"{layer.source}: Z is taken to be in feet, like x and y. If not, give --dem."
            notes.append(Finding(text, "assumed"))
        moved = np.column_stack([places.real, places.imag, heights])
        layer.shapes = shapely.set_coordinates(layer.shapes.copy(), moved)
    return frames[0]


def is_of_elements(layer: Layer) -> bool:
    """Tell a layer of nodes or edges from another table of a case."""
    sheet = _sheet(layer.name)
    return sheet in KINDS or (sheet is None and layer.shapes is not None)


def _sheet(name: str) -> str | None:
    """A station may be a compressor, a regulator or a meter."""
    return None if name_key(name).removesuffix("s") == "station" else sheet_meant(name)


def sorted_features(layers: list[Layer], notes: list[str]) -> dict[str, Features]:
    """Return the features by kind of element."""
    features: dict[str, Features] = defaultdict(Features)
    for layer in layers:
        kinds = _kinds(layer, notes)
        for kind in filter(None, dict.fromkeys(kinds.tolist())):
            _add(features[kind], kind, layer.take(np.flatnonzero(kinds == kind)), notes)
    return features


def _kinds(layer: Layer, notes: list[str]) -> np.ndarray:
    """Go by the attribute `kind`, else by the layer's name, else by the shape."""
    shapes = np.full(len(layer.numbers), None) if layer.shapes is None else layer.shapes
    types = np.where(shapely.is_empty(shapes), Shape.MISSING, shapely.get_type_id(shapes))
    is_point, is_line = np.isin(types, _POINTS), np.isin(types, _LINES)
    kinds = np.select([is_point, is_line], ["node", "pipe"], "").astype(object)
    if sheet := _sheet(layer.name):
        # A layer of pipes may have its nodes among them, and the other way round.
        is_other = {"pipes": is_point, "nodes": is_line}.get(sheet, False)
        kinds = np.where(is_other, kinds, KINDS[sheet])
    for heading in [name for name in layer.attributes if name_key(name) == "kind"]:
        kind_of = cache(lambda cell: KINDS.get(str(_sheet(shown(cell))), ""))
        cells = layer.attributes.pop(heading)
        stated = np.array(list(map(kind_of, cells)), object)
        kinds = np.where(stated != "", stated, kinds)
        if unknown := [shown(cell) for cell in dict.fromkeys(cells) if cell and not kind_of(cell)]:
            text = f"{layer.source}: {listed(unknown)} is no kind of element, so the shape decides."
            notes.append(Finding(text, "assumed"))
    for misfit in np.flatnonzero(is_point & (kinds == "pipe") | is_line & (kinds == "node"))[:1]:
        raise InputError(
            f"{layer.where(misfit)}: a pipe is a line, and a node a point. Correct its kind."
        )
    kinds[~is_point & ~is_line & (types != Shape.MISSING)] = ""
    if len(unused := np.flatnonzero(kinds == "")):
        numbers = ", ".join(str(layer.numbers[k]) for k in unused[:_MOST_NAMED])
        text = (
            f"{layer.source}: {len(unused):,} of its features ({numbers}) are neither lines nor "
            "points, and are skipped."
        )
        notes.append(Finding(text, "note" if len(unused) == len(kinds) else "skipped"))
    return kinds


def _add(features: Features, kind: str, layer: Layer, notes: list[str]) -> None:
    count, before, attributes = len(layer.numbers), len(features.ids), dict(layer.attributes)
    columns = READ_COLUMNS[f"{kind}s"]

    def heading_of(name: str) -> str | None:
        found = (
            heading
            for synonyms in (False, True)
            for heading in attributes
            if (match := recognise(heading, columns, synonyms=synonyms)) and match[0].field == name
        )
        return next(found, None)

    def texts(heading: str | None) -> list[str]:
        return list(map(cell_text, attributes.pop(heading))) if heading else [""] * count

    features.ids += texts(heading_of("id"))
    ends, axes = [*map(heading_of, ("from_node", "to_node"))], [*map(heading_of, "xy")]
    features.ends += zip(*map(texts, ends if all(ends) else (None, None)), strict=True)
    shapes = layer.shapes
    if shapes is None and all(axes):
        shapes = _points(layer, [attributes.pop(str(axis)) for axis in axes])
    measured = [name for name in (*ends, *axes) if name in attributes]
    length = heading_of("length")
    measured += [length] if length and name_key(length) in ("length", "pipelength") else []
    if measured:
        notes.append(f"{layer.source}: {listed(measured)} not used, as the shapes tell that.")
    for heading in (name for name in attributes if name not in measured):
        _refuse_cut_unit(layer, heading, columns)
        # Two layers may spell one heading in two ways.
        match = recognise(heading, columns, synonyms=True)
        alike = (h for h in features.attributes if recognise(h, columns, synonyms=True) == match)
        free = (h for h in alike if h not in attributes and len(features.attributes[h]) == before)
        name = next(free, heading) if match and heading not in features.attributes else heading
        features.attributes.setdefault(name, [""] * before).extend(attributes[heading])
    for cells in features.attributes.values():
        cells += [""] * (before + count - len(cells))
    features.origins += ((layer, k) for k in range(count))
    features.shapes = np.append(features.shapes, _plain_shapes(layer, shapes))


def _refuse_cut_unit(layer: Layer, heading: str, columns: Any) -> None:
    if heading in layer.cut_names and all(recognise(heading + m, columns) for m in ("", "m")):
        raise InputError(
            f"{layer.source}: a shapefile cuts names to 10 letters, so {heading!r} may be in m or "
            f"in mm. Say which, as in --mapping '{heading}={heading[:-2]} [mm]'."
        )


def _points(layer: Layer, axes: list[list[Cell]]) -> np.ndarray:
    xy = np.full((len(layer.numbers), 2), np.nan)
    for position, cells in enumerate(zip(*axes, strict=True)):
        try:
            xy[position] = [None if cell == "" else parse_number(cell, ".") for cell in cells]
        except InputError as error:
            raise InputError(f"{layer.where(position)}: {error}") from None
    return only(shapely.points(xy), np.isfinite(xy).all(axis=1))


def _plain_shapes(layer: Layer, shapes: Any) -> np.ndarray:
    if shapes is None:
        return np.full(len(layer.numbers), None)
    shapes = only(shapes, ~shapely.is_empty(shapes))
    is_many = shapely.get_type_id(shapes) == Shape.MULTIPOINT
    for position in np.flatnonzero(is_many & (shapely.get_num_geometries(shapes) > 1))[:1]:
        raise InputError(
            f"{layer.where(position)}: several points in one feature, so its values have no one "
            "place. Split it into single points."
        )
    shapes[is_many] = shapely.get_geometry(shapes[is_many], 0)
    return shapes
