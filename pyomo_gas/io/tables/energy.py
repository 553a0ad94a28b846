"""Flows that are typed as energy: at which calorific value they were taken."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from pyomo_gas.errors import Finding
from pyomo_gas.io.tables.cells import listed
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.physics.fluids import Fluid, Gas
from pyomo_gas.units import is_common_unit

_KINDS = {"gross": "gross|higher|hhv", "net": "net|lower|lhv"}


def stated_kind(heading: str) -> str:
    """Return "gross" or "net" if a calorific value's heading says which it is."""
    return next((kind for kind, words in _KINDS.items() if re.match(words, heading.lower())), "")


def blend_energy_notes(
    gases: Mapping[str, Gas], units: Iterable[str], source: str, heading: str
) -> list[Finding]:
    """Say whether a blend's flows in these units are gross or net. `heading` is its column's."""
    if not any(is_common_unit(unit, "energy_flow") for unit in units):
        return []
    taken = f"{source}: flows in energy are met at the calorific value of the gas that arrives"
    if kind := stated_kind(heading):
        return [Finding(f"{taken}, the {kind} one.")]
    if not (unstated := [name for name, gas in gases.items() if gas.calorific_value is None]):
        return [Finding(f"{taken}, and are gross or net as the values in 'gases' are.")]
    text = (
        f"{taken}. For {listed(unstated)} that is the gross one by ISO 6976, and the net one is a "
        "tenth or more lower. To say which is meant, give the table 'gases' a column 'gross "
        "calorific value' or 'net calorific value', which may be empty."
    )
    return [Finding(text, "assumed")]


def energy_notes(
    fluid: Fluid, units: Iterable[str], source: str, heading: str = ""
) -> list[Finding]:
    """Say at which calorific value flows in these units were taken. `heading` is its setting's."""
    if not isinstance(fluid, Gas) or not any(is_common_unit(u, "energy_flow") for u in units):
        return []
    from pyomo_gas.physics.quality import own_calorific_values

    own, stated = own_calorific_values(fluid), fluid.calorific_value
    taken = f"{source}: amounts of gas in energy are taken at"
    if stated is not None:
        kinds = [kind] if (kind := stated_kind(heading)) else []
        if own and not kinds:
            kinds = [k for k, v in zip(_KINDS, own, strict=True) if abs(stated / v - 1) < 0.01]
        kind = f"the {kinds[0]} value" if kinds else "and are gross or net as that value is"
        return [
            Finding(phrase("{} the stated {}, {}.", taken, amount(stated, "calorific_value"), kind))
        ]
    if own is None:
        return []
    gross, net = own
    text = phrase(
        "{} {}, the gas's gross calorific value by ISO 6976. At the net value, {}, they would be "
        "{} % more gas. State the one that you mean as the setting 'calorific value'.",
        taken,
        *(amount(value, "calorific_value") for value in own),
        f"{(gross / net - 1) * 100:.1f}",
    )
    return [Finding(text, "assumed")]
