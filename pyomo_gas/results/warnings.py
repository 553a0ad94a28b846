"""What an engineer should know about a steady state, though it satisfies the equations."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pyomo_gas.errors import Finding, about
from pyomo_gas.network.elements import CONTROLLED_KINDS
from pyomo_gas.physics.constants import BAR
from pyomo_gas.results.columns import edge_columns, limit_violation, pressure_limits
from pyomo_gas.results.solution import Solution

_NEGLIGIBLE_FLOW = 1e-7
_NEGLIGIBLE_RATIO = 1e-7


def state_warnings(solution: Solution) -> list[Finding]:
    """Return the warnings about a solution. Each names its elements, the worst first."""
    return [*_fluid(solution), *_machines(solution), *_limits(solution)]


def _worst_first(excess: np.ndarray) -> list[int]:
    indices = np.flatnonzero(excess > 0)
    return indices[np.argsort(-excess[indices], kind="stable")].tolist()


def _machines(solution: Solution) -> Iterator[Finding]:
    case = solution.case
    for kind in CONTROLLED_KINDS:
        elements, controls = case.network.elements(kind), case.scenario.controls(kind)
        if not elements:
            continue
        columns = edge_columns(solution, kind)
        flow, rise = columns["flow"], np.nan_to_num(columns["ratio"] - 1)
        # A machine that changes no pressure is just an open path, in either direction.
        backward = (-flow - _NEGLIGIBLE_FLOW * solution.system.scales.flow) * (
            np.abs(rise) > _NEGLIGIBLE_RATIO
        )
        if found := _worst_first(backward):
            text = (
                f"the flow runs backwards ({flow[found[0]]:.4g} kg/s), which a real one would not "
                "allow. Close or bypass it, or change its setting."
            )
            yield about(kind, [elements[k].id for k in found], "reverse-flow", text)
        is_regulator = kind == "control_valve"
        if found := _worst_first((rise if is_regulator else -rise) - _NEGLIGIBLE_RATIO):
            mode = controls[elements[found[0]].id].mode.replace("_", " ")
            text = (
                f"would have to {'raise' if is_regulator else 'lower'} the pressure (ratio "
                f"{1 + rise[found[0]]:.4g}) to hold its {mode}. Change the setting, or bypass it."
            )
            code = "raises-pressure" if is_regulator else "lowers-pressure"
            yield about(kind, [elements[k].id for k in found], code, text)
        if kind == "compressor":
            highest = np.array([c.max_ratio for c in elements], dtype=float)
            if found := _worst_first((1 + rise) / highest - (1 + 1e-6)):
                text = f"ratio above its limit ({1 + rise[found[0]]:.4g} > {highest[found[0]]:g})."
                yield about(kind, [elements[k].id for k in found], "ratio-limit", text)


def _limits(solution: Solution) -> Iterator[Finding]:
    network = solution.case.network
    pressure, limits = solution.by_node(solution.pressure), pressure_limits(network)
    violation = limit_violation(pressure, limits)
    for side, sign, limit in (("below", -1, limits[0]), ("above", 1, limits[1])):
        if found := _worst_first(sign * violation):
            text = (
                f"pressure {side} its limit (the first at {pressure[found[0]] / BAR:.5g} bar, "
                f"against {limit[found[0]] / BAR:.5g} bar)."
            )
            yield about(
                "node", [network.nodes[k].id for k in found], f"pressure-{side}-limit", text
            )


def _fluid(solution: Solution) -> Iterator[Finding]:
    """Pressure is monotonic along a duct, so the nodes and bends hold its extremes."""
    fluid, nodes = solution.system.fluid, solution.case.network.nodes
    pressure, bend_pipes = (
        solution.by_vertex(solution.pressure),
        solution.system.layout.branches.bend_pipes,
    )
    for code, (low, high), meaning in (
        ("phase-boundary", fluid.single_phase, "the fluid stays in one phase"),
        ("fluid-range", fluid.valid_range, f"the {fluid.label} density is valid"),
    ):
        found = _worst_first(np.maximum(low - pressure, pressure - high))
        bounds = f"{low / BAR:.4g} to {high / BAR:.4g} bar"
        bounds = f"{low / BAR:.4g} bar and up" if high == np.inf else bounds
        for kind in ("node", "pipe"):
            if own := [v for v in found if (v < len(nodes)) == (kind == "node")]:
                ids = [nodes[v].id if kind == "node" else bend_pipes[v - len(nodes)] for v in own]
                text = (
                    f"the pressure ({pressure[own[0]] / BAR:.5g} bar) is outside the range in "
                    f"which {meaning} ({bounds}). Do not rely on the result there."
                )
                yield about(kind, list(dict.fromkeys(ids)), code, text)
