"""Results on disk: JSON, a workbook, or a folder of CSV files."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import astuple, fields
from os import PathLike
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InfeasibleError, InputError, SolverError, TimeLimitError
from pyomo_gas.io.files import parse_json, read_text
from pyomo_gas.io.origins import Origin
from pyomo_gas.io.outputs import RESULT, Output, write_text
from pyomo_gas.io.result_json import FORMAT_VERSION, Outcome, from_data, status_of, to_json
from pyomo_gas.io.seals import BLANK_SEAL
from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import ELEMENT_TYPES
from pyomo_gas.network.network import table
from pyomo_gas.results.columns import Columns
from pyomo_gas.results.plan_words import describe_setting, in_order, mode_unit
from pyomo_gas.results.records import OBJECTIVES, Limit, Optimum
from pyomo_gas.results.result import Result
from pyomo_gas.results.stations import machine_columns
from pyomo_gas.results.summary import total_fuel
from pyomo_gas.solvers.stages import Stage


def write_result(result: Result, path: str | PathLike[str]) -> None:
    """Write a result in SI: as .json, .xlsx, one .csv table, or else a folder of CSV files.

    The files that its case was read from are refused. Other files of the user's become backups.
    """
    if not isinstance(result, Result | InfeasibleError | SolverError):
        raise InputError(
            f"write_result takes a Result, not a {type(result).__name__}. Give what solve returns."
        )
    source = result.case.source if isinstance(result, Result) else ""
    write_outcome(result, Output(path, RESULT, source))


def write_outcome(outcome: Outcome, output: Output) -> None:
    """Write a result, or the diagnosis that stands in its place."""
    with output.draft() as draft:
        if output.suffix == ".json":
            unclosed = to_json(outcome).removesuffix("\n}\n")
            write_text(draft, f'{unclosed},\n  "seal": "{BLANK_SEAL}"\n}}\n')
        else:
            _write_tables(outcome, draft)


def _write_tables(outcome: Outcome, draft: Path) -> None:
    from pyomo_gas.io.tables import write_csv, write_sheets

    sheets = _sheets(outcome) if isinstance(outcome, Result) else _diagnosis_sheets(outcome)
    if draft.suffix != ".xlsx":  # A workbook has room for its seal outside the sheets.
        sheets["summary"][1].append(("seal", BLANK_SEAL))
    if draft.suffix == ".csv":
        write_csv(*_stacked(sheets), draft)
    else:
        write_sheets(sheets, draft)


def _stacked(sheets: dict[str, Any]) -> tuple[list[str], Iterator[list[Any]]]:
    """Return all sheets as one table, whose first column names each row's sheet."""
    order = sorted(sheets, key=lambda name: name == "summary")
    header = list(dict.fromkeys(heading for name in order for heading in sheets[name][0]))
    rows = (
        [name, *map(dict(zip(sheets[name][0], row, strict=True)).get, header)]
        for name in order
        for row in sheets[name][1]
    )
    return ["table", *header], rows


def _summary(items: dict[str, Any], outcome: Outcome) -> tuple[list[str], list[Any]]:
    warnings = (("warning", warning) for warning in outcome.warnings)
    return ["item", "value"], [("result format version", FORMAT_VERSION), *items.items(), *warnings]


def read_result(path: str | PathLike[str]) -> Result:
    """Open a JSON result with its tables, profiles and case.

    A file that holds a diagnosis in place of a state raises that diagnosis again.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(f"The result's path is {path!r}. Give a name as text or a Path.")
    source = Path(path)
    if source.suffix.lower() != ".json":
        raise InputError(f"{source}: only a JSON result opens as a Result. Write it as .json.")
    outcome = from_data(
        parse_json(read_text(source, []), str(source)), Origin(str(source), [source])
    )
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _records(cls: Any, records: Any) -> tuple[list[str], list[Any]]:
    return [field.name for field in fields(cls)], list(map(astuple, records))


def _sheet(columns: Columns) -> tuple[list[str], Iterator[Any]]:
    columns = Display(None, "si").columns(columns)
    values = (c if isinstance(c, list) else c.tolist() for c in columns.values())
    return list(columns), zip(*values, strict=True)


def _sheets(result: Result) -> dict[str, Any]:
    summary = {
        "case": result.case.name,
        "status": result.status,
        "residual": result.residual,
        **result.settings,
        "total power [W]": result.total_power,
    }
    if fuel := total_fuel(result._solution):
        summary["total fuel [kg/s]"] = fuel
    if optimum := result.optimum:
        summary |= {
            "objective": optimum.objective,
            "objective value": optimum.value,
            "objective unit": OBJECTIVES[optimum.objective],
            "objective bound": optimum.bound,
            "gap": optimum.gap,
            "ending": optimum.ending,
            "load factor": optimum.load_factor,
        }
    sheets: dict[str, Any] = {"summary": _summary(summary, result)}
    if optimum:
        sheets |= _plan_sheets(optimum)
    for kind in ELEMENT_TYPES:
        if elements := table(result.case.network, kind):
            sheets[f"{kind}s"] = _sheet({"id": elements["id"], **result._columns(kind)})
    if (machines := machine_columns(result._solution))["machine"]:
        sheets["machines"] = _sheet(machines)
    if optimum and optimum.binding_limits:
        sheets["binding_limits"] = _records(Limit, optimum.binding_limits)
    return sheets | {"stages": _records(Stage, result.stages)}


def _plan_sheets(optimum: Optimum) -> dict[str, Any]:
    header = ["action", "kind", "id", "set point", "mode", "value", "unit", "configuration"]
    rows = [
        [
            a.verb,
            a.kind,
            a.id,
            describe_setting(a),
            a.mode,
            a.value,
            mode_unit(a.mode),
            a.configuration,
        ]
        for a in in_order(optimum.actions)
    ]
    sheets: dict[str, Any] = {"plan": (header, rows)}
    if optimum.dispatch:
        sheets["dispatch"] = (["id", "withdrawal [kg/s]"], optimum.dispatch.items())
    if optimum.nodal_prices:
        sheets["prices"] = (["id", "price [per kg]"], optimum.nodal_prices.items())
    return sheets


def _diagnosis_sheets(error: InfeasibleError | SolverError) -> dict[str, Any]:
    items: dict[str, Any] = {"status": status_of(error), "message": str(error)}
    sheets = {}
    if isinstance(error, TimeLimitError):
        items["objective bound"] = error.objective_bound
    elif isinstance(error, InfeasibleError) and error.max_load_factor is None:
        items["proven"] = bool(error.proven)
        sheets = {"limits": _records(Limit, error.limits), "stages": _records(Stage, error.stages)}
    return {"summary": _summary(items | dict(error.settings), error), **sheets}
