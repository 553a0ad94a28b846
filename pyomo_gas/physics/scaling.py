"""Nominal values, and the nondimensional groups that follow from them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from pyomo_gas.physics.constants import GRAVITY


@dataclass(frozen=True, kw_only=True)
class Scales:
    """Nominal pressure (Pa), density (kg/m³), mass flow (kg/s) and length (m); A₀ is 1 m².

    The nominal speed of sound cancels from R₁ and R₂. It is taken as √(p₀/ρ₀), which is exact for
    an ideal gas, finite for a liquid, and makes the Euler number 1.
    """

    pressure: float
    density: float
    flow: float
    length: float

    @property
    def velocity(self) -> float:
        return self.flow / self.density

    @property
    def mach(self) -> float:
        return self.velocity / math.sqrt(self.pressure / self.density)

    @property
    def froude(self) -> float:
        return self.velocity / math.sqrt(GRAVITY * self.length)

    def inertia_group(self, area: Any) -> Any:
        """Return R₁ = M² / (Eu A²)."""
        return self.mach**2 / area**2

    @property
    def gravity_group(self) -> float:
        """R₂ = M² / (Eu Fr²)."""
        return (self.mach / self.froude) ** 2
