"""What a case says about its temperatures and gases, in SI and in the order of its layout."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pyomo_gas.network.case import Case, gases_of, operation_of
from pyomo_gas.network.elements import CONTROLLED_KINDS, KINDS
from pyomo_gas.network.elements.compressor import stages_of
from pyomo_gas.network.elements.kind import Heating, Quantity, column
from pyomo_gas.network.elements.laws import Holds, Unit
from pyomo_gas.network.network import table
from pyomo_gas.network.stream_checks import usual_heat_transfer
from pyomo_gas.physics.fluids import Liquid
from pyomo_gas.system.layout import Layout
from pyomo_gas.thermo.blend import Blend
from pyomo_gas.thermo.medium import Span
from pyomo_gas.thermo.ranges import is_co2
from pyomo_gas.thermo.sources import co2_state

# How far below and above the stated temperatures a gas is likely to get, in K
_REGULATOR_COOLING, _COMPRESSOR_WARMING = 20.0, 40.0
_LIQUID_PRESSURE = 5e6


class Shaft(NamedTuple):
    """The `devices` whose power is one `quantity` of its `data`, and the way in which they work."""

    kind: str
    devices: np.ndarray
    quantity: Quantity
    data: list[np.ndarray]
    is_two_way: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Carrier:
    """By vertex: the number of the gas that enters, its `entry` temperature (NaN for that of what
    it joins), the temperature at `rest`, and whether the withdrawal stands for an energy. By duct:
    the `conductance` U π D L and the `ground`. By device: the columns of its `heating`, and
    the share of its work that leaves again as it is `intercooled`.

    `span` holds the states that the case itself suggests, and `warmest` is the highest temperature
    that it states.
    """

    blend: Blend
    is_thermal: bool
    temperature: float
    gas: np.ndarray
    entry: np.ndarray
    rest: np.ndarray
    is_energy: np.ndarray
    conductance: np.ndarray
    ground: np.ndarray
    heating: Heating
    shafts: list[Shaft]
    intercooled: np.ndarray
    compressors: np.ndarray
    span: Span
    warmest: float

    @cached_property
    def heated(self) -> dict[str, np.ndarray]:
        """The devices that have each field of a heating, for the fields that any has."""
        found = {name: getattr(self.heating, name) for name in Heating._fields[2:]}
        marked = {name: np.flatnonzero(~np.isnan(values)) for name, values in found.items()}
        return {name: devices for name, devices in marked.items() if len(devices)}

    @property
    def sets_flow(self) -> np.ndarray:
        """Whether each device's flow follows from its heat."""
        return ~np.isnan(self.heating.demand)

    @cached_property
    def has_flows_by_temperature(self) -> bool:
        """Whether some consumer's flow follows from the temperature that reaches it."""
        return bool((self.sets_flow & np.isnan(self.heating.drop)).any())

    def with_drive(self, share: float) -> Carrier:
        """Return the carrier with only a share of every fixed heat."""
        duty, demand = share * self.heating.duty, share * self.heating.demand
        return replace(self, heating=self.heating._replace(duty=duty, demand=demand))


def blend_of(case: Case) -> Blend:
    """Return the fluids of a case."""
    gases = {**gases_of(case)} if case.gases else {"": case.fluid}
    return Blend(tuple(gases), tuple(gases.values()))


def _by_vertex(layout: Layout, by_node: np.ndarray, blank: Any) -> np.ndarray:
    return np.append(by_node, blank).take(layout.vertices, mode="clip")


def _by_duct(layout: Layout, name: str, blank: float) -> np.ndarray:
    """Return a column of the pipes, with a value for the pipes that have none, and for valves."""
    pipes, graph = table(layout.network, "pipe"), layout.graph
    if not pipes.has(name):
        return np.full(layout.ducts, float(blank))
    by_link = np.repeat(pipes[name], np.diff(graph.first["pipe"]))
    return np.nan_to_num(np.append(by_link, blank).take(layout.duct_links, mode="clip"), nan=blank)


def _heating(case: Case, layout: Layout) -> Heating:
    columns = np.full((len(Heating._fields) - 2, len(layout.links) - layout.ducts), np.nan)
    for kind, each in KINDS.items() if case.thermal else ():
        if each.heating and (edges := table(case.network, kind)):
            devices = layout.first_links(kind) - layout.ducts
            # A bypass leads past the cooler too.
            rows = np.flatnonzero((devices >= 0) & _is_passed_through(case, kind))
            for values, given in zip(columns, each.heating[2:], strict=True):
                values[devices[rows]] = column(edges, given)[rows]
            columns[0, devices[rows]] *= each.heating.sign
    heating = Heating("", 1, *columns)
    sets_flow = ~np.isnan(heating.demand + np.fmin(heating.drop, heating.lowest))
    heating.duty[sets_flow], heating.demand[~sets_flow] = np.nan, np.nan
    return heating


def _is_passed_through(case: Case, kind: str) -> Any:
    return operation_of(case, kind).modes != "bypass" if KINDS[kind].modes else True


def _shafts(case: Case, layout: Layout) -> list[Shaft]:
    shafts = []
    for kind in CONTROLLED_KINDS if case.thermal else ():
        if not (edges := table(case.network, kind)):
            continue
        devices = layout.first_links(kind) - layout.ducts
        runs = (devices >= 0) & _is_passed_through(case, kind)
        for quantity in KINDS[kind].columns(edges, operation_of(case, kind)):
            if quantity.name == "power" and len(rows := np.flatnonzero(quantity.where & runs)):
                data = [column(edges, value)[rows] for value in quantity.data]
                is_two_way = edges["is_two_way"][rows].astype(bool)
                shafts.append(Shaft(kind, devices[rows], quantity, data, is_two_way))
    return shafts


def _intercooled(case: Case, layout: Layout) -> np.ndarray:
    """Stages in series have equal ratios and inlet temperatures, so only the last one warms."""
    shares, stations = np.zeros(len(layout.links) - layout.ducts), table(case.network, "compressor")
    if case.maps and stations.has("machines"):
        devices = layout.first_links("compressor") - layout.ducts
        stages = np.array([max(len(stages_of(station)), 1) for station in stations.rows])
        runs = (devices >= 0) & _is_passed_through(case, "compressor")
        shares[devices[runs]] = 1 - 1 / stages[runs]
    return shares


def _span(case: Case, layout: Layout, settings: np.ndarray, kelvins: np.ndarray) -> Span:
    conditions, fluid = layout.devices.conditions, case.fluid
    slacks = [case.scenario.slack_pressures[id] for id in layout.slack_ids]
    held = np.zeros(len(settings), dtype=bool)
    held[layout.devices.primary] = conditions.holds[layout.devices.primary] == Holds.OUTLET
    stated = np.append(slacks, settings[held & (conditions.unit == Unit.PRESSURE)])
    ratios = (c.value or 1 for c in case.scenario.compressors.values() if c.mode == "ratio")
    highest, coldest, hottest = stated.max() * max([1.0, *ratios]), kelvins.min(), kelvins.max()
    if is_co2(fluid):
        least = min(co2_state(pressure, max(hottest, 220.0))[0] for pressure in slacks)
        return Span(0.7 * stated.min(), highest, coldest, hottest, least)
    if isinstance(fluid, Liquid):  # Pumps and heights add much, and any span is as easy to fit.
        highest = max(2 * highest, _LIQUID_PRESSURE)
    has_regulators = bool(case.thermal and table(case.network, "control_valve"))
    coldest -= _REGULATOR_COOLING * (has_regulators and hasattr(fluid, "heat_capacity_ratio"))
    hottest += _COMPRESSOR_WARMING * bool(table(case.network, "compressor"))
    return Span(0.0, float(highest), float(coldest), float(hottest), 0.0)


def carrier_of(case: Case, layout: Layout, settings: np.ndarray) -> Carrier:
    """Return the carrier of a valid case."""
    nodes, blend, usual = table(case.network, "node"), blend_of(case), float(case.fluid.temperature)
    graph, size = layout.graph, len(layout.vertices)
    gas, is_energy = np.zeros(size, dtype=np.int64), np.zeros(len(nodes), dtype=bool)
    if case.gases and nodes.has("gas"):
        numbers = {"": 0} | {name: k for k, name in enumerate(blend.names)}
        gas = _by_vertex(layout, np.fromiter(map(numbers.get, nodes["gas"]), np.int64), 0)
    is_energy[np.asarray(nodes.find(case.scenario.energy_withdrawals))] = True
    entry = rest = np.full(size, usual)
    ground, conductance = np.full(layout.ducts, usual), np.zeros(layout.ducts)
    if case.thermal:
        around, transfer = case.ground_temperature or usual, usual_heat_transfer(case)
        wall = np.pi * (graph.diameter * graph.length)[layout.duct_links]
        conductance = wall * _by_duct(layout, "heat_transfer_coefficient", transfer)
        ground, ends = _by_duct(layout, "ground_temperature", around), layout.duct_ends.ravel()
        count = np.bincount(ends, minlength=size)
        rest = around + np.bincount(ends, np.tile(ground - around, 2), size) / np.maximum(count, 1)
        stated = _by_vertex(layout, nodes["temperature"], np.nan)
        entry = np.nan_to_num(stated, nan=usual)
        rest[layout.free :] = entry[layout.free :]
        if case.neutral_injections:
            entry[: layout.free] = stated[: layout.free]
    heating = _heating(case, layout)
    kelvins = np.concatenate([entry, ground, heating.lowest, heating.highest])
    compressors = layout.first_links("compressor") - layout.ducts
    return Carrier(
        blend=blend,
        is_thermal=bool(case.thermal),
        temperature=usual,
        gas=gas,
        entry=entry,
        rest=rest,
        is_energy=_by_vertex(layout, is_energy, False)[: layout.free],
        conductance=conductance,
        ground=ground,
        heating=heating,
        shafts=_shafts(case, layout),
        intercooled=_intercooled(case, layout),
        compressors=compressors[compressors >= 0],
        span=_span(case, layout, settings, kelvins[~np.isnan(kelvins)]),
        warmest=float(np.nanmax(kelvins)),
    )
