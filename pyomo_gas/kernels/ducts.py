"""The law of every duct (a straight stretch of pipe) at each of three levels of accuracy.

A law is a residual r(w_from, w_to, f) that grows with w_from and falls with w_to and f.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_gas.kernels.integrate import BY_START, CHANGE, CHANGE_BY_FLOW, integrate
from pyomo_gas.kernels.jit import helper, kernel
from pyomo_gas.kernels.slope import (
    BY_FLOW,
    BY_POTENTIAL,
    FALL,
    FORM,
    FRICTION,
    FRICTION_SLOPE,
    MOMENTUM,
    MOMENTUM_SLOPE,
    PRESSURE,
    SLOPE,
    SLOPES,
    potential_slopes,
)
from pyomo_gas.physics.density import DENSE
from pyomo_gas.physics.friction import (
    COLEBROOK,
    LAMINAR_BELOW,
    NIKURADSE,
    factor_times_reynolds,
    turbulent_root,
)
from pyomo_gas.system.system import (
    DUCT_FALL,
    INERTIA,
    QUADRATIC,
    REYNOLDS,
    ROUGH_FACTOR,
    ROUGHNESS,
    WALL,
)

# The rows of `laws`, per edge: r, ∂r/∂w_from, −∂r/∂w_to and −∂r/∂f.
RESIDUAL, BY_FROM, BY_TO, RESISTANCE = range(4)
LAW_ROWS = 4


@kernel
def turbulent_factor(law: int, reynolds: float, relative_roughness: float) -> float:
    """Return the Darcy factor of turbulent flow."""
    root = turbulent_root(law, 8.0, reynolds, relative_roughness, math.log10)
    if law == COLEBROOK:
        # Aitken's extrapolation takes the fixed-point iteration to full precision in a few rounds.
        for _ in range(8):
            once = turbulent_root(law, root, reynolds, relative_roughness, math.log10)
            if abs(once - root) < 1e-14 * root:
                break
            twice = turbulent_root(law, once, reynolds, relative_roughness, math.log10)
            root -= (once - root) ** 2 / (twice - 2 * once + root)
    return 1 / root**2


@helper
def _wall_product(law: int, reynolds: float, roughness: float, rough_factor: float) -> float:
    factor = rough_factor
    if law != NIKURADSE and reynolds > LAMINAR_BELOW:
        factor = turbulent_factor(law, reynolds, roughness)
    return factor_times_reynolds(law, factor, reynolds)


@kernel
def flow_terms(law: int, data: np.ndarray, flow: np.ndarray, terms: np.ndarray) -> None:
    """Fill the terms of each duct's ODE, which depend on its flow alone."""
    for k in range(data.shape[1]):
        f, size = flow[k], abs(flow[k])
        friction, slope = data[QUADRATIC, k] * f * size, 2 * data[QUADRATIC, k] * size
        if data[WALL, k] > 0:
            reynolds, wall = data[REYNOLDS, k] * size, data[WALL, k] / data[REYNOLDS, k]
            roughness, factor = data[ROUGHNESS, k], data[ROUGH_FACTOR, k]
            product = _wall_product(law, reynolds, roughness, factor)
            # A one-sided difference in ln Re gives the slope to about 1e-8.
            nearby = _wall_product(law, reynolds * (1 + 2.0**-24), roughness, factor)
            friction += wall * f * product
            slope += wall * (product + (nearby - product) * 2.0**24)
        terms[FALL, k] = data[DUCT_FALL, k]
        terms[FRICTION, k], terms[FRICTION_SLOPE, k] = friction, slope
        terms[MOMENTUM, k] = data[INERTIA, k] * f * f
        terms[MOMENTUM_SLOPE, k] = 2 * data[INERTIA, k] * f


@kernel
def estimate_laws(
    curve: np.ndarray, terms: np.ndarray, ends: np.ndarray, potential: np.ndarray, laws: np.ndarray
) -> None:
    """An ideal gas or an incompressible liquid without inertia. Linear in w, so always defined."""
    for k in range(terms.shape[1]):
        w_from, w_to, fall = potential[ends[0, k]], potential[ends[1, k]], terms[FALL, k]
        if curve[FORM] == DENSE:
            laws[RESIDUAL, k] = (w_from - w_to) + (fall - terms[FRICTION, k])
            laws[BY_FROM, k], laws[BY_TO, k] = 1.0, 1.0
            laws[RESISTANCE, k] = terms[FRICTION_SLOPE, k]
        else:
            even = 1 + fall**2 / 2  # e^(±fall) ≈ even ± fall
            loss = 2 * terms[FRICTION, k]
            laws[RESIDUAL, k] = even * (w_from - w_to) + (fall * (w_from + w_to) - loss)
            laws[BY_FROM, k], laws[BY_TO, k] = even + fall, even - fall
            laws[RESISTANCE, k] = 2 * terms[FRICTION_SLOPE, k]


@kernel
def two_point_laws(
    curve: np.ndarray, terms: np.ndarray, ends: np.ndarray, potential: np.ndarray, laws: np.ndarray
) -> None:
    """The two-point scheme in π = p³: π_from − π_to + (π'_from + π'_to) / 2 = 0.

    It is divided by the mean of dπ/dw, which keeps its root and makes it nearly linear in w.
    """
    count = terms.shape[1]
    at_end, slopes = np.empty(count), np.empty((2, SLOPES, count))
    for end in range(2):
        for k in range(count):
            at_end[k] = potential[ends[end, k]]
        potential_slopes(curve, at_end, terms, count, slopes[end])
    is_dense = curve[FORM] == DENSE
    for k in range(count):
        p, q = slopes[0, PRESSURE, k], slopes[1, PRESSURE, k]
        # u and v are dπ/dw at the ends, du and dv their derivatives by w.
        u, v = (3 * p * p, 3 * q * q) if is_dense else (1.5 * p, 1.5 * q)
        du, dv = (6 * p, 6 * q) if is_dense else (0.75 / p, 0.75 / q)
        secant = (p * p + p * q + q * q) / (1.0 if is_dense else p + q)
        start, end_slope, scale = slopes[0, SLOPE, k], slopes[1, SLOPE, k], 1 / (u + v)
        difference = potential[ends[0, k]] - potential[ends[1, k]]
        r = (2 * secant * difference + u * start + v * end_slope) * scale
        laws[RESIDUAL, k] = r
        laws[BY_FROM, k] = (u * (2 + slopes[0, BY_POTENTIAL, k]) + du * (start - r)) * scale
        laws[BY_TO, k] = (v * (2 - slopes[1, BY_POTENTIAL, k]) - dv * (end_slope - r)) * scale
        laws[RESISTANCE, k] = -(u * slopes[0, BY_FLOW, k] + v * slopes[1, BY_FLOW, k]) * scale


@kernel
def shooting_laws(
    curve: np.ndarray, terms: np.ndarray, ends: np.ndarray, potential: np.ndarray, laws: np.ndarray
) -> None:
    """The mismatch left by the exact ODE, integrated from a duct's outlet to its inlet.

    Against the flow friction raises the pressure, so a trial flow that is too large cannot run the
    integration into zero pressure or the speed of sound, and the way a pipe is drawn plays no part.
    """
    count = terms.shape[1]
    start, span, shot = np.empty(count), np.empty(count), np.empty((3, count))
    for k in range(count):
        forward = terms[FRICTION, k] >= 0
        start[k] = potential[ends[1 if forward else 0, k]]
        span[k] = -1.0 if forward else 1.0
    integrate(curve, start, terms, span, shot)
    for k in range(count):
        difference = potential[ends[0, k]] - potential[ends[1, k]]
        laws[RESIDUAL, k] = difference + span[k] * shot[CHANGE, k]
        laws[BY_FROM, k] = 1.0 if span[k] < 0 else shot[BY_START, k]
        laws[BY_TO, k] = shot[BY_START, k] if span[k] < 0 else 1.0
        laws[RESISTANCE, k] = -span[k] * shot[CHANGE_BY_FLOW, k]
