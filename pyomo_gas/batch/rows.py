"""What a batch keeps of each scenario."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_gas.errors import InfeasibleError, InputError
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.network.network import Network
from pyomo_gas.results.columns import limit_violation, pressure_limits
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.system import State, System

# The columns of a summary, with what they hold where there is nothing to say.
SUMMARY: dict[str, Any] = {
    "status": "",
    "residual": np.nan,
    "min_pressure": np.nan,
    "min_pressure_node": "",
    "limit_violations": np.nan,
    "max_load_factor": np.nan,
    "bottleneck": "",
    "message": "",
}
_OUTSIDE = "A pressure is outside the fluid's valid range or phase. Do not rely on the result."

Solved = tuple[System, State, float, str]


@dataclass(frozen=True)
class Chunk:
    """Consecutive scenarios: their summary by column, and all pressures and flows by row."""

    summary: dict[str, np.ndarray]
    values: np.ndarray


def value_columns(network: Network) -> list[tuple[str, str]]:
    """Return the (quantity, id) of each column of a chunk's values."""
    flows = [(f"{kind}_flow", e.id) for kind in EDGE_TYPES for e in network.elements(kind)]
    return [*(("pressure", node.id) for node in network.nodes), *flows]


class ChunkBuilder:
    """Collects scenarios. Whatever goes wrong in one becomes its status."""

    def __init__(self, network: Network, size: int, extra_columns: tuple[str, ...] = ()) -> None:
        self._ids = [node.id for node in network.nodes]
        self._blank = SUMMARY | dict.fromkeys(extra_columns, np.nan)
        self.rows: list[dict[str, Any]] = []
        edges = sum(len(network.elements(kind)) for kind in EDGE_TYPES)
        self.values = np.full((size, len(self._ids) + edges), np.nan)

    def add(self, solve: Callable[..., Solved], *arguments: Any) -> dict[str, Any]:
        """Solve one scenario, and return its summary row, which the caller may add to."""
        row = dict(self._blank)
        try:
            system, state, row["residual"], row["status"] = solve(*arguments)
        except InfeasibleError as error:
            row |= {"status": "infeasible", "message": str(error)}
            row["max_load_factor"] = error.max_load_factor
            row["bottleneck"] = next(iter(error.bottleneck_nodes), "")
        except Exception as error:  # One scenario never stops the rest.
            status = "invalid" if isinstance(error, InputError) else "failed"
            row |= {"status": status, "message": " ".join(str(error).splitlines()) or repr(error)}
        else:
            row |= self._record(system, state)
        self.rows.append(row)
        return row

    def _record(self, system: System, state: State) -> dict[str, Any]:
        layout, values = system.layout, self.values[len(self.rows)]
        pressure, flow = system.pressure(state), state.flow
        both: list[Any] = [
            pressure * system.scales.pressure,
            [np.nan],
            flow * system.scales.flow,
            [0.0],
        ]
        np.take(np.concatenate(both), _sources(layout), out=values)
        at_nodes = values[: len(self._ids)]
        lowest = int(np.nanargmin(at_nodes))
        broken = limit_violation(at_nodes, pressure_limits(layout.network))
        fluid, extremes = system.fluid, both[0][[pressure.argmin(), pressure.argmax()]]
        ranges = (fluid.valid_range, fluid.single_phase)
        is_outside = any(extremes[0] < low or extremes[1] > high for low, high in ranges)
        return {
            "message": _OUTSIDE if is_outside else "",
            "min_pressure": at_nodes[lowest],
            "min_pressure_node": self._ids[lowest],
            "limit_violations": float(np.count_nonzero(broken)),
        }

    def finish(self) -> Chunk:
        return Chunk({k: np.array([row[k] for row in self.rows]) for k in self._blank}, self.values)


def _sources(layout: Layout) -> np.ndarray:
    """Return where each value is in: all pressures, NaN, all flows, 0."""
    if "batch" not in layout.cache:
        nodes, edges = len(layout.vertices) + 1, len(layout.branch_ids) + 1
        flows = (nodes + layout.edges_of_kind(kind) % edges for kind in EDGE_TYPES)
        pressures = layout.node_of[: len(layout.network.nodes)] % nodes
        layout.cache["batch"] = np.concatenate([pressures, *flows])
    return layout.cache["batch"]
