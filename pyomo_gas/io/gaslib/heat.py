"""What a network and a nomination say about heat. Only a thermal solve reads it."""

from __future__ import annotations

from collections.abc import Mapping

from pyomo_gas.errors import InputError, about
from pyomo_gas.io.gaslib.markup import Record
from pyomo_gas.io.gaslib.values import Fields, Remarks
from pyomo_gas.network.network import Network, table, with_columns
from pyomo_gas.network.rules import HEAT_TRANSFER, TEMPERATURE

# By kind: the field, its tag, and the attribute that says whether a station has the equipment
_HEATING = {
    "compressor": ("cooler_temperature", "cooledOutputTemperature", "gasCoolerExisting"),
    "control_valve": (
        "preheater_temperature",
        "increasedOutputTemperature",
        "gasPreheaterExisting",
    ),
}


def heat_value(fields: Fields, tag: str, quantity: str, remarks: Remarks) -> float | None:
    """Take a field that is left out with a note if it is unusable, as the flows do not need it."""
    rule = TEMPERATURE if quantity == "temperature" else HEAT_TRANSFER
    try:
        value = fields.optional(tag, quantity)
        if value is not None and (fault := rule.fault(value)):
            raise fields.record.error(f"{tag} is {value:g} in SI units, which is {fault}.")
    except InputError as error:
        remarks.unusable_heat.append(str(error))
        return None
    return value


def edge_heat(
    kind: str, record: Record, fields: Fields, remarks: Remarks
) -> dict[str, float | None]:
    """Return an edge's fields on heat."""
    if kind == "pipe":
        rate = heat_value(fields, "heatTransferCoefficient", "heat_transfer", remarks)
        return {"heat_transfer_coefficient": rate}
    if kind not in _HEATING:
        return {}
    field, tag, attribute = _HEATING[kind]
    stated = record.attributes.get(attribute, "").strip().lower()
    if stated in ("0", "false"):
        return {field: None}
    kelvin = heat_value(fields, tag, "temperature", remarks)
    if kelvin is None and stated:
        remarks.unset_heating.setdefault(kind, []).append(record.text("id"))
    return {field: kelvin}


def heat_notes(*sources: Remarks) -> list[str]:
    """Say what a thermal solve will lack."""
    notes: list[str] = []
    for remarks in sources:
        if found := remarks.unusable_heat:
            more = f" So are {len(found) - 1:,} more such values." if found[1:] else ""
            notes.append(f"{found[0]} It is left out.{more}")
        for kind, ids in remarks.unset_heating.items():
            field, tag, _ = _HEATING[kind]
            text = f"its {field.partition('_')[0]} has no {tag}, so it is off with --thermal."
            notes.append(about(kind, ids, "unused", text))
    return notes


def with_temperatures(
    network: Network, entering: Mapping[str, float], soil: Mapping[str, float]
) -> Network:
    """Return a network with the temperatures of its sources, and of the soil around its pipes."""
    for kind, field, by_id in (
        ("node", "temperature", entering),
        ("pipe", "ground_temperature", soil),
    ):
        if by_id:
            column = list(map(by_id.get, table(network, kind).values("id")))
            network = with_columns(network, kind, **{field: column})
    return network
