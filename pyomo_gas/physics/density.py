"""Density as a function of pressure, in one polynomial form that serves every fluid.

The functions here use arithmetic alone, so they take floats, arrays and Pyomo expressions, and
compile with numba.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

# How the density follows from the polynomial P.
DENSE = 0  # ρ = P
GAS = 1  # ρ = p P
GAS_BY_Z = 2  # ρ = p / P

MAX_DEGREE = 24


def horner(coefficients: Any, t: Any) -> Any:
    """Evaluate a polynomial whose coefficients come highest power first."""
    value = coefficients[0]
    for k in range(1, len(coefficients)):
        value = value * t + coefficients[k]
    return value


def density_and_slope(form: int, pressure: Any, value: Any, slope: Any) -> tuple[Any, Any]:
    """Return ρ and dρ/dp from the polynomial's `value` and `slope` at a pressure."""
    if form == GAS:
        return pressure * value, value + pressure * slope
    if form == GAS_BY_Z:
        return pressure / value, (value - pressure * slope) / value**2
    return value, slope


@dataclass(frozen=True, kw_only=True)
class DensityCurve:
    """ρ(p) through a polynomial in t = (p − `center`) / `width`.

    Outside `domain` the polynomial keeps its value at the nearer end, so that a solver may pass
    there: a gas keeps its Z, a dense fluid its density.
    """

    form: int
    coefficients: tuple[float, ...]
    center: float = 0.0
    width: float = 1.0
    domain: tuple[float, float] = (-math.inf, math.inf)

    @cached_property
    def slope_coefficients(self) -> tuple[float, ...]:
        """The polynomial's derivative with respect to pressure."""
        degree = len(self.coefficients) - 1
        terms = (c * (degree - k) / self.width for k, c in enumerate(self.coefficients[:-1]))
        return tuple(terms) or (0.0,)

    def expressions(self, pressure: Any) -> tuple[Any, Any]:
        """Return ρ and dρ/dp for any pressure-like object inside the domain."""
        t = (pressure - self.center) * (1 / self.width)
        value, slope = horner(self.coefficients, t), horner(self.slope_coefficients, t)
        return density_and_slope(self.form, pressure, value, slope)

    def evaluate(self, pressure: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return ρ and dρ/dp at any pressures."""
        held = np.clip(pressure, *self.domain)
        t = (held - self.center) / self.width
        value = horner(self.coefficients, t) + 0 * t
        slope = horner(self.slope_coefficients, t) * (held == pressure)
        return density_and_slope(self.form, pressure, value, slope)

    def scaled(self, pressure: float, density: float) -> DensityCurve:
        """Return the curve in units of a nominal pressure and density."""
        factor = {DENSE: 1 / density, GAS: pressure / density, GAS_BY_Z: density / pressure}
        coefficients = [c * factor[self.form] for c in self.coefficients]
        width = self.width / pressure
        if self.center == 0:  # Then t can be the pressure itself, which keeps expressions small.
            degree = len(coefficients) - 1
            coefficients = [c / width ** (degree - k) for k, c in enumerate(coefficients)]
            width = 1.0
        return replace(
            self,
            coefficients=tuple(coefficients),
            center=self.center / pressure,
            width=width,
            domain=(self.domain[0] / pressure, self.domain[1] / pressure),
        )


def fit_density(
    pressures: np.ndarray, densities: np.ndarray, tolerance: float
) -> tuple[DensityCurve, float]:
    """Return the lowest-degree curve within a relative tolerance, or else the best, and its error.

    Only curves along which the density never falls count.
    """
    low, high = float(pressures[0]), float(pressures[-1])
    is_gas = densities[-1] / densities[0] > (high / low) ** 0.75
    center, width = (high + low) / 2, (high - low) / 2
    t = (pressures - center) / width
    targets = densities / pressures if is_gas else densities
    between = np.linspace(low, high, 500)
    fits = []
    for degree in range(min(MAX_DEGREE, len(pressures) - 1) + 1):
        series, _ = chebyshev.chebfit(t, targets, degree, w=1 / targets, full=True)
        curve = DensityCurve(
            form=GAS if is_gas else DENSE,
            coefficients=tuple(chebyshev.cheb2poly(series)[::-1].tolist()),
            center=center,
            width=width,
            domain=(low, high),
        )
        if curve.evaluate(between)[1].min() < 0:
            continue
        error = float(np.abs(curve.evaluate(pressures)[0] / densities - 1).max())
        fits.append((curve, error))
        if error <= tolerance:
            break
    return min(fits, key=lambda fit: fit[1])
