"""Scenario tables: from DataFrames to one array, and from a file to DataFrames."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyomo_gas.batch.headings import Heading, Headings
from pyomo_gas.batch.jobs import INPUTS
from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.tables import Table, read_table
from pyomo_gas.io.tables.cells import listed, shown
from pyomo_gas.io.tables.decimals import has_numbers
from pyomo_gas.io.tables.energy import blend_energy_notes, energy_notes
from pyomo_gas.io.tables.gauge import BY_HEIGHT, Air
from pyomo_gas.io.tables.lookalikes import Unknown, carried
from pyomo_gas.io.tables.totals import is_total, leave_out, sums
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import positions
from pyomo_gas.network.pressures import absolute_scenario
from pyomo_gas.network.scenario import Scenario
from pyomo_gas.physics.atmosphere import Gauge
from pyomo_gas.units import is_common_unit


def scenario_table(
    case: Case, frames: Mapping[str, pd.DataFrame | None]
) -> tuple[pd.Index, list[tuple[str, str]], np.ndarray, np.ndarray]:
    """Return the scenarios' labels, the (input, id) columns, the values and a typical row."""
    given = {name: frame for name, frame in frames.items() if frame is not None}
    if not given or not all(isinstance(frame, pd.DataFrame) for frame in given.values()):
        raise InputError(f"Give a DataFrame of scenarios as one or more of {', '.join(INPUTS)}.")
    labels = next(iter(given.values())).index
    columns, blocks = [], []
    for name, frame in given.items():
        if not frame.index.equals(labels):
            raise InputError(
                f"{name} has other rows than {next(iter(given))}. Give both one index."
            )
        _check_ids(case, name, list(frame.columns))
        if name == "slack_pressures":
            frame = _in_pascals(case, frame)
        try:
            blocks.append(frame.to_numpy(dtype=float, na_value=np.nan))
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must hold numbers alone ({error}).") from None
        columns += [(name, id) for id in frame.columns]
    table = np.hstack(blocks)

    slacks = {*case.scenario.slack_pressures, *(id for n, id in columns if n == "slack_pressures")}
    at_slack = np.array(
        [name.endswith("withdrawals") and id in slacks for name, id in columns], dtype=bool
    )
    if ids := [columns[k][1] for k in np.flatnonzero(at_slack) if table[:, k].any()]:
        text = "a slack node supplies whatever is needed. Drop its column from the withdrawals."
        raise InputError(about("node", ids, "slack-withdrawal", text))
    columns, table = [columns[k] for k in np.flatnonzero(~at_slack)], table[:, ~at_slack]
    sample = table[:: max(len(table) // 100, 1)]
    typical = pd.DataFrame(np.where(np.isfinite(sample), sample, np.nan)).median().to_numpy()
    return labels, columns, np.ascontiguousarray(table), typical


def _in_pascals(case: Case, frame: pd.DataFrame) -> pd.DataFrame:
    """Return slack pressures with text such as "50bar" read as the case itself would read it."""

    def read(id: str, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text: Any = value
        scenario = Scenario(slack_pressures={id: text})
        return absolute_scenario(scenario, case.network, case.air_pressure).slack_pressures[id]

    frame = frame.copy(deep=False)
    for id in frame.select_dtypes(exclude="number"):
        frame[id] = [read(id, value) for value in frame[id]]
    return frame


def _check_ids(case: Case, name: str, ids: list[Any]) -> None:
    kind = INPUTS[name][0]
    if unknown := [id for id in ids if id not in positions(case.network, kind)]:
        cure = "Correct the id." if isinstance(unknown[0], str) else "Make the ids strings."
        text = f"a column of {name}, but not in the network. {cure}"
        raise InputError(about(kind, [str(id) for id in unknown], "unknown-id", text))
    if repeated := list(pd.Index(ids)[pd.Index(ids).duplicated()]):
        raise InputError(about(kind, repeated, "repeated-id", f"twice in {name}. Keep one column."))


def read_scenarios(path: Path, case: Case, notes: list[str]) -> dict[str, pd.DataFrame]:
    """Read a table whose first column names the scenarios, into the frames of `solve_batch`."""
    try:
        return _frames(read_table(path, notes), case, notes)
    except InputError as error:
        raise error.with_notes(notes) from None


def _frames(table: Table, case: Case, notes: list[str]) -> dict[str, pd.DataFrame]:
    headings = Headings(case)
    first = headings.parse(table.header[0])
    if first.has_prefix or (first.unit and (first.is_known or _seems_input(first, table, 0))):
        raise InputError(
            f"{table.source}: the first column must name the scenarios. Add one in front."
        )
    columns = _input_columns(table, headings, notes)
    mark = table.mark(columns)
    notes += _leave_out_totals(table, dict.fromkeys(columns, mark))
    if not columns or not table.rows:
        raise InputError(
            f"{table.source}: no scenarios. Give a first column of names, then columns such as "
            "'NODE [kg/s]', 'ratio:COMPRESSOR' or 'pressure:NODE [bar]'."
        )
    air = Air(case.air_pressure, {node.id: node.elevation for node in case.network.nodes})
    by_input: dict[str, list[pd.Series]] = {}
    for (column, heading), values in zip(columns.items(), table.numbers(columns), strict=True):
        try:
            name, unit = headings.unit(heading, any(heading.sign * q > 0 for q in values if q))
            if heading.sign < 0 and any(value < 0 for value in values if value):
                raise InputError(
                    "a negative injection may mean either direction. Give withdrawals."
                )
        except InputError as error:
            raise InputError(f"{table.where(table.header_row, column)}: {error}") from None
        in_si = [np.nan if value is None else heading.sign * unit.to_si(value) for value in values]
        if unit.offset:
            in_si = [p if np.isnan(p) else air.absolute(Gauge(p), heading.id) for p in in_si]
        if mark == "." and heading.input != "ratios":
            notes += table.borrowed_point(column)
        by_input.setdefault(name, []).append(pd.Series(in_si, name=heading.id))
    if BY_HEIGHT not in case.notes:
        notes += air.remarks(table.source)
    units = [each.unit for each in columns.values()]
    if case.gases:
        is_stated = all(gas.calorific_value for gas in case.gases.values())
        notes += blend_energy_notes(case.gases, units, table.source, "" if is_stated else "gross")
    else:
        notes += energy_notes(case.fluid, units, table.source)
    labels = pd.Index(table.texts(0))
    return {name: pd.concat(series, axis=1).set_axis(labels) for name, series in by_input.items()}


def _seems_input(heading: Heading, table: Table, column: int) -> bool:
    return bool(carried(Unknown("", heading.text, table.column(column)), "nodes"))


def _input_columns(table: Table, headings: Headings, notes: list[str]) -> dict[int, Heading]:
    """Return the columns that set something. One that may be meant to is refused."""
    columns, unused, unnamed = {}, [], False
    for column, text in list(enumerate(table.header))[1:]:
        heading = headings.parse(text)
        if heading.is_known:
            columns[column] = heading
        elif not text:
            unnamed = unnamed or has_numbers(table.column(column))
        elif text.startswith("#"):
            continue
        elif _is_remark(heading, table, column):
            unused.append(text)
        else:
            try:
                _check_ids(headings.case, heading.input, [heading.id])
            except InputError as error:
                place = table.where(table.header_row, column)
                raise InputError(
                    f"{place}: {error} Or put # before it to have it skipped."
                ) from None
    if unnamed:
        notes.append(Finding(f"{table.source}: a column without a header is not used.", "skipped"))
    if unused:
        numeric = any(has_numbers(table.column(table.header.index(text))) for text in unused)
        text = f"{table.source}: columns not used: {listed(unused)}."
        notes.append(Finding(text, "skipped" if numeric else "note"))
    return columns


def _is_remark(heading: Heading, table: Table, column: int) -> bool:
    """Tell a column of notes, or of the weather, from one whose id is mistyped."""
    if heading.has_prefix or is_common_unit(heading.unit, "mass_flow"):
        return False
    if heading.unit:
        return not _seems_input(heading, table, column)
    cells = [cell for cell in table.column(column) if cell != ""]
    return not cells or not all(has_numbers([cell]) for cell in cells)


def _leave_out_totals(table: Table, marks: dict[int, str]) -> list[Finding]:
    labels = table.column(0)
    named = [k for k, label in enumerate(labels) if is_total(label)]
    # A sum is also left without a name.
    last = [len(labels) - 1] if len(labels) > 2 and labels[-1] == "" != labels[-2] else []
    totals = sums(table, named + last, marks)
    notes = []
    if doubtful := [shown(labels[k]) for k in named if k not in totals]:
        text = (
            f"{table.source}: {listed(doubtful)} looks like a row of totals, but is solved as a "
            "scenario. If so, delete the row."
        )
        notes.append(Finding(text, "assumed"))
    return notes + leave_out(table, totals, 0)
