"""A fluid's state from its surface, at any pressure and temperature."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_gas.kernels.jit import Floats, Rows, index, inlined, lean, rare_kernel
from pyomo_gas.kernels.streams.pack import LANES, at_least, at_most, lane, load, same, spread
from pyomo_gas.thermo.surface import Frame, Point, Sums, arguments, point_from, rates

for _function in (arguments, point_from, rates):
    inlined(_function)


@lean
def mix(table: np.ndarray, weights: np.ndarray, place: int, out: np.ndarray) -> None:
    """Fill the coefficients of the blend whose weights are at a place. One fluid needs none."""
    for k in range(len(out)):
        out[k] = table[0, k] * (weights[0, place] if len(table) > 1 else 1.0)
    for term in range(1, len(table)):
        weight = weights[term, place]
        for k in range(len(out) if weight else 0):
            out[k] += weight * table[term, k]


@lean
def point(frame: Frame, coefficients: np.ndarray, pressure: Any, temperature: Any) -> Point:
    """Return the states of a pack. Beyond its frame a gas keeps its Z, a dense fluid its volume,
    and both the slope of h₀."""
    p = at_most(at_least(pressure, frame.low_pressure), frame.high_pressure)
    kelvin = at_most(at_least(temperature, frame.low_temperature), frame.high_temperature)
    coldness = 1.0 / kelvin
    t, s, argument = arguments(frame, p, kelvin, coldness)
    heat = heat_slope = g = g_t = g_tt = g_s = g_ts = g_ss = spread(0.0)
    for k in range(frame.heat_terms):
        heat_slope = heat_slope * argument + heat
        heat = heat * argument + coefficients[index(1 + k)]
    for row in range(frame.rows):
        start = 1 + frame.heat_terms + row * frame.columns
        value = slope = bend = spread(0.0)
        for k in range(frame.columns):
            bend = bend * s + slope
            slope = slope * s + value
            value = value * s + coefficients[index(start + k)]
        g_tt, g_t, g = g_tt * t + g_t, g_t * t + g, g * t + value
        g_ts, g_s, g_ss = g_ts * t + g_s, g_s * t + slope, g_ss * t + bend
    sums = Sums(heat, heat_slope, g_t, g_s, 2.0 * g_tt, g_ts, 2.0 * g_ss)
    at = point_from(frame, coefficients[0], p, kelvin, coldness, sums)
    by_p, by_t, ideal = same(p, pressure), same(kelvin, temperature), rates(frame)[2] * heat_slope
    volume, volume_by_p, volume_by_t = at.volume, by_p * at.volume_by_p, by_t * at.volume_by_t
    if frame.is_gas:
        inverse = 1.0 / pressure
        scale = p * inverse * temperature * coldness
        volume = scale * volume
        volume_by_p = scale * volume_by_p - (1.0 - by_p) * volume * inverse
        volume_by_t = scale * (volume_by_t + (1.0 - by_t) * at.volume / temperature)
    return Point(
        volume,
        at.enthalpy + ideal * (temperature - kelvin),
        volume_by_p,
        volume_by_t,
        by_p * at.enthalpy_by_p,
        ideal + by_t * (at.heat_capacity - ideal),
    )


@rare_kernel
def points_at(
    frame: Frame, table: Rows, weights: Rows, pressure: Floats, temperature: Floats
) -> np.ndarray:
    """Return the fields of a `Point` as rows. `weights` has a column for each state."""
    count, coefficients, given = len(pressure), np.empty(table.shape[1]), np.ones((2, LANES))
    out, first = np.empty((6, count)), 0
    while first < count:
        # Neighbours mostly have the same blend, and then share a pack.
        mix(table, weights, first, coefficients)
        width = 0
        while width < min(LANES, count - first) and _is_alike(weights, first, first + width):
            given[0, width], given[1, width] = pressure[first + width], temperature[first + width]
            width += 1
        at = point(frame, coefficients, load(given, 0), load(given, 1))
        for field in range(6):
            for k in range(width):
                out[field, first + k] = lane(at[field], k)
        first += width
    return out


@inlined
def _is_alike(weights: np.ndarray, first: int, second: int) -> bool:
    for term in range(len(weights) if len(weights) > 1 and first != second else 0):
        if not abs(weights[term, first] - weights[term, second]) <= 1e-15:
            return False
    return True
