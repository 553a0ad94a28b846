"""What the links are given, and the states of blends."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyomo_gas.kernels.arrays import State
from pyomo_gas.kernels.jit import unchecked
from pyomo_gas.kernels.streams.points import points_at
from pyomo_gas.thermo.medium import Medium
from pyomo_gas.thermo.surface import Point, isentropic_warming, work_exponent


class Inputs(NamedTuple):
    """The links' `ends`, a state and the temperatures by vertex, and each link's shares as rows.

    A link whose scaled flow is below `creep` creeps.
    """

    ends: np.ndarray
    state: State
    temperature: np.ndarray
    shares: np.ndarray
    creep: float


def weights_of(medium: Medium, shares: np.ndarray) -> np.ndarray:
    """Return the weights of some blends as the kernels take them."""
    return np.array(medium.weights(shares)) if medium.terms else np.ascontiguousarray(shares)


def points(medium: Medium, shares: np.ndarray, pressure: np.ndarray, temperature: Any) -> Point:
    """Return the states of some blends, in SI."""
    weights, given = weights_of(medium, shares), map(np.ascontiguousarray, (pressure, temperature))
    return Point(*unchecked(points_at)(medium.frame, medium.table, weights, *given))


def exponents(medium: Medium, shares: np.ndarray, pressure: np.ndarray, kelvin: np.ndarray) -> Any:
    """Return the e of `isentropic_head` from inlets to outlets, the two rows of `pressure`.

    A real fluid's is that on its isentrope, a third of the way up in ln p.
    """
    if not medium.blend.is_real:
        return medium.ideal_exponent(shares)
    inlet, third = points(medium, shares, pressure[0], kelvin), np.cbrt(pressure[1] / pressure[0])
    warmer = kelvin * third ** isentropic_warming(inlet, pressure[0], kelvin)
    return work_exponent(points(medium, shares, pressure[0] * third, warmer), pressure[0] * third)
