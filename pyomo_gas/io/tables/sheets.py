"""Tables in general, as CSV or as xlsx: what results and scenario tables share with cases."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from pyomo_gas.errors import InputError
from pyomo_gas.io.files import atomic_path
from pyomo_gas.io.tables.csv_files import fill_csv, load_csv, parse_csv
from pyomo_gas.io.tables.table import Table
from pyomo_gas.io.tables.xlsx_reader import Workbook

CSV_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls")  # The last only to be refused by name.

Sheet = tuple[Sequence[str], Iterable[Sequence[object]]]


def is_workbook(path: Path) -> bool:
    """Tell whether a path names a workbook."""
    return path.suffix.lower() in WORKBOOK_SUFFIXES and not path.is_dir()


def read_table(path: Path, notes: list[str]) -> Table:
    """Return the table in a CSV file, or on the first visible sheet of a workbook.

    What was assumed or left unused is added to `notes`.
    """
    if is_workbook(path):
        book = Workbook(path)
        first = min(book.sheets, key=book.hidden.__contains__)
        if len(book.sheets) > 1:
            notes.append(f"{path}: only the sheet {first!r} is used.")
        table = book.table(first, None, notes)
    else:
        table = parse_csv(load_csv(path, notes), str(path), None, notes)
    if not table.header:
        raise InputError(f"{table.source}: empty. Give a header row and the rows below it.")
    return table


def write_sheets(sheets: Mapping[str, Sheet], path: Path) -> None:
    """Write sheets atomically: a workbook if `path` ends in .xlsx, else a folder of CSV files.

    Each sheet is (header, rows). None and NaN are empty, and text is never a formula.
    """
    if path.suffix.lower() == ".xlsx":
        from pyomo_gas.io.tables.xlsx_writer import write_workbook  # openpyxl is slow to import.

        write_workbook(sheets, path)
        return
    if path.suffix.lower() in (*CSV_SUFFIXES, *WORKBOOK_SUFFIXES) or path.is_file():
        raise InputError(
            f"{path}: several tables need a folder or a workbook. "
            "Give the name of a new folder, or a name that ends in .xlsx."
        )
    with atomic_path(path) as draft:
        draft.mkdir()
        for name, (header, rows) in sheets.items():
            fill_csv(header, rows, draft / f"{name}.csv")
