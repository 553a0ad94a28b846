"""A sheet's header and rows, found below whatever title it has."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.tables.cells import MAX_CELLS, Cell, Dated, cell_text, excerpt, shown
from pyomo_gas.io.tables.decimals import (
    LOCAL_SEPARATORS,
    decimal_marks,
    first_ambiguous,
    has_numbers,
    parse_number,
    settled_mark,
)

HEAD_ROWS = 50  # The header is among this many rows that are not empty.

Row = tuple[int, list[Cell]]
IsHeading = Callable[[str], bool]


@dataclass
class Table:
    """The `header` and `rows` of a CSV file or a worksheet.

    Each row is (its number in the file, its cells), with as many cells as the header; empty rows
    are left out. `separator` is "" for a worksheet. `is_garbled` says that the file's encoding is
    not known, so that only its ASCII can be trusted. It `may_lack` some fields that its sheet
    requires, as a map's lines have their lengths anyway.
    """

    source: str
    separator: str
    header_row: int
    header: list[str]
    rows: list[Row]
    is_garbled: bool = False
    may_lack: tuple[str, ...] = ()

    def place(self, row: int) -> str:
        """Name the row of this number."""
        return f"{self.source}, row {row}"

    def where(self, row: int, column: int) -> str:
        """Name the cell in the row of this number and the column of this index."""
        return f"{self.place(row)}, column {excerpt(self.header[column])}"

    def texts(self, column: int) -> list[str]:
        """Return a column as labels. A date is one too."""
        self.refuse_garbled(column)
        return self._converted(column, lambda c: c.shown if isinstance(c, Dated) else cell_text(c))

    def column(self, column: int) -> list[Cell]:
        """Return a column's cells."""
        return [cells[column] for _, cells in self.rows]

    def refuse_garbled(self, column: int) -> None:
        """Refuse a column whose text would come out wrong."""
        for number, cells in self.rows if self.is_garbled else ():
            if not shown(cells[column]).isascii():
                raise InputError(
                    f"{self.where(number, column)}: the file's encoding is neither UTF-8 nor "
                    f"Western, and this would read {excerpt(cells[column])}. Save it as UTF-8."
                )

    def mark(self, columns: Iterable[int]) -> str:
        """Return the decimal mark that these columns settle together, or ""."""
        marks = decimal_marks(cell for column in columns for cell in self.column(column))
        return settled_mark(marks, self.separator)

    def borrowed_point(self, column: int) -> list[Finding]:
        """Warn if 12.500 is read as 12.5 only because other columns have a decimal point.

        Where that is 12500, a spreadsheet keeps a template's 0.1 as text and saves it unchanged.
        """
        if self.separator not in LOCAL_SEPARATORS:
            return []
        cells = self.column(column)
        if "." not in (cell := first_ambiguous(cells)) or decimal_marks(cells):
            return []
        text = (
            f"{self.source}, column {excerpt(self.header[column])}: {cell} is read as "
            f"{float(cell):g}, because other columns have a decimal point. If it means "
            f"{cell.replace('.', '')}, write the column without thousands separators."
        )
        return [Finding(text, "assumed")]

    def numbers(self, columns: Iterable[int]) -> list[list[float | None]]:
        """Return these columns as numbers, with None for an empty cell.

        Give all numeric columns at once: together they settle what 1,250 means.
        """
        columns = list(columns)
        mark = self.mark(columns)
        return [self._converted(c, lambda cell: parse_number(cell, mark)) for c in columns]

    def _converted(self, column: int, convert: Callable[[Cell], object]) -> list:
        values = []
        for number, cells in self.rows:
            try:
                values.append(convert(cells[column]))
            except InputError as error:
                raise InputError(f"{self.where(number, column)}: {error}") from None
        return values


def check_cell_count(count: int, source: str) -> None:
    """Refuse more cells in one sheet than the limit."""
    if count > MAX_CELLS:
        raise InputError(f"{source}: more than the limit of {MAX_CELLS:,} cells. Split the table.")


def find_header(head: Sequence[Row], is_heading: IsHeading | None) -> tuple[int, int]:
    """Return the header's index among the first rows, and how many headings show it to be one."""
    if is_heading is not None:
        counts = [sum(is_heading(shown(cell)) for cell in cells[:200]) for _, cells in head]
        enough = min(2, max(counts))
        return next((k, count) for k, count in enumerate(counts) if count >= enough)
    widths = [_filled_width(cells) for _, cells in head]
    usual = Counter(reversed(widths)).most_common(1)[0][0]
    # Rows narrower than the body are a title if an empty row follows, or they look like one.
    full = next(k for k, width in enumerate(widths) if width >= usual)
    start = max((k for k in range(1, full + 1) if head[k][0] > head[k - 1][0] + 1), default=0)
    while start < full and (widths[start] == 1 or shown(head[start][1][0]).startswith("#")):
        start += 1
    return start, widths[start]


def _filled_width(cells: list[Cell]) -> int:
    return next((k for k in range(len(cells), 0, -1) if cells[k - 1] != ""), 0)


def make_table(
    rows: list[Row], source: str, separator: str, is_heading: IsHeading | None, notes: list[str]
) -> Table:
    """Split rows, none of them empty, into title, header and body."""
    if not rows:
        return Table(source, separator, 1, [], [])
    start, _ = find_header(rows[:HEAD_ROWS], is_heading)
    title = [cells[_filled_width(cells) - 1] for _, cells in rows[:start]]
    title = [cell for cell in title if not shown(cell).lower().startswith("sep=")]
    (header_row, headings), body = rows[start], rows[start + 1 :]
    if title:
        notes.append(
            f"{source}: the header is row {header_row}; what is above it ({excerpt(title[0])}) "
            "is not used."
        )
    width = _filled_width(headings)
    check_cell_count(width * len(body), source)
    if separator:
        _refuse_shifted_rows(body, width, len(headings), source, separator)
    unnamed = [k for k in range(width) if headings[k] == ""]
    stray, code = 0, "note"
    for number, cells in body:
        if len(cells) != width:
            stray = stray or (number if _filled_width(cells) > width else 0)
            code = "skipped" if code == "skipped" or has_numbers(cells[width:]) else code
            cells[width:] = [""] * (width - len(cells))
    if stray:
        text = f"{source}: cells right of the last header are not used (see row {stray})."
        notes.append(Finding(text, code))
    if is_heading is not None and any(cells[k] != "" for k in unnamed for _, cells in body):
        # A first column without a header numbers the rows.
        weighty = has_numbers(cells[k] for k in unnamed if k for _, cells in body)
        text = f"{source}: a column without a header is not used."
        notes.append(Finding(text, "skipped" if weighty else "note"))
    body = [row for row in body if row[1].count("") < width]
    return Table(source, separator, header_row, [shown(cell) for cell in headings[:width]], body)


def head_table(rows: list[Row], source: str, separator: str, is_heading: IsHeading | None) -> Table:
    """Return a table's first rows, to be looked at. Nothing in them is refused or noted."""
    if not rows:
        return Table(source, separator, 1, [], [])
    start, _ = find_header(rows[:HEAD_ROWS], is_heading)
    header_row, headings = rows[start]
    width = _filled_width(headings)
    body = [(n, cells[:width] + [""] * (width - len(cells))) for n, cells in rows[start + 1 :]]
    return Table(source, separator, header_row, [shown(cell) for cell in headings[:width]], body)


def _refuse_shifted_rows(
    body: list[Row], width: int, padded_width: int, source: str, separator: str
) -> None:
    """Refuse a row that a separator inside a value has made too long."""
    shortest = min((len(cells) for _, cells in body), default=0) if len(body) > 1 else 0
    for number, cells in body:
        if len(cells) <= width:
            continue
        filled = _filled_width(cells)
        # When its last cell is empty, a shifted row shows only by being longer than the others.
        longer = len(cells) > max(shortest, padded_width)
        split = (filled > width or longer) and separator == "," and _split_number(cells)
        if split:
            raise InputError(
                f"{source}, row {number}: more cells than the header has, so a number such as "
                f"{split!r} is ambiguous: one value or two. Write numbers with a decimal point "
                "and no thousands separator."
            )
        if filled > padded_width:
            raise InputError(
                f"{source}, row {number}: {filled} cells, but the header has {width}. "
                f"Put text that contains {separator!r} in double quotes, or add the missing header."
            )


def _split_number(cells: list[Cell]) -> str:
    pairs = [f"{left},{right}" for left, right in pairwise(cells)]
    for pattern in (r"-?[1-9]\d{0,2},\d{3}(\.\d+)?", r"-?\d+,\d+"):
        if found := [pair for pair in pairs if re.fullmatch(pattern, pair)]:
            return found[-1]
    return ""
