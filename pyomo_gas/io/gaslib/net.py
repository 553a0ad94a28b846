"""The network file (.net): nodes, connections and the gas of each source."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io import files
from pyomo_gas.io.gaslib.flow_units import FlowLimits
from pyomo_gas.io.gaslib.gas import GasData, gas_data
from pyomo_gas.io.gaslib.heat import edge_heat
from pyomo_gas.io.gaslib.limits import edge_limits, node_limits
from pyomo_gas.io.gaslib.markup import Record, records
from pyomo_gas.io.gaslib.stations import Station, read_stations
from pyomo_gas.io.gaslib.store import File
from pyomo_gas.io.gaslib.values import Fields, Remarks, number
from pyomo_gas.io.limits import Columns, known_fuel_nodes, usable_limits
from pyomo_gas.network.network import Network, from_columns
from pyomo_gas.network.scenario import Control

Row = dict[str, Any]

_NODE_TAGS = ("source", "sink", "innode")
_EDGE_KINDS = {
    "pipe": "pipe",
    "resistor": "resistor",
    "shortpipe": "short_pipe",
    "valve": "valve",
    "controlvalve": "control_valve",
    "compressorstation": "compressor",
}


@dataclass(frozen=True)
class Net:
    """What a network file holds. `sources` gives the gas of each, by node id.

    The limits on flows in `network` are still in m³/s at normal conditions.
    """

    network: Network
    sources: dict[str, GasData]
    sinks: dict[str, None]
    flow_limits: dict[str, FlowLimits]
    control_valves: dict[str, Control]
    remarks: Remarks


def read_net(file: File, station_file: File | None, in_degrees: bool = False) -> Net:
    """Read a network file, and the machines of its stations. `in_degrees` prefers those to x, y."""
    remarks = Remarks()
    rows, limits = defaultdict[str, list[Row]](list), defaultdict[str, list[Row]](list)
    sources, flow_limits, controls, level = {}, {}, {}, []
    sinks: dict[str, None] = {}
    for count, record in enumerate(records(file, "network", remarks.notes), 1):
        files.check_element_count(count, file.label)
        tag, group = record.tag.lower(), record.group.tag if record.group else ""
        if group.lower() == "information":
            continue
        fields = Fields(record, record.fields, remarks)
        if tag in _NODE_TAGS:
            if "height" not in fields:
                level.append(record.text("id"))
            kind, row, own = "node", _node(record, fields, in_degrees), Row()
            if tag != "innode":
                flow_limits[row["id"]], own = node_limits(fields, is_source=tag == "source")
            if tag == "source":
                sources[row["id"]] = gas_data(fields)
            elif tag == "sink":
                sinks[row["id"]] = None
        elif group.lower() in ("nodes", "connections") or "from" in record.attributes:
            kind, row = _edge(record, fields, remarks)
            own = edge_limits(kind, fields, remarks)
            if kind == "control_valve" and "pressureSet" in fields:
                held = fields.required("pressureSet", "pressure")
                controls[row["id"]] = Control("outlet_pressure", held)
        else:
            remarks.unused.add(group)
            continue
        rows[kind].append(row)
        limits[kind].append(own)
        fields.finish()
    if "node" not in rows:
        raise InputError(f"{file.label}: has no nodes. Put them inside <framework:nodes>.")
    columns = {kind: _columns(each) for kind, each in rows.items()}
    if level:
        code = "assumed" if any(columns["node"]["elevation"]) else "default"
        remarks.notes.append(about("node", level, code, "no height is stated, so it is 0."))
    if found := remarks.unreadable:
        more = f" So are {len(found) - 1:,} more such values." if found[1:] else ""
        remarks.notes.append(Finding(f"{found[0]} It is left out.{more}", "skipped"))
    for kind, each in columns.items():
        each |= usable_limits(kind, each["id"], _columns(limits[kind]), remarks.notes)
    if "compressor" in columns:
        _equip(columns["compressor"], set(columns["node"]["id"]), station_file, remarks)
    return Net(from_columns(**columns), sources, sinks, flow_limits, controls, remarks)


def _columns(rows: Sequence[Row]) -> Columns:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _equip(stations: Columns, nodes: set[str], file: File | None, remarks: Remarks) -> None:
    ids = stations["id"]
    stations["fuel_node"] = known_fuel_nodes(ids, stations["fuel_node"], nodes, remarks.notes)
    if file is not None:
        found = read_stations(file, dict.fromkeys(ids), remarks)
        stations |= _columns([found.get(id, Station())._asdict() for id in ids])


def _node(record: Record, fields: Fields, in_degrees: bool) -> Row:
    given = {name: text for name, text in record.attributes.items() if text.strip()}
    is_drawn = ("x" in given or "y" in given) and not (in_degrees and "geoWGS84Lat" in given)
    axes = ("x", "y") if is_drawn else ("geoWGS84Long", "geoWGS84Lat")
    x, y = (number(record, name, given[name]) if name in given else None for name in axes)
    highest = fields.optional("pressureMax", "pressure")
    return {
        "id": record.text("id"),
        "elevation": fields.optional("height", "length") or 0.0,
        "min_pressure": fields.optional("pressureMin", "pressure"),
        "max_pressure": None if highest == math.inf else highest,
        "x": x,
        "y": y,
        "name": given.get("alias", "").strip(),
    }


def _has_bypass(record: Record, remarks: Remarks) -> bool:
    text = record.attributes.get("internalBypassRequired", "").strip()
    if text.lower() not in ("", "0", "1", "false", "true"):
        error = record.error(f"internalBypassRequired is {text!r:.40}. Give 0 or 1.")
        remarks.unreadable.append(str(error))
    return text.lower() not in ("0", "false")


def _edge(record: Record, fields: Fields, remarks: Remarks) -> tuple[str, Row]:
    if (kind := _EDGE_KINDS.get(record.tag.lower())) is None:
        raise record.error(
            "this type of element cannot be modelled. Use source, sink, innode, pipe, shortPipe, "
            "resistor, valve, controlValve or compressorStation."
        )
    row: Row = {
        "id": record.text("id"),
        "from_node": record.text("from"),
        "to_node": record.text("to"),
        "name": record.attributes.get("alias", "").strip(),
    }
    if kind in ("compressor", "control_valve"):
        row["has_bypass"] = _has_bypass(record, remarks)
    if kind == "pipe":
        row |= {tag: fields.required(tag, "length") for tag in ("length", "diameter", "roughness")}
    elif kind == "compressor":
        row["fuel_node"] = record.attributes.get("fuelGasVertex", "").strip()
    elif kind == "resistor" and "pressureLoss" not in fields:
        row["drag"] = fields.required("dragFactor", "number")
        row["diameter"] = fields.optional("diameter", "length")
    elif kind == "resistor":
        if "dragFactor" in fields:
            raise record.error("has both a pressureLoss and a dragFactor. Keep one.")
        kind = "loss_resistor"
        row["pressure_loss"] = fields.required("pressureLoss", "pressure_difference")
    return kind, row | edge_heat(kind, record, fields, remarks)
