"""Tells a file's format, and hands it to the module that reads or writes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError, require_type
from pyomo_gas.io import gis
from pyomo_gas.io.controls import Overrides, apply_overrides
from pyomo_gas.io.geography import Geography, Heights, situated
from pyomo_gas.io.gis import recognition
from pyomo_gas.io.origins import Origin, gassteadysim_variant
from pyomo_gas.io.outputs import CASE, Output
from pyomo_gas.network.case import Case
from pyomo_gas.network.validation import invalid_values

_WITH_SOFT_LIMITS = ("gaslib", "matgas", "gassteadysim")
_READERS = {
    "tables": "tables",
    "gassteadysim": "gassteadysim",
    "pandapipes": "pandapipes",
    "gaslib": "gaslib",
    "matgas": "matgas",
    "gis": "gis.reader",
}
# Their gauge pressures are against the air at each node's height.
_WITH_GAUGE_PRESSURES = ("tables", "pandapipes", "gis")
_WRITERS = {
    "csv": "tables",
    "xlsx": "tables",
    "gpkg": "gis.writer",
    "gassteadysim": "gassteadysim",
    "pandapipes": "pandapipes",
}
_SUFFIXES = {"xlsx": ".xlsx", "gpkg": ".gpkg", "pandapipes": ".json"}
_BY_SUFFIX = {
    **dict.fromkeys((".zip", ".net", ".scn"), "gaslib"),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv"), "tables"),
    **dict.fromkeys(recognition.LAYER_SUFFIXES, "gis"),
    ".m": "matgas",
}
_SNIFFED_BYTES = 4096


def _module(name: str) -> Any:
    return import_module(f"pyomo_gas.io.{name}")


def detect(path: Path) -> str:
    """Return the name of the format at a path."""
    try:
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Check the path.")
        if is_result(path):
            raise InputError(
                f"{path}: a result, not a case. Give the case that it came from. A .json result "
                "opens with read_result, and with `report`."
            )
        found = _detect_folder(path) if path.is_dir() else _detect_file(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if found is None:
        raise InputError(
            f"{path}: not a case in a known format. Give a workbook or a folder of CSV tables, a "
            "GasSteadySim folder, a GasLib zip, folder or .net file, a MATGAS .m file, a "
            "pandapipes .json file, or a GeoPackage, GeoJSON or .shp file."
        )
    return found


def _detect_folder(folder: Path) -> str | None:
    names = [entry.name.lower() for entry in folder.iterdir()]
    found = ["gassteadysim"] * ("network.json" in names)
    found += ["gaslib"] * any(name.endswith(".net") for name in names)
    if any(name.endswith((".csv", ".tsv", ".txt")) for name in names):
        found += ["tables"] * _module("tables").recognises(folder)
    # Tables without pipes belong to the layers beside them, if there are any.
    is_open = not found or (
        found == ["tables"] and not _module("tables.sources").has_sheet(folder, "pipes")
    )
    if is_open and recognition.layer_files(folder):
        return "gis"
    if len(found) > 1:
        raise InputError(
            f"{folder}: holds cases in several formats ({', '.join(found)}). Name one of its files."
        )
    if not found and next(folder.glob("*/*.net"), None):
        return "gaslib"
    return found[0] if found else "gassteadysim" if "bc.json" in names else None


def _head(path: Path) -> str:
    """Return the ASCII characters at a file's start, which shows the words of UTF-16 too."""
    with path.open("rb") as file:
        return bytes(b for b in file.read(_SNIFFED_BYTES) if 0 < b < 128).decode()


def is_result(path: Path) -> bool:
    """Tell whether a path is one of our results: JSON, a workbook, a map or a folder."""
    if path.is_dir():
        return (path / "summary.csv").is_file() and (path / "stages.csv").is_file()
    if path.suffix.lower() == ".xlsx" and path.is_file():
        sheets = list(_module("tables.xlsx_reader").Workbook(path).sheets)
        return sheets[:1] == ["summary"] and (len(sheets) == 1 or "stages" in sheets)
    if path.is_file() and recognition.is_result(path):
        return True
    head = _head(path) if path.is_file() else ""
    return '"format_version"' in head and '"residual"' in head and '"_module"' not in head


def _detect_file(path: Path) -> str | None:
    if path.suffix.lower() == ".zip" and path.is_file() and recognition.zipped_shapefiles(path):
        return "gis"
    if path.suffix.lower() in recognition.SIDECAR_SUFFIXES:
        raise InputError(f"{path}: a part of a shapefile. Give the .shp file beside it.")
    if (found := _BY_SUFFIX.get(path.suffix.lower())) or not path.is_file():
        return found
    if '"_module"' in (head := _head(path)):
        return "pandapipes"
    if recognition.is_geojson(head):
        return "gis"
    if path.suffix.lower() == ".json":
        return "pandapipes" if gassteadysim_variant(path.name) is None else "gassteadysim"
    if "mgc." in head:
        return "matgas"
    return "tables" if _module("tables").recognises(path) else None


def read(
    path: str | PathLike[str],
    *,
    scenario: str | None = None,
    slack: Mapping[str, float] | None = None,
    ratio: float | Mapping[str, float] | None = None,
    close: Sequence[str] = (),
    flow_unit: str | None = None,
    crs: str | None = None,
    dem: str | PathLike[str] | None = None,
    dem_tolerance: float | None = None,
    snap: float | str | None = None,
    mapping: Mapping[str, str] | str | PathLike[str] | None = None,
) -> Case:
    """Read a case in any supported format. What was assumed or not used is in its `notes`.

    `scenario` picks a GasLib nomination. `slack` (Pa by node id) replaces the file's slack nodes.
    `ratio` is one number for all compressors, or numbers by id. `close` lists elements as "ID", or
    as "KIND:ID" where kinds share an id. `flow_unit` is that of a GasLib nomination's flows that
    state none.

    `crs` names the coordinate system, in place of the file's. `dem` is an elevation raster that
    gives the nodes their heights and the pipes their profiles, thinned to the relative error in
    pressure `dem_tolerance` (1e-5). In GIS layers, ends within `snap` (0.5 m) are joined, and
    `mapping` turns their names into ours: a dict, or a table with two columns.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"The case's path is {path!r}. Give a name as text or a Path.")
    if slack is not None and not (hasattr(slack, "items") and getattr(slack, "ndim", 1) == 1):
        raise InputError(f'slack goes by node id, as in {{"7": {slack!r:.40}}}.')
    require_type("scenario", scenario, str | PathLike | None, "a nomination's name or file")
    require_type("flow_unit", flow_unit, str | None, "the name of a unit")
    scenario = None if scenario is None else str(scenario)
    overrides = Overrides(
        slack={} if slack is None else slack,
        ratio=None if isinstance(ratio, Mapping) else ratio,
        ratios=ratio if isinstance(ratio, Mapping) else {},
        close=close,
        flow_unit=flow_unit,
        geography=Geography(crs, dem, dem_tolerance, snap, mapping),
    )
    return read_with(Path(path), scenario, overrides)


def read_with(path: Path, scenario: str | None, overrides: Overrides) -> Case:
    """Read a case, with overrides in place of its controls."""
    format, geography = detect(path), overrides.geography
    if format != "gis":
        geography.refuse_layer_options(path)
    read_at = partial(_read, path, format, scenario, overrides)
    # Layers are joined in their coordinate system, so their reader has seen to that.
    placing = replace(geography, crs=None) if format == "gis" else geography
    case = situated(read_at(), placing, read_at if format in _WITH_GAUGE_PRESSURES else None)
    nomination = [Path(scenario)] if str(scenario).lower().endswith(".scn") and scenario else []
    source = Origin(case.source, [path, *nomination, *geography.files])
    is_soft = case._has_soft_limits or format in _WITH_SOFT_LIMITS
    return replace(case, source=source, _has_soft_limits=is_soft)


def _read(
    path: Path, format: str, scenario: str | None, overrides: Overrides, *heights: Heights
) -> Case:
    if format == "gis":
        gis.require_extra(path)
    reader = _module(_READERS[format])
    if format == "gaslib":
        return reader.read(path, scenario=scenario, overrides=overrides)
    if scenario is not None:
        raise InputError(f"{path}: only GasLib has scenarios to choose from. Leave the option out.")
    if overrides.flow_unit is not None:
        raise InputError(f"{path}: only GasLib has flows without a unit. Leave the option out.")
    if format == "matgas":
        return reader.read(path, overrides=overrides)
    case = reader.read(path, *[overrides.geography] * (format == "gis"), *heights)
    try:
        return apply_overrides(case, overrides)
    except InputError as error:
        raise error.with_notes(case.notes) from None


def write(case: Case, path: str | PathLike[str], *, format: str | None = None) -> list[str]:
    """Write a case, and return what the format could not hold.

    `format` is "csv" (a folder), "xlsx", "gpkg", "gassteadysim" (a folder) or "pandapipes". By
    default a .xlsx path is a workbook, a .gpkg path a GeoPackage, a .json path pandapipes, and any
    other a folder of CSV files. The files that the case was read from are refused, and other files
    of the user's kept as backups.
    """
    if not isinstance(case, Case):
        raise InputError(
            f"write takes a Case, not a {type(case).__name__}. Give what read returns."
        )
    output = Output(path, CASE, case.source)
    target = output.path
    by_name = next((f for f, suffix in _SUFFIXES.items() if suffix == output.suffix), "csv")
    require_type("format", format, str | None, "the name of a format")
    format = format or by_name
    if format not in _WRITERS:
        raise InputError(f"Cannot write the format {format!r}. Use {', '.join(_WRITERS)}.")
    if format != by_name and (format, by_name) != ("gassteadysim", "csv"):
        name = f"ends in {_SUFFIXES[format]}" if format in _SUFFIXES else "is a folder's"
        raise InputError(f"{target}: the {format} format needs a name that {name}.")
    # Our own tables take an invalid case, so that it can be mended in a spreadsheet or a GIS.
    if format == "gpkg":
        gis.require_extra(target)
    elif _WRITERS[format] != "tables" and (problems := invalid_values(case)):
        raise InputError(*problems).with_notes(case.notes)
    with output.draft() as draft:
        return _module(_WRITERS[format]).write(case, draft)
