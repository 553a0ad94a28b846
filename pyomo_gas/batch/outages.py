"""Batches that take each edge out of service in turn."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyomo_gas.batch.jobs import Job
from pyomo_gas.batch.rows import Chunk, ChunkBuilder
from pyomo_gas.errors import InputError, name_elements
from pyomo_gas.network.case import Case, nominal_withdrawals
from pyomo_gas.network.elements import EDGE_TYPES
from pyomo_gas.network.network import table
from pyomo_gas.network.planning import SWITCHED_KINDS, DecisionGroup, Setting
from pyomo_gas.results.solution import Solution
from pyomo_gas.results.stations import states_of
from pyomo_gas.system.assembly import check, with_physics
from pyomo_gas.system.contradictions import loose_parts
from pyomo_gas.system.layout import Layout, layout_of


@dataclass(frozen=True)
class OutageJob(Job):
    """Each scenario closes one (kind, id). `pressure`, `states` and the flows of the heat
    `consumers` are the intact network's."""

    pressure: np.ndarray
    states: dict[tuple[str, str], str]
    consumers: np.ndarray

    def _changes(self, solution: Solution) -> Iterator[str]:
        changed: dict[tuple[str, str], list[str]] = {}
        for (kind, id), state in states_of(solution).items():
            if state not in (was := self.states[kind, id], "closed", "isolated"):
                changed.setdefault((kind, f"{state}, where it was {was}."), []).append(id)
        return (f"{name_elements(kind, ids)}: {text}" for (kind, text), ids in changed.items())

    def run(self, scenarios: Sequence[tuple[str, str]]) -> Chunk:
        extra = ("unserved", "pressure_drop")
        builder = ChunkBuilder(
            self.case.network, len(scenarios), extra, self._changes, self.quantities
        )
        demand = _demand(self.case, nominal_withdrawals(self.case)) + self.consumers.sum()
        for index, element in enumerate(scenarios):
            case, cut_off = _rest_of(self.case.with_changes(close=[element]), self.options)
            row = builder.add(self._solve, case)
            builder.record()
            if row["status"] == "infeasible":
                lost = _demand(self.case, cut_off)
                row["unserved"] = lost + (1 - np.nan_to_num(row["max_load_factor"])) * (
                    demand - lost
                )
            elif row["status"] in ("solved", "approximate"):
                drop = self.pressure - builder.values[index, : len(self.pressure)]
                row["pressure_drop"] = float(np.nanmax(drop))
                _leave_out(row, self.case, cut_off)
                self._stop_consumers(row, case)
        return builder.finish()

    def _stop_consumers(self, row: dict[str, Any], case: Case) -> None:
        if not self.consumers.any():
            return
        is_stopped = (layout_of(case).first_links("heat_consumer") < 0) & (self.consumers > 0)
        if ids := table(case.network, "heat_consumer").ids(is_stopped):
            row["status"] = "cut-off"
            row["unserved"] += float(self.consumers[is_stopped].sum())
            stopped = f"{name_elements('heat_consumer', ids)}: cut off, and without heat."
            row["message"] = f"{stopped} {row['message']}".strip()

    def ranks(self, summary: pd.DataFrame) -> np.ndarray:
        """Rank by demand not served, then limits broken, then pressure lost."""
        return _ranks(summary[["pressure_drop", "limit_violations", "unserved"]])


@dataclass(frozen=True)
class PlannedOutageJob(Job):
    """Each scenario finds the best plan without one (kind, id)."""

    def run(self, scenarios: Sequence[tuple[str, str]]) -> Chunk:
        builder = self._builder(len(scenarios), ("unserved",))
        for element in scenarios:
            cut_off: list[str] = []
            row = builder.add(self._plan_without, element, cut_off)
            if row["status"] == "solved":
                _leave_out(row, self.case, cut_off)
        return builder.finish()

    def _plan_without(self, element: tuple[str, str], cut_off: list[str]) -> Any:
        case = self.case.with_changes(close=[element])
        if self.options["decide"] and element[0] in SWITCHED_KINDS:  # Or a plan could reopen it.
            outage = DecisionGroup("the outage", {"closed": [Setting(*element, "closed")]})
            case = replace(case, decision_groups=[*case.decision_groups, outage])
        try:
            return self._solve(case)
        except InputError:  # Only now, since a plan may feed what the case's own settings cut off.
            rest, nodes = _rest_of(case, self.options)
            if rest.scenario.closed == case.scenario.closed:
                raise
            cut_off += nodes
            return self._solve(rest)

    def ranks(self, summary: pd.DataFrame) -> np.ndarray:
        """Rank by demand not served, then by the objective."""
        sign = -1 if self.options["objective"].startswith("max") else 1
        return _ranks(pd.concat([sign * summary.objective_value, summary.unserved], axis=1))


def _ranks(keys: pd.DataFrame) -> np.ndarray:
    """Return 1 for the row that is largest by the last key first. The unknown is worst."""
    return np.argsort(np.lexsort(-keys.fillna(np.inf).to_numpy().T), kind="stable") + 1


def _demand(case: Case, nodes: Iterable[str]) -> float:
    flows = nominal_withdrawals(case)
    return float(sum(max(flows.get(id, 0.0), 0.0) for id in nodes))


def _leave_out(row: dict[str, Any], case: Case, cut_off: Sequence[str]) -> None:
    row["unserved"] = _demand(case, cut_off)
    if cut_off:
        row["status"] = "cut-off"
        left_out = f"{name_elements('node', cut_off)}: cut off, and left out."
        row["message"] = f"{left_out} {row['message']}".strip()


def _rest_of(case: Case, options: dict[str, Any]) -> tuple[Case, Sequence[str]]:
    """Return what an outage leaves of a case, and the nodes whose flow it cuts off.

    Those nodes are closed too, and so is any control that is left with nothing to hold.
    """
    case = with_physics(case, **{name: options[name] for name in ("controls", "maps", "thermal")})
    cut_off: list[str] = []
    while problems := check(case, gravity=options["gravity"]):
        named = {problem.code: problem.ids for problem in problems}
        cut_off += named.get("cut-off", ())
        closing = [("node", id) for id in named.get("cut-off", ())]
        closing = closing or [("compressor", id) for id in named.get("no-fuel", ())]
        if not closing and "no-reference" in named:
            closing = _starved_controls(layout_of(case))
        if not closing:
            break
        case = case.with_changes(close=closing)
    return case, cut_off


def _starved_controls(layout: Layout) -> list[tuple[str, str]]:
    """Return the controls whose inlet has no pressure reference or, failing those, whose outlet."""
    is_loose, controls = loose_parts(layout, layout.holds)
    starved = controls[is_loose[layout.ends[0, controls]]]
    return [layout.edge(link) for link in (starved if len(starved) else controls)]


def single_outages(case: Case, openable: Collection[tuple[str, str]] = ()) -> list[tuple[str, str]]:
    """Return every edge that is not closed already, or that a plan may open."""
    pairs = ((kind, id) for kind in EDGE_TYPES for id in table(case.network, kind)["id"])
    return [pair for pair in pairs if pair not in case.scenario.closed or pair in openable]
