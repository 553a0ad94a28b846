"""Finding the sheets of a case in a folder or a workbook."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

from pyomo_gas.errors import InputError
from pyomo_gas.io.tables.csv_files import csv_head, read_csv
from pyomo_gas.io.tables.csv_limits import count_csv
from pyomo_gas.io.tables.headings import name_key, nearest, recognise
from pyomo_gas.io.tables.lookalikes import named_kind
from pyomo_gas.io.tables.other_tables import fits, is_any_heading
from pyomo_gas.io.tables.schema import (
    ADDED_SHEETS,
    LATER_SHEETS,
    READ_COLUMNS,
    SHEET_SYNONYMS,
    SHEETS,
)
from pyomo_gas.io.tables.sheets import CSV_SUFFIXES, WORKBOOK_SUFFIXES, is_workbook
from pyomo_gas.io.tables.table import IsHeading, Table
from pyomo_gas.io.tables.xlsx_reader import Workbook


def _key(name: str) -> str:
    return name_key(name).removesuffix("s")


_BACKUP = re.compile(r"\.backup-\d+$")  # What an output has put aside.
_BY_KEY = {_key(name): name for name in SHEETS} | {"density": "densities"}
_SYNONYMS = {_key(name): sheet for sheet, names in SHEET_SYNONYMS.items() for name in names}


def _sheet_named(name: str) -> str | None:
    return None if name.startswith("#") else _BY_KEY.get(_key(name))


def sheet_meant(name: str) -> str | None:
    """Return the sheet that a name, or another word for it, stands for."""
    return _sheet_named(name) or _SYNONYMS.get(_key(name))


def has_sheet(folder: Path, sheet: str) -> bool:
    """Tell whether a folder has a CSV file of this sheet."""
    return any(sheet_meant(file.stem) == sheet for file in _files(folder, CSV_SUFFIXES))


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    # Spreadsheets and file managers leave lock files and shadow copies with these first letters.
    paths = [p for p in paths if p.name[0] not in ".~" and not _BACKUP.search(p.stem)]
    return [p for p in paths if p.suffix.lower() in suffixes]


def recognises(path: Path) -> bool:
    """Tell by names alone whether a path is meant to be in this format."""
    if path.is_dir():
        stems = [file.stem for file in _files(path, CSV_SUFFIXES)]
        return bool({*map(_sheet_named, stems)} - {None, *LATER_SHEETS}) or "junction" in map(
            _key, stems
        )
    is_sheet = path.suffix.lower() in CSV_SUFFIXES and _sheet_named(path.stem) is not None
    return is_sheet or is_workbook(path) or path.suffix.lower() in (".csv", ".tsv")


class Sheets(Protocol):
    """Where the sheets of a case come from. `others` are the tables beside them."""

    path: Path
    book: Any
    names: dict[str, str]
    others: dict[str, tuple[str, Table | None]]

    def tables(self, sheets: Iterable[str]) -> dict[str, Table]:
        """Return those of these sheets that are there."""


class Source:
    """A workbook or a folder. `names` maps each sheet that it has to its name there."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        self.notes = notes
        self.book = Workbook(path) if is_workbook(path) else None
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Check the path.")
        self.path = path if self.book or path.is_dir() else path.parent
        self.names: dict[str, str] = {}
        self.others: dict[str, tuple[str, Table | None]] = {}
        if self.book:
            self._match((name, name) for name in self.book.sheets)
            self.book.count({name: _is_heading(sheet) for sheet, name in self.names.items()})
            return
        self._match((file.name, file.stem) for file in _files(self.path, CSV_SUFFIXES))
        if path != self.path and path.name.lower() not in map(str.lower, self.names.values()):
            raise InputError(
                f"{path}: not one of the tables of a case. A case is a folder with nodes.csv, "
                "pipes.csv and so on, or a workbook with such sheets."
            )
        self._add_spreadsheets()
        count_csv({self.path / n: _is_heading(s) for s, n in self.names.items()}, str(self.path))

    def _match(self, candidates: Iterable[tuple[str, str]]) -> None:
        names, unused = self.names, {}
        for name, stem in candidates:
            sheet = _sheet_named(stem)
            if sheet in names:
                raise InputError(
                    f"{self.path}: both {names[sheet]!r} and {name!r} are the table of {sheet}. "
                    "Remove one, or put # before its name."
                )
            if sheet:
                names[sheet] = name
            elif not stem.startswith("#") and stem.lower() != "readme":
                unused[name] = stem
        for name, stem in unused.items():
            sheet = _SYNONYMS.get(_key(stem))
            head = self._head(name, _is_heading(sheet) if sheet in ADDED_SHEETS else is_any_heading)
            if sheet and sheet not in names and head and fits(head, sheet, stem):
                names[sheet] = name
            else:
                self.others[name] = stem, head
        for name, (stem, head) in self.others.items():
            meant = nearest(stem, (sheet for sheet in SHEETS if sheet not in names))
            if meant in LATER_SHEETS and not (head and fits(head, meant, stem)):
                continue
            if meant and name_key(stem) != "notes":
                raise InputError(
                    f"{self.path}: {name!r} is not a known table. If it stands for {meant!r}, "
                    "rename it; if not, put # before its name to have it skipped."
                )

    def _add_spreadsheets(self) -> None:
        """Look at spreadsheets among the CSV files, unless they are what those were saved from."""
        stems = {_key(Path(name).stem) for name in (*self.names.values(), *self.others)}
        for file in _files(self.path, (*WORKBOOK_SUFFIXES, ".ods")):
            sheet = sheet_meant(file.stem)
            if _key(file.stem) in stems or sheet in self.names or file.name.startswith("#"):
                continue
            if _sheet_named(file.stem) not in (None, *LATER_SHEETS):
                raise InputError(
                    f"{self.path}: {file.name!r} is not read, as a folder's tables are CSV files. "
                    "Save it as CSV, or put # before its name to have it skipped."
                )
            if sheet or named_kind(file.stem):
                self.others[file.name] = file.stem, self._head(file.name)

    def _head(self, name: str, is_heading: IsHeading = is_any_heading) -> Table | None:
        try:
            if self.book:
                return self.book.head(name, is_heading)
            if (path := self.path / name).suffix.lower() in CSV_SUFFIXES:
                return csv_head(path, is_heading)
            book = Workbook(path)
            return book.head(next(iter(book.sheets)), is_heading)
        except InputError:
            return None  # What is no table need not be a readable one.

    def tables(self, sheets: Iterable[str]) -> dict[str, Table]:
        """Return those of these sheets that are there."""
        names = {sheet: self.names[sheet] for sheet in sheets if sheet in self.names}
        if self.book:
            tables = {s: self.book.table(n, _is_heading(s), self.notes) for s, n in names.items()}
            # A blank sheet is harmless, whereas an empty file is what a failed export leaves.
            return {s: table for s, table in tables.items() if table.header or s == "nodes"}
        return {s: read_csv(self.path / n, _is_heading(s), self.notes) for s, n in names.items()}


def _is_heading(sheet: str) -> IsHeading:
    return lambda heading: recognise(heading, READ_COLUMNS[sheet], synonyms=True) is not None
