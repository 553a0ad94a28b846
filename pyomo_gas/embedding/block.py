"""A gas network as a block of any Pyomo model.

m = pyo.ConcreteModel()
m.gas = pg.GasNetworkBlock()
m.gas.build(pg.example("hills"), limits=True)
m.gas.free()
m.cost = pyo.Objective(expr=m.gas.total_power)
pyo.SolverFactory("pyomo_gas.ipopt").solve(m)
result = m.gas.polish()
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData, declare_custom_block

from pyomo_gas.embedding import decisions
from pyomo_gas.embedding.hardware import add_hardware, add_linepack, load_factors
from pyomo_gas.embedding.limits import BlockLimits
from pyomo_gas.embedding.machines import EFFECTS, MACHINES, Devices, free_device, load_effects
from pyomo_gas.embedding.readback import case_from_block
from pyomo_gas.embedding.start import busy_state, simulate_or_approach
from pyomo_gas.embedding.state import StateVariables, in_service
from pyomo_gas.embedding.streams import BlockStreams
from pyomo_gas.errors import InputError, is_one_of, require_switches, require_type
from pyomo_gas.formulation.duct_laws import add_collocation, add_two_point, set_profiles
from pyomo_gas.formulation.duct_terms import add_duct_terms
from pyomo_gas.formulation.mesh import DEFAULT_TOLERANCE, Discretization, choose_meshes
from pyomo_gas.formulation.network_laws import add_balances, add_splits
from pyomo_gas.formulation.streams.assembly import add_stream_laws, add_stream_odes
from pyomo_gas.formulation.streams.devices import add_carried
from pyomo_gas.formulation.writers import Writer, load_defined
from pyomo_gas.kernels.arrays import State
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import position, table
from pyomo_gas.physics.fluids import Fluid
from pyomo_gas.planning.choices import space_of
from pyomo_gas.planning.levels import LEVELS
from pyomo_gas.planning.part import Part
from pyomo_gas.planning.problem import kinds_to_decide, to_plan
from pyomo_gas.planning.space import Scope
from pyomo_gas.planning.terms import Progress, terms_of
from pyomo_gas.results.records import Drift
from pyomo_gas.results.result import Result
from pyomo_gas.simulation.request import Request
from pyomo_gas.solvers import shooting
from pyomo_gas.solvers.interior_point import SOLVER_LOCK
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.system.assembly import require_case
from pyomo_gas.system.system import System

if TYPE_CHECKING:
    import pandas as pd

GasNetworkBlock: Any  # The decorator below puts this class into the module.


@declare_custom_block("GasNetworkBlock")
class GasNetworkBlockData(BlockData):
    """The steady state of a network, in SI units and indexed by the case's ids.

    Variables: `pressure`, `withdrawal`, `pipe_flow` (and `compressor_flow`, ... for every kind),
    `ratio`, `valve_ratio`, `pressure_rise`, `diameter`, `friction_factor`, `fuel`, and for real
    controls `set_point`, `valve_set_point`, `pump_set_point`.
    Mutable parameters: `length`, `roughness`, `elevation`, `efficiency`, `pump_efficiency`.
    Expressions: `power`, `pump_power`, `total_power`, `total_fuel`, `linepack`, `total_linepack`.

    A thermal block adds `temperature`, `supply_temperature`, `cooler_temperature`, `cooler_duty`
    and their like, and a blend `share`, `energy_withdrawal`, `calorific_value` and `wobbe_index`.

    A mixed-integer block has the variables `pressure`, the flows, `offer`, `state` and `decision`,
    and the expressions `withdrawal`, the powers, `total_fuel`, `total_cost`, `built`, `investment`.
    """

    _request: Request
    _variables: StateVariables
    _part: Part | None = None
    _result: Result | None = None

    def build(
        self,
        case: Case,
        *,
        eos: str | Fluid | None = None,
        gravity: bool = True,
        inertia: bool = True,
        friction: str | None = None,
        controls: str | None = None,
        maps: bool | None = None,
        thermal: bool | None = None,
        mixing: bool | None = None,
        limits: bool = False,
        scheme: str = "radau",
        elements: int | None = None,
        points: int | None = None,
        tolerance: float = DEFAULT_TOLERANCE,
        decide: str | Collection[str] = (),
        candidates: bool = False,
        disjunctions: bool = False,
    ) -> None:
        """Fill the block with a square system, initialized at the case's steady state.

        `limits` turns the case's limits into bounds. `scheme` is "two-point",
        "radau" or "legendre". Unless `elements` is given, each pipe gets the coarsest mesh whose
        estimated relative error in its end pressure is within `tolerance`.

        Below those, the schemes "algebraic", "relaxed" and "linear" make a mixed-integer block for
        `solve`. It keeps every limit, and decides what the case leaves open, its offers, the kinds
        in `decide`, and with `candidates` what to build. Its states are binary variables, and with
        `disjunctions` also those of pyomo.gdp.
        """
        if not self.parent_component().is_constructed():
            raise InputError("Add the block to a model first: m.gas = GasNetworkBlock().")
        if self.component("pressure") is not None:
            raise InputError(f"{self.name} is already built. Use a new GasNetworkBlock.")
        require_switches(limits=limits, candidates=candidates, disjunctions=disjunctions)
        kinds = kinds_to_decide(decide)
        if is_one_of(scheme, LEVELS):
            if (elements, points) != (None, None):
                raise InputError(f"The {scheme} level has no mesh. Leave out elements and points.")
            require_case(case)
            require_switches(gravity=gravity, inertia=inertia)
            scope = Scope(
                kinds, deliveries=True, candidates=candidates, gravity=gravity, inertia=inertia
            )
            space = space_of(to_plan(case, eos, friction, controls, maps, thermal, mixing), scope)
            with SOLVER_LOCK:
                self._part, self._level = decisions.fill(self, space, scheme, disjunctions), scheme
            return
        if kinds or candidates or disjunctions:
            raise InputError(
                'Decisions need scheme="algebraic", "relaxed" or "linear". Their solve() then '
                "takes the plan to the exact ODEs."
            )
        discretization = Discretization(
            scheme=scheme, elements=elements, points=points, tolerance=tolerance
        )
        request = Request.of(
            case,
            eos=eos,
            gravity=gravity,
            inertia=inertia,
            friction=friction,
            controls=controls,
            maps=maps,
            thermal=thermal,
            mixing=mixing,
            method="ipopt",
        )
        if request.system.has_streams and scheme == "two-point":
            raise InputError(
                'The two-point scheme has one fluid at one temperature. Use scheme="radau", with '
                "elements=1 and points=2 for a small model."
            )
        state = simulate_or_approach(request.system)
        with SOLVER_LOCK, PauseGC():
            self._variables = _fill(self, request, state, discretization)
        self._request = request
        if limits:
            self.enforce_limits()

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float | None = None,
        solver: str | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Solve the whole model of a mixed-integer block, and return this network's certified plan.

        The arguments and the errors are those of `optimize`. The model is left with the plan's
        values, each of its networks with its `result`, and any disjunctions as big-M rows.
        """
        if self._part is None:
            raise InputError(
                f'{self.name} has no decisions. Build it with scheme="algebraic", or solve the '
                "model with pyomo_gas.ipopt and call polish()."
            )
        terms = terms_of(solver, time_limit, gap, progress)
        blocks = self.model().block_data_objects(active=True)
        own = [block for block in blocks if getattr(block, "_part", None) is not None]
        results = decisions.solve_model(self.model(), {b._part: b._level for b in own}, terms)
        for block, result in zip(own, results, strict=True):
            block._result = result
        return results[own.index(self)]

    @property
    def result(self) -> Result:
        """The plan from the model's last `solve`."""
        if self._result is None:
            raise InputError(f"{self.name} has no plan yet. Call solve() first.")
        return self._result

    def enforce_limits(self) -> None:
        """Bound the variables by the limits in the case. They hold whatever is unfixed later."""
        self._limits().enforce()

    def _limits(self) -> BlockLimits:
        built = self._built()
        return BlockLimits(self, built.case, built.system, self._variables)

    def free(self, id: str | None = None, *, kind: str | None = None) -> None:
        """Leave a machine's setting to the solver, whatever its control holds.

        Without an `id`, that is every compressor and pump, or everything of one `kind`:
        "compressor", "pump" or "control_valve". What is freed does not run backwards, and with
        real controls it keeps its limits.
        """
        built = self._built()
        require_type("id", id, str | None, "a string")
        if kind is not None and (not isinstance(kind, str) or kind not in EFFECTS):
            raise InputError(f"A {kind!r} has no control to free. Use {', '.join(EFFECTS)}.")
        for kinds in [(kind,)] if kind else [MACHINES, *[tuple(EFFECTS)] * (id is not None)]:
            pairs = [(k, own) for k in kinds for own in in_service(built.system.layout, k)[1]]
            if pairs := [pair for pair in pairs if id in (None, pair[1])]:
                break
        if id is not None and len(pairs) != 1:
            cure = "Give its kind too." if pairs else "Check the id, which is a string."
            raise InputError(f"{len(pairs) or 'No'} machines in service have the id {id!r}. {cure}")
        for pair in pairs:
            free_device(self, built.case, built.system, *pair)
        if built.case.controls == "real":
            links = built.system.layout.first_links
            rows = (links(kind)[position(built.case.network, kind, id)] for kind, id in pairs)
            self._limits().enforce(only=list(rows))

    def nodal_prices(self) -> pd.Series:
        """Return by node what one more kg/s withdrawn there adds to the objective, after a solve.

        The model needs the suffix `dual`, which the solver fills.
        """
        import pandas as pd

        if self._part is not None:
            optimum: Any = self.result.optimum
            return pd.Series(optimum.nodal_prices, name="price").rename_axis("node")
        system, duals = self._built().system, self.model().component("dual")
        ids = in_service(system.layout, "node")[1]
        if not isinstance(duals, pyo.Suffix) or any(self.balance[id] not in duals for id in ids):
            raise InputError(
                "The prices come from the duals. Add m.dual = "
                "pyo.Suffix(direction=pyo.Suffix.IMPORT) to the model, and solve it again."
            )
        prices = [-duals[self.balance[id]] / system.scales.flow for id in ids]
        return pd.Series(prices, index=pd.Index(ids, name="node"), name="price")

    def initialize(self) -> Result:
        """Simulate at the block's present controls and data, and load that state into it."""
        result, request = self._simulate()
        self._load(request.system, result._solution.state)
        return result

    def polish(self) -> Result:
        """Return the certified state on the exact ODEs at the controls that the block holds.

        The result's `drift` tells how far pressures, bounds and the model's objective moved. The
        block's own values stay as they are.
        """
        result, request = self._simulate()
        variables = list(self.component_data_objects(pyo.Var))
        before = [variable.value for variable in variables]
        pressures = np.array([variable.value for variable in self._variables.pressures])
        objective_before = self._objective()
        try:
            self._load(request.system, result._solution.state)
            drift = Drift(
                pressure=float(np.abs(result._solution.pressure / pressures - 1).max()),
                bound_violation=self._bound_violation(),
                objective_before=objective_before,
                objective_after=self._objective(),
            )
        finally:
            for variable, number in zip(variables, before, strict=True):
                variable.set_value(number, skip_validation=True)
        return replace(result, drift=drift)

    def diagnostics(self) -> Any:
        """Return IDAES's DiagnosticsToolbox for this block, for `report_structural_issues()`."""
        from idaes.core.util import DiagnosticsToolbox

        self._built()
        return DiagnosticsToolbox(self)

    def _built(self) -> Request:
        if self.component("pressure") is None:
            raise InputError(f"{self.name} is empty. Call build(case) first.")
        if self._part is not None:
            raise InputError(f'{self.name} is mixed-integer. Call solve(), or use scheme="radau".')
        return self._request

    def _simulate(self) -> tuple[Result, Request]:
        built = self._built()
        request = built.for_case(case_from_block(self, built))
        request = replace(request, warnings=(*built.warnings, *request.warnings))
        start = _rescaled(self._variables.read(built.system), built.system, request.system)
        stages: list[Stage] = []
        with request.explaining():
            state, residual = shooting.polish(request.system, start, stages)
        return request.result(state, residual, stages), request

    def _load(self, system: System, state: State) -> None:
        """Set the free variables to the state of a system that has the block's present data."""
        own = self._request.system
        system = system.holding(state)
        self._variables.load(system, state)
        load_effects(self, system, state)
        load_factors(self, system, state)
        if system.has_streams:
            self._variables.streams.load(system.streams)
        else:
            set_profiles(self, system, state, system.scales.pressure / own.scales.pressure)
        load_defined(self)

    def _objective(self) -> float | None:
        objective = next(self.model().component_data_objects(pyo.Objective, active=True), None)
        return None if objective is None else pyo.value(objective, exception=False)

    def _bound_violation(self) -> float:
        worst = 0.0
        for component in self.component_objects(pyo.Var, descend_into=False):
            nominal = 1 / self.scaling_factor.get(component, 1.0)
            for variable in component.values():
                for bound, sign in zip(variable.bounds, (-1, 1), strict=True):
                    if bound is not None:
                        worst = max(
                            worst, sign * (variable.value - bound) / (abs(bound) or nominal)
                        )
        return worst


def _fill(
    block: Any, request: Request, state: State, discretization: Discretization
) -> StateVariables:
    case = request.case
    system = request.system
    writer = Writer(block)
    scheme = discretization.scheme
    layout, variables = system.layout, StateVariables(block, case, system, state)
    columns, ids = variables.columns, table(case.network, "node")["id"]
    ducts, walls, falls = add_hardware(block, system, state, case.weigh_devices)
    laws = gains = None
    if streams := system.holding(state).streams:
        variables.streams = BlockStreams(block, case, streams, variables)
        laws = variables.streams.laws()
        ducts, variables.carried = laws.with_viscosity(ducts), add_carried(laws, falls)
        gains = laws.demand_gains(layout.drawn_at)
        variables.streams.load(streams)
    terms = add_duct_terms(writer, system, columns.flow, ducts, walls)
    Devices(block, case, system, variables, falls).add(state, gains)
    keys = ids.take(layout.vertices, mode="clip")
    add_balances(writer, layout, columns, layout.vertices < len(ids), keys)
    add_splits(writer, layout, columns)
    if laws:
        add_stream_laws(laws, writer, terms, variables.carried, variables.streams.powers)
        add_stream_odes(laws, writer, terms, streams, discretization, lambda *at: [busy_state(*at)])
        variables.streams.load(streams)
        if case.thermal:
            variables.streams.add_duties()
    elif scheme == "two-point":
        add_two_point(writer, system, columns, terms, state)
    else:
        meshes = choose_meshes(system, [state, busy_state(system, state)], discretization)
        add_collocation(writer, system, columns, terms, state, scheme, meshes)
    add_linepack(block, system, columns, scheme)
    return variables


def _rescaled(state: State, source: System, target: System) -> State:
    pressure = source.scales.pressure / target.scales.pressure
    flow = source.scales.flow / target.scales.flow
    return State(state.potential * pressure**source.exponent, state.flow * flow)
