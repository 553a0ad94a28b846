"""What each link does to the stream that passes it. Nothing here looks beyond a link's own ends."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyomo_gas.kernels.arrays import DeviceData, Laws, State, empty_laws
from pyomo_gas.kernels.devices import condition_laws, deciding
from pyomo_gas.kernels.ducts import SHOOTING, duct_laws, flow_terms
from pyomo_gas.kernels.jit import unchecked
from pyomo_gas.kernels.streams.carry import Arrivals, Passages, carry
from pyomo_gas.kernels.streams.points import points_at
from pyomo_gas.network.elements import KINDS
from pyomo_gas.network.elements.laws import At
from pyomo_gas.network.rules import TEMPERATURE
from pyomo_gas.system.devices import turned
from pyomo_gas.system.streams.carrier import Carrier
from pyomo_gas.system.system import System
from pyomo_gas.thermo.medium import Medium, mean_temperature
from pyomo_gas.thermo.surface import Point, isentropic_warming, work_exponent

_LEAST_DROP = 0.1  # K. A consumer that gets less than this passes no more to make up for it.


class Inputs(NamedTuple):
    """The links' `ends`, a state and the temperatures by vertex, and each link's shares as rows.

    A link whose scaled flow is below `creep` creeps.
    """

    ends: np.ndarray
    state: State
    temperature: np.ndarray
    shares: np.ndarray
    creep: float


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


class DeviceStreams(NamedTuple):
    """The devices' data at these streams, and their conditions and the active ones. `heat` is what
    they add to a kilogram, and `lost` what they should add beyond any real temperature. A
    consumer `is_starved` if no flow would give it its heat."""

    data: DeviceData
    conditions: Laws
    active: np.ndarray
    heat: np.ndarray
    lost: np.ndarray
    is_starved: np.ndarray


def weights_of(medium: Medium, shares: np.ndarray) -> np.ndarray:
    """Return the weights of some blends as the kernels take them."""
    return np.array(medium.weights(shares)) if medium.terms else np.ascontiguousarray(shares)


def points(medium: Medium, shares: np.ndarray, pressure: np.ndarray, temperature: Any) -> Point:
    """Return the states of some blends, in SI."""
    weights, given = weights_of(medium, shares), map(np.ascontiguousarray, (pressure, temperature))
    return Point(*unchecked(points_at)(medium.frame, medium.table, weights, *given))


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
    enthalpy, memory, devices = _devices(system, medium, given, pressure)
    enthalpy = np.concatenate([ducts.arrivals.enthalpy, enthalpy])
    return Passed(enthalpy, np.concatenate([ducts.arrivals.memory, memory]), ducts, devices)


def _ducts(
    system: System, medium: Medium, given: Inputs, pressure: np.ndarray, tolerance: float
) -> DuctStreams:
    carrier, scales, count = system.carrier, system.scales, system.layout.ducts
    flow, shares, (tails, heads) = (
        given.state.flow[:count],
        given.shares[:, :count],
        given.ends[:, :count],
    )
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


def exponents(medium: Medium, shares: np.ndarray, pressure: np.ndarray, kelvin: np.ndarray) -> Any:
    """Return the e of `isentropic_head` from inlets to outlets, the two rows of `pressure`.

    A real fluid's is that on its isentrope, a third of the way up in ln p.
    """
    if not medium.blend.is_real:
        return medium.ideal_exponent(shares)
    inlet, third = points(medium, shares, pressure[0], kelvin), np.cbrt(pressure[1] / pressure[0])
    warmer = kelvin * third ** isentropic_warming(inlet, pressure[0], kelvin)
    return work_exponent(points(medium, shares, pressure[0] * third, warmer), pressure[0] * third)


def _devices(
    system: System, medium: Medium, given: Inputs, pressure: np.ndarray
) -> tuple[np.ndarray, np.ndarray, DeviceStreams]:
    carrier, layout, data = system.carrier, system.layout, system.devices
    count, none = len(data.fall), np.zeros(len(data.fall))
    if not count:
        return (
            none,
            none,
            DeviceStreams(data, empty_laws(0), layout.devices.primary, none, none, none > 0),
        )
    ends, shares = given.ends[:, layout.ducts :], given.shares[:, layout.ducts :]
    flow, pressure, kelvin = (
        given.state.flow[layout.ducts :],
        pressure[ends],
        given.temperature[ends],
    )
    at = points(medium, shares.repeat(2, axis=1), pressure.T.ravel(), kelvin.T.ravel())
    at = Point(*(values.reshape(-1, 2).T for values in at))
    plain = system.fluid.curve.evaluate(pressure)[0]
    gains, own = np.ascontiguousarray(1 / (at.volume * plain)), np.ones(count)
    if len(machines := carrier.compressors):
        gains[1, machines] = gains[0, machines]
        own[machines] = exponents(
            medium, shares[:, machines], pressure[:, machines], kelvin[0, machines]
        )
    weight = (gains[0] + gains[1]) / 2
    weight[system.tied[system.tied >= layout.ducts] - layout.ducts] = 1.0
    data = data._replace(fall=data.fall * weight, gains=gains, exponents=own)

    is_forward, size = flow >= 0, np.maximum(np.abs(flow), given.creep) * system.scales.flow
    entering, capacity, warmth = (
        np.where(is_forward, *pair) for pair in (at.enthalpy, at.heat_capacity, kelvin)
    )
    sign, scales = 2.0 * is_forward - 1, system.scales
    fall = medium.frame.mechanical * scales.pressure / scales.density * system.devices.fall
    passive, leaving = entering + sign * fall, np.where(is_forward, pressure[1], pressure[0])
    targets = {
        name: points(
            medium, shares[:, where], leaving[where], _target(carrier, name, warmth)[where]
        ).enthalpy
        for name, where in carrier.heated.items()
        if name in ("drop", "lowest", "highest")
    }
    is_starved = none > 0
    if "demand" in carrier.heated:
        where, returned = carrier.heated["demand"], none.copy()
        for name in targets:
            returned[carrier.heated[name]] = targets[name]
        given_up = np.maximum(passive - returned, _LEAST_DROP * capacity)[where]
        is_starved[where] = (given_up > (passive - returned)[where]) & (
            carrier.heating.demand[where] > 0
        )
        settings = data.settings.copy()
        settings[layout.devices.primary[where]] = carrier.heating.demand[where] / given_up
        data = data._replace(settings=settings)
    conditions = condition_laws(
        system.packed_curve, layout.devices.conditions, data, given.ends, given.state
    )
    active = layout.devices.primary
    if layout.devices.switches:
        active = deciding(layout.devices.conditions, conditions, given.ends, given.state)
    if not carrier.is_thermal:
        return entering, none, DeviceStreams(data, conditions, active, none, none, is_starved)

    work = none.copy()
    for shaft in carrier.shafts if medium.frame.mechanical else ():
        k = shaft.devices
        there = At(
            *pressure[:, k],
            pressure[1, k],
            (sign * size)[k],
            size[k],
            *(gains * plain)[:, k],
            (own[k],),
        )
        effect: Any = KINDS[shaft.kind].effect
        power = shaft.quantity.formula(
            turned(there, shaft.is_two_way, effect.direction), *shaft.data
        )
        work[k] = power / size[k] * layout.devices.is_working[active[k]]
    hot, memory = passive + work, 1 + medium.frame.is_gas * work / (capacity * warmth)
    arriving = _heated(carrier, hot, memory, size, targets)
    possible = (
        entering + capacity * (bound - warmth) for bound in (TEMPERATURE.low, TEMPERATURE.high)
    )
    real = np.clip(arriving, *possible)
    memory[real != arriving] = 0.0
    return (
        real,
        memory,
        DeviceStreams(data, conditions, active, real - hot, arriving - real, is_starved),
    )


def _target(carrier: Carrier, name: str, entering: np.ndarray) -> np.ndarray:
    return entering - carrier.heating.drop if name == "drop" else getattr(carrier.heating, name)


def _heated(
    carrier: Carrier, hot: np.ndarray, memory: np.ndarray, size: np.ndarray, targets: dict[str, Any]
) -> np.ndarray:
    """Return the enthalpies after the heating. An outlet that is held forgets its inlet's."""
    arriving = hot.copy()
    for name, where in carrier.heated.items():
        if name == "duty":
            arriving[where] += carrier.heating.duty[where] / size[where]
        elif name == "drop":
            arriving[where] = targets[name]
        elif name != "demand":
            is_held = (arriving[where] < targets[name]) == (name == "lowest")
            arriving[where[is_held]], memory[where[is_held]] = targets[name][is_held], 0.0
    return arriving
