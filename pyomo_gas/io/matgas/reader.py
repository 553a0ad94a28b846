"""From a MATGAS file to a case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError, about
from pyomo_gas.io import files
from pyomo_gas.io.controls import NO_OVERRIDES, Overrides, complete_controls
from pyomo_gas.io.matgas.script import Script, parse
from pyomo_gas.io.matgas.settings import Scales, read_gas, read_scales, unused_values
from pyomo_gas.io.matgas.tables import Table, read_tables, to_number
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import ELEMENT_TYPES
from pyomo_gas.network.network import Network
from pyomo_gas.network.scenario import Control, Scenario

_KINDS = {
    "junction": "node",
    "pipe": "pipe",
    "compressor": "compressor",
    "regulator": "control_valve",
    "valve": "valve",
    "short_pipe": "short_pipe",
    "resistor": "resistor",
    "loss_resistor": "loss_resistor",
}
_FLOWS = {
    "receipt": ("injection_nominal", -1),
    "delivery": ("withdrawal_nominal", 1),
    "transfer": ("withdrawal_nominal", 1),
}
_OTHER_TABLES = {
    "ne_pipe": "candidate pipes (ne_pipe), which are not built",
    "ne_compressor": "candidate compressors (ne_compressor), which are not built",
    "storage": "storage, which is idle",
}
_UNUSED_SHOWN = 20


class _Junctions:
    """Finds a junction's id from a reference to it. Ids are numbers, so 7.0 means 007."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._ids = set(ids)
        self._by_value = {value: id for id in ids if (value := to_number(id)) is not None}

    def named_in(self, table: Table, column: str) -> list[str]:
        return [id if id in self._ids else self._equal(id) for id in table.texts(column)]

    def _equal(self, id: str) -> str:
        value = to_number(id)
        return id if value is None or abs(value) >= 2**53 else self._by_value.get(value, id)


def read(path: Path, *, overrides: Overrides = NO_OVERRIDES) -> Case:
    """Read a MATGAS file, with its nominal flows as the operating point."""
    notes: list[str] = []
    script = parse(files.read_text(path, notes), str(path))
    tables, others = read_tables(script, notes)
    if not tables["junction"].lines:
        raise InputError(f"{path}: has no junctions. A MATGAS file needs mgc.junction = [...].")
    gas = read_gas(script, notes)
    scales = read_scales(script, gas, notes)
    junctions = _Junctions(tables["junction"].texts("id"))

    elements, closed = {}, []
    for name, kind in _KINDS.items():
        table = tables[name]
        columns = {"id": table.texts("id"), **_fields(table, scales, notes)}
        if kind != "node":
            columns["from_node"] = junctions.named_in(table, "fr_junction")
            columns["to_node"] = junctions.named_in(table, "to_junction")
        rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
        elements[f"{kind}s"] = [ELEMENT_TYPES[kind](**row) for row in rows]
        status = zip(table.texts("id"), table.flags("status", "1"), strict=True)
        closed += [(kind, id) for id, is_on in status if not is_on]

    withdrawals, supplies = _flows(tables, junctions, scales, notes)
    scenario = Scenario(
        slack_pressures=_slacks(tables["junction"], scales),
        withdrawals=withdrawals,
        control_valves=_throttled(tables["regulator"], overrides, notes),
        closed=closed,
    )
    notes += _unused(script, tables, others)
    name = script.values["name"][0] if "name" in script.values else script.name or path.stem
    network = Network(**elements)  # type: ignore[arg-type]
    case = Case(network, scenario, fluid=gas, name=name, source=str(path), notes=notes)
    return complete_controls(case, overrides, supplies)


def _fields(table: Table, scales: Scales, notes: list[str]) -> dict[str, Sequence[Any]]:
    """Return an element's own fields, column by column."""
    label = "compressor_station_name" if "compressor_station_name" in table.columns else "name"
    fields: dict[str, Sequence[Any]] = {"name": table.texts(label, "")}
    if table.name == "junction":
        lows = table.limits("p_min", scales.pressure)
        if ids := [id for id, p in zip(table.texts("id"), lows, strict=True) if p and p < 0]:
            notes.append(about("node", ids, "default", "p_min is negative, so it sets no limit."))
        fields["min_pressure"] = [None if p and p < 0 else p for p in lows]
        fields["max_pressure"] = table.limits("p_max", scales.pressure)
        fields["elevation"] = table.numbers("elevation", scales.length, "0")
        fields["x"], fields["y"] = table.limits("lon"), table.limits("lat")
    elif table.name == "pipe":
        fields["length"] = table.numbers("length", scales.length)
        fields["diameter"] = table.numbers("diameter", scales.diameter)
        fields["friction_factor"] = table.numbers("friction_factor")
    elif table.name == "compressor":
        fields["min_ratio"] = table.limits("c_ratio_min")
        fields["max_ratio"] = table.limits("c_ratio_max")
    elif table.name == "resistor":
        fields["drag"] = table.numbers("drag")
        fields["diameter"] = table.numbers("diameter", scales.diameter)
    elif table.name == "loss_resistor":
        fields["pressure_loss"] = table.numbers("p_loss", scales.pressure)
    return fields


def _slacks(table: Table, scales: Scales) -> dict[str, float]:
    is_slack = table.flags("junction_type", "0")
    if not any(is_slack):
        return {}
    pressures = table.numbers("p_nominal", scales.pressure)
    rows = zip(table.texts("id"), pressures, is_slack, table.flags("status", "1"), strict=True)
    return {id: pressure for id, pressure, is_held, is_on in rows if is_held and is_on}


def _flows(
    tables: Mapping[str, Table], junctions: _Junctions, scales: Scales, notes: list[str]
) -> tuple[dict[str, float], set[str]]:
    """Return the net withdrawal of each junction, and the junctions where gas may enter."""
    withdrawals: dict[str, float] = {}
    supplies = set()
    for name, (column, sign) in _FLOWS.items():
        table = tables[name]
        ids, status = table.texts("id"), table.flags("status", "1")
        if len(set(ids)) < len(ids):  # The case keeps no such ids, so nothing later can tell.
            last = {id: row for row, id in enumerate(ids)}
            row = next(last[id] for row, id in enumerate(ids) if last[id] != row)
            raise table.error(row, "the id is repeated. Give each its own.")
        nodes = junctions.named_in(table, "junction_id")
        flows = table.numbers(column, sign * scales.flow)
        for node, flow, is_on in zip(nodes, flows, status, strict=True):
            if is_on:
                withdrawals[node] = withdrawals.get(node, 0.0) + flow
                if name == "receipt" or flow < 0:
                    supplies.add(node)
        if off := [id for id, is_on in zip(ids, status, strict=True) if not is_on]:
            notes.append(about(f"{name}_point", off, "unused", "status is 0, so nothing flows."))
    if not any(flow > 0 for flow in withdrawals.values()):
        notes.append("No junction has a nominal withdrawal, so no gas is delivered.")
    return withdrawals, supplies


def _throttled(table: Table, overrides: Overrides, notes: list[str]) -> dict[str, Control]:
    """Return controls for the regulators that cannot open as far as the default ratio of 1."""
    widest = zip(table.texts("id"), table.limits("reduction_factor_max"), strict=True)
    controls = {id: Control("ratio", top) for id, top in widest if top is not None and top < 1}
    if ids := [id for id in controls if {id, f"control_valve:{id}"}.isdisjoint(overrides.ratios)]:
        text = "no setting is stated, so the ratio is reduction_factor_max. Set it with --ratio."
        notes.append(about("control_valve", ids, "default", text))
    return controls


def _unused(script: Script, tables: Mapping[str, Table], others: Sequence[str]) -> Iterator[str]:
    unused = [
        "limits on flow, power, direction and the pressure in edges",
        "dispatch ranges and prices",
        *(_OTHER_TABLES.get(name, f"the table {name}") for name in others),
        *(f"{t.name} {c}" for t in tables.values() for c in t.extensions if c not in t.taken),
        *unused_values(script),
        *script.skipped,
    ]
    end = "; ..." if unused[_UNUSED_SHOWN:] else "."
    yield f"Not used: {'; '.join(unused[:_UNUSED_SHOWN])}{end}"
