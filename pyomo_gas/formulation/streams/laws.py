"""The variables of a network's streams, and their mixing at the vertices."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from pyomo_gas.formulation.smoothing import FLOW_ROUNDING
from pyomo_gas.formulation.streams.fluid import ScaledFluid, Turning, select
from pyomo_gas.formulation.variables import Columns
from pyomo_gas.formulation.writers import Writer
from pyomo_gas.kernels.arrays import DuctData
from pyomo_gas.network.elements.kind import Heating
from pyomo_gas.solvers.rounding import add_smoothing
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.system import System
from pyomo_gas.thermo.blend import dot
from pyomo_gas.thermo.medium import mean_temperature

# A share may rest at 0 or 1, so its bounds lie beyond. They keep a step from leaving all sense.
SHARE_BOUNDS = (-0.05, 1.05)
_RESERVOIR = 100.0  # Times the rounding: what keeps a slack at rest full of its own gas


class StreamData(NamedTuple):
    """A writer's columns. By vertex, scaled: the `temperature` (1.0 if it is not solved for), the
    `shares` of each gas, the `entry` temperature, and the `energy` that is drawn, as a flow of the
    first gas. By duct: the `conductance` in W/K and the scaled `ground`. By device, in SI: the
    `heating`."""

    temperature: Any
    shares: list[Any]
    entry: Any
    energy: Any
    conductance: Any
    ground: Any
    heating: Heating


class StreamLaws:
    """Adds the sub-block `streams`. The ends of link k have the keys 2k and 2k + 1.

    With one gas and no temperature there is nothing to mix, and only the volumes remain.
    """

    def __init__(
        self, writer: Writer, system: System, fluid: ScaledFluid, columns: Columns, data: StreamData
    ) -> None:
        self.system, self.fluid, self.columns, self.data = system, fluid, columns, data
        self.block = writer.block.streams = part = pyo.Block(concrete=True)
        self.writer, layout = type(writer)(part), system.layout
        self.turning = Turning(add_smoothing(part, FLOW_ROUNDING))
        self.is_thermal = system.carrier.is_thermal
        vertices, links = np.arange(len(layout.vertices)), np.arange(len(layout.links))
        gases, ends = range(len(data.shares)), range(2 * len(links))
        part.share = pyo.Var(
            list(product(gases, links.tolist())), bounds=SHARE_BOUNDS, doc="By gas and link"
        )
        part.end_volume = pyo.Var(ends, bounds=(1e-6, None), doc="Of each link's gas at its ends")
        self.shares = [self.writer.entries(part.share, 0 * links + k, links) for k in gases]
        self.volumes = [self.writer.entries(part.end_volume, 2 * links + side) for side in (0, 1)]
        self.of_links = fluid.coefficients(self.writer, self.shares)
        if self.is_thermal:
            part.enthalpy = pyo.Var(vertices.tolist(), doc="By vertex")
            part.supply_enthalpy = pyo.Var(vertices.tolist(), doc="Of what would enter there")
            part.end_enthalpy = pyo.Var(ends, doc="Of each link's stream at its ends")
            self.enthalpy = self.writer.entries(part.enthalpy, vertices)
            self.end_enthalpy = self.writer.entries(part.end_enthalpy, np.arange(len(ends)))

    def with_viscosity(self, ducts: DuctData) -> DuctData:
        """Return the ducts' data with the Reynolds numbers of their own streams."""
        blend, layout, data = self.fluid.medium.blend, self.system.layout, self.data
        if not self.system.is_rough or (len(blend.names) == 1 and not blend.follows_temperature):
            return ducts
        own = np.arange(layout.ducts)

        def reynolds(
            plain: Any, flow: Any, first: Any, last: Any, wall: Any, ground: Any, *shares: Any
        ) -> Any:
            mean = None
            if blend.follows_temperature:
                units = self.exchange(flow, wall) / self.turning.size(flow)
                mean = self.fluid.temperature * mean_temperature(
                    self.turning.upstream(flow, first, last), ground, units
                )
            return plain * self.system.fluid.viscosity / blend.viscosity(shares, mean)

        ends = (select(data.temperature, end) for end in layout.duct_ends)
        given = (
            self.columns.flow[own],
            *ends,
            data.conductance,
            data.ground,
            *(x[own] for x in self.shares),
        )
        return ducts._replace(
            reynolds=self.writer.derive("reynolds", reynolds, ducts.reynolds, *given)
        )

    def exchange(self, flow: Any, conductance: Any) -> Any:
        """Return a duct's transfer units times its flow. At rest even an insulated one has some."""
        size = self.system.scales.flow * self.fluid.medium.heat_capacity
        return conductance / size + self.turning.width**2 / self.turning.size(flow)

    def demand_gains(self, vertices: np.ndarray) -> Any:
        """Return the mass that has the energy of a kilogram of the first gas, at some vertices."""
        values = self.fluid.medium.blend.calorific_values
        if not (self.shares and len(vertices)):
            return None
        ratios = [value / values[0] for value in values]
        return self.writer.combine(
            lambda *x: 1 / dot(ratios, x), *(x[vertices] for x in self.data.shares)
        )

    def add_mixing(self) -> None:
        """Add what ties the vertices to their links, and to what enters and leaves there."""
        carrier = self.system.carrier
        layout = self.system.layout
        writer = self.writer
        flow = self.columns.flow
        links = np.arange(len(layout.links))
        for k, (own, at_vertices) in enumerate(zip(self.shares, self.data.shares, strict=True)):
            ends = (at_vertices[end] for end in layout.ends)
            writer.constrain(
                "contents",
                "A link holds the gas from upstream",
                [0 * links + k, links],
                lambda x, *given: x - self.turning.upstream(*given),
                own,
                flow[links],
                *ends,
            )
            both = at_vertices[layout.ends[::-1].T.ravel()]
            self._mix(
                f"gas_{k}", at_vertices, both, 1.0 * (carrier.gas == k), np.ones(len(carrier.gas))
            )
        if self.is_thermal:
            self._add_enthalpies()
            supplied = writer.entries(self.block.supply_enthalpy, np.arange(len(carrier.gas)))
            self._mix(
                "energy", self.enthalpy, self.end_enthalpy, supplied, 1.0 * ~np.isnan(carrier.entry)
            )
        self._add_demands()

    def _add_enthalpies(self) -> None:
        fluid, writer, data, gas = self.fluid, self.writer, self.data, self.system.carrier.gas
        vertices, pressure = np.arange(len(gas)), self.columns.pressure

        def law(enthalpy: Any, *state: Any) -> Any:
            return enthalpy - fluid.enthalpy_at(*state)

        own = fluid.coefficients(writer, data.shares)
        writer.constrain(
            "state",
            "The enthalpy at a vertex",
            [vertices],
            law,
            self.enthalpy,
            own,
            pressure,
            data.temperature,
        )
        for k in np.unique(gas).tolist():
            fed = np.flatnonzero(gas == k)
            state = fluid.medium.table[k].tolist(), pressure[fed], data.entry[fed]
            writer.constrain(
                "supply",
                "The enthalpy of a supply",
                [fed],
                law,
                writer.entries(self.block.supply_enthalpy, fed),
                *state,
            )

    def _mix(self, name: str, mixed: Any, brought: Any, supplied: Any, counts: np.ndarray) -> None:
        """Make a vertex's value the mean of what its links' ends bring and of its supply."""
        layout = self.system.layout

        def law(own: Any, fresh: Any, drawn: Any, count: Any, anchor: Any, *parts: Any) -> Any:
            total = gained = 0.0
            for sign, flow, value in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
                weight = (self.turning.size(flow) + sign * flow) / 2
                total, gained = total + weight, gained + weight * (value - own)
            at_rest = (
                anchor
                * self.turning.width
                * self.turning.width**2
                / (self.turning.width**2 + total**2)
            )
            weight = at_rest - count * drawn * self.turning.forwardness(-drawn)
            return (gained + weight * (fresh - own)) / (total + weight)

        for vertices, ends in _by_degree(layout):
            parts = (
                each
                for end in ends
                for each in (2.0 * (end % 2) - 1, self.columns.flow[end // 2], brought[end])
            )
            given = (
                mixed[vertices],
                supplied[vertices],
                self.columns.withdrawal[vertices],
                counts[vertices],
            )
            anchors = _RESERVOIR * (vertices >= layout.free)
            self.writer.constrain(
                f"{name}_mixing",
                "Streams mix at a vertex",
                [vertices],
                law,
                *given,
                anchors,
                *parts,
            )

    def _add_demands(self) -> None:
        carrier, values = self.system.carrier, np.array(self.fluid.medium.blend.calorific_values)
        if not len(vertices := np.flatnonzero(carrier.is_energy)):
            return
        ratios = (values / values[0]).tolist()

        def law(drawn: Any, energy: Any, entering: Any, *shares: Any) -> Any:
            return (
                drawn
                * self.turning.upstream(energy, dot(ratios, shares) if shares else 1.0, entering)
                - energy
            )

        given = (
            self.columns.withdrawal[vertices],
            self.data.energy[vertices],
            values[carrier.gas[vertices]] / values[0],
        )
        shares = (x[vertices] for x in self.data.shares)
        self.writer.constrain(
            "demand", "A withdrawal has its energy", [vertices], law, *given, *shares
        )


def _by_degree(layout: Layout) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the vertices that have equally many links, and their ends' keys as rows."""
    at_ends = layout.ends.T.ravel()
    order = np.argsort(at_ends, kind="stable")
    degrees = np.bincount(at_ends, minlength=len(layout.vertices))
    starts = np.cumsum(degrees) - degrees
    for degree in np.unique(degrees).tolist():
        vertices = np.flatnonzero(degrees == degree)
        yield vertices, order[starts[vertices] + np.arange(degree)[:, None]]
