"""The ready-made optimization problems, as Pyomo models around a network block."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.embedding.block import GasNetworkBlock
from pyomo_gas.embedding.bounds import limit_of
from pyomo_gas.embedding.machines import EFFECTS, MACHINES, free_device, has_own_law, nominal_power
from pyomo_gas.embedding.state import in_service
from pyomo_gas.network.case import Case, base_fluid
from pyomo_gas.network.network import table
from pyomo_gas.physics.quality import traded_calorific_value
from pyomo_gas.results.columns import LIMIT_TOLERANCE
from pyomo_gas.results.limits import ALWAYS_KEPT, Limits, Stated
from pyomo_gas.results.records import Limit
from pyomo_gas.results.result import Result
from pyomo_gas.simulation.request import Request

SMOOTH_OBJECTIVES = ("min-power", "max-throughput")

# A bound's kind, id, quantity and side
Key = tuple[str, str, str, str]
# How far inside its bound a variable is kept, in SI units, by the bound's key.
Margins = dict[Key, float]

_BINDING = 2e-6
# When limits must give, those of the machines give last.
_MACHINE_PENALTY = 10.0
_DRIFT_PENALTY = 1e-5
# The least violation tends to lie just where a cooler starts, and IPOPT crawls along a sharp kink.
_WIDE_SMOOTHING = 1e-3


@dataclass(frozen=True)
class Bound:
    """One side of a variable's range. `size` is what its violation is relative to."""

    kind: str
    id: str
    quantity: str
    side: str
    variable: Any
    bound: float
    size: float
    is_always_kept: bool = True

    @property
    def sign(self) -> int:
        return 1 if self.side == "max" else -1

    @property
    def excess(self) -> float:
        return self.sign * (self.variable.value - self.bound) / self.size

    @property
    def key(self) -> Key:
        return self.kind, self.id, self.quantity, self.side

    def miss(self, result: Result) -> float:
        """Return by how much, in SI units, a result's exact state breaks the bound."""
        if self.is_always_kept:
            return self.sign * (result.table(self.kind).at[self.id, self.quantity] - self.bound)
        return limit_misses(result).get(self.key, 0.0)

    def limit(self, shadow_price: float | None = None) -> Limit:
        return Limit(
            kind=self.kind,
            id=self.id,
            quantity=self.quantity,
            side=self.side,
            bound=self.bound,
            value=self.variable.value,
            shadow_price=shadow_price,
        )


class Problem:
    """Chooses the compressors' ratios and the pumps' rises. All other controls stay as they are.

    `request` gives the limits and the start, and `demand` the withdrawals at load factor 1. Of
    the limits on anything but nodes' pressures and compressors' ratios, only those `kept` count.
    """

    def __init__(
        self,
        request: Request,
        objective: str,
        demand: dict[str, float],
        tolerance: float,
        kept: set[Key],
    ) -> None:
        self.model = model = pyo.ConcreteModel(name=objective)
        model.gas = GasNetworkBlock()
        physics = {name: request.settings[name] for name in ("gravity", "inertia")}
        model.gas.build(request.case, tolerance=tolerance, **physics)
        self._case, layout = request.case, request.system.layout
        self.machines: list[tuple[str, str]] = []
        for kind in MACHINES:
            _, ids, links = in_service(layout, kind)
            for id, link in zip(ids, links.tolist(), strict=True):
                self.machines.append((kind, id))
                model.gas.component(EFFECTS[kind].variable)[id].unfix()
                if has_own_law(model.gas, link):
                    free_device(model.gas, request.case, request.system, kind, id)
        self.bounds = [*_pressure_bounds(model.gas, request), *_machine_bounds(model.gas, request)]
        self.bounds += [*_regulator_bounds(model.gas, request), *_others(model.gas, request, kept)]
        model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
        model.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.ipopt_zU_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.load_factor = pyo.Var(initialize=1.0, bounds=(0, None))
        if objective == "min-power":
            model.goal = pyo.Objective(expr=model.gas.total_power)
            model.scaling_factor[model.goal] = 100 / nominal_power(request.system)
        else:
            self._maximize_throughput(demand, request.system.scales.flow)

    def _maximize_throughput(self, demand: dict[str, float], nominal_flow: float) -> None:
        model, energies = self.model, self.model.gas.component("energy_withdrawal") or {}
        given, model.in_proportion = {}, pyo.ConstraintList()
        for id, flow in demand.items():
            if not flow or id not in model.gas.withdrawal:
                continue
            variable, size = model.gas.withdrawal[id], 1.0
            if id in energies:
                variable, size = energies[id], traded_calorific_value(base_fluid(self._case)) or 1.0
            if variable.fixed:
                given[id] = flow
                model.load_factor.set_value(max(variable.value / size / flow, 0.0))
                variable.unfix()
                model.in_proportion.add(
                    (variable / size - flow * model.load_factor) / nominal_flow == 0
                )
        # Where gas is only injected, the slack nodes take the delivery.
        total = sum(q for q in given.values() if q > 0) or -sum(given.values())
        model.goal = pyo.Objective(expr=total * model.load_factor, sense=pyo.maximize)
        model.scaling_factor[model.goal] = 1 / total

    def hidden_limits(self) -> set[Key]:
        """Return the limits at which real controls may hold the machines back in a polish."""
        case, stated = self._case, self.model.gas._limits().stated
        own = (each for each in stated if each.kind in MACHINES and each.quantity.name != "ratio")
        return {key for each in own for key in _keys(case, each) if case.controls == "real"}

    def enforce_bounds(self, margins: Margins) -> None:
        """Make the limits hard, and tighter by their margins."""
        for bound in self.bounds:
            margin = margins.get(bound.key, 0.0)
            if self._case.controls == "real" and not bound.is_always_kept:
                margin += LIMIT_TOLERANCE * bound.size  # A hair beyond it, a station drops out.
            tightened = bound.bound - bound.sign * margin
            limit_of(bound.variable, bound.side).add(tightened)

    def minimize_violation(self) -> None:
        """Let the limits give, and minimize the sum of their relative violations."""
        model = self.model
        model.goal.deactivate()
        if self._case.thermal and model.gas.component("smoothing") is not None:
            model.gas.smoothing = _WIDE_SMOOTHING
        model.excess = pyo.Var(range(len(self.bounds)), bounds=(0, None))
        model.soft_limit = pyo.ConstraintList()
        cost = 0.0
        for bound, excess in zip(self.bounds, model.excess.values(), strict=True):
            excess.set_value(max(bound.excess, 0.0))
            model.soft_limit.add(bound.sign * (bound.variable - bound.bound) / bound.size <= excess)
            cost += excess * (1.0 if bound.kind == "node" else _MACHINE_PENALTY)
        # A setting that no limit depends on would otherwise drift off without end.
        rises = (model.gas.per_nominal_pressure * rise for rise in model.gas.pressure_rise.values())
        drift = sum(setting**2 for setting in (*model.gas.ratio.values(), *rises))
        model.least_violation = pyo.Objective(expr=cost + _DRIFT_PENALTY * drift)

    def binding_limits(self, margins: Margins) -> tuple[Limit, ...]:
        """Return the limits that the solution lies on, the costliest first."""
        prices = {"min": self.model.ipopt_zL_out, "max": self.model.ipopt_zU_out}
        priced = [
            (bound, prices[bound.side].get(bound.variable, 0.0))
            for bound in self.bounds
            if bound.excess > -_BINDING - margins.get(bound.key, 0.0) / bound.size
        ]
        priced.sort(key=lambda pair: (pair[0].kind != "node", -abs(pair[1]) * pair[0].size))
        return tuple(bound.limit(price) for bound, price in priced)


def _pressure_bounds(block: Any, request: Request) -> Iterator[Bound]:
    for node in request.case.network.nodes:
        if node.id in block.pressure and node.id not in request.case.scenario.slack_pressures:
            variable = block.pressure[node.id]
            for side, bound in (("min", node.min_pressure), ("max", node.max_pressure)):
                if bound:
                    yield Bound("node", node.id, "pressure", side, variable, bound, bound)


def _regulator_bounds(block: Any, request: Request) -> Iterator[Bound]:
    """A regulator that holds a pressure or a flow must not stand in for a compressor."""
    for id, ratio in block.valve_ratio.items():
        mode = request.case.scenario.control_valves[id].mode
        if mode not in ("ratio", "bypass") and request.case.controls == "ideal":
            ratio.setub(None)
            yield Bound("control_valve", id, "ratio", "max", ratio, 1.0, 1.0)


def _machine_bounds(block: Any, request: Request) -> Iterator[Bound]:
    layout, scales = request.system.layout, request.system.scales
    for kind in MACHINES:
        _, ids, links = in_service(layout, kind)
        for id, link in zip(ids, links.tolist(), strict=True):
            machine = layout.network.element(kind, id)
            setting = block.component(EFFECTS[kind].variable)[id]
            others = (layout.edge(k)[0] for k, _ in layout.loops.get(link, ()) if 0 <= k != link)
            if layout.is_redundant[link] and kind not in others:
                setting.setlb(None)
                continue  # An open bypass holds it idle, and its share of the flow is arbitrary.
            flow = block.component(f"{kind}_flow")[id]
            yield Bound(kind, id, "flow", "min", flow, 0.0, scales.flow)
            if kind == "compressor":
                lowest = max(machine.min_ratio or 1.0, 1.0)
                yield Bound(kind, id, "ratio", "min", setting, lowest, lowest)
                if highest := machine.max_ratio:
                    yield Bound(kind, id, "ratio", "max", setting, highest, highest)


def _others(block: Any, request: Request, kept: set[Key]) -> Iterator[Bound]:
    limits, nominal_flow = block._limits(), request.system.scales.flow
    for each in limits.stated if kept else ():
        keys, sizes = _keys(request.case, each), each.sizes(nominal_flow)
        is_kept = np.array([key in kept for key in keys]) & ~each.is_given(request.system.layout)
        chosen = np.flatnonzero(is_kept)
        for k, variable in zip(chosen.tolist(), limits.variables(each, chosen), strict=True):
            yield Bound(*keys[k], variable, float(each.limits[k]), float(sizes[k]), False)


def _keys(case: Case, each: Stated) -> list[Key]:
    ids = table(case.network, each.kind).ids(each.rows)
    return [(each.kind, id, each.quantity.name, each.bound.side) for id in ids]


def limit_misses(result: Result) -> dict[Key, float]:
    """Return by how much, in SI, a result breaks the limits that count only if they are kept.

    One at which a real machine runs is broken by nothing.
    """
    solution, misses = result._solution, dict[Key, float]()
    layout = solution.system.layout
    for each, values, excess in Limits(result.case, layout).read(solution):
        if (each.kind, each.quantity.name) in ALWAYS_KEPT or not each.bound.on_hardware:
            continue
        is_held = (each.kind in MACHINES) & (result.case.controls == "real") & (excess > -_BINDING)
        keys, is_broken = _keys(result.case, each), excess > LIMIT_TOLERANCE / 2
        for k in np.flatnonzero((is_broken | is_held) & ~each.is_given(layout)):
            miss = float(abs(values[k] - each.limits[k]) * is_broken[k])
            misses[keys[k]] = max(miss, misses.get(keys[k], miss))
    return misses
