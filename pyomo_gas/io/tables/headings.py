"""Recognising the name and the unit in a heading, however it is spelled."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import cache

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.tables.cells import cell_text, excerpt
from pyomo_gas.io.tables.column import Column, member
from pyomo_gas.io.tables.money import split_money
from pyomo_gas.io.tables.schema import MISTAKEN_HEADINGS
from pyomo_gas.units import is_common_unit

_LONGEST = 100


def name_key(name: str) -> str:
    """Return a name without what may vary: letter case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that `name` is probably a misspelling of."""
    key = name_key(name)
    keys = {name_key(other): other for other in known if name_key(other)[:1] == key[:1]}
    close = get_close_matches(key[:_LONGEST], keys, n=1, cutoff=0.8)
    return keys[close[0]] if close else None


@cache
def _by_key(columns: tuple[Column, ...], synonyms: bool) -> dict[str, Column]:
    own = {
        name: c
        for c in columns
        for name in (c.heading, *c.aliases)
        if (name not in c.synonyms or c.required) and not c.is_family
    }
    others = {name: c for c in columns for name in c.synonyms} if synonyms else {}
    return {name_key(name): column for name, column in (others | own).items()}


@cache
def _families(columns: tuple[Column, ...]) -> list[Column]:
    return [column for column in columns if column.is_family]


def _member(heading: str, family: Column) -> tuple[Column, str] | None:
    """Return the column and the unit of "max share hydrogen [%]". The name keeps its spelling."""
    stem = re.match(family.heading.replace(" ", r"[\s_]+") + r"[\s_:]", heading, re.IGNORECASE)
    if not stem:
        return None
    name, unit = heading[stem.end() :], ""
    if last := re.search(r"\[([^\[\]]*)\]$|\(([^()]*%)\)$|(%)$", name):
        name, unit = name[: last.start()], last[last.lastindex or 0].strip()
    return (member(family, cell_text(name.strip())), unit) if name.strip() else None


def _is_flow_of_gas(name: str, unit: str) -> bool:
    """With such a unit, the heading `gas` is not for a gas's name."""
    return name_key(name) == "gas" and is_common_unit(unit, "mass_flow")


def split_heading(heading: str) -> tuple[str, str]:
    """Return the name, and the unit in brackets after it."""
    bracketed = re.fullmatch(r"([^\[(]*)[\[(](.*)[\])]", heading, re.DOTALL)
    return (bracketed[1], bracketed[2].strip()) if bracketed else (heading, "")


def recognise(
    heading: str, columns: tuple[Column, ...], *, synonyms: bool = False
) -> tuple[Column, str] | None:
    """Return the column and the unit of "length [km]", "Length (km)" or "length_km"."""
    for family in _families(columns):
        if match := _member(heading, family):
            return match
    if heading.startswith("#") or len(heading) > _LONGEST:
        return None
    known = _by_key(columns, synonyms)

    def named(name: str, unit: str) -> Column | None:
        # With a length, ID is the inner diameter.
        is_bore = name_key(name) == "id" and is_common_unit(unit, "length")
        if name_key(name) == "cost" and split_money(unit)[1] and "costperlength" in known:
            return known["costperlength"]
        if _is_flow_of_gas(name, unit):
            return None
        return known.get("diameter" if is_bore and "diameter" in known else name_key(name))

    name, unit = split_heading(heading)
    if (column := named(name, unit)) and not name.rstrip().endswith("%"):
        return column, unit
    for gap in re.finditer(r"[\s_/]+|(?=%)", heading):
        unit = heading[gap.end() :]
        column = named(heading[: gap.start()], unit)
        if column and (column.units or column.quantity == "fraction"):
            for spelling in (unit, unit.replace("_per_", "/").replace("_", "/")):
                if is_common_unit(spelling, column.quantity):
                    return column, spelling
    return None


def skip_or_refuse(problem: str, since: int, version: int, notes: list[str]) -> None:
    """Refuse what cannot be read, unless the tables' own version knew nothing of it.

    That version passed over the name, so it may mean something else there.
    """
    if since <= version:
        raise InputError(problem)
    notes.append(Finding(f"{problem} Until then it is skipped.", "skipped"))


def match_headings(
    headings: Sequence[tuple[str, str]],
    columns: tuple[Column, ...],
    version: int,
    notes: list[str],
    has_numbers: Callable[[int], bool] = bool,
) -> tuple[dict[Column, tuple[int, str]], list[int]]:
    """Match (place, heading) pairs. Return the index and unit of each column, and the unused.

    A heading that is repeated, or nearly that of an absent column, is refused: passing over it
    would change the result without a word.
    """
    found: dict[Column, tuple[int, str]] = {}

    def take(index: int, column: Column, unit: str) -> None:
        if column in found:
            place, heading = headings[index]
            raise InputError(
                f"{place}: {excerpt(heading)} repeats {excerpt(headings[found[column][0]][1])}. "
                "Keep one, and remove the other or put # before it."
            )
        found[column] = index, unit

    def is_meant(index: int, column: Column, unit: str) -> bool:
        if column.since > 1:
            return column not in found
        return column.required or (bool(unit or not column.units) and has_numbers(index))

    others = []
    for index, (_, heading) in enumerate(headings):
        if match := recognise(heading, columns):
            take(index, *match)
        elif heading and not heading.startswith("#"):
            others.append(index)
    named, unused = set(found), []
    for index in others:
        match = recognise(headings[index][1], columns, synonyms=True)
        if match and match[0] not in named and is_meant(index, *match):
            take(index, *match)
        else:
            unused.append(index)
    absent = [column for column in columns if column not in found]
    names = {
        name: c
        for c in absent
        for name in (c.heading, *c.aliases)
        if _by_key(columns, False).get(name_key(name)) is c
    }
    for index in list(unused):
        place, heading = headings[index]
        name, unit = split_heading(heading)
        meant = MISTAKEN_HEADINGS.get(name_key(name)) or nearest(name, names)
        if meant in names and not _is_flow_of_gas(name, unit):
            problem = (
                f"{place}: {excerpt(heading)} is not known. If it stands for "
                f"{names[meant].heading!r}, use that name and its convention; if not, put # before "
                "it to have it skipped."
            )
            skip_or_refuse(problem, names[meant].since, version, notes)
            unused.remove(index)
    return found, unused
