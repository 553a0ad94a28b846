"""Fluids whose density comes from a reference library: GERG-2008, hydrogen and dense CO₂."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from pyomo_gas.errors import InputError
from pyomo_gas.phrases import as_given, phrase
from pyomo_gas.physics.constants import BAR
from pyomo_gas.physics.density import DensityCurve, fit_density
from pyomo_gas.physics.fluids import Gas, mole_fractions
from pyomo_gas.physics.properties import NATURAL_GAS_VISCOSITY, Properties
from pyomo_gas.physics.states import CoolPropSubstance, Pyaga8Substance, Substance
from pyomo_gas.physics.work_fit import WorkFit, fit_work

FIT_TOLERANCE = 2e-6
_SAMPLES = 200
_LOWEST_PRESSURE = 0.01 * BAR
_GERG_TEMPERATURES = (90.0, 450.0)
_GERG_MAX_PRESSURE = 350 * BAR
_HYDROGEN_MAX_PRESSURE = 1000 * BAR
_CO2_MAX_PRESSURE = 500 * BAR
_WITHOUT_PYAGA8 = (
    "gerg2008 is computed by CoolProp's mixture model, as pyaga8 cannot be imported. For natural "
    "gas the densities differ by up to 0.1 %, and for its blends with hydrogen by up to 0.5 %. "
    "For GERG-2008 itself, install pyaga8."
)

# GERG-2008's components by pyaga8's name, with CoolProp's name and the critical temperature (K).
COMPONENTS = {
    "methane": ("Methane", 190.6),
    "nitrogen": ("Nitrogen", 126.2),
    "carbon_dioxide": ("CarbonDioxide", 304.1),
    "ethane": ("Ethane", 305.3),
    "propane": ("Propane", 369.8),
    "isobutane": ("IsoButane", 407.8),
    "n_butane": ("n-Butane", 425.1),
    "isopentane": ("Isopentane", 460.3),
    "n_pentane": ("n-Pentane", 469.7),
    "hexane": ("n-Hexane", 507.8),
    "heptane": ("n-Heptane", 540.1),
    "octane": ("n-Octane", 568.7),
    "nonane": ("n-Nonane", 594.5),
    "decane": ("n-Decane", 617.7),
    "hydrogen": ("Hydrogen", 33.1),
    "oxygen": ("Oxygen", 154.6),
    "carbon_monoxide": ("CarbonMonoxide", 132.8),
    "water": ("Water", 647.1),
    "hydrogen_sulfide": ("HydrogenSulfide", 373.1),
    "helium": ("Helium", 5.2),
    "argon": ("Argon", 150.7),
}


def gerg_mixture(composition: Mapping[str, float]) -> Substance:
    """Return GERG-2008 for mole fractions or, without pyaga8, CoolProp's model of the mixture."""
    fractions = mole_fractions(composition, COMPONENTS, "GERG-2008")
    try:
        return Pyaga8Substance(fractions)
    except ImportError:  # It has no wheel for some platforms.
        return CoolPropSubstance({COMPONENTS[name][0]: x for name, x in fractions.items()})


def gerg2008(gas: Gas) -> Properties:
    """Fit GERG-2008 for the gas's composition."""
    _require_temperature(gas, *_GERG_TEMPERATURES)
    mixture = gerg_mixture(gas.composition)
    density = partial(mixture.density, gas.temperature)
    curve = _fit(gas, density, _LOWEST_PRESSURE, _GERG_MAX_PRESSURE, keep="low")
    return Properties(
        label=gas.eos,
        curve=curve,
        viscosity=gas.viscosity or NATURAL_GAS_VISCOSITY,
        heat_capacity_ratio=gas.heat_capacity_ratio,
        valid_range=curve.domain,
        fit_work=partial(_fit_work, gas, curve),
        single_phase=(0.0, _dew_pressure(gas)),
        cautions=() if isinstance(mixture, Pyaga8Substance) else ((0.0, _WITHOUT_PYAGA8),),
    )


def hydrogen(gas: Gas) -> Properties:
    """Fit CoolProp's normal hydrogen."""
    _require_temperature(gas, 100.0, 1000.0)
    density = _coolprop("D", "Hydrogen", gas.temperature)
    curve = _fit(gas, density, _LOWEST_PRESSURE, _HYDROGEN_MAX_PRESSURE, keep="low")
    return Properties(
        label=gas.eos,
        curve=curve,
        viscosity=gas.viscosity or _coolprop("V", "Hydrogen", gas.temperature)(50 * BAR),
        heat_capacity_ratio=gas.heat_capacity_ratio,
        valid_range=curve.domain,
        fit_work=partial(_fit_work, gas, curve),
    )


def dense_co2(gas: Gas) -> Properties:
    """Fit CoolProp's carbon dioxide above its boiling or critical pressure."""
    _require_temperature(gas, 230.0, 500.0)
    name, critical_temperature = COMPONENTS["carbon_dioxide"]
    boundary = saturation_pressure(name, min(gas.temperature, critical_temperature))
    density = _coolprop("D", name, gas.temperature)
    curve = _fit(gas, density, boundary * 1.001, _CO2_MAX_PRESSURE, keep="high")
    return Properties(
        label=gas.eos,
        curve=curve,
        viscosity=gas.viscosity or _coolprop("V", name, gas.temperature)(150 * BAR),
        heat_capacity_ratio=gas.heat_capacity_ratio,
        valid_range=curve.domain,
        fit_work=partial(_fit_work, gas, curve),
        single_phase=(boundary, math.inf),
    )


def _fit_work(gas: Gas, curve: DensityCurve) -> WorkFit | None:
    """Start from the gas, as the libraries' own objects do not pickle."""
    if gas.eos == "gerg2008":
        return fit_work(gerg_mixture(gas.composition), gas.temperature, curve)
    name = "CarbonDioxide" if gas.eos == "co2" else "Hydrogen"
    return fit_work(CoolPropSubstance({name: 1.0}), gas.temperature, curve)


def _require_temperature(gas: Gas, low: float, high: float) -> None:
    if not low <= gas.temperature <= high:
        kelvins = (as_given(t, "temperature") for t in (low, high, gas.temperature))
        text = "fluid: {} holds from {} to {}, not at {}. Check its unit: Python takes kelvin."
        raise InputError(phrase(text, gas.eos, *kelvins))


def _coolprop(output: str, name: str, temperature: float) -> Callable[[float], float]:
    from CoolProp.CoolProp import PropsSI

    return lambda pressure: PropsSI(output, "T", temperature, "P", pressure, name)


def saturation_pressure(name: str, temperature: float) -> float:
    """Return the vapour pressure of one of CoolProp's fluids."""
    from CoolProp.CoolProp import PropsSI

    return PropsSI("P", "T", max(temperature, PropsSI("Ttriple", name)), "Q", 0, name)


def _dew_pressure(gas: Gas) -> float:
    """Estimate where condensation starts, by Raoult's law for the components that can condense."""
    inverse = sum(
        fraction / saturation_pressure(COMPONENTS[name][0], gas.temperature)
        for name, fraction in gas.composition.items()
        if fraction > 0 and gas.temperature < COMPONENTS[name][1] - 0.1
    )
    return 1 / inverse if inverse else math.inf


def _fit(
    gas: Gas, density: Callable[[float], float], low: float, high: float, *, keep: str
) -> DensityCurve:
    """Fit over a range, which shrinks towards the end to `keep` until a polynomial can follow it.

    Near a critical point or a phase change none can.
    """
    shares = (1 - np.cos(np.linspace(0, np.pi, _SAMPLES))) / 2
    for _ in range(30):
        pressures = low + (high - low) * shares
        try:
            densities = np.array([density(p) for p in pressures])
        except (ValueError, RuntimeError):  # The library finds no single phase somewhere.
            pass
        else:
            curve, error = fit_density(pressures, densities, FIT_TOLERANCE)
            if error <= FIT_TOLERANCE:
                return curve
        low, high = (low, high * 0.8) if keep == "low" else (low * 1.04, high)
    raise InputError(
        f"fluid: {gas.eos} has no smooth single-phase density at "
        + as_given(gas.temperature, "temperature")
        + ". Check the temperature and the composition."
    )
