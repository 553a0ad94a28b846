"""A blend's surface, fitted over the states that a case needs."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from pyomo_gas.physics.constants import BAR
from pyomo_gas.physics.density import DENSE
from pyomo_gas.physics.eos import properties
from pyomo_gas.physics.quality import composition_of
from pyomo_gas.thermo.blend import Blend, Shares, dot
from pyomo_gas.thermo.excess import SIZE, Term, excess
from pyomo_gas.thermo.fitting import Samples, fit
from pyomo_gas.thermo.ranges import is_co2, valid_temperatures
from pyomo_gas.thermo.sources import Row, sample
from pyomo_gas.thermo.surface import Frame, point_of

_LIGHTEST_CO2, _DENSITY_STEP = 300.0, 50.0  # kg/m³
_GOOD_FIT = 1e-4


class Span(NamedTuple):
    """Pressures and temperatures that occur, and the lowest density."""

    low_pressure: float
    high_pressure: float
    low_temperature: float
    high_temperature: float
    least_density: float

    def including(self, other: Span) -> Span:
        picks = (min, max, min, max, min)
        return Span(*(pick(a, b) for pick, a, b in zip(picks, self, other, strict=True)))


@dataclass(frozen=True)
class Medium:
    """The coefficients of each gas, and then of each of the `terms` of their excess.

    `span` is what was asked for, which the `frame` covers as far as the fluid is valid. `error` is
    the largest relative one of the fit.
    """

    blend: Blend
    span: Span
    frame: Frame
    table: np.ndarray
    terms: tuple[Term, ...]
    error: float

    @cached_property
    def heat_capacity(self) -> float:
        """A typical c_p of the first fluid."""
        frame, coefficients = self.frame, self.table[0].tolist()
        middle = (frame.low_temperature + frame.high_temperature) / 2
        pressure = frame.high_pressure * (0.5 if frame.is_gas else 1.0)
        return point_of(frame, coefficients, pressure, middle, slopes=True).heat_capacity

    def ideal_exponent(self, shares: Shares) -> Any:
        """Return (κ − 1) / κ of a blend, from the gases' own heat capacity ratios."""
        fluids: Any = self.blend.fluids
        constants = self.table[: len(fluids), 0].tolist()
        ratios = [(fluid.heat_capacity_ratio - 1) / fluid.heat_capacity_ratio for fluid in fluids]
        if len(set(ratios)) == 1:
            return ratios[0]
        return dot(constants, shares) / dot(map(operator.truediv, constants, ratios), shares)

    def weights(self, shares: Shares) -> list[Any]:
        """Return the factors on the rows of the table that give a blend's coefficients."""
        if not self.terms:
            return list(shares)
        moles, y = self.blend.mole_shares(shares)
        return [*shares, *(moles * term.at(y) for term in self.terms)]


def mean_temperature(entering: Any, ground: Any, units: Any) -> Any:
    """Return a duct's mean temperature after some transfer units, to 3 % of its inlet's excess."""
    return ground + (entering - ground) * (6 + units) / (6 + units * (4 + units))


def _on_ladder(pressure: float, steps: int, pick: Any) -> float:
    return BAR * 2 ** (pick(steps * math.log2(pressure / BAR)) / steps)


def with_margins(blend: Blend, span: Span) -> Span:
    """Return a wider span with round ends, which many states share."""
    if is_co2(blend.fluids[0]):
        low = _on_ladder(span.low_pressure / 1.02, 8, math.floor)
        high, step = _on_ladder(span.high_pressure * 1.02, 8, math.ceil), 5.0
        least = _DENSITY_STEP * math.floor(span.least_density / _DENSITY_STEP - 0.3)
    else:
        low, high, step, least = 0.0, _on_ladder(span.high_pressure * 1.1, 2, math.ceil), 10.0, 0.0
    coldest, hottest = span.low_temperature / step - 0.5, span.high_temperature / step + 0.5
    return Span(low, high, step * math.floor(coldest), step * math.ceil(hottest), least)


def _frame(blend: Blend, span: Span) -> Frame:
    first = blend.fluids[0]
    lowest, highest = zip(*map(valid_temperatures, blend.fluids), strict=True)
    coldest = min(max(span.low_temperature, *lowest), min(highest) - 5)
    hottest = max(min(span.high_temperature, *highest), coldest + 5)
    if is_co2(first):
        low = min(max(span.low_pressure, 10 * BAR), 400 * BAR)
        high = max(min(span.high_pressure, 1000 * BAR), low + 10 * BAR, 100 * BAR)
    else:
        ends = (properties(fluid).curve.domain[1] for fluid in blend.fluids)
        low, high = 0.0, min(span.high_pressure, *ends)
    is_gas = properties(first).curve.form != DENSE and not is_co2(first)
    mechanical = float(getattr(first, "frictional_heat", True))
    return Frame(
        float(low), float(high), float(coldest), float(hottest), 0, 0, 0, is_gas, mechanical
    )


def _fitted(blend: Blend, span: Span, frame: Frame) -> Medium:
    least = max(span.least_density, _LIGHTEST_CO2)
    rows = [sample(fluid, frame, least) for fluid in blend.fluids]
    sizes = [row.gas_constant if frame.is_gas else 1.0 for row in rows]
    mixed = excess([composition_of(gas) for gas in blend.gases], frame)
    rows += [Row(0.0, volumes, 0 * rows[0].enthalpies) for volumes in mixed.values()]
    samples = Samples(*map(np.array, zip(*rows, strict=True)))
    frame, table, error = fit(frame, samples, np.array(sizes + [SIZE] * len(mixed)))
    return Medium(blend, span, frame, table, tuple(mixed), error)


@lru_cache(maxsize=64)
def medium_of(blend: Blend, span: Span) -> Medium:
    """Return the surface over a span. A gas's gives up its cold end, where it may condense, until
    a polynomial can follow it."""
    frame, usual = _frame(blend, span), blend.fluids[0].temperature
    medium = _fitted(blend, span, frame)
    while medium.error > _GOOD_FIT and frame.is_gas and frame.low_temperature + 10 < usual:
        frame = frame._replace(low_temperature=frame.low_temperature + 10)
        medium = _fitted(blend, span, frame)
    return medium
