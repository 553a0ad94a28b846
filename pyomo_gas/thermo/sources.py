"""Samples of each fluid's volume and enthalpy, from its equation of state.

An enthalpy is zero at `REFERENCE_TEMPERATURE`: at zero pressure, or for dense CO₂ at 150 bar.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from pyomo_gas.physics.constants import ATMOSPHERE, BAR
from pyomo_gas.physics.eos import correlation_curve, properties
from pyomo_gas.physics.fluids import Fluid, Gas, Liquid
from pyomo_gas.physics.quality import composition_of
from pyomo_gas.physics.reference_fluids import gerg_mixture
from pyomo_gas.physics.states import CoolPropSubstance, Substance
from pyomo_gas.thermo.fitting import grid
from pyomo_gas.thermo.surface import Frame

REFERENCE_TEMPERATURE = 288.15
_VACUUM = 1.0  # Pa
_TABLE_DEGREE = 4


class Row(NamedTuple):
    """One term of a fluid, as `fitting.Samples` has them."""

    gas_constant: float
    volumes: np.ndarray
    enthalpies: np.ndarray


def is_real(fluid: Fluid) -> bool:
    """Tell whether a library gives a fluid's states, its heat capacity among them."""
    return isinstance(fluid, Gas) and bool(composition_of(fluid))


def sample(fluid: Fluid, frame: Frame, least_density: float) -> Row:
    """Return a fluid's samples. Those of CO₂ are left out where it is lighter than a density."""
    if isinstance(fluid, Liquid):
        return _liquid(fluid, frame)
    if not isinstance(fluid, Gas) or not is_real(fluid):
        return _correlation(fluid, frame)
    if fluid.eos == "co2":
        return _dense_co2(frame, least_density)
    if fluid.eos == "hydrogen":
        return real_gas(CoolPropSubstance({"Hydrogen": 1.0}), frame)
    return real_gas(gerg_mixture(fluid.composition), frame)


def gas_constant(fluid: Fluid) -> float:
    """Return p v / T of a gas at zero pressure."""
    return (
        _VACUUM
        * 1e-9
        / float(properties(fluid).curve.evaluate(_VACUUM * 1e-9)[0])
        / fluid.temperature
    )


def _correlation(gas: Any, frame: Frame) -> Row:
    """A table keeps its Z at any temperature. The heat capacity is that which κ implies."""
    (pressure, temperature), own = grid(frame), properties(gas).curve
    constant, products = gas_constant(gas), np.empty(pressure.shape)
    for k, kelvin in enumerate(temperature[0].tolist()):
        if isinstance(gas, Gas):
            curve = correlation_curve(replace(gas, temperature=kelvin))
            at = np.append(pressure[:, k], _VACUUM * 1e-9)
            product = at / curve.evaluate(at)[0] / kelvin
            # In cnga Z at zero pressure varies with T, which would make h endless there.
            products[:, k] = 1 / (1 / product[:-1] - 1 / product[-1] + 1 / constant)
        else:
            products[:, k] = pressure[:, k] / own.evaluate(pressure[:, k])[0] / gas.temperature
    heat_capacity = constant * gas.heat_capacity_ratio / (gas.heat_capacity_ratio - 1)
    enthalpies = heat_capacity * (temperature[0] - REFERENCE_TEMPERATURE)
    return Row(constant, ((products - constant) / pressure).ravel(), enthalpies)


def _each(function: Callable[..., float], *arrays: np.ndarray) -> np.ndarray:
    def guarded(*values: float) -> float:
        try:
            return function(*values)
        except (ValueError, RuntimeError):  # The library finds no single phase there.
            return math.nan

    return np.array(list(map(guarded, *(array.ravel().tolist() for array in arrays))))


def real_gas(substance: Substance, frame: Frame) -> Row:
    """Return the samples of a library's gas."""
    pressure, temperature = grid(frame)
    thin = substance.density(REFERENCE_TEMPERATURE, _VACUUM)
    constant = _VACUUM / (thin * REFERENCE_TEMPERATURE)
    volumes = 1 / _each(substance.density, temperature, pressure)
    heats = _each(lambda kelvin: substance.state(kelvin, thin).enthalpy, temperature[0])
    zero = substance.state(REFERENCE_TEMPERATURE, thin).enthalpy
    return Row(constant, volumes / temperature.ravel() - constant / pressure.ravel(), heats - zero)


@lru_cache(maxsize=64)
def co2_state(pressure: float, temperature: float) -> tuple[float, float]:
    """Return the density and the enthalpy of CO₂."""
    from CoolProp import PT_INPUTS

    fluid = _co2()
    fluid.update(PT_INPUTS, pressure, temperature)
    return fluid.rhomass(), fluid.hmass()


def _co2() -> Any:
    from CoolProp import AbstractState

    return AbstractState("HEOS", "CarbonDioxide")


def _dense_co2(frame: Frame, least_density: float) -> Row:
    from CoolProp import PT_INPUTS

    (pressure, temperature), fluid = grid(frame), _co2()

    def density(pascals: float, kelvin: float) -> float:
        fluid.update(PT_INPUTS, pascals, kelvin)
        return fluid.rhomass() if fluid.rhomass() >= least_density else math.nan

    volumes = 1 / _each(density, pressure, temperature)
    heats = _each(lambda p, t: 0 * density(p, t) + fluid.hmass(), pressure, temperature)
    zero = co2_state(150 * BAR, REFERENCE_TEMPERATURE)[1]
    return Row(0.0, volumes / temperature.ravel(), heats - zero)


@lru_cache(maxsize=16)
def liquid_curves(liquid: Liquid) -> tuple[Polynomial, Polynomial, Polynomial]:
    """Return by temperature a liquid's density, the logarithm of its viscosity, and its c_p."""
    if not liquid.by_temperature:
        values = liquid.density, math.log(liquid.viscosity), liquid.heat_capacity or math.nan
        density, viscosity, capacity = (Polynomial([value]) for value in values)
        return density, viscosity, capacity
    kelvin, *columns = np.array(liquid.by_temperature, dtype=float).T
    columns[1], degree = np.log(columns[1]), min(_TABLE_DEGREE, len(kelvin) - 1)
    density, viscosity, capacity = (Polynomial.fit(kelvin, each, degree) for each in columns)
    return density, viscosity, capacity


def _liquid(liquid: Liquid, frame: Frame) -> Row:
    (pressure, temperature), (density, _, capacity) = grid(frame), liquid_curves(liquid)
    squeeze = 1 + (pressure - ATMOSPHERE) / (liquid.bulk_modulus or math.inf)
    heat = capacity.integ()
    enthalpies = heat(temperature[0]) - heat(REFERENCE_TEMPERATURE)
    return Row(0.0, (1 / (density(temperature) * squeeze * temperature)).ravel(), enthalpies)
