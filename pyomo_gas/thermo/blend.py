"""The fluids that mix in a network, and what follows from their shares of the mass.

`shares` are one value for each fluid: numbers, arrays or Pyomo expressions.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyomo_gas.physics.constants import AIR_MOLAR_MASS
from pyomo_gas.physics.density import horner
from pyomo_gas.physics.eos import molar_mass, properties
from pyomo_gas.physics.fluids import Fluid, Gas, Liquid
from pyomo_gas.physics.properties import NATURAL_GAS_VISCOSITY
from pyomo_gas.physics.quality import (
    Metered,
    blended_calorific_value,
    composition_of,
    metered,
    volume_qualities,
)
from pyomo_gas.thermo.sources import is_real, liquid_curves

# Each fluid's share of the mass: a number, an array or an expression
Shares = Sequence[Any] | np.ndarray

_HYDROGEN_VISCOSITY, _HYDROGEN_MOLAR_MASS = 8.8e-6, 2.01588e-3


def dot(factors: Iterable[float], values: Iterable[Any]) -> Any:
    """Return a linear combination."""
    if isinstance(values, np.ndarray) and values.dtype == float:
        return np.fromiter(factors, float) @ values
    return sum(factor * value for factor, value in zip(factors, values, strict=True) if factor)


@dataclass(frozen=True)
class Blend:
    """Some gases by name, or any one fluid."""

    names: tuple[str, ...]
    fluids: tuple[Fluid, ...]

    @cached_property
    def gases(self) -> list[Gas]:
        """The fluids, if they are gases."""
        return [fluid for fluid in self.fluids if isinstance(fluid, Gas)]

    @cached_property
    def is_real(self) -> bool:
        """Whether any fluid has its own isentropic work."""
        return any(map(is_real, self.fluids))

    @cached_property
    def moles(self) -> list[float]:
        """The moles in a kilogram of each."""
        return [1 / molar_mass(gas) for gas in self.gases] or [1.0]

    def mole_shares(self, shares: Shares) -> tuple[Any, list[Any]]:
        """Return the moles in a kilogram, and each fluid's share of them."""
        total = dot(self.moles, shares)
        return total, [moles * x / total for moles, x in zip(self.moles, shares, strict=True)]

    @cached_property
    def calorific_values(self) -> list[float]:
        """That of each in J/kg, or none if any is unknown. Energies count in the first gas, so
        that one has to burn."""
        values: Any = list(map(blended_calorific_value, self.gases))
        return values if values and values[0] and None not in values else []

    @cached_property
    def _metered(self) -> list[Metered]:
        if all(map(is_real, self.gases)):
            return [metered(composition_of(gas)) for gas in self.gases]
        return [Metered(1 / (moles * AIR_MOLAR_MASS)) for moles in self.moles]

    @cached_property
    def components(self) -> dict[str, list[float]]:
        """The mole fraction of each component in each gas, if all have a composition."""
        parts = [composition_of(gas) for gas in self.gases]
        names = dict.fromkeys(name for part in parts for name in part) if all(parts) else ()
        return {name: [part.get(name, 0.0) for part in parts] for name in names}

    def qualities(self, shares: Shares) -> dict[str, Any]:
        """Return what is known of a gas, by the names of the nodes' result columns."""
        if not self.gases:
            return {}
        _, by_mole = self.mole_shares(shares)
        gravities, factors, (air, *_) = zip(*self._metered, strict=True)
        gas = Metered(dot(gravities, by_mole), dot(factors, by_mole), air)
        value = dot(self.calorific_values, shares) if self.calorific_values else math.nan
        relative_density, wobbe_index = volume_qualities(gas, value)
        burns = {"calorific_value": value, "wobbe_index": wobbe_index}
        return {
            **(burns if self.calorific_values else {}),
            "relative_density": relative_density,
            **{f"share:{name}": x for name, x in zip(self.names, shares, strict=True)},
            **{f"fraction:{name}": dot(part, by_mole) for name, part in self.components.items()},
        }

    @cached_property
    def _viscosities(self) -> list[float]:
        if len(self.fluids) == 1:
            return [properties(self.fluids[0]).viscosity]
        return list(map(_own_viscosity, self.gases))

    @cached_property
    def follows_temperature(self) -> bool:
        """Whether the viscosity does."""
        return isinstance(self.fluids[0], Liquid) and bool(self.fluids[0].by_temperature)

    def viscosity(self, shares: Shares, temperature: Any) -> Any:
        """Return a liquid's viscosity at a temperature, or a blend's by Herning and Zipperer."""
        if self.follows_temperature:
            curve = liquid_curves(self.fluids[0])[1]
            (offset, scale), coefficients = map(float, curve.mapparms()), curve.coef[::-1].tolist()
            return math.e ** horner(coefficients, offset + scale * temperature)
        if len(self.fluids) == 1:
            return self._viscosities[0]
        roots = [math.sqrt(moles) for moles in self.moles]
        weighted = [root * own for root, own in zip(roots, self._viscosities, strict=True)]
        return dot(weighted, shares) / dot(roots, shares)


def _own_viscosity(gas: Gas) -> float:
    """Where none is given, hydrogen has its own, and all else that of natural gas."""
    if gas.viscosity or gas.eos != "gerg2008":
        return properties(gas).viscosity
    share = composition_of(gas).get("hydrogen", 0.0)
    light = share * math.sqrt(_HYDROGEN_MOLAR_MASS)
    heavy = math.sqrt((1 - share) * max(molar_mass(gas) - share * _HYDROGEN_MOLAR_MASS, 0.0))
    return (light * _HYDROGEN_VISCOSITY + heavy * NATURAL_GAS_VISCOSITY) / (light + heavy)
