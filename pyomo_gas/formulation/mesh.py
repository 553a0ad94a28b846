"""Chooses how finely each duct is discretized."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from pyomo_gas.errors import InputError, require_choice, require_count
from pyomo_gas.kernels.arrays import State
from pyomo_gas.physics.fluids import is_number
from pyomo_gas.solvers.profiles import potentials_along
from pyomo_gas.system.system import System

SCHEMES = ("two-point", "radau", "legendre")
DEFAULT_TOLERANCE = 1e-7
_MOST_POINTS = 10
_DEFAULT_POINTS = 3
_MOST_CHOSEN_POINTS = 5
_ELEMENT_COUNTS = (1, 2, 4, 8, 16, 32, 64, 128)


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
        require_choice("scheme", self.scheme, SCHEMES)
        for name in ("elements", "points"):
            if getattr(self, name) is not None:
                require_count(name, getattr(self, name))
        if self.scheme == "two-point" and (self.elements or self.points):
            raise InputError("The two-point scheme has no elements or points. Leave them out.")
        if self.points is not None and self.points > _MOST_POINTS:
            raise InputError(f"points is {self.points!r}. Give 1 to {_MOST_POINTS}.")
        if not (is_number(self.tolerance) and self.tolerance > 0):
            raise InputError(f"tolerance is {self.tolerance!r}. Give a positive number.")

    def candidates(self) -> list[Mesh]:
        """Return the meshes to choose from, the cheapest first."""
        if self.elements:
            return [Mesh(self.elements, self.points or _DEFAULT_POINTS)]
        # A profile is smooth, so more points gain more than more elements do.
        points = self.points or _MOST_CHOSEN_POINTS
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
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return π = p³, its slope H = dπ/dξ, and ∂H/∂π, on the exact profiles of some ducts."""
    potential, slope, by_potential = potentials_along(system, state, ducts, positions)
    power = 3 / system.exponent
    by_cube = by_potential + (power - 1) * slope / potential
    return potential**power, power * potential ** (power - 1) * slope, by_cube


def _estimated_errors(
    system: System, state: State, ducts: np.ndarray, scheme: str, mesh: Mesh
) -> np.ndarray:
    """Return the relative error that a mesh would leave in each duct's end pressure.

    The exact profile leaves a defect in the scheme's quadrature, and one at each collocation point
    that acts on the end through ∂H/∂π.
    """
    positions, weights = quadrature(scheme, mesh)
    edges = np.linspace(0, 1, mesh.elements + 1)
    cube, slope, by_cube = cubes_along(system, state, ducts, np.concatenate([positions, edges]))
    count = len(positions)
    inner = cube[:, :count]
    at_edges = cube[:, count:]
    slope = slope[:, :count]
    by_cube = by_cube[:, :count]
    # Row j integrates the polynomial through one element's slopes up to its j-th point.
    local, powers = positions[: mesh.points, None] * mesh.elements, np.arange(mesh.points)
    integrals = local ** (powers + 1) / (powers + 1) @ np.linalg.inv(local**powers) / mesh.elements
    rises = (slope.reshape(-1, mesh.points) @ integrals.T).reshape(slope.shape)
    at_points = inner - np.repeat(at_edges[:, :-1], mesh.points, axis=1) - rises
    at_end = at_edges[:, -1] - at_edges[:, 0] - slope @ weights
    return (np.abs(at_end) + np.abs(by_cube * at_points @ weights)) / (3 * at_edges.min(axis=1))


def choose_meshes(
    system: System,
    states: list[State],
    discretization: Discretization,
    other_errors: Callable[[np.ndarray, Mesh], np.ndarray] | None = None,
) -> dict[Mesh, np.ndarray]:
    """Return the ducts by their mesh, which is fine enough at each of the states.

    `other_errors` of some ducts on a mesh must be within the tolerance too.
    """
    *coarser, finest = discretization.candidates()
    chosen, left = {}, np.arange(system.layout.ducts)
    for mesh in coarser:
        if not len(left):
            break
        errors = [_estimated_errors(system, s, left, discretization.scheme, mesh) for s in states]
        errors += [other_errors(left, mesh)] if other_errors else []
        # NaN, where a trial state has no profile, asks for nothing.
        is_coarse = (np.array(errors) > discretization.tolerance).any(axis=0)
        chosen[mesh], left = left[~is_coarse], left[is_coarse]
    chosen[finest] = left
    return {mesh: ducts for mesh, ducts in chosen.items() if len(ducts)}
