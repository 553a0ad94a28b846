"""What a batch solves or optimizes: a table of values, or a list of cases.

No scenario starts from another's answer, so a batch gives the same however it is divided.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_gas.batch.plans import PlanBuilder
from pyomo_gas.batch.rows import Chunk, ChunkBuilder, Solved, stream_quantities
from pyomo_gas.errors import InputError, PyomoGasError
from pyomo_gas.kernels.arrays import State
from pyomo_gas.kernels.ducts import SHOOTING
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import Network, position
from pyomo_gas.network.planning_checks import with_built
from pyomo_gas.network.rules import FLOW, HEAT, PRESSURE, RATIO
from pyomo_gas.simulation.configurations import choices
from pyomo_gas.simulation.request import Request
from pyomo_gas.simulation.solve import solve_system
from pyomo_gas.solvers.equations import Equations
from pyomo_gas.solvers.predictor import Predictor
from pyomo_gas.solvers.shooting import polish
from pyomo_gas.system.assembly import MODEL_OPTIONS, with_physics
from pyomo_gas.system.system import System

# The inputs that a table may vary, by their keyword in `Case.with_changes`.
INPUTS = {
    "withdrawals": ("node", FLOW),
    "ratios": ("compressor", RATIO),
    "slack_pressures": ("node", PRESSURE),
    "energy_withdrawals": ("node", HEAT),
}
_LOAD_RANGE = 10.0

# Some columns of a table and their places in a system, or nothing
Places = tuple[np.ndarray, ...]


@dataclass(frozen=True)
class Job(ABC):
    """Scenarios of one network. `options` are the keywords of `solve`, or of `optimize`."""

    case: Case
    options: dict[str, Any]

    @abstractmethod
    def run(self, scenarios: Any) -> Chunk:
        """Solve some scenarios, given as a slice of the sequence that the job was made with."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def objective(self) -> str | None:
        return self.options.get("objective")

    @cached_property
    def network(self) -> Network:
        """All elements that a scenario can have."""
        return with_built(self.case, self.case.candidates if self.objective else ()).network

    @cached_property
    def quantities(self) -> tuple[str, ...]:
        """What is kept of each node beside its pressure."""
        return stream_quantities(with_physics(self.case, *map(self.options.get, MODEL_OPTIONS)))

    def warm_up(self, scenarios: Any) -> None:
        """Compile and load here what every worker would otherwise, each anew."""
        if self.objective:  # Even one optimization may take minutes.
            from pyomo_gas.studies.trial import warm_up

            warm_up()
        else:
            self.run(scenarios[:1])

    def _builder(self, size: int, extra_columns: tuple[str, ...] = ()) -> ChunkBuilder:
        builder = PlanBuilder if self.objective else ChunkBuilder
        return builder(self.network, size, extra_columns, quantities=self.quantities)

    def _solve(self, case: Case) -> Any:
        """Return what the job's builder takes."""
        if self.objective:
            from pyomo_gas.solvers.interior_point import SOLVER_LOCK
            from pyomo_gas.studies.optimize import optimize

            with (
                SOLVER_LOCK
            ):  # Dask's threads take turns, and waiting costs none of the time limit.
                return optimize(case, **self.options)
        request = Request.of(case, **self.options)
        return self._solve_system(request.case, request.system, None)

    def _solve_system(
        self, case: Case, system: System, start: State | None, came_by: float = np.inf
    ) -> Solved:
        method, is_polished = self.options["method"], self.options["polish"]
        if start is not None and method == "newton" and is_polished:
            return case, system, *polish(system, start, [], came_by), "solved"
        state, residual = solve_system(system, method, is_polished, [])
        return case, system, state, residual, "solved" if is_polished else "approximate"


@dataclass(frozen=True)
class CasesJob(Job):
    """Each scenario is a case with the same ids, or the error that reading it gave."""

    def run(self, scenarios: Sequence[Case | InputError]) -> Chunk:
        builder = self._builder(len(scenarios))
        for case in scenarios:
            builder.add(self._solve_if_read, case)
        return builder.finish()

    def _solve_if_read(self, case: Case | InputError) -> Solved:
        if isinstance(case, InputError):
            raise case
        return self._solve(case)


@dataclass(frozen=True)
class TableJob(Job):
    """Each scenario is a row of values for the (input, id) `columns`.

    `typical` is a row whose solution is the warm start of all others.
    """

    columns: list[tuple[str, str]]
    typical: np.ndarray

    def run(self, scenarios: np.ndarray) -> Chunk:
        builder = self._builder(len(scenarios))
        rules = [INPUTS[name][1] for name, _ in self.columns]
        low, high = [rule.low for rule in rules], [rule.high for rule in rules]
        is_valid: Any = ((scenarios >= low) & (scenarios <= high)).all(axis=1)
        for row, valid in zip(scenarios, is_valid & (not self.objective), strict=True):
            builder.add(self._solve_in_place if valid else self._solve_as_case, row)
        return builder.finish()

    def _case_for(self, row: np.ndarray) -> Case:
        changes: dict[str, Any] = {name: {} for name in INPUTS}
        for (name, id), value in zip(self.columns, row.tolist(), strict=True):
            changes[name][id] = value
        return self.case.with_changes(**changes)

    def _solve_as_case(self, row: np.ndarray) -> Solved:
        return self._solve(self._case_for(row))

    @cached_property
    def _base(self) -> tuple[Request, Predictor | None, dict[str, Places]] | None:
        """The typical request and state, and each input's (columns, places in the system)."""
        if self.quantities or any(name == "energy_withdrawals" for name, _ in self.columns):
            return None  # Beside the streams' rounds, assembling each row costs little.
        try:
            request = Request.of(self._case_for(self.typical), **self.options)
        except InputError:
            return None
        if any(
            len(names) > 1 for names in choices(replace(self.case, maps=request.case.maps)).values()
        ):
            return None  # Each row chooses its own.
        try:
            state = solve_system(request.system, "newton", True, [])[0]
            predict = Predictor(request.system, Equations(request.system, SHOOTING).evaluate(state))
        except PyomoGasError:
            predict = None
        request.system.scratch.clear()
        layout, network = request.system.layout, self.case.network
        devices = layout.first_links("compressor") - layout.ducts
        can_contradict = bool(layout.loops) or layout.devices.switches
        places: dict[str, list[tuple[int, int]]] = {name: [] for name in (*INPUTS, "structural")}
        for column, (name, id) in enumerate(self.columns):
            row = position(network, INPUTS[name][0], id)
            place = devices[row] if name == "ratios" else layout.vertex_of[row]
            # A change here can make the case contradict itself, which needs the full checks.
            if place < 0 or (name != "withdrawals" and can_contradict):
                places["structural"].append((column, 0))
            elif name == "ratios":
                places[name].append((column, layout.devices.primary[place]))
            else:
                places[name].append((column, place - layout.free * (name == "slack_pressures")))
        arrays = {k: tuple(map(np.array, zip(*v, strict=True))) for k, v in places.items()}
        return request, predict, arrays

    def _solve_in_place(self, row: np.ndarray) -> Solved:
        """Write the row straight into the typical system's arrays."""
        if self._base is None:
            return self._solve_as_case(row)
        request, predict, places = self._base
        if any((row[own] != self.typical[own]).any() for own in places["structural"][:1]):
            return self._solve_as_case(row)

        system, scales = request.system, request.system.scales
        withdrawal = _written(row, places["withdrawals"], system.withdrawal, scales.flow)
        if system.layout.devices.switches and ((withdrawal < 0) != (system.withdrawal < 0)).any():
            return self._solve_as_case(row)  # An injection decides where gas can get to.
        # The typical row's nominal flow sets the tolerances, so it must suit this row too.
        if not self._load / _LOAD_RANGE <= np.abs(withdrawal).sum() <= self._load * _LOAD_RANGE:
            return self._solve_as_case(row)
        devices, held = system.devices, system.slack_pressure
        if places["ratios"]:
            devices = devices._replace(
                settings=_written(row, places["ratios"], devices.settings, 1)
            )
        held = _written(row, places["slack_pressures"], held, scales.pressure)
        varied = system.with_inputs(withdrawal, held, devices)
        if predict and devices is system.devices:
            return self._solve_system(request.case, varied, *predict(varied))
        return self._solve_system(request.case, varied, predict.solved.state if predict else None)

    @cached_property
    def _load(self) -> float:
        return float(np.abs(self._base[0].system.withdrawal).sum()) if self._base else 0.0


def _written(row: np.ndarray, places: Places, values: np.ndarray, unit: float) -> np.ndarray:
    if places:
        values = values.copy()
        values[places[1]] = row[places[0]] / unit
    return values
