"""The sheets of a case, seen together: some things no single one can settle."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from functools import cache
from typing import Any

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.tables.cells import listed, shown
from pyomo_gas.io.tables.column import Column
from pyomo_gas.io.tables.decimals import decimal_marks, settled_mark
from pyomo_gas.io.tables.headings import recognise
from pyomo_gas.io.tables.other_tables import fits, judge_others
from pyomo_gas.io.tables.schema import (
    ADDED_SHEETS,
    FORMAT_VERSION,
    LATER_SHEETS,
    READ_COLUMNS,
    SHEETS,
)
from pyomo_gas.io.tables.settings import Settings
from pyomo_gas.io.tables.sources import Sheets
from pyomo_gas.io.tables.table import Table
from pyomo_gas.io.tables.totals import is_total, leave_out, sums
from pyomo_gas.io.tables.values import Columns, FlowBasis, MatchedTable
from pyomo_gas.units import is_common_unit

# Those of which a value and a thousand times that value are both common.
_WIDE_RANGING = ("mass_flow", "length", "pressure")

# The position of a row in its sheet, and the values that it states by field
Row = tuple[int, dict[str, Any]]


class CaseSheets:
    """Sheets with their columns matched, their decimal marks settled and their totals left out."""

    def __init__(self, source: Sheets, notes: list[str]) -> None:
        self.notes, self.source = notes, str(source.path)
        # The settings come first: nothing else in a newer format can be judged.
        self.settings: Settings | None = None
        for table in source.tables(["settings"]).values():
            self.settings = Settings(MatchedTable(table, "settings", FORMAT_VERSION, notes), notes)
        self.version = self.settings.version if self.settings else 1
        if "nodes" not in source.names:
            wanted = "a sheet named 'nodes'" if source.book else "a file nodes.csv"
            raise InputError(f"{source.path}: has no table of nodes. Add {wanted}.")
        tables = source.tables(name for name in SHEETS if name != "settings")
        if self.version == 1:
            self._skip_own_tables(tables)
        self.matched = {
            name: MatchedTable(t, name, self.version, notes) for name, t in tables.items()
        }
        nodes = cache(lambda: self._texts("nodes", "id"))
        notes += judge_others(source.others, nodes, self.source)
        self._settings_mark = self._settle_marks()
        for name in sorted(self.matched, key=lambda name: name == "nodes"):
            self._leave_out_totals(name)

    def _skip_own_tables(self, tables: dict[str, Table]) -> None:
        """Leave out those that version 1 passed over, unless they are plainly meant as ours."""
        for name in [name for name in LATER_SHEETS if name in tables]:
            if not fits(tables[name], name, name):
                wanted = listed([column.heading for column in SHEETS[name] if column.required])
                why = f"it lacks some of the columns {wanted}. Add them"
            elif name == "gases" and self.settings and self.settings.states_version:
                why = "format version 1 has one gas. Set the version to 2"
            elif name == "gases" and not _is_blend(tables["gases"], tables["nodes"]):
                why = "no node names a gas that it describes. Give the nodes a column 'gas'"
            else:
                continue
            text = f"{tables.pop(name).source}: skipped, as {why}, or put # before its name."
            self.notes.append(Finding(text, "skipped"))

    def _texts(self, name: str, field: str) -> set[str]:
        sheet = self.matched[name]
        index = sheet.index(field)
        return set() if index is None else set(map(shown, sheet.table.column(index)))

    def _settle_marks(self) -> str:
        """Give each numeric column its decimal mark, and return that of the settings.

        A column that proves none takes that on which all sheets agree that were saved the same way.
        """
        proven = {
            name: {
                (column, k): decimal_marks(sheet.table.column(k))
                for column, (k, _) in sheet.columns.items()
                if column.is_numeric
            }
            for name, sheet in self.matched.items()
        }
        # Coordinates are pasted from maps, whatever the sheet's own convention is.
        own = {
            name: set().union(*(m for (c, _), m in marks.items() if c.quantity != "coordinate"))
            for name, marks in proven.items()
        }
        shared: dict[str, set[str]] = defaultdict(set)
        for name, sheet in self.matched.items():
            shared[sheet.table.separator] |= own[name]
        settings_mark = ""
        if self.settings:
            separator = self.settings.table.separator
            shared[separator] |= (stated := decimal_marks(self.settings.numeric_cells()))
            settings_mark = settled_mark(stated or shared[separator], separator)
        for name, sheet in self.matched.items():
            separator, in_sheet = sheet.table.separator, set().union(*proven[name].values())
            # A coordinate's comma proves nothing, but casts doubt on the point.
            fallback = {".", ","} if "," in in_sheet - shared[separator] else shared[separator]
            for (column, k), marks in proven[name].items():
                if column.quantity == "coordinate":
                    evidence = marks or in_sheet or fallback
                else:
                    evidence = own[name] if marks else fallback
                sheet.marks[k] = settled_mark(evidence, separator)
                if sheet.marks[k] == "." and column.quantity in _WIDE_RANGING:
                    self.notes += sheet.table.borrowed_point(k)
        return settings_mark

    def _leave_out_totals(self, name: str) -> None:
        sheet = self.matched[name]
        table, label, start = (
            sheet.table,
            sheet.index(SHEETS[name][0].field),
            sheet.index("from_node"),
        )
        if label is None or name in ("densities", "terrain", *ADDED_SHEETS):
            return
        named = [k for k, (_, cells) in enumerate(table.rows) if is_total(cells[label])]
        if start is not None:
            totals = [k for k in named if table.rows[k][1][start] == ""]
        else:
            if named and name == "nodes":
                ends = (
                    self._texts(n, end) for n in self.matched for end in ("from_node", "to_node")
                )
                joined = set().union(*ends)
                named = [k for k in named if table.rows[k][1][label] not in joined]
            totals = sums(table, named, sheet.marks)
            doubtful = [shown(table.rows[k][1][label]) for k in sorted({*named} - {*totals})]
            if doubtful and name == "nodes":
                text = "looks like a row of totals, but was read as a node. If so, delete the row."
                self.notes.append(about("node", doubtful, "assumed", text, source=table.source))
        self.notes += leave_out(table, totals, label)

    def stated(self, settings: Collection[Column], basis: FlowBasis = dict) -> dict[str, Any]:
        """Return those of some settings that are stated, by field."""
        return self.settings.values(settings, self._settings_mark, basis) if self.settings else {}

    def values(self, name: str, basis: FlowBasis = dict, kind: str = "") -> Columns:
        """Return a sheet's columns by field, with None for an empty cell."""
        return self.matched[name].values(basis, kind) if name in self.matched else {}

    def records(self, name: str, basis: FlowBasis = dict, kind: str = "") -> list[dict[str, Any]]:
        """Return for each row of a sheet the values that it states, by field."""
        columns = self.values(name, basis, kind)
        rows = (zip(columns, row, strict=True) for row in zip(*columns.values(), strict=True))
        return [{field: value for field, value in row if value is not None} for row in rows]

    def heading(self, setting: Column) -> str:
        """Return a setting's name as it is typed, or "" if it is not there."""
        return self.settings.headings.get(setting, "") if self.settings else ""

    def column(self, name: str, field: str) -> tuple[str, str]:
        """Return a column's heading as it is typed and its unit, or "" if it is not there."""
        columns = self.matched[name].columns.items() if name in self.matched else ()
        found = (place for column, place in columns if column.field == field)
        index, unit = next(found, (None, ""))
        return "" if index is None else self.matched[name].table.header[index], unit

    def setting_fields(self) -> set[str]:
        """Return the fields of the settings that have a value."""
        return {entry[1].field for entry in self.settings.entries} if self.settings else set()

    def headings(self) -> list[tuple[Column, str]]:
        """Return each column of a sheet and each setting, with the unit that it names."""
        named = [(c, unit) for s in self.matched.values() for c, (_, unit) in s.columns.items()]
        return named + [entry[1:3] for entry in (self.settings.entries if self.settings else ())]

    def units(self, *fields: str, quantity: str = "") -> set[str]:
        """Return the units that headings and settings name: of some fields, a quantity, or all."""
        named = [
            (column, unit) for column, unit in self.headings() if quantity in ("", column.quantity)
        ]
        return {unit for column, unit in named if not fields or column.field in fields}

    def owned(self, name: str, kind: str, ids: Collection[str]) -> dict[str, list[Row]]:
        """Return the rows of a sheet by the element that its column `kind` names."""
        groups: dict[str, list[Row]] = defaultdict(list)
        rows = self.records(name)
        known = set(ids) if rows else ()
        for position, record in enumerate(rows):
            if record[kind] not in known:
                text = f"there is no {kind} {record[kind]!r}. Check the id, or delete the row."
                raise self.error(name, position, text)
            groups[record[kind]].append((position, record))
        return dict(groups)

    def error(self, name: str, position: int, text: str, kind: str = "") -> InputError:
        """Return an error that names the row at this position."""
        sheet = self.matched[name]
        return InputError(sheet.problem(*sheet.table.rows[position], kind, text))


def _is_blend(gases: Table, nodes: Table) -> bool:
    """Tell whether the nodes name some of the gases, or have flows in energy, which need one."""

    def columns(table: Table, sheet: str) -> dict[str, tuple[set[str], str]]:
        matches = (recognise(h, READ_COLUMNS[sheet], synonyms=True) for h in table.header)
        found = ((k, match) for k, match in enumerate(matches) if match)
        return {c.field: (set(map(shown, table.column(k))) - {""}, unit) for k, (c, unit) in found}

    own, theirs = columns(gases, "gases"), columns(nodes, "nodes")
    is_named = "gas" in theirs and not theirs["gas"][0].isdisjoint(own["name"][0])
    has_energies = any(is_common_unit(unit, "energy_flow") for _, unit in theirs.values())
    return len(own) > 1 and (is_named or has_energies)
