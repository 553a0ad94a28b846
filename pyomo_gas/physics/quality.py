"""Calorific values, relative density and Wobbe index from a composition, by ISO 6976:2016."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from pyomo_gas.errors import InputError
from pyomo_gas.physics.constants import ATMOSPHERE
from pyomo_gas.physics.fluids import Gas, is_number, mole_fractions


class _Component(NamedTuple):
    molar_mass: float  # g/mol
    hydrogen_atoms: int
    summation_factors: tuple[float, ...]  # At each of _METERING
    gross_heats: tuple[float, ...] = (0.0,) * 5  # kJ/mol, at each of _COMBUSTION


_METERING = (273.15, 288.15, 288.706)
_COMBUSTION = (*_METERING, 293.15, 298.15)
# The standard's own constants have more digits than those of the pipe law.
_GAS_CONSTANT, _AIR_MOLAR_MASS = 8.3144621, 0.02896546
_AIR_COMPRESSION = (0.999419, 0.999595, 0.999601)
_LEAST_COMPRESSION = 0.9

# fmt: off
_COMPONENTS = {
    "methane": _Component(16.04246, 4, (0.04886, 0.04452, 0.04437),
        (892.92, 891.51, 891.46, 891.05, 890.58)),
    "ethane": _Component(30.06904, 6, (0.0997, 0.0919, 0.0916),
        (1564.35, 1562.14, 1562.06, 1561.42, 1560.69)),
    "propane": _Component(44.09562, 8, (0.1465, 0.1344, 0.1340),
        (2224.03, 2221.10, 2220.99, 2220.13, 2219.17)),
    "n_butane": _Component(58.1222, 10, (0.2022, 0.1840, 0.1834),
        (2883.35, 2879.76, 2879.63, 2878.58, 2877.40)),
    "isobutane": _Component(58.1222, 10, (0.1885, 0.1722, 0.1717),
        (2874.21, 2870.58, 2870.45, 2869.39, 2868.20)),
    "n_pentane": _Component(72.14878, 12, (0.2586, 0.2361, 0.2354),
        (3542.91, 3538.60, 3538.45, 3537.19, 3535.77)),
    "isopentane": _Component(72.14878, 12, (0.2458, 0.2251, 0.2244),
        (3536.01, 3531.68, 3531.52, 3530.25, 3528.83)),
    "neopentane": _Component(72.14878, 12, (0.2245, 0.2040, 0.2033),
        (3521.75, 3517.44, 3517.28, 3516.02, 3514.61)),
    "hexane": _Component(86.17536, 14, (0.3319, 0.3001, 0.2990),
        (4203.24, 4198.24, 4198.06, 4196.60, 4194.95)),
    "heptane": _Component(100.20194, 16, (0.4076, 0.3668, 0.3654),
        (4862.88, 4857.18, 4856.98, 4855.31, 4853.43)),
    "octane": _Component(114.22852, 18, (0.4845, 0.4346, 0.4329),
        (5522.41, 5516.01, 5515.78, 5513.90, 5511.80)),
    "nonane": _Component(128.2551, 20, (0.5617, 0.5030, 0.5010),
        (6182.92, 6175.82, 6175.56, 6173.48, 6171.15)),
    "decane": _Component(142.28168, 22, (0.6713, 0.5991, 0.5967),
        (6842.69, 6834.90, 6834.62, 6832.33, 6829.77)),
    "hydrogen": _Component(2.01588, 2, (-0.01, -0.01, -0.01),
        (286.64, 286.15, 286.13, 285.99, 285.83)),
    # Water's is the heat of its condensation.
    "water": _Component(18.01528, 2, (0.3093, 0.2562, 0.2546),
        (45.064, 44.431, 44.408, 44.222, 44.013)),
    "hydrogen_sulfide": _Component(34.08088, 2, (0.1006, 0.0923, 0.0920),
        (562.93, 562.38, 562.36, 562.19, 562.01)),
    "carbon_monoxide": _Component(28.0101, 0, (0.0258, 0.0217, 0.0215),
        (282.80, 282.91, 282.91, 282.95, 282.98)),
    "helium": _Component(4.002602, 0, (-0.01, -0.01, -0.01)),
    "argon": _Component(39.948, 0, (0.0307, 0.0273, 0.0272)),
    "nitrogen": _Component(28.0134, 0, (0.0214, 0.0170, 0.0169)),
    "oxygen": _Component(31.9988, 0, (0.0311, 0.0276, 0.0275)),
    "carbon_dioxide": _Component(44.0095, 0, (0.0821, 0.0752, 0.0749)),
}
# fmt: on


@dataclass(frozen=True, kw_only=True)
class GasQuality:
    """A gas as it is traded, in SI. Its volumes are of the real gas at one atmosphere.

    The calorific values are in J/kg: times `density`, they are in J/m³, as the Wobbe indices are.
    """

    molar_mass: float
    compression_factor: float
    density: float
    relative_density: float
    gross_calorific_value: float
    net_calorific_value: float
    gross_wobbe_index: float
    net_wobbe_index: float


def gas_quality(
    composition: Mapping[str, float],
    *,
    combustion_temperature: float = 298.15,
    metering_temperature: float = 273.15,
) -> GasQuality:
    """Return the quality of a gas with these mole fractions, at reference temperatures in K."""
    burnt = _reference("combustion_temperature", combustion_temperature, _COMBUSTION)
    place = _reference("metering_temperature", metering_temperature, _METERING)
    parts = _parts(composition)
    molar_mass, gross, net = _per_mole(parts, burnt)
    compression = 1 - sum(x * part.summation_factors[place] for part, x in parts) ** 2
    if compression <= _LEAST_COMPRESSION:
        raise InputError(
            f"composition: its compression factor is {compression:.3g} at one atmosphere, and ISO "
            f"6976 holds only above {_LEAST_COMPRESSION}. Check the shares of the heavy components."
        )
    moles = ATMOSPHERE / (compression * _GAS_CONSTANT * metering_temperature)
    relative_density = molar_mass / _AIR_MOLAR_MASS * _AIR_COMPRESSION[place] / compression
    return GasQuality(
        molar_mass=molar_mass,
        compression_factor=compression,
        density=molar_mass * moles,
        relative_density=relative_density,
        gross_calorific_value=gross / molar_mass,
        net_calorific_value=net / molar_mass,
        gross_wobbe_index=gross * moles / math.sqrt(relative_density),
        net_wobbe_index=net * moles / math.sqrt(relative_density),
    )


def own_calorific_values(gas: Gas) -> tuple[float, float] | None:
    """Return the gross and the net value in J/kg at 25 °C, if it is known what the gas is."""
    if gas.eos not in ("gerg2008", "hydrogen"):
        return None
    parts = _parts(gas.composition if gas.eos == "gerg2008" else {"hydrogen": 1.0})
    molar_mass, gross, net = _per_mole(parts, len(_COMBUSTION) - 1)
    return (gross / molar_mass, net / molar_mass) if net > 0 else None


def traded_calorific_value(gas: Gas) -> float | None:
    """Return what makes an energy a mass: the stated value, or else the gas's own gross one."""
    if gas.calorific_value is not None:
        return gas.calorific_value
    own = own_calorific_values(gas)
    return own[0] if own else None


def blended_calorific_value(gas: Gas) -> float | None:
    """Return what a gas adds to a blend's value, which is 0 for one that is known not to burn."""
    value = traded_calorific_value(gas)
    return 0.0 if value is None and composition_of(gas) else value


class Metered(NamedTuple):
    """What mixes by moles at 0 °C: a gas's relative density if it and air were ideal, its
    summation factor, and air's compression factor. Both are neutral without a composition."""

    gravity: float
    summation_factor: float = 0.0
    air_compression: float = 1.0


def metered(composition: Mapping[str, float]) -> Metered:
    """Return the data from which a blend's volumes follow."""
    parts = _parts(composition)
    summation = sum(x * part.summation_factors[0] for part, x in parts)
    return Metered(_per_mole(parts, 0)[0] / _AIR_MOLAR_MASS, summation, _AIR_COMPRESSION[0])


def volume_qualities(gas: Metered, calorific_value: Any) -> tuple[Any, Any]:
    """Return the relative density and the Wobbe index at 0 °C, in arithmetic alone."""
    compression = 1 - gas.summation_factor**2
    relative_density = gas.gravity * gas.air_compression / compression
    air = ATMOSPHERE * _AIR_MOLAR_MASS / (_GAS_CONSTANT * _METERING[0] * gas.air_compression)
    return relative_density, calorific_value * air * relative_density**0.5


def composition_of(gas: Gas) -> Mapping[str, float]:
    """Return the mole fractions of a gas, or none if only its specific gravity is known."""
    if gas.eos == "gerg2008":
        return mole_fractions(gas.composition, _COMPONENTS, "our table of ISO 6976")
    return {"hydrogen": {"hydrogen": 1.0}, "co2": {"carbon_dioxide": 1.0}}.get(gas.eos, {})


def _parts(composition: Mapping[str, float]) -> list[tuple[_Component, float]]:
    fractions = mole_fractions(composition, _COMPONENTS, "our table of ISO 6976")
    return [(_COMPONENTS[name], x) for name, x in fractions.items()]


def _per_mole(parts: list[tuple[_Component, float]], burnt: int) -> tuple[float, float, float]:
    """Return the mass, and the gross and the net heat, of a mole."""
    gross = sum(x * part.gross_heats[burnt] for part, x in parts)
    water = sum(x * part.hydrogen_atoms / 2 for part, x in parts)
    net = gross - water * _COMPONENTS["water"].gross_heats[burnt]
    return sum(x * part.molar_mass for part, x in parts) / 1e3, gross * 1e3, net * 1e3


def _reference(name: str, temperature: float, known: tuple[float, ...]) -> int:
    for position, each in enumerate(known):
        # 60 °F is also written as 15.55 °C.
        if is_number(temperature) and abs(temperature - each) < 0.01:
            return position
    raise InputError(
        f"{name} is {reprlib.repr(temperature)}. Give a reference temperature in kelvin: "
        f"{', '.join(map(str, known))}."
    )
