"""What flows in a network, as plain data. `eos.py` turns a fluid into a density curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyomo_gas.frozen import FrozenMap

EQUATIONS_OF_STATE = (
    "ideal",
    "cnga",
    "simple-cnga",
    "papay",
    "aga",
    "linear",
    "gerg2008",
    "hydrogen",
    "co2",
)
_FUNCTION_SAMPLES = 129


@dataclass(frozen=True, kw_only=True)
class Gas:
    """A gas at one temperature (K), whose density follows the equation of state `eos`.

    Each equation reads only some fields:

    - "ideal", "cnga", "simple-cnga": `specific_gravity`.
    - "papay", "aga": also `critical_pressure` (Pa) and `critical_temperature` (K), which are
      estimated from the specific gravity when left out.
    - "linear": also Z = `compressibility` + `compressibility_slope` (1/Pa) · p.
    - "gerg2008": `composition`, mole fractions by component name.
    - "hydrogen", "co2" (dense phase): none.

    `viscosity` (Pa s) matters only to pipes with a roughness, and `heat_capacity_ratio` only to
    compressor power. Without a viscosity, "hydrogen" and "co2" take their own and the others
    that of natural gas.
    """

    eos: str = "cnga"
    specific_gravity: float = 0.6
    temperature: float = 288.706
    heat_capacity_ratio: float = 1.4
    viscosity: float | None = None
    critical_pressure: float | None = None
    critical_temperature: float | None = None
    compressibility: float = 1.0
    compressibility_slope: float = 0.0
    composition: Mapping[str, float] = field(default_factory=FrozenMap)

    def __post_init__(self) -> None:
        object.__setattr__(self, "composition", FrozenMap(self.composition))


@dataclass(frozen=True, kw_only=True)
class Liquid:
    """A liquid with ρ = `density` · (1 + (p − 1 atm) / `bulk_modulus`), in kg/m³ and Pa.

    Without a bulk modulus it is incompressible. Below `vapour_pressure` (Pa) it would boil.
    """

    density: float
    viscosity: float
    bulk_modulus: float | None = None
    vapour_pressure: float = 0.0
    temperature: float = 288.15


@dataclass(frozen=True, kw_only=True)
class TabulatedFluid:
    """Any fluid, from its `densities` (kg/m³) at rising `pressures` (Pa).

    A polynomial is fitted that meets every point within the relative `tolerance`.
    """

    pressures: Sequence[float]
    densities: Sequence[float]
    viscosity: float
    tolerance: float = 1e-5
    heat_capacity_ratio: float = 1.4
    temperature: float = 288.15

    def __post_init__(self) -> None:
        object.__setattr__(self, "pressures", tuple(self.pressures))
        object.__setattr__(self, "densities", tuple(self.densities))

    @classmethod
    def from_function(
        cls,
        density: Callable[[float], float],
        *,
        min_pressure: float,
        max_pressure: float,
        **fields: Any,
    ) -> TabulatedFluid:
        """Sample `density(pressure)` between two pressures; `fields` are the other fields."""
        # Chebyshev points keep a polynomial as close between the samples as at them.
        last = _FUNCTION_SAMPLES - 1
        shares = [(1 - math.cos(math.pi * k / last)) / 2 for k in range(last + 1)]
        pressures = [min_pressure + (max_pressure - min_pressure) * s for s in shares]
        return cls(pressures=pressures, densities=[float(density(p)) for p in pressures], **fields)


Fluid = Gas | Liquid | TabulatedFluid
