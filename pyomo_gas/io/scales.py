"""The units of GasModels.jl and GasSteadySim.jl, which share their US factors."""

from __future__ import annotations

from dataclasses import dataclass, field

from pyomo_gas.physics.constants import AIR_MOLAR_MASS, ATMOSPHERE, GAS_CONSTANT
from pyomo_gas.units.choice import Choice

# The tools' own factors, so that a file means here what it means there. Their mile is 0.018 %
# longer than the statute mile.
MILE = 1609.64
_PSI = 6894.75729
_INCH = 0.0254
_CUBIC_FOOT = 0.02832


@dataclass(frozen=True)
class Scales:
    """What one unit of a file's value is in SI."""

    pressure: float = 1.0
    length: float = 1.0
    diameter: float = 1.0
    flow: float = 1.0
    units: Choice = field(default_factory=Choice)  # Those to answer in


def us_scales(specific_gravity: float, temperature: float) -> Scales:
    """Return psi, miles, inches, and MMSCFD of an ideal gas at 1 atm and `temperature` (K)."""
    density = ATMOSPHERE * specific_gravity * AIR_MOLAR_MASS / (GAS_CONSTANT * temperature)
    units = Choice({"system": "us", "length": "mi", "scf": f"{density * _CUBIC_FOOT!r} kg"})
    return Scales(_PSI, MILE, _INCH, density * _CUBIC_FOOT * 1e6 / 86_400, units)
