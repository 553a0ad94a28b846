"""What flows in a network, as plain data. `eos.py` turns a fluid into a density curve."""

from __future__ import annotations

import math
import reprlib
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.frozen import FrozenMap

EQUATIONS_OF_STATE = (
    "ideal",
    "cnga",
    "simple-cnga",
    "papay",
    "aga",
    "linear",
    "gerg2008",
    "hydrogen",
    "co2",
)
_FUNCTION_SAMPLES = 129


def is_number(value: Any) -> bool:
    """Tell whether a value is real and not too large for a float. It may be NaN or infinite."""
    if isinstance(value, int):
        return not isinstance(value, bool) and abs(value) <= sys.float_info.max
    return isinstance(value, Real)


def mole_fractions(composition: Any, known: Collection[str], model: str) -> dict[str, float]:
    """Return the fractions above zero, made to add up to exactly 1, or say what is wrong."""
    example = '{"methane": 0.9, "hydrogen": 0.1}'
    if not isinstance(composition, Mapping):
        raise InputError(
            f"composition is {reprlib.repr(composition)}. Give mole fractions by name, such as "
            f"{example}."
        )
    if unknown := [name for name in composition if name not in known]:
        raise InputError(
            f"composition: {model} has no {', '.join(map(str, unknown))}. Use {', '.join(known)}."
        )
    for name, fraction in composition.items():
        if not is_number(fraction):
            raise InputError(f"composition: {name} is {fraction!r}. Give a number from 0 to 1.")
    total = sum(composition.values())
    if not abs(total - 1) <= 1e-4 or min(composition.values()) < 0:
        raise InputError(
            f"composition: the mole fractions add up to {total:g}, but {model} needs fractions of "
            f"0 or more that add up to 1, such as {example}."
        )
    return {name: float(x / total) for name, x in composition.items() if x > 0}


def _require_plain_values(fluid: Fluid) -> None:
    """Refuse what cannot be hashed, as a fluid keys caches. `check` judges all other values."""
    for name, value in vars(fluid).items():
        try:
            hash(value)
        except TypeError:
            cure = {
                "eos": f"one of {', '.join(EQUATIONS_OF_STATE)}",
                "composition": "one number for each component",
                "pressures": "a flat list of numbers",
                "densities": "a flat list of numbers",
                "by_temperature": "rows of four numbers",
            }.get(name, "one number")
            raise InputError(f"fluid: {name} is {reprlib.repr(value)}. Give {cure}.") from None


@dataclass(frozen=True, kw_only=True)
class Gas:
    """A gas at one temperature (K), whose density follows the equation of state `eos`.

    Each equation reads only some fields:

    - "ideal", "cnga", "simple-cnga": `specific_gravity`.
    - "papay", "aga": also `critical_pressure` (Pa) and `critical_temperature` (K), which are
      estimated from the specific gravity when left out.
    - "linear": also Z = `compressibility` + `compressibility_slope` (1/Pa) · p.
    - "gerg2008": `composition`, mole fractions by component name.
    - "hydrogen", "co2" (dense phase): none.

    `viscosity` (Pa s) matters only to pipes with a roughness, and `heat_capacity_ratio` only to
    compressor power, for which the last three equations use their own isentropic work instead.
    Without a viscosity, "hydrogen" and "co2" take their own and the others that of natural gas.
    `calorific_value` (J/kg) turns the power that a drive takes into fuel, and a flow that a table
    gives in energy into a mass.
    """

    eos: str = "cnga"
    specific_gravity: float = 0.6
    temperature: float = 288.706
    heat_capacity_ratio: float = 1.4
    viscosity: float | None = None
    critical_pressure: float | None = None
    critical_temperature: float | None = None
    compressibility: float = 1.0
    compressibility_slope: float = 0.0
    composition: Mapping[str, float] = field(default_factory=FrozenMap)
    calorific_value: float | None = None

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "composition", FrozenMap(self.composition))
        except (AttributeError, TypeError):
            raise InputError(
                f"fluid: composition is {reprlib.repr(self.composition)}. Give mole fractions by "
                'name, such as {"methane": 0.9, "hydrogen": 0.1}.'
            ) from None
        _require_plain_values(self)


@dataclass(frozen=True, kw_only=True)
class Liquid:
    """A liquid with ρ = `density` · (1 + (p − 1 atm) / `bulk_modulus`), in kg/m³ and Pa.

    Without a bulk modulus it is incompressible. Below `vapour_pressure` (Pa) it would boil.

    To solve for its temperature, give a `heat_capacity` (J/(kg K)), or rows `by_temperature` of
    (temperature, density, viscosity, heat capacity), which then replace all three. Without
    `frictional_heat`, its losses of pressure and its pumps do not warm it.
    """

    density: float
    viscosity: float
    bulk_modulus: float | None = None
    vapour_pressure: float = 0.0
    temperature: float = 288.15
    heat_capacity: float | None = None
    by_temperature: Sequence[tuple[float, float, float, float]] = ()
    frictional_heat: bool = True

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "by_temperature", tuple(map(tuple, self.by_temperature)))
        except TypeError:
            raise InputError(
                f"fluid: by_temperature is {reprlib.repr(self.by_temperature)}. Give rows of "
                "(temperature, density, viscosity, heat capacity)."
            ) from None
        _require_plain_values(self)


@dataclass(frozen=True, kw_only=True)
class TabulatedFluid:
    """Any fluid, from its `densities` (kg/m³) at rising `pressures` (Pa).

    A polynomial is fitted that meets every point within the relative `tolerance`.
    """

    pressures: Sequence[float]
    densities: Sequence[float]
    viscosity: float
    tolerance: float = 1e-5
    heat_capacity_ratio: float = 1.4
    temperature: float = 288.15

    def __post_init__(self) -> None:
        for name in ("pressures", "densities"):
            values = getattr(self, name)
            try:
                object.__setattr__(self, name, tuple(values))
            except TypeError:
                raise InputError(f"fluid: {name} is {values!r}. Give a list of numbers.") from None
        _require_plain_values(self)

    @classmethod
    def from_function(
        cls,
        density: Callable[[float], float],
        *,
        min_pressure: float,
        max_pressure: float,
        **fields: Any,
    ) -> TabulatedFluid:
        """Sample `density(pressure)` between two pressures; `fields` are the other fields."""
        for name, value in (("min_pressure", min_pressure), ("max_pressure", max_pressure)):
            if not is_number(value):
                raise InputError(f"fluid: {name} is {value!r}. Give a number, in Pa.")
        # Chebyshev points keep a polynomial as close between the samples as at them.
        last = _FUNCTION_SAMPLES - 1
        shares = [(1 - math.cos(math.pi * k / last)) / 2 for k in range(last + 1)]
        pressures = [min_pressure + (max_pressure - min_pressure) * s for s in shares]
        densities = [_sample(density, p) for p in pressures]
        return cls(pressures=pressures, densities=densities, **fields)


def _sample(density: Callable[[float], float], pressure: float) -> float:
    cure = "Give a function of the pressure in Pa that returns the density in kg/m³."
    if not callable(density):
        raise InputError(f"fluid: density is {reprlib.repr(density)}. {cure}")
    try:
        value = density(pressure)
    except TypeError as error:
        raise InputError(f"fluid: density({pressure:g}) fails: {error}. {cure}") from error
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"fluid: density({pressure:g}) is {reprlib.repr(value)}. {cure}") from None


Fluid = Gas | Liquid | TabulatedFluid
