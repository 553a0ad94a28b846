"""Finding the sheets of a case in a folder or a workbook."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from pyomo_gas.errors import InputError
from pyomo_gas.io.files import check_element_count
from pyomo_gas.io.tables.csv_files import load_csv, parse_csv
from pyomo_gas.io.tables.headings import name_key, nearest, recognise
from pyomo_gas.io.tables.schema import SHEETS
from pyomo_gas.io.tables.sheets import CSV_SUFFIXES, is_workbook
from pyomo_gas.io.tables.table import IsHeading, Table
from pyomo_gas.io.tables.values import listed
from pyomo_gas.io.tables.xlsx_reader import Workbook

_BY_KEY = {name_key(name).removesuffix("s"): name for name in SHEETS} | {"density": "densities"}


def _sheet_named(name: str) -> str | None:
    return None if name.startswith("#") else _BY_KEY.get(name_key(name).removesuffix("s"))


def _csv_files(folder: Path) -> list[Path]:
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    # Spreadsheets and file managers leave lock files and shadow copies with these first letters.
    return [p for p in paths if p.suffix.lower() in CSV_SUFFIXES and p.name[0] not in ".~"]


def recognises(path: Path) -> bool:
    """Tell by names alone whether a path is meant to be in this format."""
    if path.is_dir():
        return any(_sheet_named(file.stem) for file in _csv_files(path))
    is_sheet = path.suffix.lower() in CSV_SUFFIXES and _sheet_named(path.stem) is not None
    return is_sheet or is_workbook(path) or path.suffix.lower() in (".csv", ".tsv")


class Source:
    """A workbook or a folder. `names` maps each sheet that it has to its name there."""

    def __init__(self, path: Path, notes: list[str]) -> None:
        self.notes, self.lines = notes, 0
        self.book = Workbook(path) if is_workbook(path) else None
        if not path.exists():
            raise InputError(f"{path}: no such file or folder. Check the path.")
        self.path = path if self.book or path.is_dir() else path.parent
        if self.book:
            self.names = self._match((name, name) for name in self.book.sheets)
            return
        if path != self.path and not (
            path.suffix.lower() in CSV_SUFFIXES and _sheet_named(path.stem)
        ):
            raise InputError(
                f"{path}: not one of the tables of a case. A case is a folder with nodes.csv, "
                "pipes.csv and so on, or a workbook with such sheets."
            )
        self.names = self._match((file.name, file.stem) for file in _csv_files(self.path))

    def _match(self, candidates: Iterable[tuple[str, str]]) -> dict[str, str]:
        names: dict[str, str] = {}
        unused = {}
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
            meant = nearest(stem, (sheet for sheet in SHEETS if sheet not in names))
            if meant and name_key(stem) != "notes":
                raise InputError(
                    f"{self.path}: {name!r} is not a known table. If it stands for {meant!r}, "
                    "rename it; if not, put # before its name to have it skipped."
                )
        if unused:
            self.notes.append(f"{self.path}: tables not used: {listed(list(unused))}.")
        return names

    def tables(self, sheets: Iterable[str]) -> dict[str, Table]:
        """Return those of these sheets that are there."""
        names = {sheet: self.names[sheet] for sheet in sheets if sheet in self.names}
        if self.book:
            tables = {s: self.book.table(n, _is_heading(s), self.notes) for s, n in names.items()}
            # A blank sheet is harmless, whereas an empty file is what a failed export leaves.
            return {s: table for s, table in tables.items() if table.header or s == "nodes"}
        # All files are counted before any is parsed, so that too many rows are refused at once.
        texts = {}
        for sheet, name in names.items():
            texts[sheet] = load_csv(self.path / name, self.notes)
            self.lines += texts[sheet].count("\n") - 1
            check_element_count(self.lines, str(self.path))
        return {
            sheet: parse_csv(
                texts.pop(sheet), str(self.path / name), _is_heading(sheet), self.notes
            )
            for sheet, name in names.items()
        }


def _is_heading(sheet: str) -> IsHeading:
    return lambda heading: recognise(heading, SHEETS[sheet]) is not None
