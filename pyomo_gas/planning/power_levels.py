"""Lower bounds on the machines' power and fuel at a mixed-integer level."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr

from pyomo_gas.physics.compression import isentropic_head
from pyomo_gas.planning.levels import Level
from pyomo_gas.planning.machines import Machine
from pyomo_gas.planning.map_planes import MOST_LOST
from pyomo_gas.planning.medium import NOMINAL
from pyomo_gas.planning.modes import Mode
from pyomo_gas.planning.space import Link

# In a tangent step: the share of its largest flow that a station is priced at if it has less, and
# the share of that price that it keeps if its flow falls
_TYPICAL, _KEPT = 0.05, 0.3
_OVERLOAD = 20.0


def add_power(level: Level, is_needed: bool) -> None:
    """Bound the power of each machine where it has a limit, or where it `is_needed`."""
    for link in level.space.links:
        if (machine := link.machine) is None:
            continue
        power, fuel = level.scaled.power[link.number], level.scaled.fuel[link.number]
        working = [mode for mode in level.ranges.modes(link) if mode.works]
        runs = sum(level.is_in(link, mode) for mode in working)
        most = machine.most_power if working else 0.0
        power.bounds, fuel.bounds = (0.0, most if most < math.inf else None), (0, machine.most_fuel)
        if machine.most_fuel:
            idle = 0.0 if level.encloses else machine.idle_fuel * runs
            level.add(fuel <= machine.most_fuel * runs)
            level.add(fuel >= machine.fuel_rate * power + idle)
        if is_needed or machine.most_fuel or most < math.inf:
            for mode in working:
                level.add(machine.efficiency * power >= _Work(level, link, mode, machine).add())


class _Work:
    """work ≥ flow · (p / ρ) (rᵉ − 1) / e, with r across the station's losses."""

    def __init__(self, level: Level, link: Link, mode: Mode, machine: Machine) -> None:
        self._level, self._link, self._mode, self._machine = level, link, mode, machine
        medium, box, way = level.medium, level.ranges.boxes[link.number][mode.name], mode.works
        self._vertices, self._is_on = (link.tail, link.head)[::way], level.is_in(link, mode)
        self._inlets, self._outlets = ([*map(medium.pressure, end)] for end in box[:2][::way])
        lowest = medium.pressure(level.potential(self._vertices[0]).lb)
        self._lost, self._regained = min(machine.losses[0], MOST_LOST * lowest), machine.losses[1]
        self._least = max(min(way * flow for flow in box.flow), 0.0)
        self._most = max(0.0, *(way * flow for flow in level.flows(link)))
        self._largest = max(self._ratio(self._inlets[0], self._outlets[1]), 1.001)
        self._fit_volume()

    def _ratio(self, inlet: float, outlet: float) -> float:
        return (outlet + self._regained) / (inlet - self._lost)

    def _rise(self, ratio: Any) -> Any:
        exponent = self._machine.work[0]
        return (ratio**exponent - 1) / exponent

    def _volume(self, pressure: Any) -> Any:
        return self._base + self._slope * pressure if self._slope else self._base

    def _fit_volume(self) -> None:
        """Find a line for p / ρ over the inlet pressures that never overstates the work."""
        medium, (low, high) = self._level.medium, self._inlets
        pressures = np.linspace(low, max(high, low * (1 + 1e-6)), 17)[:, None]
        suctions = pressures - self._lost
        densities = medium.curve.evaluate(pressures)[0] * suctions / pressures
        volumes = suctions / densities
        slope = ((volumes[-1] - volumes[0]) / (pressures[-1] - pressures[0])).item()
        base = (volumes[0] - slope * pressures[0]).item()
        ratios, unit = np.geomspace(1.001, min(self._largest, 10.0), 12), medium.scales.pressure
        true = isentropic_head(self._machine.work, suctions * unit, ratios, densities) / unit
        shares = true / ((base + slope * pressures) * self._rise(ratios))
        share = float(shares.min() - 0.02 * np.ptp(shares))
        self._slope, self._base = share * slope * (abs(slope) > 1e-9), share * base

    def add(self) -> Any:
        """Return the variable of the work."""
        level, least, most, is_on = self._level, self._least, self._most, self._is_on
        highest = max(map(self._volume, self._inlets)) * self._rise(self._largest)
        work = level.variable(0.0, min(self._machine.most_work, most * highest))
        flow, head = level.variable(0.0, most), level.variable(0.0, highest)
        level.add(flow >= self._mode.works * level.flow(self._link) - most * (1 - is_on))
        fixed = self._bound_head(head)
        level.add(work >= least * (head - highest * (1 - is_on)) + fixed * (flow - least * is_on))
        if level.name != "tangent" and self._machine.configurations and self._mode.works > 0:
            for rule in self._machine.flow_planes(self._inlets, self._outlets[1]):
                level.add_rule(self._link, self._mode, rule)
        if level.name == "tangent":
            self._add_tangent(work, flow)
        elif level.is_linear:
            level.add(work >= most * head + highest * (flow - most))
        else:
            inlet, outlet = map(level.pressure, self._vertices)
            ratio, rise = (
                level.variable(1.0, self._largest),
                level.variable(0.0, self._rise(self._largest)),
            )
            unmet = max(outlet.ub + self._regained - inlet.lb + self._lost, 0.0) * (1 - is_on)
            level.add(ratio * (inlet - self._lost) >= outlet + self._regained - unmet)
            is_isotherm = self._machine.work[0] < 0.01
            level.add(rise >= (pyo.log(ratio) if is_isotherm else self._rise(ratio)))
            level.add(head >= self._volume(inlet) * rise)
            level.add(work >= flow * head)
        return work

    def _bound_head(self, head: Any) -> float:
        """W rises by 2 ρ p for each unit of ln p, which bounds the head linearly. Return the head
        that the losses alone take."""
        level, way, outlet = self._level, self._mode.works, self._outlets[1]
        thinnest = min(map(self._volume, self._inlets))
        rate = thinnest / (2 * outlet * level.medium.density(outlet))
        fixed = thinnest * math.log(
            (1 + self._regained / outlet) / (1 - self._lost / self._inlets[1])
        )
        rise = level.potential(self._vertices[1]) - level.potential(self._vertices[0])

        def least(other: Mode) -> float:
            return level.least(self._link, other, way * rate, -way * rate) - fixed

        level.hold(self._link, self._mode, head - rate * rise - fixed, least)
        return fixed

    def _add_tangent(self, work: Any, flow: Any) -> None:
        """Make the work and the maps linear at the point, or else at the middle of the ranges."""
        level, medium, near = self._level, self._level.medium, self._level.around
        ranges = zip(self._vertices, (self._inlets, self._outlets), strict=True)
        inlet, outlet = (
            min(max(near.pressure[v], low), high) if near else (low + high) / 2
            for v, (low, high) in ranges
        )
        outlet, passing = max(outlet, inlet), abs(near.flow[self._link.number]) if near else 0.0
        steps = [
            (level.potential(vertex) - medium.potential(p)) / (2 * medium.density(p))
            for vertex, p in zip(self._vertices, (inlet, outlet), strict=True)
        ]
        ratio, volume = self._ratio(inlet, outlet), self._volume(inlet)
        now, slope = volume * self._rise(ratio), volume * ratio ** self._machine.work[0]
        head = self._above(now + slope * (steps[1] / outlet - steps[0] / inlet))
        priced = max(passing, _TYPICAL * min(self._most, NOMINAL))
        level.add(work >= priced * head + now * (flow - priced))
        level.add(work >= _KEPT * priced * head)
        if near and self._machine.configurations:
            for rule in self._machine.load_planes(inlet, outlet, passing):
                room = rule.inlet * (inlet + steps[0]) + rule.outlet * (outlet + steps[1])
                over = self._above(-(room + rule.flow * flow + rule.constant))
                level.misses.append(_OVERLOAD * over)

    def _above(self, value: Any) -> Any:
        """Return a variable that is at least 0 and, if the station runs, at least a value."""
        most = max(compute_bounds_on_expr(value)[1], 0.0)
        variable = self._level.variable(0.0, most)
        self._level.add(variable >= value - most * (1 - self._is_on))
        return variable
