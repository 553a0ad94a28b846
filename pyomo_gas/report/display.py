"""How values are shown: their units, their digits, and users' text inside plotly."""

from __future__ import annotations

import math
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from pyomo_gas.errors import require_choice
from pyomo_gas.network.case import Case
from pyomo_gas.physics.constants import BAR, PSI
from pyomo_gas.physics.eos import molar_mass
from pyomo_gas.physics.fluids import Gas
from pyomo_gas.units import Base, find_unit

_DIGITS = 5
_MOST_DECIMALS = 9
_STANDARD_GRAVITY = 9.80665  # m/s², which defines the pound-force


@dataclass(frozen=True)
class Measure:
    """A unit for display: its `label`, and its `size` in SI."""

    label: str = ""
    size: float = 1.0
    digits: int = _DIGITS

    def of(self, values: Any) -> np.ndarray:
        """Return SI values in this unit."""
        return np.asarray(values, dtype=float) / self.size

    def decimals(self, values: Any) -> int:
        """Return the decimals that give the largest of some SI values all its digits."""
        sizes = np.abs(self.of(values))
        largest = sizes[np.isfinite(sizes)].max(initial=0)
        wanted = self.digits - 1 - math.floor(math.log10(largest)) if largest else 0
        return min(max(wanted, 0), _MOST_DECIMALS)

    def text(self, value: float) -> str:
        """Return one SI value with this unit."""
        if not math.isfinite(value):
            return "none"
        number = f"{value / self.size:z,.{self.decimals(value)}f}"
        number = number.rstrip("0").rstrip(".") if "." in number else number
        return f"{number} {self.label}".strip()

    def title(self, name: str) -> str:
        """Return the heading of an axis or a column."""
        return f"{name} [{self.label}]" if self.label else name


NUMBER = Measure(digits=4)
PERCENT = Measure("%", 0.01, 3)


@dataclass(frozen=True)
class Units:
    """The measure of each quantity. Those in pairs have a small unit and a large one."""

    pressure: Measure
    flow: Measure
    elevation: Measure
    diameter: Measure
    velocity: Measure
    density: Measure
    volume_flow: Measure
    pump_flow: Measure
    head: Measure
    speed: Measure
    differences: tuple[Measure, Measure]
    lengths: tuple[Measure, Measure]
    masses: tuple[Measure, Measure]
    powers: tuple[Measure, Measure]


def fitting(pair: tuple[Measure, Measure], values: Any) -> Measure:
    """Return the large unit of a pair if any of some SI values reaches it, else the small one."""
    return pair[bool((np.abs(pair[1].of(values)) >= 1).any())]


def choose_units(name: str, case: Case | None = None) -> Units:
    """Return the "metric" or "us" units. The US flows of a case with a gas are standard volumes."""
    name = "metric" if isinstance(name, str) and name == "case" else name
    require_choice("The system of units", name, ("metric", "us"))
    if name == "metric":
        return Units(
            # Six digits resolve a hundredth of a millibar in a low-pressure grid.
            pressure=Measure("bar", BAR, 6),
            flow=Measure("kg/s"),
            elevation=Measure("m"),
            diameter=Measure("mm", 1e-3, 4),
            velocity=Measure("m/s", digits=4),
            density=Measure("kg/m³"),
            volume_flow=Measure("m³/s", digits=4),
            pump_flow=Measure("m³/h", 1 / 3600, 4),
            head=Measure("kJ/kg", 1e3, 4),
            speed=Measure("1/min", digits=4),
            differences=(Measure("mbar", BAR / 1e3, 4), Measure("bar", BAR, 4)),
            lengths=(Measure("m"), Measure("km", 1e3)),
            masses=(Measure("kg"), Measure("t", 1e3)),
            powers=(Measure("kW", 1e3, 4), Measure("MW", 1e6, 4)),
        )
    per_mole = molar_mass(case.fluid) if case and isinstance(case.fluid, Gas) else None
    base = Base(case.base_pressure, case.base_temperature) if case else None

    def named(label: str, quantity: str, digits: int = _DIGITS) -> Measure:
        return Measure(
            label, find_unit(label, quantity, molar_mass=per_mole, base=base).to_si(1), digits
        )

    foot, pound = named("ft", "length"), Measure("lb", named("lb/s", "mass_flow").size)
    horsepower = Measure("hp", 550 * foot.size * pound.size * _STANDARD_GRAVITY, 4)
    psi = Measure("psi", PSI, 4)
    return Units(
        pressure=Measure("psia", PSI, 6),
        flow=named("MMSCFD" if per_mole else "lb/s", "mass_flow"),
        elevation=foot,
        diameter=named("in", "length", 4),
        velocity=Measure("ft/s", foot.size, 4),
        density=Measure("lb/ft³", named("lb/ft3", "density").size),
        volume_flow=Measure("ft³/min", foot.size**3 / 60, 4),
        pump_flow=Measure("gal/min", 231 * (foot.size / 12) ** 3 / 60, 4),
        head=Measure("ft·lbf/lb", foot.size * _STANDARD_GRAVITY),
        speed=Measure("rpm", digits=4),
        differences=(psi, psi),
        lengths=(foot, named("mi", "length")),
        masses=(pound, pound),
        powers=(horsepower, horsepower),
    )


def spoken(name: str) -> str:
    """Return the name of a kind or a column as words."""
    return name.replace("_", " ")


def literal(text: str) -> str:
    """Return text that plotly shows as it is: no tags, no entities, and no $TeX$ in a notebook."""
    return escape(text, quote=False).replace("$", "&#36;")


def short_label(text: str, most: int = 24) -> str:
    """Return literal text that is short enough to stand in a plot."""
    return literal(text if len(text) <= most else text[: most - 1] + "…")
