"""The equations of a case in nondimensional arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyomo_gas.physics.density import DENSE, DensityCurve
from pyomo_gas.physics.friction import NIKURADSE, turbulent_root
from pyomo_gas.physics.properties import Properties
from pyomo_gas.physics.scaling import Scales
from pyomo_gas.system.layout import DRAG, FIXED_LOSS, FLOW, OUTLET_PRESSURE, RATIO, RISE, Layout

# The rows of `duct_data`: R₂ L sin θ; the friction term per f|f| of a given factor and of the
# fittings; R₁; and for a rough wall R₁ L / 2D, Re per unit of flow, k/D, and Nikuradse's factor.
DUCT_FALL, QUADRATIC, INERTIA, WALL, REYNOLDS, ROUGHNESS, ROUGH_FACTOR = range(7)

_IDLE_VELOCITY = 5.0  # m/s; sets the nominal flow of a case without demand
_TYPICAL_FACTOR = 0.02


@dataclass(frozen=True)
class State:
    """The potential w of each node (p² for a gas, p for a dense fluid) and each edge's flow."""

    potential: np.ndarray
    flow: np.ndarray


@dataclass(frozen=True, kw_only=True)
class System:
    """All values of a case, scaled, in the order of its layout."""

    layout: Layout
    scales: Scales
    fluid: Properties
    curve: DensityCurve
    friction_law: int
    has_gravity: bool
    has_inertia: bool
    duct_data: np.ndarray
    settings: np.ndarray
    withdrawal: np.ndarray
    slack_pressure: np.ndarray

    @property
    def exponent(self) -> int:
        """The power of the pressure that is the potential."""
        return 1 if self.curve.form == DENSE else 2

    def pressure(self, state: State) -> np.ndarray:
        """Return the scaled pressure of each node."""
        return state.potential if self.exponent == 1 else np.sqrt(state.potential)

    def mach(self, state: State) -> np.ndarray:
        """Return the Mach number at both ends of each duct. Only pipes have one."""
        layout = self.layout
        density, slope = self.curve.evaluate(self.pressure(state))
        per_mass_flux = (np.sqrt(np.maximum(slope, 0)) / density)[layout.duct_ends]
        branch_ids = layout.branch_ids[: layout.ducts]
        flux = np.abs(state.flow[: layout.ducts]) / layout.branches.area[branch_ids]
        return per_mass_flux * (flux * self.scales.mach * layout.branches.is_pipe[branch_ids])

    def is_subsonic(self, state: State) -> bool:
        """Tell whether every pipe stays below the speed of sound."""
        return bool(self.mach(state).max(initial=0) < 1)

    @cached_property
    def curvature(self) -> np.ndarray:
        """Roughly the loss of potential per f|f| on each edge."""
        ducts = self.duct_data[QUADRATIC] + _TYPICAL_FACTOR * self.duct_data[WALL]
        drags = self.settings * (self.layout.device_laws == DRAG)
        return self.exponent * np.concatenate([ducts, drags])

    def with_load(self, factor: float) -> System:
        """Return the system with every withdrawal and injection multiplied."""
        return replace(self, withdrawal=self.withdrawal * factor)

    def with_drive(self, share: float) -> System:
        """Return the system with only a share of everything that moves the fluid.

        At 0 it rests at the nominal pressure, so a solution is known there.
        """
        laws = self.layout.device_laws
        at_rest = np.where(np.isin(laws, (RATIO, OUTLET_PRESSURE)), 1.0, 0.0)
        settings = at_rest + share * (self.settings - at_rest)
        duct_data = self.duct_data.copy()
        duct_data[DUCT_FALL] *= share
        return replace(
            self.with_load(share),
            duct_data=duct_data,
            settings=np.where(laws >= DRAG, self.settings, settings),
            slack_pressure=1 + share * (self.slack_pressure - 1),
        )


def choose_scales(
    layout: Layout, fluid: Properties, withdrawal: np.ndarray, slack_pressure: np.ndarray
) -> Scales:
    """Take the highest slack pressure, the density there, the throughput and the longest pipe."""
    pressure = float(slack_pressure.max())
    density = float(fluid.curve.evaluate(pressure)[0])
    branches = layout.branches
    smallest_area = math.pi / 4 * float(branches.diameter.min(initial=1.0)) ** 2
    idle_flow = density * _IDLE_VELOCITY * smallest_area
    throughput = float(np.abs(withdrawal).sum() + abs(withdrawal.sum())) / 2
    return Scales(
        pressure=pressure,
        density=density,
        flow=max(throughput, idle_flow * 1e-6) if throughput else idle_flow,
        length=float(branches.length.max(initial=1.0)),
    )


def scale_ducts(
    layout: Layout, scales: Scales, viscosity: float, *, gravity: bool, inertia: bool
) -> np.ndarray:
    """Return the `duct_data` of a system."""
    branches, ids = layout.branches, layout.branch_ids[: layout.ducts]
    diameter, area, roughness = branches.diameter[ids], branches.area[ids], branches.roughness[ids]
    group = scales.inertia_group(area)
    wall = group * branches.length[ids] / (2 * diameter)
    data = np.zeros((7, len(ids)))
    data[DUCT_FALL] = gravity * scales.gravity_group / scales.length * branches.fall[ids]
    data[QUADRATIC] = wall * branches.friction_factor[ids]
    data[QUADRATIC] += group * branches.loss_coefficient[ids] / 2
    if inertia:
        data[INERTIA] = group * branches.is_pipe[ids]
        # Around a loop without friction, inertia alone would have to decide the flows.
        looped = [e for loop in layout.loops.values() for e, _ in loop if 0 <= e < layout.ducts]
        data[INERTIA, looped] = 0.0
    if (is_rough := roughness >= 0).any():
        data[WALL] = wall * is_rough
        data[REYNOLDS] = scales.flow / viscosity * diameter / area
        data[ROUGHNESS] = np.where(is_rough, roughness / diameter, 0.0)
        root = turbulent_root(NIKURADSE, 0, 0, np.maximum(data[ROUGHNESS], 1e-30), np.log10)
        data[ROUGH_FACTOR] = 1 / root**2
    return data


def setting_units(layout: Layout, scales: Scales) -> np.ndarray:
    """Return what each device's setting is divided by to make it nondimensional."""
    unit = np.ones(6)
    unit[[RISE, OUTLET_PRESSURE, FIXED_LOSS]] = scales.pressure
    unit[FLOW] = scales.flow
    area = layout.branches.area[layout.branch_ids[layout.ducts :]]
    laws = layout.device_laws
    return np.where(laws == DRAG, 2 / scales.inertia_group(area), unit[laws])
