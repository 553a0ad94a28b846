"""The limits that a case states, and by how much a state breaks them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyomo_gas.network.case import Case, has_hard_limits
from pyomo_gas.network.elements import KINDS
from pyomo_gas.network.elements.kind import ANY_EDGE, Bound, Quantity, When, column
from pyomo_gas.network.elements.node import SHARE_LIMITS
from pyomo_gas.network.network import ends, table
from pyomo_gas.network.table import Table
from pyomo_gas.results.columns import LIMIT_TOLERANCE, quantities_of
from pyomo_gas.results.solution import Solution, Stack
from pyomo_gas.system.layout import Layout

# A station that changes the pressure by less than this share is idle.
IDLE = 1e-7
ALWAYS_KEPT = (("node", "pressure"), ("compressor", "ratio"))


class Stated(NamedTuple):
    """One bound of the elements at the positions `rows`, with its `limits`.

    `places` are their vertices or links; a pipe has one for each stretch, and what is closed has
    the vertices at its ends. An edge's value is its `quantity`, given its `data`.
    """

    kind: str
    bound: Bound
    rows: np.ndarray
    places: np.ndarray
    limits: np.ndarray
    quantity: Quantity
    data: list[np.ndarray]

    def excess(self, values: np.ndarray, nominal_flow: float = 1.0) -> np.ndarray:
        """Return by what share of it each value breaks its limit; negative within it."""
        over = values - self.limits if self.bound.side == "max" else self.limits - values
        return over / self.sizes(nominal_flow)

    def sizes(self, nominal_flow: float) -> np.ndarray:
        """Return what each limit's violation is a share of."""
        is_flow = self.quantity.name in ("flow", "withdrawal")
        return np.where(self.limits, np.abs(self.limits), nominal_flow if is_flow else 1.0)

    def is_given(self, layout: Layout) -> np.ndarray:
        """Mark the entries that bound the pressure of a slack node."""
        end = {"inlet_pressure": 0, "outlet_pressure": 1}.get(self.quantity.name)
        if end is None and (self.kind, self.quantity.name) not in (
            ("node", "pressure"),
            ("node", "withdrawal"),
        ):
            return np.zeros(len(self.rows), dtype=bool)
        return (self.places if end is None else layout.ends[end, self.places]) >= layout.free

    def values(self, solution: Solution) -> np.ndarray:
        """Return the values in a solution, with NaN where the limit does not count."""
        if self.kind == "node":
            return solution.at_vertices(self.quantity.name)[..., self.places]
        if self.bound.when == When.CLOSED:
            return self.quantity.formula(solution.between(self.places, 0.0 * self.rows))
        is_own = self.bound.when != When.IN_SERVICE
        at = (
            solution.working_at(self.kind, self.rows, self.places)
            if is_own
            else solution.at(self.places)
        )
        counts = solution.is_working[..., self.places] | (self.bound.when == When.IN_SERVICE)
        if self.bound.when == When.RUNNING:
            counts = counts & (np.abs(at.outlet / at.inlet - 1) > IDLE)
        return np.where(counts, self.quantity.formula(at, *self.data), np.nan)


class Limits:
    """All limits that a case states."""

    def __init__(self, case: Case, layout: Layout) -> None:
        self.stated = [each for kind in KINDS for each in _stated(case, layout, kind)]

    def read(self, solution: Solution) -> Iterator[tuple[Stated, np.ndarray, np.ndarray]]:
        """Yield each with the values of a solution, and with their excess."""
        for each in self.stated:
            values = each.values(solution)
            yield each, values, each.excess(values, solution.system.scales.flow)

    def count_broken(self, stack: Stack) -> np.ndarray:
        """Return how many limits each of some solutions breaks."""
        by_field: dict[tuple[str, str], np.ndarray] = {}
        for each, _, excess in self.read(stack):
            shape = len(stack.systems), len(table(stack.case.network, each.kind))
            broken = by_field.setdefault((each.kind, each.bound.field), np.zeros(shape, dtype=bool))
            solutions, entries = np.nonzero(np.atleast_2d(excess) > LIMIT_TOLERANCE)
            broken[solutions, each.rows[entries]] = True
        return sum(
            (broken.sum(axis=1) for broken in by_field.values()), np.zeros(len(stack.systems))
        )


def _places(layout: Layout, kind: str, when: When) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and the places of the elements to which a bound can apply."""
    if kind == "node":
        rows = np.flatnonzero(layout.node_vertices >= 0)
        return rows, layout.node_vertices[rows]
    if when == When.CLOSED:
        vertices = layout.node_vertices[ends(layout.network, kind)]
        rows = np.flatnonzero((layout.first_links(kind) < 0) & (vertices >= 0).all(axis=0))
        return rows, vertices[:, rows]
    first = layout.graph.first[kind]
    links = layout.link_of[first[0] : first[-1]]
    return np.repeat(np.arange(len(first) - 1), np.diff(first))[links >= 0], links[links >= 0]


def _share_limits(nodes: Table) -> dict[str, np.ndarray]:
    """Return the limits by name as columns, such as "max_share:hydrogen"."""
    columns: dict[str, np.ndarray] = {}
    for field, prefix in SHARE_LIMITS.items():
        for row, limits in enumerate(nodes.values(field)) if nodes.has(field) else ():
            for name, most in limits:
                if (key := f"max_{prefix}{name}") not in columns:
                    columns[key] = np.full(len(nodes), np.nan)
                columns[key][row] = most
    return columns


def _is_given(case: Case, kind: str, bound: Bound) -> bool:
    """Tell whether a node's limit is on what the case holds the same everywhere."""
    if kind != "node" or bound.quantity in ("pressure", "withdrawal"):
        return False
    return not (case.thermal if bound.quantity == "temperature" else case.gases)


def _stated(case: Case, layout: Layout, kind: str) -> Iterator[Stated]:
    elements = table(case.network, kind)
    bounds = [b for b in KINDS[kind].bounds if not b.field or elements.has(b.field)]
    columns = {bound.field: elements[bound.field] for bound in bounds if bound.field}
    if kind == "node":
        columns |= (by_name := _share_limits(elements))
        bounds += [Bound(field, field.removeprefix("max_"), "max") for field in by_name]
    if not (elements and bounds):
        return
    if kind == "node":
        quantities = [Quantity(name, np.asarray) for name in {b.quantity for b in bounds}]
    else:
        quantities = [*ANY_EDGE, *quantities_of(case, kind)]
    is_soft = not has_hard_limits(case)
    for bound in bounds:
        if (is_soft and (kind, bound.quantity) not in ALWAYS_KEPT) or _is_given(case, kind, bound):
            bound = bound._replace(on_hardware=False)
        limits, (rows, places) = (
            column(elements, columns.get(bound.field, 1.0)),
            _places(layout, kind, bound.when),
        )
        for quantity in (q for q in quantities if q.name == bound.quantity):
            if (applies := (~np.isnan(limits) & quantity.where)[rows]).any():
                own = rows[applies]
                data = [column(elements, value)[own] for value in quantity.data]
                yield Stated(kind, bound, own, places[..., applies], limits[own], quantity, data)
