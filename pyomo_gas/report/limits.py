"""Limits on the page: those that a state breaks, and the table of any."""

from __future__ import annotations

import numpy as np

from pyomo_gas.network.display import Display
from pyomo_gas.network.network import table
from pyomo_gas.quantities import PERCENT, in_words
from pyomo_gas.results.columns import LIMIT_TOLERANCE
from pyomo_gas.results.limits import Limits
from pyomo_gas.results.records import Limit, limit_column
from pyomo_gas.results.result import Result


def broken_limits(result: Result, kind: str | None = None) -> list[Limit]:
    """Return the limits that a state breaks, of one kind of element or of all, the worst first."""
    solution, found = result._solution, list[tuple[float, Limit]]()
    for each, values, excess in Limits(result.case, solution.system.layout).read(solution):
        ids = table(result.case.network, each.kind)["id"]
        for k in np.flatnonzero(excess > LIMIT_TOLERANCE) if kind in (None, each.kind) else ():
            limit = Limit(
                kind=each.kind,
                id=ids[each.rows[k]],
                quantity=each.bound.quantity,
                side=each.bound.side,
                bound=float(each.limits[k]),
                value=float(values[k]),
            )
            found.append((excess[k], limit))
    worst: dict[tuple[str, ...], Limit] = {}  # A pipe with bends is checked stretch by stretch.
    for _, limit in sorted(found, key=lambda pair: -pair[0]):
        worst.setdefault((limit.kind, limit.id, limit_name(limit)), limit)
    return list(worst.values())


def limit_name(limit: Limit) -> str:
    """Return, for example, "max outlet pressure"."""
    return f"{limit.side} {in_words(limit.quantity)}"


def limit_text(limit: Limit, value: float, units: Display) -> str:
    """Return a limit's bound or value with its unit."""
    if limit.quantity == "map_load" or ":" in limit.quantity:
        return PERCENT.text(value)
    return units.text(value, limit_column(limit), limit.kind, limit.id)
