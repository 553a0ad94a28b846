"""A result, or a diagnosis, as the sheets of a workbook."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, fields, replace
from typing import Any

import numpy as np

from pyomo_gas.errors import InfeasibleError, SolverError, TimeLimitError, message_of
from pyomo_gas.io.result_json import FORMAT_VERSION, Outcome, status_of
from pyomo_gas.network.display import Display, converted
from pyomo_gas.network.elements import ELEMENT_TYPES
from pyomo_gas.network.network import table
from pyomo_gas.phrases import in_metric
from pyomo_gas.quantities import Measure
from pyomo_gas.results import plan_words as words
from pyomo_gas.results.columns import Columns, own_columns
from pyomo_gas.results.records import Limit, Optimum, limit_column
from pyomo_gas.results.result import Result
from pyomo_gas.results.stations import machine_columns, shown_machines
from pyomo_gas.solvers.stages import Stage

Sheet = tuple[list[str], Any]


def outcome_sheets(outcome: Outcome, shown: Display) -> dict[str, Sheet]:
    """Return the header and the rows of each sheet."""
    return _sheets(outcome, shown) if isinstance(outcome, Result) else _diagnosis(outcome, shown)


def _sentence(text: str, shown: Display) -> str:
    """Beside tables in SI, a sentence still reads better in bar than in Pa."""
    return in_metric(text) if shown.is_si else shown.words(text)


def _number(value: float | None, measure: Measure) -> float | None:
    return None if value is None else float(converted(value, measure))


def _summary(items: dict[str, Any], outcome: Outcome, shown: Display) -> Sheet:
    warnings = (("warning", _sentence(warning, shown)) for warning in outcome.warnings)
    return ["item", "value"], [("result format version", FORMAT_VERSION), *items.items(), *warnings]


def _records(cls: Any, records: Iterable[Any]) -> Sheet:
    return [field.name for field in fields(cls)], list(map(astuple, records))


def _sheet(columns: Columns) -> tuple[list[str], Iterator[Any]]:
    values = (c if isinstance(c, list) else c.tolist() for c in columns.values())
    return list(columns), zip(*values, strict=True)


def _sheets(result: Result, shown: Display) -> dict[str, Sheet]:
    power = shown.measure("power", "", result.total_power)
    summary = {
        "case": result.case.name,
        "status": result.status,
        "residual": result.residual,
        **result.settings,
        power.title("total power"): _number(result.total_power, power),
    }
    if (fuel := own_columns(result._solution, "compressor")["fuel"]).any():
        measure = shown.measure("fuel", "compressor", fuel)
        summary[measure.title("total fuel")] = float(np.sum(converted(fuel, measure)))
    if optimum := result.optimum:
        measure = words.objective_measure(optimum, shown)
        summary |= {
            "objective": optimum.objective,
            "objective value": _number(optimum.value, measure),
            "objective unit": measure.label,
            "objective bound": _number(optimum.bound, measure),
            "gap": optimum.gap,
            "ending": optimum.ending,
            "load factor": optimum.load_factor,
        }
    sheets = {"summary": _summary(summary, result, shown)}
    if optimum:
        sheets |= _plan_sheets(optimum, shown)
    for kind in ELEMENT_TYPES:
        if elements := table(result.case.network, kind):
            columns = shown.columns(result._columns(kind), kind)
            sheets[f"{kind}s"] = _sheet({"id": elements["id"], **columns})
    if (machines := machine_columns(result._solution))["machine"]:
        sheets["machines"] = _sheet(shown_machines(machines, shown))
    if optimum and optimum.binding_limits:
        sheets["binding_limits"] = _limits(optimum.binding_limits, shown, optimum)
    return sheets | {"stages": _records(Stage, result.stages)}


def _limits(limits: Sequence[Limit], shown: Display, optimum: Optimum | None = None) -> Sheet:
    """Each row has its own unit, which two more columns name unless all is in SI."""
    header, rows = _records(Limit, limits)
    if shown.is_si:
        return header, rows
    for k, limit in enumerate(limits):
        unit = shown.measure_at(limit.bound, limit_column(limit), limit.kind, limit.id)
        price = words.price_measure(limit, optimum, shown) if optimum else Measure()
        changed: Any = {name: _number(getattr(limit, name), unit) for name in ("bound", "value")}
        own = replace(limit, shadow_price=_number(limit.shadow_price, price), **changed)
        rows[k] = (*astuple(own), unit.label, price.label)
    return [*header, "unit", "shadow_price_unit"], rows


def _plan_sheets(optimum: Optimum, shown: Display) -> dict[str, Sheet]:
    header = ["action", "kind", "id", "set point", "mode", "value", "unit", "configuration"]
    rows = []
    for a in words.in_order(optimum.actions):
        unit = shown.measure_at(a.value or 0.0, a.mode, a.kind, a.id)
        setting, value = _sentence(words.describe_setting(a), shown), _number(a.value, unit)
        rows.append([a.verb, a.kind, a.id, setting, a.mode, value, unit.label, a.configuration])
    sheets: dict[str, Sheet] = {"plan": (header, rows)}
    if flows := optimum.dispatch:
        columns = shown.columns({"withdrawal": list(flows.values())})
        sheets["dispatch"] = _sheet({"id": list(flows), **columns})
    if prices := optimum.nodal_prices:
        columns = shown.columns({"price": [*prices.values()]}, "node", shown.rows("node", prices))
        sheets["prices"] = _sheet({"id": list(prices), **columns})
    return sheets


def _diagnosis(error: InfeasibleError | SolverError, shown: Display) -> dict[str, Sheet]:
    message = _sentence(message_of(error), shown)
    items: dict[str, Any] = {"status": status_of(error), "message": message}
    sheets = {}
    if isinstance(error, TimeLimitError):
        items["objective bound" + " [SI]" * (not shown.is_si)] = error.objective_bound
    elif isinstance(error, InfeasibleError) and error.max_load_factor is None:
        items["proven"] = bool(error.proven)
        sheets = {"limits": _limits(error.limits, shown), "stages": _records(Stage, error.stages)}
    return {"summary": _summary(items | dict(error.settings), error, shown), **sheets}
