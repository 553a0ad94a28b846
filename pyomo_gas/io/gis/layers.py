"""The layers of a GeoPackage, a GeoJSON file, a shapefile, or a folder or zip of them."""

from __future__ import annotations

import json
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io import files
from pyomo_gas.io.archives import open_zip
from pyomo_gas.io.gis.recognition import SIDECAR_SUFFIXES, layer_files, zipped_shapefiles
from pyomo_gas.io.tables.cells import Cell, listed

_MARKS = {".gpkg": b"SQLite format 3", ".shp": b"\0\0\x27\x0a"}
_NAMES = {".gpkg": "GeoPackage", ".shp": "shapefile"}
_ERRORS = (DataSourceError, DataLayerError, shapely.errors.ShapelyError, ValueError)
# What GIS programs keep beside the data
_THEIR_OWN = ("layer_styles", "qgis_projects")
_LINKS = ("link", "url")
_HARMLESS = ("Measured (M)", "Could not parse column")


@dataclass
class Layer:
    """Features with their `attributes` as a table's cells. Those of a plain table have no shapes.

    `numbers` are what a GIS shows for them, or a CSV file's rows, which has a `separator`.
    """

    name: str
    source: str
    numbers: list[int]
    attributes: dict[str, list[Cell]]
    shapes: Any = None
    crs: str | None = None
    separator: str = ""
    cut_names: set[str] = field(default_factory=set)  # As long as a shapefile's can be

    def where(self, position: int) -> str:
        """Name a feature."""
        word = "row" if self.separator else "feature"
        return f"{self.source}, {word} {self.numbers[position]}"

    def take(self, rows: Any) -> Layer:
        """Return some features, with the attributes that any of them has."""
        rows = np.asarray(rows).tolist()
        taken = {name: [cells[k] for k in rows] for name, cells in self.attributes.items()}
        used = {name: cells for name, cells in taken.items() if cells.count("") < len(cells)}
        shapes = None if self.shapes is None else self.shapes[rows]
        return replace(
            self, numbers=[self.numbers[k] for k in rows], attributes=used, shapes=shapes
        )


def only(shapes: np.ndarray, is_kept: np.ndarray) -> np.ndarray:
    """Return shapes with None in place of the others."""
    return np.where(is_kept, shapes, np.array(None))


def read_layers(path: Path, notes: list[str]) -> list[Layer]:
    """Return all layers at a path."""
    if path.is_dir():
        return [layer for file in layer_files(path) for layer in _of_file(file, notes)]
    if path.suffix.lower() == ".zip":
        open_zip(path, "zip", "Unpack it, and give the folder.").close()
        return [
            layer
            for name in zipped_shapefiles(path)
            for layer in _layers(f"/vsizip/{{{path.absolute()}}}/{name}", path / name, notes)
        ]
    if path.suffix.lower() == ".shp":
        beside = [f.name for f in layer_files(path.parent) if f.suffix.lower() == ".shp"]
        if others := [name for name in beside if name != path.name]:
            text = f"{path}: read alone, without {listed(others)}. To read all, give the folder."
            notes.append(Finding(text, "skipped"))
    return _of_file(path, notes)


def _of_file(path: Path, notes: list[str]) -> list[Layer]:
    """GDAL goes by content, and knows formats that name other files, so the content is checked."""
    suffix = path.suffix.lower()
    files.checked_size(path)
    head = next(files.read_chunks(path), b"")
    if suffix in _MARKS and not head.startswith(_MARKS[suffix]):
        raise InputError(f"{path}: not a {_NAMES[suffix]}. Export it from the GIS again.")
    parts = [path]
    if suffix == ".shp":
        parts += (f for f in path.parent.iterdir() if f.stem == path.stem and f != path)
        parts[1:] = [file for file in parts if file.suffix.lower() in SIDECAR_SUFFIXES]
        for needed in {".shx", ".dbf"} - {file.suffix.lower() for file in parts}:
            raise InputError(f"{path}: its {needed} file is missing. Copy all of its files.")
    with tempfile.TemporaryDirectory() as scratch:
        copy, address = Path(scratch, f"layer{suffix}"), path.absolute()
        if suffix not in _MARKS:
            (address := copy).write_text(json.dumps(_geojson(path, notes)), encoding="utf-8")
        elif not set("!;?").isdisjoint(str(address)):  # pyogrio would take it for a URL.
            for file in parts:
                shutil.copyfile(file, copy.with_suffix(file.suffix.lower()))
            address = copy
        return _layers(str(address), path, notes)


def _geojson(path: Path, notes: list[str]) -> Any:
    """Return a document in which a feature's id is an attribute, as GDAL would lose some."""
    document = files.parse_json(files.read_text(path, notes), str(path))
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{path}: not GeoJSON. Export it from the GIS again.")
    if isinstance(crs := document.get("crs"), dict) and str(crs.get("type")).lower() in _LINKS:
        raise InputError(f"{path}: its crs is a link, which is not followed. Give a name there.")
    features = document.get("features", [document])
    for feature in features if isinstance(features, list) else ():
        if isinstance(feature, dict) and isinstance(own := feature.get("properties") or {}, dict):
            if (id := feature.pop("id", None)) is not None and "id" not in map(str.lower, own):
                own["id"] = id
            if type(own.get("id")) is int:
                own["id"] = str(own["id"])
            feature["properties"] = own
    return document


def _layers(address: str, path: Path, notes: list[str]) -> list[Layer]:
    suffix, layers = path.suffix.lower(), []
    with _explained(address, path, notes):
        for name, _ in pyogrio.list_layers(address):
            if name in _THEIR_OWN:
                continue
            options = {} if suffix in _MARKS else {"DATE_AS_STRING": "YES"}
            facts, numbers, shapes, columns = pyogrio.raw.read(
                address, name, return_fids=True, datetime_as_string=True, **options
            )
            files.check_element_count(len(numbers), str(path))
            names = facts["fields"].tolist()
            layers.append(
                Layer(
                    name=name if suffix == ".gpkg" else path.stem,
                    source=f"{path}, layer {name}" if suffix == ".gpkg" else str(path),
                    numbers=numbers.tolist(),
                    attributes=dict(zip(names, map(_cells, columns), strict=True)),
                    shapes=None if shapes is None else shapely.from_wkb(shapes, on_invalid="fix"),
                    crs=facts["crs"],
                    cut_names={n for n in names if suffix == ".shp" and len(n) == 10},
                )
            )
    return layers


@contextmanager
def _explained(address: str, path: Path, notes: list[str]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except _ERRORS as error:
            reason = str(error).replace(address, path.name).split("; It might help")[0][:200]
            text = f"{path}: cannot be read ({reason.rstrip('.')}). Export it from the GIS again."
            raise InputError(text) from None
    for said in dict.fromkeys(str(each.message).replace(address, path.name) for each in caught):
        code = "note" if said.startswith(_HARMLESS) else "skipped"
        notes.append(Finding(f"{path}: {said[:200]}", code))


def _cells(column: np.ndarray) -> list[Cell]:
    if column.dtype == np.float32:  # Or else 0.1 would read 0.10000000149.
        column = column.astype(str).astype(float)
    return list(map(_cell, column.tolist()))


def _cell(value: Any) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or isinstance(value, bytes) or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < 1e15):
        return float(value)
    return str(value).strip()
