"""The page's set points: what each supply and station is told to hold, and what it does."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pyomo_gas.network.case import Case
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import CONTROLLED_KINDS, KINDS
from pyomo_gas.report.columns import Column, set_point
from pyomo_gas.report.markup import element, table
from pyomo_gas.report.text import spoken
from pyomo_gas.results.result import Result

# The column of a result table in which a control's quantity is read
_READ_IN = {"outlet_pressure": "pressure_to", "inlet_pressure": "pressure_from"}
_HEADINGS = ("element", "holds", "set point", "actual", "state", "at limit", "flow", "power")


class _Row(NamedTuple):
    element: str
    holds: str = ""
    set_point: str = ""
    actual: str = ""
    state: str = ""
    limit: str = ""
    flow: str = ""
    power: str = ""


def set_point_section(case: Case, result: Result | None, units: Display) -> str:
    """Return the HTML of the set points and states, or nothing if only supplies have any."""
    kinds = [*CONTROLLED_KINDS, *(k for k in KINDS if KINDS[k].has_state and not KINDS[k].modes)]
    if not (rows := [row for kind in kinds for row in _devices(case, result, kind, units)]):
        return ""
    cells = zip(*_slacks(case, result, units), *rows, strict=True)
    columns = [Column(*pair) for pair in zip(_HEADINGS, cells, strict=True)]
    hint = "Ideal controls hold each set point, whatever that takes."
    if case.controls == "real":
        hint = "Real controls hold a set point only as far as the device can."
    shown = [column for column in columns if not column.is_empty()]
    return element("p", hint, "hint") + table("Supplies, stations and valves", shown)


def _slacks(case: Case, result: Result | None, units: Display) -> Iterator[_Row]:
    for id, pressure in case.scenario.slack_pressures.items():
        row = _Row(f"node {id}", "pressure", units.text(pressure, "pressure", "node", id))
        if ("node", id) in case.scenario.closed:
            yield row._replace(state="closed")
        elif result is None:
            yield row
        else:
            supply = units.text(result.nodes.supply[id], "supply", "node", id)
            yield row._replace(actual=row.set_point, state="holding", flow=supply)


def _devices(case: Case, result: Result | None, kind: str, units: Display) -> Iterator[_Row]:
    controls = case.scenario.controls(kind) if kind in CONTROLLED_KINDS else {}
    found = {} if result is None else result.table(kind).to_dict("index")
    for id in (edge.id for edge in case.network.elements(kind)):
        control = controls.get(id)
        mode = control.mode if control else ""
        row = _Row(f"{spoken(kind)} {id}", spoken(mode), set_point(control, kind, id, units))
        if id not in found:
            yield row._replace(state="closed" * ((kind, id) in case.scenario.closed))
            continue
        own: Any = found[id]
        actual = own.get(_READ_IN.get(mode, mode), np.nan)
        if mode == "pressure_rise":
            actual = own["pressure_to"] - own["pressure_from"]
        yield row._replace(
            actual=units.text(actual, mode, kind, id) if np.isfinite(actual) else "",
            state=own["state"].replace("isolated", "cut off"),
            limit=spoken(own.get("limit", "")),
            flow=units.text(own["flow"], "flow", kind, id),
            power=units.text(own["power"], "power") if own.get("power") else "",
        )
