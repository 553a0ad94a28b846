"""A utility's own names for layers, attributes and values, turned into ours."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.io.gis.layers import Layer
from pyomo_gas.io.tables.cells import Cell, listed, shown
from pyomo_gas.io.tables.headings import recognise
from pyomo_gas.io.tables.schema import READ_COLUMNS, SHEETS
from pyomo_gas.io.tables.sheets import read_table
from pyomo_gas.io.tables.sources import sheet_meant

_SKIP = "#"
_ANY_COLUMN = tuple(column for columns in READ_COLUMNS.values() for column in columns)


def read_mapping(given: Any, notes: list[str]) -> dict[str, str]:
    """Return their names and ours, from a dict, or from a table with two columns and a header."""
    if given is None or isinstance(given, Mapping):
        pairs = dict(given or {})
        if not all(isinstance(name, str) for pair in pairs.items() for name in pair):
            raise InputError('mapping goes from text to text, as in {"DIA": "diameter [mm]"}.')
        return pairs
    table = read_table(Path(given), notes)
    if len(table.header) != 2:
        raise InputError(f"{table.source}: a mapping has two columns: their name, and ours.")
    if recognise(table.header[1], _ANY_COLUMN) or table.header[1] in (_SKIP, *SHEETS):
        raise InputError(f"{table.source}: has no header. Add a first row such as 'theirs,ours'.")
    names = table.texts(0)
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"{table.source}: {listed(repeated)} is mapped twice. Keep one row.")
    return dict(zip(names, table.texts(1), strict=True))


def renamed(layers: list[Layer], mapping: Mapping[str, str], source: str) -> list[Layer]:
    """Return the layers under our names, without what is to be skipped.

    A key is LAYER, ATTRIBUTE, LAYER.ATTRIBUTE, or either of the last two with :VALUE after it.
    """
    ours = {key.strip().casefold(): name.strip() for key, name in mapping.items()}
    used: set[str] = set()

    def find(*keys: str) -> str | None:
        found = [key.casefold() for key in keys if key.casefold() in ours]
        used.update(found)
        return ours[found[0]] if found else None

    def values(cells: list[Cell], *owners: str) -> list[Cell]:
        prefixes = tuple(f"{owner.casefold()}:" for owner in owners)
        # A value need not occur, so that one mapping serves every export.
        used.update(keys := [key for key in ours if key.startswith(prefixes)])
        new = {cell: find(*(p + shown(cell) for p in prefixes)) for cell in {*cells} if keys}
        return [cell if (to := new.get(cell)) is None else to for cell in cells] if new else cells

    result = []
    for layer in layers:
        attributes: dict[str, list[Cell]] = {}
        cut = set(layer.cut_names)
        for theirs, cells in layer.attributes.items():
            keys = f"{layer.name}.{theirs}", theirs
            cells, heading = values(cells, *keys), find(*keys)
            if heading is not None and theirs == layer.name and sheet_meant(heading):
                heading = None
            if heading is not None:
                cut.discard(theirs)
                _require_heading(theirs, heading)
            if (heading := theirs if heading is None else heading) in attributes:
                raise InputError(
                    f"{layer.source}: two attributes would be {heading!r}. Map one to '#'."
                )
            if heading and not heading.startswith(_SKIP):
                attributes[heading] = cells
        name = find(layer.name)
        if name not in (None, "", _SKIP) and not sheet_meant(str(name)):
            if layer.name.casefold() not in map(str.casefold, layer.attributes):
                raise InputError(
                    f"mapping: the layer {layer.name!r} cannot be {name!r}. Name a table, such as "
                    "pipes, nodes, valves or regulators, or '#' to skip it."
                )
            name = None
        if (name := layer.name if name is None else name) and not name.startswith(_SKIP):
            result.append(replace(layer, name=name, attributes=attributes, cut_names=cut))
    if unknown := [key for key in mapping if key.strip().casefold() not in used]:
        known = [name for layer in layers for name in (layer.name, *layer.attributes)]
        raise InputError(
            f"{source}: the mapping names {listed(unknown)}, which is no layer or attribute. "
            f"There are {listed(list(dict.fromkeys(known)), 40)}."
        )
    return result


def _require_heading(theirs: str, heading: str) -> None:
    is_ours = recognise(heading, _ANY_COLUMN, synonyms=True) or heading[:1] in ("", _SKIP)
    if not is_ours:
        raise InputError(
            f"mapping: {theirs!r} cannot be {heading!r}, which is no heading of the tables. Give "
            "one such as 'diameter [mm]' or 'demand [kW]', or '#' to skip it."
        )
