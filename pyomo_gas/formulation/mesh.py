"""Chooses how finely each duct is discretized."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pyomo_gas.errors import InputError
from pyomo_gas.solvers.profiles import potentials_along
from pyomo_gas.system.system import State, System

SCHEMES = ("two-point", "radau", "legendre")
DEFAULT_TOLERANCE = 1e-7
_MOST_POINTS = 10
_DEFAULT_POINTS = 3
_ELEMENT_COUNTS = (1, 2, 4, 8, 16, 32, 64)


class Mesh(NamedTuple):
    """Equal finite elements along a duct, with collocation points in each."""

    elements: int
    points: int


@dataclass(frozen=True, kw_only=True)
class Discretization:
    """A scheme. What is left out of `elements` and `points` is chosen for each duct, as the least
    whose estimated relative error in the end pressure is within `tolerance`."""

    scheme: str = "radau"
    elements: int | None = None
    points: int | None = None
    tolerance: float = DEFAULT_TOLERANCE

    def __post_init__(self) -> None:
        if self.scheme not in SCHEMES:
            raise InputError(f"scheme {self.scheme!r} is unknown. Use {', '.join(SCHEMES)}.")
        if self.scheme == "two-point" and (self.elements or self.points):
            raise InputError("The two-point scheme has no elements or points. Leave them out.")
        if self.elements is not None and not (isinstance(self.elements, int) and self.elements > 0):
            raise InputError(f"elements is {self.elements!r}. Give a whole number of 1 or more.")
        if self.points is not None and self.points not in range(1, _MOST_POINTS + 1):
            raise InputError(f"points is {self.points!r}. Give 1 to {_MOST_POINTS}.")
        if not self.tolerance > 0:
            raise InputError(f"tolerance is {self.tolerance!r}. Give a positive number.")

    def candidates(self) -> list[Mesh]:
        """Return the meshes to choose from, the cheapest first."""
        points = self.points or _DEFAULT_POINTS
        if self.elements:
            return [Mesh(self.elements, points)]
        coarse = [] if self.points else [Mesh(1, fewer) for fewer in range(1, points)]
        return coarse + [Mesh(elements, points) for elements in _ELEMENT_COUNTS]


def quadrature(scheme: str, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Return the collocation points of a mesh on [0, 1], and their quadrature weights."""
    series = np.zeros(mesh.points + 1)
    series[-2:] = (-1 if scheme == "radau" else 0), 1
    roots = np.sort(legendre.legroots(series).real)
    # Exact integrals of the Legendre polynomials: 1 for the first, 0 for all others.
    weights = np.linalg.solve(legendre.legvander(roots, mesh.points - 1).T, np.eye(mesh.points)[0])
    positions = (np.arange(mesh.elements)[:, None] + (roots + 1) / 2) / mesh.elements
    return np.minimum(positions.ravel(), 1.0), np.tile(weights, mesh.elements) / mesh.elements


def cubes_along(
    system: System, state: State, ducts: np.ndarray, positions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return π = p³ and dπ/dξ on the exact profiles of some ducts."""
    potential, slope = potentials_along(system, state, ducts, positions)
    power = 3 / system.exponent
    return potential**power, power * potential ** (power - 1) * slope


def choose_meshes(
    system: System, states: list[State], discretization: Discretization
) -> dict[Mesh, np.ndarray]:
    """Return the ducts by their mesh, which is fine enough at each of the states.

    The estimate is the defect that the exact profile leaves in the scheme's quadrature. It is of
    the scheme's own order.
    """
    *coarser, finest = discretization.candidates()
    chosen, left = {}, np.arange(system.layout.ducts)
    for mesh in coarser:
        positions, weights = quadrature(discretization.scheme, mesh)
        is_fine = np.ones(len(left), dtype=bool)
        for state in states:
            cube, slope = cubes_along(system, state, left, np.array([0.0, 1.0, *positions]))
            defect = np.abs(cube[:, 1] - cube[:, 0] - slope[:, 2:] @ weights)
            # NaN, where a trial state has no profile, asks for nothing.
            is_fine &= ~(defect > 3 * discretization.tolerance * cube[:, :2].min(axis=1))
        chosen[mesh], left = left[is_fine], left[~is_fine]
    chosen[finest] = left
    return {mesh: ducts for mesh, ducts in chosen.items() if len(ducts)}
