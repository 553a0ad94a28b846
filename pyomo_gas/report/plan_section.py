"""What an optimization found: its value and bound, what an operator must do, and what binds."""

from __future__ import annotations

from collections.abc import Iterator

from pyomo_gas.network.display import Display
from pyomo_gas.quantities import Measure
from pyomo_gas.report.columns import Column, quantity_column
from pyomo_gas.report.markup import element, table, tiles
from pyomo_gas.report.text import spoken
from pyomo_gas.report.verdict import limit_columns
from pyomo_gas.results import plan_words as words
from pyomo_gas.results.records import Action, Optimum

_TITLES = {
    "min-power": "Least power",
    "min-fuel": "Least fuel",
    "max-throughput": "Largest delivery",
    "max-delivery": "Largest delivery",
    "min-cost": "Least cost",
    "min-investment": "Least investment",
}


def optimum_section(optimum: Optimum, units: Display) -> str:
    """Return the HTML of an optimum and its plan."""
    measure = words.objective_measure(optimum, units)
    parts = [tiles(_facts(optimum, measure)), *_plan_tables(optimum, units)]
    return "".join([*parts, _binding_limits(optimum, units)])


def _facts(optimum: Optimum, measure: Measure) -> dict[str, tuple[str, str]]:
    if optimum.objective == "feasible":
        return {"Objective": ("feasible", words.describe_ending(optimum))}
    facts = {_TITLES[optimum.objective]: (measure.text(optimum.value), optimum.objective)}
    if optimum.objective == "max-throughput":
        factor = Measure().text(optimum.load_factor)
        facts["Load factor"] = (factor, "on all withdrawals and injections")
    if optimum.bound is not None:
        facts["Bound"] = (measure.text(optimum.bound), "no plan is better")
    if optimum.gap is not None:
        facts["Gap"] = (words.format_gap(optimum.gap), "between the plan and the bound")
    return facts | {"Ending": (optimum.ending, words.describe_ending(optimum))}


def _plan_tables(optimum: Optimum, units: Display) -> Iterator[str]:
    if actions := words.in_order(optimum.actions):
        columns = [
            Column("element", [f"{spoken(each.kind)} {each.id}" for each in actions]),
            Column("do", [each.verb for each in actions]),
            Column("set point", [_set_point(each, units) for each in actions]),
            Column("configuration", [each.configuration for each in actions]),
        ]
        yield table("What an operator must do", [c for c in columns if not c.is_empty()])
    if flows := optimum.dispatch:
        yield element("p", "A negative withdrawal is a supply.", "hint")
        withdrawals = quantity_column("withdrawal", list(flows.values()), units)
        yield table("Dispatch", [Column("offer", list(flows)), withdrawals])
    if prices := optimum.nodal_prices:
        rows = units.rows("node", prices)
        column = quantity_column("price", list(prices.values()), units, "node", rows)
        yield table("Nodal prices", [Column("node", list(prices)), column])


def _set_point(action: Action, units: Display) -> str:
    if not (point := words.set_point(action)):
        return ""
    return f"{point[0]} {units.text(point[1], action.mode, action.kind, action.id)}"


def _binding_limits(optimum: Optimum, units: Display) -> str:
    if not (limits := optimum.binding_limits):
        return element("p", "No limit binds.")
    prices = [words.describe_price(limit, optimum, units) for limit in limits]
    columns = [*limit_columns(limits, units)[:-1], Column("objective change if raised", prices)]
    return table("Binding limits", columns)
