"""The table of common units."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import cache
from typing import NamedTuple

from pyomo_gas.physics.constants import ATMOSPHERE, BAR, GAS_CONSTANT, GRAVITY, PSI

EXACT = Context(prec=40, traps=[])
_ZERO, _ONE = Decimal(0), Decimal(1)


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit whose value in SI is value · `factor` + `offset`."""

    factor: Decimal = _ONE
    offset: Decimal = _ZERO

    def to_si(self, value: float) -> float:
        """Return in SI a value given in this unit."""
        if self.offset:
            return float(EXACT.fma(as_decimal(value), self.factor, self.offset))
        if self.factor == _ONE:
            return float(value)
        return float(EXACT.multiply(as_decimal(value), self.factor))

    def from_si(self, value: float) -> float:
        """Return in this unit a value given in SI."""
        return float(EXACT.divide(EXACT.subtract(as_decimal(value), self.offset), self.factor))


class Base(NamedTuple):
    """The pressure (Pa) and temperature (K) of a standard volume, where they are not the usual."""

    pressure: float | None = None
    temperature: float | None = None

    def scale(self, volume: str) -> float:
        """Return how many usual "scf", "Sm3" or "Nm3" one at this base holds."""
        usual = _USUAL_TEMPERATURES[volume]
        return (self.pressure or ATMOSPHERE) / ATMOSPHERE * usual / (self.temperature or usual)


def as_decimal(value: float) -> Decimal:
    # The shortest text of a float is what its author typed.
    return Decimal(repr(float(value)))


def unit_of(factor: float, per: float = 1, offset: float = 0) -> Unit:
    return Unit(EXACT.divide(as_decimal(factor), as_decimal(per)), as_decimal(offset))


def _spelled(units: dict[str, Unit]) -> dict[str, Unit]:
    return {spelling: unit for spellings, unit in units.items() for spelling in spellings.split()}


def _rates(amounts: dict[str, float]) -> dict[str, Unit]:
    times = {"s sec": 1, "min": 60, "h hr hour": 3600, "d day": 86_400}
    units = {
        " ".join(f"{a}/{t}" for a in names.split() for t in time.split()): unit_of(amount, seconds)
        for names, amount in amounts.items()
        for time, seconds in times.items()
    }
    return _spelled(units)


_POUND, _CUBIC_FOOT, _US_GALLON = 0.45359237, 0.028316846592, 0.003785411784
_PRESSURES = {"pa": 1, "hpa": 100, "kpa": 1e3, "mpa": 1e6, "mbar": 100, "bar": BAR, "psi": PSI}
# A column of water is gauge to those who use it, so it has to say which it is.
WATER_COLUMNS = {
    length + water: size * 9806.65
    for length, size in {"mm": 1e-3, "cm": 1e-2, "m": 1, "in": 0.0254, "ft": 0.3048}.items()
    for water in ("h2o", "wc", "ws")
}
# Moles of ideal gas at one atmosphere in a normal m³ (0 °C), a standard m³ (15 °C) and a
# standard cubic foot (60 °F).
NORMAL_MOLES = ATMOSPHERE / (GAS_CONSTANT * 273.15)
_SM3 = ATMOSPHERE / (GAS_CONSTANT * 288.15)
_SCF = ATMOSPHERE * _CUBIC_FOOT / (GAS_CONSTANT * (60 + 459.67) / 1.8)
_USUAL_TEMPERATURES = {"Nm3": 273.15, "Sm3": 288.15, "scf": (60 + 459.67) / 1.8}
_BTU, _POUND_FORCE = 1055.05585262, 4.4482216152605
_ENERGIES = {"j": 1, "kj": 1e3, "mj": 1e6, "gj": 1e9, "kwh": 3.6e6, "kcal": 4186.8, "btu": _BTU}
_ENERGIES |= {"mmbtu": 1e6 * _BTU, "dth": 1e6 * _BTU, "therm": 1e5 * _BTU, "therms": 1e5 * _BTU}
_ENERGIES |= {"tj": 1e12, "mwh": 3.6e9, "gwh": 3.6e12, "mdth": 1e9 * _BTU}
_PER_DEGREE = {
    "heat_transfer": {
        "w/m2": 1,
        "kw/m2": 1e3,
        "kcal/hm2 kcal/m2h": 4186.8 / 3600,
        "btu/hft2 btu/hrft2 btu/ft2h btu/ft2hr btu/h/ft2 btu/hr/ft2 btu/h-ft2 btu/hr-ft2": _BTU
        / 3600
        / 0.3048**2,
    },
    "heat_capacity": {"j/kg": 1, "kj/kg": 1e3, "kcal/kg": 4186.8, "btu/lb btu/lbm": _BTU / _POUND},
}

# For each quantity: its SI unit as pint spells it, if pint may be asked, and units to suggest.
QUANTITIES = {
    "length": ("m", "km, m, mm, mi, ft or in"),
    "pressure": ("Pa", "bar, barg, MPa, kPa, Pa, psia or psig"),
    "pressure_difference": ("Pa", "bar, mbar, kPa, Pa or psi"),
    "inverse_pressure": ("1/Pa", "1/bar, 1/Pa or 1/psi"),
    "temperature": ("K", "K, degC, degF or degR"),
    "mass_flow": ("kg/s", "kg/s, t/h, lb/s, Nm3/h, Sm3/d, MMSCFD, kW or Dth/d"),
    "density": ("kg/m**3", "kg/m3 or lb/ft3"),
    "viscosity": ("Pa*s", "Pa s, mPa s or cP"),
    "power": ("", "kW, MW, W or hp"),
    "volume_flow": ("m**3/s", "m3/h, m3/s, l/s, gpm or acfm"),
    "energy_flow": ("", "kW, MW, GWh/d, MMBtu/h or Dth/d"),
    "velocity": ("m/s", "m/s or ft/s"),
    "volume": ("m**3", "m3, l, ft3 or in3"),
    "speed": ("", "rpm or 1/min"),
    "torque": ("", "N m, kN m or lbf ft"),
    "head": ("", "kJ/kg, J/kg, ft lbf/lb, m or ft"),
    "calorific_value": ("", "MJ/kg, kWh/Nm3, MJ/Sm3 or Btu/scf"),
    "wobbe_index": ("", "kWh/Nm3, MJ/Nm3, MJ/Sm3 or Btu/scf"),
    "temperature_difference": ("", "K, degC or degF"),
    "heat_transfer": ("", "W/(m2 K) or Btu/(h ft2 F)"),
    "heat_capacity": ("", "J/(kg K), kJ/(kg K) or Btu/(lb F)"),
    "fraction": ("", "% or -"),
    "number": ("", "-"),
}


@cache
def units_of(quantity: str) -> dict[str, Unit]:
    """Return the units of a quantity by their spelling in lower case."""
    if quantity in ("pressure", "pressure_difference"):
        gauge = ATMOSPHERE if quantity == "pressure" else 0
        ends = {"": 0, "a": 0, "abs": 0, "g": gauge, "gauge": gauge}
        return {"atm": unit_of(ATMOSPHERE), "gpa": unit_of(1e9)} | {
            name + end: unit_of(size, offset=offset)
            for name, size in (_PRESSURES | WATER_COLUMNS).items()
            for end, offset in ends.items()
        }
    if quantity == "inverse_pressure":
        return {f"1/{name}": unit_of(1, size) for name, size in _PRESSURES.items()}
    if quantity == "mass_flow":
        return _rates({"kg": 1, "g": 1e-3, "t tonne": 1e3, "lb lbm": _POUND})
    if quantity == "energy_flow":
        watts = {"w": 1, "kw kwth": 1e3, "mw mwth": 1e6, "gw gwth": 1e9}
        units = _rates(_ENERGIES) | _spelled({name: unit_of(size) for name, size in watts.items()})
        return units | {"btuh": units["btu/h"], "mbh": unit_of(1e3 * _BTU, 3600)}
    if quantity == "molar_flow":
        moles = {"mol": 1, "kmol": 1e3, "nm3": NORMAL_MOLES, "1000nm3 knm3": 1e3 * NORMAL_MOLES}
        moles |= {"sm3 scm": _SM3, "1000sm3 ksm3": 1e3 * _SM3, "msm3 mmscm": 1e6 * _SM3}
        moles |= {"scf": _SCF, "mscf mcf": 1e3 * _SCF, "mmscf mmcf": 1e6 * _SCF, "bcf": 1e9 * _SCF}
        units = _rates(moles)
        short = ("scf/h", "scf/d", "mscf/h", "mscf/d", "mcf/d", "mmscf/d", "mmcf/d", "bcf/d")
        units |= {name.replace("/", ""): units[name] for name in (*short, "scm/h", "mmscm/d")}
        return units | {"scfm": units["scf/min"]}
    if quantity == "volume_flow":
        units = _rates({"m3": 1, "l": 1e-3, "ft3": _CUBIC_FOOT, "bbl": 0.158987294928})
        units |= dict.fromkeys(("cfm", "acfm", "icfm"), units["ft3/min"])
        return units | {"gpm": unit_of(_US_GALLON, 60), "bpd": units["bbl/d"]}
    if quantity in ("calorific_value", "molar_energy"):
        amounts = {"kg": 1, "lb lbm": _POUND}
        if quantity == "molar_energy":
            amounts = {"mol": 1, "kmol": 1e3, "nm3 m3n": NORMAL_MOLES, "sm3 scm": _SM3}
            amounts |= {"scf cf ft3": _SCF, "mscf mcf": 1e3 * _SCF}
        return {
            f"{energy}/{name}": unit_of(size, amount)
            for energy, size in _ENERGIES.items()
            for names, amount in amounts.items()
            for name in names.split()
        }
    if quantity == "temperature_difference":
        return {name: Unit(unit.factor) for name, unit in units_of("temperature").items()}
    if quantity in _PER_DEGREE:
        return {
            name + slash + degree: Unit(EXACT.divide(as_decimal(size), step.factor))
            for names, size in _PER_DEGREE[quantity].items()
            for name in names.split()
            for degree, step in units_of("temperature_difference").items()
            for slash in ("", "/", "-")
        }
    rankine = unit_of(5, 9)
    plain = {
        "length": {
            "m meter meters metre metres masl mamsl maod": Unit(),
            "km": unit_of(1e3),
            "cm": unit_of(1e-2),
            "mm": unit_of(1e-3),
            "um": unit_of(1e-6),
            "mi mile miles": unit_of(1609.344),
            "ft foot feet ftasl ftamsl": unit_of(0.3048),
            "in inch inches": unit_of(0.0254),
        },
        "temperature": {
            "k kelvin": Unit(),
            "c degc celsius": unit_of(1, offset=273.15),
            "r degr rankine": rankine,
            "f degf fahrenheit": Unit(rankine.factor, unit_of(2298.35, 9).factor),
        },
        "density": {
            "kg/m3": Unit(),
            "g/cm3 kg/l": unit_of(1e3),
            "lb/ft3 lbm/ft3": unit_of(_POUND, _CUBIC_FOOT),
        },
        "viscosity": {"pas": Unit(), "mpas cp": unit_of(1e-3), "upas": unit_of(1e-6)},
        "power": {
            "w": Unit(),
            "kw": unit_of(1e3),
            "mw": unit_of(1e6),
            "hp bhp horsepower": unit_of(745.6998715822702),
            "ps": unit_of(735.49875),
            "btu/h btu/hr": unit_of(_BTU, 3600),
            "mmbtu/h mmbtu/hr": unit_of(1e6 * _BTU, 3600),
        },
        "volume": {
            "m3": Unit(),
            "l": unit_of(1e-3),
            "ft3": unit_of(_CUBIC_FOOT),
            "in3": unit_of(_CUBIC_FOOT, 1728),
        },
        "velocity": {"m/s": Unit(), "ft/s fps": unit_of(0.3048), "km/h": unit_of(1, 3.6)},
        "speed": {"rpm 1/min /min min-1 rev/min": Unit(), "1/s rev/s": unit_of(60)},
        "torque": {
            "nm": Unit(),
            "knm": unit_of(1e3),
            "lbfft ftlbf lbft ftlb lbf-ft ft-lbf lb-ft ft-lb": unit_of(_POUND_FORCE * 0.3048),
        },
        "head": {
            "j/kg nm/kg": Unit(),
            "kj/kg knm/kg": unit_of(1e3),
            "ftlbf/lb ftlbf/lbm ft-lbf/lb ft-lbf/lbm": unit_of(_POUND_FORCE * 0.3048, _POUND),
            "m": unit_of(GRAVITY),
            "ft feet": unit_of(GRAVITY * 0.3048),
        },
        "fraction": {"- 1 mol/mol": Unit(), "% percent mol%": unit_of(1e-2)},
        "number": {"- 1": Unit()},
        "wobbe_index": {},
    }
    return _spelled(plain[quantity])


def squeeze(name: str) -> str:
    text = unicodedata.normalize("NFKC", name.replace("º", "°"))
    return re.sub(r"[\s()*·⋅.^°_]", "", re.sub("[μΜ]", "u", text))


def suggestions(quantity: str) -> str:
    """Return the usual units of a quantity, for a message."""
    return QUANTITIES[quantity][1]
