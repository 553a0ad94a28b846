"""What there is to say of stations beyond their own tables: their machines, and their states."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pyomo_gas.errors import Finding, about
from pyomo_gas.network.case import operation_of
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import CONTROLLED_KINDS, KINDS
from pyomo_gas.network.elements.compression import LOSSES, readings
from pyomo_gas.network.elements.compressor import map_data, piping_losses, stages_of
from pyomo_gas.network.elements.maps import WIDTH
from pyomo_gas.network.network import table
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.results.columns import Columns, own_columns, state_columns, total_power
from pyomo_gas.results.solution import Solution
from pyomo_gas.solvers.states import other_states

MACHINE_COLUMNS = (
    *("flow", "recycled", "volume_flow", "head", "throttled_head", "speed", "efficiency"),
    *("power", "drive_power", "drive_load", "fuel", "surge_margin", "choke_margin"),
)
_NOTABLE = 0.01


def machine_columns(solution: Solution) -> Columns:
    """Return a row for each machine that runs on its map."""
    case, links = solution.case, solution.system.layout.first_links("compressor")
    stations, rows = table(case.network, "compressor"), list[dict[str, Any]]()
    runs = own_columns(solution, "compressor")["power"] > 0
    for row in np.flatnonzero(runs & bool(case.maps)).tolist():
        station, at = stations.row(row), solution.at(links[[row]])
        losses = [loss[row] for loss in piping_losses(stations)]
        data = [*losses, *map_data(station, operation_of(case, "compressor"))]
        machines = [(n, m) for n, stage in enumerate(stages_of(station), 1) for m in stage]
        for k, (stage, machine) in enumerate(machines):
            values = {name: v.item() for name, v in readings(at, data, LOSSES + k * WIDTH).items()}
            values["fuel"] *= np.ravel(solution.fuel_gains(links[[row]])).item()
            place = {"configuration": station.configuration, "stage": stage}
            rows.append({"compressor": station.id, "machine": machine.id, **place, **values})
    names = ("compressor", "machine", "configuration", "stage", *MACHINE_COLUMNS)
    return {name: [row[name] for row in rows] for name in names}


def shown_machines(columns: Columns, shown: Display) -> Columns:
    """Return the machines' columns in some units."""
    return shown.columns(columns, "compressor", shown.rows("compressor", columns["compressor"]))


def station_warnings(solution: Solution) -> Iterator[Finding]:
    """Yield the warnings about set points that are not held, about maps and about losses."""
    yield from not_held(solution)
    yield from other_states(solution.system, solution.state, solution.active)
    yield from _off_map(solution) if solution.case.maps else ()
    yield from _unused_losses(solution)


def _off_map(solution: Solution) -> Iterator[Finding]:
    machines = machine_columns(solution)
    for name, whole, text in (
        ("recycled", "flow", "recycles gas, as its flow is too low for its map"),
        ("throttled_head", "head", "throttles, as its map has no head this low"),
    ):
        rows = zip(machines["compressor"], machines[name], machines[whole], strict=True)
        if ids := list(dict.fromkeys(id for id, part, size in rows if part > _NOTABLE * size)):
            yield about("compressor", ids, "off-map", f"a machine {text}. The power includes that.")


def states_of(solution: Solution) -> dict[tuple[str, str], str]:
    """Return the state of each edge that has one, by kind and id."""
    network = solution.case.network
    return {
        (kind, id): state
        for kind in KINDS
        if KINDS[kind].has_state and table(network, kind)
        for id, state in zip(
            table(network, kind)["id"], state_columns(solution, kind)["state"], strict=True
        )
    }


def not_held(solution: Solution) -> Iterator[Finding]:
    """Yield the real controls that do not hold their set points."""
    case = solution.case
    for kind in CONTROLLED_KINDS if solution.system.layout.devices.switches else ():
        if not (stations := table(case.network, kind)):
            continue
        columns, found = state_columns(solution, kind), dict[str, list[str]]()
        modes = operation_of(case, kind).modes
        for id, mode, state, limit in zip(stations["id"], modes, *columns.values(), strict=True):
            if mode != "bypass" and state in ("limited", "open", "bypassed", "shut"):
                words = {"limited": f"at its limit ({limit})", "open": "wide open"}.get(
                    state, state
                )
                found.setdefault(words.replace("_", " "), []).append(id)
        for words, ids in found.items():
            # To stand by is what a second feed is for.
            code = "standing-by" if words == "shut" else "set-point-not-held"
            each = "each " * (len(ids) > 1 and words.startswith("at its"))
            yield about(kind, ids, code, f"{each}{words}, so the set point is not held.")


def _unused_losses(solution: Solution) -> Iterator[Finding]:
    case, stations = solution.case, table(solution.case.network, "compressor")
    if case.controls == "real" or case.maps or not np.any(losses := piping_losses(stations)):
        return
    without = total_power(solution)
    more = total_power(replace(solution, case=replace(case, controls="real"))) - without
    if more > _NOTABLE * abs(without):
        text = phrase(
            "the losses at the inlet and outlet would take {} more. They count with --controls "
            "real, or --maps.",
            amount(more, "power"),
        )
        yield about("compressor", stations.ids(np.any(losses, axis=0)), "assumed", text)
