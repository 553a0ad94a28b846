"""The units that a case's tables are typed in, which it is then answered in."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from pyomo_gas.errors import InputError
from pyomo_gas.io.tables.case_sheets import CaseSheets
from pyomo_gas.io.tables.column import Column
from pyomo_gas.io.tables.headings import skip_or_refuse
from pyomo_gas.io.tables.money import split_money
from pyomo_gas.quantities import QUANTITIES, quantity_of
from pyomo_gas.units import find_unit, standard_volume
from pyomo_gas.units.choice import Choice, as_typed, choose

# A sheet, one of its columns that holds values, and the unit of that
Heading = tuple[str, Column, str]

_BY_QUANTITY = {"mass_flow": "flow"} | {
    name: name for name in ("pressure", "pressure_difference", "power", "temperature")
}
# These are no part of the question: a roughness in µm says nothing about the diameters.
_ASIDE = ("roughness", "distance", "ambient_temperature")
_OF_THE_FLUID = ("temperature", "density", "calorific_value", "wobbe_index")
_EXACT_IN_SI = (
    "pressure",
    "pressure_difference",
    "diameter",
    "power",
    "heat",
    "calorific_value",
    "wobbe_index",
)


def typed_units(sheets: CaseSheets, stated: str | None) -> Choice:
    """Return the unit of each quantity's first column, unless the setting `units` says else."""
    own = _of_headings(_headings(sheets))
    try:
        chosen = own if stated is None else choose(stated, own)
    except InputError as error:
        skip_or_refuse(f"{sheets.source}: the setting {error}", 2, sheets.version, sheets.notes)
        return own
    # A volume that the tables are typed in is theirs, whatever format they once came from.
    volume = standard_volume(own.get("flow", ""))
    return Choice({name: unit for name, unit in chosen.items() if name != volume})


def units_setting(units: Mapping[str, str], headings: Iterable[Heading]) -> str:
    """Return the setting that keeps a case's units where the headings that are written would not.

    It says no more than that, so that whoever retypes a heading is answered in its unit.
    """
    if units.get("system", "metric") != "metric":
        return str(Choice(units))
    written = _of_headings(headings)
    # A column is in Pa or W only to keep its last digit.
    wanted = {
        name: "+".join(QUANTITIES[name].metric)
        for name in _EXACT_IN_SI
        if written.get(name) == QUANTITIES[name].si
    }
    pairs = (wanted | dict(units)).items()
    return ", ".join(f"{name}={unit}" for name, unit in pairs if written.get(name) != unit)


def _of_headings(headings: Iterable[Heading]) -> Choice:
    typed: dict[str, str] = {}
    for sheet, column, unit in sorted(headings, key=lambda heading: _rank(*heading[:2])):
        if not (unit and (quantity := _quantity(column, sheet))):
            continue
        try:
            (unit,) = choose({quantity: split_money(unit)[1] if column.per else unit}).values()
        except InputError:  # The column was skipped for it.
            continue
        first = typed.setdefault(quantity, unit)
        if quantity == "pressure" and _is_another_level(unit, first.split("+")):
            typed[quantity] += f"+{unit}"
    return as_typed({name: typed[name] for name in QUANTITIES if name in typed})


def _rank(sheet: str, column: Column) -> tuple[bool, bool]:
    """Values come before limits, and the elements before the settings."""
    return sheet == "settings", column.field.startswith(("min_", "max_"))


def _headings(sheets: CaseSheets) -> Iterator[Heading]:
    for name, sheet in sheets.matched.items():
        for column, (index, unit) in sheet.columns.items():
            if unit and any(cell != "" for cell in sheet.table.column(index)):
                yield name, column, unit
    for _, column, unit, _ in sheets.settings.entries if sheets.settings else ():
        yield "settings", column, unit


def _quantity(column: Column, sheet: str) -> str:
    if sheet in ("settings", "gases"):
        return quantity if (quantity := quantity_of(column.field)) in _OF_THE_FLUID else ""
    if column.field in _ASIDE or sheet in ("densities", "liquid_properties"):
        return ""
    if column.field == "energy_withdrawal":
        return "energy_flow"
    if column.quantity == "volume_flow":
        return {"pump_curves": "pump_flow", "map_points": "volume_flow"}.get(sheet, "")
    if sheet == "pump_curves" and column.field == "head":
        return ""
    return _BY_QUANTITY.get(column.quantity) or quantity_of(column.field)


def _is_another_level(unit: str, known: list[str]) -> bool:
    """A grid may have its mains in barg and its streets in mbarg."""
    new, *others = (find_unit(name, "pressure") for name in (unit, *known))
    sizes = (float(new.factor / other.factor) for other in others)
    return bool(new.offset and others[0].offset) and not any(0.05 < size < 20 for size in sizes)
