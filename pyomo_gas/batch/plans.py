"""What a batch keeps of each optimization: how it ended, and its plan."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pyomo_gas.batch.rows import ChunkBuilder, Solved, value_columns
from pyomo_gas.errors import InfeasibleError, TimeLimitError
from pyomo_gas.network.network import Network
from pyomo_gas.results.plan_words import in_order, mode_unit
from pyomo_gas.results.records import Optimum

# Plans differ in their columns, so each waits as JSON in one cell until all are there.
_SUMMARY = {
    "objective_value": np.nan,
    "objective_bound": np.nan,
    "gap": np.nan,
    "ending": "",
    "proven": False,
    "plan": b"{}",
}


class PlanBuilder(ChunkBuilder):
    """Collects optimizations. Its `network` has all candidates, and a plan's only those built."""

    def __init__(
        self, network: Network, size: int, extra_columns: tuple[str, ...] = (), **options: Any
    ) -> None:
        super().__init__(network, size, extra_columns, **options)
        self._network = network
        self._blank = self._blank | _SUMMARY

    def add(self, solve: Callable[..., Any], *arguments: Any) -> dict[str, Any]:
        """Optimize one scenario: `solve` returns a Result."""
        found: dict[str, Any] = {}

        def attempt() -> Solved:
            try:
                result = solve(*arguments)
            except InfeasibleError as error:
                found["proven"] = bool(error.proven)
                raise
            except TimeLimitError as error:
                found.update(status="time-limit", objective_bound=error.objective_bound)
                raise
            found.update(_outcome(result.optimum))
            solution = result._solution
            return result.case, solution.system, solution.state, result.residual, result.status

        row = super().add(attempt)
        row |= {name: value for name, value in found.items() if value is not None}
        self.record()
        return row

    def _arranged(self, values: np.ndarray, network: Network) -> np.ndarray:
        own, wanted = value_columns(network), value_columns(self._network)
        places = {column: place for place, column in enumerate(own)}
        with_zero = np.pad(values, ((0, 0), (0, 1)))
        return with_zero[:, [places.get(column, -1) for column in wanted]]


def _outcome(optimum: Optimum) -> dict[str, Any]:
    return {
        "objective_value": optimum.value,
        "objective_bound": optimum.bound,
        "gap": optimum.gap,
        "ending": optimum.ending,
        "max_load_factor": optimum.load_factor if optimum.objective == "max-throughput" else None,
        "plan": json.dumps(_cells(optimum), default=float).encode(),
    }


def _cells(optimum: Optimum) -> dict[str, Any]:
    """Return a plan by heading. Each mode has its own column, so that a column has one unit."""
    cells: dict[str, Any] = {}
    for each in in_order(optimum.actions):
        heading = f"{each.kind}_action:{each.id}"
        cells[heading] = f"{cells[heading]}, {each.verb}" if heading in cells else each.verb
        if each.value is not None:
            unit = f" [{name}]" if (name := mode_unit(each.mode)) else ""
            cells[f"{each.kind}_set_{each.mode}:{each.id}{unit}"] = each.value
        if each.configuration:
            cells[f"{each.kind}_configuration:{each.id}"] = each.configuration
    cells |= {f"dispatch:{id} [kg/s]": flow for id, flow in optimum.dispatch.items()}
    return cells | {f"price:{id} [per kg]": price for id, price in optimum.nodal_prices.items()}


def plan_table(plans: pd.Series) -> pd.DataFrame:
    """Return the plans by scenario, with a column for whatever any of them sets."""
    table = pd.DataFrame(list(map(json.loads, plans)), plans.index)
    table = table[sorted(table, key=lambda heading: heading.partition(":")[0])]
    return table.fillna(dict.fromkeys(table.select_dtypes(exclude="number"), ""))
