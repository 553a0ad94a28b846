"""A fluid of ours as the properties that pandapipes needs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyomo_gas.io.pandapipes.net import NORMAL_TEMPERATURE
from pyomo_gas.network.case import Case
from pyomo_gas.physics.constants import ATMOSPHERE, BAR, GAS_CONSTANT
from pyomo_gas.physics.density import DENSE
from pyomo_gas.physics.eos import molar_mass, properties
from pyomo_gas.physics.fluids import Gas, Liquid
from pyomo_gas.thermo.sources import liquid_curves

# pandapipes asks a liquid for one, although no hydraulic result depends on it.
_WATER_HEAT_CAPACITY = 4182.0  # J/(kg K)
_HIGHEST_PRESSURE = 1e10  # Pa; keeps the fit finite whatever the case states
_ROWS = 41


@dataclass(frozen=True, kw_only=True)
class PlainFluid:
    """`density` is at normal conditions for a gas. Z = `z_offset` + `z_slope` · p, p in bar.

    `curves` take the place of constants: by property, some temperatures and the values there.
    """

    name: str
    is_gas: bool
    density: float
    viscosity: float
    heat_capacity: float = _WATER_HEAT_CAPACITY
    molar_mass: float | None = None  # g/mol
    z_offset: float = 1.0
    z_slope: float = 0.0
    curves: dict[str, tuple[list[float], list[float]]] = field(default_factory=dict)


def plain_fluid(case: Case, losses: list[str]) -> PlainFluid:
    """Return the nearest fluid that pandapipes has, adding any difference to `losses`."""
    fluid, known = case.fluid, properties(case.fluid)
    pressures = _likely_pressures(case, known.curve.domain)
    densities = known.curve.evaluate(pressures)[0]
    span = f"from {pressures[0] / BAR:.3g} to {pressures[-1] / BAR:.3g} bar"
    if known.curve.form == DENSE:
        density = float(densities.min() + densities.max()) / 2
        if error := float(np.abs(density / densities - 1).max()):
            losses.append(
                f"The density becomes a constant {density:.5g} kg/m³, which is within "
                f"{error:.1e} of this fluid's {span}."
            )
        return PlainFluid(
            name=known.label,
            is_gas=False,
            density=density,
            viscosity=known.viscosity,
            **_heat(case),
        )

    zrt = pressures / densities
    slope, offset = (float(c) for c in np.polyfit(pressures / BAR, zrt, 1))
    rt = GAS_CONSTANT / molar_mass(fluid) * fluid.temperature if isinstance(fluid, Gas) else zrt[0]
    if isinstance(fluid, Gas) and fluid.eos == "ideal":
        z_offset, z_slope = 1.0, 0.0
    elif isinstance(fluid, Gas) and fluid.eos == "linear":
        z_offset, z_slope = fluid.compressibility, fluid.compressibility_slope * BAR
    else:
        z_offset, z_slope = offset / rt, slope / rt
        if (error := np.abs(zrt / (offset + slope * pressures / BAR) - 1).max()) > 1e-12:
            losses.append(
                f"The equation of state {known.label} becomes a linear compressibility, whose "
                f"density is within {error:.1e} of it {span}."
            )
    gas_constant = float(rt) / fluid.temperature
    ratio = known.heat_capacity_ratio or Gas.heat_capacity_ratio
    return PlainFluid(
        name=known.label,
        is_gas=True,
        density=ATMOSPHERE / (gas_constant * NORMAL_TEMPERATURE),
        viscosity=known.viscosity,
        heat_capacity=gas_constant * ratio / (ratio - 1),
        molar_mass=1000 * GAS_CONSTANT / gas_constant,
        z_offset=float(z_offset),
        z_slope=float(z_slope),
    )


def _heat(case: Case) -> dict[str, Any]:
    """Density and viscosity vary only in a thermal case, as pandapipes' hydraulics follow them."""
    liquid = case.fluid
    if not isinstance(liquid, Liquid) or not liquid.by_temperature:
        return {"heat_capacity": getattr(liquid, "heat_capacity", None) or _WATER_HEAT_CAPACITY}
    density, log_viscosity, capacity = liquid_curves(liquid)
    kelvin = np.linspace(liquid.by_temperature[0][0], liquid.by_temperature[-1][0], _ROWS)
    columns = {"heat_capacity": capacity(kelvin)}
    if case.thermal:
        columns |= {"density": density(kelvin), "viscosity": np.exp(log_viscosity(kelvin))}
    return {"curves": {name: (kelvin.tolist(), each.tolist()) for name, each in columns.items()}}


def _likely_pressures(case: Case, domain: tuple[float, float]) -> np.ndarray:
    """Return Chebyshev points, on which least squares comes close to the least worst error."""
    scenario = case.scenario
    controls = [*scenario.compressors.values(), *scenario.control_valves.values()]
    held = [*scenario.slack_pressures.values()]
    held += [c.value for c in controls if c.mode.endswith("let_pressure") and c.value]
    held = [pressure for pressure in held if 1 < pressure < _HIGHEST_PRESSURE] or [ATMOSPHERE]
    ratio = max([1.0, *(c.value for c in controls if c.mode == "ratio" and c.value)])
    low, high = max(min(held) / 2, domain[0]), min(max(held) * ratio, domain[1], _HIGHEST_PRESSURE)
    if not low < high:
        low, high = max(domain[0], min(low, high) / 2), min(domain[1], max(low, high))
    return low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 33))) / 2
