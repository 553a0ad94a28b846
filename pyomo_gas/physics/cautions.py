"""Says when a correlation for natural gas is given a gas or a temperature that it does not suit.

The limits come from a comparison with GERG-2008, which the tests repeat.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pyomo_gas.phrases import amount, as_given, phrase
from pyomo_gas.physics.constants import BAR
from pyomo_gas.physics.density import DensityCurve
from pyomo_gas.physics.fluids import Gas

_GRAVITIES = (0.45, 0.75)
_CRITICAL_TEMPERATURES = (165.0, 230.0)  # K
_HIGHEST_TEMPERATURE = 450.0  # K
_LOWEST_REDUCED_TEMPERATURE = 1.35
# Natural gases of one gravity differ by 5 % among themselves; another gas has no such excuse.
_NATURAL_GAS_ERROR = 0.05
_OTHER_GAS_ERROR = 0.02
_OTHER_GAS_LIMIT = 20 * BAR  # Hydrogen is that far off here, however small the correction.
_PRESSURES = np.geomspace(0.01 * BAR, 150 * BAR, 400)
_GERG = "gerg2008 with the gas's composition"


def correlation_cautions(
    gas: Gas,
    curve: DensityCurve,
    *,
    critical_point: tuple[float, float],
    curve_by: Callable[[str], DensityCurve],
) -> tuple[tuple[float, str], ...]:
    """Return sentences, each with the pressure above which it applies.

    `curve_by` gives the same gas's curve by "ideal" or "cnga".
    """
    critical_pressure, critical_temperature = critical_point
    if mismatch := _mismatch(gas, critical_temperature):
        # For another gas, the correlation's whole departure from the ideal gas is in doubt.
        above = min(_parting(curve, curve_by("ideal"), _OTHER_GAS_ERROR), _OTHER_GAS_LIMIT)
        reason, cure = mismatch
        reason = f"{gas.eos} is a correlation for natural gas, but " + reason
        return (_caution(above, reason, _OTHER_GAS_ERROR, cure),)
    cautions = []
    reduced = gas.temperature / critical_temperature
    if reduced < _LOWEST_REDUCED_TEMPERATURE:
        # About half of Wilson's vapour pressure, carried on past the critical point.
        above = 0.48 * critical_pressure * math.exp(5.37 * (1 - 1 / reduced))
        reason = (
            f"{gas.eos} holds from {_LOWEST_REDUCED_TEMPERATURE:g} times the pseudocritical "
            + phrase("temperature, but {} is ", as_given(gas.temperature, "temperature"))
            + f"{reduced:.3g} times this gas's"
        )
        cautions.append(_caution(above, reason, _NATURAL_GAS_ERROR, _GERG))
    if gas.eos == "simple-cnga" and reduced > 1:
        above = _parting(curve, curve_by("cnga"), _NATURAL_GAS_ERROR)
        reason = (
            "simple-cnga has fixed coefficients, which do not suit a specific gravity of "
            f"{gas.specific_gravity:.3g} at " + as_given(gas.temperature, "temperature")
        )
        if above < math.inf:
            cautions.append(_caution(above, reason, _NATURAL_GAS_ERROR, f"cnga, or {_GERG}"))
    return tuple(cautions)


def _mismatch(gas: Gas, critical_temperature: float) -> tuple[str, str] | None:
    """Return why this is no natural gas in a pipeline, and the better equation."""
    gravity, (lightest, heaviest) = gas.specific_gravity, _GRAVITIES
    if not lightest <= gravity <= heaviest:
        pure = "hydrogen for pure hydrogen" if gravity < lightest else "co2 for dense CO₂"
        reason = f"a specific gravity of {gravity:.3g} is outside {lightest:g} to {heaviest:g}"
        return reason, f"{_GERG}, or {pure}"
    low, high = _CRITICAL_TEMPERATURES
    if not low <= critical_temperature <= high:
        kelvins = (as_given(round(t, 1), "temperature") for t in (critical_temperature, low, high))
        return phrase("a critical temperature of {} is outside {} to {}", *kelvins), _GERG
    if gas.temperature > _HIGHEST_TEMPERATURE:
        kelvins = (as_given(t, "temperature") for t in (gas.temperature, _HIGHEST_TEMPERATURE))
        reason = phrase("{} is above its limit of {}", *kelvins)
        return reason, "ideal, or give a table of densities"
    return None


def _parting(curve: DensityCurve, other: DensityCurve, error: float) -> float:
    """Return the lowest pressure at which two densities differ by a relative error."""
    density, reference = curve.evaluate(_PRESSURES)[0], other.evaluate(_PRESSURES)[0]
    return float(_PRESSURES[np.abs(density - reference) > error * reference].min(initial=math.inf))


def _caution(above: float, reason: str, error: float, cure: str) -> tuple[float, str]:
    above = round(above / BAR, 0 if above > 10 * BAR else 1) * BAR
    where = phrase("above {} ", amount(above, "pressure", digits=3)) if above else ""
    return above, (
        phrase("{}, so {}", reason, where)
        + f"the density may be off by {100 * error:g} % or far more. Choose eos {cure}."
    )
