"""The square Pyomo system that `method="ipopt"` solves, level by level."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.formulation.device_laws import DeviceLaws, given_values
from pyomo_gas.formulation.duct_laws import add_collocation, add_two_point
from pyomo_gas.formulation.duct_terms import Walls, add_duct_terms, factors_at
from pyomo_gas.formulation.mesh import Discretization, choose_meshes
from pyomo_gas.formulation.network_laws import add_balances, add_splits
from pyomo_gas.formulation.streams.assembly import add_stream_laws, add_stream_odes
from pyomo_gas.formulation.streams.devices import add_carried
from pyomo_gas.formulation.streams.square import add_streams, load_square
from pyomo_gas.formulation.template_program import TemplateProgram
from pyomo_gas.formulation.variables import (
    Columns,
    add_variable,
    entries_of,
    fuel_flows,
    pressure_bounds,
    pressures_at,
    set_values,
)
from pyomo_gas.formulation.writers import TemplateWriter
from pyomo_gas.kernels.arrays import State
from pyomo_gas.network.elements.laws import no_return
from pyomo_gas.physics.friction import NIKURADSE
from pyomo_gas.solvers.interior_point import default_library, run_ipopt
from pyomo_gas.solvers.ipopt_options import is_ipopt
from pyomo_gas.solvers.rounding import WIDTHS, roundings
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.system.system import System

# The start is good and no bound is active at the solution, so the barrier need not push.
SQUARE_OPTIONS = {
    "tol": 1e-9,
    "max_iter": 60,
    "mu_init": 1e-9,
    "bound_push": 1e-9,
    "bound_mult_init_val": 1e-9,
    "constr_mult_init_max": 0.0,
}
# The model is scaled already, and a file of options in the working folder is for the user's own.
_IPOPT_OPTIONS = {
    "fast_step_computation": "yes",
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "mumps_mem_percent": 100,
    "option_file_name": "",
}
_LEVEL_SECONDS = 60.0
_SECONDS_PER_LINK = 0.01
# A device at no flow sits on its kink. IPOPT would crawl along a sharper one.
_SHUTTING_WIDTH = 1e-5


class SquareModel:
    """A network in scaled variables, whose ducts can be discretized again and again.

    One with streams has no two-point level.
    """

    def __init__(self, system: System, start: State) -> None:
        self.system, self.model = system, pyo.ConcreteModel(name="network")
        model, layout, self._writer = self.model, system.layout, TemplateWriter(self.model)
        pressure, vertices = pressures_at(system, start), np.arange(len(layout.vertices))
        bounds = pressure_bounds(system, pressure)
        add_variable(model, "pressure", range(len(vertices)), pressure, "By vertex", bounds=bounds)
        for slack in vertices[layout.free :].tolist():
            model.pressure[slack].fix()
        # The stretches of a pipe share the flow of the first.
        leaders = layout.link_of[layout.graph.leader[layout.links]]
        self._own, self._flow_of = np.unique(leaders, return_inverse=True)
        fuel = len(leaders) + np.arange(len(layout.drawn_at))
        keys = np.append(self._own, fuel).tolist()
        add_variable(model, "flow", keys, self._flows(start), "By link, and then of fuel")
        self._columns = Columns(
            self._writer.entries(model.pressure, vertices),
            system.withdrawal,
            self._writer.entries(model.flow, np.append(leaders, fuel)),
            bounds[0],
        )
        falls, ducts = system.devices.fall if system.devices.fall.any() else None, system.ducts
        has_law, gains = ~layout.is_redundant[layout.ducts :], None
        has_balance = layout.vertices < len(layout.node_vertices)
        self._streams: Any = None
        if system.has_streams:
            self._streams = own = add_streams(
                self._writer, self._columns, system.holding(start).streams
            )
            self._columns = own.columns
            ducts = own.with_viscosity(ducts)
            falls = add_carried(own, falls)
            has_law, gains = has_law & ~system.carrier.sets_flow, own.demand_gains(layout.drawn_at)
        else:
            has_balance &= vertices < layout.free
        self._terms = add_duct_terms(
            self._writer, system, self._columns.flow, ducts, self._walls(start, leaders)
        )
        add_balances(self._writer, layout, self._columns, has_balance, vertices)
        add_splits(self._writer, layout, self._columns)
        laws = DeviceLaws(self._writer, system, self._columns, falls, given_values(system))
        laws.add("device_law", "The law of a device", has_law)
        laws.add_draws(gains)
        if self._streams:
            add_stream_laws(self._streams, self._writer, self._terms, falls)
        if (layout.devices.conditions.law == no_return.code).any():
            model.smoothing = _SHUTTING_WIDTH

    def _flows(self, state: State) -> np.ndarray:
        return np.append(state.flow[self._own], fuel_flows(self.system, state))

    def _walls(self, start: State, leaders: np.ndarray) -> Walls:
        system, rough = self.system, np.flatnonzero(self.system.ducts.wall)
        is_computed = system.friction_law != NIKURADSE
        leads = np.flatnonzero((leaders[rough] == rough) & is_computed)
        self._computed = rough[leads]
        factors = factors_at(system, start, self._computed)
        variable = add_variable(
            self.model, "friction_factor", self._computed.tolist(), factors, "Of turbulent flow"
        )
        for entry in entries_of(variable):
            entry.setlb(entry.value / 10)
        computed = self._writer.entries(variable, leaders[rough])
        return Walls(rough, computed if is_computed else system.ducts.rough_factor[rough], leads)

    @property
    def state(self) -> State:
        pressure, flow = (
            np.array([entry.value for entry in entries_of(variable)], dtype=float)
            for variable in (self.model.pressure, self.model.flow)
        )
        return State(pressure**self.system.exponent, flow[self._flow_of])

    def discretize(self, discretization: Discretization, start: State) -> None:
        """Replace the ducts' equations, and set all variables to a starting state."""
        parts = (self._writer, self.system, self._columns, self._terms, start)
        self.model.del_component("odes")
        set_values(entries_of(self.model.pressure), self.system.pressure(start))
        set_values(entries_of(self.model.flow), self._flows(start))
        factors = factors_at(self.system, start, self._computed)
        set_values(entries_of(self.model.friction_factor), factors)
        if self._streams:
            streams = self.system.holding(start).streams
            add_stream_odes(self._streams, self._writer, self._terms, streams, discretization)
            load_square(self.model, self._streams.fluid, streams)
        elif discretization.scheme == "two-point":
            add_two_point(*parts)
        else:
            meshes = choose_meshes(self.system, [start], discretization)
            add_collocation(*parts, discretization.scheme, meshes)

    def solve(self, discretization: Discretization, start: State, fallback: str = "") -> Stage:
        """Solve one level with IPOPT."""
        began = time.perf_counter()
        self.discretize(discretization, start)
        converged, iterations, residual = self._run()
        if not converged and self.system.layout.devices.switches:
            finals = [(parameter, parameter.value) for parameter in roundings(self.model)]
            self.discretize(discretization, start)
            sharpest = min(final for _, final in finals)
            for width in (*(width for width in WIDTHS[::2] if width > sharpest), 0.0):
                for parameter, final in finals:
                    parameter.set_value(max(width, final))
                converged, more, residual = self._run()
                iterations += more
        # With inertia the equations have a second, supersonic root.
        is_physical = not (converged and self.system.has_inertia) or self.system.holding(
            self.state
        ).is_subsonic(self.state)
        return Stage(
            name="two-point" if discretization.scheme == "two-point" else "collocation",
            solver="ipopt",
            iterations=iterations,
            seconds=time.perf_counter() - began,
            residual=residual if np.isfinite(residual) else None,
            converged=converged and is_physical,
            fallback=fallback,
        )

    def _run(self) -> tuple[bool, int, float]:
        """Return whether IPOPT converges, its iterations, and the largest residual left."""
        if not len(self._own):
            return True, 0, 0.0
        program = TemplateProgram(self.model)
        limit: Any = _LEVEL_SECONDS + _SECONDS_PER_LINK * len(self._flow_of)
        own: Any = _IPOPT_OPTIONS if is_ipopt(default_library()) else {}
        run = run_ipopt(program, {**SQUARE_OPTIONS, **own, "max_wall_time": limit})
        program.load(run.x)
        return (
            run.condition == "optimal",
            run.iterations,
            float(np.abs(program.constraints(run.x)).max()),
        )
