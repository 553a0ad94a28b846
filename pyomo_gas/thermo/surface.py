"""Volume and enthalpy by pressure and temperature, in one form that serves every fluid.

Both are derivatives of one Gibbs energy, so they are consistent whatever the coefficients are:

    g / T = a ln p + G(t, s) + (a function of T, whose share of the enthalpy is h₀)

G is a polynomial in t and s, which are p and 1/T mapped onto [−1, 1]. A fluid's coefficients are a
(0 for a dense one), then those of h₀ and the rows of G, each with the highest power first. All is
in SI and in arithmetic alone, so it takes arrays, Pyomo expressions and the kernels' packs.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from pyomo_gas.physics.density import horner


class Frame(NamedTuple):
    """Where a surface holds, and how many coefficients it has. `mechanical` is 0 for a liquid
    whose enthalpy is to depend on its temperature alone, and otherwise 1."""

    low_pressure: float
    high_pressure: float
    low_temperature: float
    high_temperature: float
    heat_terms: int
    rows: int
    columns: int
    is_gas: bool
    mechanical: float


class Point(NamedTuple):
    """The volume and the enthalpy of a kilogram, with their partial derivatives."""

    volume: Any
    enthalpy: Any
    volume_by_p: Any
    volume_by_t: Any
    enthalpy_by_p: Any
    heat_capacity: Any


class Sums(NamedTuple):
    """h₀ and its slope by its own argument, and the partial derivatives of G."""

    heat: Any
    heat_slope: Any
    t: Any
    s: Any
    tt: Any
    ts: Any
    ss: Any


def rates(frame: Frame) -> tuple[float, float, float]:
    """Return dt/dp, ds/d(1/T), and the slope of h₀'s argument by T."""
    return (
        2 / (frame.high_pressure - frame.low_pressure),
        2 / (1 / frame.low_temperature - 1 / frame.high_temperature),
        2 / (frame.high_temperature - frame.low_temperature),
    )


def arguments(frame: Frame, pressure: Any, temperature: Any, coldness: Any) -> tuple[Any, Any, Any]:
    """Return t, s and the argument of h₀. `coldness` is 1/T."""
    by_p, by_u, by_t = rates(frame)
    return (
        by_p * pressure - (by_p * frame.low_pressure + 1),
        by_u * coldness - (by_u / frame.high_temperature + 1),
        by_t * temperature - (by_t * frame.low_temperature + 1),
    )


def point_from(
    frame: Frame, gas_constant: Any, pressure: Any, temperature: Any, coldness: Any, sums: Sums
) -> Point:
    """Return the state that the polynomials' values stand for."""
    by_p, by_u, by_t = rates(frame)
    per_kelvin, bend = by_p * sums.t, by_p * by_p * sums.tt
    if frame.is_gas:
        inverse = 1 / pressure
        per_kelvin = per_kelvin + gas_constant * inverse
        bend = bend - gas_constant * inverse * inverse
    cross, work = by_p * by_u * sums.ts, frame.mechanical * by_u
    return Point(
        temperature * per_kelvin,
        sums.heat + work * sums.s,
        temperature * bend,
        per_kelvin - cross * coldness,
        frame.mechanical * cross,
        by_t * sums.heat_slope - work * by_u * sums.ss * coldness * coldness,
    )


def isentropic_warming(at: Point, pressure: Any, temperature: Any) -> Any:
    """Return d ln T / d ln p at constant entropy."""
    return pressure * (at.volume - at.enthalpy_by_p) / (temperature * at.heat_capacity)


def work_exponent(at: Point, pressure: Any) -> Any:
    """Return 1 + d ln v / d ln p at constant entropy: (κ − 1) / κ for an ideal gas."""
    warming = (at.volume - at.enthalpy_by_p) / at.heat_capacity
    return 1 + pressure * (at.volume_by_p + at.volume_by_t * warming) / at.volume


def _derivative(coefficients: Sequence[Any], order: int, x: Any) -> Any:
    degree = len(coefficients) - 1
    kept = range(degree + 1 - order)
    return horner([math.perm(degree - k, order) * coefficients[k] for k in kept] or [0.0], x)


def point_of(
    frame: Frame, coefficients: Sequence[Any], pressure: Any, temperature: Any, *, slopes: bool
) -> Point:
    """Return the state inside the frame. Without `slopes`, only its first two values count."""
    coldness, start = 1 / temperature, 1 + frame.heat_terms
    t, s, argument = arguments(frame, pressure, temperature, coldness)
    heat, width = coefficients[1:start], frame.columns
    rows = [coefficients[k : k + width] for k in range(start, len(coefficients), width)]

    def partial(by_t: int, by_s: int) -> Any:
        if by_t + by_s > 1 and not slopes:
            return 0.0
        used = len(rows) - by_t
        inner = [_derivative(row, by_s, s) if k < used else 0.0 for k, row in enumerate(rows)]
        return _derivative(inner, by_t, t)

    orders = ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
    heat_slope = _derivative(heat, 1, argument) if slopes else 0.0
    sums = Sums(horner(heat, argument), heat_slope, *(partial(*order) for order in orders))
    return point_from(frame, coefficients[0], pressure, temperature, coldness, sums)
