"""The `settings` sheet: the format version, the case's name and friction law, and its fluid."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import MISSING, fields
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.io.tables.cells import Cell, excerpt, shown
from pyomo_gas.io.tables.column import Column
from pyomo_gas.io.tables.headings import match_headings, recognise, skip_or_refuse
from pyomo_gas.io.tables.lookalikes import Unknown, pass_over
from pyomo_gas.io.tables.schema import (
    AIR_PRESSURE,
    BASE_SETTINGS,
    CASE_SETTINGS,
    FLUID_NAMES,
    FLUID_SETTINGS,
    FORMAT_VERSION,
    SHEETS,
)
from pyomo_gas.io.tables.stream_columns import CALORIFIC_VALUE, GROUND, NODE_LIMITS
from pyomo_gas.io.tables.values import FlowBasis, MatchedTable, converter
from pyomo_gas.io.tables.water import water_fields
from pyomo_gas.phrases import amount, as_given, joined, phrase
from pyomo_gas.physics.atmosphere import Gauge
from pyomo_gas.physics.constants import ATMOSPHERE
from pyomo_gas.physics.fluids import Fluid, Gas, Liquid, TabulatedFluid

FLUID_TYPES: dict[str, type[Fluid]] = dict(
    zip(FLUID_NAMES, (Gas, Liquid, TabulatedFluid), strict=True)
)
_SETTINGS = (*CASE_SETTINGS, *FLUID_SETTINGS, CALORIFIC_VALUE, *GROUND, *NODE_LIMITS)
_OF_WATER = ("density", "viscosity", "heat_capacity", "by_temperature")
_ADDED = ("heat_capacity", "by_temperature", "frictional_heat")
_SHEETS = {"composition": "composition", "densities": "densities", "pressures": "densities"}
_SHEETS["by_temperature"] = "liquid_properties"


class Settings:
    """The rows of the sheet, each matched to a setting. A newer format is refused here."""

    def __init__(self, sheet: MatchedTable, notes: list[str]) -> None:
        self.table, self.version, self.notes = sheet.table, 1, notes
        self.states_version = self.is_air_by_height = False
        places: list[tuple[str, str]] = []
        rows = []
        for number, cells in sheet.table.rows:
            row = {column.field: cells[index] for column, (index, _) in sheet.columns.items()}
            place, heading = f"{sheet.table.source}, row {number}", shown(row["setting"])
            if not heading and row["value"] != "":
                raise InputError(f"{place}: a value without a setting. Name it or delete the row.")
            if recognise(heading, CASE_SETTINGS[:1]):
                self.version, self.states_version = _version(row["value"], place), True
            places.append((place, heading))
            rows.append(row)
        found, unused = match_headings(places, _SETTINGS, self.version, notes)
        unknowns = [
            Unknown(*places[k], [rows[k]["value"]], shown(rows[k].get("unit", ""))) for k in unused
        ]
        notes += pass_over(unknowns, "settings", (), sheet.table.source)
        self.headings = {column: places[index][1] for column, (index, _) in found.items()}
        self.entries = []
        for column, (index, unit) in found.items():
            (place, heading), row = places[index], rows[index]
            place, beside = f"{place}, setting {excerpt(heading)}", shown(row.get("unit", ""))
            if unit and beside and unit != beside:
                raise InputError(f"{place}: has a second unit, {excerpt(beside)}. Remove one.")
            if column is AIR_PRESSURE and shown(row["value"]).lower().split() == ["by", "height"]:
                self.is_air_by_height = True
            elif row["value"] != "" and column.field != "format_version":
                self.entries.append((place, column, unit or beside, row["value"]))

    def numeric_cells(self) -> Iterator[Cell]:
        """Yield the cells that should be numbers."""
        return (cell for _, column, _, cell in self.entries if column.is_numeric)

    def values(
        self, columns: Collection[Column], mark: str, basis: FlowBasis = dict
    ) -> dict[str, Any]:
        """Return those of some settings that are stated, by field."""
        values, wanted = {}, {column.field for column in columns}
        for place, column, unit, cell in self.entries:
            if column.field.partition(":")[0] not in wanted:
                continue
            try:
                value = converter(column, unit, mark, basis)(cell)
            except InputError as error:
                skip_or_refuse(f"{place}: {error}", column.since, self.version, self.notes)
                continue
            if column in (AIR_PRESSURE, *BASE_SETTINGS) and isinstance(value, Gauge):
                what = "the air's own" if column is AIR_PRESSURE else "a base"
                raise InputError(
                    f"{place}: {what} pressure cannot be gauge. Give it as an absolute "
                    "one, such as 1013 mbar or 14.7 psia."
                )
            if value is None:
                self.notes.append(f"{place}: {excerpt(cell)} is read as an empty cell.")
            else:
                values[column.field] = (
                    value.lower() if column.field in ("eos", "friction") else value
                )
        return values


def _version(cell: Cell, place: str) -> int:
    whole, _, rest = shown(cell).replace(",", ".").partition(".")
    if not (whole.isdecimal() and len(whole) < 9 and int(whole) > 0 and not rest.strip("0")):
        raise InputError(
            f"{place}: {excerpt(cell)} is no format version. "
            f"It is a whole number, {FORMAT_VERSION} for this release."
        )
    if int(whole) > FORMAT_VERSION:
        raise InputError(
            f"{place}: format version {whole} is newer than this release reads "
            f"({FORMAT_VERSION}). Upgrade pyomo-gas."
        )
    return int(whole)


def make_fluid(
    settings: dict[str, Any],
    composition: dict[str, float],
    densities: list[dict[str, float]],
    by_temperature: list[dict[str, float]],
    source: str,
    notes: list[str],
) -> Fluid:
    """Return the fluid that the settings and the three fluid sheets describe."""
    name = settings.get("fluid", "gas")
    air = settings.get("air_pressure", ATMOSPHERE)

    def absolute(value: Any, field: str) -> Any:
        if not isinstance(value, Gauge):
            return value
        # A property of the fluid is at no node, and so at no height.
        note = f"{source}: {_label(field)} is gauge, "
        note += phrase("so it is taken against {}.", as_given(air, "pressure"))
        if note not in notes:
            notes.append(note)
        return value.against(air)

    stated = (column.field for column in FLUID_SETTINGS if column.field in settings)
    given = {field: absolute(settings[field], field) for field in stated}
    if composition:
        given["composition"] = composition
    if densities:
        given["densities"] = [point["density"] for point in densities]
        given["pressures"] = [absolute(point["pressure"], "pressures") for point in densities]
    if by_temperature:
        order = [column.field for column in SHEETS["liquid_properties"]]
        given["by_temperature"] = [tuple(map(row.get, order)) for row in by_temperature]
    fluid_type = FLUID_TYPES.get(name, Liquid)
    own = {field.name: field for field in fields(fluid_type)}
    for foreign in [f for f in given if f not in own or (name == "water" and f in _OF_WATER)]:
        problem = (
            f"{source}: {_label(foreign)} does not apply when the setting 'fluid' is {name}. "
            f"Remove it, or set 'fluid' to one of {', '.join(FLUID_NAMES)}."
        )
        skip_or_refuse(problem, 1 + (foreign in _ADDED), settings["format_version"], notes)
        del given[foreign]
    if name == "water":
        given = water_fields(given.get("temperature", Liquid.temperature), source) | given
    for field in own.values():
        if field.name not in given and field.default is field.default_factory is MISSING:
            raise InputError(f"{source}: the fluid {name!r} needs {_label(field.name)}. Add it.")
    return fluid_type(**given)


def fluid_notes(fluid: Fluid, settings: Collection[str], source: str, is_blend: bool) -> list[str]:
    """Say what a gas, or a liquid with rows, is taken to have where the settings are silent."""
    assumed = {"temperature": "a temperature of " + amount(fluid.temperature, "temperature")}
    if not isinstance(fluid, Gas):
        assumed = assumed if getattr(fluid, "by_temperature", ()) else {}
    elif fluid.eos not in ("gerg2008", "hydrogen", "co2") and not is_blend:
        assumed["specific_gravity"] = f"a specific gravity of {fluid.specific_gravity}"
    if not (unstated := [text for field, text in assumed.items() if field not in settings]):
        return []
    what = "gas" if isinstance(fluid, Gas) else "liquid"
    return [
        phrase("{}: the {} is taken to have {}. ", source, what, joined(" and ", unstated))
        + "State other values in the sheet 'settings'."
    ]


def _label(field: str) -> str:
    if field in _SHEETS:
        return f"the sheet {_SHEETS[field]!r}"
    return f"the setting {field.replace('_', ' ')!r}"
