"""A block's pressures, withdrawals and flows: in SI and by id, and scaled for its laws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.formulation.variables import (
    Columns,
    add_variable,
    entries_of,
    fuel_flows,
    pressure_bounds,
    pressures_at,
    set_values,
    withdrawals_at,
)
from pyomo_gas.kernels.arrays import State
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.network.network import table
from pyomo_gas.network.table import objects
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.system import System


@dataclass(frozen=True)
class Unit:
    """How a variable relates to its scaled value: it is `size` times that, in `units`."""

    size: float = 1.0
    units: Any = None
    # One shared parameter carries the units, because units objects are slow inside expressions.
    inverse: Any = None

    @classmethod
    def add(cls, block: Any, name: str, size: float, units: Any) -> Unit:
        """Give a block the parameter that makes one quantity nondimensional."""
        inverse = pyo.Param(
            initialize=1 / size, units=units**-1, mutable=True, doc="1 / nominal value"
        )
        block.add_component(f"per_nominal_{name}", inverse)
        return cls(size, units, inverse)

    def scaled(self, entries: Any) -> np.ndarray:
        """Return the column of some entries' scaled values."""
        if self.inverse is None:
            return objects(entries)
        return objects([each if isinstance(each, int) else self.inverse * each for each in entries])

    def variable(
        self, block: Any, name: str, keys: Any, values: np.ndarray, doc: str
    ) -> np.ndarray:
        """Add a variable from its scaled values, and return its entries."""
        variable = add_variable(block, name, keys, values * self.size, doc, units=self.units)
        if self.inverse is not None:
            block.scaling_factor[variable] = 1 / self.size
        return objects(entries_of(variable))


def in_service(layout: Layout, kind: str) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Return the positions, ids and vertices or first links of a kind's elements in service."""
    places = layout.node_vertices if kind == "node" else layout.first_links(kind)
    rows = np.flatnonzero(places >= 0)
    return rows, table(layout.network, kind).ids(rows), places[rows]


class StateVariables:
    """`pressures` and `withdrawals` by vertex, `flows` by link, and their scaled `columns`.

    A block with `streams` has their variables too, and what each device has `carried`.
    """

    streams: Any = None
    carried: Any = None

    def __init__(self, block: Any, case: Case, system: System, state: State) -> None:
        layout, scales = system.layout, system.scales
        # Exported, it would make Pyomo warn of every fixed variable that it covers.
        block.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
        self.pressure_unit = Unit.add(block, "pressure", scales.pressure, pyo.units.Pa)
        self.flow_unit = Unit.add(block, "flow", scales.flow, pyo.units.kg / pyo.units.s)
        lowest = self._add_vertices(block, system, state)
        for id, entry in block.withdrawal.items():
            if id in case.scenario.slack_pressures:
                block.pressure[id].fix(float(case.scenario.slack_pressures[id]))
            else:
                entry.fix(float(case.scenario.withdrawals.get(id, 0.0)))
        flows = np.empty(len(layout.links), dtype=object)
        for kind in EDGE_TYPES:
            _, ids, links = in_service(layout, kind)
            doc = "Mass flow, from → to [kg/s]"
            flows[links] = self.flow_unit.variable(
                block, f"{kind}_flow", ids, state.flow[links], doc
            )
        self.flows = flows[layout.link_of[layout.graph.leader[layout.links]]]
        burners = [layout.edge(layout.ducts + k)[1] for k in layout.draws.owners.tolist()]
        doc = "Gas that a compressor's drives burn [kg/s]"
        self._fuel = self.flow_unit.variable(block, "fuel", burners, fuel_flows(system, state), doc)
        self.columns = Columns(
            self.pressure_unit.scaled(self.pressures),
            self.flow_unit.scaled(self.withdrawals),
            self.flow_unit.scaled([*self.flows, *self._fuel]),
            lowest,
        )

    def _add_vertices(self, block: Any, system: System, state: State) -> float:
        layout, unit, pressure = system.layout, self.pressure_unit, pressures_at(system, state)
        _, ids, nodes = in_service(layout, "node")
        bends = np.flatnonzero(layout.vertices >= len(layout.node_vertices))
        self.pressures = np.empty(len(pressure), dtype=object)
        self.withdrawals = np.zeros(len(pressure), dtype=object)
        lowest, highest = pressure_bounds(system, pressure)
        for name, keys, vertices, doc in (
            ("pressure", ids, nodes, "Absolute pressure [Pa]"),
            ("bend_pressure", bends.tolist(), bends, "Absolute pressure at the pipes' bends [Pa]"),
        ):
            self.pressures[vertices] = unit.variable(block, name, keys, pressure[vertices], doc)
            block.component(name).setlb(lowest * unit.size)
            block.component(name).setub(highest and highest * unit.size)
        drawn, doc = withdrawals_at(system, state)[nodes], "Mass flow leaving the network [kg/s]"
        self.withdrawals[nodes] = self.flow_unit.variable(block, "withdrawal", ids, drawn, doc)
        return lowest

    def read(self, system: System) -> State:
        """Return the state that the variables hold."""
        pressure = np.array([v.value for v in self.pressures]) / self.pressure_unit.size
        flow = np.array([v.value for v in self.flows], dtype=float) / self.flow_unit.size
        return State(pressure**system.exponent, flow)

    def load(self, system: System, state: State) -> None:
        """Set the free pressures, flows and slack supplies to a state of the block's own data."""
        slacks, scales = slice(system.layout.free, None), system.scales
        set_values(self.pressures, system.pressure(state) * scales.pressure)
        set_values(self.flows, state.flow * scales.flow)
        set_values(self._fuel, fuel_flows(system, state) * scales.flow)
        set_values(self.withdrawals[slacks], withdrawals_at(system, state)[slacks] * scales.flow)
