"""The states inside the links, for given streams."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_gas.kernels.streams.carry import STILL, Passages
from pyomo_gas.system.streams.passage import integrated
from pyomo_gas.system.streams.states import points
from pyomo_gas.system.streams.sweep import TOLERANCE, Streams
from pyomo_gas.thermo.surface import Point

_INVERSIONS = 8


def link_temperatures(streams: Streams) -> np.ndarray:
    """Return the temperature of each link's own stream at its from and its to end, as two rows."""
    system, ducts, flow = streams.origin, streams.passed.ducts, streams.state.flow
    inlets, outlets = np.where(flow >= 0, system.layout.ends, system.layout.ends[::-1])
    count, entering = system.layout.ducts, streams.guess.temperature[inlets]
    pressure = (system.pressure(streams.state) * system.scales.pressure)[outlets[count:]]
    shares, kelvin = streams.given.shares[:, count:], entering[count:].copy()
    for _ in range(_INVERSIONS if len(kelvin) else 0):
        at = points(streams.guess.medium, shares, pressure, kelvin)
        kelvin += (streams.passed.enthalpy[count:] - at.enthalpy) / at.heat_capacity
    leaving = np.append(ducts.arrivals.temperature, kelvin)
    at_rest = np.flatnonzero(ducts.passages.exchange > STILL)
    entering[at_rest] = leaving[at_rest]
    is_idle = (np.abs(flow) < streams.guess.creep) & (np.arange(len(flow)) >= count)
    ends = np.where(flow >= 0, [entering, leaving], [leaving, entering])
    return np.where(is_idle, streams.guess.temperature[system.layout.ends], ends)


def heat_losses(streams: Streams) -> np.ndarray:
    """Return what each duct gives to the ground, in W."""
    system, (_, _, given, out, _) = streams.origin, streams.passed.ducts
    count, medium = system.layout.ducts, streams.guess.medium
    entering = points(medium, streams.given.shares[:, :count], given.inlet, given.temperature)
    slowing = given.momentum * (entering.volume**2 - out.outlet_volume**2) / 2
    lost = entering.enthalpy - out.enthalpy + medium.frame.mechanical * (slowing + given.fall)
    return lost * np.abs(streams.state.flow[:count]) * system.scales.flow


def states_along(
    streams: Streams, ducts: np.ndarray, positions: np.ndarray
) -> tuple[Any, Any, Point]:
    """Return the pressure, the temperature and the `Point` at one position in each of some ducts.

    A position is a share of the duct's length, from its from end.
    """
    given = Passages(*(row[ducts] for row in streams.passed.ducts.passages))
    shares = streams.given.shares[:, ducts]
    span = np.where(streams.state.flow[ducts] >= 0, positions, 1 - positions)
    span = np.where(given.exchange > STILL, np.maximum(span, 1e-30), span)
    out = integrated(
        streams.origin, streams.guess.medium, shares, given._replace(span=span), TOLERANCE
    )
    at = points(streams.guess.medium, shares, out.pressure, out.temperature)
    return out.pressure, out.temperature, at
