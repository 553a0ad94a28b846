"""Fewer bends for the same pressures.

With Φ = ∫ρ dp, a pipe obeys dΦ = −ρ² g dz − r dx. Raising its path by e(x) between fixed ends
therefore changes the far end, to first order, by δΦ = −2g ∫ ρ′ r e dx: the bumps themselves cancel,
and what counts is the mean of e, weighted by the slowly changing ρ′ = dρ/dp. So between two bends
on the ground, a third is set to keep the mean height, and the stretch is split until the error's
first moment is small too. At a point of the pipe, e costs ρ g e.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pyomo_gas.errors import InputError
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import CONTROLLED_KINDS
from pyomo_gas.network.network import table
from pyomo_gas.network.paths import offsets, ranges
from pyomo_gas.physics.constants import ATMOSPHERE, BAR, GRAVITY
from pyomo_gas.physics.eos import properties
from pyomo_gas.physics.fluids import Gas, is_number

ALONG = 100  # The error at a point of a pipe may be so many times that at a node.
_DEEPEST_FALL = 3  # The flows are not known yet, so the pressure may fall by this factor.
_UNKNOWN_PRESSURE = 100 * BAR
_WEIGHT_CHANGE = 0.3  # Of ρ′ r along a pipe, at the most


class Allowance(NamedTuple):
    """How far (m) a profile may be from the ground: at any `point`, and in its weighted `mean`."""

    point: float
    mean: float


def allowance(case: Case, tolerance: float) -> Allowance:
    """Return what keeps the nodes' pressures within a relative tolerance."""
    held = [p for p in case.scenario.slack_pressures.values() if is_number(p) and p > 0]
    is_boosted = any(
        table(case.network, kind) for kind in CONTROLLED_KINDS if kind != "control_valve"
    )
    high = max(held, default=_UNKNOWN_PRESSURE)
    # A grid near the air's pressure cannot fall far below that.
    floor = 0.0 if is_boosted else 0.9 * min(high, ATMOSPHERE)
    pressures = np.linspace(max(high / _DEEPEST_FALL, floor), high, 9)
    try:
        fluid = properties(case.fluid)
    except InputError:  # It is for the validation to name.
        fluid = properties(Gas())
    density, slope = fluid.curve.evaluate(pressures)
    at_point = GRAVITY * (density / pressures).max()
    in_mean = 2 * GRAVITY * np.trapezoid(density * slope, pressures) / (density[0] * pressures[0])
    return Allowance(ALONG * tolerance / at_point, tolerance / max(in_mean, 1e-30))


def thinned(
    share: np.ndarray, height: np.ndarray, first: np.ndarray, allowed: Allowance
) -> tuple[np.ndarray, np.ndarray]:
    """Return which samples become bends, and their heights.

    Profile k has the samples from `first[k]` up to `first[k + 1]`, at rising shares of its length.
    """
    is_bend, bent = np.ones(len(share), bool), height.copy()
    start, stop = first[:-1], first[1:] - 1
    is_bend[start] = is_bend[stop] = False
    if not allowed.point:
        return is_bend, bent
    is_bend[:] = False
    while (is_open := stop - start > 1).any():
        start, stop = start[is_open], stop[is_open]
        stretches = _Stretches(share, height, start, stop)
        middle, off = (start + stop) // 2, stretches.off_chord
        is_straight = stretches.fit(off, allowed)
        rise = 2 * stretches.mean(off)
        is_peaked = ~is_straight & stretches.fit(off - stretches.peak(middle, rise), allowed)
        peaks = middle[is_peaked]
        is_bend[peaks] = True
        bent[peaks] += (rise - off[stretches.first[:-1] + middle - start])[is_peaked]
        is_split = ~is_straight & ~is_peaked
        cut = np.clip(stretches.farthest(), start + 1, stop - 1)[is_split]
        is_bend[cut] = True
        start, stop = np.append(start[is_split], cut), np.append(cut, stop[is_split])
    return is_bend, bent


class _Stretches:
    """The samples between pairs of bends, laid one after the other."""

    def __init__(
        self, share: np.ndarray, height: np.ndarray, start: np.ndarray, stop: np.ndarray
    ) -> None:
        counts = stop - start + 1
        self.first, self.samples = offsets(counts), ranges(start, counts)
        self.owner = k = np.repeat(np.arange(len(start)), counts)
        self.width, self.start = share[stop] - share[start], start
        self.t = (share[self.samples] - share[start][k]) / self.width[k]
        chord = height[start][k] + self.t * (height[stop] - height[start])[k]
        self.off_chord = height[self.samples] - chord
        steps = np.diff(self.t, prepend=0, append=1).clip(0)
        self.weight = (steps[:-1] + steps[1:]) / 2

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values * self.weight, self.first[:-1])

    def peak(self, samples: np.ndarray, rise: np.ndarray) -> np.ndarray:
        """Return triangles that have these heights at one sample of each stretch."""
        top = self.t[self.first[:-1] + samples - self.start][self.owner]
        return rise[self.owner] * np.minimum(self.t / top, (1 - self.t) / (1 - top))

    def fit(self, error: np.ndarray, allowed: Allowance) -> np.ndarray:
        """Tell where an error is small enough, at each point and for the ends' pressures."""
        moment = _WEIGHT_CHANGE * self.width * np.abs(self.mean(error * (self.t - 0.5)))
        is_near = np.maximum.reduceat(np.abs(error), self.first[:-1]) <= allowed.point
        return is_near & (np.abs(self.mean(error)) + moment <= allowed.mean)

    def farthest(self) -> np.ndarray:
        """Return the sample of each stretch that is farthest from its chord."""
        size = np.abs(self.off_chord)
        found = np.flatnonzero(size == np.maximum.reduceat(size, self.first[:-1])[self.owner])
        return self.samples[found[np.searchsorted(self.owner[found], np.arange(len(self.width)))]]
