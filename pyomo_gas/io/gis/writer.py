"""Sheets with their shapes: the layers of a GeoPackage, or the features of a GeoJSON file."""

from __future__ import annotations

import json
import math
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from pyomo_gas.errors import InputError, about
from pyomo_gas.io.gis.frames import Frame
from pyomo_gas.io.gis.layers import only
from pyomo_gas.io.gis.locating import frame_of
from pyomo_gas.io.gis.recognition import RESULT_KEY
from pyomo_gas.io.tables.cells import plain_value, quoted
from pyomo_gas.io.tables.saving import Sheet
from pyomo_gas.io.tables.writer import case_sheets
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.network.network import table
from pyomo_gas.network.paths import as_pairs, edge_paths, stated_places

# Older GIS programs warn of a newer version, and nothing here needs one.
_VERSION = "1.2"


def map_frame(case: Case, path: Path) -> Frame | None:
    """Return the coordinate system to write a case in, after refusing one that has no map."""
    if not np.isfinite(stated_places(case.network)).any():
        raise InputError(
            f"{path}: the case has no coordinates, so there is no map to write. Give its nodes x "
            "and y, or choose another format."
        )
    frame = frame_of(case) if case.crs else None
    if path.suffix.lower() == ".geojson" and not (frame and frame.is_on_earth):
        raise InputError(
            f"{path}: GeoJSON is in degrees, and the case does not say where on earth it lies. "
            "Name its coordinate system, as in --crs EPSG:4326, or write a .gpkg."
        )
    return frame


def write(case: Case, path: Path) -> list[str]:
    """Write a case as a GeoPackage, and return what that could not hold."""
    sheets, lost = case_sheets(case)
    # The shapes hold the coordinates and their system. Only candidates keep their routes' rows.
    header, rows = sheets["nodes"]
    kept = [k for k, heading in enumerate(header) if heading not in ("x", "y")]
    sheets["nodes"] = [header[k] for k in kept], ([row[k] for k in kept] for row in rows)
    built = set(map(quoted, table(case.network, "pipe").values("id")))
    for name, needless in (("settings", {"crs"}), ("routes", built)):
        header, rows = sheets.pop(name, ((), ()))
        if rest := [row for row in rows if row[0] not in needless]:
            sheets[name] = header, rest
    return [*lost, *write_map(sheets, case, path)]


def write_map(sheets: Mapping[str, Sheet], case: Case | None, path: Path) -> list[str]:
    """Write sheets, of which those of the case's elements get shapes. Return what has none."""
    frame = map_frame(case, path) if case else None
    is_json = path.suffix.lower() == ".geojson"
    shapes = dict(_shapes(case, frame if is_json else None)) if case else {}
    if is_json:
        _write_features(sheets, shapes, path)
    else:
        _write_layers(sheets, shapes, frame.name if frame and frame.crs else None, path)
    said: list[str] = []
    if case and (ids := table(case.network, "node").ids(shapely.is_missing(shapes["nodes"]))):
        said.append(
            about("node", ids, "not-written", "no coordinates, so it and its edges have no shape.")
        )
    if case and not frame:
        said.append("The layers have no coordinate system, as the case has none. Give --crs.")
    return said


def _shapes(case: Case, to_degrees: Frame | None) -> Iterator[tuple[str, np.ndarray]]:
    def pairs(places: np.ndarray) -> np.ndarray:
        return np.nan_to_num(as_pairs(to_degrees.degrees(places) if to_degrees else places))

    places = stated_places(case.network)
    yield "nodes", only(shapely.points(pairs(places)), np.isfinite(places))
    for kind in (kind for kind in EDGE_TYPES if table(case.network, kind)):
        paths = edge_paths(case.network, [kind], places)
        is_drawn = np.bincount(paths.line, ~np.isfinite(paths.places)) == 0
        lines = shapely.linestrings(pairs(paths.places), indices=paths.line)
        yield f"{kind}s", only(lines, is_drawn)


def _write_layers(
    sheets: Mapping[str, Sheet], shapes: dict[str, np.ndarray], crs: str | None, path: Path
) -> None:
    # pyogrio takes some characters of a path for parts of a URL, so it gets one without them.
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        draft = Path(scratch, "map.gpkg")
        for name in sorted(sheets, key=lambda name: (name != "pipes", name not in shapes)):
            header, rows = sheets[name]
            cells = list(zip(*rows, strict=True)) or [()] * len(header)
            shape = "Point" if name == "nodes" else "LineString"
            try:
                pyogrio.raw.write(
                    draft,
                    shapely.to_wkb(shapes[name]) if name in shapes else None,
                    list(map(_field, cells)),
                    list(header),
                    layer=name,
                    driver="GPKG",
                    geometry_type=shape if name in shapes else None,
                    crs=crs if name in shapes else None,
                    dataset_options={"VERSION": _VERSION},
                )
            except (DataSourceError, DataLayerError) as error:
                raise InputError(f"{path}: cannot be written ({error}). Check the disk.") from None
        shutil.copyfile(draft, path)


def _field(cells: tuple[Any, ...]) -> np.ndarray:
    """Return a column in the one type that holds all of its values."""
    values = list(map(plain_value, cells))
    types = set(map(type, values))
    if types in ({bool}, {int}):
        return np.array(values)
    # An empty column is text, which takes whatever is typed into it, unless it is one of NaN.
    if types <= {int, float, type(None)} and any(cell is not None for cell in cells):
        return np.array(values, float)
    texts = (v if v is None else str(v).encode(errors="backslashreplace").decode() for v in values)
    return np.array(list(texts), object)


def _write_features(sheets: Mapping[str, Sheet], shapes: dict[str, np.ndarray], path: Path) -> None:
    """A file has one layer, so each feature says its `kind`, and the other sheets stand beside."""

    def records(name: str) -> Iterator[dict[str, Any]]:
        header, rows = sheets[name]
        return (dict(zip(header, map(_json_value, row), strict=True)) for row in rows)

    others = {name: list(records(name)) for name in sheets if name not in shapes}
    features = (
        f'{{"type": "Feature", "geometry": {shape or "null"}, "properties": '
        f"{json.dumps({'kind': name.removesuffix('s')} | record)}}}"
        for name in shapes
        for shape, record in zip(shapely.to_geojson(shapes[name]), records(name), strict=True)
    )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f'{{"type": "FeatureCollection", "{RESULT_KEY}": true, "features": [')
        file.writelines(f"{',' * bool(k)}\n{feature}" for k, feature in enumerate(features))
        file.write(f'\n], "tables": {json.dumps(others)}}}\n')


def _json_value(cell: Any) -> Any:
    value = plain_value(cell)
    return None if isinstance(value, float) and math.isinf(value) else value
