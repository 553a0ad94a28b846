"""The right-hand side of the pipe ODE, with its partial derivatives, for many pipes at once."""

from __future__ import annotations

import math

import numpy as np

from pyomo_gas.kernels.jit import helper, kernel
from pyomo_gas.physics.density import DENSE, GAS, DensityCurve, density_and_slope
from pyomo_gas.physics.pipe import slope_fraction

# A density curve travels as one array: these five entries, then its coefficients.
FORM, CENTER, WIDTH, LOW, HIGH, FIRST_COEFFICIENT = range(6)

# The rows of `terms`: the ODE's three terms, and the derivatives of two of them by the flow.
FALL, FRICTION, MOMENTUM, FRICTION_SLOPE, MOMENTUM_SLOPE = range(5)
TERMS = 5

# The rows of `slopes`: dw/dξ and its partials by w and by f, then the fluid's state.
SLOPE, BY_POTENTIAL, BY_FLOW, PRESSURE, DENSITY, DENSITY_SLOPE, DENSITY_CURVATURE, ARGUMENT = range(
    8
)
SLOPES = 8


def pack_curve(curve: DensityCurve) -> np.ndarray:
    """Return a density curve as the kernels take it."""
    return np.array([curve.form, curve.center, curve.width, *curve.domain, *curve.coefficients])


@helper
def _fluid_states(curve: np.ndarray, potential: np.ndarray, count: int, out: np.ndarray) -> None:
    form, low, high, scale = int(curve[FORM]), curve[LOW], curve[HIGH], 1 / curve[WIDTH]
    center, first = curve[CENTER], curve[FIRST_COEFFICIENT]
    pressure, t = out[PRESSURE], out[ARGUMENT]
    value, slope, bend = out[DENSITY], out[DENSITY_SLOPE], out[DENSITY_CURVATURE]
    for k in range(count):
        p = potential[k] if form == DENSE else math.sqrt(potential[k])
        pressure[k] = p if p > 0 else math.nan
        t[k] = (min(max(p, low), high) - center) * scale
        value[k], slope[k], bend[k] = first, 0.0, 0.0
    # With the pipes innermost, Horner's rule runs on vector registers whatever the degree.
    for index in range(FIRST_COEFFICIENT + 1, len(curve)):
        coefficient = curve[index]
        for k in range(count):
            bend[k] = bend[k] * t[k] + 2 * slope[k]
            slope[k] = slope[k] * t[k] + value[k]
            value[k] = value[k] * t[k] + coefficient
    for k in range(count):
        p, v = pressure[k], value[k]
        inside = scale if (p >= low) & (p <= high) else 0.0
        dv, ddv = slope[k] * inside, bend[k] * inside * inside
        rho, drho = density_and_slope(form, p, v, dv)
        if form == GAS:
            ddv = 2 * dv + p * ddv
        elif form != DENSE:
            ddv = -(rho * ddv + 2 * dv * drho) / v
        value[k], slope[k], bend[k] = rho, drho, ddv


@kernel
def potential_slopes(
    curve: np.ndarray, potential: np.ndarray, terms: np.ndarray, count: int, out: np.ndarray
) -> None:
    """Fill the first `count` columns of `out`. The slope is NaN at p ≤ 0 or Mach ≥ 1."""
    _fluid_states(curve, potential, count, out)
    is_dense = curve[FORM] == DENSE
    fall, friction, momentum = terms[FALL], terms[FRICTION], terms[MOMENTUM]
    friction_slope, momentum_slope = terms[FRICTION_SLOPE], terms[MOMENTUM_SLOPE]
    pressure, density = out[PRESSURE], out[DENSITY]
    density_slope, curvature = out[DENSITY_SLOPE], out[DENSITY_CURVATURE]
    slope, by_potential, by_flow = out[SLOPE], out[BY_POTENTIAL], out[BY_FLOW]
    for k in range(count):
        p, rho, drho = pressure[k], density[k], density_slope[k]
        top, bottom = slope_fraction(rho, drho, fall[k], friction[k], momentum[k])
        inverse = 1 / bottom if (bottom > 0) & (p > 0) else math.nan
        volume = 1 / rho
        g = top * inverse
        top_by_p = drho * (fall[k] + friction[k] * volume**2)
        bottom_by_p = -momentum[k] * volume**2 * (curvature[k] - 2 * drho**2 * volume)
        g_by_p = (top_by_p - g * bottom_by_p) * inverse
        g_by_f = (g * momentum_slope[k] * drho * volume - friction_slope[k]) * volume * inverse
        slope[k] = g if is_dense else 2 * p * g
        by_potential[k] = g_by_p if is_dense else g_by_p + g / p
        by_flow[k] = g_by_f if is_dense else 2 * p * g_by_f
