"""Reading the cells of a workbook.

openpyxl is not used here: in one pass it cannot tell a formula that was never calculated from an
empty cell, and it offers no place to enforce limits.
"""

from __future__ import annotations

import math
import re
from bisect import bisect_right
from functools import lru_cache
from pathlib import Path

from pyomo_gas.io.tables.cells import Cell, Formatted, Unusable
from pyomo_gas.io.tables.table import IsHeading, Row, Table, check_cell_count, make_table
from pyomo_gas.io.tables.xlsx_parts import MAX_COLUMNS, MAX_ROWS, Parts, too_many_rows

_BUILT_IN_FORMATS = {"2": "0.00", "9": "0%", "10": "0.00%"} | {
    str(k): "d" for k in (*range(14, 23), *range(27, 37), 45, 46, 47, *range(50, 59))
}
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_DATE = Unusable(
    "holds a date or a time, which is what a spreadsheet makes of text such as 1-2 or 1.5. "
    "Format the cell as text, or as a number, and type it again."
)
_NOT_CALCULATED = Unusable(
    "holds a formula whose result was not saved. Open the workbook in a spreadsheet, "
    "recalculate and save it, or type the value."
)
_MERGED = Unusable("is merged with the cell above. Unmerge it and give each row its own value.")


class Workbook:
    """An xlsx file. `sheets` has the names of its worksheets in order."""

    def __init__(self, path: Path) -> None:
        self.parts = parts = Parts(path)
        main = dict(parts.links("").values()).get("officeDocument", "xl/workbook.xml")
        links = parts.links(main)
        self.sheets: dict[str, str] = {}
        self.hidden: set[str] = set()
        for sheet in parts.attributes(main, "sheet"):
            name = sheet.get("name", "")
            link = next((value for key, value in sheet.items() if key.endswith(":id")), "")
            if link not in links or name in self.sheets:
                raise parts.broken(f"the sheet {name!r} is missing or repeated")
            if links[link][0] == "worksheet":
                self.sheets[name] = links[link][1]
            if sheet.get("state", "visible") != "visible":
                self.hidden.add(name)
        if not self.sheets:
            raise parts.broken("it has no worksheet")
        # Libraries that cannot calculate store 0 for each formula, and set this flag.
        self.never_calculated = any(
            calculation.get("fullCalcOnLoad") in ("1", "true")
            for calculation in parts.attributes(main, "calcPr")
        )
        by_type = dict(links.values())
        self.formats = _number_formats(parts, by_type["styles"]) if "styles" in by_type else {}
        self.strings: list[str] = []
        if "sharedStrings" in by_type:
            self._read_strings(by_type["sharedStrings"])

    def _read_strings(self, part: str) -> None:
        runs = _Runs(self.parts)

        def end(tag: str, text: str) -> None:
            if tag == "si":
                self.strings.append(runs.take())
            else:
                runs.end(tag, text)

        self.parts.check_size(part, self.parts.source)
        self.parts.walk(part, lambda tag, _: runs.start(tag), end)

    def table(self, name: str, is_heading: IsHeading | None, notes: list[str]) -> Table:
        """Return the table on one worksheet."""
        sheet = _Sheet(self, f"{self.parts.source}, sheet {name!r}")
        self.parts.check_size(self.sheets[name], sheet.source)
        self.parts.walk(self.sheets[name], sheet.start, sheet.end)
        return make_table(sheet.rows, sheet.source, "", is_heading, notes)


class _Runs:
    """Gathers the pieces of a formatted text, without its phonetic hints."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.text, self.phonetic = parts, "", False

    def start(self, tag: str) -> None:
        self.phonetic = self.phonetic or tag == "rPh"

    def end(self, tag: str, text: str) -> None:
        if tag == "t" and not self.phonetic:
            self.text += text
            self.parts.check_text(self.text)
        elif tag == "rPh":
            self.phonetic = False

    def take(self) -> str:
        text, self.text = self.text, ""
        return _unescaped(text)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text).strip()


def _number_formats(parts: Parts, part: str) -> dict[str, str]:
    """Return by style index the formats that matter: "date", "%", or digits such as "000"."""
    codes = dict(_BUILT_IN_FORMATS)
    styles: list[str] = []
    section = ""

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal section
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            codes[attributes["numFmtId"]] = attributes["formatCode"][:255]
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(attributes.get("numFmtId", "0"))

    parts.walk_small(part, start)
    formats = {}
    for index, style in enumerate(styles):
        code = codes.get(style, "")
        symbols = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|standard', "", code.lower())
        if re.search("[dmyhs]", symbols):
            formats[str(index)] = "date"
        elif "%" in symbols:
            formats[str(index)] = "%"
        elif re.fullmatch(r"0+(\.0+)?", code):
            formats[str(index)] = code
    return formats


@lru_cache(maxsize=MAX_COLUMNS)
def _column_index(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"{letters!r} is no column")
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters))) - 1


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column_index(letters)


class _Sheet:
    """Gathers the rows of a worksheet from its XML elements."""

    def __init__(self, book: Workbook, source: str) -> None:
        self.book, self.source = book, source
        self.rows: list[Row] = []
        self.cells: list[Cell] = []
        self.row, self.column, self.count = 0, -1, 0
        self.attributes: dict[str, str] = {}
        self.value: str | None = None
        self.formula = False
        self.runs = _Runs(book.parts)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            self.attributes, self.value, self.formula = attributes, None, False
            letters = attributes.get("r", "").rstrip("0123456789")
            self.column = _column_index(letters) if letters else self.column + 1
        elif tag == "row":
            self.row, self.column, self.cells = int(attributes.get("r", self.row + 1)), -1, []
            if self.row > MAX_ROWS:
                raise too_many_rows(self.source)
        elif tag == "f":
            self.formula = True
        elif tag == "rPh":
            self.runs.start(tag)
        elif tag == "mergeCell":
            self._merge(attributes["ref"])

    def end(self, tag: str, text: str) -> None:
        if tag == "v":
            self.value = text
        elif tag == "c":
            if (cell := self._cell()) != "":
                self._put(self.cells, self.column, cell)
        elif tag != "row":
            self.runs.end(tag, text)
        elif self.cells:
            self.rows.append((self.row, self.cells))

    def _put(self, cells: list[Cell], column: int, cell: Cell) -> None:
        gap = max(column + 1 - len(cells), 0)
        self.count += gap or 1
        check_cell_count(self.count, self.source)
        cells.extend([""] * gap)
        cells[column] = cell

    def _merge(self, area: str) -> None:
        # The rows below look as if they had the value, and would be read as empty.
        first, _, last = area.partition(":")
        (top, column), (bottom, _) = _position(first), _position(last or first)
        low, high = (bisect_right(self.rows, r, key=lambda row: row[0]) for r in (top, bottom))
        for _, cells in self.rows[low:high]:
            self._put(cells, column, _MERGED)

    def _cell(self) -> Cell:
        kind, value = self.attributes.get("t", "n"), self.value
        if kind == "inlineStr":
            return self.runs.take()
        if kind == "str" and value is not None:
            return _unescaped(value)
        if self.formula and (not value or (value == "0" and self.book.never_calculated)):
            return _NOT_CALCULATED
        if not value:
            return ""
        if kind == "s":
            return self.book.strings[int(value)]
        if kind == "b":
            return "TRUE" if value in ("1", "true") else "FALSE"
        if kind == "e":
            return Unusable(f"holds the error {value[:20]}. Mend the formula, or type the value.")
        code = self.book.formats.get(self.attributes.get("s", "0"))
        return _DATE if kind == "d" or code == "date" else _formatted(float(value), code)


def _formatted(number: float, code: str | None) -> float:
    if not math.isfinite(number):
        raise ValueError(f"{number} is no number")
    if code == "%":
        return Formatted(number, f"{100 * number:.15g}%")
    if code and 0 <= number < 1e15:
        text = f"{number:0{len(code)}.{len(code.partition('.')[2])}f}"
        if float(text) == number:
            return Formatted(number, text)
    return number
