"""Which units to answer in: a system, and units for single quantities."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.frozen import FrozenMap
from pyomo_gas.quantities import QUANTITIES, Measure
from pyomo_gas.units import find_unit, is_common_unit, standard_volume
from pyomo_gas.units.spellings import squeeze

SYSTEMS = ("case", "metric", "us", "si")
# A system's name, "pressure=barg,flow=Nm3/h", both with a comma between, or such a mapping
Units = str | Mapping[str, str]

VOLUMES = ("Nm3", "Sm3", "scf")
_AMOUNTS = ("linepack", "price")
_ANY_FLUID = {"molar_mass": 1.0, "density": 1.0, "calorific_value": 1.0}
_US = re.compile(
    r"psi|^in|^ft|^f[eo]+t|^mi(les?)?$|cf|lb|^b?hp|horse|btu|dth|therm|^mbh|gpm|bbl|bpd"
)
_HOW = (
    f"Give {', '.join(SYSTEMS[:-1])} or {SYSTEMS[-1]}, or units by quantity, as in "
    "pressure=barg,flow=Nm3/h."
)


class Choice(FrozenMap[str]):
    """Units by quantity, and under "system" that of all others. Several are joined by +.

    "Nm3" or "scf" gives the mass of one, as "0.785 kg", where a format has its own rule for that.
    """

    __slots__ = ()

    def __str__(self) -> str:
        named = (f"{name}={unit}" for name, unit in self.items() if name != "system")
        return ", ".join([self.get("system", "metric"), *named])


def choose(units: Any, own: Mapping[str, str] | None = None) -> Choice:
    """Return the units that are asked for. Unless a system is named, the others stay the `own`."""
    asked: dict[str, str] = {}
    for name, unit in _pairs(units):
        key = "_".join(name.lower().split())
        key = next((volume for volume in VOLUMES if volume.lower() == key), key)
        unit = _system(unit) if key == "system" else _checked(key, unit)
        if asked.setdefault(key, unit) != unit:
            raise InputError(f"units: {key} is given twice, as {asked[key]} and {unit}. Keep one.")
    if asked.get("system", "case") != "case":
        return Choice({name: own[name] for name in VOLUMES if own and name in own} | asked)
    asked.pop("system", None)
    return Choice({**(own or {}), **asked})


def _pairs(units: Any) -> list[tuple[str, str]]:
    if isinstance(units, str):
        parts = (part.rpartition("=") for part in re.split("[,;]", units))
        return [(name if equals else "system", unit) for name, equals, unit in parts]
    if isinstance(units, Mapping) and all(isinstance(t, str) for p in units.items() for t in p):
        return list(units.items())
    raise InputError(f"units is {units!r:.60}. {_HOW}")


def _system(name: str) -> str:
    if name.strip().lower() not in SYSTEMS:
        raise InputError(f"units: {name.strip()!r:.60} is unknown. {_HOW}")
    return name.strip().lower()


def _checked(quantity: str, units: str) -> str:
    if quantity in VOLUMES:
        return f"{_mass(units)!r} kg"
    if quantity not in QUANTITIES:
        raise InputError(f"units: {quantity!r:.40} is no quantity. Use {', '.join(QUANTITIES)}.")
    labels = [" ".join(label.split()) for label in units.split("+")]
    try:
        zeros = {measure_of(label, quantity, _ANY_FLUID).zero for label in labels}
    except InputError as error:
        raise InputError(f"units: {quantity}: {error}") from None
    if len(zeros) > 1:
        raise InputError(f"units: {units!r} do not start from the same zero. Keep one of them.")
    return "+".join(labels)


def _mass(text: str) -> float:
    with suppress(ValueError):
        if text.strip().endswith("kg") and 1e-6 < (mass := float(text.strip()[:-2])) < 1e3:
            return mass
    raise InputError(f"units: {text!r:.40} is no mass of a standard volume. Write Nm3=0.785 kg.")


def own_volume(choice: Mapping[str, str], label: str) -> float | None:
    """Return the mass (kg) of a mole in a unit's standard volume, if the choice defines that."""
    volume = standard_volume(label) or standard_volume(f"{label}/s")
    if volume not in choice:
        return None
    return _mass(choice[volume]) / find_unit(f"{volume}/s", "mass_flow", molar_mass=1).to_si(1)


def measure_of(label: str, quantity: str, fluid: Mapping[str, Any]) -> Measure:
    """Return a unit of a quantity. `fluid` is what `find_unit` takes to make an amount a mass."""
    entry = QUANTITIES[quantity]
    if quantity == "wobbe_index":
        if not is_common_unit(label, "molar_energy"):
            raise InputError(f"{label!r} is no energy per volume. Use kWh/Nm3, MJ/Sm3 or Btu/scf.")
        unit = find_unit(label, quantity, base=fluid.get("base"))
    elif quantity in _AMOUNTS:
        if not is_common_unit(f"{label}/s", "mass_flow"):
            raise InputError(
                f"{label!r} is no amount of a fluid. Use kg, t, lb, Nm3, MMscf or MWh."
            )
        unit = find_unit(f"{label}/s", "mass_flow", **fluid)
        if quantity == "price":
            return Measure(f"per {label}", 1 / float(unit.factor), entry.digits)
    else:
        unit = find_unit(label, entry.spelled_as, **fluid)
    zero = 0.0 if quantity == "temperature_difference" else float(unit.offset)
    return Measure(label, float(unit.factor), entry.digits, zero)


def follows(label: str, quantity: str) -> tuple[str, int]:
    """Return the property of a gas that the size of a unit goes with, and to which power."""
    if quantity == "calorific_value":
        return ("molar_mass", -1) if is_common_unit(label, "molar_energy") else ("", 0)
    amount, sign = label.removeprefix("per "), -1 if quantity == "price" else 1
    flow = f"{amount}/s" if quantity in _AMOUNTS else label * (quantity == "flow")
    if is_common_unit(flow, "energy_flow"):
        return "calorific_value", -sign
    return ("molar_mass", sign) if is_common_unit(flow, "molar_flow") else ("", 0)


def as_typed(typed: Mapping[str, str]) -> Choice:
    """Return the units that a file has, in the system of most of them. A tie goes to the first."""
    votes = [
        bool(_US.search(squeeze(unit).lower()))
        for quantity, unit in typed.items()
        if quantity not in ("temperature", "price")
    ]
    is_us = 2 * sum(votes) + sum(votes[:1]) > len(votes)
    return Choice({"system": "us" if is_us else "metric", **typed})


def with_typed(units: Units, pressures: Mapping[str, Any]) -> Choice:
    """Add to units without one for pressures that of the first which is a text, as "4barg" is."""
    own, texts = choose(units), (p for p in pressures.values() if isinstance(p, str))
    unit = re.sub(r"^\s*[-+\d.]+([eE][-+]?\d+)?\s*", "", next(texts, ""))
    if not unit or "pressure" in own or "system" in own:
        return own
    return as_typed(choose({"pressure": unit}, own))


def labels_of(choice: Mapping[str, str], quantity: str) -> list[str]:
    """Return the units of a quantity to try in turn: the chosen, that of its kin, the system's.

    The list is empty where the system is metric or SI, and nothing else is chosen.
    """
    is_us = choice.get("system") == "us"
    found = [choice.get(quantity, ""), _like_its_kin(choice, quantity)]
    fallback = {"flow": "lb/s", "calorific_value": "Btu/lb"}.get(quantity, "")
    return list(filter(None, found + [QUANTITIES[quantity].us, fallback] * is_us))


def _like_its_kin(choice: Mapping[str, str], quantity: str) -> str:
    flow = next(iter(labels_of(choice, "flow")), "") if quantity != "flow" else ""
    flow, heat = flow.rpartition("+")[2], choice.get("calorific_value", "")
    if quantity == "pressure_difference" and "pressure" in choice:
        bare = [_bare(label) for label in choice["pressure"].split("+")]
        return "mbar+bar" if [label.lower() for label in bare] == ["bar"] else "+".join(bare)
    if quantity == "temperature_difference" and "temperature" in choice:
        is_kelvin = measure_of(choice["temperature"], "temperature", {}).size == 1
        return "K" if is_kelvin else choice["temperature"]
    if quantity in _AMOUNTS:
        return _amount_in(flow).rpartition("+")[2] if quantity == "price" else _amount_in(flow)
    if quantity == "energy_flow" and is_common_unit(flow, "energy_flow"):
        return flow
    if quantity == "wobbe_index" and is_common_unit(heat, "molar_energy"):
        return heat
    if quantity in ("calorific_value", "wobbe_index") and standard_volume(flow) in ("Nm3", "Sm3"):
        return {"Nm3": "kWh/Nm³", "Sm3": "MJ/Sm³"}[standard_volume(flow)]
    return ""


def _bare(pressure: str) -> str:
    """Return a unit of pressure without the ending that makes it gauge or absolute."""
    stem = re.sub(r"(?i)[\s(_]*(gauge|abs\.?|g|a)\)?$", "", pressure)
    return stem if is_common_unit(stem, "pressure_difference") else pressure


def absolute_label(pressure: str) -> str:
    """Return the absolute unit that goes with a gauge one."""
    stem = _bare(pressure)
    return "psia" if stem.lower() == "psi" else f"{stem}(a)"


def gauge_label(pressure: str) -> str:
    """Return the gauge unit that goes with an absolute one."""
    stem = _bare(pressure)
    return f"{stem}g" if stem.lower() in ("bar", "mbar", "psi") else f"{stem}(g)"


def _amount_in(flow: str) -> str:
    """Return what a flow is an amount of per time, unless that is a metric mass."""
    key = squeeze(flow).lower()
    if "/" in flow:
        amount = flow.partition("/")[0].strip()
    elif standard_volume(flow):
        amount = flow[:-1].replace("SCF", "scf")
    else:
        energies = {"w": "kWh", "kw": "kWh+MWh", "mw": "MWh+GWh", "gw": "GWh"}
        others = {"mbh": "MMBtu", "btuh": "MMBtu", "gpm": "bbl", "bpd": "bbl"}
        return (energies | others).get(key.removesuffix("th"), "")
    is_known = is_common_unit(f"{amount}/s", "mass_flow")
    return amount if is_known and amount.lower() not in ("kg", "g", "t") else ""
