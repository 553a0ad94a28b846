"""What is shown of each element, in the tables and on hover alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from pyomo_gas.network.case import Case
from pyomo_gas.network.display import Display, converted
from pyomo_gas.network.elements import CONTROLLED_KINDS
from pyomo_gas.network.scenario import Control
from pyomo_gas.quantities import PERCENT, Measure, in_words, quantity_of
from pyomo_gas.report.limits import broken_limits, limit_name
from pyomo_gas.report.text import literal, spoken
from pyomo_gas.results.result import Result

if TYPE_CHECKING:
    import pandas as pd

_HEADINGS = {
    "pressure_from": "pressure at from",
    "pressure_to": "pressure at to",
    "mach": "Mach",
    "temperature_from": "temperature at from",
    "temperature_to": "temperature at to",
    "wobbe_index": "Wobbe index",
}
_SHARES = ("efficiency", "drive_load", "map_load", "surge_margin", "choke_margin")
_PLAIN_NUMBERS = {
    "ratio": Measure(),
    "relative_density": Measure(digits=4),
    "mach": Measure(digits=3),
    **dict.fromkeys(_SHARES, PERCENT),
}
# These columns are left out where they hold nothing but zeros.
_OFTEN_ZERO = ("recycled", "throttled_head", "drive_power", "drive_load", "fuel")
_LISTED_FIRST = ("pressure", "withdrawal", "elevation", "min_pressure", "max_pressure")
_NOISE = 1e-4
# Six digits resolve a hundredth of a millibar in a low-pressure grid, even in bar absolute.
_PRESSURE_DIGITS = 6
_BOUNDLESS = 1e10  # Pa. Files write such numbers for "no limit".


@dataclass(frozen=True)
class Column:
    """Numbers in SI with the `measure` to show them in, or text if there is no measure."""

    name: str
    values: Sequence[Any] | np.ndarray
    measure: Measure | None = None

    @cached_property
    def numbers(self) -> np.ndarray:
        """The values in their unit."""
        return np.asarray(converted(self.values, self.measure or Measure()), dtype=float)

    def cell(self, row: int) -> str:
        """Return one value as text, which is empty if there is none."""
        if self.measure is None:
            return self.values[row]
        number = float(self.numbers[row])
        return self.measure.written(number) if math.isfinite(number) else ""

    def is_empty(self) -> bool:
        return not (any(self.values) if self.measure is None else np.isfinite(self.numbers).any())


def precise(measure: Measure) -> Measure:
    """Return a unit of pressure with the digits that the page gives those."""
    return replace(measure, digits=_PRESSURE_DIGITS)


def quantity_column(
    name: str, values: Any, units: Display, kind: str = "", rows: Any = None, heading: str = ""
) -> Column:
    """Return SI values of the column `name` of a kind's table, or of some of its `rows`."""
    values = np.asarray(values, dtype=float)
    measure = _plain_measure(name) or units.measure(name, kind, values, rows)
    measure = precise(measure) if quantity_of(name) == "pressure" else measure
    return Column(heading or _HEADINGS.get(name, in_words(name)), values, measure)


def _plain_measure(name: str) -> Measure | None:
    return PERCENT if name.startswith(("share:", "fraction:")) else _PLAIN_NUMBERS.get(name)


def stream_names(result: Result) -> list[str]:
    """Return the nodes' columns for the temperature and the gases' shares, where those vary."""
    gases = result.case.gases if len(result.case.gases) > 1 else ()
    return ["temperature"] * bool(result.case.thermal) + [f"share:{name}" for name in gases]


def where_set(limits: Any) -> np.ndarray:
    """Return limits on pressures, with NaN for those that no pressure could break."""
    limits = np.asarray(limits, dtype=float)
    return np.where((limits > 0) & (limits < _BOUNDLESS), limits, np.nan)


def element_columns(case: Case, result: Result | None, kind: str, units: Display) -> list[Column]:
    """Return the columns of a kind of element, ids first. Without a result, only the input."""
    elements = case.network.elements(kind)
    columns = [Column("name", [e.name if e.name and e.name != e.id else "" for e in elements])]
    if kind == "node":
        columns += _node_columns(case, result, units)
    else:
        columns += _edge_columns(case, result, kind, units)
    if result is not None:
        broken: dict[str, list[str]] = {}
        for limit in broken_limits(result, kind):
            if limit.quantity != "pressure":  # A node's state says that.
                broken.setdefault(limit.id, []).append(limit_name(limit))
        columns.append(Column("breaks", [", ".join(broken.get(e.id, ())) for e in elements]))
    ids = Column(spoken(kind), [e.id for e in elements])
    return [ids, *(column for column in columns if not column.is_empty())]


def machine_columns(result: Result, units: Display) -> list[Column]:
    """Return the columns of the machines that run on their maps."""
    table = result.machines.reset_index()
    names = [Column(name, list(table[name])) for name in ("compressor", "machine", "configuration")]
    if (table.stage > 1).any():
        names.append(Column("stage", table.stage.to_numpy(), Measure(digits=1)))
    rows = units.rows("compressor", table.compressor)
    return [*names, *_quantities(table, units, "compressor", rows)]


def _quantities(table: pd.DataFrame, units: Display, kind: str, rows: Any = None) -> list[Column]:
    """Return those of a result table's numbers that are shown."""
    columns = {
        name: quantity_column(name, table[name], units, kind, rows)
        for name in map(str, table)
        if _plain_measure(name) or quantity_of(name)
        if name not in _OFTEN_ZERO or (table[name] > _NOISE).any()
    }
    if "drive_power" in columns:
        columns["drive_power"] = replace(columns["drive_power"], measure=columns["power"].measure)
    return list(columns.values())


def hover_texts(columns: Sequence[Column], rows: Sequence[int] | None = None) -> list[str]:
    """Return the hover label of some rows, or of all."""
    ids, *details = columns

    def label(row: int) -> str:
        lines = (f"{literal(c.name)}: {literal(text)}" for c in details if (text := c.cell(row)))
        return "<br>".join([f"<b>{ids.name} {literal(ids.cell(row))}</b>", *lines])

    return [label(row) for row in (range(len(ids.values)) if rows is None else rows)]


def _field(elements: Sequence[Any], name: str) -> np.ndarray:
    return np.array([getattr(element, name, None) for element in elements], dtype=float)


def _unless_zero(values: Any) -> np.ndarray:
    return np.where(values == 0, np.nan, values)


def _node_columns(case: Case, result: Result | None, units: Display) -> list[Column]:
    nodes, scenario = case.network.nodes, case.scenario
    remarks = ["slack" if node.id in scenario.slack_pressures else "" for node in nodes]
    if result is None:
        pressure = np.array([scenario.slack_pressures.get(n.id, np.nan) for n in nodes])
        withdrawal = np.array([scenario.withdrawals.get(n.id, 0.0) for n in nodes])
        state = []
    else:
        table = result.nodes
        pressure, withdrawal = table.pressure.to_numpy(), table.withdrawal.to_numpy()
        breach = table.limit_violation.to_numpy()
        for k in np.flatnonzero(breach):
            remarks[k] = f"{remarks[k]} {'above' if breach[k] > 0 else 'below'} limit".strip()
        for k in np.flatnonzero(np.isnan(pressure)):
            remarks[k] = "cut off"
        others = table.drop(columns=[*_LISTED_FIRST, "supply", "limit_violation"])
        state = [
            quantity_column(
                "limit_violation", _unless_zero(breach), units, heading="past limit by"
            ),
            *_quantities(others, units, "node"),
        ]
    limits = (where_set(_field(nodes, name)) for name in _LISTED_FIRST[-2:])
    first = (pressure, _unless_zero(withdrawal), _field(nodes, "elevation"), *limits)
    columns = [
        quantity_column(*pair, units, "node") for pair in zip(_LISTED_FIRST, first, strict=True)
    ]
    # A limit is read against the pressure beside it.
    columns[-2:] = [replace(limit, measure=columns[0].measure) for limit in columns[-2:]]
    return [*columns, *state, Column("state", remarks)]


def set_point(control: Control | None, kind: str, id: str, units: Display) -> str:
    """Return the value that a station is set to, with its unit, if it has one."""
    if control is None or control.value is None:
        return ""
    if control.mode == "curve":
        return f"{PERCENT.text(control.value)} speed"
    return units.text(control.value, control.mode, kind, id)


def _edge_columns(case: Case, result: Result | None, kind: str, units: Display) -> list[Column]:
    edges, scenario = case.network.elements(kind), case.scenario
    remarks = ["closed" if (kind, edge.id) in scenario.closed else "" for edge in edges]
    limits = [""] * len(edges)
    columns = [
        Column("from", [edge.from_node for edge in edges]),
        Column("to", [edge.to_node for edge in edges]),
    ]
    if kind in CONTROLLED_KINDS:
        held = scenario.controls(kind)
        controls = [held.get(edge.id) for edge in edges]
        columns.append(Column("control", [spoken(each.mode) if each else "" for each in controls]))
        points = (set_point(c, kind, e.id, units) for c, e in zip(controls, edges, strict=True))
        columns.append(Column("set point", list(points)))
    if result is not None:
        table = result.table(kind)
        for k in np.flatnonzero(~table.in_service.to_numpy(dtype=bool)):
            remarks[k] = remarks[k] or "cut off"
        if "state" in table:
            remarks = ["cut off" if state == "isolated" else state for state in table.state]
            limits = [spoken(limit) for limit in table.get("limit", limits)]
        columns += _quantities(table, units, kind)
    return [
        *columns,
        *(quantity_column(name, _field(edges, name), units) for name in ("length", "diameter")),
        Column("state", remarks),
        Column("limit", limits),
    ]
