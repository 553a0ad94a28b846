"""The pipe ODE in π = p³, by the two-point scheme or by orthogonal collocation."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.dae import ContinuousSet, DerivativeVar

from pyomo_gas.formulation.duct_terms import DuctTerms
from pyomo_gas.formulation.mesh import Mesh, cubes_along, quadrature
from pyomo_gas.formulation.network_laws import add_constraints
from pyomo_gas.formulation.variables import Variables
from pyomo_gas.physics.pipe import slope_fraction
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.system import State, System

_DAE_SCHEMES = {"radau": "LAGRANGE-RADAU", "legendre": "LAGRANGE-LEGENDRE"}


def _fraction(system: System, terms: DuctTerms, pressure: Any) -> tuple[Any, Any]:
    """Return the numerator and the denominator of dπ/dξ."""
    top, bottom = slope_fraction(*system.curve.expressions(pressure), *terms)
    return 3 * pressure**2 * top, bottom


def _weight(system: System, state: State, duct: int) -> float:
    """Return 1/π at the start, so that a low-pressure duct is solved as tightly as any other."""
    return float(state.potential[system.layout.ends[:, duct]].max() ** (-3 / system.exponent))


def _needing_a_law(layout: Layout, ducts: np.ndarray) -> list[int]:
    return ducts[~layout.is_redundant[ducts]].tolist()


def add_two_point(
    block: Any, system: System, variables: Variables, terms: list[DuctTerms], state: State
) -> None:
    """Add `block.odes`: π_to − π_from = (π'_from + π'_to) / 2 for each duct."""
    layout, laws = system.layout, {}
    for duct in _needing_a_law(layout, np.arange(layout.ducts)):
        inlet, outlet = (variables.scaled_pressures[node] for node in layout.ends[:, duct])
        fractions = (_fraction(system, terms[duct], pressure) for pressure in (inlet, outlet))
        slopes = sum(top / bottom for top, bottom in fractions)
        laws[duct] = _weight(system, state, duct) * (outlet**3 - inlet**3 - slopes / 2) == 0
    block.odes = pyo.Block()
    add_constraints(block.odes, "two_point", laws, "The ODE, collocated at both ends")


def add_collocation(
    block: Any,
    system: System,
    variables: Variables,
    terms: list[DuctTerms],
    state: State,
    scheme: str,
    meshes: dict[Mesh, np.ndarray],
) -> None:
    """Add `block.odes`, with one sub-block and one ContinuousSet for all ducts of each mesh."""
    layout = system.layout
    ducts = {mesh: own for mesh, all in meshes.items() if (own := _needing_a_law(layout, all))}
    block.odes = pyo.Block([tuple(mesh) for mesh in ducts], doc="By (elements, points)")
    for mesh, own in ducts.items():
        part = block.odes[tuple(mesh)]
        part.ducts = pyo.Set(initialize=own)
        part.x = ContinuousSet(bounds=(0, 1), doc="Share of the duct's length")
        part.pi = pyo.Var(part.ducts, part.x, doc="Scaled pressure, cubed")
        part.dpi_dx = DerivativeVar(part.pi, wrt=part.x)
        pyo.TransformationFactory("dae.collocation").apply_to(
            part, wrt=part.x, nfe=mesh.elements, ncp=mesh.points, scheme=_DAE_SCHEMES[scheme]
        )
        _freeze(part)
        _add_odes(part, system, variables, terms, state, scheme)
    set_profiles(block, system, state)


def _freeze(part: Any) -> None:
    """Drop the closures and weak references that pyomo.dae leaves, as they do not pickle."""
    del part.pi._derivative, part.dpi_dx._expr
    for equations in part.component_objects(pyo.Constraint):
        equations._rule = None
    # Otherwise, discretizing the user's own sets would expand these components again.
    part.x.set_changed(False)


def _collocation_points(part: Any, scheme: str) -> list[float]:
    edges = set(part.x.get_finite_elements())
    return [x for x in part.x if x != 0 and (scheme == "radau" or x not in edges)]


def _add_odes(
    part: Any,
    system: System,
    variables: Variables,
    terms: list[DuctTerms],
    state: State,
    scheme: str,
) -> None:
    points, layout = _collocation_points(part, scheme), system.layout
    inner = [x for x in points if x != 1]
    lowest = variables.pressures[0].lb / variables.pressure_unit.size
    part.p = pyo.Var(part.ducts, inner, bounds=(lowest, None), doc="Scaled pressure")
    cubes, odes = {}, {}
    for duct in part.ducts:
        inlet, outlet = (variables.scaled_pressures[node] for node in layout.ends[:, duct])
        pressures = {0: inlet, 1: outlet} | {x: part.p[duct, x] for x in inner}
        weight = _weight(system, state, duct)
        for x, pressure in pressures.items():
            cubes[duct, x] = weight * (part.pi[duct, x] - pressure**3) == 0
        for x in points:
            top, bottom = _fraction(system, terms[duct], pressures[x])
            odes[duct, x] = weight * (part.dpi_dx[duct, x] * bottom - top) == 0
        # Elsewhere the derivative is in no equation, and would count as a degree of freedom.
        for x in part.x:
            if x not in points:
                del part.dpi_dx[duct, x]
    add_constraints(part, "cube", cubes, "π = p³, which at the ends ties a duct to its nodes")
    add_constraints(part, "ode", odes, "The momentum balance at the collocation points")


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
        column = {x: k for k, x in enumerate(part.x)}
        row = {duct: k for k, duct in enumerate(part.ducts)}
        for variable, values in ((part.pi, cube), (part.dpi_dx, slope), (part.p, np.cbrt(cube))):
            table = values.tolist()
            for (duct, x), entry in variable.items():
                entry.set_value(table[row[duct]][column[x]], skip_validation=True)


def mean_density_terms(
    block: Any, system: System, variables: Variables, scheme: str
) -> dict[int, Any]:
    """Return each duct's scaled mean density, by the quadrature of its own scheme."""
    layout, means = system.layout, {}
    for index, part in block.odes.items() if block.odes.is_indexed() else ():
        points, (_, weights) = _collocation_points(part, scheme), quadrature(scheme, Mesh(*index))
        for duct in part.ducts:
            outlet = variables.scaled_pressures[layout.ends[1, duct]]
            pressures = (outlet if x == 1 else part.p[duct, x] for x in points)
            densities = (system.curve.expressions(pressure)[0] for pressure in pressures)
            means[duct] = sum(w * rho for w, rho in zip(weights.tolist(), densities, strict=True))
    for duct in set(range(layout.ducts)) - set(means):
        pressures = (variables.scaled_pressures[node] for node in layout.ends[:, duct])
        means[duct] = sum(system.curve.expressions(pressure)[0] for pressure in pressures) / 2
    return means
