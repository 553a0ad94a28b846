"""Telling GIS files from others, without a GIS library."""

from __future__ import annotations

import re
import sqlite3
import zipfile
from contextlib import closing, suppress
from pathlib import Path

from pyomo_gas.io.archives import ZIP_ERRORS

LAYER_SUFFIXES = (".gpkg", ".geojson", ".shp")
SIDECAR_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg")
RESULT_KEY = "pyomo_gas_result"  # In a GeoJSON result, the member with the summary

_GEOJSON = re.compile(r'"type"\s*:\s*"(Feature(Collection)?|(Multi)?LineString)"')
_SET_ASIDE = re.compile(r"^[.~#]|\.backup-\d+\.\w+$")


def is_geojson(head: str) -> bool:
    """Tell by the start of a JSON file whether it is GeoJSON."""
    return bool(_GEOJSON.search(head))


def is_layer_name(name: str) -> bool:
    """Tell whether a file of this name is read with the layers of its folder."""
    return name.lower().endswith(LAYER_SUFFIXES) and not _SET_ASIDE.search(name)


def layer_files(folder: Path) -> list[Path]:
    """Return the files of a folder that hold layers, other than our own results."""
    files = (file for file in sorted(folder.iterdir()) if is_layer_name(file.name))
    return [file for file in files if file.is_file() and not is_result(file)]


def zipped_shapefiles(path: Path) -> list[str]:
    """Return the names of the shapefiles in a zip, unless it is GasLib's."""
    with suppress(*ZIP_ERRORS), zipfile.ZipFile(path) as archive:
        names = sorted(name for name in archive.namelist() if is_layer_name(Path(name).name))
        if not any(name.lower().endswith(".net") for name in archive.namelist()):
            return [name for name in names if name.lower().endswith(".shp")]
    return []


def is_result(path: Path) -> bool:
    """Tell whether a GeoPackage or a GeoJSON file is a result of ours."""
    if path.suffix.lower() == ".geojson":
        with path.open("rb") as file:
            return f'"{RESULT_KEY}"'.encode() in file.read(200)
    if path.suffix.lower() == ".gpkg":
        address = f"{path.absolute().as_uri()}?immutable=1"
        with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
            query = "SELECT 1 FROM summary WHERE item = 'result format version'"
            return database.execute(query).fetchone() is not None
    return False
