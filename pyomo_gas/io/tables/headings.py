"""Recognising the name and the unit in a heading, however it is spelled."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import cache

from pyomo_gas.errors import InputError
from pyomo_gas.io.tables.cells import excerpt
from pyomo_gas.io.tables.schema import MISTAKEN_HEADINGS, Column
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
def _by_key(columns: tuple[Column, ...]) -> dict[str, Column]:
    return {name_key(name): c for c in columns for name in (c.heading, *c.aliases)}


def _split(heading: str) -> tuple[str, str]:
    bracketed = re.fullmatch(r"([^\[(]*)[\[(](.*)[\])]", heading, re.DOTALL)
    return (bracketed[1], bracketed[2].strip()) if bracketed else (heading, "")


def recognise(heading: str, columns: tuple[Column, ...]) -> tuple[Column, str] | None:
    """Return the column and the unit of "length [km]", "Length (km)" or "length_km"."""
    if heading.startswith("#") or len(heading) > _LONGEST:
        return None
    known = _by_key(columns)
    name, unit = _split(heading)
    if (column := known.get(name_key(name))) and not name.rstrip().endswith("%"):
        return column, unit
    for gap in re.finditer(r"[\s_/]+|(?=%)", heading):
        column, unit = known.get(name_key(heading[: gap.start()])), heading[gap.end() :]
        if column and (column.units or column.quantity == "fraction"):
            for spelling in (unit, unit.replace("_", "/")):
                if is_common_unit(spelling, column.quantity):
                    return column, spelling
    return None


def match_headings(
    headings: Sequence[tuple[str, str]], columns: tuple[Column, ...]
) -> tuple[dict[Column, tuple[int, str]], list[str]]:
    """Match (place, heading) pairs. Return the index and unit of each column, and the unused.

    A heading that is repeated, or nearly that of an absent column, is refused: passing over it
    would change the result without a word.
    """
    found: dict[Column, tuple[int, str]] = {}
    unused: list[tuple[str, str]] = []
    for index, (place, heading) in enumerate(headings):
        match = recognise(heading, columns)
        if match is None:
            if heading and not heading.startswith("#"):
                unused.append((place, heading))
        elif match[0] in found:
            raise InputError(
                f"{place}: {excerpt(heading)} repeats {excerpt(headings[found[match[0]][0]][1])}. "
                "Remove one, or put # before it."
            )
        else:
            found[match[0]] = index, match[1]
    absent = [column for column in columns if column not in found]
    names = {name: c.heading for c in absent for name in (c.heading, *c.aliases)}
    for place, heading in unused:
        name = _split(heading)[0]
        meant = MISTAKEN_HEADINGS.get(name_key(name)) or nearest(name, names)
        if meant in names:
            raise InputError(
                f"{place}: {excerpt(heading)} is not known. If it stands for {names[meant]!r}, "
                "use that name and its convention; if not, put # before it to have it skipped."
            )
    return found, [heading for _, heading in unused]
