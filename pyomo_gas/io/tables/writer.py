"""From a `Case` to tables that read back as an equal one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from itertools import chain
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError, about
from pyomo_gas.io.parts import candidate_network, whole_network
from pyomo_gas.io.tables.cells import MAX_TEXT, excerpt, quoted
from pyomo_gas.io.tables.column import Column, member
from pyomo_gas.io.tables.elements import MODE_FIELDS
from pyomo_gas.io.tables.gases import gas_rows
from pyomo_gas.io.tables.machine_rows import machine_rows
from pyomo_gas.io.tables.planning import planning_rows
from pyomo_gas.io.tables.planning_columns import CANDIDATE_KINDS
from pyomo_gas.io.tables.saving import Sheet, write_sheets
from pyomo_gas.io.tables.schema import (
    ADDED_SHEETS,
    CASE_OPTIONS,
    FLUID_SETTINGS,
    FORMAT_VERSION,
    SHEETS,
)
from pyomo_gas.io.tables.settings import FLUID_TYPES
from pyomo_gas.io.tables.stream_columns import CALORIFIC_VALUE, GROUND
from pyomo_gas.io.tables.streams import limits_by_name
from pyomo_gas.io.tables.typed_units import Heading, units_setting
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import ELEMENT_TYPES
from pyomo_gas.network.network import Network, table
from pyomo_gas.network.scenario import CONTROL_MODES, Control, Scenario, Unstated
from pyomo_gas.physics.fluids import Gas, Liquid, TabulatedFluid
from pyomo_gas.physics.friction import Assumed
from pyomo_gas.units import find_unit
from pyomo_gas.units.choice import choose

_PLACING = ("id", "from_node", "to_node")


def write(case: Case, path: Path) -> list[str]:
    """Write a workbook if `path` ends in .xlsx, else a folder of CSV files.

    Return what the tables could not hold, which for a valid case is nothing.
    """
    sheets, lost = case_sheets(case)
    write_sheets(sheets, Path(path))
    return lost


def case_sheets(case: Case) -> tuple[dict[str, Sheet], list[str]]:
    """Return a case's sheets by name, and what they could not hold."""
    lost = _homeless_entries(case)
    values = {f"{kind}s": _element_values(case, kind) for kind in ELEMENT_TYPES}
    values |= {f"candidate_{kind}s": _candidate_values(case, kind) for kind in CANDIDATE_KINDS}
    whole = whole_network(case)
    values["terrain"] = _by_field("terrain", _points(whole, "pipe", "terrain"))
    values["routes"] = _by_field("routes", _points(whole, "pipe", "route"))
    values["pump_curves"] = _by_field("pump_curves", _points(whole, "pump", "curve"))
    records: dict[str, list[dict[str, Any]]] = {}
    for name, record in chain(
        machine_rows(whole, lost), planning_rows(case), gas_rows(case.gases, lost)
    ):
        records.setdefault(name, []).append(record)
    for name, rows in records.items():
        values[name] = {field: [row.get(field) for row in rows] for field in set().union(*rows)}
    if isinstance(case.fluid, Gas):
        values["composition"] = _by_field("composition", list(case.fluid.composition.items()))
    if isinstance(case.fluid, Liquid):
        whole_rows = [row for row in case.fluid.by_temperature if len(row) == 4]
        values["liquid_properties"] = _by_field("liquid_properties", whole_rows)
        if len(whole_rows) < len(case.fluid.by_temperature):
            lost.append("The liquid's rows by temperature are kept only if they have four numbers.")
    if isinstance(case.fluid, TabulatedFluid):
        points = list(zip(case.fluid.pressures, case.fluid.densities, strict=False))
        values["densities"] = _by_field("densities", points)
        if len(case.fluid.pressures) != len(case.fluid.densities):
            lost.append("The fluid's pressures and densities differ in number: pairs are kept.")
    headings: list[Heading] = []
    settings = _settings(case, lost, headings)
    sheets: dict[str, Sheet] = {"settings": (["setting", "value"], settings)}
    for name, columns in values.items():
        if name == "nodes" or any(columns.values()):
            sheets[name] = _sheet(name, columns, lost, headings)
    if case.gases and "calorific_value" not in values["gases"]:  # Each has its own gross value.
        header, gases = sheets["gases"]
        sheets["gases"] = [*header, "gross calorific value [MJ/kg]"], [(*g, None) for g in gases]
    if units := units_setting(choose(case.units), headings):
        settings.append(("units", units))
    return sheets, lost


def _by_field(sheet: str, rows: Sequence[Sequence[Any]]) -> dict[str, list[Any]]:
    columns = zip(SHEETS[sheet], zip(*rows, strict=False), strict=False)
    return {column.field: list(cells) for column, cells in columns}


def _points(network: Network, kind: str, field: str) -> list[tuple[Any, ...]]:
    elements = table(network, kind)
    owned = zip(elements.values("id"), elements.values(field), strict=True)
    return [(id, *point) for id, points in owned for point in points]


def _element_values(case: Case, kind: str) -> dict[str, list[Any]]:
    """Return the values of a kind by field, without the columns that would say nothing."""
    elements, scenario = table(case.network, kind), case.scenario
    ids = elements.values("id")
    stated: dict[str, Any] = {"pressure": scenario.slack_pressures}
    stated["withdrawal"] = scenario.withdrawals
    stated["energy_withdrawal"] = scenario.energy_withdrawals
    stated["decide"] = {id: True for of, id in scenario.undecided if of == kind}
    for id, control in scenario.controls(kind).items() if kind in CONTROL_MODES else ():
        if _fits(control, kind):
            field = MODE_FIELDS.get(control.mode, control.mode)
            if field == "ratio" and isinstance(control.value, Unstated):
                field = "default_ratio"
            stated.setdefault(field, {})[id] = control.mode == "bypass" or control.value
    if kind == "pump":  # Left alone, one with a curve would be read as following it.
        curves = zip(
            ids, elements.values("curve"), elements.values("curve_coefficients"), strict=True
        )
        stated["no_control"] = {
            id: True for id, *own in curves if any(own) and id not in scenario.pumps
        }
    defaults = {field.name: field.default for field in fields(ELEMENT_TYPES[kind])}
    closed = {id for of, id in scenario.closed if of == kind}
    # What a pipe still lacks gets its column, to be filled in.
    is_bare = kind == "pipe" and not (elements.has("friction_factor") or elements.has("roughness"))
    values: dict[str, list[Any]] = {}
    for column in SHEETS[f"{kind}s"]:
        if column.is_family:
            values |= limits_by_name(column, elements.values(column.field))
            continue
        if column.field == "closed":
            cells: list[Any] = [id in closed for id in ids]
        elif column.field in defaults:
            cells = elements.values(column.field)
        else:
            cells = list(map(stated.get(column.field, {}).get, ids))
        default = False if column.field == "closed" else defaults.get(column.field)
        is_wanted = column.required or column.always or (is_bare and column.field == "roughness")
        if is_wanted or cells.count(default) < len(cells):
            values[column.field] = cells
    return values


def _candidate_values(case: Case, kind: str) -> dict[str, list[Any]]:
    if not (own := [each for each in case.candidates if each.element.kind == kind]):
        return {}
    values = _element_values(Case(candidate_network(case), Scenario()), kind)
    values["cost"] = [each.cost for each in own]
    values |= {field: [getattr(each, field) for each in own] for field in ("group", "replaces")}
    # An empty text would be written as one, for in such a sheet it may be a name.
    return {
        field: [None if cell == "" and field not in _PLACING else cell for cell in cells]
        for field, cells in values.items()
        if field in _PLACING or cells.count("") < len(cells)
    }


def _sheet(
    name: str, values: dict[str, list[Any]], lost: list[str], headings: list[Heading]
) -> Sheet:
    parts = [field.partition(":") for field in values]
    present = [
        member(column, own) if colon else column
        for column in SHEETS[name]
        for stem, colon, own in parts
        if stem == column.field
    ]
    columns = [_written(column, values[column.field], name, lost, headings) for column in present]
    return [heading for heading, _ in columns], zip(*(cells for _, cells in columns), strict=True)


def _written(
    column: Column, values: list[Any], sheet: str, lost: list[str], headings: list[Heading]
) -> tuple[str, list[Any]]:
    """Return a column's heading and cells, in the first unit that changes no value."""
    if column.quantity == "text":
        return column.heading, [_text(v) if _is_stated(v, column, sheet) else None for v in values]
    if column.quantity == "choice":
        words = {value: word for word, value in reversed(column.choices)}
        return column.heading, [words.get(v, _text(v) if v else None) for v in values]
    try:
        numbers = [None if value is None else float(value) for value in values]
    except (TypeError, ValueError):
        raise InputError(f"{sheet}: a {column.heading} is not a number. Give numbers.") from None
    if any(number != number for number in numbers):
        lost.append(f"{sheet}: a {column.heading} that is NaN is left empty.")
    if column.per:
        headings += [(sheet, column, f"1/{column.per}")] * any(n is not None for n in numbers)
        return f"{column.heading} [1/{column.per}]", numbers
    name, cells = _in_exact_unit(column, numbers)
    if any(cell is not None for cell in cells):
        headings.append((sheet, column, name))
    return column.heading + f" [{name}]" * bool(name), cells


def _in_exact_unit(column: Column, numbers: list[float | None]) -> tuple[str, list[Any]]:
    for name in column.units[:-1]:
        unit = find_unit(name, column.quantity)
        scaled = {number: unit.from_si(number) for number in set(numbers) if number is not None}
        if all(unit.to_si(cell) == number for number, cell in scaled.items()):
            return name, [number and scaled[number] for number in numbers]
    return "".join(column.units[-1:]), numbers


def _is_stated(text: object, column: Column, sheet: str) -> bool:
    """An element's empty text is its default, whereas an empty id in another sheet is a name."""
    return bool(text) or column.required or (sheet in ADDED_SHEETS and text is not None)


def _text(value: object) -> str:
    text = quoted(str(value))
    if len(text) > MAX_TEXT:
        raise InputError(f"{excerpt(text)}: a cell holds only {MAX_TEXT:,} characters. Shorten it.")
    return text


def _settings(case: Case, lost: list[str], headings: list[Heading]) -> list[tuple[str, object]]:
    rows: list[tuple[str, object]] = [
        ("format version", FORMAT_VERSION),
        ("name", _text(case.name) if case.name else None),
        ("friction", None if isinstance(case.friction, Assumed) else _text(case.friction)),
        ("fluid", next(name for name, cls in FLUID_TYPES.items() if isinstance(case.fluid, cls))),
    ]
    defaults = {field.name: field.default for field in (*fields(case), *fields(case.fluid))}
    if table(case.network, "compressor").has("machines"):
        defaults["maps"] = None
    options = (*CASE_OPTIONS, *GROUND)
    for column in (*options, *FLUID_SETTINGS, CALORIFIC_VALUE):
        value = getattr(case if column in options else case.fluid, column.field, None)
        if value is not None and (column.always or value != defaults[column.field]):
            heading, (cell,) = _written(column, [value], "settings", lost, headings)
            rows.append((heading, cell))
    return rows


def _homeless_entries(case: Case) -> list[str]:
    """Name the scenario's entries that have no row or no column to go into."""
    scenario = case.scenario
    lost: list[str] = []
    paired: dict[str, list[str]] = {}
    for kind, id in (*scenario.closed, *scenario.undecided):
        paired.setdefault(kind, []).append(id)
    for kind in dict.fromkeys([*ELEMENT_TYPES, *sorted(paired)]):
        named = sorted(paired.get(kind, ()), key=str)
        if kind == "node":
            named += [
                *scenario.slack_pressures,
                *scenario.withdrawals,
                *scenario.energy_withdrawals,
            ]
        if kind in CONTROL_MODES:
            named += scenario.controls(kind)
            if odd := [id for id, c in scenario.controls(kind).items() if not _fits(c, kind)]:
                lost.append(about(kind, odd, "not-written", "the control is invalid and left out."))
        known = table(case.network, kind).positions if kind in ELEMENT_TYPES else {}
        if unknown := [id for id in dict.fromkeys(named) if id not in known]:
            text = "in the scenario but not in the network, so left out."
            lost.append(about(kind, unknown, "not-written", text))
    return lost


def _fits(control: Control, kind: str) -> bool:
    has_value = control.value is not None
    return control.mode in CONTROL_MODES[kind] and has_value != (control.mode == "bypass")
