"""The pipe ODE in π = p³, by the two-point scheme or by orthogonal collocation."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.dae import ContinuousSet, DerivativeVar

from pyomo_gas.formulation.duct_terms import DuctTerms
from pyomo_gas.formulation.mesh import Mesh, cubes_along
from pyomo_gas.formulation.variables import Columns, entries_of, set_values
from pyomo_gas.formulation.writers import Writer, less_combination
from pyomo_gas.kernels.arrays import State
from pyomo_gas.physics.pipe import slope_fraction
from pyomo_gas.system.system import System

_DAE_SCHEMES = {"radau": "LAGRANGE-RADAU", "legendre": "LAGRANGE-LEGENDRE"}


def _fraction(system: System, pressure: Any, *terms: Any) -> tuple[Any, Any]:
    """Return the numerator and the denominator of dπ/dξ."""
    top, bottom = slope_fraction(*system.curve.expressions(pressure), *terms)
    return 3 * pressure**2 * top, bottom


def _weights(system: System, state: State) -> np.ndarray:
    """Return 1/π at the start, so that a low-pressure duct is solved as tightly as any other."""
    return np.maximum(*state.potential[system.layout.duct_ends]) ** (-3 / system.exponent)


def add_two_point(
    writer: Writer, system: System, columns: Columns, terms: list[DuctTerms], state: State
) -> None:
    """Add `odes`: π_to − π_from = (π'_from + π'_to) / 2 for each duct."""

    def scheme(weight: Any, inlet: Any, outlet: Any, *own: Any) -> Any:
        (a, b), (c, d) = (_fraction(system, pressure, *own) for pressure in (inlet, outlet))
        return weight * (outlet**3 - inlet**3 - (a / b + c / d) / 2)

    layout, weights = system.layout, _weights(system, state)
    writer.block.odes = pyo.Block()
    for group in terms:
        ducts = group.ducts[~layout.is_redundant[group.ducts]]
        ends = (columns.pressure[end] for end in layout.ends[:, ducts])
        type(writer)(writer.block.odes).constrain(
            "two_point",
            "The ODE, collocated at both ends",
            [ducts],
            scheme,
            weights[ducts],
            *ends,
            *group.of(ducts),
        )


def add_collocation(
    writer: Writer,
    system: System,
    columns: Columns,
    terms: list[DuctTerms],
    state: State,
    scheme: str,
    meshes: dict[Mesh, np.ndarray],
    other_odes: Callable[..., None] | None = None,
) -> None:
    """Add `odes`, with one sub-block and one ContinuousSet for all ducts of each mesh.

    `other_odes` adds equations in place of the isothermal one, and its caller gives their values.
    """
    needing = {mesh: ducts[~system.layout.is_redundant[ducts]] for mesh, ducts in meshes.items()}
    needing = {mesh: ducts for mesh, ducts in needing.items() if len(ducts)}
    block, weights = writer.block, _weights(system, state)
    block.odes = pyo.Block([tuple(mesh) for mesh in needing], doc="By (elements, points)")
    for mesh, ducts in needing.items():
        own = type(writer)(block.odes[tuple(mesh)])
        _add_profiles(own.block, mesh, scheme, ducts, columns.lowest)
        _add_polynomials(own, mesh, scheme, ducts)
        if other_odes:
            other_odes(own, terms, weights, scheme, mesh, ducts)
        else:
            _add_odes(own, system, columns, terms, weights, scheme, ducts)
    if not other_odes:
        set_profiles(block, system, state)


def collocation_points(part: Any, scheme: str) -> list[float]:
    """Return the points of a mesh's sub-block at which the ODE holds."""
    borders = set(part.x.get_finite_elements())
    return [x for x in part.x if x != 0 and (scheme == "radau" or x not in borders)]


def _add_profiles(part: Any, mesh: Mesh, scheme: str, ducts: np.ndarray, lowest: float) -> None:
    part.x = ContinuousSet(bounds=(0, 1), doc="Share of the duct's length")
    pyo.TransformationFactory("dae.collocation").apply_to(
        part, wrt=part.x, nfe=mesh.elements, ncp=mesh.points, scheme=_DAE_SCHEMES[scheme]
    )
    # Otherwise, discretizing the user's own sets would expand these components again.
    part.x.set_changed(False)
    points = collocation_points(part, scheme)
    part.ducts = pyo.Set(initialize=ducts.tolist(), dimen=1)
    part.pi = pyo.Var(part.ducts, part.x, doc="Scaled pressure, cubed")
    part.dpi_dx = DerivativeVar(part.pi, wrt=part.x)
    part.reclassify_component_type(part.dpi_dx, pyo.Var)
    del part.pi._derivative  # A weak reference, which does not pickle
    # Elsewhere the derivative is in no equation, and would count as a degree of freedom.
    for key in product(part.ducts, set(part.x).difference(points)):
        del part.dpi_dx._data[key]
    inner = [x for x in points if x != 1]
    part.p = pyo.Var(part.ducts, inner, bounds=(lowest, None), doc="Scaled pressure")


def grid(ducts: np.ndarray, values: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return every pair of a duct and a value."""
    return np.repeat(ducts, len(values)), np.tile(values, len(ducts))


def _add_polynomials(writer: Writer, mesh: Mesh, scheme: str, ducts: np.ndarray) -> None:
    """Add the equations that pyomo.dae's transformation would, from its coefficients.

    It writes them one at a time, which would take longer than all the rest of a solve.
    """
    part = writer.block
    info, xs = part.x.get_discretization_info(), np.array(list(part.x), dtype=float)
    stride, count = (len(xs) - 1) // mesh.elements, mesh.points + 1

    def combine(name: str, doc: str, variable: Any, offsets: Any, table: np.ndarray) -> None:
        """At each offset in each element, the variable is a combination of π at the element's."""
        duct, number = grid(ducts, np.arange(mesh.elements * len(offsets)))
        element, point = np.divmod(number, len(offsets))
        at = xs[stride * element + offsets[point]]
        values = [writer.entries(part.pi, duct, xs[stride * element + j]) for j in range(count)]
        own, factors = writer.entries(variable, duct, at), table[:, point]
        writer.constrain(name, doc, [duct, at], less_combination, own, *factors, *values)

    slopes = np.array(info["adot"])[:, 1:] * mesh.elements
    combine("dpi_dx_disc_eq", "The polynomial's slope", part.dpi_dx, np.arange(1, count), slopes)
    if scheme == "legendre":
        ends = np.array(info["afinal"])[:, None]
        combine("pi_x_cont_eq", "The polynomial's end", part.pi, np.array([stride]), ends)


def _add_odes(
    writer: Writer,
    system: System,
    columns: Columns,
    terms: list[DuctTerms],
    weights: np.ndarray,
    scheme: str,
    ducts: np.ndarray,
) -> None:
    part, ends = writer.block, system.layout.ends
    points = collocation_points(part, scheme)
    inner = [x for x in points if x != 1]

    def pressures(own: np.ndarray, xs: list[float]) -> tuple[np.ndarray, np.ndarray, Any]:
        duct, x = grid(own, np.array(xs, dtype=float))
        if xs is inner:
            return duct, x, writer.entries(part.p, duct, x)
        return duct, x, columns.pressure[ends[x.astype(int), duct]]

    def cube(weight: Any, pi: Any, pressure: Any) -> Any:
        return weight * (pi - pressure**3)

    def ode(weight: Any, slope: Any, pressure: Any, *own: Any) -> Any:
        top, bottom = _fraction(system, pressure, *own)
        return weight * (slope * bottom - top)

    for xs in ([0.0, 1.0], inner):
        duct, x, pressure = pressures(ducts, xs)
        doc = "π = p³, which at the ends ties a duct to its nodes"
        pi = writer.entries(part.pi, duct, x)
        writer.constrain("cube", doc, [duct, x], cube, weights[duct], pi, pressure)
    for group, xs in product(terms, (inner, [1.0] * (1 in points))):
        duct, x, pressure = pressures(ducts[np.isin(ducts, group.ducts)], xs)
        doc, slope = "The momentum balance", writer.entries(part.dpi_dx, duct, x)
        writer.constrain(
            "ode", doc, [duct, x], ode, weights[duct], slope, pressure, *group.of(duct)
        )


def set_profiles(block: Any, system: System, state: State, unit: float = 1.0) -> None:
    """Give the variables inside the ducts the profiles that belong to a state.

    `unit` is the system's nominal pressure in units of the block's.
    """
    for part in block.odes.values() if block.odes.is_indexed() else ():
        ducts, positions = np.array(list(part.ducts)), np.array(list(part.x), dtype=float)
        cube, slope, _ = cubes_along(system, state, ducts, positions)
        # A coarse state misses the exact profile at the inlet. The gap is spread along the duct.
        ends = state.potential[system.layout.ends[:, ducts]].T ** (3 / system.exponent)
        cube, slope = np.nan_to_num(cube, nan=1.0), np.nan_to_num(slope)
        gap = ends / cube[:, [0, -1]]
        cube *= gap[:, :1] * (1 - positions) + gap[:, 1:] * positions
        cube, slope = cube * unit**3, slope * unit**3
        for variable, values in ((part.pi, cube), (part.dpi_dx, slope), (part.p, np.cbrt(cube))):
            own = [k for k, x in enumerate(part.x) if (ducts.item(0), x) in variable]
            set_values(entries_of(variable), values[:, own].ravel())
