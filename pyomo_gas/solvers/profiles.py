"""The exact state inside the ducts, for given end pressures and flows."""

from __future__ import annotations

import numpy as np

from pyomo_gas.kernels.arrays import State
from pyomo_gas.kernels.ducts import flow_terms
from pyomo_gas.kernels.integrate import integrate
from pyomo_gas.kernels.jit import unchecked
from pyomo_gas.kernels.slope import Terms, slopes_at
from pyomo_gas.system.system import System

_BLOCK = 8192  # Points at a time, which keeps their scratch arrays in the processor's cache
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(12)
# Where the potential changes by less than this share, its ends give the mean density to 1e-11.
_GENTLE = 0.01


def duct_terms(system: System, flow: np.ndarray) -> Terms:
    """Return the terms of every duct's ODE at some flows."""
    data = system.ducts
    if system.streams:
        data = data._replace(reynolds=system.streams.passed.ducts.reynolds)
    return unchecked(flow_terms)(
        system.friction_law, data, np.ascontiguousarray(flow, float), 0, system.layout.ducts
    )


def potentials_along(
    system: System, state: State, ducts: np.ndarray, positions: np.ndarray
) -> np.ndarray:
    """Return w, dw/dξ and ∂(dw/dξ)/∂w at `positions` in [0, 1] (columns) of some ducts (rows).

    As in shooting, each duct is integrated from its outlet.
    """
    terms, curve = duct_terms(system, state.flow), system.packed_curve
    out, rows = np.empty((3, len(ducts), len(positions))), _BLOCK // max(len(positions), 1) + 1
    for first in range(0, len(ducts), rows):
        block = ducts[first : first + rows]
        own = Terms(*(term[block].repeat(len(positions)) for term in terms))
        outlet = (terms.friction[block] >= 0).astype(np.int64)
        start = state.potential[system.layout.ends[outlet, block]].repeat(len(positions))
        potential = (
            start + integrate(curve, start, own, (positions - outlet[:, None]).ravel()).change
        )
        slopes = slopes_at(curve, potential, own)
        for k, values in enumerate((potential, slopes.slope, slopes.by_potential)):
            out[k, first : first + rows] = values.reshape(len(block), -1)
    return out


def mean_densities(system: System, state: State) -> np.ndarray:
    """Return each duct's scaled mean density, by quadrature of its exact profile."""
    power, terms = 1 / system.exponent, duct_terms(system, state.flow)
    pressure = system.pressure(state)
    density, by_pressure = system.curve.evaluate(pressure)
    by_growth, mean = by_pressure * power * pressure, np.zeros(system.layout.ducts)
    is_gentle = np.ones(len(mean), dtype=bool)
    for end, sign in zip(system.layout.duct_ends, (1, -1), strict=True):
        slopes = unchecked(slopes_at)(system.packed_curve, potential := state.potential[end], terms)
        growth = slopes.slope / potential
        mean += density[end] / 2 + sign / 12 * by_growth[end] * growth
        is_gentle &= np.maximum(np.abs(growth), np.abs(slopes.by_potential)) < _GENTLE
    if not len(steep := np.flatnonzero(~is_gentle)):
        return mean
    # The substitution ξ = 3t² − 2t³ crowds the points at the ends, where a profile is steepest.
    t = (_GAUSS_POINTS + 1) / 2
    inside, _ = system.curve.evaluate(
        potentials_along(system, state, steep, t**2 * (3 - 2 * t))[0] ** power
    )
    mean[steep] = (inside * (_GAUSS_WEIGHTS * 3 * t * (1 - t))).sum(axis=1)
    return mean
