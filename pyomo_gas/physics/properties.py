"""What the solvers need to know of a fluid at its temperature."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyomo_gas.physics.density import DensityCurve

NATURAL_GAS_VISCOSITY = 1.1e-5  # Pa s


@dataclass(frozen=True, kw_only=True)
class Properties:
    """A fluid's density curve and viscosity in SI, with the pressures at which they hold.

    Outside `single_phase` the fluid boils or condenses. `heat_capacity_ratio` is None for a
    liquid.
    """

    label: str
    curve: DensityCurve
    viscosity: float
    heat_capacity_ratio: float | None
    valid_range: tuple[float, float] = (0.0, math.inf)
    single_phase: tuple[float, float] = (0.0, math.inf)
