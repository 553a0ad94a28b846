"""From layers to a `Case`: join the shapes, and read the attributes as the tables' columns."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.geography import Geography, Heights
from pyomo_gas.io.gis.features import KINDS, common_frame, is_of_elements, sorted_features
from pyomo_gas.io.gis.gaps import missed_joints
from pyomo_gas.io.gis.graph import Graph
from pyomo_gas.io.gis.layers import Layer, read_layers
from pyomo_gas.io.gis.mapping import read_mapping, renamed
from pyomo_gas.io.gis.measures import add_measures
from pyomo_gas.io.gis.sheets import MapSheets
from pyomo_gas.io.tables.reader import read_sheets
from pyomo_gas.io.tables.sources import Source
from pyomo_gas.io.tables.table import Table
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import table

SNAP = 0.5  # m
# What an error about tables may ask for, and how that is done with layers
_CURES = {
    r"put # before|has no unit|header lacks|is not known": (
        "A layer need not be edited: --mapping 'NAME=diameter [mm]' renames an attribute, "
        "'NAME=#' skips it, and 'NAME:old=new' replaces a value."
    ),
    r"setting": "The settings of layers go in a settings.csv beside them. Then give the folder.",
}


def read(path: Path, geography: Geography, heights: Heights | None = None) -> Case:
    """Read a GeoPackage, a GeoJSON file, a shapefile, or a folder or zip of them."""
    notes: list[str] = []
    try:
        return _read(path, geography, heights, notes)
    except InputError as error:
        said = " ".join(error.problems)
        cures = [
            Finding(cure, "skipped") for words, cure in _CURES.items() if re.search(words, said)
        ]
        raise error.with_notes([*cures, *notes]) from None


def _read(path: Path, geography: Geography, heights: Heights | None, notes: list[str]) -> Case:
    source, snap = str(path), SNAP if geography.snap is None else geography.snap
    beside = Source(path, notes) if path.is_dir() else None
    tables = beside.tables(beside.names) if beside else {}
    layers = read_layers(path, notes)
    layers += [_as_layer(sheet, tables.pop(sheet)) for sheet in KINDS if sheet in tables]
    layers = renamed(layers, read_mapping(geography.mapping, notes), source)
    frame = common_frame(layers, geography.crs, source, notes)
    features = sorted_features([*filter(is_of_elements, layers)], notes)
    graph = Graph(features, frame, snap, source, notes)
    sheets = MapSheets(path, graph, [each for each in layers if not is_of_elements(each)], tables)
    if beside:
        mapping = {file.name for file in geography.files}
        sheets.others |= {name: t for name, t in beside.others.items() if name not in mapping}
    case = read_sheets(sheets, notes, partial(add_measures, graph, heights, notes))
    bare = {node.id for node in graph.nodes if node.feature < 0}
    notes += [*_still_to_fill_in(case), *missed_joints(case, frame, snap, bare)]
    return replace(case, crs=frame.name, name=case.name or path.absolute().stem, notes=notes)


def _as_layer(sheet: str, table: Table) -> Layer:
    attributes = {heading: table.column(k) for k, heading in enumerate(table.header) if heading}
    numbers = [number for number, _ in table.rows]
    return Layer(sheet, table.source, numbers, attributes, separator=table.separator)


def _still_to_fill_in(case: Case) -> list[Finding]:
    pipes = table(case.network, "pipe")
    if not (ids := pipes.ids(pipes["diameter"] != pipes["diameter"])):
        return []
    text = (
        "no diameter. Convert the layers to a workbook and fill that in, or name the attribute, "
        "as in --mapping 'NAME=diameter [mm]'."
    )
    return [about("pipe", ids, "to-fill-in", text, source=case.source)]
