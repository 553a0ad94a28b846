"""Turning the cells of a sheet into values in SI, column by column."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.tables.cells import Cell, Formatted, cell_text, excerpt, listed, shown
from pyomo_gas.io.tables.column import Column
from pyomo_gas.io.tables.decimals import has_numbers, is_placeholder, parse_number
from pyomo_gas.io.tables.headings import match_headings, skip_or_refuse
from pyomo_gas.io.tables.lookalikes import Unknown, pass_over, words_of
from pyomo_gas.io.tables.money import money_unit
from pyomo_gas.io.tables.schema import READ_COLUMNS
from pyomo_gas.io.tables.table import Table
from pyomo_gas.physics.atmosphere import Gauge
from pyomo_gas.units import Base, Unit, find_unit, suggestions

# What makes a volume or an energy a mass, as `find_unit` takes it
FlowBasis = Callable[[], Mapping[str, Any]]
# A sheet's values by field, with None for an empty cell
Columns = dict[str, list[Any]]

_BETWEEN_NUMBERS = re.compile(r"[;|]|,\s")
_NO_BORE = re.compile(r"\b(outer|outside|external|nominal|od|dn|nps|nb|size)\b")


def per_mole_and_joule(base: Base) -> FlowBasis:
    """Return the basis that leaves volumes as moles and energies as they are."""
    return lambda: {"molar_mass": 1.0, "calorific_value": 1.0, "base": base}


def converter(
    column: Column, unit_name: str, mark: str, basis: FlowBasis = dict
) -> Callable[[Cell], Any]:
    """Return the function from a cell that is not empty to its value, or to None for NA."""
    if column.quantity == "text":
        return cell_text
    if column.quantity == "choice":
        return lambda cell: _choice(cell, column)
    unit = _unit(column, unit_name or column.implied_unit, basis)
    to_si = float if unit == Unit() else unit.to_si

    def number(cell: Cell) -> float | None:
        if column.quantity == "fraction":
            # A cell that shows 80% means 0.8, whatever the header says.
            if isinstance(cell, Formatted) and cell.shown.endswith("%"):
                return float(cell)
            if isinstance(cell, str) and cell.endswith("%"):
                percent = parse_number(cell[:-1].strip() or cell, mark)
                return None if percent is None else find_unit("%", "fraction").to_si(percent)
        value = parse_number(cell, mark)
        return None if value is None else to_si(value)

    def gauge(cell: Cell) -> Gauge | None:
        return None if (value := number(cell)) is None else Gauge(value)

    def numbers(cell: Cell) -> tuple[float, ...] | None:
        parts = [p.strip() for p in _BETWEEN_NUMBERS.split(cell)] if type(cell) is str else [cell]
        return tuple(value for value in map(number, parts) if value is not None) or None

    if column.is_list:
        return numbers
    return gauge if column.quantity == "pressure" and unit.offset else number


def _unit(column: Column, name: str, basis: FlowBasis) -> Unit:
    if column.units and not name:
        raise InputError(
            f'has no unit. Add it in brackets, as in "{column.heading} [{column.units[0]}]": '
            f"{suggestions(column.quantity)}."
        )
    is_of_fluid = column.quantity in ("mass_flow", "calorific_value", "wobbe_index")
    is_of_fluid = is_of_fluid or column.per == "kg"
    # A fluid that is invalid has no molar mass, and SI needs none.
    fluid = basis() if is_of_fluid and name != "kg/s" and name[-3:] != "/kg" else {}
    if column.per is not None:
        return money_unit(name, column.per, fluid)
    if not name or column.quantity == "coordinate":
        return Unit()
    return find_unit(name, column.quantity, **fluid)


def _choice(cell: Cell, column: Column) -> object:
    word = cell_text(cell).lower()
    for choice, value in column.choices:
        if word == choice or word == choice + ".0":
            return value
    if is_placeholder(cell):
        return None
    words = {value: choice for choice, value in reversed(column.choices)}.values()
    raise InputError(f"{excerpt(cell)} is not known. Write {' or '.join(sorted(words))}.")


class MatchedTable:
    """A table whose headings are matched to the columns of its sheet."""

    def __init__(self, table: Table, sheet: str, version: int, notes: list[str]) -> None:
        self.table, self.version, self.notes = table, version, notes
        if not table.header:
            raise InputError(f"{table.source}: empty. Give it a header and rows, or remove it.")
        place, columns = table.place(table.header_row), READ_COLUMNS[sheet]
        headings = [(place, heading) for heading in table.header]
        self.columns, unused = match_headings(
            headings, columns, version, notes, lambda k: has_numbers(table.column(k))
        )
        absent = [column for column in columns if column not in self.columns]
        if missing := [column for column in absent if self._is_required(column)]:
            wanted = [c.heading + (f" [{c.units[0]}]" if c.units else "") for c in missing]
            sizes = [h for h in table.header if _NO_BORE.search(words_of(h))]
            cure = "Add or rename the column."
            if sizes and "diameter [mm]" in wanted:
                cure = f"{excerpt(sizes[0])} may be an outer or nominal size. Give the inner one, "
                cure += "or add the columns 'material' and 'SDR' or 'schedule'."
            raise InputError(
                f"{place}: the header lacks {', '.join(map(repr, wanted))}; "
                f"it has {listed(table.header)}. {cure}"
            )
        unknowns = [Unknown(place, table.header[k], table.column(k)) for k in unused]
        notes += pass_over(unknowns, sheet, [column.heading for column in absent], table.source)
        self.marks: dict[int, str] = {}  # The decimal mark of each numeric column, once settled.

    def index(self, field: str) -> int | None:
        """Return where the column for a field is."""
        return next((k for column, (k, _) in self.columns.items() if column.field == field), None)

    def _is_required(self, column: Column) -> bool:
        is_excused = column.field in self.table.may_lack or self.index(column.unless) is not None
        return column.required and not is_excused

    def values(self, basis: FlowBasis = dict, kind: str = "") -> Columns:
        """Return the columns that state anything by field, with None for an empty cell."""
        values: Columns = {}
        problems: list[str] = []
        for column, (index, _) in self.columns.items():
            cells = self.table.column(index)
            if self._is_required(column) or cells.count("") < len(cells):
                try:
                    values[column.field] = self._converted(column, cells, basis, kind)
                except InputError as error:
                    problems += error.problems
        if problems:
            raise InputError(*problems)
        return values

    def _converted(self, column: Column, cells: list[Cell], basis: FlowBasis, kind: str) -> list:
        table, (index, unit) = self.table, self.columns[column]
        try:
            if column.quantity == "text":
                table.refuse_garbled(index)
        except InputError as error:
            skip_or_refuse(str(error), column.since, self.version, self.notes)
            return [None] * len(cells)
        try:
            convert = converter(column, unit, self.marks.get(index, ""), basis)
        except InputError as error:
            problem = f"{table.where(table.header_row, index)}: {error}"
            skip_or_refuse(problem, column.since, self.version, self.notes)
            return [None] * len(cells)
        # Cells repeat, and an exact conversion is slow. Numbers are no keys, as -0 equals 0.
        known: dict[Cell, Any] = {"": None}
        values: list[Any] = []
        try:
            for cell in cells:
                if cell in known:
                    values.append(known[cell])
                    continue
                values.append(value := convert(cell))
                if type(cell) is str or (cell and column.units):
                    known[cell] = value
        except InputError as error:
            problem = self.problem(*table.rows[len(values)], kind, str(error), index)
            is_foreign = not (column.is_numeric and has_numbers(cells))
            skip_or_refuse(problem, column.since if is_foreign else 1, self.version, self.notes)
            return [None] * len(cells)
        if self._is_required(column) and None in values:
            text = "has no value. Fill it in, or delete the row."
            raise InputError(self.problem(*table.rows[values.index(None)], kind, text, index))
        if word := next((cell for cell, value in known.items() if cell and value is None), ""):
            place = table.where(table.rows[cells.index(word)][0], index)
            self.notes.append(f"{place}: {excerpt(word)} is read as an empty cell.")
        return values

    def problem(
        self, number: int, cells: list[Cell], kind: str, text: str, index: int | None = None
    ) -> Finding:
        """Return a finding that names the file, the row, the column and the element."""
        table = self.table
        place = table.place(number) if index is None else table.where(number, index)
        own = [cells[k] for column, (k, _) in self.columns.items() if column.field == "id"]
        ids = [shown(cell) for cell in own if isinstance(cell, str | float) and cell != ""]
        element = f" ({kind.replace('_', ' ')} {ids[0][:60]})" if ids else ""
        return Finding(f"{place}{element}: {text}", "invalid-input", kind, ids)
