"""Results on disk: JSON, a workbook, or a folder of CSV files."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from pyomo_gas.errors import InfeasibleError, InputError, SolverError
from pyomo_gas.io import gis
from pyomo_gas.io.files import parse_json, read_text
from pyomo_gas.io.origins import Origin
from pyomo_gas.io.outputs import MAPS, RESULT, Output, write_text
from pyomo_gas.io.result_json import Outcome, from_data, to_json
from pyomo_gas.io.result_sheets import outcome_sheets
from pyomo_gas.io.seals import BLANK_SEAL
from pyomo_gas.network.case import Case
from pyomo_gas.network.display import Display
from pyomo_gas.results.result import Result
from pyomo_gas.units.choice import Units


def write_result(result: Result, path: str | PathLike[str], *, units: Units = "si") -> None:
    """Write a result: as .json, .xlsx, one .csv table, a .gpkg or .geojson map, or else a folder.

    Tables may be in other `units`, such as "case", "us" or "pressure=barg". JSON is always in SI.
    The files that its case was read from are refused. Other files of the user's become backups.
    """
    if not isinstance(result, Result | InfeasibleError | SolverError):
        raise InputError(
            f"write_result takes a Result, not a {type(result).__name__}. Give what solve returns."
        )
    source = result.case.source if isinstance(result, Result) else ""
    shown = result._display(units) if isinstance(result, Result) else Display(None, units)
    output = Output(path, RESULT, source)
    if output.suffix == ".json" and not shown.is_si:
        raise InputError(f"{output.path}: JSON is always in SI. Leave out units, or write .xlsx.")
    write_outcome(result, output, shown)


def write_outcome(outcome: Outcome, output: Output, shown: Display | None = None) -> None:
    """Write a result, or the diagnosis in its place. Tables are in SI, or as `shown`."""
    with output.draft() as draft:
        if output.suffix == ".json":
            unclosed = to_json(outcome).removesuffix("\n}\n")
            write_text(draft, f'{unclosed},\n  "seal": "{BLANK_SEAL}"\n}}\n')
        elif output.suffix in MAPS:
            _write_map(outcome, draft, shown or Display(None, "si"))
        else:
            _write_tables(outcome, draft, shown or Display(None, "si"))


def require_map(case: Case, output: Output | None) -> None:
    """Refuse, before the work starts, a map that the case's result could not be written as."""
    if output and output.suffix in MAPS:
        gis.require_extra(output.path)
        from pyomo_gas.io.gis.writer import map_frame

        map_frame(case, output.path)


def _write_map(outcome: Outcome, draft: Path, shown: Display) -> None:
    gis.require_extra(draft)
    from pyomo_gas.io.gis.writer import write_map

    case = outcome.case if isinstance(outcome, Result) else None
    for warning in write_map(outcome_sheets(outcome, shown), case, draft):
        logging.getLogger(__name__).warning("%s", warning)


def _write_tables(outcome: Outcome, draft: Path, shown: Display) -> None:
    from pyomo_gas.io.tables import write_csv, write_sheets

    sheets = outcome_sheets(outcome, shown)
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
