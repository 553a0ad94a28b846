"""A solved state in SI units."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyomo_gas.network.case import Case
from pyomo_gas.system.system import State, System

_ROUNDING = 1e-15


@dataclass(frozen=True)
class Solution:
    """Pressures (Pa) by node and flows (kg/s) by edge, in the order of the system's layout."""

    case: Case
    system: System
    pressure: np.ndarray
    flow: np.ndarray

    @classmethod
    def from_state(cls, case: Case, system: System, state: State) -> Solution:
        layout = system.layout
        pressure = system.pressure(state) * system.scales.pressure
        pressure[layout.free :] = [case.scenario.slack_pressures[id] for id in layout.slack_ids]
        flow = np.where(np.abs(state.flow) < _ROUNDING, 0.0, state.flow * system.scales.flow)
        if layout.branches.bend_pipes:  # A pipe has one flow, whatever rounding did at its bends.
            flow = flow[layout.edge_of[layout.branches.leader[layout.branch_ids]]]
        return cls(case, system, pressure, flow)

    @cached_property
    def state(self) -> State:
        scales = self.system.scales
        potential = (self.pressure / scales.pressure) ** self.system.exponent
        return State(potential, self.flow / scales.flow)

    @cached_property
    def density(self) -> np.ndarray:
        return self.system.fluid.curve.evaluate(self.pressure)[0]

    def by_vertex(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Reorder values by node: the network's nodes, then the bends. `fill` is for the unfed."""
        return np.append(values, fill)[self.system.layout.node_of]

    def by_node(self, values: np.ndarray, fill: float = np.nan) -> np.ndarray:
        """Reorder values by node into the network's order."""
        return self.by_vertex(values, fill)[: len(self.case.network.nodes)]

    def flows(self, kind: str) -> np.ndarray:
        """Return the flow of each element of a kind, which is 0 where it is not in service."""
        return np.append(self.flow, 0.0)[self.system.layout.edges_of_kind(kind)]
