"""Equations of state: from a fluid's data to its density curve."""

from __future__ import annotations

import math
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from pyomo_gas.errors import InputError, is_one_of
from pyomo_gas.phrases import as_given, phrase
from pyomo_gas.physics import reference_fluids
from pyomo_gas.physics.cautions import correlation_cautions
from pyomo_gas.physics.constants import AIR_MOLAR_MASS, ATMOSPHERE, BAR, GAS_CONSTANT, PSI
from pyomo_gas.physics.density import DENSE, GAS, GAS_BY_Z, DensityCurve, fit_density
from pyomo_gas.physics.fluids import (
    EQUATIONS_OF_STATE,
    Fluid,
    Gas,
    Liquid,
    TabulatedFluid,
    is_number,
)
from pyomo_gas.physics.properties import NATURAL_GAS_VISCOSITY, Properties

_REFERENCE_FLUIDS = {
    "gerg2008": reference_fluids.gerg2008,
    "hydrogen": reference_fluids.hydrogen,
    "co2": reference_fluids.dense_co2,
}
_MOLAR_MASSES = {"hydrogen": 2.01588e-3, "co2": 44.0098e-3}
_MAX_PRESSURES = {"cnga": 150 * BAR, "simple-cnga": 150 * BAR, "papay": 150 * BAR, "aga": 70 * BAR}
_LOWEST_Z = 0.3
_CNGA_PSI = 6894.75729
_CNGA_ATMOSPHERE = 101_350.0


def choose_fluid(fluid: Fluid, eos: str | Fluid | None) -> Fluid:
    """Return the fluid that an `eos` argument asks for, given the case's own."""
    if eos is None:
        return fluid
    if isinstance(eos, Fluid):
        return eos
    if not isinstance(fluid, Gas):
        raise InputError(
            f"eos {eos!r} is for a gas, but the case's fluid is a {type(fluid).__name__}. "
            "Leave eos out, or give the case a Gas."
        )
    chosen = replace(fluid, eos=eos)
    if fluid.eos in _REFERENCE_FLUIDS and eos not in _REFERENCE_FLUIDS:
        # The simpler equations know the gas by its specific gravity alone.
        return replace(chosen, specific_gravity=molar_mass(fluid) / AIR_MOLAR_MASS)
    return chosen


def molar_mass(gas: Gas) -> float:
    """Return the molar mass in kg/mol."""
    if gas.eos == "gerg2008":
        return reference_fluids.gerg_mixture(gas.composition).molar_mass
    if gas.eos in _MOLAR_MASSES:
        return _MOLAR_MASSES[gas.eos]
    if not is_number(gas.specific_gravity):
        _checked_numbers(gas)
    return AIR_MOLAR_MASS * gas.specific_gravity


@lru_cache(maxsize=64)
def properties(fluid: Fluid) -> Properties:
    """Return a fluid's density curve and valid range, or say what is wrong with its data."""
    fluid = replace(fluid, **_checked_numbers(fluid))
    if isinstance(fluid, Liquid):
        return _liquid(fluid)
    if isinstance(fluid, TabulatedFluid):
        return _tabulated(fluid)
    if not isinstance(fluid.eos, str) or fluid.eos not in EQUATIONS_OF_STATE:
        raise InputError(f"eos {fluid.eos!r} is unknown. Use {', '.join(EQUATIONS_OF_STATE)}.")
    if fluid.eos in _REFERENCE_FLUIDS:
        return _REFERENCE_FLUIDS[fluid.eos](fluid)
    curve = correlation_curve(fluid)
    return Properties(
        label=fluid.eos,
        curve=curve,
        viscosity=fluid.viscosity or NATURAL_GAS_VISCOSITY,
        heat_capacity_ratio=fluid.heat_capacity_ratio,
        valid_range=(0.0, min(_MAX_PRESSURES.get(fluid.eos, math.inf), curve.domain[1])),
        cautions=_cautions(fluid, curve),
    )


def correlation_curve(gas: Gas) -> DensityCurve:
    """Return the density of a gas whose equation of state is a formula."""
    return _by_z(gas) if gas.eos in ("papay", "aga", "linear") else _by_cnga(gas)


def _cautions(gas: Gas, curve: DensityCurve) -> tuple[tuple[float, str], ...]:
    if gas.eos in ("ideal", "linear"):  # These are no claims about natural gas.
        return ()
    if gas.eos in ("cnga", "simple-cnga"):
        gas = replace(gas, critical_pressure=None, critical_temperature=None)  # It reads neither.
    return correlation_cautions(
        gas,
        curve,
        critical_point=_critical_point(gas),
        curve_by=lambda eos: _by_cnga(replace(gas, eos=eos)),
    )


def _checked_numbers(fluid: Fluid) -> dict[str, Any]:
    """Return the fields that are numbers, as floats."""
    floors = {"compressibility_slope": -math.inf, "heat_capacity_ratio": 1.0}
    numbers, problems = {}, []
    for field in fields(fluid):
        name, value = field.name, getattr(fluid, field.name)
        if "float" not in str(field.type) or "[" in str(field.type):
            continue
        if value is None and field.default is None:
            continue
        floor = floors.get(name, 0.0)
        may_be_zero = name in ("vapour_pressure", "calorific_value")
        if is_number(value) and (floor < value < math.inf or (may_be_zero and value == 0)):
            numbers[name] = float(value)
        else:
            above = f" above {floor:g}" if floor > -math.inf else ""
            problems.append(f"fluid: {name} is {value!r}. Give a finite number{above}.")
    if problems:
        raise InputError(*problems)
    return numbers


def _gas_constant_times_temperature(gas: Gas) -> float:
    return GAS_CONSTANT / molar_mass(gas) * gas.temperature


def _by_cnga(gas: Gas) -> DensityCurve:
    """ρ = (b1 p + b2 p²) / (R_g T), of which the ideal gas is the case b1 = 1, b2 = 0."""
    b: tuple[float, ...] = (1.0,)
    if gas.eos == "simple-cnga":
        b = (2.96848838e-8, 1.00300865)
    elif gas.eos == "cnga":
        if gas.specific_gravity > 10 or not 1 < gas.temperature < 1e4:
            raise InputError(
                f"fluid: cnga is for natural gas, not for specific gravity {gas.specific_gravity:g}"
                + phrase(
                    " at {}. Typical values are 0.6 and {}.",
                    *(as_given(t, "temperature") for t in (gas.temperature, 288.15)),
                )
            )
        b2 = 344400 * 10 ** (1.785 * gas.specific_gravity) / (1.8 * gas.temperature) ** 3.825
        b = (b2 / _CNGA_PSI, 1 + _CNGA_ATMOSPHERE * b2 / _CNGA_PSI)
    rt = _gas_constant_times_temperature(gas)
    return DensityCurve(form=GAS, coefficients=tuple(value / rt for value in b))


def _critical_point(gas: Gas) -> tuple[float, float]:
    """Return the pseudocritical pressure and temperature, by Sutton where they are not given."""
    g = gas.specific_gravity
    return (
        gas.critical_pressure or (756.8 - 131.0 * g - 3.6 * g * g) * PSI,
        gas.critical_temperature or (169.2 + 349.5 * g - 74.0 * g * g) / 1.8,
    )


def _by_z(gas: Gas) -> DensityCurve:
    """ρ = p / (Z R_g T), with Z a polynomial in p."""
    critical_pressure, critical_temperature = _critical_point(gas)
    if gas.eos != "linear" and min(critical_pressure, critical_temperature) <= 0:
        raise InputError(
            f"fluid: {gas.eos} is for natural gas, not for specific gravity "
            f"{gas.specific_gravity:g}. A typical value is 0.6, as air has 1."
        )
    if gas.eos != "linear" and not 1e3 < critical_pressure < 1e10:
        raise InputError(
            f"fluid: critical_pressure is {critical_pressure:g} Pa. Natural gas has about 4.6e6."
        )
    reduced = gas.temperature / critical_temperature
    z = [gas.compressibility_slope, gas.compressibility]
    if gas.eos == "aga":
        z = [(0.257 - 0.533 / reduced) / critical_pressure, 1.0]
    elif gas.eos == "papay":
        z = [
            0.274 * math.exp(-1.878 * reduced) / critical_pressure**2,
            -3.52 * math.exp(-2.26 * reduced) / critical_pressure,
            1.0,
        ]
    # The formula ends where Z gets small or, for a parabola, before the density peaks.
    ends = [r.real for r in np.roots([*z[:-1], z[-1] * (1 - _LOWEST_Z)]) if r.imag == 0]
    if len(z) == 3 and z[0] > 0:
        ends.append(0.9 / math.sqrt(z[0]))
    high = min((float(end) for end in ends if end > 0), default=math.inf)
    rt = _gas_constant_times_temperature(gas)
    return DensityCurve(
        form=GAS_BY_Z, coefficients=tuple(c * rt for c in z), domain=(-math.inf, high)
    )


def _check_rows(liquid: Liquid) -> None:
    rows = liquid.by_temperature
    is_table = all(len(row) == 4 and all(map(is_number, row)) for row in rows) and len(rows) != 1
    if rows and not (
        is_table
        and np.isfinite(table := np.array(rows, dtype=float)).all()
        and table.min() > 0
        and np.diff(table[:, 0]).min() > 0
    ):
        raise InputError(
            "fluid: by_temperature needs two or more rows of a temperature, a density, a viscosity "
            "and a heat capacity, all above 0, with temperatures that rise."
        )
    if not is_one_of(liquid.frictional_heat, (True, False)):
        raise InputError(
            f"fluid: frictional_heat is {liquid.frictional_heat!r}. Give True or False."
        )


def _liquid(liquid: Liquid) -> Properties:
    _check_rows(liquid)
    coefficients: tuple[float, ...] = (liquid.density,)
    highest = math.inf
    if liquid.bulk_modulus is not None:
        slope = liquid.density / liquid.bulk_modulus
        coefficients = (slope, liquid.density - slope * ATMOSPHERE)
        highest = 0.05 * liquid.bulk_modulus
        if coefficients[1] <= 0:
            raise InputError(
                f"fluid: bulk_modulus is {liquid.bulk_modulus:g} Pa. Give Pa: water has 2.2e9."
            )
    return Properties(
        label="liquid",
        curve=DensityCurve(form=DENSE, coefficients=coefficients),
        viscosity=liquid.viscosity,
        heat_capacity_ratio=None,
        valid_range=(0.0, highest),
        single_phase=(liquid.vapour_pressure, math.inf),
    )


def _tabulated(fluid: TabulatedFluid) -> Properties:
    usable = (
        len(fluid.pressures) == len(fluid.densities) >= 2
        and all(is_number(v) for v in (*fluid.pressures, *fluid.densities))
        and np.isfinite(table := np.array([fluid.pressures, fluid.densities], dtype=float)).all()
        and table.min() > 0
        and np.diff(table[0]).min() > 0
        and np.diff(table[1]).min() >= 0
    )
    if not usable:
        raise InputError(
            "fluid: the density table needs two or more rows of positive numbers, with pressures "
            "that rise and densities that never fall."
        )
    curve, error = fit_density(table[0], table[1], fluid.tolerance)
    if error > fluid.tolerance:
        raise InputError(
            f"fluid: a smooth curve meets the density table only within {error:.1e}, not "
            f"{fluid.tolerance:g}. Raise its tolerance, or keep the table to one phase."
        )
    return Properties(
        label="table",
        curve=curve,
        viscosity=fluid.viscosity,
        heat_capacity_ratio=fluid.heat_capacity_ratio,
        valid_range=curve.domain,
    )
