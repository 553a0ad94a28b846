"""A step for the pressures and flows that knows what a reversal does to a sloping pipe's weight.

If the lighter gas is at the top, either flow brings in the gas that pushes back. Between the two
there is a range of pressures in which the string of pipes only creeps, with one gas on the other.
"""

from __future__ import annotations

import numpy as np

from pyomo_gas.kernels.arrays import State
from pyomo_gas.solvers.equations import Equations, Evaluation
from pyomo_gas.system.streams.mixer import forward_share
from pyomo_gas.system.streams.strings import strings_of
from pyomo_gas.system.streams.sweep import Streams, weight_jumps

_TURNS, _NOTICED = 8, 1e-12


def _jumps(streams: Streams, ducts: np.ndarray) -> np.ndarray:
    """Return how much more some ducts' residuals are with the gas of their from side."""
    system, given = streams.origin, streams.passed.ducts.passages
    twice = (given.inlet[ducts] + given.outlet[ducts]) / system.scales.pressure
    stretch = twice if system.exponent == 2 else 1.0
    blends = streams.shares[:, strings_of(system).ends[:, ducts]].swapaxes(0, 1)
    return stretch * weight_jumps(streams, ducts, blends) / system.scales.pressure


def layered_step(equations: Equations, at: Evaluation) -> tuple[State, float]:
    """Return the step and its largest change of a flow. Each string takes the side, +1 or −1, or
    the creep between them, that the step bears out."""
    streams, system = at.system.streams, equations.system
    count, creep, flow = system.layout.ducts, streams.guess.creep, at.state.flow
    if len(streams.shares) == 1 or not system.ducts.fall.any():
        return equations.bounded_step(at)
    strings = strings_of(system)
    leader, sign = strings.leader[:count], strings.sign[:count]
    side = np.sign(flow) * (np.abs(flow) >= creep)
    jumps, totals, is_known = np.zeros(count), np.zeros(len(flow)), np.zeros(len(flow), dtype=bool)

    def look_at(is_new: np.ndarray) -> None:
        ducts = np.flatnonzero(is_new[leader] & ~is_known[leader] & strings.is_through[:count])
        if len(ducts):
            jumps[ducts], is_known[leader[ducts]] = _jumps(streams, ducts), True
            np.add.at(totals, leader[ducts], jumps[ducts])

    look_at(side == 0)
    chosen, was_freed = side.copy(), np.zeros(len(flow), dtype=bool)
    for _ in range(_TURNS):
        is_layered = totals < -_NOTICED
        ducts = np.flatnonzero(is_layered[leader] & ((chosen != side) | (side == 0))[leader])
        trial = at
        if len(ducts):
            residual = at.laws.residual.copy()
            resistance = at.laws.resistance.copy()
            own = leader[ducts]
            is_held = chosen[own] == 0
            aim = 0.5 + 0.5 * chosen[own] * sign[ducts]
            moved = jumps[ducts] * (aim - forward_share(flow[own] * sign[ducts], creep))
            beyond = flow - np.clip(flow, -creep, creep)
            residual[ducts] += np.where(is_held, resistance[ducts] * beyond[ducts] / 2, moved)
            # The leader stands for the whole string. The next round shares its weight out.
            held = np.unique(own[is_held])
            residual[held] += totals[held] * beyond[held] / (2 * creep)
            resistance[held] = -totals[held] / (2 * creep)
            trial = at._replace(laws=at.laws._replace(residual=residual, resistance=resistance))
        step, change = equations.bounded_step(trial)
        reached = flow + step.flow
        has_crossed = (chosen != 0) & (reached * chosen < creep)
        look_at(has_crossed)
        is_layered = totals < -_NOTICED
        is_freed = is_layered & (chosen == 0) & (np.abs(reached) > creep) & ~was_freed
        if not (is_freed.any() or (has_crossed := has_crossed & is_layered).any()):
            break
        chosen[has_crossed & is_layered], chosen[is_freed] = 0.0, np.sign(reached[is_freed])
        was_freed |= is_freed
    return step, change
