"""What each device does to the stream that passes it, and what the stream does to its law."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyomo_gas.kernels.arrays import DeviceData, Laws, empty_laws
from pyomo_gas.kernels.devices import condition_laws, deciding
from pyomo_gas.network.elements import KINDS
from pyomo_gas.network.elements.laws import At
from pyomo_gas.network.rules import TEMPERATURE
from pyomo_gas.system.devices import turned
from pyomo_gas.system.streams.carrier import Carrier
from pyomo_gas.system.streams.states import Inputs, exponents, points
from pyomo_gas.system.system import System
from pyomo_gas.thermo.medium import Medium
from pyomo_gas.thermo.surface import Point

_LEAST_DROP = 0.1  # K. A consumer that gets less than this passes no more to make up for it.
_LARGEST_FACTOR = 2.5  # By which a consumer's flow changes in one step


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


class _Stream(NamedTuple):
    """By device: the flow in kg/s and its size, and the temperature, enthalpy and heat capacity
    that enter. `passive` is the enthalpy that leaves without work or heat, and `targets` are those
    of the temperatures that a heating names."""

    flow: np.ndarray
    size: np.ndarray
    temperature: np.ndarray
    enthalpy: np.ndarray
    capacity: np.ndarray
    passive: np.ndarray
    targets: dict[str, np.ndarray]


def pass_devices(
    system: System, medium: Medium, given: Inputs, pressure: np.ndarray
) -> tuple[np.ndarray, np.ndarray, DeviceStreams]:
    """Return the enthalpies that arrive, their slopes by those that enter, and all the rest."""
    layout, plan, none = system.layout, system.layout.devices, np.zeros(len(system.devices.fall))
    if not len(none):
        nothing = DeviceStreams(system.devices, empty_laws(0), plan.primary, none, none, none > 0)
        return none, none, nothing
    ends, shares = given.ends[:, layout.ducts :], given.shares[:, layout.ducts :]
    pressure, kelvin = pressure[ends], given.temperature[ends]
    at = points(medium, shares.repeat(2, axis=1), pressure.T.ravel(), kelvin.T.ravel())
    at = Point(*(values.reshape(-1, 2).T for values in at))
    plain = system.fluid.curve.evaluate(pressure)[0]
    data = _data(system, medium, shares, (pressure, kelvin), 1 / (at.volume * plain))
    stream, is_starved = _stream(system, medium, given, pressure, at), none > 0
    if "demand" in system.carrier.heated:
        where, settings = system.carrier.heated["demand"], data.settings.copy()
        settings[plan.primary[where]], is_starved[where] = _consumers_flows(system, stream)
        data = data._replace(settings=settings)
    conditions = condition_laws(system.packed_curve, plan.conditions, data, given.ends, given.state)
    active = plan.primary
    if plan.switches:
        active = deciding(plan.conditions, conditions, given.ends, given.state)
    if not system.carrier.is_thermal:
        return (
            stream.enthalpy,
            none,
            DeviceStreams(data, conditions, active, none, none, is_starved),
        )

    work = none
    if medium.frame.mechanical and system.carrier.shafts:
        work = _work(system.carrier, stream, pressure, data.gains * plain, data.exponents)
        work *= plan.is_working[active]
    hot, scale = stream.passive + work, stream.capacity * stream.temperature
    cooled = hot - system.carrier.intercooled * (hot - stream.enthalpy)
    memory = 1 + medium.frame.is_gas * (1 - system.carrier.intercooled) * work / scale
    arriving = _heated(system.carrier, cooled, memory, stream.size, stream.targets)
    at_zero = stream.enthalpy - scale
    real = np.maximum(arriving, at_zero + stream.capacity * TEMPERATURE.low)
    real = np.minimum(real, at_zero + stream.capacity * TEMPERATURE.high)
    memory[real != arriving] = 0.0
    heat, lost = real - hot, arriving - real
    return real, memory, DeviceStreams(data, conditions, active, heat, lost, is_starved)


def _data(
    system: System,
    medium: Medium,
    shares: np.ndarray,
    states: tuple[np.ndarray, np.ndarray],
    gains: np.ndarray,
) -> DeviceData:
    """Return the data at the ends' pressures and temperatures, where the stream is denser than the
    reference fluid by the `gains`."""
    (pressure, kelvin), ducts = states, system.layout.ducts
    gains, own = np.ascontiguousarray(gains), np.ones(gains.shape[1])
    if len(machines := system.carrier.compressors):
        gains[1, machines] = gains[0, machines]
        own[machines] = exponents(
            medium, shares[:, machines], pressure[:, machines], kelvin[0, machines]
        )
    weight = (gains[0] + gains[1]) / 2
    weight[system.tied[system.tied >= ducts] - ducts] = 1.0
    return system.devices._replace(fall=system.devices.fall * weight, gains=gains, exponents=own)


def _stream(
    system: System, medium: Medium, given: Inputs, pressure: np.ndarray, at: Point
) -> _Stream:
    carrier, scales, first = system.carrier, system.scales, system.layout.ducts
    flow, kelvin = given.state.flow[first:], given.temperature[given.ends[:, first:]]
    is_forward, size = flow >= 0, np.maximum(np.abs(flow), given.creep) * scales.flow
    enthalpy, capacity, temperature, leaving = (
        np.where(is_forward, pair[0], pair[1])
        for pair in (at.enthalpy, at.heat_capacity, kelvin, pressure[::-1])
    )
    sign, targets = 2.0 * is_forward - 1, {}
    for name in ("drop", "lowest", "highest"):
        if (where := carrier.heated.get(name)) is not None:
            stated = getattr(carrier.heating, name)[where]
            stated = temperature[where] - stated if name == "drop" else stated
            own = given.shares[:, first + where]
            targets[name] = points(medium, own, leaving[where], stated).enthalpy
    fall = medium.frame.mechanical * scales.pressure / scales.density * system.devices.fall
    passive = enthalpy + sign * fall
    return _Stream(sign * size, size, temperature, enthalpy, capacity, passive, targets)


def _consumers_flows(system: System, stream: _Stream) -> tuple[np.ndarray, np.ndarray]:
    """Return the flows for the consumers' heats, and whether no flow would give one its heat.

    More flow arrives warmer, which at a low load counts for more than the flow itself. So each
    takes Newton's step from its flow, as if its water came down one pipe from the warmest supply.
    """
    carrier, layout, returned = system.carrier, system.layout, np.zeros(len(stream.size))
    for name, enthalpy in stream.targets.items():
        returned[carrier.heated[name]] = enthalpy
    where = carrier.heated["demand"]
    heat, flow, capacity = carrier.heating.demand[where], stream.size[where], stream.capacity[where]
    given_up, least = (stream.passive - returned)[where], _LEAST_DROP * capacity
    ground = carrier.rest[layout.ends[0, layout.ducts + where]]
    warmest = np.maximum(carrier.warmest - ground, _LEAST_DROP)
    left = np.clip(stream.temperature[where] - ground, 1e-9, warmest)
    gain = capacity * left * np.log(warmest / left)
    aim = flow + (heat - flow * given_up) / np.maximum(given_up + gain, least)
    at_warmest = heat / np.maximum(given_up + capacity * (warmest - left), least)
    aim = np.clip(aim, flow / _LARGEST_FACTOR, np.maximum(flow * _LARGEST_FACTOR, at_warmest))
    plain = heat / np.maximum(given_up, least)
    aim = np.where(np.isnan(carrier.heating.drop[where]), aim, plain)
    return np.minimum(aim, heat / least), (given_up < least) & (heat > 0)


def _work(
    carrier: Carrier, stream: _Stream, pressure: np.ndarray, density: np.ndarray, own: np.ndarray
) -> np.ndarray:
    """Return what each device would do to a kilogram if it were working, at its `own` exponent."""
    work = np.zeros(len(own))
    for shaft in carrier.shafts:
        k = shaft.devices
        (inlet, outlet), (first, second) = pressure[:, k], density[:, k]
        there = At(inlet, outlet, outlet, stream.flow[k], stream.size[k], first, second, (own[k],))
        effect: Any = KINDS[shaft.kind].effect
        there = turned(there, shaft.is_two_way, effect.direction)
        work[k] = shaft.quantity.formula(there, *shaft.data) / stream.size[k]
    return work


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
