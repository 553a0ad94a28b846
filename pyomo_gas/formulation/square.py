"""The square Pyomo system that `method="ipopt"` solves, level by level."""

from __future__ import annotations

import time
from dataclasses import replace

import pyomo.environ as pyo

from pyomo_gas.formulation.duct_laws import add_collocation, add_two_point
from pyomo_gas.formulation.duct_terms import add_duct_terms
from pyomo_gas.formulation.mesh import Discretization, choose_meshes
from pyomo_gas.formulation.network_laws import add_network_laws
from pyomo_gas.formulation.variables import add_variables, load_state, read_state
from pyomo_gas.solvers.ipopt import Ipopt, ipopt_stage
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.system.system import State, System

# The start is good and no bound is active at the solution, so the barrier need not push.
SQUARE_OPTIONS = {
    "tol": 1e-9,
    "max_iter": 60,
    "mu_init": 1e-9,
    "bound_push": 1e-9,
    "bound_mult_init_val": 1e-9,
    "constr_mult_init_max": 0.0,
}
_LEVEL_SECONDS = 60.0
_SECONDS_PER_EDGE = 0.01


class SquareModel:
    """A network block in scaled variables, whose ducts can be discretized again and again."""

    def __init__(self, system: System, start: State) -> None:
        self.system, self.model = system, pyo.ConcreteModel(name="network")
        self._variables = add_variables(self.model, system, start, in_si=False)
        self._terms = add_duct_terms(self.model, system, self._variables, start, adjustable=False)
        add_network_laws(self.model, system, self._variables)

    @property
    def state(self) -> State:
        return read_state(self.system, self._variables)

    def discretize(self, discretization: Discretization, start: State) -> None:
        """Replace the ducts' equations, and set all variables to a starting state."""
        parts = (self.model, self.system, self._variables, self._terms, start)
        self.model.del_component("odes")
        load_state(self.model, self.system, self._variables, start)
        if discretization.scheme == "two-point":
            add_two_point(*parts)
        else:
            meshes = choose_meshes(self.system, [start], discretization)
            add_collocation(*parts, discretization.scheme, meshes)

    def solve(self, discretization: Discretization, start: State, fallback: str = "") -> Stage:
        """Solve one level with IPOPT."""
        began = time.perf_counter()
        self.discretize(discretization, start)
        limit = _LEVEL_SECONDS + _SECONDS_PER_EDGE * len(start.flow)
        results = Ipopt().solve(self.model, options=SQUARE_OPTIONS, timelimit=limit)
        name = "two-point" if discretization.scheme == "two-point" else "collocation"
        stage = ipopt_stage(name, results, began, fallback)
        return replace(stage, converged=stage.converged and self._is_physical())

    def _is_physical(self) -> bool:
        """With inertia the equations have a second, supersonic root."""
        return not self.system.has_inertia or self.system.is_subsonic(self.state)
