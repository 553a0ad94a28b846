"""The answer to a batch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pyomo_gas.errors import InputError, is_one_of, require_choice
from pyomo_gas.network.elements import EDGE_TYPES


@dataclass(frozen=True, eq=False, repr=False)
class BatchResult:
    """One row per scenario, in SI units. A scenario without a steady state has NaN values.

    `summary` has each one's status, residual, lowest pressure, number of broken limits and, where
    there is no state, the reason. Values that were written to a file are read when asked for.
    After an optimization, `plan` has what an operator does in each scenario.
    """

    summary: pd.DataFrame
    _columns: Sequence[tuple[str, str]]
    _read: Callable[[np.ndarray], np.ndarray]
    _plan: pd.DataFrame | None = None

    @property
    def status(self) -> pd.Series:
        """One of solved, approximate, infeasible, cut-off, invalid, time-limit and failed."""
        return self.summary["status"]

    @property
    def plan(self) -> pd.DataFrame:
        """Actions and set points by scenario, headed as in the file. A simulation has none."""
        return pd.DataFrame(index=self.summary.index) if self._plan is None else self._plan

    @cached_property
    def pressure(self) -> pd.DataFrame:
        """Pressures (Pa) by scenario and node id."""
        return self._frame("pressure")

    def flow(self, kind: str = "pipe") -> pd.DataFrame:
        """Return the mass flows (kg/s) of one kind of element, by scenario and id."""
        if not is_one_of(kind, EDGE_TYPES):
            raise InputError(f"{kind!r} is no kind of edge. Use {', '.join(EDGE_TYPES)}.")
        return self._frame(f"{kind}_flow")

    def nodal(self, quantity: str) -> pd.DataFrame:
        """Return a column of the node table by scenario and node id: "pressure", or in a thermal
        batch "temperature", or for a blend "wobbe_index", "share:hydrogen" and their like."""
        names = (name for name, _ in self._columns if ":" in name or not name.endswith("_flow"))
        require_choice("The quantity", quantity, dict.fromkeys(names))
        return self._frame(quantity)

    def _frame(self, quantity: str) -> pd.DataFrame:
        wanted = [k for k, (name, _) in enumerate(self._columns) if name == quantity]
        values = self._read(np.array(wanted)) if wanted else None
        ids = [self._columns[k][1] for k in wanted]
        return pd.DataFrame(values, index=self.summary.index, columns=ids)

    def __repr__(self) -> str:
        counts = ", ".join(f"{n:,} {status}" for status, n in self.status.value_counts().items())
        return f"<BatchResult {counts}>"
