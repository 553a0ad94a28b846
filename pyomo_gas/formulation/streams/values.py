"""Gives the variables of the streams the values of a state, and chooses meshes that suit it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_gas.formulation.mesh import Discretization, Mesh, choose_meshes
from pyomo_gas.formulation.streams.fluid import ScaledFluid
from pyomo_gas.formulation.variables import entries_of, set_values
from pyomo_gas.system.streams.inside import link_temperatures, states_along
from pyomo_gas.system.streams.states import points
from pyomo_gas.system.streams.sweep import Streams
from pyomo_gas.thermo.surface import isentropic_warming

# A temperature may be so many times less accurate than a pressure: 3 mK by default.
_LOOSER = 100.0
_LEAST_EXCESS = 0.005  # Of the inlet over the ground, as a share, for which a mesh provides


def _decay(units: np.ndarray, mesh: Mesh) -> np.ndarray:
    """Return what a mesh makes of e^−units: the Padé approximant of each element."""
    z, n, f = units / mesh.elements, mesh.points, math.factorial
    top = sum(f(2 * n - 1 - k) * math.comb(n - 1, k) * (-z) ** k for k in range(n))
    bottom = sum(f(2 * n - 1 - k) * math.comb(n, k) * z**k for k in range(n + 1))
    return np.power(top / bottom, mesh.elements)


def meshes_for(
    streams: Streams, more: Any, discretization: Discretization
) -> dict[Mesh, np.ndarray]:
    """Return meshes that suit the pressures, as those of a fluid of each duct's own density, and
    the decay of the temperature at half to twice the flow. `more` gives further states to suit."""
    system, (_, _, given, out, _) = streams.origin, streams.passed.ducts
    gain = np.nan_to_num(
        out.mean_density / system.fluid.curve.evaluate((given.inlet + given.outlet) / 2)[0], nan=1.0
    )
    lighter = {
        name: getattr(system.ducts, name) / gain for name in ("quadratic", "wall", "inertia")
    }
    plain = replace(
        system, carrier=None, ducts=system.ducts._replace(fall=system.ducts.fall * gain, **lighter)
    )
    units = np.minimum(given.exchange / streams.guess.medium.heat_capacity, 1e12)
    excess = system.carrier.is_thermal * (
        np.abs(given.temperature / given.ground - 1) + _LEAST_EXCESS
    )

    def errors(ducts: np.ndarray, mesh: Mesh) -> np.ndarray:
        spread = np.outer([0.5, 1.0, 2.0], units[ducts])
        return excess[ducts] * np.abs(_decay(spread, mesh) - np.exp(-spread)).max(axis=0) / _LOOSER

    return choose_meshes(
        plain, [streams.state, *more(plain, streams.state)], discretization, errors
    )


def _put(block: Any, name: str, values: np.ndarray) -> None:
    if (variable := block.component(name)) is not None:
        set_values(entries_of(variable), np.nan_to_num(np.ravel(values), nan=1.0))


def load_streams(block: Any, fluid: ScaledFluid, streams: Streams) -> None:
    """Set the variables of a block's sub-blocks `streams` and `odes`."""
    part, system, shares = block.streams, streams.origin, streams.given.shares
    layout, carrier, medium = system.layout, system.carrier, streams.guess.medium
    pressure = system.pressure(streams.state) * system.scales.pressure
    kelvin = streams.guess.temperature
    at_ends = kelvin[layout.ends]
    if carrier.is_thermal:
        at_ends[:, : layout.ducts] = link_temperatures(streams)[:, : layout.ducts]
    ends = points(
        medium, shares.repeat(2, axis=1), pressure[layout.ends].T.ravel(), at_ends.T.ravel()
    )
    enthalpies, devices = ends.enthalpy.reshape(-1, 2).copy(), streams.passed.devices
    enthalpies[layout.ducts :] = streams.passed.enthalpy[layout.ducts :, None]
    pure = 1.0 * (carrier.gas == np.arange(len(shares))[:, None])
    supplied = points(medium, pure, pressure, np.nan_to_num(carrier.entry, nan=carrier.temperature))
    inlets = 2 * (layout.ducts + carrier.compressors)
    warming = isentropic_warming(ends, pressure[layout.ends].T.ravel(), at_ends.T.ravel())
    for name, values in {
        "share": shares,
        "end_volume": ends.volume * fluid.scales.density,
        "end_temperature": at_ends.T[: layout.ducts] / fluid.temperature,
        "end_enthalpy": enthalpies / fluid.enthalpy,
        "enthalpy": streams.balances.at.enthalpy / fluid.enthalpy,
        "supply_enthalpy": supplied.enthalpy / fluid.enthalpy,
        "hot": (streams.passed.enthalpy[layout.ducts :] - devices.heat) / fluid.enthalpy,
        "exponent": devices.data.exponents,
        "warming": warming[inlets],
    }.items():
        if len(part.component(name) or ()):
            _put(part, name, values)
    for own in (block.component("odes") or {}).values():
        _load_profiles(own, fluid, streams)


def _load_profiles(part: Any, fluid: ScaledFluid, streams: Streams) -> None:
    ducts = np.array(list(part.ducts))
    xs = np.array(list(part.x), dtype=float)
    scales = fluid.scales
    system, given = streams.origin, streams.passed.ducts.passages
    along, kelvin, at = states_along(streams, ducts.repeat(len(xs)), np.tile(xs, len(ducts)))
    along, kelvin, volume, enthalpy = (
        each.reshape(len(ducts), -1) for each in (along, kelvin, at.volume, at.enthalpy)
    )
    # A coarse state misses the exact profile at the outlet. The gap is spread along the duct.
    ends = system.pressure(streams.state)[system.layout.ends[:, ducts]].T * system.scales.pressure
    gap = ends / along[:, [0, -1]]
    gap = gap[:, :1] * (1 - xs) + gap[:, 1:] * xs
    along, volume = along * gap, volume / gap if fluid.medium.frame.is_gas else volume
    sign = np.where(streams.state.flow[ducts] >= 0, 1.0, -1.0)[:, None]
    momentum = given.momentum[ducts, None]
    thrust = (along + momentum * volume) / scales.pressure
    push = sign * (given.fall[ducts, None] / volume - given.friction[ducts, None] * volume)
    energy = (enthalpy + fluid.medium.frame.mechanical * momentum * volume**2 / 2) / fluid.enthalpy
    for name, values in {
        "pi": thrust**3,
        "dpi_dx": 3 * thrust**2 * push / scales.pressure,
        "p": along / scales.pressure,
        "volume": volume * scales.density,
        "temperature": kelvin / fluid.temperature,
        "energy": energy,
    }.items():
        if (variable := part.component(name)) is not None:
            _put(
                part,
                name,
                values[:, [k for k, x in enumerate(part.x) if (ducts.item(0), x) in variable]],
            )
    _put(part, "face", energy[:, np.isin(xs, part.x.get_finite_elements())].repeat(2, axis=1))
