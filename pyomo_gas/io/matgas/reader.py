"""From a MATGAS file to a case."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io import files
from pyomo_gas.io.controls import NO_OVERRIDES, Overrides
from pyomo_gas.io.default_controls import Supply, complete_controls
from pyomo_gas.io.matgas.elements import Junctions, element_columns, read_candidates
from pyomo_gas.io.matgas.left_out import causes_of_cut_offs, unused
from pyomo_gas.io.matgas.limits import flow_rows, node_limits
from pyomo_gas.io.matgas.offers import Rows, read_offers
from pyomo_gas.io.matgas.script import parse
from pyomo_gas.io.matgas.settings import read_gas, read_scales
from pyomo_gas.io.matgas.tables import Table, read_tables
from pyomo_gas.io.offers import open_offers
from pyomo_gas.io.reader_notes import errors_carrying
from pyomo_gas.io.scales import Scales
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import from_columns, has_steps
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


def read(path: Path, *, overrides: Overrides = NO_OVERRIDES) -> Case:
    """Read a MATGAS file, with its nominal flows as the operating point."""
    notes: list[str] = []
    with errors_carrying(notes):
        script = parse(files.read_text(path, notes), str(path))
        tables, others = read_tables(script, notes)
        try:
            if not tables["junction"].lines:
                raise InputError(
                    f"{path}: has no junctions. A MATGAS file needs mgc.junction = [...]."
                )
            gas = read_gas(script, notes)
            scales = read_scales(script, gas, notes)
            junctions = Junctions(tables["junction"].texts("id"))
            case, supplies, rows = _stated_case(tables, junctions, scales, overrides, notes)
        except InputError as error:
            # A table of a name that is not known is often why another is missing.
            raise error.with_notes(unused(script, {}, others)) from None
    candidates = read_candidates(tables, others, junctions, scales, notes)
    name = script.values["name"][0] if "name" in script.values else script.name or path.stem
    case = replace(case, fluid=gas, candidates=candidates, name=name, source=str(path))
    offers, power_price = read_offers(case, tables, rows, gas, scales, notes)
    case = replace(case, power_price=power_price, notes=[*notes, *unused(script, tables, others)])
    case = complete_controls(case, overrides, supplies)
    causes = causes_of_cut_offs(case, script, tables, junctions.find)
    return replace(case, offers=open_offers(case, offers), notes=[*case.notes, *causes])


def _stated_case(
    tables: Mapping[str, Table],
    junctions: Junctions,
    scales: Scales,
    overrides: Overrides,
    notes: list[str],
) -> tuple[Case, dict[str, Supply], Rows]:
    elements, closed = dict[str, Any](), []
    for name, kind in _KINDS.items():
        table = tables[name]
        elements[kind] = element_columns(table, kind, junctions, scales, notes)
        status = zip(table.texts("id"), table.flags("status", "1"), strict=True)
        closed += [(kind, id) for id, is_on in status if not is_on]

    withdrawals, supplies = _flows(tables, junctions, scales, notes)
    rows = {name: flow_rows(tables[name], junctions.find, scales, notes) for name in _FLOWS}
    elements["node"] |= node_limits(elements["node"]["id"], chain(*rows.values()), notes)
    throttled = _throttled(tables["regulator"], overrides, notes)
    scenario = Scenario(
        slack_pressures=_slacks(tables["junction"], scales),
        withdrawals=withdrawals,
        control_valves=throttled,
        closed=closed,
        undecided={("control_valve", id) for id in throttled}.difference(closed),
    )
    network = from_columns(**elements)
    case = Case(
        network,
        scenario,
        weigh_devices=not has_steps(network),
        crs=_crs(elements["node"]),
        units=scales.units,
    )
    return case, supplies, rows


def _crs(nodes: Mapping[str, Any]) -> str:
    """The columns are named lon and lat, but some files fill them with other things."""
    places = {(x, y) for x, y in zip(nodes["x"], nodes["y"], strict=True) if None not in (x, y)}
    is_map = len(places) > 1 and all(abs(x) <= 180 and abs(y) <= 90 for x, y in places)
    return "EPSG:4326" if is_map else ""


def _slacks(table: Table, scales: Scales) -> dict[str, float]:
    is_slack = table.flags("junction_type", "0")
    if not any(is_slack):
        return {}
    pressures = table.numbers("p_nominal", scales.pressure)
    rows = zip(table.texts("id"), pressures, is_slack, table.flags("status", "1"), strict=True)
    return {id: pressure for id, pressure, is_held, is_on in rows if is_held and is_on}


def _flows(
    tables: Mapping[str, Table], junctions: Junctions, scales: Scales, notes: list[str]
) -> tuple[dict[str, float], dict[str, Supply]]:
    """Return the net withdrawal of each junction, and the junctions where gas may enter."""
    withdrawals: dict[str, float] = {}
    supplies: dict[str, Supply] = {}
    for name, (column, sign) in _FLOWS.items():
        table = tables[name]
        ids, status = table.texts("id"), table.flags("status", "1")
        if len(set(ids)) < len(ids):  # The case keeps no such ids, so nothing later can tell.
            last = {id: row for row, id in enumerate(ids)}
            row = next(last[id] for row, id in enumerate(ids) if last[id] != row)
            raise table.error(row, "the id is repeated. Give each its own.")
        nodes = junctions.named_in(table, "junction_id")
        flows = table.numbers(column, sign * scales.flow)
        offers = _supplies(table, flows, scales)
        for node, flow, offer, is_on in zip(nodes, flows, offers, status, strict=True):
            if not is_on:
                continue
            withdrawals[node] = withdrawals.get(node, 0.0) + flow
            if name == "receipt" or offer.capacity > 0:
                supplies[node] = _together(supplies[node], offer) if node in supplies else offer
        if off := [id for id, is_on in zip(ids, status, strict=True) if not is_on]:
            notes.append(about(f"{name}_point", off, "unused", "status is 0, so nothing flows."))
    if not any(flow > 0 for flow in withdrawals.values()):
        text = "No junction has a nominal withdrawal, so no gas is delivered."
        notes.append(Finding(text, "assumed"))
    return withdrawals, supplies


def _supplies(table: Table, withdrawals: Sequence[float], scales: Scales) -> Iterator[Supply]:
    """Yield what each row can put in. A transfer does so by a negative withdrawal."""
    if table.name == "receipt":
        tops = [math.inf if q is None else q for q in table.limits("injection_max", scales.flow)]
        intakes = [0.0] * len(tops)
    else:
        tops = [-q if q < 0 else 0.0 for q in table.numbers("withdrawal_min", scales.flow, "0")]
        intakes = table.numbers("withdrawal_max", scales.flow, "0")
    frees = table.numbers("is_dispatchable", default="1")
    for flow, top, intake, is_free in zip(withdrawals, tops, intakes, frees, strict=True):
        yield Supply(0.0 - flow, max(top, -flow), not is_free, intake)


def _together(a: Supply, b: Supply) -> Supply:
    is_fixed = a.is_fixed and b.is_fixed
    return Supply(a.nominal + b.nominal, a.capacity + b.capacity, is_fixed, a.intake + b.intake)


def _throttled(table: Table, overrides: Overrides, notes: list[str]) -> dict[str, Control]:
    """Return controls for the regulators that cannot open as far as the default ratio of 1."""
    widest = zip(table.texts("id"), table.limits("reduction_factor_max"), strict=True)
    controls = {id: Control("ratio", top) for id, top in widest if top is not None and top < 1}
    if ids := [id for id in controls if {id, f"control_valve:{id}"}.isdisjoint(overrides.ratios)]:
        text = "no setting is stated, so the ratio is reduction_factor_max. Set it with --ratio."
        notes.append(about("control_valve", ids, "default", text))
    return controls
