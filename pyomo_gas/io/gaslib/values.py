"""GasLib's physical values, `<length unit="km" value="12"/>`, in SI."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal
from functools import lru_cache

from pyomo_gas.errors import InputError
from pyomo_gas.io.gaslib.markup import Attributes, Record
from pyomo_gas.units import Unit, find_unit, is_common_unit, suggestions

_HOUR = Decimal(3600)
# Flows are in m³/s at normal conditions, and molar masses in kg/mol.
_OWN_UNITS = {
    "flow": {
        "m_cube_per_s": Unit(),
        "m_cube_per_hour": Unit(1 / _HOUR),
        "1000m_cube_per_hour": Unit(1000 / _HOUR),
    },
    "power": {"W": Unit(), "kW": Unit(Decimal(10**3)), "MW": Unit(Decimal(10**6))},
    "speed": {"per_min": Unit()},
    "volume": {"m_cube": Unit()},
    "torque": {"kNm": Unit(Decimal(10**3)), "Nm": Unit()},
    "density": {"kg_per_m_cube": Unit()},
    "heat_transfer": {"W_per_m_square_per_K": Unit()},
    "molar_mass": {"kg_per_kmol": Unit(Decimal("0.001")), "kg_per_mol": Unit()},
    "calorific_value": {
        "MJ_per_m_cube": Unit(Decimal(10**6)),
        "kJ_per_m_cube": Unit(Decimal(10**3)),
        "kWh_per_m_cube": Unit(1000 * _HOUR),
    },
}
FLOW_UNITS = _OWN_UNITS["flow"]
NETWORK_UNIT = "1000m_cube_per_hour"
# The schema's. That for a flow is a nomination's, which differs from a network's.
_DEFAULT_UNITS = {
    "length": "m",
    "temperature": "K",
    "pressure": "barg",
    "pressure_difference": "bar",
    "flow": "m_cube_per_s",
    "power": "kW",
    "speed": "per_min",
    "volume": "m_cube",
    "torque": "kNm",
    "density": "kg_per_m_cube",
    "heat_transfer": "W_per_m_square_per_K",
    "molar_mass": "kg_per_kmol",
    "calorific_value": "MJ_per_m_cube",
}


class Remarks:
    """What a file holds that is not used, and what is assumed about it."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.unused: set[str] = set()
        self.without_unit: dict[str, str] = {}  # The unit that is taken, by tag.
        self.unreadable: list[str] = []  # What is wrong with each limit that is left out
        self.unusable_heat: list[str] = []  # The same for the values that only --thermal reads
        self.unset_heating: dict[str, list[str]] = {}  # Coolers and preheaters without a value


# Converting in decimal is slow, and limits and diameters repeat.
@lru_cache(maxsize=4096)
def _to_si(value: float, unit: str, quantity: str) -> float:
    return _unit(unit, quantity).to_si(value)


@lru_cache(maxsize=256)
def _unit(name: str, quantity: str) -> Unit:
    if quantity not in _OWN_UNITS:
        if is_common_unit(name, quantity):
            return find_unit(name, quantity)
        raise InputError(f"the unit {name!r:.40} is not known. Use {suggestions(quantity)}.")
    units = _OWN_UNITS[quantity]
    for known, unit in units.items():
        if known.lower() == name.lower() and name != "mW":
            return unit
    raise InputError(f"the unit {name!r:.40} is not known. Use {' or '.join(units)}.")


def number(record: Record, name: str, text: str) -> float:
    """Return the number that an attribute holds."""
    try:
        value = math.nan if "_" in text else float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise record.error(
            f"{name} is {text!r:.40}, which is not a number. Write it with a decimal point and no "
            "thousands separator."
        )
    return value


def stated_unit(field: Attributes) -> str:
    """Return a field's unit, or "" if it has none."""
    return field.get("unit", "").strip()


def measure(
    record: Record,
    tag: str,
    field: Attributes,
    quantity: str,
    remarks: Remarks,
    default_unit: str | None = None,
) -> float:
    """Return one field's value in SI. `default_unit` replaces the schema's."""
    value = number(record, tag, field.get("value", ""))
    if quantity == "number":
        return value
    if not (unit := stated_unit(field)):
        unit = remarks.without_unit[tag] = default_unit or _DEFAULT_UNITS[quantity]
    try:
        return _to_si(value, unit, quantity)
    except InputError as error:
        raise record.error(f"{tag}: {error}") from None


class Fields:
    """A record's fields by name. Those that nobody takes are remembered as unused."""

    def __init__(
        self, record: Record, fields: Iterable[tuple[str, Attributes]], remarks: Remarks
    ) -> None:
        self.record, self._remarks = record, remarks
        self._left: dict[str, list[tuple[str, Attributes]]] = {}
        for tag, attributes in fields:
            self._left.setdefault(tag.lower(), []).append((tag, attributes))

    def __contains__(self, tag: str) -> bool:
        return tag.lower() in self._left

    def optional(self, tag: str, quantity: str, default_unit: str | None = None) -> float | None:
        """Take a field that may be missing."""
        if not (found := self._left.pop(tag.lower(), None)):
            return None
        if len(found) > 1:
            raise self.record.error(f"{tag} is given more than once. Keep one.")
        return measure(self.record, tag, found[0][1], quantity, self._remarks, default_unit)

    def limit(self, tag: str, quantity: str) -> float | None:
        """Take a field of a network that may be missing, and is left out if it is unreadable."""
        try:
            return self.optional(tag, quantity, NETWORK_UNIT if quantity == "flow" else None)
        except InputError as error:
            self._remarks.unreadable.append(str(error))
            return None

    def required(self, tag: str, quantity: str) -> float:
        """Take a field that must be there."""
        if (value := self.optional(tag, quantity)) is None:
            raise self.record.error(f"{tag} is missing. Add a <{tag}> with its value.")
        return value

    def finish(self) -> None:
        """Remember the fields that are left."""
        self._remarks.unused.update(found[0][0] for found in self._left.values())
