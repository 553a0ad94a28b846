"""A net's temperatures, and its components that exchange heat.

What is unusable among the temperatures is left out with a note, as the hydraulics need none.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.json_values import number
from pyomo_gas.io.pandapipes.draft import Draft
from pyomo_gas.io.pandapipes.table import Table
from pyomo_gas.network.rules import HEAT_TRANSFER, TEMPERATURE, Rule

_AMBIENT = 293.15  # K, pandapipes' default
CONSUMER_COLUMNS = {
    "heat": "qext_w",
    "flow": "controlled_mdot_kg_per_s",
    "temperature_drop": "deltat_k",
    "return_temperature": "treturn_k",
}
# Where a row states more than two, pandapipes takes the first of these pairs that it has.
_MODES = (
    ("heat", "return_temperature"),
    ("heat", "temperature_drop"),
    ("heat", "flow"),
    ("flow", "return_temperature"),
    ("flow", "temperature_drop"),
)


def usable(kelvin: float | None) -> float | None:
    """Return a temperature that an element may have, or else None."""
    return None if kelvin is None or TEMPERATURE.fault(kelvin) else kelvin


def ambient_temperature(draft: Draft) -> float:
    """Return the temperature around the pipes that state none."""
    stated: Any = draft.net.options.get("ambient_temperature", _AMBIENT)
    stated = stated.get("_object") if isinstance(stated, dict) else stated  # One of numpy's
    if not TEMPERATURE.fault(stated):
        return float(stated)
    draft.notes.append(f"The ambient_temperature is not in kelvin, so it is {_AMBIENT} K.")
    return _AMBIENT


def _optional(draft: Draft, table: Table, name: str, rule: Rule) -> list[float | None]:
    try:
        values = table.column(name, number, None)
    except InputError as error:
        draft.notes.append(Finding(f"{error} The column is left out.", "skipped"))
        return [None] * len(table)
    odd = {value for value in set(values) if value is not None and rule.fault(value)}
    if not odd:
        return values
    ids = table.where(value in odd for value in values).ids
    text = f"{name} is {min(odd):g}, which is {rule.fault(min(odd))}, so it is left out."
    draft.note(table.name, ids, text, "skipped")
    return [None if value in odd else value for value in values]


def pipe_walls(draft: Draft, table: Table, bores: list[float]) -> dict[str, list[Any]]:
    """Return the pipes' columns on the ground. pandapipes' u is per area of the outer wall."""
    name = "u_w_per_m2k" if table.has("u_w_per_m2k") else "alpha_w_per_m2k"
    rates = _optional(draft, table, name, HEAT_TRANSFER)
    losing = table.where(map(bool, rates)) if not all(rates) else table
    outers = _optional(draft, losing, "outer_diameter_mm", Rule("mm", low=1e-3))
    grounds = dict(zip(losing.ids, _optional(draft, losing, "text_k", TEMPERATURE), strict=True))
    outer = dict(zip(losing.ids, outers, strict=True))
    return {
        "heat_transfer_coefficient": [
            rate * (size / 1000 / bore)
            if rate and (size := outer[id]) and bore > 0
            else rate or None
            for id, rate, bore in zip(table.ids, rates, bores, strict=True)
        ],
        "ground_temperature": list(map(grounds.get, table.ids)),
    }


def consumer_settings(draft: Draft, table: Table) -> Iterator[dict[str, float | None] | None]:
    """Yield the two settings of each heat consumer, or None for an idle one that lacks them."""
    columns = [table.column(name, number, None) for name in CONSUMER_COLUMNS.values()]
    crowded, idle = [], []
    for id, is_on, *values in zip(table.ids, table.flags(), *columns, strict=True):
        row = {f: v for f, v in zip(CONSUMER_COLUMNS, values, strict=True) if v is not None}
        mode = next((pair for pair in _MODES if row.keys() >= set(pair)), ())
        own = {field: row[field] for field in mode}
        if own.get("temperature_drop") == 0 and "flow" in own:
            own = {"heat": 0.0, "flow": own["flow"]}
        if own and min(own.values()) >= 0:
            crowded += [id] * (len(row) > 2)
            yield dict.fromkeys(CONSUMER_COLUMNS) | own
        elif not is_on:
            idle.append(id)
            yield None
        elif own:
            text = (
                "one that gives off heat or flows backwards cannot be modelled. Use a flow "
                "control and a heat exchanger."
            )
            raise table.error([id], text, "unsupported")
        else:
            text = "give two of qext_w, controlled_mdot_kg_per_s, and deltat_k or treturn_k."
            raise table.error([id], text)
    text = "has more than two settings. As in pandapipes, qext_w and treturn_k come first."
    draft.note(table.name, crowded, text, "assumed")
    draft.note(table.name, idle, "out of service, and left out.")


def add_supply_temperatures(draft: Draft, withdrawals: dict[str, float]) -> None:
    """Give the nodes the temperatures that are held there, for what enters."""
    held = {node: usable(sum(all) / len(all)) for node, all in draft.held_temperatures.items()}
    nodes = draft.columns["node"]
    nodes["temperature"] = list(map(held.get, nodes["id"]))
    pumped = {edge.to_node for edge in draft.open_edges(["pump"])}
    entries = {*draft.held_pressures, *pumped, *(n for n, flow in withdrawals.items() if flow < 0)}
    ids = [node for node in held if node not in entries and ("node", node) not in draft.closed]
    draft.note("node", ids, "nothing enters here, so --thermal does not hold its temperature.")
    text = "no temperature is held with the pressure, so with --thermal a supply has the mean one."
    draft.note("node", [node for node in draft.held_pressures if not held.get(node)], text)


def stated_temperatures(draft: Draft) -> list[float]:
    """Return the temperatures that the elements state, each once."""
    columns = (
        cells
        for kind in draft.columns.values()
        for name, cells in kind.items()
        if name.endswith("temperature")
    )
    return [kelvin for cells in columns for kelvin in set(cells) if usable(kelvin)]
