"""Results on disk: JSON, a workbook, or a folder of CSV files."""

from __future__ import annotations

from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InputError
from pyomo_gas.io.files import parse_json, read_text, write_text
from pyomo_gas.io.result_json import FORMAT_VERSION, Outcome, from_data, status_of, to_json
from pyomo_gas.network.elements import ELEMENT_TYPES
from pyomo_gas.results.columns import UNITS
from pyomo_gas.results.result import Result


def write_result(result: Result, path: str | PathLike[str]) -> None:
    """Write a result as JSON (.json), a workbook (.xlsx) or else a folder of CSV files, in SI."""
    write_outcome(result, Path(path))


def write_outcome(outcome: Outcome, target: Path) -> None:
    """Write a result, or the diagnosis that stands in its place."""
    if target.suffix.lower() == ".json":
        write_text(target, to_json(outcome))
        return
    from pyomo_gas.io.tables import write_sheets

    if isinstance(outcome, Result):
        write_sheets(_sheets(outcome), target)
    else:
        items = {"status": status_of(outcome), "message": str(outcome), **outcome.settings}
        write_sheets({"summary": _summary(items, outcome)}, target)


def _summary(items: dict[str, Any], outcome: Outcome) -> tuple[list[str], list[Any]]:
    warnings = (("warning", warning) for warning in outcome.warnings)
    return ["item", "value"], [("result format version", FORMAT_VERSION), *items.items(), *warnings]


def read_result(path: str | PathLike[str]) -> Result:
    """Open a JSON result with its tables, profiles and case.

    A file that holds a diagnosis in place of a state raises that diagnosis again.
    """
    source = Path(path)
    if source.suffix.lower() != ".json":
        raise InputError(f"{source}: only a JSON result opens as a Result. Write it as .json.")
    outcome = from_data(parse_json(read_text(source, []), str(source)), str(source))
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _records(records: Any) -> tuple[list[str], list[list[Any]]]:
    rows = [asdict(record) for record in records]
    return list(rows[0]), [list(row.values()) for row in rows]


def _sheets(result: Result) -> dict[str, Any]:
    summary = {
        "case": result.case.name,
        "status": result.status,
        "residual": result.residual,
        **result.settings,
        "total power [W]": result.total_power,
    }
    if optimum := result.optimum:
        summary |= {
            "objective": optimum.objective,
            "objective value": optimum.value,
            "load factor": optimum.load_factor,
        }
    sheets: dict[str, Any] = {"summary": _summary(summary, result)}
    for kind in ELEMENT_TYPES:
        if elements := result.case.network.elements(kind):
            columns = result._columns(kind)
            header = [f"{name} [{UNITS[name]}]" if name in UNITS else name for name in columns]
            values = (c if isinstance(c, list) else c.tolist() for c in columns.values())
            ids = [element.id for element in elements]
            sheets[f"{kind}s"] = (["id", *header], zip(ids, *values, strict=True))
    if optimum and optimum.binding_limits:
        sheets["binding_limits"] = _records(optimum.binding_limits)
    return sheets | {"stages": _records(result.stages)}
