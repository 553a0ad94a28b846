"""RESULT.json: GasSteadySim's solution layout, extended so that a result opens again whole."""

from __future__ import annotations

import json
import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pyomo_gas.errors import (
    Finding,
    InfeasibleError,
    InputError,
    SolverError,
    TimeLimitError,
    message_of,
)
from pyomo_gas.io.case_json import case_from_data, case_to_data, plain
from pyomo_gas.network.elements import EDGE_TYPES, KINDS
from pyomo_gas.network.network import table
from pyomo_gas.phrases import Amount, from_parts, in_metric
from pyomo_gas.results.columns import edge_columns, own_columns, state_columns
from pyomo_gas.results.records import OBJECTIVES, Action, Drift, Limit, Optimum
from pyomo_gas.results.result import Result
from pyomo_gas.results.solution import Solution
from pyomo_gas.results.stations import machine_columns
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.system.assembly import assemble

FORMAT_VERSION = 2

Outcome = Result | InfeasibleError | SolverError


def status_of(outcome: Outcome) -> str:
    """Return "solved", "approximate", "infeasible", "time-limit" or "failed"."""
    if isinstance(outcome, Result):
        return outcome.status
    if isinstance(outcome, TimeLimitError):
        return "time-limit"
    return "infeasible" if isinstance(outcome, InfeasibleError) else "failed"


def to_json(outcome: Outcome) -> str:
    """Return a result, or the diagnosis that stands in its place, as strict JSON."""
    data: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "status": status_of(outcome),
        "residual": getattr(outcome, "residual", None),
        "settings": outcome.settings,
        "warnings": [*map(in_metric, outcome.warnings)],
        "warning_details": [vars(warning) for warning in outcome.warnings],
        "stages": [asdict(stage) for stage in outcome.stages],
        **({} if isinstance(outcome, Result) else {"message": in_metric(message_of(outcome))}),
    }
    if isinstance(outcome, Result):
        data |= _study(outcome) | _state(outcome._solution)
    elif isinstance(outcome, InfeasibleError):
        names = ("cause", "max_load_factor", "bottleneck_nodes", "bottleneck_pipes")
        data |= {name: getattr(outcome, name) for name in names}
        data["limits"] = [asdict(limit) for limit in outcome.limits]
        data["proven"] = bool(outcome.proven)
    elif isinstance(outcome, TimeLimitError):
        data["objective_bound"] = outcome.objective_bound
    # One line per key stays readable, and keeps to the JSON library's fast path.
    lines = (
        f'  "{key}": {json.dumps(value, allow_nan=False, default=plain)}'
        for key, value in data.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _by_id(solution: Solution, kind: str, values: np.ndarray) -> dict[str, float | None]:
    pairs = zip(table(solution.case.network, kind)["id"].tolist(), values.tolist(), strict=True)
    return {id: value if math.isfinite(value) else None for id, value in pairs}


def _study(result: Result) -> dict[str, Any]:
    ratios = result._columns("compressor")["ratio"]
    data = {
        "total_power": result.total_power,
        "compressor_ratio": _by_id(result._solution, "compressor", ratios),
    }
    if result.optimum:
        optimum = asdict(result.optimum)
        data |= {f"objective_{name}": optimum.pop(name) for name in ("value", "bound")} | optimum
    return data | ({"drift": asdict(result.drift)} if result.drift else {})


def _state(solution: Solution) -> dict[str, Any]:
    network = solution.case.network
    bends: dict[str, list[float | None]] = {}
    at_bends = solution.by_vertex(solution.pressure)[len(table(network, "node")) :].tolist()
    bend_pipes = table(network, "pipe").ids(solution.system.layout.graph.bend_pipes)
    for id, pressure in zip(bend_pipes, at_bends, strict=True):
        bends.setdefault(id, []).append(pressure if math.isfinite(pressure) else None)
    return {
        "nodal_pressure": _by_id(solution, "node", solution.by_node(solution.pressure)),
        "nodal_density": _by_id(solution, "node", solution.by_node(solution.density)),
        **{f"{k}_flow": _by_id(solution, k, solution.flows(k)) for k in EDGE_TYPES},
        "bend_pressure": bends,
        **_stations(solution),
        **_streams(solution),
        "case": case_to_data(solution.case),
    }


def _streams(solution: Solution) -> dict[str, Any]:
    """These are for the reader. When the file is opened, they follow from the flows again."""

    def nodal(values: np.ndarray) -> Any:
        return _by_id(solution, "node", solution.by_node(values))

    data = {"nodal_temperature": nodal(solution.temperature)} if solution.case.thermal else {}
    for name, values in solution.qualities.items() if solution.case.gases else ():
        stem, is_named, own = name.partition(":")
        if is_named:
            key = {"share": "nodal_gas_share", "fraction": "nodal_mole_fraction"}[stem]
            data.setdefault(key, {})[own] = nodal(values)
        else:
            data[f"nodal_{name}"] = nodal(values)
    for kind in EDGE_TYPES if solution.case.thermal else ():
        name = "heat_loss" if kind == "pipe" else getattr(KINDS[kind].heating, "name", "")
        if name and table(solution.case.network, kind):
            data[f"{kind}_{name}"] = _by_id(solution, kind, edge_columns(solution, kind)[name])
    return data


def _stations(solution: Solution) -> dict[str, Any]:
    states, limits = {}, {}
    for kind in (kind for kind in EDGE_TYPES if KINDS[kind].has_state):
        if ids := table(solution.case.network, kind).values("id"):
            columns = state_columns(solution, kind)
            states[kind] = dict(zip(ids, columns["state"], strict=True))
            if binding := {
                id: b for id, b in zip(ids, columns.get("limit", ()), strict=False) if b
            }:
                limits[kind] = binding
    own, machines = own_columns(solution, "compressor"), machine_columns(solution)
    return {
        "element_state": states,
        "element_limit": limits,
        **{f"compressor_{n}": _by_id(solution, "compressor", own[n]) for n in ("power", "fuel")},
        "machines": [
            dict(zip(machines, row, strict=True)) for row in zip(*machines.values(), strict=True)
        ],
    }


def from_data(data: Any, source: str) -> Outcome:
    """Return what a parsed result file holds."""
    version = data.get("format_version") if isinstance(data, dict) else None
    if type(version) is not int or version < 1:
        raise InputError(f"{source}: not a pyomo-gas result, as it has no format_version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{source}: format version {version} is newer than this pyomo-gas. Upgrade."
        )
    try:
        return _outcome(data, source)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError) as error:
        what = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{source}: a damaged result ({what}). Solve the case again.") from None


def _outcome(data: dict[str, Any], source: str) -> Outcome:
    pairs = zip(data["warnings"], data["warning_details"], strict=True)
    warnings = tuple(_finding(text, **details) for text, details in pairs)
    stages = tuple(Stage(**stage) for stage in data["stages"])
    if data["status"] in ("solved", "approximate"):
        return Result(
            status=data["status"],
            residual=float(data["residual"]),
            settings=data["settings"],
            stages=stages,
            optimum=_optimum(data) if "objective" in data else None,
            drift=Drift(**data["drift"]) if "drift" in data else None,
            _solution=_solution(data, source),
            _input_warnings=warnings,
            _has_all_warnings=True,
        )
    error: InfeasibleError | SolverError = SolverError(data["message"], stages)
    if data["status"] == "infeasible":
        names = ("cause", "max_load_factor", "bottleneck_nodes", "bottleneck_pipes")
        error = InfeasibleError(
            data["message"],
            limits=[Limit(**limit) for limit in data["limits"]],
            stages=stages,
            proven=data.get("proven") is True,
            **{name: data[name] for name in names},
        )
    elif data["status"] == "time-limit":
        error = TimeLimitError(data["message"], stages, _number(data["objective_bound"]))
    error.settings, error.warnings = data["settings"], warnings
    return error


def _finding(text: str, parts: Any = (), **details: Any) -> Finding:
    """The `parts` of a sentence are texts, and the SI amounts between them."""
    read = [part if isinstance(part, str) else _amount(*part) for part in parts]
    return Finding(from_parts(read) if read else text, **details)


def _amount(value: Any, name: Any, kind: Any, id: Any, digits: Any, is_given: Any) -> Amount:
    if kind not in ("", *KINDS) or digits not in range(18):
        raise ValueError("an amount in a warning is impossible")
    return Amount(float(value), str(name), kind, str(id), int(digits), bool(is_given))


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _optimum(data: dict[str, Any]) -> Optimum:
    """The first release wrote no plan, bound or ending."""
    if data["objective"] not in OBJECTIVES:
        raise ValueError(f"the objective {data['objective']!r:.40} is unknown")
    actions = (each | {"value": _number(each["value"])} for each in data.get("actions", ()))
    by_id: dict[str, Any] = {
        name: {id: float(value) for id, value in data.get(name, {}).items()}
        for name in ("dispatch", "nodal_prices")
    }
    return Optimum(
        objective=data["objective"],
        value=float(data["objective_value"]),
        load_factor=float(data["load_factor"]),
        binding_limits=tuple(Limit(**limit) for limit in data["binding_limits"]),
        bound=_number(data.get("objective_bound")),
        gap=_number(data.get("gap")),
        ending=str(data.get("ending", "local")),
        actions=tuple(Action(**action) for action in actions),
        built={kind: tuple(ids) for kind, ids in data.get("built", {}).items()},
        **by_id,
    )


def _solution(data: dict[str, Any], source: str) -> Solution:
    case, settings = case_from_data(data["case"], source), data["settings"]
    system = assemble(case, gravity=settings["gravity"], inertia=settings["inertia"])
    layout, network = system.layout, case.network
    by_vertex = [data["nodal_pressure"][id] for id in table(network, "node")["id"]]
    bent = table(network, "pipe").ids(np.unique(layout.graph.bend_pipes))
    by_vertex += [pressure for id in bent for pressure in data["bend_pressure"][id]]
    by_link = [
        np.repeat(
            np.array([data[f"{kind}_flow"][id] for id in table(network, kind)["id"]], dtype=float),
            np.diff(first),
        )
        for kind, first in layout.graph.first.items()
    ]
    flow = np.concatenate(by_link)[layout.links]
    pressure = np.array(by_vertex, dtype=float)[layout.vertices]
    if not (np.isfinite(flow).all() and np.isfinite(pressure).all() and pressure.min() > 0):
        raise ValueError("a pressure or a flow is missing or impossible")
    solution = Solution(case, system, pressure, flow)
    return replace(solution, system=system.holding(solution.state))
