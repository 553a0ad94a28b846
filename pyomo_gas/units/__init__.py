"""Units as people write them, to and from SI.

Common spellings come from a table, because importing pint takes longer than solving a small
network. Conversions are done in decimal, so that 24 in is the same float as 0.6096 m.
"""

from __future__ import annotations

import math
import re
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.physics.atmosphere import Gauge
from pyomo_gas.physics.fluids import Fluid, Gas, Liquid
from pyomo_gas.units.spellings import (
    EXACT,
    NORMAL_MOLES,
    WATER_COLUMNS,
    Base,
    Unit,
    as_decimal,
    squeeze,
    suggestions,
    unit_of,
    units_of,
)
from pyomo_gas.units.uncommon import pint_factor

__all__ = [
    "Base",
    "Unit",
    "find_unit",
    "flow_basis",
    "is_common_unit",
    "parse_quantity",
    "required_heat",
    "standard_volume",
    "suggestions",
]
_BASED = ("scf", "Sm3")


def is_common_unit(name: str, quantity: str) -> bool:
    """Tell whether the table has this spelling."""
    others = {
        "mass_flow": ["molar_flow", "volume_flow", "energy_flow"],
        "calorific_value": ["molar_energy"],
        "wobbe_index": ["molar_energy"],
    }
    return any(squeeze(name).lower() in units_of(t) for t in (quantity, *others.get(quantity, ())))


def standard_volume(name: str) -> str:
    """Return "Nm3", "Sm3" or "scf" if a flow or a calorific value is in such volumes, else ""."""
    key = squeeze(name).lower()
    if key not in units_of("molar_flow") and key not in units_of("molar_energy"):
        return ""
    spellings = {"Nm3": "nm3|m3n", "Sm3": "sm3|scm", "scf": "cf|ft3"}
    return next((volume for volume, pattern in spellings.items() if re.search(pattern, key)), "")


def find_unit(
    name: str,
    quantity: str,
    *,
    molar_mass: float | None = None,
    density: float | None = None,
    base: Base | None = None,
    calorific_value: float | None = None,
) -> Unit:
    """Return the unit of this name for a quantity: "length", "pressure", "mass_flow", ...

    A mass flow may be a standard volume, given the `molar_mass` (kg/mol) of a gas, an energy, given
    its `calorific_value` (J/kg), or an actual volume, given the `density` (kg/m³) of a liquid. A
    `base` redefines scf and Sm3, but not Nm3.
    """
    squeezed = squeeze(name)
    key = squeezed.lower()
    if "pressure" in quantity and "mPa" in squeezed:
        # Any other case of these letters is the megapascal, and this may be a slip for it.
        raise InputError(f"{name!r} means millipascals. Write MPa for megapascals, or use Pa.")
    if quantity == "pressure" and key in WATER_COLUMNS:
        raise InputError(
            f"{name!r} is mostly meant as gauge, but does not say so. Write {name}(g) for gauge, "
            f"or {name}(a) for absolute."
        )
    if key in units_of(quantity):
        return units_of(quantity)[key]
    if quantity == "wobbe_index" and key in units_of("molar_energy"):
        scale = base.scale(volume) if base and (volume := standard_volume(name)) in _BASED else 1
        moles = EXACT.divide(as_decimal(NORMAL_MOLES), as_decimal(scale))
        return Unit(EXACT.multiply(units_of("molar_energy")[key].factor, moles))
    if base and molar_mass and (volume := standard_volume(name)) in _BASED:
        molar_mass *= base.scale(volume)
    if quantity == "calorific_value" and molar_mass and key in units_of("molar_energy"):
        return Unit(EXACT.divide(units_of("molar_energy")[key].factor, as_decimal(molar_mass)))
    if quantity == "mass_flow" and key in units_of("molar_flow"):
        if molar_mass is None:
            raise InputError(f"{name!r} needs the molar mass of a gas. Give the flow in kg/s.")
        return Unit(EXACT.multiply(units_of("molar_flow")[key].factor, as_decimal(molar_mass)))
    if quantity == "mass_flow" and key in units_of("volume_flow"):
        if density is None:
            raise InputError(
                f"{name!r} does not say at which pressure and temperature the volume is measured. "
                f"Use {suggestions(quantity)}."
            )
        return Unit(EXACT.multiply(units_of("volume_flow")[key].factor, as_decimal(density)))
    if quantity == "mass_flow" and key in units_of("energy_flow"):
        heat = required_heat(name, molar_mass, calorific_value)
        return Unit(EXACT.divide(units_of("energy_flow")[key].factor, as_decimal(heat)))
    factor = pint_factor(name.strip(), quantity)
    if factor is None:
        label = "a plain number" if quantity == "number" else quantity.replace("_", " ")
        raise InputError(f"{name!r} is not a known unit of {label}. Use {suggestions(quantity)}.")
    return unit_of(factor)


def flow_basis(fluid: Fluid, base: Base) -> dict[str, Any]:
    """Return what `find_unit` takes to make a volume or an energy of this fluid a mass."""
    if isinstance(fluid, Gas):
        # Only flows in other units than kg/s need these.
        from pyomo_gas.physics.eos import molar_mass
        from pyomo_gas.physics.quality import traded_calorific_value

        return {
            "molar_mass": molar_mass(fluid),
            "base": base,
            "calorific_value": traded_calorific_value(fluid),
        }
    return {"density": fluid.density} if isinstance(fluid, Liquid) else {}


def required_heat(name: str, molar_mass: float | None, calorific_value: float | None) -> float:
    """Return the calorific value that makes an energy a mass, or say why there is none."""
    if molar_mass is None:
        raise InputError(f"{name!r} is an energy, but only a gas is burnt. Give a mass, as in kg.")
    if calorific_value is None:
        raise InputError(
            f"{name!r} needs the gas's energy. Add the setting 'gross calorific value [kWh/Nm3]' "
            "or 'net calorific value [kWh/Nm3]', whichever your figures refer to, in any unit."
        )
    if not 0 < calorific_value < math.inf:
        raise InputError(
            f"{name!r} needs the gas's energy, but the calorific value is {calorific_value:g} "
            "J/kg. Give one above 0."
        )
    return calorific_value


def parse_quantity(
    text: str, quantity: str, *, molar_mass: float | None = None, density: float | None = None
) -> float:
    """Return in SI a number with its unit, such as "70bar". "1000 psig" gives a `Gauge`."""
    match = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)", text.strip())
    if match is None or match[2].startswith((",", ".")):
        raise InputError(
            f"{text!r} is not a number with a unit. Write the number with a decimal point and no "
            f"thousands separator, then {suggestions(quantity)}."
        )
    if not match[2]:
        raise InputError(f"{text!r} has no unit. Add one, such as {suggestions(quantity)}.")
    unit = find_unit(match[2], quantity, molar_mass=molar_mass, density=density)
    value = unit.to_si(float(match[1]))
    if not math.isfinite(value):
        raise InputError(f"{text!r} is too large. Check its exponent.")
    return Gauge(value) if quantity == "pressure" and unit.offset else value
