"""What each link does to the stream that passes it. Nothing here looks beyond a link's own ends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_gas.kernels.arrays import Laws, empty_laws
from pyomo_gas.kernels.ducts import SHOOTING, duct_laws, flow_terms
from pyomo_gas.kernels.jit import unchecked
from pyomo_gas.kernels.streams.carry import Arrivals, Passages, carry
from pyomo_gas.system.streams.devices import DeviceStreams, pass_devices
from pyomo_gas.system.streams.states import Inputs, weights_of
from pyomo_gas.system.system import System
from pyomo_gas.thermo.medium import Medium, mean_temperature


class Passed(NamedTuple):
    """By link: the enthalpy that arrives (J/kg), and its slope by the one that enters. Then what
    there is to know of the ducts, and of the devices."""

    enthalpy: np.ndarray
    memory: np.ndarray
    ducts: DuctStreams
    devices: DeviceStreams


class DuctStreams(NamedTuple):
    """The ducts' laws, scaled, with their slopes by the inlet's temperature, and how they came."""

    laws: Laws
    by_temperature: np.ndarray
    passages: Passages
    arrivals: Arrivals
    reynolds: np.ndarray


def integrated(
    system: System, medium: Medium, shares: np.ndarray, passages: Passages, tolerance: float
) -> Arrivals:
    """Return what comes of some passages through ducts."""
    flags = system.exponent == 2, system.carrier.is_thermal, tolerance
    weights = weights_of(medium, shares)
    return Arrivals(*unchecked(carry)(medium.frame, medium.table, weights, passages, *flags).T)


def pass_links(system: System, medium: Medium, given: Inputs, tolerance: float) -> Passed:
    """Return what all links do, with the ducts integrated to a relative tolerance."""
    pressure = system.pressure(given.state) * system.scales.pressure
    ducts = _ducts(system, medium, given, pressure, tolerance)
    enthalpy, memory, devices = pass_devices(system, medium, given, pressure)
    enthalpy = np.concatenate([ducts.arrivals.enthalpy, enthalpy])
    return Passed(enthalpy, np.concatenate([ducts.arrivals.memory, memory]), ducts, devices)


def _ducts(
    system: System, medium: Medium, given: Inputs, pressure: np.ndarray, tolerance: float
) -> DuctStreams:
    carrier, scales, count = system.carrier, system.scales, system.layout.ducts
    flow = given.state.flow[:count]
    shares = given.shares[:, :count]
    (tails, heads) = given.ends[:, :count]
    is_forward, size = flow >= 0, np.abs(flow)
    inlets, outlets = np.where(is_forward, tails, heads), np.where(is_forward, heads, tails)
    entering, exchange, sign = given.temperature[inlets], carrier.conductance, 2.0 * is_forward - 1
    if carrier.is_thermal:
        creeping = medium.heat_capacity * np.maximum(given.creep - size, 0.0)
        exchange = (exchange * (1 / scales.flow) + creeping) / np.maximum(size, 1e-30)
    units, data = exchange * (1 / medium.heat_capacity), system.ducts
    if system.is_rough:
        mean = medium.blend.follows_temperature and mean_temperature(
            entering, carrier.ground, units
        )
        viscosity = medium.blend.viscosity(shares, mean)
        data = data._replace(reynolds=data.reynolds * (system.fluid.viscosity / viscosity))
    terms = unchecked(flow_terms)(system.friction_law, data, given.state.flow, 0, count)
    force, potential = scales.pressure * scales.density, scales.pressure**system.exponent
    passages = Passages(
        pressure[inlets],
        pressure[outlets],
        entering,
        sign * terms.fall * (scales.pressure / scales.density),
        np.abs(terms.friction) * force,
        terms.momentum * force,
        exchange,
        carrier.ground,
        np.ones(count),
    )
    out = integrated(system, medium, shares, passages, tolerance)
    resistance = out.by_friction * terms.friction_slope + out.by_momentum * np.abs(
        terms.momentum_slope
    )
    resistance *= -force / potential
    by_temperature = out.by_temperature * (1 / potential)
    if carrier.is_thermal:
        further = -by_temperature * _lag(
            entering - carrier.ground, out.temperature - carrier.ground, out.memory, units
        )
        resistance += np.maximum(further / np.maximum(size, given.creep), -resistance / 2)
    laws = Laws(
        sign * out.surplus * (1 / potential),
        np.where(is_forward, out.by_inlet, out.by_outlet),
        np.where(is_forward, out.by_outlet, out.by_inlet),
        resistance,
    )
    by_temperature *= sign
    if len(tied := system.tied[system.tied < count]):
        plain = empty_laws(count)
        curve, friction = system.packed_curve, system.friction_law
        unchecked(duct_laws)(
            SHOOTING, curve, friction, system.ducts, given.ends, given.state, plain
        )
        for own, values in zip((*laws, by_temperature), (*plain, np.zeros(count)), strict=True):
            own[tied] = values[tied]
    return DuctStreams(laws, by_temperature, passages, out, data.reynolds)


def _lag(first: np.ndarray, last: np.ndarray, memory: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Return the change of the inlet's temperature that moves a duct's mean as ln |f| does.

    More flow carries the excess over the ground further, which in hills can outweigh friction.
    `first` and `last` are that excess at the ends.
    """
    units = np.maximum(np.where(memory > 0.01, -np.log(memory + 1e-300), units), 1e-4)
    left = np.exp(-units)
    mean = (1 - left) / units
    warming = (last - first * left) / mean
    return (first * (mean - left) + warming * (1 - 2 * mean + left) / units) / mean
