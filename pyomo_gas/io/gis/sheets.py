"""A map's graph as the sheets of a case, for the reader of tables."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.io.gis.features import Features
from pyomo_gas.io.gis.graph import Graph
from pyomo_gas.io.gis.layers import Layer
from pyomo_gas.io.tables.cells import quoted
from pyomo_gas.io.tables.sources import sheet_meant
from pyomo_gas.io.tables.table import Row, Table

_NO_ROW = 0  # The header's, which a layer does not have


@dataclass
class _FeatureTable(Table):
    """Its row k + 1 comes from the feature at position k."""

    features: Features = field(default_factory=Features)

    def place(self, row: int) -> str:
        return self.features.where(row - 1) if row != _NO_ROW else self.source


class MapSheets:
    """The elements of a graph, and the plain tables that came with its layers."""

    def __init__(
        self, path: Path, graph: Graph, plain: list[Layer], tables: dict[str, Table]
    ) -> None:
        self.path, self.book, self._tables = path, None, dict(tables)
        self.others: dict[str, tuple[str, Table | None]] = {}
        for layer in plain:
            rows = _rows(layer.numbers, layer.attributes.values())
            table = Table(layer.source, "", _NO_ROW, list(layer.attributes), rows)
            if (sheet := sheet_meant(layer.name)) is None:
                self.others[layer.name] = layer.name, table
            elif self._tables.setdefault(sheet, table) is not table:
                raise InputError(f"{path}: has two tables of {sheet}. Map one to '#'.")
        for kind, elements in graph.by_kind().items():
            features = graph.features.get(kind, Features())
            self._tables[f"{kind}s"] = _table(kind, elements, features, str(path))
        self.names = {sheet: table.source for sheet, table in self._tables.items()}

    def tables(self, sheets: Iterable[str]) -> dict[str, Table]:
        """Return those of these sheets that are there."""
        return {sheet: self._tables[sheet] for sheet in sheets if sheet in self._tables}


def _rows(numbers: Iterable[int], columns: Iterable[list[Any]]) -> list[Row]:
    return list(zip(numbers, map(list, zip(*columns, strict=True)), strict=False))


def _table(kind: str, elements: list[Any], features: Features, source: str) -> Table:
    columns: dict[str, list[Any]] = {"id": [quoted(each.id) for each in elements]}
    for side, heading in enumerate(("from", "to") if kind != "node" else ()):
        columns[heading] = [quoted(edge.ends[side].id) for edge in elements]
    rows = [each.feature for each in elements]
    for heading, cells in features.attributes.items():
        columns[heading] = list(map([*cells, ""].__getitem__, rows))
    layers = list({id(layer): layer for layer, _ in features.origins}.values())
    return _FeatureTable(
        source=" and ".join(layer.source for layer in layers) or source,
        separator=next((layer.separator for layer in layers if layer.separator), ""),
        header_row=_NO_ROW,
        header=list(columns),
        rows=_rows((row + 1 for row in rows), columns.values()),
        may_lack=("length", "diameter") if kind == "pipe" else (),
        features=features,
    )
