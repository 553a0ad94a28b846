"""A solved state in SI units."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from pyomo_gas.kernels.arrays import State
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import KINDS
from pyomo_gas.network.elements.laws import At
from pyomo_gas.network.network import table
from pyomo_gas.system.devices import turned
from pyomo_gas.system.system import System

_ROUNDING = 1e-15


@dataclass(frozen=True)
class Solution:
    """Pressures (Pa) by vertex and flows (kg/s) by link, in the order of the system's layout."""

    case: Case
    system: System
    pressure: np.ndarray
    flow: np.ndarray

    @classmethod
    def from_state(cls, case: Case, system: System, state: State) -> Solution:
        layout, system = system.layout, system.holding(state)
        pressure = system.pressure(state) * system.scales.pressure
        pressure[layout.free :] = [case.scenario.slack_pressures[id] for id in layout.slack_ids]
        flow = np.where(np.abs(state.flow) < _ROUNDING, 0.0, state.flow * system.scales.flow)
        if len(layout.graph.bend_pipes):  # A pipe has one flow, whatever rounding did at its bends.
            flow = flow[layout.link_of[layout.graph.leader[layout.links]]]
        return cls(case, system, pressure, flow)

    @cached_property
    def state(self) -> State:
        scales = self.system.scales
        potential = (self.pressure / scales.pressure) ** self.system.exponent
        return State(potential, self.flow / scales.flow)

    @cached_property
    def density(self) -> np.ndarray:
        if streams := self.system.streams:
            return 1 / streams.balances.at.volume
        return self.system.fluid.curve.evaluate(self.pressure)[0]

    @cached_property
    def temperature(self) -> np.ndarray:
        if streams := self.system.streams:
            return streams.guess.temperature
        return np.full(self.pressure.shape, float(self.case.fluid.temperature))

    @cached_property
    def link_temperatures(self) -> np.ndarray:
        """That of each link's own stream at its two ends, where there are streams."""
        from pyomo_gas.system.streams.inside import link_temperatures

        return link_temperatures(self.system.streams)

    @cached_property
    def blend(self) -> Any:
        """The fluids of the case."""
        from pyomo_gas.system.streams.carrier import blend_of

        return self.system.carrier.blend if self.system.has_streams else blend_of(self.case)

    @cached_property
    def qualities(self) -> dict[str, np.ndarray]:
        """What is known of each vertex's gas, by the names of the nodes' columns."""
        streams = self.system.streams
        return self.blend.qualities(streams.shares if streams else [np.ones(self.pressure.shape)])

    def at_vertices(self, name: str) -> np.ndarray:
        """Return a quantity that a node's limit can bound."""
        is_own = name in ("pressure", "withdrawal", "temperature")
        return getattr(self, name) if is_own else self.qualities.get(name, np.nan * self.pressure)

    @cached_property
    def active(self) -> np.ndarray:
        """The condition that each device meets."""
        devices = self.system.layout.devices
        return self.system.active_at(self.state) if devices.switches else devices.primary

    @cached_property
    def is_working(self) -> np.ndarray:
        """Whether each link is a device at work, rather than just open, or shut."""
        layout = self.system.layout
        return np.append(np.zeros(layout.ducts, dtype=bool), layout.devices.is_working[self.active])

    @cached_property
    def withdrawal(self) -> np.ndarray:
        """What leaves the network at each vertex, apart from fuel."""
        fuel = self.system.fuel(self.state) * self.system.scales.flow
        return self.system.layout.net_inflow(self.flow) - fuel

    def at(self, links: np.ndarray) -> At:
        """Return the state at some links, for the columns of their tables."""
        layout, data = self.system.layout, self.system.devices
        at = self.between(layout.ends.take(links, axis=1), self.flow[..., links])
        if not (len(data.exponents) and (devices := links - layout.ducts).min(initial=0) >= 0):
            return at
        inlet, outlet = (
            data.gains[0, devices] * at.inlet_density,
            data.gains[1, devices] * at.outlet_density,
        )
        return at._replace(
            inlet_density=inlet, outlet_density=outlet, work=(data.exponents[devices],)
        )

    def fuel_gains(self, links: np.ndarray) -> Any:
        """Return how much more mass some devices burn than they would of the first gas."""
        if not self.system.streams:
            return 1.0
        layout, gains = self.system.layout, np.ones(len(self.flow))
        gains[layout.ducts + layout.draws.owners] = self.system.streams.fuel_gain
        return gains[links]

    def working_at(self, kind: str, rows: np.ndarray, links: np.ndarray) -> At:
        """Return the state at some edges, from the far end for a station that runs backwards."""
        at, effect, edges = self.at(links), KINDS[kind].effect, table(self.case.network, kind)
        if effect is None or not edges.has("is_two_way"):
            return at
        return turned(at, edges["is_two_way"][rows].astype(bool), effect.direction)

    def between(self, ends: np.ndarray, flow: np.ndarray) -> At:
        """Return the state between pairs of vertices."""
        (inlet, outlet), work = (self.pressure[..., end] for end in ends), self.system.devices.work
        inlet_density, outlet_density = self.system.fluid.curve.evaluate(np.array([inlet, outlet]))[
            0
        ]
        return At(inlet, outlet, outlet, flow, np.abs(flow), inlet_density, outlet_density, work)

    def by_vertex(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Reorder values by vertex: the nodes, then the bends. `fill` is for the unfed."""
        return np.append(values, fill)[self.system.layout.vertex_of]

    def by_node(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Reorder values by vertex into the order of the network's nodes."""
        return np.append(values, fill)[self.system.layout.node_vertices]

    def flows(self, kind: str) -> np.ndarray:
        """Return the flow of each edge of a kind, which is 0 where it is not in service."""
        return np.append(self.flow, 0.0)[self.system.layout.first_links(kind)]


@dataclass(frozen=True)
class Stack(Solution):
    """Solutions on one layout, as rows, for what can be read off all of them at once."""

    systems: Sequence[System]

    def _rows(self) -> Iterator[Solution]:
        return map(partial(Solution, self.case), self.systems, self.pressure, self.flow)

    @cached_property
    def is_working(self) -> np.ndarray:
        rows = islice(self._rows(), None if self.system.layout.devices.switches else 1)
        return np.array([row.is_working for row in rows])

    @cached_property
    def withdrawal(self) -> np.ndarray:
        return np.array([row.withdrawal for row in self._rows()])
