"""Where a fluid's equation holds, and where it stays in one phase."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from pyomo_gas.physics.fluids import Fluid, Gas, Liquid
from pyomo_gas.physics.reference_fluids import COMPONENTS, gerg_mixture, saturation_pressure
from pyomo_gas.thermo.blend import Blend
from pyomo_gas.thermo.sources import co2_state

_TEMPERATURES = {"gerg2008": (90.0, 450.0), "hydrogen": (100.0, 1000.0), "co2": (220.0, 500.0)}
_CORRELATION_TEMPERATURES = (220.0, 450.0)
_ANY_TEMPERATURE = (90.0, 1000.0)
_TABLE_MARGIN = 5.0  # K beyond a liquid's first and last row
_SAMPLES = 6


def valid_temperatures(fluid: Fluid) -> tuple[float, float]:
    """Return the range in which a fluid's equation holds."""
    if isinstance(fluid, Liquid) and fluid.by_temperature:
        first, *_, last = (row[0] for row in fluid.by_temperature)
        return first - _TABLE_MARGIN, last + _TABLE_MARGIN
    if not isinstance(fluid, Gas) or fluid.eos in ("ideal", "linear"):
        return _ANY_TEMPERATURE
    return _TEMPERATURES.get(fluid.eos, _CORRELATION_TEMPERATURES)


def is_co2(fluid: Fluid) -> bool:
    """Tell whether a fluid is dense CO₂, whose critical point no wide fit can follow."""
    return isinstance(fluid, Gas) and fluid.eos == "co2"


def _boiling(component: str, kelvin: np.ndarray) -> np.ndarray:
    """Return the vapour pressures, or from the critical temperature on the critical pressure."""
    name, critical = COMPONENTS[component]
    held = np.minimum(kelvin, critical - 0.1)
    cold = np.linspace(1 / held.max(), 1 / held.min(), _SAMPLES if np.ptp(held) else 1)
    logs = np.log([saturation_pressure(name, 1 / each) for each in cold.tolist()])
    return np.exp(np.interp(1 / held, cold, logs))


def one_phase_between(
    blend: Blend, shares: np.ndarray, kelvin: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the pressures at which states boil, and at which by Raoult's law they condense."""
    first, inverse = blend.fluids[0], np.zeros(len(kelvin))
    low = np.full(len(kelvin), float(getattr(first, "vapour_pressure", 0.0)))
    if is_co2(first):
        return _boiling("carbon_dioxide", kelvin), inverse + np.inf
    for component, parts in blend.components.items():
        if (can_condense := kelvin < COMPONENTS[component][1] - 0.1).any():
            fraction = np.array(parts) @ np.array(blend.mole_shares(list(shares))[1])
            inverse += can_condense * fraction / _boiling(component, kelvin)
    return low, 1 / np.maximum(inverse, 1e-300)


def true_density(blend: Blend, shares: np.ndarray, pressure: float, kelvin: float) -> float | None:
    """Return the library's own density, where there is one library for the whole blend."""
    with suppress(ValueError, RuntimeError):  # The phase boundary's warning speaks for those.
        if is_co2(blend.fluids[0]):
            return co2_state(pressure, kelvin)[0]
        if blend.components and any(gas.eos == "gerg2008" for gas in blend.gases):
            by_mole = blend.mole_shares(np.maximum(shares, 0).tolist())[1]
            fractions = {name: float(np.dot(x, by_mole)) for name, x in blend.components.items()}
            return gerg_mixture(fractions).density(kelvin, pressure)
    return None
