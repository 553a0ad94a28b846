"""The four first integrals of the pipe ODE for an ideal gas.

Each returns a residual in Pa² that is zero when the end pressures (Pa) and the mass flow (kg/s,
positive from `p_from` to `p_to`) satisfy its ODE. `length` and `diameter` are in m,
`sound_speed` = √(R_g T) in m/s, and `fall` = z_from − z_to in m. All take arrays. With

    a = (c f / A)²,   k = (λ L / D) (c / A)² f|f|,   γ = 2 g · fall / c²

each is arranged to tend to the simpler ones, without loss of accuracy, as γ or f goes to 0.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyomo_gas.physics.constants import GRAVITY


def first_integral_friction(
    p_from: ArrayLike,
    p_to: ArrayLike,
    flow: ArrayLike,
    *,
    length: ArrayLike,
    diameter: ArrayLike,
    friction_factor: ArrayLike,
    sound_speed: ArrayLike,
) -> Any:
    """Without gravity or inertia: p_from² − p_to² − k."""
    _, k = _flow_terms(flow, length, diameter, friction_factor, sound_speed)
    return _square_difference(p_from, p_to) - k


def first_integral_inertia(
    p_from: ArrayLike,
    p_to: ArrayLike,
    flow: ArrayLike,
    *,
    length: ArrayLike,
    diameter: ArrayLike,
    friction_factor: ArrayLike,
    sound_speed: ArrayLike,
) -> Any:
    """With inertia: p_from² − p_to² − a ln(p_from² / p_to²) − k."""
    a, k = _flow_terms(flow, length, diameter, friction_factor, sound_speed)
    difference = _square_difference(p_from, p_to)
    return difference - a * np.log1p(difference / np.square(p_to, dtype=float)) - k


def first_integral_gravity(
    p_from: ArrayLike,
    p_to: ArrayLike,
    flow: ArrayLike,
    *,
    length: ArrayLike,
    diameter: ArrayLike,
    friction_factor: ArrayLike,
    sound_speed: ArrayLike,
    fall: ArrayLike,
) -> Any:
    """With gravity: e^γ p_from² − p_to² − k (e^γ − 1) / γ."""
    _, k = _flow_terms(flow, length, diameter, friction_factor, sound_speed)
    gamma = _gravity_term(fall, sound_speed)
    start_slope = gamma * np.square(p_from, dtype=float) - k
    return _square_difference(p_from, p_to) + start_slope * _expm1_over(gamma)


def first_integral_gravity_inertia(
    p_from: ArrayLike,
    p_to: ArrayLike,
    flow: ArrayLike,
    *,
    length: ArrayLike,
    diameter: ArrayLike,
    friction_factor: ArrayLike,
    sound_speed: ArrayLike,
    fall: ArrayLike,
) -> Any:
    """With both: (a − δ) ln((p_from² − δ) / (p_to² − δ)) − a ln(p_from² / p_to²) − k, δ = k / γ.

    That form is singular at γ = 0, at f = 0 and where gravity balances friction. Solved for the
    first logarithm's argument it is regular at all three, and this is what is returned:

        p_from² − p_to² + (γ p_from² − k) s (e^(γs) − 1) / (γs),
        s = (k + a ln(p_from² / p_to²)) / (k − γ a)
    """
    a, k = _flow_terms(flow, length, diameter, friction_factor, sound_speed)
    gamma = _gravity_term(fall, sound_speed)
    difference = _square_difference(p_from, p_to)
    logarithm = np.log1p(difference / np.square(p_to, dtype=float))
    # Without flow inertia plays no part, and s = 1.
    divisor = k - gamma * a
    stretch = np.where(divisor == 0, 1.0, (k + a * logarithm) / np.where(divisor == 0, 1, divisor))
    start_slope = gamma * np.square(p_from, dtype=float) - k
    return difference + start_slope * stretch * _expm1_over(gamma * stretch)


def _flow_terms(
    flow: ArrayLike, length: ArrayLike, diameter: ArrayLike, factor: ArrayLike, speed: ArrayLike
) -> tuple[Any, Any]:
    sonic_pressure = np.multiply(speed, flow) / (np.pi / 4 * np.square(diameter))
    resistance = np.multiply(factor, length) / diameter
    return sonic_pressure**2, resistance * sonic_pressure * np.abs(sonic_pressure)


def _gravity_term(fall: ArrayLike, sound_speed: ArrayLike) -> Any:
    return np.multiply(2 * GRAVITY, fall) / np.square(sound_speed)


def _square_difference(p_from: ArrayLike, p_to: ArrayLike) -> Any:
    return np.subtract(p_from, p_to, dtype=float) * np.add(p_from, p_to, dtype=float)


def _expm1_over(x: Any) -> Any:
    """Return (e^x − 1) / x, which is 1 at 0."""
    return np.where(x == 0, 1.0, np.expm1(x) / np.where(x == 0, 1, x))
