"""From pandapipes' fluid properties to a fluid of ours."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.pandapipes.net import NORMAL_TEMPERATURE, Net
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.physics.constants import AIR_MOLAR_MASS, ATMOSPHERE, BAR, GAS_CONSTANT
from pyomo_gas.physics.fluids import Fluid, Gas, Liquid, TabulatedFluid

_SAMPLES = 33
_HARMLESS_ERROR = 1e-3
_ROWS = 16
_WATER = 278.0, 368.0  # K. Heat exchangers take a liquid beyond the temperatures that are stated.
_LEAST_HEAT_CAPACITY = 100.0  # A smaller one is in kJ/(kg K).


def read_fluid(
    net: Net, temperature: float, pressures: tuple[float, float], notes: list[str]
) -> Fluid:
    """Return the fluid, valid at least between two `pressures` (Pa)."""
    low, high = pressures
    viscosity = _value(net, "viscosity", temperature, (low + high) / 2)
    if viscosity != _value(net, "viscosity", temperature, low):
        middle = amount((low + high) / 2, "pressure", digits=3)
        notes.append(phrase("The viscosity is taken at {} throughout.", middle))
    if not net.fluid.is_gas:
        density = _value(net, "density", temperature, low)
        return Liquid(density=density, viscosity=viscosity, temperature=temperature)

    # pandapipes has ρ = ρ_n (p / p_n) (T_n / T) / Z, which is p / (Z R_g T) with this R_g.
    normal_density = _value(net, "density", NORMAL_TEMPERATURE, ATMOSPHERE)
    gas_constant = ATMOSPHERE / (normal_density * NORMAL_TEMPERATURE)
    gas = Gas(
        eos="ideal",
        specific_gravity=GAS_CONSTANT / (gas_constant * AIR_MOLAR_MASS),
        temperature=temperature,
        viscosity=viscosity,
        heat_capacity_ratio=_heat_capacity_ratio(net, temperature, gas_constant),
    )
    samples = [low + (high - low) * k / (_SAMPLES - 1) for k in range(_SAMPLES)]
    z = [_value(net, "compressibility", temperature, p, positive=False) for p in samples]
    if all(value == 1 for value in z):
        return gas
    slope = (z[-1] - z[0]) / (high - low)
    offset = z[0] - slope * low
    if all(abs(offset + slope * p - value) < 1e-12 for p, value in zip(samples, z, strict=True)):
        return replace(
            gas, eos="linear", compressibility=_tidy(offset), compressibility_slope=_tidy(slope)
        )
    return _tabulated(net, gas, gas_constant, pressures, notes)


def with_heat(net: Net, liquid: Liquid, temperatures: Sequence[float]) -> Liquid:
    """Return a liquid with what its temperature needs, at least over some `temperatures` (K)."""
    low, high = min(*temperatures, _WATER[0]), max(*temperatures, _WATER[1])
    names, rows = ("density", "viscosity", "heat_capacity"), []
    for kelvin in (_tidy(low + (high - low) * k / (_ROWS - 1)) for k in range(_ROWS)):
        with suppress(InputError):  # A hydraulic net needs none of this.
            density, viscosity, capacity = (_value(net, n, kelvin, ATMOSPHERE) for n in names)
            if capacity > _LEAST_HEAT_CAPACITY:
                rows.append((kelvin, *map(_tidy, (density, viscosity, capacity))))
    liquid = replace(liquid, frictional_heat=False)
    if len({row[1:] for row in rows}) == 1:
        return replace(liquid, heat_capacity=rows[0][-1])
    by_temperature: Any = rows
    return replace(liquid, by_temperature=by_temperature)


def pump_shrinkage(net: Net, fluid: Fluid) -> float:
    """Return the volume flow at which pandapipes reads a pump's curve, over the true one.

    It takes a gas at the inlet, but a liquid at its density at 0 °C.
    """
    if not isinstance(fluid, Liquid):
        return 1.0
    return fluid.density / _value(net, "density", NORMAL_TEMPERATURE, ATMOSPHERE)


def _tabulated(
    net: Net, gas: Gas, gas_constant: float, pressures: tuple[float, float], notes: list[str]
) -> TabulatedFluid:
    import numpy as np

    from pyomo_gas.physics.density import fit_density

    def density(pressure: float) -> float:
        z = _value(net, "compressibility", gas.temperature, pressure)
        return pressure / (z * gas_constant * gas.temperature)

    fluid = TabulatedFluid.from_function(
        density,
        min_pressure=pressures[0],
        max_pressure=pressures[1],
        viscosity=gas.viscosity,
        heat_capacity_ratio=gas.heat_capacity_ratio,
        temperature=gas.temperature,
    )
    # An interpolated Z has kinks, which no polynomial meets as closely as a smooth curve.
    _, error = fit_density(np.array(fluid.pressures), np.array(fluid.densities), fluid.tolerance)
    if not error < 0.01:
        raise InputError(
            f"fluid in {net.source}: no smooth density curve follows its compressibility within "
            "1 %. Check the table, or use a linear compressibility."
        )
    text = phrase(
        "The compressibility is not linear, so the density is fitted within {} from {} to {}.",
        f"{error:.0e}",
        *(amount(pressure, "pressure", digits=3) for pressure in pressures),
    )
    notes.append(Finding(text, "assumed" if error > _HARMLESS_ERROR else "note"))
    return replace(fluid, tolerance=max(fluid.tolerance, error))


def _heat_capacity_ratio(net: Net, temperature: float, gas_constant: float) -> float:
    """Return c_p / (c_p − R_g). Hydraulic nets often lack c_p, or state it in kJ/(kg K)."""
    try:
        heat_capacity = _value(net, "heat_capacity", temperature, ATMOSPHERE)
    except InputError:
        return Gas.heat_capacity_ratio
    if heat_capacity < 2 * gas_constant:
        return Gas.heat_capacity_ratio
    return _tidy(heat_capacity / (heat_capacity - gas_constant))


def _value(
    net: Net, name: str, temperature: float, pressure: float, *, positive: bool = True
) -> float:
    where = f"fluid in {net.source}"
    if name not in net.fluid.properties:
        raise InputError(f"{where}: it has no {name}. Add that property in pandapipes.")
    state = f"{temperature:g} K and {pressure / BAR:g} bar"
    try:
        value = net.fluid.properties[name](temperature, pressure / BAR)
    except (ArithmeticError, ValueError):
        raise InputError(f"{where}: its {name} has no value at {state}. Extend it.") from None
    if not (abs(value) < 1e100 and (value > 1e-100 or not positive)):
        raise InputError(f"{where}: its {name} is {value:g} at {state}. Give a positive number.")
    return value


def _tidy(value: float) -> float:
    """Drop the rounding noise of a coefficient that was recovered from samples."""
    return float(f"{value:.12g}")
