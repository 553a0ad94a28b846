"""The equations of a case in nondimensional arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_gas.kernels.arrays import Curve, DeviceData, DuctData, Laws, State
from pyomo_gas.kernels.devices import condition_laws, deciding
from pyomo_gas.network.elements.laws import Holds, Unit
from pyomo_gas.physics.density import DENSE, DensityCurve
from pyomo_gas.physics.friction import NIKURADSE, turbulent_root
from pyomo_gas.physics.properties import Properties
from pyomo_gas.physics.scaling import Scales
from pyomo_gas.system.graph import Graph
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.stillness import still_links

_IDLE_VELOCITY = 5.0  # m/s; sets the nominal flow of a case without demand
_TYPICAL_FACTOR = 0.02
_LEAST_POWER = 1e-8


@dataclass(frozen=True)
class Stiffness:
    """Roughly the loss of potential per f|f| of each link and of each device's condition, and the
    resistance that stands in for none."""

    curvature: np.ndarray
    by_condition: np.ndarray
    least_resistance: float


@dataclass(frozen=True, kw_only=True)
class System:
    """All values of a case, scaled, in the order of its layout.

    Where temperatures or blends vary, `fluid` is only a reference, and a `carrier` says the rest.
    `streams/sweep.py` then makes the copy that holds the `streams` of one state.
    """

    layout: Layout
    scales: Scales
    fluid: Properties
    curve: DensityCurve
    packed_curve: Curve
    friction_law: int
    has_gravity: bool
    has_inertia: bool
    ducts: DuctData
    devices: DeviceData
    stiffness: Stiffness
    withdrawal: np.ndarray
    slack_pressure: np.ndarray
    carrier: Any = None
    streams: Any = None
    # What the levels of one solve hand on to each other
    scratch: dict[str, Any] = field(default_factory=dict, init=False)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "scratch": {}}

    @cached_property
    def still(self) -> np.ndarray:
        """The links of the loops that can carry no flow."""
        links = still_links(self.layout, self.withdrawal)
        if not (self.has_streams and self.has_gravity and len(links)):
            return links
        # Columns of different temperatures can drive a loop in which nothing is drawn.
        ducts, devices = np.split(links, [np.searchsorted(links, self.layout.ducts)])
        is_uneven = self.ducts.fall[ducts].any() and np.ptp(self.carrier.ground[ducts])
        return (
            links[:0]
            if is_uneven or self.devices.fall[devices - self.layout.ducts].any()
            else links
        )

    @property
    def has_streams(self) -> bool:
        """Whether the temperature or the blend may vary through the network."""
        return self.carrier is not None

    def of_one_fluid(self) -> System:
        """Return the system of the reference fluid alone, at one temperature."""
        return replace(self, carrier=None, streams=None) if self.has_streams else self

    def holding(self, state: State) -> System:
        """Return the system with the streams of a state held, or as it is if it has none."""
        if not self.has_streams or (self.streams and self.streams.state is state):
            return self
        from pyomo_gas.system.streams.sweep import streams_at

        return streams_at(self, state).system

    @cached_property
    def is_rough(self) -> bool:
        """Whether any duct's friction depends on the viscosity."""
        return bool(self.ducts.wall.any())

    @cached_property
    def tied(self) -> np.ndarray:
        """The links of the lossless loops that climb. They weigh as the reference fluid does, or
        their streams would contradict each other."""
        falls = np.append(self.ducts.fall, self.devices.fall)
        links = [k for loop in self.layout.loops.values() for k, _ in loop if k >= 0 and falls[k]]
        return np.unique(np.array(links, dtype=np.int64))

    @property
    def work(self) -> np.ndarray:
        """The fluid's numbers for `isentropic_head`."""
        return self.devices.work

    @property
    def exponent(self) -> int:
        """The power of the pressure that is the potential."""
        return 1 if self.curve.form == DENSE else 2

    def pressure(self, state: State) -> np.ndarray:
        """Return the scaled pressure of each vertex."""
        return state.potential if self.exponent == 1 else np.sqrt(state.potential)

    def mach(self, state: State) -> np.ndarray:
        """Return the Mach number at both ends of each duct. Only pipes have one."""
        layout, links = self.layout, self.layout.duct_links
        if self.streams is not None:
            out, is_forward = (
                self.streams.passed.ducts.arrivals,
                self.streams.state.flow[: layout.ducts] >= 0,
            )
            slopes = np.where(
                is_forward, [out.inlet_slope, out.outlet_slope], [out.outlet_slope, out.inlet_slope]
            )
            flux = np.abs(state.flow[: layout.ducts]) * self.scales.flow / layout.graph.area[links]
            return np.sqrt(np.maximum(-slopes, 0)) * (flux * layout.graph.is_pipe[links])
        density, slope = self.curve.evaluate(self.pressure(state))
        per_mass_flux = (np.sqrt(np.maximum(slope, 0)) / density)[layout.duct_ends]
        flux = np.abs(state.flow[: layout.ducts]) / layout.graph.area[links]
        return per_mass_flux * (flux * self.scales.mach * layout.graph.is_pipe[links])

    def is_subsonic(self, state: State) -> bool:
        """Tell whether every pipe stays below the speed of sound."""
        return bool(self.mach(state).max(initial=0) < 1)

    def conditions_at(self, state: State) -> Laws:
        """Return the law of each condition of the devices."""
        conditions, ends = self.layout.devices.conditions, self.layout.ends
        return condition_laws(self.packed_curve, conditions, self.devices, ends, state)

    def draws_at(self, state: State) -> Laws:
        """Return each flow of fuel as a residual, with its slopes."""
        draws, data = self.layout.draws.conditions, self.devices
        data = data._replace(settings=np.zeros(len(draws.law)), fall=0 * data.fall)
        laws = condition_laws(self.packed_curve, draws, data, self.layout.ends, state)
        ends = self.layout.ends[:, self.layout.ducts + self.layout.draws.owners]
        gain = 1.0 if self.streams is None else self.streams.fuel_gain
        return Laws(*(np.array(laws) * gain / state.potential[ends].max(axis=0)))

    def fuel(self, state: State) -> np.ndarray:
        """Return the fuel that is drawn at each vertex."""
        layout = self.layout
        drawn = self.draws_at(state).residual if len(layout.drawn_at) else None
        return np.bincount(layout.drawn_at, drawn, len(layout.vertices))

    def active_at(self, state: State) -> np.ndarray:
        """Return the condition that decides each device's law."""
        layout = self.layout
        return deciding(layout.devices.conditions, self.conditions_at(state), layout.ends, state)

    def with_inputs(
        self, withdrawal: np.ndarray, slack_pressure: np.ndarray, devices: DeviceData
    ) -> System:
        """Return what `replace` would. That takes a tenth of the time of a batch's whole row."""
        copy, changes = object.__new__(System), {"withdrawal": withdrawal, "devices": devices}
        vars(copy).update(vars(self), slack_pressure=slack_pressure, scratch={}, **changes)
        vars(copy).pop("still", None)
        return copy

    def with_load(self, factor: float) -> System:
        """Return the system with every withdrawal and injection multiplied."""
        return replace(self, withdrawal=self.withdrawal * factor)

    def with_drive(self, share: float) -> System:
        """Return the system with only a share of everything that moves the fluid.

        At 0 it rests at the nominal pressure, so a solution is known there.
        """
        devices, settings = self.layout.devices, self.devices.settings.copy()
        for group, members in zip(devices.groups, devices.members, strict=True):
            if (resting := group.condition.law.at_rest) is not None:
                at_rest = resting(self.scales.pressure)
                settings[members] = at_rest + share * (settings[members] - at_rest)
            elif group.condition.law.unit == Unit.SHARE:
                # At a ratio near 1, a machine's full power would drive any flow.
                settings[members] *= max(share**2, _LEAST_POWER)
        return replace(
            self.with_load(share),
            ducts=self.ducts._replace(fall=share * self.ducts.fall),
            devices=self.devices._replace(settings=settings, fall=share * self.devices.fall),
            slack_pressure=1 + share * (self.slack_pressure - 1),
            carrier=self.carrier and self.carrier.with_drive(share),
        )


def choose_scales(
    layout: Layout, fluid: Properties, withdrawal: np.ndarray, slack_pressure: np.ndarray
) -> Scales:
    """Take the highest slack pressure, the density there, the throughput and the longest pipe."""
    pressure = float(slack_pressure.max())
    density = float(fluid.curve.evaluate(pressure)[0])
    smallest_area = math.pi / 4 * float(layout.graph.diameter.min(initial=1.0)) ** 2
    idle_flow = density * _IDLE_VELOCITY * smallest_area
    throughput = float(np.abs(withdrawal).sum() + abs(withdrawal.sum())) / 2
    return Scales(
        pressure=pressure,
        density=density,
        flow=max(throughput, idle_flow * 1e-6) if throughput else idle_flow,
        length=float(layout.graph.length.max(initial=1.0)),
    )


def scaled_fall(scales: Scales, fall: Any) -> Any:
    """Return R₂ L sin θ for a fall in m."""
    return scales.gravity_group / scales.length * fall


def duct_coefficients(
    scales: Scales, viscosity: float, length: Any, diameter: Any
) -> tuple[Any, Any, Any]:
    """Return R₁, R₁ L / 2D and Re per unit of flow, of numbers or of Pyomo expressions."""
    area = math.pi / 4 * diameter**2
    group = scales.inertia_group(area)
    return (
        group,
        group * length / (2 * diameter),
        scales.flow / viscosity / (math.pi / 4) / diameter,
    )


def scale_ducts(
    layout: Layout, scales: Scales, viscosity: float, *, gravity: bool, inertia: bool
) -> DuctData:
    """Return the `ducts` of a system."""
    data = duct_data(layout.graph, layout.duct_links, scales, viscosity, gravity, inertia)
    # Around a loop without friction, inertia alone would have to decide the flows.
    data.inertia[
        [k for loop in layout.loops.values() for k, _ in loop if 0 <= k < layout.ducts]
    ] = 0
    return data


def duct_data(
    graph: Graph, links: np.ndarray, scales: Scales, viscosity: float, gravity: bool, inertia: bool
) -> DuctData:
    """Return the coefficients of some links of a graph."""
    diameter, roughness = graph.diameter[links], graph.roughness[links]
    group, wall, reynolds = duct_coefficients(scales, viscosity, graph.length[links], diameter)
    wall = wall / graph.efficiency[links] ** 2
    quadratic = wall * graph.friction_factor[links] + group * graph.loss_coefficient[links] / 2
    momentum = group * (graph.is_pipe[links] & inertia)
    rough: Any = (np.zeros(len(links)),) * 4
    if (is_rough := roughness >= 0).any():
        relative = np.where(is_rough, roughness / diameter, 0.0)
        root = turbulent_root(NIKURADSE, 0, 0, np.maximum(relative, 1e-30), np.log10)
        rough = wall * is_rough, reynolds, relative, 1 / root**2
    return DuctData(scaled_fall(scales, gravity * graph.fall[links]), quadratic, momentum, *rough)


def stiffness_of(layout: Layout, curve: Curve, ducts: DuctData, devices: DeviceData) -> Stiffness:
    """Return the `stiffness` of a system."""
    conditions = layout.devices.conditions
    by_condition = np.zeros(len(conditions.law))
    if (resists := (conditions.holds == Holds.LOSS) & (conditions.unit == Unit.PRESSURE)).any():
        # At so small a flow, a loss hardly changes the pressure that it is a share of.
        level, flow = np.ones(len(layout.vertices)), 1e-6
        slow, faster = (
            condition_laws(
                curve, conditions, devices, layout.ends, State(level, np.full(len(layout.links), f))
            )
            for f in (flow, 2 * flow)
        )
        by_condition = np.maximum(faster.resistance - slow.resistance, 0) * resists / (2 * flow)
    by_duct = (1 if curve.form == DENSE else 2) * (ducts.quadratic + _TYPICAL_FACTOR * ducts.wall)
    curvature = np.concatenate([by_duct, by_condition[layout.devices.primary]])
    # Far below any real resistance, yet not so far that rounding swamps the flows.
    resisting = curvature[curvature > 0]
    least, most = (resisting.min(), resisting.max()) if len(resisting) else (1e-4, 1e-4)
    floor = max(1e-8 * min(least, 1.0), 1e-14 * min(most, 1e3), 1e-20)
    return Stiffness(curvature, by_condition, float(floor))
