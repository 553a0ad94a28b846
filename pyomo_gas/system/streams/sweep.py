"""The streams of a state: the blends, which are linear in it, and then the temperatures."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyomo_gas.kernels.arrays import State
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.streams.carrier import Carrier
from pyomo_gas.system.streams.mixer import CREEP, Mixer, exchanges, forward_share, mass_share
from pyomo_gas.system.streams.passage import Passed, pass_links
from pyomo_gas.system.streams.states import Inputs, points
from pyomo_gas.system.streams.strings import strings_of
from pyomo_gas.system.system import System
from pyomo_gas.thermo.medium import Medium, Span, medium_of, with_margins
from pyomo_gas.thermo.surface import Point

TOLERANCE = 1e-12  # Of the integration, for a state that is to be certified
# A balance of energy is relative to the vertex's own inflow, or at least to this share of the flow.
_SMALL_INFLOW = 1e-3
COLDEST, HOTTEST, _LARGEST_RISE = 60.0, 1200.0, 0.3
_RESERVOIR = 1e6
_LEANEST = 1e-6  # Of the first gas's calorific value: a demand for inert gas stays finite.
_SWEEPS, _SETTLED = 60, 1e-11
# What keeps a network at rest, or a closed circuit, from being singular: shares of the creep in
# the blends, and of the inflow in a step of the temperatures
_TRACE, _HEAT_TRACE = 1e-9, 1e-12


class Guess(NamedTuple):
    """What a sweep starts from: the fluid, the temperature by vertex, and the flow that creeps."""

    medium: Medium
    temperature: np.ndarray
    creep: float = CREEP


class Balances(NamedTuple):
    """By vertex: its state, its scaled supply, and in scaled flow times J/kg what its energy is out
    of balance. `inflow` is all that enters, and `fresh` the part that no link brings."""

    at: Point
    supply: np.ndarray
    energy: np.ndarray
    inflow: np.ndarray
    fresh: np.ndarray


@dataclass(frozen=True)
class Streams:
    """All that follows at a `state` of the `origin` from a `guess`, with the vertices' `shares`."""

    origin: System
    state: State
    guess: Guess
    shares: np.ndarray
    given: Inputs
    passed: Passed
    balances: Balances
    withdrawal: np.ndarray
    fuel_gain: np.ndarray

    @cached_property
    def system(self) -> System:
        """The system with these streams held: its withdrawals and devices are at them."""
        held = self.origin.with_inputs(
            self.withdrawal, self.origin.slack_pressure, self.passed.devices.data
        )
        vars(held)["streams"] = self
        return held

    @cached_property
    def warming(self) -> np.ndarray:
        """Newton's step for the temperatures, with the state held."""
        layout, flow, balances = self.origin.layout, self.state.flow, self.balances
        if not self.origin.carrier.is_thermal:
            return np.zeros(len(layout.vertices))
        memory, size = self.passed.memory, np.abs(flow)
        lost = np.bincount(
            np.where(flow >= 0, *layout.ends[::-1]), size * (1 - memory), len(balances.fresh)
        )
        leak = balances.fresh + lost + _HEAT_TRACE * balances.inflow
        weights = np.maximum(flow, 0.0) * memory, np.maximum(-flow, 0.0) * memory
        mixer, given = Mixer.of(layout), balances.energy[None]
        gain, ones = mixer.solve(*weights, leak, np.vstack([given, balances.inflow]))
        if not ones.min() > 0:  # A circuit heats itself faster than it cools, so follow that.
            weights = (
                np.minimum(weights[0], np.maximum(flow, 0)),
                np.minimum(weights[1], np.maximum(-flow, 0)),
            )
            gain = mixer.solve(*weights, np.maximum(leak, _HEAT_TRACE * balances.inflow), given)[0]
        kelvin = self.guess.temperature
        change = np.clip(
            gain / balances.at.heat_capacity, -_LARGEST_RISE * kelvin, _LARGEST_RISE * kelvin
        )
        return np.clip(kelvin + change, COLDEST, HOTTEST) - kelvin

    @cached_property
    def errors(self) -> np.ndarray:
        """Each vertex's relative imbalance of energy."""
        at, inflow = self.balances.at, np.maximum(self.balances.inflow, _SMALL_INFLOW)
        return self.balances.energy / (inflow * at.heat_capacity * self.guess.temperature)

    @cached_property
    def residual(self) -> float:
        """The largest of those. Where little flows, a temperature must have settled too."""
        if not self.origin.carrier.is_thermal:
            return 0.0
        worst = max(
            np.abs(self.errors).max(), 1e-4 * np.abs(self.warming / self.guess.temperature).max()
        )
        return float(worst) if math.isfinite(self.errors.sum() + self.warming.sum()) else math.inf

    @property
    def span(self) -> Span:
        """The states at the vertices and at the ducts' outlets."""
        pressure = self.origin.pressure(self.state) * self.origin.scales.pressure
        kelvin = np.append(self.guess.temperature, self.passed.ducts.arrivals.temperature)
        ends = pressure.min(), pressure.max(), kelvin.min(), kelvin.max()
        return Span(*map(float, (*ends, 1 / self.balances.at.volume.max())))

    def next_guess(self, *, is_near: bool) -> Guess:
        """Return the guess after Newton's step. If that `is_near` the end, its fluid covers it."""
        medium = self.guess.medium
        if is_near and medium.span.including(span := self.span) != medium.span:
            wider = with_margins(medium.blend, span.including(self.origin.carrier.span))
            medium = medium_of(medium.blend, wider.including(medium.span))
        return self.guess._replace(medium=medium, temperature=self.guess.temperature + self.warming)


def first_guess(carrier: Carrier) -> Guess:
    """Return the fluid over what the case suggests, at the temperatures of rest."""
    return Guess(medium_of(carrier.blend, with_margins(carrier.blend, carrier.span)), carrier.rest)


def supply_gains(system: System) -> np.ndarray:
    """Return by vertex the mass that enters for each unit of a negative withdrawal."""
    carrier, gains = system.carrier, np.ones(len(system.layout.vertices))
    if len(where := np.flatnonzero(carrier.is_energy)):
        values = np.array(carrier.blend.calorific_values)
        gains[where] = values[0] / values[carrier.gas[where]]
    return gains


def _supplies(system: System, state: State) -> np.ndarray:
    """Return the scaled flow that enters at each vertex."""
    layout = system.layout
    if "supplies" not in system.scratch:
        system.scratch["supplies"] = -system.withdrawal * supply_gains(system)[: layout.free]
    return np.append(system.scratch["supplies"], -layout.net_inflow(state.flow)[layout.free :])


def gas_leaks(
    layout: Layout, supply: np.ndarray, creep: float, brought: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """Return the weight of each vertex's own gas in its blend, given what the links bring.

    A slack that gets next to nothing stays full of its own gas.
    """
    leak, size = np.maximum(supply, 0.0), len(supply)
    tails, heads = layout.ends
    inflow = np.bincount(heads, brought[0], size) + np.bincount(tails, brought[1], size)
    leak[layout.free :] += (
        _RESERVOIR * np.maximum(2 * creep - inflow[layout.free :], 0.0) + _TRACE * creep
    )
    return leak


def _blends(system: System, flow: np.ndarray, supply: np.ndarray, creep: float) -> np.ndarray:
    carrier, count = system.carrier, len(system.carrier.blend.names)
    if count == 1:
        return np.ones((1, len(supply)))
    brought = exchanges(flow, creep)
    leak = gas_leaks(system.layout, supply, creep, brought)
    entering = (carrier.gas == np.arange(count)[:, None]) * leak
    # A trial's flows need not balance, and may then bring nothing to some vertex.
    entering[0] += 1e-200
    return Mixer.of(system.layout).solve(*brought, leak + 1e-200, entering)


def contents(system: System, flow: np.ndarray, shares: np.ndarray, creep: float) -> np.ndarray:
    """Return each link's shares: those of its upstream vertex, unless it creeps."""
    if len(shares) == 1:
        return np.ones((1, len(flow)))
    strings = strings_of(system)
    flow = flow[strings.leader] * strings.sign  # The others' differ from it by rounding.
    own = shares.take(np.where(flow >= 0, *system.layout.ends), axis=1)
    if len(slow := np.flatnonzero(np.abs(flow) < creep)):
        (first, second) = shares[:, strings.ends[:, slow]].swapaxes(0, 1)
        moles = system.carrier.blend.moles
        share = mass_share(forward_share(flow[slow], creep), moles @ first, moles @ second)
        own[:, slow] = share * first + (1 - share) * second
    return own


def vertex_terms(
    system: System, guess: Guess, pressure: np.ndarray, shares: np.ndarray, supply: np.ndarray
) -> tuple[Point, np.ndarray, np.ndarray]:
    """Return the vertices' states, the weights of their supplies, and how much more enthalpy
    those have than they."""
    carrier, at = system.carrier, points(guess.medium, shares, pressure, guess.temperature)
    fresh = np.where(np.isnan(carrier.entry), 0.0, np.maximum(supply, 0.0))
    more = np.zeros(len(supply))
    if carrier.is_thermal and len(fed := np.flatnonzero(fresh)):
        pure = 1.0 * (carrier.gas[fed] == np.arange(len(shares))[:, None])
        more[fed] = (
            points(guess.medium, pure, pressure[fed], carrier.entry[fed]).enthalpy
            - at.enthalpy[fed]
        )
    return at, fresh, more


def demand_gains(system: System, shares: np.ndarray) -> np.ndarray:
    """Return by vertex the mass that has the energy of a kilogram of the first gas."""
    values = np.array(system.carrier.blend.calorific_values)
    if len(values) < 2:
        return np.ones(shares.shape[1])
    return values[0] / np.maximum(values @ shares, _LEANEST * values[0])


def sweep(system: System, state: State, guess: Guess, tolerance: float) -> Streams:
    """Return the streams at a guess of the temperatures, and at the state's own blends."""
    layout, carrier, flow, size = system.layout, system.carrier, state.flow, len(state.potential)
    supply = _supplies(system, state)
    if (burns_at_slack := layout.drawn_at >= layout.free).any():
        supply += np.bincount(layout.drawn_at, burns_at_slack * _last_fuel(system, state), size)
    shares = _blends(system, flow, supply, guess.creep)
    own = contents(system, flow, shares, guess.creep)
    given = Inputs(layout.ends, state, guess.temperature, own, guess.creep)
    passed = pass_links(system, guess.medium, given, tolerance)
    pressure = system.pressure(state) * system.scales.pressure
    at, fresh, more = vertex_terms(system, guess, pressure, shares, supply)
    reached, brought = np.where(flow >= 0, *layout.ends[::-1]), np.abs(flow)
    inflow = np.bincount(reached, brought, size) + fresh
    resting = np.maximum(guess.creep - inflow, 0.0)
    energy = np.bincount(reached, brought * (passed.enthalpy - at.enthalpy[reached]), size)
    energy = energy + fresh * more + resting * at.heat_capacity * (carrier.rest - guess.temperature)
    balances = Balances(at, supply, energy, inflow + resting, fresh + resting)
    withdrawal, gains = system.withdrawal, np.ones(len(layout.drawn_at))
    if len(shares) > 1 and (len(gains) or carrier.is_energy.any()):
        by_vertex = demand_gains(system, shares)
        met = np.where(
            withdrawal > 0, withdrawal * by_vertex[: layout.free], -supply[: layout.free]
        )
        withdrawal, gains = np.where(carrier.is_energy, met, withdrawal), by_vertex[layout.drawn_at]
    return Streams(system, state, guess, shares, given, passed, balances, withdrawal, gains)


def _last_fuel(system: System, state: State) -> np.ndarray:
    """A slack supplies its station's fuel too, which the last streams tell closely enough."""
    last = system.scratch.get("streams")
    return (last.system if last else system).draws_at(state).residual


def streams_at(system: System, state: State) -> Streams:
    """Return the streams that a state of a system with a carrier implies."""
    system = system.streams.origin if system.streams else system
    last: Streams | None = system.scratch.get("streams")
    is_settled = system.scratch.get("settled") is last
    if last and is_settled and last.state is state:
        return last
    guess = last.guess._replace(creep=CREEP) if last else first_guess(system.carrier)
    before = math.inf
    for turn in range(_SWEEPS):
        streams = system.scratch["streams"] = sweep(system, state, guess, TOLERANCE)
        if not streams.residual < math.inf:
            break
        following = streams.next_guess(is_near=streams.residual < 1e-4)
        is_done = streams.residual <= _SETTLED or before <= streams.residual < 10 * _SETTLED
        if (
            is_done
            and following.medium is guess.medium
            and (turn > 1 or not len(streams.fuel_gain))
        ):
            break
        guess, before = following, streams.residual
    system.scratch["settled"] = streams
    return streams


def weight_jumps(streams: Streams, ducts: np.ndarray, blends: np.ndarray) -> np.ndarray:
    """Return in Pa how much more some ducts' fall gains with the gas of their from side than with
    that of their to side, whose shares are the two `blends`. It is positive if heavy is on top."""
    system, given, medium = streams.origin, streams.passed.ducts.passages, streams.guess.medium
    pressure, scales = (given.inlet[ducts] + given.outlet[ducts]) / 2, system.scales
    first, second = (points(medium, own, pressure, given.ground[ducts]).volume for own in blends)
    return system.ducts.fall[ducts] * (scales.pressure / scales.density) * (1 / first - 1 / second)
