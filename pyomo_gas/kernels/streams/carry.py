"""Integrates the pressure and the temperature of each duct together, along its flow.

With v the volume, G the mass flux, ξ from 0 to 1, and q the heat exchange per kilogram:

    d(p + G² v)/dξ = fall / v − friction · v        d(h + G² v² / 2)/dξ = fall − q (T − T_ground)

Near rest q grows without end. So each step is Radau collocation at seven points, one pack with
the step's start, in which the decay to the ground's temperature is integrated exactly. What is left
is so mild that a few rounds of substitution solve it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pyomo_gas.kernels.jit import Floats, Rows, inlined, lean, rare_kernel
from pyomo_gas.kernels.streams.pack import LANES, at_most, lane, load, root, spread, store, total
from pyomo_gas.kernels.streams.points import mix, point
from pyomo_gas.thermo.surface import Frame

_LAST = LANES - 1
_ROUNDS, _STEPS, _SMALLEST_STEP = 12, 400, 1e-11
_STIFF = 50.0  # Transfer units in a step, above which the inlet's layer ends before the first point
STILL = 1e13  # The q in J/(kg K) above which that layer is nothing
_ESTIMATE_SHARE = 0.002  # Of the defect at a step's start, which overrates the step's error


def _scheme() -> tuple[np.ndarray, ...]:
    """Return by lane the points, their polynomials' integrals and coefficients, and two defects."""
    points = (1 + np.sort(legendre.legroots([0] * (_LAST - 1) + [-1, 1]).real)) / 2
    inverse, powers = np.linalg.inv(np.vander(points, increasing=True)), np.arange(1, LANES)
    lanes = np.append(0.0, points)
    integrals = (lanes[:, None] ** powers / powers) @ inverse
    inner = np.vander(points[:1], _LAST - 1) @ np.linalg.inv(np.vander(points[1:]))
    defects = np.array([[-1, *inverse[0]], [0, -1, *inner[0]]])
    return lanes, np.ascontiguousarray(integrals.T), np.ascontiguousarray(inverse.T), defects


_POINTS, _INTEGRALS, _COEFFICIENTS, _DEFECTS = _scheme()


class Passages(NamedTuple):
    """Each duct along its flow: the pressures at its ends, its inlet's temperature, the terms of
    its equations, and the `span` of ξ to integrate over."""

    inlet: Floats
    outlet: Floats
    temperature: Floats
    fall: Floats
    friction: Floats
    momentum: Floats
    exchange: Floats
    ground: Floats
    span: Floats


class Arrivals(NamedTuple):
    """What comes of each passage. The thrust p + G² v is squared wherever the pressure is.

    `surplus` is the thrust that arrives, less that at the given outlet pressure. Its slopes are
    good to a few per cent. `enthalpy` and the volumes with their slopes by p are at the given
    pressures, and `memory` is the share of the inlet's temperature that is left at the outlet.
    """

    surplus: Any
    by_inlet: Any
    by_outlet: Any
    by_friction: Any
    by_momentum: Any
    by_temperature: Any
    pressure: Any
    temperature: Any
    enthalpy: Any
    memory: Any
    inlet_volume: Any
    inlet_slope: Any
    outlet_volume: Any
    outlet_slope: Any
    mean_density: Any


_FIELDS = len(Arrivals._fields)


class _Duct(NamedTuple):
    fall: float
    friction: float
    momentum: float
    exchange: float
    ground: float
    is_squared: bool
    is_thermal: bool


class _Slopes(NamedTuple):
    """Packs of the slopes by ξ of the thrust's potential and of T, and of the state itself.

    `stretch` is that potential's slope by the thrust, and `lead` what it has more than w.
    `subsonic` is 1 less the squared Mach number.
    """

    potential: Any
    temperature: Any
    pressure: Any
    stretch: Any
    lead: Any
    subsonic: Any
    at: Any


@inlined
def _slopes(frame: Frame, coefficients: np.ndarray, duct: _Duct, w: Any, kelvin: Any) -> _Slopes:
    p = root(w) if duct.is_squared else w
    at, warming = point(frame, coefficients, p, kelvin), spread(0.0)
    push = duct.fall / at.volume - duct.friction * at.volume
    impulse, subsonic = duct.momentum * at.volume, 1.0 + duct.momentum * at.volume_by_p
    if duct.is_thermal:
        gain = frame.mechanical * duct.fall - duct.exchange * (kelvin - duct.ground)
        by_p = at.enthalpy_by_p + frame.mechanical * impulse * at.volume_by_p
        by_t = at.heat_capacity + frame.mechanical * impulse * at.volume_by_t
        swell = duct.momentum * at.volume_by_t
        warming = (subsonic * gain - by_p * push) / (subsonic * by_t - swell * by_p)
    if duct.is_squared:
        stretch = 2.0 * (p + impulse)
        return _Slopes(
            stretch * push, warming, p, stretch, impulse * (stretch - impulse), subsonic, at
        )
    return _Slopes(push, warming, p, spread(1.0), impulse, subsonic, at)


@inlined
def _by_potential(duct: _Duct, here: _Slopes) -> Any:
    """Return the slope of the thrust's potential by w."""
    return (
        here.subsonic * here.stretch / (2.0 * here.pressure) if duct.is_squared else here.subsonic
    )


@inlined
def _combined(columns: np.ndarray, values: Any) -> Any:
    """Return a matrix, given by its columns, times the values at the seven points."""
    out = spread(0.0)
    for k in range(_LAST):
        out = out + load(columns, k) * lane(values, k + 1)
    return out


@inlined
def _decaying(z: float, moments: np.ndarray, columns: np.ndarray) -> Any:
    """Fill the integrals of each point's polynomial against e^(z (c − s)), and return that of 1."""
    c = load(_POINTS, 0)
    power = c
    for k in range(_LAST):  # The rows hold cᵏ⁺¹ until their integrals take their place.
        store(moments, k, power)
        power = power * c
    if z < -1:
        for k in range(LANES):
            columns[0, k] = math.exp(max(z * _POINTS[k], -700.0)) - 1
        moment, inverse = load(columns, 0) * (1 / z), 1 / z
        for k in range(_LAST):
            power = load(moments, k)
            store(moments, k, moment)
            moment = ((k + 1.0) * moment - power) * inverse
    else:
        moment = spread(1.0)
        for k in range(_LAST + (11 if z < -0.02 else 5), _LAST, -1):
            moment = 1.0 + moment * c * (z / k)
        for k in range(_LAST - 1, -1, -1):
            store(moments, k, moment * load(moments, k) * (1 / (k + 1)))
            moment = 1.0 + moment * c * (z / (k + 1))
    for j in range(_LAST):
        column = spread(0.0)
        for k in range(_LAST):
            column = column + load(moments, k) * _COEFFICIENTS[j, k]
        store(columns, j, column)
    return load(moments, 0)


@inlined
def _mean(values: Any) -> float:
    return lane(_combined(_INTEGRALS, values), _LAST)


@inlined
def _defect(values: Any, which: int) -> float:
    return abs(total(load(_DEFECTS, which) * (values - lane(values, 1))))


class _Step(NamedTuple):
    """By lane the changes of w and T, the integral of the latter and that of its decay, the state
    at the points, and the estimated relative error: endless if there is no state."""

    rise: Any
    warming: Any
    lasting: Any
    decay: Any
    reached: _Slopes
    error: float


@inlined
def _by_heat(duct: _Duct, here: _Slopes) -> float:
    """Return the slope of the thrust's equation by T, at the last point."""
    v, v_t = lane(here.at.volume, _LAST), lane(here.at.volume_by_t, _LAST)
    return (
        -lane(here.stretch, _LAST) * v_t * (duct.fall / (v * v) + duct.friction) * duct.is_thermal
    )


@inlined
def _attempt(
    frame: Frame,
    coefficients: np.ndarray,
    duct: _Duct,
    here: _Slopes,
    start: tuple[float, float, float, float],
    tolerance: float,
    scratch: np.ndarray,
) -> _Step:
    """Take one step, from the last point of `here`: w and T there, the step and the span left."""
    (w, kelvin, step, left), columns, by_heat = start, scratch[LANES:], _by_heat(duct, here)
    units = duct.exchange / lane(here.at.heat_capacity, _LAST)
    z, nothing = -units * step, spread(0.0)
    decay = _decaying(z, scratch, columns) if duct.is_thermal else nothing
    # An error in T counts as far as it lasts to the end, or moves the pressure.
    counts = math.exp(max(-units * (left - step), -40.0)) if step < left else 1.0
    counts = min(max(counts, abs(by_heat * kelvin / w) / (1 + units)), 1.0) / kelvin
    forcing, push = spread(lane(here.temperature, _LAST)), spread(lane(here.potential, _LAST))
    by_w, by_t = spread(lane(_by_potential(duct, here), _LAST)), nothing
    rise = warming = lasting = lead = nothing
    moved = error = math.inf
    for turn in range(_ROUNDS + 1):
        old_warming, before = warming, moved
        if duct.is_thermal:
            level = lane(forcing, 1)
            warming = step * (level * decay + _combined(columns, forcing - level))
            if z < -1:
                lasting = (step * _combined(_INTEGRALS, forcing) - warming) * (1 / units)
            else:
                lasting = step * _combined(_INTEGRALS, warming)
        gained = step * _combined(_INTEGRALS, push) + by_heat * lasting
        warmer = warming - old_warming
        higher = (gained - rise - lead - by_t * warmer) / by_w
        rise = rise + higher
        if turn:
            a, b = higher * (1 / w), warmer * counts
            moved = math.sqrt(total(a * a + b * b))
            of_heat = _ESTIMATE_SHARE * step * _defect(forcing, 0) / (1 - _ESTIMATE_SHARE * z)
            of_thrust = _ESTIMATE_SHARE * step * _defect(push, 1 if z < -_STIFF else 0)
            of_thrust += _defect(push, 0) / units if z < -_STIFF else 0.0
            error = of_thrust / abs(w) + of_heat * counts
            if moved * (min(2 * moved / before, 1.0) if turn > 1 else 0.3) <= tolerance / 10:
                break
            if not moved < before or turn == _ROUNDS or (turn > 1 and error > 30 * tolerance):
                error = max(error, 30 * tolerance) if error < math.inf else math.inf
                break
        here = _slopes(frame, coefficients, duct, w + rise, kelvin + warming)
        forcing, push = here.temperature + units * warming, here.potential - by_heat * warming
        by_w, lead = _by_potential(duct, here), here.lead - lane(here.lead, 0)
        by_t = duct.momentum * here.stretch * here.at.volume_by_t
    is_valid = error < math.inf and total(at_most(here.subsonic, 0.0)) == 0
    return _Step(rise, warming, lasting, decay, here, error if is_valid else math.inf)


@lean
def _carry(
    frame: Frame,
    coefficients: np.ndarray,
    duct: _Duct,
    given: tuple[float, float, float, float],
    tolerance: float,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill the fields of one duct's `Arrivals`. Past choking or zero pressure, which only a trial
    state reaches, the thrust goes on in a straight line."""
    inlet, outlet, kelvin, left = given
    if duct.exchange > STILL and left > 0:
        kelvin = duct.ground
    start = inlet * inlet if duct.is_squared else inlet
    here = first = _slopes(frame, coefficients, duct, spread(start), spread(kelvin))
    change, step, memory, whole = 0.0, left, 1.0, 1.0
    by_friction = by_momentum = by_temperature = mean_density = 0.0
    for _ in range(_STEPS if lane(first.subsonic, 0) > 0 else 0):
        if left <= 0 or step < min(_SMALLEST_STEP, left):
            break
        begin = start + change, kelvin, step, left
        taken = _attempt(frame, coefficients, duct, here, begin, tolerance, scratch)
        if taken.error <= tolerance:
            by_heat = _by_heat(duct, here)
            units = duct.exchange / lane(here.at.heat_capacity, _LAST)
            lighter = -lane(here.at.volume_by_t, _LAST) / lane(here.at.volume, _LAST) ** 2
            here, lasts = taken.reached, step * lane(taken.decay, _LAST)
            density, loss = 1.0 / here.at.volume, here.stretch * here.at.volume
            swelling = (
                (duct.fall * density * density + duct.friction)
                * here.at.volume_by_p
                / here.subsonic
            )
            growth = (
                2.0 * duct.is_squared * here.potential / (here.stretch * here.stretch) - swelling
            )
            half = math.exp(min(max(step * _mean(growth) / 2, -1.0), 1.0))
            by_friction = half * (half * by_friction - step * _mean(loss))
            by_momentum = half * (half * by_momentum + step * _mean(loss * swelling))
            by_temperature = half * (half * by_temperature + by_heat * memory * lasts)
            whole, memory = min(whole * half * half, 100.0), memory * max(1 - units * lasts, 0.0)
            mean_density += step * _mean(density - lighter * taken.warming)
            mean_density += lighter * lane(taken.lasting, _LAST)
            change, kelvin = change + lane(taken.rise, _LAST), kelvin + lane(taken.warming, _LAST)
            if (left := left - step) <= 0:
                break
        factor = 0.85 * (tolerance / (taken.error + 1e-300)) ** 0.125
        step *= min(factor, 8.0) if taken.error <= tolerance else min(max(factor, 0.15), 0.6)
        step = left if step > left * (1 - 1e-6) else step
    store(scratch, 0, spread(outlet * outlet if duct.is_squared else outlet))
    scratch[0, 0] = start + change
    end = _slopes(frame, coefficients, duct, load(scratch, 0), spread(kelvin))
    # As differences, so that a short duct's keeps its relative accuracy.
    surplus = change + (inlet - outlet) * (inlet + outlet if duct.is_squared else 1.0)
    surplus += lane(end.lead, 0) - lane(end.lead, 1) + left * lane(end.potential, 0)
    loss, at = end.stretch * end.at.volume, end.at
    out[0] = surplus if lane(first.subsonic, 0) > 0 and lane(end.subsonic, 1) > 0 else math.nan
    out[1], out[2] = whole * lane(_by_potential(duct, first), 0), lane(_by_potential(duct, end), 1)
    out[3] = by_friction - left * lane(loss, 0)
    out[4] = by_momentum + whole * lane(first.stretch * first.at.volume, 0) - lane(loss, 1)
    out[5] = by_temperature
    out[6] = lane(end.pressure, 0)
    out[7] = kelvin
    out[8] = lane(at.enthalpy, 1)
    out[9], out[10], out[11] = memory, lane(first.at.volume, 0), lane(first.at.volume_by_p, 0)
    out[12], out[13], out[14] = lane(at.volume, 1), lane(at.volume_by_p, 1), mean_density


@rare_kernel
def carry(
    frame: Frame,
    table: Rows,
    weights: Rows,
    ducts: Passages,
    is_squared: bool,
    is_thermal: bool,
    tolerance: float,
) -> np.ndarray:
    """Return a row of `Arrivals` for each duct, within a relative tolerance."""
    out, scratch = np.empty((len(ducts.inlet), _FIELDS)), np.empty((2 * LANES, LANES))
    coefficients = np.empty(table.shape[1])
    for k in range(len(out)):
        if k == 0 or len(table) > 1:
            mix(table, weights, k, coefficients)
        terms = ducts.fall[k], ducts.friction[k], ducts.momentum[k], ducts.exchange[k]
        duct = _Duct(*terms, ducts.ground[k], is_squared, is_thermal)
        given = ducts.inlet[k], ducts.outlet[k], ducts.temperature[k], ducts.span[k]
        _carry(frame, coefficients, duct, given, tolerance, scratch, out[k])
    return out
