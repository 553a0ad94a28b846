"""Fits the coefficients of `surface.py` to samples of volumes and enthalpies."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pyomo_gas.thermo.surface import Frame, arguments, rates

TOLERANCE = 2e-6
_MOST = (8, 14, 12)  # Terms of h₀, and of the volume in t and in s
_SAMPLES = (22, 18)
# An error of so many J/kg counts as one of the whole volume, so 1e-6 is about a millikelvin.
_ENTHALPY_SCALE = 2e6
_RIDGE = 1e-13  # Keeps the polynomial tame where there are no samples


class Samples(NamedTuple):
    """A row for each term of a fluid, on the points of `grid`, with NaN where it has no state.

    `volumes` are v / T − a / p. `enthalpies` are at all those points or, as a shorter row, at
    each of the temperatures and zero pressure.
    """

    gas_constants: np.ndarray
    volumes: np.ndarray
    enthalpies: np.ndarray


def _nodes(low: float, high: float, count: int) -> np.ndarray:
    return low + (high - low) * (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2


def grid(frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    """Return the pressures and the temperatures to sample, by pressure (rows) and temperature."""
    pressures = _nodes(frame.low_pressure, frame.high_pressure, _SAMPLES[0])
    coldness = _nodes(1 / frame.high_temperature, 1 / frame.low_temperature, _SAMPLES[1])
    pressure, temperature = np.meshgrid(pressures, 1 / coldness, indexing="ij")
    return pressure, temperature


def fit(frame: Frame, samples: Samples, sizes: np.ndarray) -> tuple[Frame, np.ndarray, float]:
    """Return the frame of the fewest terms that meet all rows, their coefficients and the error.

    An error in a row is relative to its entry of `sizes`, in J/(kg K) for a gas.
    """
    terms, targets = _equations(frame, samples, sizes)
    gram, moments = np.einsum("ki,kj", terms, terms), np.einsum("ki,kj", terms, targets)
    gram += _RIDGE * np.diag(np.diag(gram))
    places = _MOST[0] + np.arange(_MOST[1] * _MOST[2]).reshape(_MOST[1:])

    def attempt(shape: tuple[int, ...]) -> tuple[float, float, tuple[int, ...], np.ndarray]:
        used = np.append(np.arange(shape[0]), places[: shape[1], : shape[2]])
        own = gram[np.ix_(used, used)]
        solution = np.linalg.solve(own, moments[used])
        errors = targets - np.einsum("ki,ij->kj", terms[:, used], solution)
        solution += np.linalg.solve(own, np.einsum("ki,kj", terms[:, used], errors))
        return float(np.square(errors).sum()), float(np.abs(errors).max()), shape, solution

    best = attempt((2, 1, 1))
    while best[1] > TOLERANCE and best[2] != _MOST:
        larger = ([n + (k == side) for k, n in enumerate(best[2])] for side in range(3))
        shapes = [tuple(shape) for shape in larger if np.all(np.array(shape) <= _MOST)]
        best = min(map(attempt, shapes), key=lambda each: each[0])
    _, error, (heat_terms, rows, columns), solution = best
    frame = frame._replace(heat_terms=heat_terms, rows=rows + 1, columns=columns)
    table = [_powers(frame, *row) for row in zip(samples[0], (solution * sizes).T, strict=True)]
    return frame, np.array(table), error


def _origin(frame: Frame) -> float:
    """Return the t at which G is zero: zero pressure, or else the highest."""
    return -1.0 if frame.low_pressure == 0 else 1.0


def _equations(frame: Frame, samples: Samples, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted values of each Chebyshev term and of each row, by sample."""
    pressure, temperature = (each.ravel() for each in grid(frame))
    t, s, argument = arguments(frame, pressure, temperature, 1 / temperature)
    (by_p, by_u, _), units = rates(frame), [np.eye(count) for count in _MOST]
    in_t, in_s = chebyshev.chebvander(t, _MOST[1] - 1), chebyshev.chebvander(s, _MOST[2] - 1)
    weights = pressure if frame.is_gas else sizes[0] / samples.volumes[0]
    of_volume = np.hstack([np.zeros((len(t), _MOST[0])), by_p * _products(in_t, in_s)])
    count = samples.enthalpies.shape[1]
    of_heat = chebyshev.chebvander(argument[:count], _MOST[0] - 1)
    integrals = chebyshev.chebval(t, chebyshev.chebint(units[1], lbnd=_origin(frame))).T
    of_work = by_u * _products(integrals, chebyshev.chebval(s, chebyshev.chebder(units[2])).T)
    of_enthalpy = np.hstack([of_heat, of_work[:count] * (count == len(t))])
    heat_weight = 1 / _ENTHALPY_SCALE * sizes.min()
    terms = np.vstack([of_volume * weights[:, None], of_enthalpy * heat_weight])
    targets = np.hstack([samples.volumes * weights, samples.enthalpies * heat_weight]).T / sizes
    is_known = np.isfinite(targets).all(axis=1)
    return terms[is_known], targets[is_known]


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def _to_powers(count: int) -> np.ndarray:
    """Return the matrix from a Chebyshev series to the powers of its argument, highest first."""
    matrix = np.zeros((count, count))
    for k in range(count):
        matrix[: k + 1, k] = chebyshev.cheb2poly(np.eye(k + 1)[k])
    return matrix[::-1]


def _powers(frame: Frame, gas_constant: float, series: np.ndarray) -> np.ndarray:
    heat, volume = np.split(series, [frame.heat_terms])
    gibbs = np.zeros((frame.rows, frame.columns))
    integral = chebyshev.chebint(volume.reshape(-1, frame.columns), lbnd=_origin(frame))
    gibbs[: len(integral)] = integral
    gibbs = _to_powers(frame.rows) @ gibbs @ _to_powers(frame.columns).T
    return np.concatenate([[gas_constant], _to_powers(frame.heat_terms) @ heat, gibbs.ravel()])
