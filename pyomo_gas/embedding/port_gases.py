"""Says a blend's gas in the components of an IDAES property package."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.thermo.blend import Blend

_FORMULAS = {
    "ch4": "methane",
    "c2h6": "ethane",
    "c3h8": "propane",
    "c4h10": "n_butane",
    "h2": "hydrogen",
    "n2": "nitrogen",
    "o2": "oxygen",
    "co": "carbon_monoxide",
    "co2": "carbon_dioxide",
    "h2s": "hydrogen_sulfide",
    "h2o": "water",
    "he": "helium",
    "ar": "argon",
}


def mass_weights(
    blend: Blend, shares: Sequence[Any], molar_masses: Mapping[str, float], given: Mapping[str, str]
) -> dict[str, Any]:
    """Return numbers in proportion to the masses of a package's components, in a blend.

    Each of them stands for one of the case's gases, or each for one of their components: that of
    its own name or formula, unless `given` says another.
    """
    named = {own: given.get(own, own) for own in molar_masses}
    if sorted(named.values()) == sorted(blend.names):
        return {own: shares[blend.names.index(name)] for own, name in named.items()}
    named = {own: _FORMULAS.get(name.lower(), name.lower()) for own, name in named.items()}
    missing = [name for name in blend.components if list(named.values()).count(name) != 1]
    if missing or not blend.components:
        raise InputError(
            f"The property package needs one component for each of "
            f"{', '.join(missing or blend.names)}. Add them, or say which is which, as in "
            'components={"CH4": "methane"}.'
        )
    fractions = blend.qualities(shares)
    return {
        own: molar_masses[own] * fractions.get(f"fraction:{n}", 0.0) for own, n in named.items()
    }
