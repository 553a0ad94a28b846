"""The quantities that an answer can hold, and how a number is shown in a unit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pyomo_gas.lazy import np

_MOST_DECIMALS = 9  # What is smaller is rounding, such as the flow through a shut valve.
_HUGE = 1e15


@dataclass(frozen=True)
class Measure:
    """A unit for display: a number in it is number · `size` + `zero` in SI.

    Both may have a value for each row of a table, as the air that a gauge reads against has.
    """

    label: str = ""
    size: Any = 1.0
    digits: int = 5
    zero: Any = 0.0

    def of(self, values: Any) -> np.ndarray:
        """Return SI values in this unit."""
        return (np.asarray(values, dtype=float) - self.zero) / self.size

    def at(self, rows: Any) -> Measure:
        """Return the measure of one row, or of some."""
        size, zero = (v[rows] if getattr(v, "ndim", 0) else v for v in (self.size, self.zero))
        return replace(self, size=size, zero=zero)

    def decimals(self, values: Any) -> int:
        """Return the decimals that give the largest of some SI values all its digits."""
        sizes = np.abs(self.of(values))
        return _decimals(sizes[np.isfinite(sizes)].max(initial=0), self.digits)

    def text(self, value: float, digits: int = 0) -> str:
        """Return one SI value with this unit."""
        return self.written(float((value - self.zero) / self.size), digits)

    def written(self, number: float, digits: int = 0) -> str:
        """Return a number that is in this unit already, with the unit."""
        if math.isnan(number):
            return "none"
        digits = digits or self.digits
        label = f"× {self.label}" if self.label.startswith("1000") else self.label
        if abs(number) >= _HUGE:
            return f"{number:.{digits}g} {label}".strip()
        text = f"{number:z,.{_decimals(abs(number), digits)}f}"
        return f"{text.rstrip('0').rstrip('.') if '.' in text else text} {label}".strip()

    def title(self, name: str) -> str:
        """Return the heading of an axis or a column."""
        return f"{name} [{self.label}]" if self.label else name


def _decimals(size: float, digits: int) -> int:
    wanted = digits - 1 - math.floor(math.log10(size)) if size else 0
    return min(max(wanted, 0), _MOST_DECIMALS)


def fitting(measures: Sequence[Measure], values: Any) -> Measure:
    """Return the largest of some growing units that any of the SI values reaches.

    Gauge pressures all have to reach it, or a street's would vanish beside a main's.
    """
    for measure in measures[:0:-1]:
        size, least = abs(values - measure.zero), measure.size * (1 - 1e-9)
        if isinstance(size, float) and isinstance(least, float | int):
            if size >= least:
                return measure
        elif (size >= least).any() and not (np.any(measure.zero) and (size < least).any()):
            return measure
    return measures[0]


class Quantity(NamedTuple):
    """A quantity's unit in each system. Where there are several, the size of the values picks one.

    `spelled_as` is the quantity among whose spellings `units` finds its units.
    """

    si: str
    metric: dict[str, float]
    us: str
    spelled_as: str
    digits: int = 5

    def metric_measures(self) -> list[Measure]:
        """Return the metric units, which need no table of spellings."""
        return [
            Measure(label, size, self.digits, 273.15 * (label == "°C"))
            for label, size in self.metric.items()
        ]


_WATTS = {"kW": 1e3, "MW": 1e6}
QUANTITIES = {
    "pressure": Quantity("Pa", {"bar": 1e5}, "psia", "pressure"),
    "pressure_difference": Quantity(
        "Pa", {"mbar": 100, "bar": 1e5}, "psi", "pressure_difference", 4
    ),
    "flow": Quantity("kg/s", {"kg/s": 1}, "MMSCFD", "mass_flow"),
    "linepack": Quantity("kg", {"kg": 1, "t": 1e3}, "lb", "mass_flow", 6),
    "price": Quantity("per kg", {"per kg": 1}, "lb", "mass_flow"),
    "length": Quantity("m", {"m": 1, "km": 1e3}, "ft+mi", "length"),
    "elevation": Quantity("m", {"m": 1}, "ft", "length"),
    "diameter": Quantity("m", {"mm": 1e-3}, "in", "length", 4),
    "velocity": Quantity("m/s", {"m/s": 1}, "ft/s", "velocity", 4),
    "density": Quantity("kg/m3", {"kg/m³": 1}, "lb/ft³", "density"),
    "temperature": Quantity("K", {"°C": 1}, "°F", "temperature", 4),
    "temperature_difference": Quantity("K", {"K": 1}, "°F", "temperature", 3),
    "power": Quantity("W", _WATTS, "hp", "power", 4),
    "heat": Quantity("W", _WATTS, "MMBtu/h", "energy_flow", 4),
    "energy_flow": Quantity("W", _WATTS, "MMBtu/d", "energy_flow"),
    "calorific_value": Quantity("J/kg", {"MJ/kg": 1e6}, "Btu/scf", "calorific_value"),
    "wobbe_index": Quantity("J/Nm3", {"MJ/Nm³": 1e6}, "Btu/scf", "molar_energy", 4),
    "volume_flow": Quantity("m3/s", {"m³/s": 1}, "ft³/min", "volume_flow", 4),
    "pump_flow": Quantity("m3/s", {"m³/h": 1 / 3600}, "gpm", "volume_flow", 4),
    "head": Quantity("J/kg", {"kJ/kg": 1e3}, "ft·lbf/lb", "head", 4),
    "speed": Quantity("1/min", {"1/min": 1}, "rpm", "speed", 4),
}

# The columns, fields and set points that are not named as their quantity is
_NAMES = {
    "pressure": "inlet_pressure outlet_pressure pressure_from pressure_to slack_pressure",
    "pressure_difference": "limit_violation pressure_drop pressure_rise pressure_loss "
    "opening_pressure inlet_loss outlet_loss",
    "flow": "withdrawal supply fuel recycled",
    "length": "distance",
    "diameter": "roughness inlet_diameter outlet_diameter",
    "temperature": "ambient_temperature temperature_from temperature_to ground_temperature "
    "cooler_temperature preheater_temperature outlet_temperature return_temperature",
    "temperature_difference": "temperature_drop",
    "heat": "heat_loss duty cooler_duty preheater_duty",
    "power": "drive_power",
    "head": "throttled_head",
}
_QUANTITY_OF = {name: quantity for quantity, names in _NAMES.items() for name in names.split()}

PERCENT = Measure("%", 0.01, 3)


def quantity_of(name: str) -> str:
    """Return the quantity of a column, a field or a limit on one, or "" for a plain number."""
    name = name.removeprefix("min_").removeprefix("max_")
    return name if name in QUANTITIES else _QUANTITY_OF.get(name, "")


def in_words(name: str) -> str:
    """Return a column's name as a sentence has it. A gas's name, after a colon, stays as it is."""
    stem, colon, own = name.partition(":")
    return stem.replace("_", " ") + f" of {own}" * bool(colon)
