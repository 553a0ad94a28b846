"""Scenario tables: from DataFrames to one array, and from a file to DataFrames."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyomo_gas.batch.jobs import INPUTS
from pyomo_gas.errors import InputError, about
from pyomo_gas.io.tables import read_table
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import positions
from pyomo_gas.physics.eos import molar_mass
from pyomo_gas.physics.fluids import Gas, Liquid
from pyomo_gas.units import Unit, find_unit

# A heading is "ID [unit]" for a withdrawal, or "QUANTITY:ID [unit]".
_HEADING = re.compile(
    r"(?:(withdrawal|ratio|slack[ _]pressure|pressure)\s*:)?\s*(.*?)\s*(?:\[([^\[]*)\])?",
    re.IGNORECASE | re.DOTALL,
)
_QUANTITIES = {"withdrawals": "mass_flow", "slack_pressures": "pressure"}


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
        try:
            blocks.append(frame.to_numpy(dtype=float, na_value=np.nan))
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must hold numbers alone ({error}).") from None
        columns += [(name, id) for id in frame.columns]
    table = np.hstack(blocks)

    slacks = {*case.scenario.slack_pressures, *(id for n, id in columns if n == "slack_pressures")}
    at_slack = np.array(
        [name == "withdrawals" and id in slacks for name, id in columns], dtype=bool
    )
    if ids := [columns[k][1] for k in np.flatnonzero(at_slack) if table[:, k].any()]:
        text = "a slack node supplies whatever is needed. Drop its column from the withdrawals."
        raise InputError(about("node", ids, "slack-withdrawal", text))
    columns, table = [columns[k] for k in np.flatnonzero(~at_slack)], table[:, ~at_slack]
    sample = table[:: max(len(table) // 100, 1)]
    typical = pd.DataFrame(np.where(np.isfinite(sample), sample, np.nan)).median().to_numpy()
    return labels, columns, np.ascontiguousarray(table), typical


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
    table = read_table(path, notes)
    if len(table.header) < 2 or not table.rows:
        raise InputError(
            f"{path}: no scenarios. Give a first column of names, then columns such as "
            "'NODE [kg/s]', 'ratio:COMPRESSOR' or 'pressure:NODE [bar]'."
        )
    if table.header[0].endswith("]") or table.header[0].lower().startswith("ratio:"):
        raise InputError(f"{path}: the first column must name the scenarios. Add one in front.")
    by_input: dict[str, list[pd.Series]] = {}
    labels = pd.Index(table.texts(0))
    for column, values in enumerate(table.numbers(range(1, len(table.header))), start=1):
        try:
            name, id, unit = _parse_heading(table.header[column], case)
            _check_ids(case, name, [id])
        except InputError as error:
            raise InputError(f"{table.where(table.header_row, column)}: {error}") from None
        in_si = [np.nan if value is None else unit.to_si(value) for value in values]
        by_input.setdefault(name, []).append(pd.Series(in_si, name=id))
    return {name: pd.concat(series, axis=1).set_axis(labels) for name, series in by_input.items()}


def _parse_heading(heading: str, case: Case) -> tuple[str, str, Unit]:
    match: Any = _HEADING.fullmatch(heading)
    quantity, id, unit = (match[1] or "withdrawal").lower(), match[2], match[3]
    name = "slack_pressures" if "pressure" in quantity else f"{quantity}s"
    if name == "ratios":
        return name, id, find_unit(unit, "number") if unit else Unit()
    if not unit:
        example = "kg/s" if name == "withdrawals" else "bar"
        raise InputError(f"the column has no unit. Add one, as in '{heading} [{example}]'.")
    fluid = case.fluid
    return (
        name,
        id,
        find_unit(
            unit,
            _QUANTITIES[name],
            molar_mass=molar_mass(fluid) if isinstance(fluid, Gas) else None,
            density=fluid.density if isinstance(fluid, Liquid) else None,
        ),
    )
