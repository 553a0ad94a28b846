"""From tables to a `Case`. Values are passed on as they are: `check` judges them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.geography import Heights
from pyomo_gas.io.tables.amounts import Amounts
from pyomo_gas.io.tables.case_sheets import CaseSheets
from pyomo_gas.io.tables.elements import Amend, read_elements
from pyomo_gas.io.tables.energy import blend_energy_notes, energy_notes
from pyomo_gas.io.tables.gases import read_gases
from pyomo_gas.io.tables.money import require_one_currency, split_money
from pyomo_gas.io.tables.planning import read_decisions, read_offers
from pyomo_gas.io.tables.schema import CASE_OPTIONS, CASE_SETTINGS, FLUID_SETTINGS
from pyomo_gas.io.tables.settings import fluid_notes, make_fluid
from pyomo_gas.io.tables.sources import Sheets, Source
from pyomo_gas.io.tables.standard_volumes import base_notes, stated_base
from pyomo_gas.io.tables.stream_columns import CALORIFIC_VALUE
from pyomo_gas.io.tables.streams import ground_settings
from pyomo_gas.io.tables.typed_units import typed_units
from pyomo_gas.io.tables.values import Columns
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import table
from pyomo_gas.physics.fluids import Gas
from pyomo_gas.units import flow_basis

_OPTIONS = ("name", "friction", *(column.field for column in CASE_OPTIONS))


def read(path: Path, heights: Heights | None = None) -> Case:
    """Read a folder of CSV files, the folder that one such file is in, or a workbook.

    `heights` take the place of the nodes' elevations.
    """

    def set_heights(read: dict[str, Columns]) -> None:
        if heights is not None:
            read["node"]["elevation"] = [heights[id] for id in read["node"]["id"]]

    notes: list[str] = []
    try:
        return read_sheets(Source(Path(path), notes), notes, set_heights)
    except InputError as error:
        raise error.with_notes(notes) from None


def read_sheets(source: Sheets, notes: list[str], amend: Amend) -> Case:
    """Return the case that some sheets describe, once `amend` has seen their elements."""
    sheets, where = CaseSheets(source, notes), str(source.path)
    settings = sheets.stated(CASE_SETTINGS + FLUID_SETTINGS)
    settings["format_version"] = sheets.version
    densities, rows = sheets.records("densities"), sheets.records("liquid_properties")
    fluid = make_fluid(settings, _composition(sheets), densities, rows, where, notes)
    notes += fluid_notes(fluid, settings, where, is_blend="gases" in sheets.matched)
    base = stated_base(settings, where)
    if heat := sheets.stated([CALORIFIC_VALUE], partial(flow_basis, fluid, base)):
        if isinstance(fluid, Gas):
            fluid = replace(fluid, **heat)
        else:
            text = f"{where}: the calorific value is skipped, as only a gas is burnt as fuel."
            notes.append(Finding(text, "skipped"))
    fluid, gases = read_gases(sheets, fluid, base)
    amounts = Amounts(sheets, fluid, gases, base)
    network, scenario, candidates = read_elements(
        sheets, amounts, settings.get("air_pressure"), amend
    )
    planning: dict[str, Any] = {
        "offers": read_offers(sheets, amounts, scenario),
        "candidates": candidates,
        "decision_groups": read_decisions(sheets, network),
    }
    if candidates:
        require_one_currency(sheets.units("cost", "cost_per_length"), "costs", where)
    require_one_currency(sheets.units("price", "power_price"), "prices", where)
    notes += base_notes(base, sheets.units() | _priced_amounts(sheets), where)
    flows = sheets.units(quantity="mass_flow") | _priced_amounts(sheets)
    flows |= sheets.units("energy_withdrawal")
    if gases:
        notes += blend_energy_notes(
            gases, flows, where, sheets.column("gases", "calorific_value")[0]
        )
        notes += amounts.doubts()
    else:
        notes += energy_notes(fluid, flows, where, sheets.heading(CALORIFIC_VALUE))
    if "maps" not in settings and table(network, "compressor").has("machines"):
        notes.append(f"{where}: the machines count only with --maps, or the setting 'maps' at yes.")
    options = {name: settings[name] for name in _OPTIONS if name in settings}
    options |= {"gases": gases, **ground_settings(sheets, amounts)}
    options["units"] = typed_units(sheets, settings.get("units"))
    return Case(network, scenario, fluid=fluid, source=where, notes=notes, **options, **planning)


def _priced_amounts(sheets: CaseSheets) -> set[str]:
    """Return what prices are per, as units of flow: a base or a calorific value serves both."""
    return {f"{split_money(unit)[1]}/s" for unit in sheets.units("price")}


def _composition(sheets: CaseSheets) -> dict[str, float]:
    composition: dict[str, float] = {}
    for position, record in enumerate(sheets.records("composition")):
        if record["component"] in composition:
            text = f"{record['component']!r} is listed twice. Keep one row."
            raise sheets.error("composition", position, text)
        composition[record["component"]] = record["mole_fraction"]
    return composition
