"""The base pressure and temperature that a case's standard volumes refer to."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.phrases import as_given, joined
from pyomo_gas.units import Base, standard_volume

# Every contract's base is near the air of a room.
_RANGES = {"pressure": (8e4, 1.2e5, "Pa", "14.73 psia"), "temperature": (260, 310, "K", "60 degF")}
_SAME = 1e-4


def stated_base(settings: Mapping[str, Any], source: str) -> Base:
    """Return the base that the settings state."""
    base = Base(settings.get("base_pressure"), settings.get("base_temperature"))
    for value, (name, (low, high, unit, usual)) in zip(base, _RANGES.items(), strict=True):
        if value is not None and not low < value < high:
            raise InputError(
                f"{source}: the setting 'base {name}' is {value:g} {unit}, which no standard "
                f"volume refers to. Check its unit; a usual one is {usual}."
            )
    return base


def base_notes(base: Base, units: Iterable[str], source: str) -> list[Finding]:
    """Say what a stated base does to the units that the tables use."""
    if base == Base():
        return []
    parts = (as_given(value, name) for name, value in base._asdict().items() if value)
    stated = f"{source}: the base of " + joined(" and ", parts)
    notes = []
    for volume in sorted(set(map(standard_volume, units)) - {""}):
        excess = base.scale(volume) - 1
        size = f"{abs(excess) * 100:.2f} % {'less' if excess < 0 else 'more'} gas"
        if volume != "Nm3":
            text = stated + f" makes each {volume} in these tables {size} than the usual one."
            notes.append(Finding(text))
        elif abs(excess) > _SAME:
            text = (
                stated + " does not apply to Nm3, which is at 0 °C and 101,325 Pa. A m³ at the "
                f"base holds {size}: if that is meant, write Sm3."
            )
            notes.append(Finding(text, "assumed"))
    return notes or [Finding(stated + " changes nothing here: it applies only to scf and Sm3.")]
