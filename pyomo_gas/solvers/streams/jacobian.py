"""The slopes of all equations of a system with streams, as one sparse matrix.

The unknowns are the potentials, the flows, the withdrawals, the temperatures, and the shares of
each gas but the first. The rows are in the same order: the balances or a slack's pressure, the
laws, the given withdrawals or a slack's balance, and the mixing of energy and of each gas.

What a link does depends on its own ends alone, so one difference serves all links at once.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from pyomo_gas.kernels.arrays import State
from pyomo_gas.solvers.equations import Evaluation
from pyomo_gas.solvers.splits import loop_matrix
from pyomo_gas.system.streams.mixer import exchanges, forward_share, mass_share
from pyomo_gas.system.streams.passage import pass_links
from pyomo_gas.system.streams.states import Inputs
from pyomo_gas.system.streams.strings import strings_of
from pyomo_gas.system.streams.sweep import (
    TOLERANCE,
    Streams,
    demand_gains,
    gas_leaks,
    supply_gains,
    vertex_terms,
)

_STEP, _FLOW_STEP = 1e-6, 1e-4
_NOISE = 1e-13  # Of a residual, relative to the potential

# Some rows, columns and values
Entries = tuple[Any, Any, Any]


class _Places:
    """Where each sort of unknown, and of equation, is."""

    def __init__(self, streams: Streams) -> None:
        size, count = len(streams.state.potential), len(streams.state.flow)
        self.potential, self.flow = np.arange(size), size + np.arange(count)
        self.withdrawal, self.temperature, *self.shares = (
            size + count + np.arange(size * (len(streams.shares) + 1)).reshape(-1, size)
        )
        self.size = count + size * (len(streams.shares) + 2)


def _varied(base: Inputs, count: int) -> Iterator[tuple[Any, Any]]:
    """Yield for each input of the links its step, and the inputs after that step times a sign."""
    (potential, flow), kelvin = base.state, base.temperature
    sides = [np.arange(2 * count) // count == side for side in (0, 1)]
    for side in sides:
        change = _STEP * potential * side
        yield change[side], lambda s, c=change: base._replace(state=State(potential + s * c, flow))
    more = _FLOW_STEP * np.where(flow == 0, 1e-3 * base.creep, flow)
    yield more, lambda s: base._replace(state=State(potential, flow + s * more))
    for side in sides:
        change = _STEP * kelvin * side
        yield change[side], lambda s, c=change: base._replace(temperature=kelvin + s * c)
    for gas in np.eye(len(base.shares))[1:, :, None]:
        gas[0] = -1
        yield _STEP, lambda s, c=_STEP * gas: base._replace(shares=base.shares + s * c)


def _link_slopes(at: Evaluation, is_central: bool) -> np.ndarray:
    """Return by input the slopes of each link's residual and of the enthalpy that it brings."""
    streams = at.system.streams
    system = streams.origin
    (ends, state, kelvin, shares, creep) = streams.given
    count = len(at.state.flow)
    own = State(state.potential[ends.ravel()], state.flow)
    base = Inputs(np.arange(2 * count).reshape(2, -1), own, kelvin[ends.ravel()], shares, creep)

    def outputs(given: Inputs) -> np.ndarray:
        passed = pass_links(system, streams.guess.medium, given, TOLERANCE)
        residual = np.append(
            passed.ducts.laws.residual, passed.devices.conditions.residual[at.active]
        )
        return np.array([residual, passed.enthalpy])

    here, slopes = outputs(base), []
    known = at.laws.by_from, -at.laws.by_to, -at.laws.resistance
    for k, (step, varied) in enumerate(_varied(base, count)):
        change = (
            (outputs(varied(1)) - outputs(varied(-1))) / 2
            if is_central
            else outputs(varied(1)) - here
        )
        slopes.append(np.nan_to_num(change / step))
        if k < len(known):  # Where a difference is mere noise, the law's own slope is better.
            is_telling = np.abs(change[0] - known[k] * step) > _NOISE * state.potential[ends].max(
                axis=0
            )
            slopes[k][0] = np.where(is_telling, slopes[k][0], known[k])
    return np.array(slopes)


def _through_links(
    streams: Streams, places: _Places, rows: np.ndarray, slopes: np.ndarray
) -> Iterator[Entries]:
    """Yield the entries of some rows, one for each link, from its slopes by its own inputs."""
    (tails, heads) = streams.given.ends
    strings = strings_of(streams.origin)
    creep = streams.guess.creep
    columns = (
        places.potential[tails],
        places.potential[heads],
        places.flow,
        places.temperature[tails],
        places.temperature[heads],
    )
    yield from ((rows, own, values) for own, values in zip(columns, slopes, strict=False))
    flow = streams.state.flow[strings.leader] * strings.sign
    creeps, x = np.abs(flow) < creep, streams.shares
    first, second = np.where(creeps, strings.ends, streams.given.ends)
    moles = np.array(streams.guess.medium.blend.moles)
    near, far = moles @ x[:, first], moles @ x[:, second]
    by_volume = forward_share(flow, creep)
    share = mass_share(by_volume, near, far)
    by_share = creeps * (slopes[5:] * (x[1:, first] - x[1:, second])).sum(axis=0)
    growth = near * far / (by_volume * far + (1 - by_volume) * near) ** 2
    yield rows, places.flow[strings.leader], by_share * growth * strings.sign / (2 * creep)
    for own, values, more in zip(places.shares, slopes[5:], moles[1:] - moles[0], strict=True):
        lighter = by_share * share * (1 - share) * more
        yield rows, own[first], share * values - lighter / near
        yield rows, own[second], (1 - share) * values + lighter / far


def _balances(at: Evaluation, places: _Places) -> Iterator[Entries]:
    streams, layout = at.system.streams, at.system.layout
    system, free, size = streams.origin, layout.free, len(places.potential)
    rows = np.append(places.potential[:free], places.withdrawal[free:])
    yield places.potential[free:], places.potential[free:], 1.0
    yield places.withdrawal[:free], places.withdrawal[:free], 1.0
    yield from (
        (rows[end], places.flow, sign) for end, sign in zip(layout.ends, (-1.0, 1.0), strict=True)
    )
    gains, is_met = demand_gains(system, streams.shares), np.zeros(size, dtype=bool)
    is_met[:free] = system.carrier.is_energy & (system.withdrawal >= 0)
    yield rows, places.withdrawal, -np.where(is_met, gains, supply_gains(system))
    burners, fuel = layout.ducts + layout.draws.owners, at.system.draws_at(at.state)
    for columns, values in (
        (places.potential[layout.ends[0, burners]], -fuel.by_from),
        (places.potential[layout.ends[1, burners]], fuel.by_to),
        (places.flow[burners], fuel.resistance),
    ):
        yield rows[layout.drawn_at], columns, values
    values, drawn = system.carrier.blend.calorific_values, 1.0 * at.system.fuel(at.state)
    drawn[:free] += is_met[:free] * streams.withdrawal
    for own, value in zip(places.shares, values[1:], strict=False):
        yield rows, own, drawn * gains * (value / values[0] - 1)


def _energy(streams: Streams, places: _Places, slopes: np.ndarray) -> Iterator[Entries]:
    system = streams.origin
    guess = streams.guess
    balances = streams.balances
    rows = places.temperature
    if not system.carrier.is_thermal:
        yield rows, rows, 1.0
        return
    (potential, flow), at, kelvin = streams.state, balances.at, guess.temperature
    scale = 1 / (balances.inflow * at.heat_capacity * kelvin)
    reached = np.where(flow >= 0, *system.layout.ends[::-1])
    yield from _through_links(
        streams, places, rows[reached], slopes * np.abs(flow) * scale[reached]
    )
    pressure = system.pressure(streams.state) * system.scales.pressure
    _, fresh, more = vertex_terms(system, guess, pressure, streams.shares, balances.supply)
    resting = balances.fresh - fresh
    at_rest = (resting > 0) * at.heat_capacity * (system.carrier.rest - kelvin)
    brought = streams.passed.enthalpy - (at.enthalpy + at_rest)[reached]
    yield rows[reached], places.flow, np.where(flow >= 0, brought, -brought) * scale[reached]
    yield rows, places.withdrawal, (fresh > 0) * (at_rest - more) * supply_gains(system) * scale
    yield rows, rows, -resting * at.heat_capacity * scale
    warmer, shares = guess._replace(temperature=kelvin * (1 + _STEP)), streams.shares
    higher, stretch = pressure * (1 + _STEP), system.exponent * potential
    changes: list[Any] = [
        (places.potential, _STEP * stretch, guess, higher, shares),
        (rows, _STEP * kelvin, warmer, pressure, shares),
    ]
    for own, gas in zip(places.shares, np.eye(len(streams.shares))[1:, :, None], strict=True):
        gas[0] = -1
        changes.append((own, _STEP, guess, pressure, streams.shares + _STEP * gas))
    for columns, step, guessed, pressed, blended in changes:
        there, _, other = vertex_terms(system, guessed, pressed, blended, balances.supply)
        change = fresh * (other - more) - (balances.inflow - balances.fresh) * (
            there.enthalpy - at.enthalpy
        )
        yield rows, columns, change / step * scale


def _gases(streams: Streams, places: _Places) -> Iterator[Entries]:
    system = streams.origin
    flow = streams.state.flow
    creep = streams.guess.creep
    supply = streams.balances.supply
    (tails, heads), (forward, backward) = system.layout.ends, exchanges(flow, creep)
    share = forward_share(flow, creep)
    leak = gas_leaks(system.layout, supply, creep, (forward, backward))
    size = len(supply)
    scale = 1 / (leak + np.bincount(heads, forward, size) + np.bincount(tails, backward, size))
    for k, (own, x) in enumerate(zip(places.shares, streams.shares[1:], strict=True), 1):
        yield own, own, -1.0
        for here, there, weight, slope in (
            (heads, tails, forward, share),
            (tails, heads, backward, share - 1),
        ):
            yield own[here], own[there], weight * scale[here]
            yield own[here], places.flow, slope * (x[there] - x[here]) * scale[here]
        entering = (supply > 0) * ((system.carrier.gas == k) - x)
        yield own, places.withdrawal, -entering * supply_gains(system) * scale


def jacobian(at: Evaluation, resistance: Any, *, is_central: bool = False) -> Any:
    """Return the matrix at an evaluation, with some `resistance` added to the links' own."""
    streams, layout = at.system.streams, at.system.layout
    places = _Places(streams)
    slopes = _link_slopes(at, is_central)
    loops = loop_matrix(layout).tocoo()
    slopes[2, 0] -= resistance
    entries = [
        *_balances(at, places),
        *_through_links(streams, places, places.flow, slopes[:, 0] * ~layout.is_redundant),
        (
            places.flow[np.array(list(layout.loops), dtype=int)[loops.row]],
            places.flow[loops.col],
            loops.data,
        ),
        *_energy(streams, places, slopes[:, 1]),
        *_gases(streams, places),
    ]
    rows, columns, values = (
        np.concatenate(part)
        for part in zip(*(np.broadcast_arrays(*each) for each in entries), strict=True)
    )
    kept = values != 0
    return sparse.csc_array((values[kept], (rows[kept], columns[kept])), shape=(places.size,) * 2)


def residuals(at: Evaluation) -> np.ndarray:
    """Return the values of the rows. The blends are always solved for, and so leave none."""
    streams, layout = at.system.streams, at.system.layout
    places, balances = _Places(streams), streams.balances
    values = np.zeros(places.size)
    values[: layout.free] = at.imbalance
    values[places.flow] = at.laws.residual * ~layout.is_redundant
    if streams.origin.carrier.is_thermal:
        size = balances.inflow * balances.at.heat_capacity * streams.guess.temperature
        values[places.temperature] = balances.energy / size
    return values
