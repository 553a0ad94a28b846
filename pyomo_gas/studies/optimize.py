"""Ready-made optimization problems, whose answers are proven on the exact ODEs."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from pyomo_gas.embedding.problems import SMOOTH_OBJECTIVES
from pyomo_gas.errors import (
    InputError,
    require_choice,
    require_switches,
)
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import Compressor
from pyomo_gas.network.elements.node import LOWEST_PRESSURE
from pyomo_gas.network.network import table, with_columns
from pyomo_gas.network.planning_checks import invalid_planning
from pyomo_gas.network.pressures import read_pressure
from pyomo_gas.network.rules import UNLIMITED, Rule
from pyomo_gas.network.validation import invalid_values
from pyomo_gas.physics.fluids import Fluid
from pyomo_gas.planning.problem import find_plan, kinds_to_decide, to_plan
from pyomo_gas.planning.terms import Progress, terms_of
from pyomo_gas.results.records import OBJECTIVES
from pyomo_gas.results.result import Result
from pyomo_gas.studies.ratios import best_ratios
from pyomo_gas.system.assembly import require_case


def optimize(
    case: Case,
    *,
    objective: str = "min-power",
    decide: str | Collection[str] = (),
    time_limit: float | None = None,
    gap: float | None = None,
    solver: str | None = None,
    progress: Progress | None = None,
    min_pressure: float | str | None = None,
    max_pressure: float | str | None = None,
    max_ratio: float | None = None,
    eos: str | Fluid | None = None,
    gravity: bool = True,
    inertia: bool = True,
    friction: str | None = None,
    controls: str | None = None,
    maps: bool | None = None,
    thermal: bool | None = None,
    mixing: bool | None = None,
) -> Result:
    """Decide what a case leaves open, and return the certified state of the best plan found.

    The ratios of the compressors and the rises of the pumps are always chosen. `decide` frees the
    stated settings of some kinds too, or of "all". `min_pressure` and `max_pressure` (Pa, or
    "50bar") replace the limits of the nodes whose pressure is not stated, and `max_ratio` those of
    the compressors.

    The search ends at a relative `gap` (1e-4), or after `time_limit` seconds (240). `solver` is a
    mixed-integer solver's name in Pyomo, and `progress` is called with the seconds so far, the best
    value and the bound. Where there are no states to choose, the optimum is a local one.

    Raises InfeasibleError, with the `limits` that would have to give, if there is no plan, and
    TimeLimitError if the time is up before either is known.
    """
    require_choice("objective", objective, OBJECTIVES)
    require_case(case)
    require_switches(gravity=gravity, inertia=inertia)
    kinds, terms = kinds_to_decide(decide), terms_of(solver, time_limit, gap, progress)
    if problems := invalid_values(case) or invalid_planning(case):
        raise InputError(*problems).with_notes(case.notes)
    case = _with_limits(case, min_pressure, max_pressure, max_ratio, "node" in kinds)
    if kinds or objective not in SMOOTH_OBJECTIVES or _leaves_choices(case):
        case = to_plan(case, eos, friction, controls, maps, thermal, mixing)
        return find_plan(case, objective, kinds, terms, gravity=gravity, inertia=inertia)
    physics = {
        "eos": eos,
        "friction": friction,
        "controls": controls,
        "maps": maps,
        "thermal": thermal,
        "mixing": mixing,
    }
    return best_ratios(case, objective, terms, gravity=gravity, inertia=inertia, **physics)


def _leaves_choices(case: Case) -> bool:
    """Tell whether a case has more to decide or to keep than the problem of ratios alone knows."""
    nodes, slacks = table(case.network, "node"), case.scenario.slack_pressures
    rows = [nodes.positions[id] for id in slacks]
    is_capped = any(
        nodes[f"{side}_withdrawal"][row] < math.inf for side in ("min", "max") for row in rows
    )
    has_data = bool(case.offers or case.decision_groups or is_capped)
    return bool(case.scenario.undecided) or (has_data and not case._has_soft_limits)


def _with_limits(
    case: Case, lowest: Any, highest: Any, ratio: float | None, frees_slacks: bool
) -> Case:
    low, high = read_pressure(lowest, "min_pressure"), read_pressure(highest, "max_pressure")
    if ratio is not None and Rule(low=1, high=UNLIMITED).fault(ratio):
        raise InputError(f"The largest ratio is {ratio!r:.40}. Give 1 or more.")
    if low is not None and high is not None and low > high:
        raise InputError("The lowest pressure is above the highest. Swap them.")
    if any(0 < pressure < LOWEST_PRESSURE for pressure in (low or 0, high or 0)):
        raise InputError("A pressure limit is far below the atmosphere's. Give it in Pa: 55e5.")
    network, scenario = case.network, case.scenario
    slacks = {
        id
        for id in scenario.slack_pressures
        if not (frees_slacks or ("node", id) in scenario.undecided)
    }
    for name, limit in (("min_pressure", low), ("max_pressure", high)):
        if limit is not None:  # The case measures a gauge pressure against the air at each node.
            nodes = zip(*map(table(network, "node").values, ("id", name)), strict=True)
            column = [own if id in slacks else limit for id, own in nodes]
            network = with_columns(network, "node", **{name: column})
    if ratio is not None:
        ratios = [ratio] * len(table(network, "compressor"))
        network = with_columns(network, "compressor", max_ratio=ratios)
        candidates = [
            replace(c, element=replace(c.element, max_ratio=ratio))
            if isinstance(c.element, Compressor)
            else c
            for c in case.candidates
        ]
        case = replace(case, candidates=candidates)
    return replace(case, network=network)
