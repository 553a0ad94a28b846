"""Liquid water's data, for the setting `fluid` at `water`."""

from __future__ import annotations

from typing import Any

from pyomo_gas.errors import InputError

_PRESSURE = 10e5  # Pa: that of a heating network, at which water boils only at 180 °C.
_LOWEST, _HIGHEST = 273.16, 433.15
_ROWS = (_LOWEST, *(round(273.15 + celsius, 2) for celsius in range(10, 161, 10)))


def water_fields(temperature: float, source: str) -> dict[str, Any]:
    """Return the fields of a `Liquid` that is water at a temperature (K), by CoolProp."""
    if not _LOWEST <= temperature <= _HIGHEST:
        raise InputError(
            f"{source}: the temperature is {temperature:g} K, but 'water' holds above 0 and up to "
            "160 °C. Check its unit, or set 'fluid' to liquid and give the data."
        )
    from CoolProp import PT_INPUTS, QT_INPUTS, AbstractState

    water = AbstractState("HEOS", "Water")

    def row(kelvin: float) -> tuple[float, ...]:
        water.update(PT_INPUTS, _PRESSURE, kelvin)
        return kelvin, *map(_rounded, (water.rhomass(), water.viscosity(), water.cpmass()))

    _, density, viscosity, _ = row(temperature)
    rows = tuple(map(row, _ROWS))
    water.update(QT_INPUTS, 0, temperature)
    return {
        "density": density,
        "viscosity": viscosity,
        "vapour_pressure": _rounded(water.p()),
        "by_temperature": rows,
    }


def _rounded(value: float) -> float:
    """The digits beyond these differ between CoolProp's releases."""
    return float(f"{value:.6g}")
