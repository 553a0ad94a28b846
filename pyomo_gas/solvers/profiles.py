"""The exact state inside the ducts, for given end pressures and flows."""

from __future__ import annotations

import numpy as np

from pyomo_gas.kernels.integrate import CHANGE, integrate
from pyomo_gas.kernels.slope import (
    BY_POTENTIAL,
    FRICTION,
    SLOPE,
    SLOPES,
    pack_curve,
    potential_slopes,
)
from pyomo_gas.solvers.equations import duct_terms
from pyomo_gas.system.system import State, System

_LINEPACK_POINTS = 12


def potentials_along(
    system: System, state: State, ducts: np.ndarray, positions: np.ndarray
) -> np.ndarray:
    """Return w, dw/dξ and ∂(dw/dξ)/∂w at `positions` in [0, 1] (columns) of some ducts (rows).

    As in shooting, each duct is integrated from its outlet.
    """
    terms = np.repeat(duct_terms(system, state.flow)[:, ducts], len(positions), axis=1)
    terms = np.ascontiguousarray(terms)
    outlet = (terms[FRICTION] >= 0).astype(np.int64)
    start = state.potential[system.layout.ends[outlet, np.repeat(ducts, len(positions))]]
    curve = pack_curve(system.curve)
    shot, slopes = np.empty((3, len(start))), np.empty((SLOPES, len(start)))
    integrate(curve, start, terms, np.tile(positions, len(ducts)) - outlet, shot)
    potential = start + shot[CHANGE]
    potential_slopes(curve, potential, terms, len(start), slopes)
    stacked = np.array([potential, slopes[SLOPE], slopes[BY_POTENTIAL]])
    return stacked.reshape(3, len(ducts), len(positions))


def mean_densities(system: System, state: State) -> np.ndarray:
    """Return each duct's scaled mean density, by Gauss quadrature of its exact profile."""
    points, weights = np.polynomial.legendre.leggauss(_LINEPACK_POINTS)
    # The substitution ξ = 3t² − 2t³ crowds the points at the ends, where a profile is steepest.
    t = (points + 1) / 2
    potential, *_ = potentials_along(
        system, state, np.arange(system.layout.ducts), t**2 * (3 - 2 * t)
    )
    density, _ = system.curve.evaluate(potential ** (1 / system.exponent))
    return density @ (weights * 3 * t * (1 - t))
