"""What the solvers need to know of a fluid at its temperature."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_gas.phrases import amount, phrase
from pyomo_gas.physics.density import DensityCurve
from pyomo_gas.physics.work_fit import MAX_RATIO, WorkFit

NATURAL_GAS_VISCOSITY = 1.1e-5  # Pa s
_DENSE = 200.0  # kg/m³
_HARMLESS_RATIO = 1.02  # Up to here, the work of any two fluids of one density is within 1 %.


@dataclass(frozen=True, kw_only=True)
class Properties:
    """A fluid's density curve and viscosity in SI, with the pressures at which they hold.

    Outside `single_phase` the fluid boils or condenses. `heat_capacity_ratio` is None for a
    liquid. `cautions` are sentences about the fluid as a whole, each with the pressure above
    which it applies. `fit_work` is given where the equation of state has an entropy.
    """

    label: str
    curve: DensityCurve
    viscosity: float
    heat_capacity_ratio: float | None
    valid_range: tuple[float, float] = (0.0, math.inf)
    single_phase: tuple[float, float] = (0.0, math.inf)
    cautions: tuple[tuple[float, str], ...] = ()
    fit_work: Callable[[], WorkFit | None] | None = field(default=None, compare=False, repr=False)

    @cached_property
    def _work_fit(self) -> WorkFit | None:
        return self.fit_work() if self.fit_work else None

    @property
    def work(self) -> tuple[float, ...]:
        """The numbers for `compression.isentropic_head`, which are fitted on first use."""
        if self._work_fit:
            return self._work_fit.work
        kappa = self.heat_capacity_ratio
        return (1.0 if kappa is None else (kappa - 1) / kappa,)

    def work_caution(self, pressure: Any, ratio: Any, density: Any) -> tuple[np.ndarray, str]:
        """Return where the work is not to be trusted, by the inlet's state, and why."""
        pressure, ratio, density = np.broadcast_arrays(pressure, ratio, density)
        compresses = ratio > _HARMLESS_RATIO
        if self._work_fit:
            low, high = self._work_fit.inlets
            return compresses & ((pressure < low) | (pressure > high) | (ratio > MAX_RATIO)), (
                f"the power is extrapolated, as the isentropic work of {self.label} is fitted for "
                + phrase(
                    "inlets from {} to {}", *(amount(p, "pressure", digits=4) for p in (low, high))
                )
                + f" and ratios up to {MAX_RATIO:g}. Check the pressures, or compress in stages."
            )
        if self.fit_work:
            return compresses, (
                "the power follows from the heat capacity ratio, as the fluid condenses when it "
                "is compressed. Check the temperature and the composition."
            )
        kappa = self.heat_capacity_ratio
        if kappa is None or self.label == "ideal":
            return np.zeros_like(compresses), ""
        # No fluid is softer along an isentrope than along an isotherm.
        is_stiff = density > kappa * pressure * self.curve.evaluate(pressure)[1]
        return compresses & (is_stiff | (density > _DENSE)), (
            "the power is a rough estimate, as it follows from the heat capacity ratio, and the "
            "fluid is dense at the inlet. Choose eos co2, hydrogen or gerg2008, which have their "
            "own isentropic work, or use a pump for a liquid."
        )
