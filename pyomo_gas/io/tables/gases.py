"""The sheet `gases`, read and written."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.tables.case_sheets import CaseSheets
from pyomo_gas.io.tables.cells import listed
from pyomo_gas.io.tables.energy import stated_kind
from pyomo_gas.io.tables.stream_columns import COMPONENT_NAMES
from pyomo_gas.io.tables.values import per_mole_and_joule
from pyomo_gas.physics.fluids import Fluid, Gas
from pyomo_gas.units import Base, is_common_unit

_DEFAULTS = vars(Gas())
_OWN_MOLAR_MASS = ("gerg2008", "hydrogen", "co2")
_CORRELATIONS = ("cnga", "simple-cnga", "papay", "aga")
_HYDROGEN_GRAVITIES = (0.069, 0.0705)
# What a gas with a specific gravity of its own takes from the settings
_SHARED = ("eos", "viscosity", "heat_capacity_ratio", "compressibility", "compressibility_slope")


def read_gases(sheets: CaseSheets, fluid: Fluid, base: Base) -> tuple[Fluid, dict[str, Gas]]:
    """Return the gases of a blend, and what is left of the settings' fluid if they draw on it."""
    usual = fluid if isinstance(fluid, Gas) else Gas()
    gases: dict[str, Gas] = {}
    taken: set[str] = set()
    for position, row in enumerate(sheets.records("gases", per_mole_and_joule(base))):
        name = row.pop("name")
        try:
            if name in gases or not name:
                raise InputError("its name is empty or repeated. Give each gas its own.")
            gases[name] = _with_heat(sheets, _gas(sheets, name, row, usual, taken), row)
        except InputError as error:
            text = str(error).removeprefix("fluid: ")
            raise sheets.error("gases", position, f"gas {name!r:.60}: {text}") from None
    if not taken or fluid is not usual:
        return fluid, gases
    stated = (name for name, value in vars(usual).items() if value != _DEFAULTS[name])
    if unused := [name.replace("_", " ") for name in stated if name not in {*taken, "temperature"}]:
        text = (
            f"{sheets.source}: no gas takes the settings' {listed(unused)}. Give each gas its own "
            "in the table 'gases'."
        )
        sheets.notes.append(Finding(text, "skipped"))
    return Gas(temperature=usual.temperature), gases


def _gas(sheets: CaseSheets, name: str, row: dict[str, Any], usual: Gas, taken: set[str]) -> Gas:
    """Return a row's gas, and add to `taken` the fields that it has from the settings."""
    own = {field: value for field, value in row.items() if field not in COMPONENT_NAMES}
    composition = {field: value for field, value in row.items() if field in COMPONENT_NAMES}
    if "eos" in own or composition:
        eos = own.pop("eos", "gerg2008").lower()
        if eos not in _OWN_MOLAR_MASS and "specific_gravity" not in own:
            raise InputError(f"the eos {eos!r} needs a specific gravity. Give one.")
        gas = Gas(eos=eos, composition=composition, **own)
        if "eos" not in row and "specific_gravity" in own:
            _note(sheets, name, "has a composition, so its specific gravity is skipped.", "skipped")
        return gas
    if "specific_gravity" not in own:
        if usual.eos not in _OWN_MOLAR_MASS and "specific_gravity" not in sheets.setting_fields():
            raise InputError("give its specific gravity, or its components' mole fractions.")
        taken.update(_DEFAULTS.keys() - own.keys())
        _note(sheets, name, "has no specific gravity or composition, so it is the settings' gas.")
        return replace(replace(usual, temperature=Gas.temperature), **own)
    if usual.eos in _OWN_MOLAR_MASS:
        raise InputError(
            f"the settings' eos {usual.eos} reads no specific gravity. Give its components' mole "
            "fractions, or an eos of its own, such as papay."
        )
    lightest, heaviest = _HYDROGEN_GRAVITIES
    if usual.eos in _CORRELATIONS and lightest < own["specific_gravity"] < heaviest:
        text = (
            f"has hydrogen's specific gravity, so its eos is hydrogen, not {usual.eos}, which is "
            "for natural gas. State it in the column 'eos'."
        )
        _note(sheets, name, text, "assumed")
        return Gas(eos="hydrogen", **own)
    taken.update(set(_SHARED) - own.keys(), ["eos"])
    gas = Gas(**{field: getattr(usual, field) for field in _SHARED} | own)
    if usual.eos in _CORRELATIONS:
        _note_misfit(sheets, name, replace(gas, temperature=usual.temperature))
    return gas


def _note_misfit(sheets: CaseSheets, name: str, gas: Gas) -> None:
    from pyomo_gas.physics.eos import properties

    for _, caution in properties(gas).cautions[:1]:
        _note(sheets, name, "takes the settings' eos. " + caution, "assumed")


def _note(sheets: CaseSheets, name: str, text: str, code: str = "note") -> None:
    source = sheets.matched["gases"].table.source
    sheets.notes.append(Finding(f"{source}: gas {name!r:.60} " + text, code))


def _with_heat(sheets: CaseSheets, gas: Gas, row: Mapping[str, Any]) -> Gas:
    """A value per volume is of this gas. A column of net values is so for its empty cells too."""
    heading, unit = sheets.column("gases", "calorific_value")
    if "calorific_value" in row and is_common_unit(unit, "molar_energy"):
        from pyomo_gas.physics.eos import molar_mass

        if not (mass := molar_mass(gas)) > 0:
            raise InputError(f"its specific gravity is {gas.specific_gravity:g}. Give one above 0.")
        return replace(gas, calorific_value=row["calorific_value"] / mass)
    if gas.calorific_value is None and stated_kind(heading) == "net":
        from pyomo_gas.physics.quality import own_calorific_values

        if own := own_calorific_values(gas):
            return replace(gas, calorific_value=own[1])
    return gas


def gas_rows(gases: Mapping[str, Gas], lost: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the sheet and the values of each gas. With its eos, it owes the settings nothing."""
    for name, gas in gases.items():
        needed = {"eos"} if gas.eos in _OWN_MOLAR_MASS else {"eos", "specific_gravity"}
        row = {
            field.name: value
            for field in fields(Gas)
            if (value := getattr(gas, field.name)) != _DEFAULTS[field.name] or field.name in needed
        }
        parts = dict(row.pop("composition", {}))
        if unknown := [str(part) for part in parts if part not in COMPONENT_NAMES]:
            lost.append(f"gas {name}: {listed(unknown)} is no component, and is left out.")
        yield "gases", {"name": name, **row, **{c: parts[c] for c in COMPONENT_NAMES if c in parts}}
