"""What a batch keeps of each scenario."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np

from pyomo_gas.errors import InfeasibleError, InputError, needs_action
from pyomo_gas.kernels.arrays import State
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.network.elements.node import QUALITIES
from pyomo_gas.network.network import Network, table
from pyomo_gas.network.pressures import air_by_node
from pyomo_gas.results.limits import Limits
from pyomo_gas.results.solution import Solution, Stack
from pyomo_gas.results.stations import not_held
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.system import System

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
    "min_gauge_pressure": np.nan,
    "min_gauge_pressure_node": "",
}
_OUTSIDE = "A pressure is outside the fluid's valid range or phase. Do not rely on the result."
_VALUES_AT_ONCE = 25_000  # More would no longer stay in the processor's cache.

Solved = tuple[Case, System, State, float, str]


@dataclass(frozen=True)
class Chunk:
    """Consecutive scenarios: their summary by column, and all pressures and flows by row."""

    summary: dict[str, np.ndarray]
    values: np.ndarray


def stream_quantities(case: Case) -> tuple[str, ...]:
    """Return what a batch keeps of each node beside its pressure."""
    shares = [f"share:{name}" for name in case.gases]
    if shares:
        from pyomo_gas.system.streams.carrier import blend_of

        with suppress(InputError):  # Each row says what is wrong with a composition.
            shares += [f"fraction:{name}" for name in blend_of(case).components]
    return (*["temperature"] * bool(case.thermal), *QUALITIES * bool(shares), *shares)


def value_columns(network: Network, quantities: tuple[str, ...] = ()) -> list[tuple[str, str]]:
    """Return the (quantity, id) of each column of a chunk's values."""
    flows = [(f"{kind}_flow", id) for kind in EDGE_TYPES for id in table(network, kind)["id"]]
    nodes = table(network, "node").values("id")
    return [*product(["pressure"], nodes), *flows, *product(quantities, nodes)]


def _held_back(solution: Solution) -> Iterable[str]:
    return filter(needs_action, not_held(solution))


class ChunkBuilder:
    """Collects scenarios. Whatever goes wrong in one becomes its status.

    `describe` yields what to say of the states of a solution's devices. The `quantities` are
    kept of each node.
    """

    def __init__(
        self,
        network: Network,
        size: int,
        extra_columns: tuple[str, ...] = (),
        describe: Callable[[Solution], Iterable[str]] = _held_back,
        quantities: tuple[str, ...] = (),
    ) -> None:
        self._describe, self._quantities = describe, quantities
        self._ids = table(network, "node")["id"]
        self._blank = SUMMARY | dict.fromkeys(extra_columns, np.nan)
        self._limits: tuple[Case, Limits] | None = None
        self._waiting: list[tuple[int, Case, System, State]] = []
        self.rows: list[dict[str, Any]] = []
        edges = sum(len(table(network, kind)) for kind in EDGE_TYPES)
        self.values = np.full((size, len(self._ids) * (1 + len(quantities)) + edges), np.nan)

    def add(self, solve: Callable[..., Solved], *arguments: Any) -> dict[str, Any]:
        """Solve one scenario, and return its summary row, which `record` completes."""
        row = dict(self._blank)
        try:
            case, system, state, row["residual"], row["status"] = solve(*arguments)
        except InfeasibleError as error:
            row |= {"status": "infeasible", "message": str(error)}
            if error.max_load_factor is not None:
                row["max_load_factor"] = error.max_load_factor
            row["bottleneck"] = next(iter(error.bottleneck_nodes), "")
        except Exception as error:  # One scenario never stops the rest.
            status = "invalid" if isinstance(error, InputError) else "failed"
            row |= {"status": status, "message": " ".join(str(error).splitlines()) or repr(error)}
        else:
            if self._waiting and not _is_alike(self._waiting[-1][1:3], case, system):
                self.record()
            self._waiting.append((len(self.rows), case, system.holding(state), state))
        self.rows.append(row)
        if len(self._waiting) * self.values.shape[1] > _VALUES_AT_ONCE:
            self.record()
        return row

    def record(self) -> None:
        """Fill in what follows from the last states. They share a case, so it is done at once."""
        if not self._waiting:
            return
        indices, (case, *_), systems, states = zip(*self._waiting, strict=True)
        system, self._waiting = systems[0], []
        state = State(*map(np.array, zip(*states, strict=True)))
        pressure = system.pressure(state) * system.scales.pressure
        flow, blank = state.flow * system.scales.flow, np.zeros((len(indices), 1))
        values = np.hstack([pressure, blank + np.nan, flow, blank]).take(_sources(system.layout), 1)
        arranged = self._arranged(values, case.network)
        self.values[list(indices), : arranged.shape[1]] = arranged
        at_nodes, fluid = values[:, : len(self._ids)], system.fluid
        gauges = at_nodes - air_by_node(case.network, case.air_pressure)
        argmin = np.nanargmin if system.layout.unfed_nodes else np.argmin
        lowest, lowest_gauge = argmin(at_nodes, axis=1), argmin(gauges, axis=1)
        ranges = (fluid.valid_range, fluid.single_phase)
        if self._limits is None or self._limits[0] is not case:
            self._limits = case, Limits(case, system.layout)
        broken = self._limits[1].count_broken(Stack(case, system, pressure, flow, systems))
        (low, _), (_, high) = np.max(ranges, axis=0), np.min(ranges, axis=0)
        extremes = zip(pressure.min(1).tolist(), pressure.max(1).tolist(), strict=True)
        for k, (least, most) in enumerate(extremes):
            cautions = [text for above, text in fluid.cautions if most > above]
            said = [_OUTSIDE] if least < low or most > high else cautions[:1]
            if system.has_streams:
                said = self._record_streams(
                    indices[k], Solution(case, systems[k], pressure[k], flow[k])
                )
            if system.layout.devices.switches:
                said.extend(self._describe(Solution(case, systems[k], pressure[k], flow[k])))
            self.rows[indices[k]] |= {
                "message": " ".join(said),
                "min_pressure": values[k, lowest[k]],
                "min_pressure_node": self._ids[lowest[k]],
                "limit_violations": broken[k],
                "min_gauge_pressure": gauges[k, lowest_gauge[k]],
                "min_gauge_pressure_node": self._ids[lowest_gauge[k]],
            }

    def _record_streams(self, index: int, solution: Solution) -> list[str]:
        """Fill in the nodes' other quantities, and return the first doubt about the fluid."""
        from pyomo_gas.results.stream_warnings import fluid_ranges

        values = np.ravel([solution.by_node(solution.at_vertices(q)) for q in self._quantities])
        self.values[index, self.values.shape[1] - len(values) :] = values
        return list(islice(fluid_ranges(solution), 1))

    def _arranged(self, values: np.ndarray, network: Network) -> np.ndarray:
        """Return the values of a scenario's own network in the columns of the batch."""
        return values

    def finish(self) -> Chunk:
        self.record()
        return Chunk({k: np.array([row[k] for row in self.rows]) for k in self._blank}, self.values)


def _is_alike(last: tuple[Case, System], case: Case, system: System) -> bool:
    return last[0] is case and last[1].scales is system.scales


def _sources(layout: Layout) -> np.ndarray:
    """Return where each value is in: all pressures, NaN, all flows, 0."""
    if "batch" not in layout.cache:
        nodes, edges = len(layout.vertices) + 1, len(layout.links) + 1
        flows = (nodes + layout.first_links(kind) % edges for kind in EDGE_TYPES)
        pressures = layout.node_vertices % nodes
        layout.cache["batch"] = np.concatenate([pressures, *flows])
    return layout.cache["batch"]
