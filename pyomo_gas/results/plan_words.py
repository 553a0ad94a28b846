"""The outcome of an optimization in words, for the terminal, the workbook and the report alike."""

from __future__ import annotations

from collections.abc import Iterable

from pyomo_gas.network.display import Display
from pyomo_gas.phrases import amount, joined, phrase
from pyomo_gas.quantities import QUANTITIES, Measure, quantity_of
from pyomo_gas.results.records import OBJECTIVES, Action, Limit, Optimum, limit_column

ENDINGS = {
    "optimal": "no plan is better by more than the gap",
    "exhausted": "no other states promise more, but the bound cannot prove it",
    "time-limit": "time ran out, so a better plan may exist",
    "local": "there were no states to choose, and the optimum is a local one",
}
PROOFS = {
    True: "proven: no plan exists, as even a relaxation of the ODE has no point",
    False: "not proven: no plan was found, but one may exist",
}
# In the order in which a plan is carried out
_VERBS = ("build", "open", "shut", "bypass", "run", "run backwards", "hold", "dispatch")


def format_objective(objective: str, value: float) -> str:
    """Return an SI value of an objective with its unit."""
    unit = OBJECTIVES[objective]
    if name := objective_quantity(objective):
        return amount(value, name)
    return f"{value:z,.{5 if unit else 8}g} {unit}".strip()


def objective_quantity(objective: str) -> str:
    """Return the quantity of an objective's value, or "" for money."""
    return {"W": "power", "kg/s": "flow"}.get(OBJECTIVES[objective], "")


def format_gap(gap: float) -> str:
    """Return a relative gap in percent."""
    return f"{round(100 * gap, 4):z.3g} %"


def describe_ending(optimum: Optimum) -> str:
    """Return why the search ended."""
    if optimum.objective == "feasible":
        return "any plan within the limits would do"
    return ENDINGS.get(optimum.ending, "")


def optimum_lines(optimum: Optimum) -> dict[str, str]:
    """Return the lines that an optimization adds to a summary, by their labels."""
    objective, value = optimum.objective, format_objective(optimum.objective, optimum.value)
    if objective == "feasible":
        return {"optimum": f"feasible: {describe_ending(optimum)}"}
    factor = f", {optimum.load_factor:.6g} times the load" * (objective == "max-throughput")
    factor += ", weighted by priority" * (objective == "max-delivery")
    lines = {"optimum": phrase("{}: {}{}", objective, value, factor)}
    if optimum.bound is not None:
        gap = "" if optimum.gap is None else f", gap {format_gap(optimum.gap)}"
        lines["bound"] = format_objective(objective, optimum.bound) + gap
    return lines | {"ending": f"{optimum.ending}: {describe_ending(optimum)}"}


def in_order(actions: Iterable[Action]) -> list[Action]:
    """Return actions by verb and kind."""
    places = {verb: place for place, verb in enumerate(_VERBS)}
    return sorted(actions, key=lambda each: (places.get(each.verb, len(places)), each.kind))


def mode_unit(mode: str) -> str:
    """Return the SI unit of a set point."""
    return QUANTITIES[quantity].si if (quantity := quantity_of(mode)) else ""


def objective_measure(optimum: Optimum, shown: Display) -> Measure:
    """Return the unit of an optimum's value."""
    name = objective_quantity(optimum.objective)
    return (
        shown.measure(name, "", optimum.value) if name else Measure(OBJECTIVES[optimum.objective])
    )


def price_measure(limit: Limit, optimum: Optimum, shown: Display) -> Measure:
    """Return the unit of a limit's shadow price: the objective's, per that of the limit."""
    worth, name = objective_measure(optimum, shown), limit_column(limit)
    per = shown.measure_at(limit.bound, name, limit.kind, limit.id)
    if quantity_of(name) == "pressure":
        per = shown.measure("pressure_difference", "", per.size)
    return Measure(f"{worth.label} per {per.label or 'unit'}".strip(), worth.size / per.size, 4)


def describe_price(limit: Limit, optimum: Optimum, shown: Display) -> str:
    """Return by how much the objective changes if a limit is raised."""
    if limit.shadow_price is None:
        return ""
    measure = price_measure(limit, optimum, shown)
    if not quantity_of(limit.quantity):  # A whole unit of a ratio is no step to think in.
        measure = Measure(measure.label.replace("per unit", "per 0.01"), 100 * measure.size, 4)
    return measure.text(limit.shadow_price)


def set_point(action: Action) -> tuple[str, float] | None:
    """Return the name and the SI value that an operator sets, if there is one."""
    if action.value is None:
        return None
    if action.mode == "withdrawal" and action.value < 0:
        return "supply", -action.value
    return "speed" if action.mode == "curve" else action.mode.replace("_", " "), action.value


def describe_setting(action: Action) -> str:
    """Return, for example, "outlet pressure 70 bar, configuration A"."""
    parts = [f"configuration {action.configuration}"] * bool(action.configuration)
    if point := set_point(action):
        parts.insert(0, f"{point[0]} " + amount(point[1], action.mode, action.kind, action.id))
    return joined(", ", parts)
