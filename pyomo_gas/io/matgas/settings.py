"""The single values of a file: its gas, and the units of its tables."""

from __future__ import annotations

import math

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.matgas.script import Script
from pyomo_gas.io.matgas.tables import is_old_layout, to_number
from pyomo_gas.io.scales import MILE, Scales, us_scales
from pyomo_gas.physics.constants import AIR_MOLAR_MASS, GAS_CONSTANT
from pyomo_gas.physics.fluids import Gas

_AGREEMENT = 1e-3
_KNOWN = {
    *("gas_specific_gravity", "gas_molar_mass", "specific_heat_capacity_ratio", "temperature"),
    *("compressibility_factor", "sound_speed", "r", "units", "is_per_unit", "per_unit"),
    *("name", "version", "economic_weighting"),
}


def unused_values(script: Script) -> list[str]:
    """Return the names of the values that play no part. Base values only scale a file."""
    return [name for name in script.values if name not in _KNOWN and not name.startswith("base")]


def is_setting(name: str) -> bool:
    """Tell whether a single value of this name would be read."""
    return name in _KNOWN


def positive(script: Script, *names: str) -> float | None:
    """Return the first of these values that the file states, which must be above 0."""
    for name in names:
        if name in script.matrices:
            raise script.error(script.matrices[name].line, f"{name} is a table. Give one number.")
        if name in script.values:
            text, line = script.values[name]
            value = to_number(text)
            if value is None or not 1e-15 < value < 1e15:
                raise script.error(line, f"{name} is {text!r:.40}. Give a positive number.")
            return value
    return None


def read_gas(script: Script, notes: list[str]) -> Gas:
    """Return the gas. MATGAS has p = a² ρ, which is a constant Z = a² M / (R T)."""
    gravity = positive(script, "gas_specific_gravity")
    # A stated sound speed settles the density, whatever else is assumed of the gas.
    code = "note" if "sound_speed" in script.values else "assumed"
    if molar_mass := positive(script, "gas_molar_mass"):
        implied = molar_mass / AIR_MOLAR_MASS
        if gravity and abs(implied / gravity - 1) > _AGREEMENT:
            text = (
                f"The specific gravity is {implied:.4g}, from gas_molar_mass, not the stated "
                f"{gravity:g}."
            )
            notes.append(Finding(text, code))
        gravity = implied
    temperature = positive(script, "temperature")
    ratio = positive(script, "specific_heat_capacity_ratio")
    defaults = [
        f"{name} is {default:g}{unit}"
        for name, value, default, unit in (
            ("gas_specific_gravity", gravity, Gas.specific_gravity, ""),
            ("temperature", temperature, Gas.temperature, " K"),
            ("specific_heat_capacity_ratio", ratio, Gas.heat_capacity_ratio, ""),
        )
        if value is None
    ]
    if defaults:
        text = f"Not stated, so {', '.join(defaults)}."
        notes.append(Finding(text, "default" if gravity and temperature else code))
    gravity, temperature = gravity or Gas.specific_gravity, temperature or Gas.temperature
    z = _compressibility(script, gravity, temperature, notes)
    return Gas(
        eos=Gas.eos if z is None else "ideal" if z == 1 else "linear",
        specific_gravity=gravity,
        temperature=temperature,
        heat_capacity_ratio=ratio or Gas.heat_capacity_ratio,
        compressibility=z or 1.0,
    )


def sound_speed(gas: Gas) -> float:
    """Return the a (m/s) of p = a² ρ."""
    return _ideal_speed(gas.specific_gravity, gas.temperature) * math.sqrt(gas.compressibility)


def _ideal_speed(gravity: float, temperature: float) -> float:
    return math.sqrt(GAS_CONSTANT * temperature / (gravity * AIR_MOLAR_MASS))


def _compressibility(
    script: Script, gravity: float, temperature: float, notes: list[str]
) -> float | None:
    stated, speed = positive(script, "compressibility_factor"), positive(script, "sound_speed")
    constant = positive(script, "r") or GAS_CONSTANT
    if abs(constant / GAS_CONSTANT - 1) > _AGREEMENT:
        text = f"R is taken as {GAS_CONSTANT} J/(mol K), not the stated {constant:g}."
        notes.append(Finding(text, "note" if speed else "assumed"))
    if speed is None:
        return stated
    implied = (speed / _ideal_speed(gravity, temperature)) ** 2
    if abs(implied / (stated or 1.0) - 1) <= _AGREEMENT:
        return stated or 1.0
    if stated:
        notes.append(
            f"The compressibility factor is {implied:.4g}, from sound_speed, not the stated "
            f"{stated:g}."
        )
    return implied


def read_scales(script: Script, gas: Gas, notes: list[str]) -> Scales:
    """Return the units of the tables."""
    scales = _unit_system(script, gas, notes)
    if not is_per_unit(script):
        return scales
    pressure = _base(script, "base_pressure", "basep") * scales.pressure
    if is_old_layout(script):  # Its lengths are always in m.
        return Scales(pressure=pressure, flow=_base(script, "basef", "baseq"))
    if flow := positive(script, "base_flow"):
        flow *= scales.flow
    else:
        ideal = _ideal_speed(gas.specific_gravity, gas.temperature)
        flow = pressure / (positive(script, "sound_speed") or ideal)
        text = f"No base_flow is stated, so it is base_pressure / sound_speed = {flow:.6g} kg/s."
        notes.append(Finding(text, "assumed"))
    return Scales(pressure, _base(script, "base_length") * scales.length, 1.0, flow, scales.units)


def _base(script: Script, *names: str) -> float:
    if (value := positive(script, *names)) is None:
        raise InputError(f"{script.source}: is in per-unit, but has no {names[0]}. Add it.")
    return value


def is_per_unit(script: Script) -> bool:
    """Tell whether the tables are in units of the base values."""
    flags = set()
    for name in sorted(script.values.keys() & {"is_per_unit", "per_unit"}):
        text, line = script.values[name]
        flags.add(to_number(text))
        if flags not in ({0}, {1}):
            raise script.error(line, f"{name} is {text!r:.40}. Give 0 or 1, and give it once.")
    return flags == {1}


def _unit_system(script: Script, gas: Gas, notes: list[str]) -> Scales:
    if is_old_layout(script):
        return Scales()
    if "units" not in script.values:
        raise InputError(f"{script.source}: states no units. Add mgc.units = 'si'; or 'usc'.")
    text, line = script.values["units"]
    if text.lower() == "si":
        return Scales()
    if text.lower() not in ("usc", "english"):
        raise script.error(line, f"units is {text!r:.40}. Give 'si' or 'usc'.")
    notes.append(
        f"US units are converted as in GasModels: psi are absolute, lengths and elevations are in "
        f"miles of {MILE} m, and MMSCFD are at 1 atm and the gas's temperature."
    )
    # GasModels converts by the specific gravity, even where a molar mass says otherwise.
    gravity = positive(script, "gas_specific_gravity") or gas.specific_gravity
    return us_scales(gravity, gas.temperature)
