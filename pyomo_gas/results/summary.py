"""A result in a few lines, in the units of the question."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pyomo_gas.network.display import Display
from pyomo_gas.network.elements import CONTROLLED_KINDS, ELEMENT_TYPES
from pyomo_gas.network.network import table
from pyomo_gas.results.columns import (
    Columns,
    edge_columns,
    node_columns,
    own_columns,
    state_columns,
    total_power,
)
from pyomo_gas.results.solution import Solution
from pyomo_gas.solvers.stages import Stage

_SLACKS_SHOWN = _LIMITED_SHOWN = 3
_GASES_SHOWN = 4
# A kind's column, whether the fluid gains it, and the other party
_HEATS = (
    ("pipe", "heat_loss", False, "the ground"),
    ("compressor", "cooler_duty", False, "coolers"),
    ("heat_consumer", "heat", False, "consumers"),
    ("control_valve", "preheater_duty", True, "preheaters"),
    ("pump", "duty", True, "plants"),
    ("heat_exchanger", "duty", True, "heat exchangers"),
)
_STATES = ("holding", "limited", "open", "bypassed", "shut", "closed", "isolated")


def summarize(
    solution: Solution,
    shown: Display,
    status: str,
    residual: float,
    settings: Mapping[str, Any],
    stages: Sequence[Stage],
) -> dict[str, str]:
    """Return the lines of the summary by their labels."""
    case, network = solution.case, solution.case.network
    nodes, ids = node_columns(solution), table(network, "node")["id"]
    counts = ((kind.replace("_", " "), len(table(network, kind))) for kind in ELEMENT_TYPES)
    size = ", ".join(f"{n:,} {kind}{'s' * (n > 1)}" for kind, n in counts if n)
    switches = [f"{name} {'on' if settings[name] else 'off'}" for name in ("gravity", "inertia")]
    switches += ["real controls"] * (case.controls == "real") + ["maps"] * bool(case.maps)
    switches += ["thermal"] * bool(case.thermal)
    slacks = np.flatnonzero(nodes["is_slack"]).tolist()
    supplies = [
        f"{shown.text(nodes['supply'][k], 'supply', 'node', ids[k])} at node {ids[k]}"
        for k in slacks[:_SLACKS_SHOWN]
    ]
    if len(slacks) > _SLACKS_SHOWN:
        supplies = [f"{shown.total(nodes['supply'], 'flow', 'node')} at {len(slacks)} slack nodes"]
    demand = np.where(nodes["is_slack"], 0.0, nodes["withdrawal"])
    drawn, injected = (shown.total(np.maximum(q, 0), "flow", "node") for q in (demand, -demand))
    lines = {
        "case": f"{solution.case.name}: {size}" if solution.case.name else size,
        "status": f"{status}, residual {residual:.1e} ({settings['eos']}, {', '.join(switches)})",
        "pressure": " to ".join(extreme_pressures(nodes["pressure"], ids, shown))
        + ", absolute" * (not shown.is_gauge),
        "demand": drawn + f", less {injected} injected" * bool((demand < 0).any()),
        "supply": ", ".join(supplies),
    }
    if table(network, "pipe"):
        pipes = edge_columns(solution, "pipe")
        k = int(np.abs(pipes["velocity"]).argmax())
        speed = shown.text(abs(pipes["velocity"][k]), "velocity", digits=3)
        fastest = f"{speed}, Mach {pipes['mach'][k]:.2g}"
        lines["fastest"] = f"{fastest} (pipe {table(network, 'pipe')['id'][k]})"
        lines["linepack"] = shown.total(pipes["linepack"], "linepack", "pipe")
    if table(network, "compressor") or table(network, "pump"):
        lines["power"] = shown.text(total_power(solution), "power")
    if (fuel := own_columns(solution, "compressor")["fuel"]).any():
        lines["fuel"] = shown.total(fuel, "fuel", "compressor")
    lines |= _stream_lines(solution, nodes, shown)
    if states := count_states(solution, CONTROLLED_KINDS, binding_limits(solution)):
        lines["stations"] = states
    if states := count_states(solution, ["check_valve"]):
        lines["valves"] = f"check valves: {states}"
    lines["stages"] = ", ".join(map(_describe, stages))
    return lines


def _stream_lines(solution: Solution, nodes: Columns, shown: Display) -> dict[str, str]:
    network, lines = solution.case.network, {}
    ids = table(network, "node")["id"]

    def extremes(name: str, text: Callable[[float], str]) -> str:
        ends = [int(pick(nodes[name])) for pick in (np.nanargmin, np.nanargmax)]
        if len(texts := {text(nodes[name][k]) for k in ends}) == 1:
            return f"{texts.pop()} everywhere"
        return " to ".join(f"{text(nodes[name][k])} (node {ids[k]})" for k in ends)

    if solution.case.thermal:
        lines["temp."] = extremes("temperature", lambda kelvin: shown.text(kelvin, "temperature"))
        said = []
        for kind, name, is_gain, party in _HEATS:
            watts = np.sum(edge_columns(solution, kind)[name]) if table(network, kind) else 0.0
            if abs(watts) > 1e-3:
                way = "from" if (watts > 0) == is_gain else "to"
                said.append(f"{shown.text(abs(watts), 'heat')} {way} {party}")
        if said:
            lines["heat"] = ", ".join(said)
    if "wobbe_index" in nodes:
        lines["wobbe"] = extremes("wobbe_index", lambda index: shown.text(index, "wobbe_index"))
    drawing = nodes["withdrawal"] > 0
    if drawing.any() and 1 < len(solution.case.gases) <= _GASES_SHOWN:
        most = (
            f"{name} {nodes[f'share:{name}'][drawing].max():.2%}" for name in solution.case.gases
        )
        lines["blend"] = f"most of the mass delivered at any node: {', '.join(most)}"
    return lines


def extreme_pressures(pressure: np.ndarray, ids: np.ndarray, shown: Display) -> list[str]:
    """Return the lowest and the highest of the nodes' pressures, as they rank when shown."""
    read = shown.measure("pressure", "node").of(pressure)
    return [
        f"{shown.text(pressure[k], 'pressure', 'node', ids[k])} (node {ids[k]})"
        for k in (int(np.nanargmin(read)), int(np.nanargmax(read)))
    ]


def count_states(solution: Solution, kinds: Sequence[str], limits: str = "") -> str:
    """Return how many elements are in each state, or nothing where no device has a choice."""
    if solution.case.controls != "real" and not solution.system.layout.devices.switches:
        return ""
    counts = Counter(state for kind in kinds for state in state_columns(solution, kind)["state"])
    return ", ".join(
        f"{counts[state]:,} {state}" + f" ({limits})" * (state == "limited" and bool(limits))
        for state in sorted(counts, key=_STATES.index)
    )


def binding_limits(solution: Solution) -> str:
    """Return the first few stations that run at a limit, as in "CS1: max power"."""
    found = [
        f"{id}: {limit.replace('_', ' ')}"
        for kind in CONTROLLED_KINDS
        for id, limit in zip(
            table(solution.case.network, kind)["id"],
            state_columns(solution, kind)["limit"],
            strict=True,
        )
        if limit
    ]
    more = len(found) - _LIMITED_SHOWN
    return "; ".join(found[:_LIMITED_SHOWN]) + f"; and {more:,} more" * (more > 0)


def _describe(stage: Stage) -> str:
    remarks = [stage.solver, f"{stage.iterations} it", f"{stage.seconds:.2g} s"]
    remarks += [stage.fallback] * bool(stage.fallback) + ["stopped"] * (not stage.converged)
    return f"{stage.name} ({', '.join(remarks)})"
