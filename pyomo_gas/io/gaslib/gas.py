"""The gases of a network's sources, and the one that is mixed from them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.gaslib.values import Fields
from pyomo_gas.network.blends import MIXED_ALIKE, MIXED_INTO_ONE
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.physics.constants import AIR_MOLAR_MASS, ATMOSPHERE, GAS_CONSTANT
from pyomo_gas.physics.fluids import Gas

GasData = Mapping[str, float]

_MOLES_PER_NORMAL_M3 = ATMOSPHERE / (GAS_CONSTANT * 273.15)
_HEAT_CAPACITY = tuple(f"coefficient-{letter}-heatCapacity" for letter in "ABC")
# Gases that differ by less than this change a pressure loss by about 1 %, at the most.
_ALIKE = 0.02
_CALORIFIC_VALUES = 1e5, 2e8  # J/kg
_WEIGHTS = {"molarMass", "normDensity"}
_QUANTITIES = {
    "gasTemperature": "temperature",
    "normDensity": "density",
    "molarMass": "molar_mass",
    "calorificValue": "calorific_value",
    "pseudocriticalPressure": "pressure",
    "pseudocriticalTemperature": "temperature",
    **dict.fromkeys(_HEAT_CAPACITY, "number"),
}


def gas_data(fields: Fields) -> GasData:
    """Take the gas data that a source states, by GasLib's names."""
    data = {}
    for tag, quantity in _QUANTITIES.items():
        if (value := fields.optional(tag, quantity)) is None:
            continue
        # A wrong sign must not vanish in a mean.
        if not math.isfinite(value) or (
            value <= 0 and quantity not in ("number", "calorific_value")
        ):
            raise fields.record.error(f"{tag} is {value:g} in SI units. Give a positive value.")
        data[tag] = value
    return data


def mix(gases: Mapping[str, GasData], volumes: Mapping[str, float]) -> GasData:
    """Return the mean of each value, weighted by normal volume: by moles, as in Kay's rule."""
    mixed = {}
    for tag in _QUANTITIES:
        stated = [(gas[tag], max(volumes.get(id, 0), 0)) for id, gas in gases.items() if tag in gas]
        flowing = [pair for pair in stated if pair[1] > 0] or [(value, 1) for value, _ in stated]
        if len({value for value, _ in flowing}) == 1:
            mixed[tag] = flowing[0][0]  # Free of rounding, so that nominations share one fluid.
        elif flowing:
            mixed[tag] = sum(v * share for v, share in flowing) / sum(share for _, share in flowing)
    return mixed


def mixing_notes(gases: Mapping[str, GasData], volumes: Mapping[str, float]) -> Iterator[str]:
    """Say that differing gases are mixed, as a warning if those that flow are far apart."""
    stated = [gas for gas in gases.values() if gas]
    if all(gas == stated[0] for gas in stated):
        return
    flowing = [gas for id, gas in gases.items() if volumes.get(id, 0) > 0] or stated
    spread, tag = max(
        (max(found) / min(found) - 1, tag)
        for tag in ("molarMass", "normDensity", "gasTemperature")
        for found in [[gas[tag] for gas in flowing if tag in gas] or [1.0]]
    )
    size = f" by up to {100 * spread:.3g} % in {tag}" if spread else ""
    text = f"The sources' gases differ{size}, and are mixed into one by nominated volume."
    text += " --mixing keeps them apart, and --thermal their temperatures."
    yield Finding(text, MIXED_INTO_ONE if spread > _ALIKE else MIXED_ALIKE)


def own_gases(gases: Mapping[str, GasData], mixture: GasData) -> dict[str, Gas]:
    """Return each source's gas. What a source does not state is the mixture's."""
    by_node = {}
    for id, data in gases.items():
        # Either of these gives the other, and better than the mixture's does.
        stand_ins = {
            t: v for t, v in mixture.items() if t not in _WEIGHTS or not _WEIGHTS & data.keys()
        }
        by_node[id] = _gas_of(frozenset({**stand_ins, **data}.items()))
    return by_node


# Nominations repeat their gases. The notes on what they lack are the mixture's.
@lru_cache(maxsize=256)
def _gas_of(data: frozenset[tuple[str, float]]) -> Gas:
    return fluid_and_density(dict(data), "", [])[0]


def fluid_and_density(data: GasData, source: str, notes: list[str]) -> tuple[Gas, float]:
    """Return the gas, and its density at normal conditions in kg/m³."""
    if "molarMass" not in data and "normDensity" not in data:
        raise InputError(f"{source}: no source states its gas. Add normDensity and molarMass.")
    molar_mass = data.get("molarMass") or data["normDensity"] / _MOLES_PER_NORMAL_M3
    density = data.get("normDensity") or molar_mass * _MOLES_PER_NORMAL_M3
    temperature = data.get("gasTemperature", Gas.temperature)
    missing = [
        t for t in _QUANTITIES if t not in data and t not in ("calorificValue", *_HEAT_CAPACITY)
    ]
    a, b, c = (data.get(tag, 0.0) for tag in _HEAT_CAPACITY)
    heat_capacity = a + (b + c * temperature) * temperature  # J/(mol K)
    if GAS_CONSTANT < heat_capacity < math.inf:
        ratio = heat_capacity / (heat_capacity - GAS_CONSTANT)
    else:
        ratio = Gas.heat_capacity_ratio
        missing.append("heat capacity")
    if missing:
        text = f"The sources give no usable {', '.join(missing)}, so estimates stand in"
        if "gasTemperature" in missing:
            text += phrase(": the gas is at {}.", amount(temperature, "temperature"))
            notes.append(Finding(text, "assumed"))
        else:
            notes.append(Finding(f"{text}.", "default"))
    gas = Gas(
        eos="papay",
        specific_gravity=molar_mass / AIR_MOLAR_MASS,
        temperature=temperature,
        heat_capacity_ratio=ratio,
        critical_pressure=data.get("pseudocriticalPressure"),
        critical_temperature=data.get("pseudocriticalTemperature"),
        calorific_value=_per_mass(data.get("calorificValue"), density, notes),
    )
    return gas, density


def _per_mass(per_volume: float | None, density: float, notes: list[str]) -> float | None:
    if not per_volume:
        return None
    if _CALORIFIC_VALUES[0] <= per_volume / density <= _CALORIFIC_VALUES[1]:
        return per_volume / density
    text = f"The calorificValue comes to {per_volume / density:.3g} J/kg, so it gives no fuel."
    notes.append(Finding(f"{text} Check its unit.", "skipped"))
    return None
