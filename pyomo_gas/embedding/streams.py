"""A block's temperatures, blends and heat: in SI and by id."""

from __future__ import annotations

import math
from itertools import compress, product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.embedding.hardware import add_expressions, add_parameter, stretches
from pyomo_gas.embedding.state import StateVariables, Unit, in_service
from pyomo_gas.formulation.smoothing import smooth_size
from pyomo_gas.formulation.streams.fluid import ScaledFluid
from pyomo_gas.formulation.streams.laws import SHARE_BOUNDS, StreamData, StreamLaws
from pyomo_gas.formulation.streams.values import load_streams
from pyomo_gas.formulation.variables import set_values, withdrawals_at
from pyomo_gas.formulation.writers import Writer
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import KINDS
from pyomo_gas.network.elements.kind import Heating
from pyomo_gas.network.network import Network, table, with_columns
from pyomo_gas.network.stream_checks import usual_heat_transfer
from pyomo_gas.network.table import objects
from pyomo_gas.system.streams.sweep import Streams
from pyomo_gas.thermo.medium import Span, medium_of, with_margins
from pyomo_gas.thermo.ranges import is_co2

_KELVIN, _WATT = pyo.units.K, pyo.units.W
_QUALITY_UNITS = {
    "calorific_value": pyo.units.J / pyo.units.kg,
    "wobbe_index": pyo.units.J / pyo.units.m**3,
    "relative_density": 1,
}
# A study may raise the pressures by this factor, and move the temperatures by so many kelvin.
_HIGHER, _COLDER, _WARMER = 1.4, 5.0, 30.0


def _heating_name(kind: str, field: str) -> str:
    return field if kind in ("compressor", "control_valve") else f"{kind}_{field}"


def _heating_fields(kind: str) -> list[str]:
    return list(
        dict.fromkeys(name for name in (KINDS[kind].heating or ())[2:] if isinstance(name, str))
    )


def _fluid(streams: Streams) -> ScaledFluid:
    system = streams.origin
    medium = streams.guess.medium
    (low, high, coldest, hottest, least) = streams.span
    if not is_co2(medium.blend.fluids[0]):  # Its fit is good only over what is needed.
        warmer = _WARMER * bool(len(system.carrier.compressors) or system.carrier.is_thermal)
        wider = Span(low, high * _HIGHER, coldest - _COLDER, hottest + warmer, least)
        medium = medium_of(medium.blend, with_margins(medium.blend, wider).including(medium.span))
    return ScaledFluid(medium, system.scales, system.carrier.temperature)


class BlockStreams:
    """Adds the public variables. `temperatures` and each row of `shares` go by vertex."""

    def __init__(self, block: Any, case: Case, streams: Streams, variables: StateVariables) -> None:
        self._block = block
        self._case = case
        self._system = streams.origin
        self._variables = variables
        self.fluid, layout = _fluid(streams), streams.origin.layout
        _, self._ids, self._nodes = in_service(layout, "node")
        self._bends = np.flatnonzero(layout.vertices >= len(layout.node_vertices))
        self._kelvin = Unit.add(block, "temperature", self.fluid.temperature, _KELVIN)
        self._watt = Unit.add(block, "heat", self.fluid.scales.flow * self.fluid.enthalpy, _WATT)
        self.temperatures = self._add_temperatures(streams) if case.thermal else None
        self.shares = self._add_shares(streams) if case.gases else []

    def _add_temperatures(self, streams: Streams) -> np.ndarray:
        entries = np.empty(len(streams.state.potential), object)
        scaled = streams.guess.temperature / self._kelvin.size
        for name, keys, vertices in (
            ("temperature", self._ids, self._nodes),
            ("bend_temperature", self._bends.tolist(), self._bends),
        ):
            entries[vertices] = self._kelvin.variable(
                self._block, name, keys, scaled[vertices], "Temperature [K]"
            )
            self._block.component(name).setlb(self._kelvin.size / 10)
        return entries

    def _add_shares(self, streams: Streams) -> list[np.ndarray]:
        names, entries = list(self._case.gases), np.empty(streams.shares.shape, object)
        for name, keys, vertices in (
            ("share", self._ids, self._nodes),
            ("bend_share", self._bends.tolist(), self._bends),
        ):
            values, doc = streams.shares[:, vertices].ravel(), "A gas's share of the mass [-]"
            added = Unit().variable(self._block, name, list(product(names, keys)), values, doc)
            entries[:, vertices] = added.reshape(len(names), -1)
        for entry in entries.flat:
            entry.bounds = SHARE_BOUNDS
        for entry in entries[0] if len(names) == 1 else ():
            entry.fix(1.0)
        by_node = {
            id: self.fluid.medium.blend.qualities(entries[:, v].tolist())
            for id, v in zip(self._ids, self._nodes, strict=True)
        }
        known = next(iter(by_node.values()))
        for name in (name for name in _QUALITY_UNITS if name in known):
            own = {id: _QUALITY_UNITS[name] * each[name] for id, each in by_node.items()}
            add_expressions(self._block, name, own, "Of the gas at a node, by ISO 6976")
        components = self.fluid.medium.blend.components
        fractions: Any = {
            (c, id): each[f"fraction:{c}"] for c in components for id, each in by_node.items()
        }
        add_expressions(self._block, "mole_fraction", fractions, "Of a component at a node [-]")
        return list(entries)

    def quantity(self, name: str, vertex: int) -> Any:
        """Return the variable, or else the expression, of a node's result column."""
        if name == "temperature":
            return self.temperatures[vertex]  # type: ignore[index]
        return self.fluid.medium.blend.qualities([row[vertex] for row in self.shares])[name]

    def laws(self) -> StreamLaws:
        """Add the data that a study may change, once the pipes have theirs, and begin the laws."""
        carrier, thermal = self._system.carrier, self.temperatures is not None
        given = carrier.entry, carrier.conductance, carrier.ground, carrier.heating
        entry, conductance, ground, heating = (
            (self._add_entries(), *self._add_ground(), self._add_heating()) if thermal else given
        )
        shares = self.shares if len(self.shares) > 1 else []
        kelvin = self._kelvin.scaled(self.temperatures) if thermal else 1.0
        data = StreamData(kelvin, shares, entry, self._add_energies(), conductance, ground, heating)
        return StreamLaws(
            Writer(self._block), self._system, self.fluid, self._variables.columns, data
        )

    def _fixed(
        self, unit: Unit, name: str, ids: list[str], values: np.ndarray, doc: str
    ) -> np.ndarray:
        entries = unit.variable(self._block, name, ids, values / unit.size, doc)
        for entry, value in zip(entries, values.tolist(), strict=True):
            entry.fix(value)
        return unit.scaled(entries)

    def _add_entries(self) -> np.ndarray:
        """A neutral injection has no temperature of its own, and so no entry."""
        entry, doc = self._system.carrier.entry, "Of what enters at a node [K]"
        column, is_own = np.ones(len(entry), object), ~np.isnan(entry[self._nodes])
        ids, vertices = list(compress(self._ids, is_own)), self._nodes[is_own]
        column[vertices] = self._fixed(
            self._kelvin, "supply_temperature", ids, entry[vertices], doc
        )
        return column

    def _add_energies(self) -> np.ndarray:
        system, column = self._system, np.zeros(len(self._system.layout.vertices), object)
        if not self._case.gases or not (values := self.fluid.medium.blend.calorific_values):
            return column
        vertices = np.flatnonzero(system.carrier.is_energy)
        ids: Any = list(map(system.layout.node_id, vertices.tolist()))
        unit = Unit.add(self._block, "energy", system.scales.flow * values[0], _WATT)
        watts = np.array([self._case.scenario.energy_withdrawals[id] for id in ids], dtype=float)
        column[vertices] = self._fixed(
            unit, "energy_withdrawal", ids, watts, "Energy leaving the network [W]"
        )
        for id in ids:
            self._block.withdrawal[id].unfix()
        return column

    def _add_ground(self) -> tuple[np.ndarray, np.ndarray]:
        block = self._block
        layout = self._system.layout
        carrier = self._system.carrier
        case = self._case
        (rows, ids, first), pipes = in_service(layout, "pipe"), table(layout.network, "pipe")
        usual = usual_heat_transfer(case)
        transfers = np.nan_to_num(pipes["heat_transfer_coefficient"][rows], nan=usual)
        per_area = Unit.add(block, "heat_transfer", 1.0, _WATT / pyo.units.m**2 / _KELVIN)
        transfer = dict(
            zip(
                ids,
                self._fixed(
                    per_area,
                    "heat_transfer_coefficient",
                    ids,
                    transfers,
                    "To the ground [W/(m² K)]",
                ),
                strict=True,
            )
        )
        add_parameter(
            block,
            "ground_temperature",
            ids,
            carrier.ground[first],
            "Around a pipe [K]",
            units=_KELVIN,
        )
        conductance = np.zeros(layout.ducts, object)
        ground = objects((carrier.ground / carrier.temperature).tolist())
        ducts, owners = stretches(layout)
        for duct, id in zip(ducts.tolist(), pipes.ids(owners), strict=True):
            area = block.per_nominal_length**2 * block.diameter[id] * block.length[id]
            conductance[duct] = (
                math.pi * float(layout.graph.share[layout.links[duct]]) * area * transfer[id]
            )
            ground[duct] = self._kelvin.inverse * block.ground_temperature[id]
        return conductance, ground

    def _add_heating(self) -> Heating:
        layout, given = self._system.layout, self._system.carrier.heating
        columns = {name: getattr(given, name).astype(object) for name in Heating._fields[2:]}
        for kind, each in KINDS.items():
            for field in _heating_fields(kind):
                rows, _, links = in_service(layout, kind)
                edges = table(layout.network, kind)
                names = [n for n in columns if getattr(each.heating, n) == field]
                is_used = np.any(
                    [~np.isnan(getattr(given, n)[links - layout.ducts]) for n in names], axis=0
                )
                rows, devices = rows[is_used], links[is_used] - layout.ducts
                unit = self._watt if "duty" in names else self._kelvin
                scaled = self._fixed(
                    unit,
                    _heating_name(kind, field),
                    edges.ids(rows),
                    edges[field][rows],
                    "As the case has it, in SI",
                )
                for name in names:
                    sign = each.heating.sign if name == "duty" else 1  # type: ignore[union-attr]
                    columns[name][devices] = objects([sign * unit.size * value for value in scaled])
        return Heating("", 1, **columns)

    def powers(self, shaft: Any) -> np.ndarray:
        """Return the block's own powers of some machines, as numbers of W."""
        layout, effect = self._system.layout, KINDS[shaft.kind].effect
        power = self._block.component(f"{effect.prefix}power")  # type: ignore[union-attr]
        ids = (layout.edge(layout.ducts + device)[1] for device in shaft.devices.tolist())
        return objects([self._watt.size * self._watt.inverse * power[id] for id in ids])

    def add_duties(self) -> None:
        """Add the heat that the devices exchange, with the signs of the result tables."""
        block, layout, duties = self._block, self._system.layout, {}
        for kind, each in KINDS.items():
            for id, link in zip(*in_service(layout, kind)[1:], strict=True) if each.heating else ():
                added = (
                    block.streams.end_enthalpy[2 * link + 1]
                    - block.streams.hot[link - layout.ducts]
                )
                size = smooth_size(self._variables.columns.flow[link])
                duties[kind, id] = each.heating.sign * self._watt.size * _WATT * size * added  # type: ignore[union-attr]
        for kind, name in (("compressor", "cooler_duty"), ("control_valve", "preheater_duty")):
            own = {id: duties.pop((k, id)) for k, id in list(duties) if k == kind}
            add_expressions(block, name, own, "Heat [W]")
        add_expressions(block, "duty", duties, "Heat by (kind, id) [W]")  # type: ignore[arg-type]

    def load(self, streams: Streams) -> None:
        """Set the free variables to some streams, which may be of another system's scales."""
        if self.temperatures is not None:
            set_values(self.temperatures, streams.guess.temperature)
        for entries, values in zip(self.shares, streams.shares, strict=False):
            set_values(entries, values)
        drawn = withdrawals_at(streams.system, streams.state) * streams.origin.scales.flow
        set_values(self._variables.withdrawals[self._nodes], drawn[self._nodes])
        load_streams(self._block, self.fluid, streams)


def with_block_heat(block: Any, case: Case, network: Network) -> Network:
    """Return a network with the temperatures and heats that a block holds, where those changed."""
    usual = usual_heat_transfer(case)
    fields = [
        ("node", "temperature", "supply_temperature", case.fluid.temperature),
        ("pipe", "heat_transfer_coefficient", "heat_transfer_coefficient", usual),
        (
            "pipe",
            "ground_temperature",
            "ground_temperature",
            case.ground_temperature or case.fluid.temperature,
        ),
        *((k, field, _heating_name(k, field), None) for k in KINDS for field in _heating_fields(k)),
    ]
    for kind, field, name, default in fields:
        elements, values = table(network, kind), block.component(name).extract_values()
        given = elements.values(field)
        rows = zip(elements.values("id"), given, strict=True)
        now = [
            old if (new := values.get(id, old)) == default and old is None else new
            for id, old in rows
        ]
        network = network if now == given else with_columns(network, kind, **{field: now})
    return network
