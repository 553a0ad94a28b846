"""Pipes by material and nominal size, from the standards and from the sheet `catalogue`."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.reader_notes import listed
from pyomo_gas.io.tables.case_sheets import CaseSheets
from pyomo_gas.io.tables.headings import name_key
from pyomo_gas.io.tables.other_columns import SIZE_COLUMNS
from pyomo_gas.io.tables.standard_pipes import (
    ROUGHNESS,
    Standard,
    family,
    is_named,
    parse_size,
    split_walls,
    standards,
)
from pyomo_gas.io.tables.values import Columns
from pyomo_gas.phrases import amount, joined, phrase

_FIELDS = ("material", *(column.field for column in SIZE_COLUMNS))
_EXTEND = "or add it to the table 'catalogue'"
_LISTED = 12
_MATTERS = 0.02  # Of a bore: a tenth of the pressure loss
_MM = 1e3


class Designation(NamedTuple):
    """What a row says of its pipe: each size that it names, and walls such as "SDR 11"."""

    material: str
    sizes: tuple[str, ...]
    walls: tuple[str, ...]

    @classmethod
    def of(cls, record: dict[str, Any], unit: str) -> Designation:
        """Return that of a row. `unit` is the one in the heading of the column `size`."""
        size, walls = split_walls(record.get("size") or "")
        material, named = split_walls(record.get("material") or "")
        for field in ("sdr", "schedule"):
            if text := record.get(field):
                named |= split_walls(text)[1] or split_walls(f"{field} {text}")[1] or {text}
        sizes = [f"{size} {unit}".strip() if size[-1:].isdigit() else size]
        if record.get("outer_diameter") is not None:
            sizes.append(f"OD {record['outer_diameter'] * _MM:g}")
        for field in ("nps", "dn"):
            # Beside another size, the DN of a PE pipe is that of the steel that it stands for.
            if record.get(field) and not (
                field == "dn" and any(sizes) and family(material) == "PE"
            ):
                sizes.append(
                    f"{field.upper()} {record[field].upper().removeprefix(field.upper()).strip()}"
                )
        return cls(material, tuple(filter(None, sizes)), tuple(sorted(walls | named)))

    def __str__(self) -> str:
        return " ".join((self.material, *self.sizes, *self.walls))

    def standard(self) -> Standard | None:
        """Return the standard size that all its sizes name."""
        sizes = list(map(parse_size, self.sizes))
        known = standards(family(self.material)) if sizes else []
        found = [s for s in known if all(size and is_named(s, size) for size in sizes)]
        # PE in inches says so, whereas a bare 20 of steel is as likely one thing as the other.
        if len(found) > 1 and family(self.material) == "steel":
            raise InputError(
                f"the size of {self} may be {found[0].name} or {found[1].name}. "
                "Write NPS or DN before it."
            )
        return found[0] if found else None

    def key(self) -> tuple[object, ...]:
        """Return what is the same however its size and wall are written."""
        if standard := self.standard():
            return standard.name, self.walls
        parsed = ((text, parse_size(text)) for text in self.sizes)
        return frozenset(
            (s.system == "NPS", s.number) if s else name_key(t) for t, s in parsed
        ), self.walls


class Catalogue:
    """The user's own rows, before the standards."""

    def __init__(self, sheets: CaseSheets) -> None:
        self._own: dict[tuple[object, ...], dict[str, Any]] = {}
        self._named: list[Designation] = []
        for position, record in enumerate(sheets.records("catalogue")):
            pipe = Designation.of(record, size_unit(sheets, "catalogue"))
            try:
                key = (name_key(pipe.material), *pipe.key())
                if key in self._own:
                    raise InputError(f"{pipe} is listed twice. Keep one row.")
            except InputError as error:
                raise sheets.error("catalogue", position, str(error)) from None
            self._own[key] = record
            self._named.append(pipe)

    def _stated(self, pipe: Designation, field: str) -> float | None:
        for material in (pipe.material, family(pipe.material)):
            if field in (record := self._own.get((name_key(material), *pipe.key()), {})):
                return record[field]
        return None

    def roughness(self, pipe: Designation) -> float:
        """Return the roughness (m) of a size, or else of its material."""
        for each in (pipe, Designation(pipe.material, (), ())):
            if (roughness := self._stated(each, "roughness")) is not None:
                return roughness
        if not family(pipe.material):
            raise InputError(
                f"no roughness is known for {pipe.material!r}. Give the pipe one, {_EXTEND}."
            )
        return ROUGHNESS[family(pipe.material)]

    def cost_per_length(self, pipe: Designation) -> float | None:
        """Return what a metre costs: with this wall, or else with any."""
        rates = (self._stated(each, "cost_per_length") for each in (pipe, pipe._replace(walls=())))
        return next((rate for rate in rates if rate is not None), None)

    def bore(self, pipe: Designation) -> float:
        """Return the inner diameter (m)."""
        if (bore := self._stated(pipe, "diameter")) is not None:
            return bore
        if not (pipe.material and pipe.sizes):
            raise InputError("has no diameter. Fill in the inner one, or a material and a size.")
        if (standard := pipe.standard()) is None:
            raise InputError(
                f"{pipe} is not in the catalogue. {self._nearest(pipe)}, give the inner "
                f"diameter, {_EXTEND}."
            )
        if len(pipe.walls) != 1 or pipe.walls[0] not in standard.bores:
            raise InputError(
                f"{pipe} needs one of {', '.join(standard.bores)}. Choose one, give the "
                f"inner diameter, {_EXTEND}."
            )
        return standard.bores[pipe.walls[0]]

    def _nearest(self, pipe: Designation) -> str:
        alike = {name_key(pipe.material), name_key(family(pipe.material))}
        known = [(s.name, s.sizes) for s in standards(family(pipe.material))]
        known += [
            (str(own), tuple(filter(None, map(parse_size, own.sizes))))
            for own in self._named
            if own.sizes and name_key(own.material) in alike
        ]
        if not known:
            materials = dict.fromkeys(
                [*ROUGHNESS, *(own.material for own in self._named if own.sizes)]
            )
            return f"Use one of the materials {listed(list(materials))}"
        if not ((typed := parse_size(pipe.sizes[0])) and typed.number):
            return "Write a size as 110, DN 200 or NPS 8"

        def distance(entry: tuple[str, Any]) -> float:
            is_inch = typed.system == "NPS"
            numbers = (
                s.number for s in entry[1] if not typed.system or (s.system == "NPS") == is_inch
            )
            return min((abs(number / typed.number - 1) for number in numbers), default=math.inf)

        return (
            f"Use the nearest ({' or '.join(name for name, _ in sorted(known, key=distance)[:3])})"
        )


def size_unit(sheets: CaseSheets, name: str) -> str:
    """Return the unit in the heading of a sheet's column `size`."""
    units = (unit for c, (_, unit) in sheets.matched[name].columns.items() if c.field == "size")
    return next(units, "")


def add_sizes(
    sheets: CaseSheets,
    sheet: str,
    pipes: Columns,
    catalogue: Catalogue,
    origins: Sequence[int] = (),
) -> None:
    """Fill in the diameters and roughnesses that the pipes leave to the catalogue.

    `origins` are their positions in the sheet, if a row stands for several.
    """
    ids, kind = pipes.get("id", []), sheet.removesuffix("s")
    named = {field: pipes.pop(field) for field in _FIELDS if field in pipes}
    if not ids or not (named or None in pipes.get("diameter", [None])):
        return
    bores, roughness = (pipes.setdefault(f, [None] * len(ids)) for f in ("diameter", "roughness"))
    factors = pipes.get("friction_factor", [None] * len(ids))
    groups = defaultdict(list)
    for position, (_, *cells) in enumerate(zip(ids, *named.values(), strict=True)):
        groups[tuple(cells)].append(position)
    taken: dict[str, None] = {}
    odd: dict[int, str] = {}
    for group, rows in groups.items():
        pipe = Designation.of(dict(zip(named, group, strict=True)), size_unit(sheets, sheet))
        with suppress(InputError):  # Beside a typed diameter, any size is a mere label.
            bore = catalogue.bore(pipe)
            differing = (k for k in rows if bores[k] and abs(bores[k] - bore) > _MATTERS * bore)
            odd |= dict.fromkeys(differing, f"{pipe} has " + _size(bore))
        bare = [k for k in rows if pipe.material and roughness[k] is None and factors[k] is None]
        is_left_open = not pipe.sizes and "diameter" in sheets.matched[sheet].table.may_lack
        unsized = [] if is_left_open else [k for k in rows if bores[k] is None]
        for column, gaps, find, label in (
            (bores, unsized, catalogue.bore, f"{pipe}: bore"),
            (roughness, bare, catalogue.roughness, f"{pipe.material}: roughness"),
        ):
            if gaps:
                try:
                    value = find(pipe)
                except InputError as error:
                    position = origins[gaps[0]] if origins else gaps[0]
                    raise sheets.error(sheet, position, str(error), kind) from None
                taken[f"{label} " + _size(value)] = None
                for k in gaps:
                    column[k] = value
    source = sheets.matched[sheet].table.source
    if odd:
        text = phrase(
            "the typed diameter of {} is used, but {} inside. Empty the cell to take the "
            "catalogue's.",
            _size(bores[min(odd)]),
            odd[min(odd)],
        )
        sheets.notes.append(
            about(kind, [ids[k] for k in sorted(odd)], "assumed", text, source=source)
        )
    if taken:
        more = f" (and {len(taken) - _LISTED} more)" * (len(taken) > _LISTED)
        found = joined(", ", (phrase("'{}'", each) for each in list(taken)[:_LISTED])) + more
        text = phrase("{}: from the catalogue, where nothing is typed: {}.", source, found)
    elif not named or None in bores:
        return
    else:
        columns = sheets.matched[sheet].columns
        header = sheets.matched[sheet].table.header
        unused = [repr(header[k]) for column, (k, _) in columns.items() if column.field in named]
        text = f"{source}: columns not used, as diameters and friction are typed: {listed(unused)}."
    sheets.notes.append(Finding(text))


def _size(metres: float) -> str:
    return amount(metres, "diameter", digits=5)
