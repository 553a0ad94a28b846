"""How a search ends: with a plan, with the reason why there is none, or out of time."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pyomo_gas.errors import InfeasibleError, PyomoGasError, TimeLimitError
from pyomo_gas.phrases import phrase
from pyomo_gas.planning.certificate import with_pressures_held
from pyomo_gas.planning.diagnosis import settings_block, what_must_give
from pyomo_gas.planning.plans import built_at
from pyomo_gas.planning.search import Search
from pyomo_gas.planning.space import Space
from pyomo_gas.planning.variables import Point
from pyomo_gas.results.actions import control_actions
from pyomo_gas.results.records import Action, Optimum, name_limits
from pyomo_gas.results.result import Result
from pyomo_gas.solvers.stages import Stage

_AT_REST = 1e-6  # kg/s


def summed(stages: list[Stage]) -> tuple[Stage, ...]:
    """Return one stage for all of each sort, as a search has hundreds."""
    by_sort = defaultdict(list)
    for stage in stages:
        by_sort[stage.name, stage.solver].append(stage)
    return tuple(
        replace(
            own[-1],
            iterations=sum(stage.iterations for stage in own),
            seconds=sum(stage.seconds for stage in own),
            converged=any(stage.converged for stage in own),
            fallback=f"{len(own)} runs" * (len(own) > 1),
        )
        for own in by_sort.values()
    )


def planned(search: Search, number: int, objective: str, unit: float, has_prices: bool) -> Result:
    """Return the result of one part. The objective's value is `unit` times the search's cost."""
    plan: Any = search.best
    space, point = search.parts[number].space, plan.points[number]
    result = with_pressures_held(space, point, plan.results[number])
    value = result.total_power if objective == "min-power" else unit * plan.cost + 0.0
    bound = gap = None
    if math.isfinite(search.bound):
        bound = unit * min(search.bound, value / unit) + 0.0
        is_closed = abs(value - bound) <= 2 * abs(unit) * search.nothing
        gap = 0.0 if is_closed else abs(value - bound) / max(abs(value), abs(bound))
    built, ids = built_at(space, point), space.node_ids
    prices = plan.prices[number] if has_prices else {}
    optimum = Optimum(
        objective=objective,
        value=value,
        load_factor=point.load,
        binding_limits=tuple(
            replace(limit, shadow_price=unit * limit.shadow_price) for limit in plan.binding[number]
        ),
        bound=bound,
        gap=gap,
        ending="optimal" if search.is_optimal else "exhausted" if search.is_over else "time-limit",
        actions=tuple(_actions(space, point, result)),
        built={kind: tuple(id for k, id in built if k == kind) for kind, _ in built},
        dispatch={offer.id: offer.withdrawal for offer in result.case.offers},
        nodal_prices={ids[v]: unit * price + 0.0 for v, price in prices.items() if v < len(ids)},
    )
    return replace(result, optimum=optimum, stages=summed(search.stages))


def _actions(space: Space, point: Point, result: Result) -> Iterator[Action]:
    case, built, solution = result.case, built_at(space, point), result._solution
    drawn = dict(zip(space.node_ids, solution.by_node(solution.withdrawal).tolist(), strict=True))
    yield from (Action(kind=kind, id=id, verb="build") for kind, id in built)
    stated = {space.node_ids[vertex] for vertex in space.held}
    for id, pressure in case.scenario.slack_pressures.items():
        # The others only give a pressure to gas that is shut in.
        is_fed = id in space.given.scenario.slack_pressures or abs(drawn[id]) > _AT_REST
        if is_fed and id not in stated:
            yield Action(kind="node", id=id, verb="hold", mode="pressure", value=pressure)
    for id in dict.fromkeys(d.offer.node for d in space.draws if d.offer and d.low < d.high):
        flow = case.scenario.withdrawals.get(id, drawn[id])
        yield Action(kind="node", id=id, verb="dispatch", mode="withdrawal", value=flow)
    replaced = [(c.element.kind, c.replaces) for c in built.values() if c.replaces]
    own = [key for key in point.choice if key in space.decided and key not in space.candidates]
    keys = dict.fromkeys([*replaced, *own, *(key for key in built if key[0] != "pipe")])
    yield from control_actions(case, keys, {k for k in keys if point.choice.get(k) == "reversed"})


def no_plan(search: Search, unit: float, space: Space | None = None) -> PyomoGasError:
    """Return the error of a search that found no plan. If the model is no more than a network's
    `space`, it says what would have to give."""
    terms = search.terms
    if not search.is_over:
        text = f"No plan was found in {terms.time_limit:g} s, and no proof that there is none. "
        if near := search.finisher.nearest:
            text += phrase(
                "The nearest one tried needs these limits to give: {}. ", name_limits(near)
            )
        bound = unit * search.bound + 0.0 if math.isfinite(search.bound) else None
        return TimeLimitError(text + "Raise --time-limit.", summed(search.stages), bound)
    is_proven = search.bound == math.inf
    limits = (what_must_give(space, terms) if space else []) or search.finisher.nearest
    if is_proven:
        reason = search.contradiction or "even a relaxation of the pipe laws has no point"
        text = f"No plan exists: {reason}."
    elif all(part.space.is_whole for part in search.parts):
        text = "No plan was found: all states that a relaxation allows fail on the exact laws."
    else:
        text = (
            "No plan was found. A proof would need a highest pressure wherever gas enters or is "
            "compressed."
        )
    if limits:
        what = "flows" if all(limit.quantity == "withdrawal" for limit in limits) else "limits"
        text += phrase(" These {} would have to give: {}.", what, name_limits(limits))
    elif space and settings_block(space, terms):
        text += " The settings that the case states would have to give: --decide all finds a plan."
    return InfeasibleError(
        text,
        cause="limits",
        limits=limits,
        bottleneck_nodes=[limit.id for limit in limits if limit.kind == "node"],
        stages=summed(search.stages),
        proven=is_proven,
    )
