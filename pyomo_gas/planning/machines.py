"""What a plan needs to know of a compressor or a pump: its exact quantities, and bounds on them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pyomo_gas.network.case import Case, operation_of
from pyomo_gas.network.elements import maps
from pyomo_gas.network.elements.compression import map_load, map_loads, map_totals
from pyomo_gas.network.elements.compressor import map_data, piping_losses
from pyomo_gas.network.elements.kind import Quantity, column
from pyomo_gas.network.elements.laws import At
from pyomo_gas.network.elements.machines import configurations_of
from pyomo_gas.network.network import table
from pyomo_gas.planning.map_planes import MOST_LOST, flow_planes
from pyomo_gas.planning.medium import NOMINAL, Medium
from pyomo_gas.planning.modes import NO_LIMIT, Rule

# No station burns more than this share of the throughput, unless its maps say so.
_MOST_FUEL = 0.5
_SAFETY, _ANY_RISE = 1.01, 3.0
_RUNNING, _STEP = 1.002, 1e-4
# J/kg at the shaft, for a machine whose drive sets no limit
_MOST_WORK = 1e7


class Machine:
    """One station. Scaled, its power is at least flow · head / `efficiency`, and at most
    `most_power`. Its fuel is at least `fuel_rate` times its power, and at most `most_fuel`.

    Flow · head is at most `most_work`. `idle_fuel` is about what it burns just for running, and
    `losses` are the fixed ones at its ends.
    """

    def __init__(
        self, case: Case, kind: str, row: int, medium: Medium, quantities: list[Quantity]
    ) -> None:
        edges, scales = table(case.network, kind), medium.scales
        self._medium, self._operation = medium, operation_of(case, kind)
        self.station = station = edges.row(row)
        self._quantities = {
            each.name: (each.formula, [float(column(edges, value)[row]) for value in each.data])
            for each in quantities
            if column(edges, each.where)[row]
        }
        self.work = medium.work.tolist() if kind == "compressor" else [1.0]
        self._piping = [float(x[row]) for x in piping_losses(edges)] if kind == "compressor" else []
        self.losses = [loss / scales.pressure for loss in self._piping[::2]] or [0.0, 0.0]
        self.efficiency, self.fuel_rate, self.idle_fuel = station.efficiency, 0.0, 0.0
        is_limited = station.max_power is not None and station.max_power < NO_LIMIT
        self.most_power = station.max_power / medium.power_unit if is_limited else math.inf
        self.most_fuel = _MOST_FUEL * NOMINAL * ("fuel" in self._quantities)
        self.most_work = math.inf
        self.configurations: list[str] = []
        if case.maps and kind == "compressor" and station.machines:
            known = list(configurations_of(station.machines, station.configurations))
            self.configurations = [station.configuration] if station.configuration else known
            self._enclose_maps()
        elif self.most_fuel:
            per_work = 1 / (station.drive_efficiency * self._operation.calorific_value)
            self.fuel_rate = per_work * medium.power_unit / scales.flow

    def quantity(self, name: str, at: Any, configuration: str) -> Any:
        """Return a column of its result table in SI, or None if it has no such column."""
        if self.configurations:
            data = [*self._piping, *map_data(self.station, self._operation, configuration)]
            if name == "map_load":
                return map_load(at, *data)
            return map_totals(at, data)[{"power": 1, "drive_power": 2, "fuel": 3}[name]]
        if name not in self._quantities:
            return None
        formula, data = self._quantities[name]
        return formula(at, *data)

    def has(self, name: str) -> bool:
        """Tell whether its result table has a column."""
        return name in self._quantities

    def _at(self, inlet: Any, outlet: Any, flow: Any) -> At:
        """Return the states at some scaled pressures and flows, of a station that runs."""
        scales = self._medium.scales
        pressures = scales.pressure * np.array([inlet, outlet]).reshape(2, -1)
        densities, size = (
            self._medium.fluid.curve.evaluate(pressures)[0],
            np.abs(flow) * scales.flow,
        )
        return At._make([*pressures, pressures[1], size, size, *densities, self._medium.work])

    def load_planes(self, inlet: float, outlet: float, flow: float) -> Iterator[Rule]:
        """Yield the limits of the best configuration for a duty, made linear at that duty."""
        duty = np.array([inlet, max(outlet, _RUNNING * inlet), max(flow, 1e-3 * NOMINAL)])
        data = [*self._piping, *map_data(self.station, self._operation, self.suited(*duty))]
        steps = _STEP * duty
        nearby = duty[:, None] + np.column_stack([np.zeros(3), np.diag(steps)])
        for loads in map_loads(self._at(*nearby), data):
            slopes = (loads[1:] - loads[0]) / steps
            if loads[0] > 1e-3:
                inlet, outlet, flow = (-slopes).tolist()
                yield Rule(inlet, outlet, float(1 - loads[0] + slopes @ duty), flow)

    def suited(self, inlet: float, outlet: float, flow: float) -> str:
        """Return the configuration that takes the least power among those that can do a duty, or
        else the one that comes nearest."""
        at = self._at(inlet, max(outlet, _RUNNING * inlet), flow)

        def cost(name: str) -> tuple[float, float]:
            load, taken = (self.quantity(each, at, name) for each in ("map_load", "drive_power"))
            return max(load.item(), 1 + _STEP), taken.item()

        return min(self.configurations, key=cost)

    def _packed(self) -> list[np.ndarray]:
        data = (map_data(self.station, self._operation, name) for name in self.configurations)
        return [np.reshape(each, (-1, maps.WIDTH)) for each in data]

    def flow_planes(self, inlets: Sequence[float], highest: float) -> list[Rule]:
        """Return how its maps limit the flow as the ratio rises, within some pressures."""
        return flow_planes(self._medium, self._packed(), self.losses, inlets, highest)

    def _enclose_maps(self) -> None:
        """Bound what any configuration can do, by the largest head, flow and power of each."""
        medium, scales = self._medium, self._medium.scales
        heads, volumes, powers, useful, fuels, packs = [], [], [], [], [], list[Any]()
        densest = medium.density(NOMINAL) * scales.density
        for packed in self._packed():
            extremes = [maps.extremes(each) for each in packed]
            head, efficiency, power = map(np.array, zip(*extremes, strict=True))
            power = np.minimum(power, densest * packed[:, maps.FLOW] * _MOST_WORK)
            first = packed[:, maps.BEFORE] == 0
            heads.append((head / packed[:, maps.STAGE]).min())
            volumes.append(packed[first, maps.FLOW].sum())
            powers.append(power.sum())
            useful.append((power * efficiency).sum())
            fuels.append(sum(maps.fuel_at(*pair) for pair in zip(packed, power, strict=True)))
            packs += zip(packed, efficiency, power, strict=True)
        self.efficiency = _SAFETY * max(efficiency for _, efficiency, _ in packs)
        self.most_power = min(self.most_power, _SAFETY * max(powers) / medium.power_unit)
        self.most_work = _SAFETY * max(useful) / medium.power_unit
        self.most_fuel = _SAFETY * max(fuels) / scales.flow
        idle, rates = zip(*(_fuel_line(each, most) for each, _, most in packs), strict=True)
        self.idle_fuel = min(idle) / scales.flow
        self.fuel_rate = min(rates) * medium.power_unit / scales.flow
        # Stages with cooling between them take less than one would, but no less than an isotherm.
        if any(each[maps.STAGE] < 1 for each, _, _ in packs):
            self.work = [1e-3]
        self._volume = max(volumes) * scales.density / scales.flow
        self._head = max(heads) * scales.density / scales.pressure

    def implied_rules(self, low: float, high: float, highest: float) -> list[Rule]:
        """Return what its maps imply, for a range of inlet pressures and a `highest` outlet's."""
        if not self.configurations:
            return []
        pressures = np.linspace(low, max(high, 1.001 * low), 30)
        densities = self._medium.curve.evaluate(pressures)[0]
        slope = (densities[-1] - densities[0]) / (pressures[-1] - pressures[0])
        base = float((densities - slope * pressures).max()) + (_SAFETY - 1) * densities[0]
        rules = [
            Rule(self._volume * float(slope), 0.0, self._volume * base, -1.0, is_implied=True),
            Rule(constant=self._volume * (float(slope) * high + base), flow=-1.0, is_implied=True),
        ]
        # No path takes less work than an isotherm.
        pressures = np.linspace(low / 10, max(high, highest), 60)
        per_pressure = _SAFETY * float(
            (self._medium.curve.evaluate(pressures)[0] / pressures).max()
        )
        if (rise := self._head * per_pressure) < _ANY_RISE:
            ratio, (lost, regained) = math.exp(rise), self.losses
            rules.append(
                Rule(ratio, -1.0, -ratio * min(lost, MOST_LOST * low) - regained, is_implied=True)
            )
        return rules


def _fuel_line(packed: np.ndarray, most: float) -> tuple[float, float]:
    """Return the fuel at no power, and a slope that keeps a line through 0 below its curve."""
    idle, powers = maps.fuel_at(packed, 0.0), np.linspace(most / 50, most, 50)
    return max(idle, 0.0), max(
        float(((maps.fuel_at(packed, powers) - max(idle, 0)) / powers).min()), 0
    )
