"""A ready-made problem: the network's variables, its laws and one objective."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from pyomo_gas.errors import InfeasibleError, InputError, SolverError, by_urgency, is_iterable
from pyomo_gas.network.blends import with_masses
from pyomo_gas.network.case import Case, has_streams
from pyomo_gas.network.display import Display
from pyomo_gas.network.planning import DECIDED_KINDS
from pyomo_gas.network.planning_checks import invalid_planning
from pyomo_gas.network.plausibility import suspect_values
from pyomo_gas.network.validation import invalid_values
from pyomo_gas.planning.choices import space_of
from pyomo_gas.planning.endings import no_plan, planned
from pyomo_gas.planning.flow_ranges import MOST_LOAD
from pyomo_gas.planning.medium import NOMINAL
from pyomo_gas.planning.objectives import OBJECTIVES
from pyomo_gas.planning.part import Part
from pyomo_gas.planning.plans import standing_notes
from pyomo_gas.planning.search import Search
from pyomo_gas.planning.space import Scope
from pyomo_gas.planning.terms import Terms
from pyomo_gas.results.result import Result
from pyomo_gas.simulation.request import settings_of
from pyomo_gas.system.assembly import with_physics

_OTHER_NAMES = {
    "slack": "node",
    "supply": "node",
    "supplie": "node",
    "pressure": "node",
    "regulator": "control_valve",
    "station": "compressor",
}


def kinds_to_decide(decide: Any) -> frozenset[str]:
    """Return the kinds that "all", a list of them, or a text with commas names."""
    names = decide.split(",") if isinstance(decide, str) else () if decide is None else decide
    names = list(names) if is_iterable(names) else [None]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'decide is {decide!r:.40}. Give "all", or a list of kinds.')
    kinds: set[str] = set()
    for name in filter(None, map(str.strip, names)):
        word = name.lower().replace("-", "_").replace(" ", "_").removesuffix("s")
        if (kind := _OTHER_NAMES.get(word, word)) not in ("all", *DECIDED_KINDS):
            raise InputError(
                f"{name!r:.40} cannot be decided. Use all, or {', '.join(DECIDED_KINDS)}."
            )
        kinds |= {*DECIDED_KINDS} if kind == "all" else {kind}
    return frozenset(kinds)


def to_plan(case: Case, *physics: Any) -> Case:
    """Return a case with the options of `with_physics`, or raise all that is invalid in it."""
    # With real controls a default ratio would become a bypass, and so a statement.
    case = with_masses(case)
    fitted = replace(with_physics(case, *physics), scenario=case.scenario, notes=case.notes)
    if has_streams(fitted):
        raise InputError(
            "A search over states, offers or candidates has one gas at one temperature. Plan "
            "without --thermal and gases, and then solve or optimize the plan's case with them."
        )
    if problems := invalid_values(fitted) or invalid_planning(fitted):
        raise Display(fitted).reword(InputError(*problems).with_notes(case.notes))
    return fitted


def find_plan(
    case: Case, name: str, kinds: Collection[str], terms: Terms, *, gravity: bool, inertia: bool
) -> Result:
    """Return the best plan for a valid case, or raise the reason why there is none."""
    try:
        return _find_plan(
            case,
            name,
            replace(OBJECTIVES[name].scope, kinds=kinds, gravity=gravity, inertia=inertia),
            terms,
        )
    except InputError as error:
        raise Display(case).reword(error.with_notes(standing_notes(case))) from None
    except (InfeasibleError, SolverError) as error:
        error.settings = settings_of(case, "ipopt", True, gravity=gravity, inertia=inertia)
        error.warnings = by_urgency([*standing_notes(case), *suspect_values(case)])
        Display(case).reword(error)
        raise


def _find_plan(case: Case, name: str, scope: Scope, terms: Terms) -> Result:
    objective = OBJECTIVES[name]
    model = pyo.ConcreteModel(name=name)
    part = Part(model, space_of(case, scope))
    objective.require(part.variables)
    part.counts_power = objective.is_work or (name == "min-cost" and case.power_price > 0)
    unit = objective.sign * objective.size(part.variables) / NOMINAL
    cost = objective.value(part.variables) / unit
    search = Search(model, [part], cost, NOMINAL, terms.in_units(unit), objective.is_work)
    search.raise_bound(objective.least)
    search.run()
    if search.best is None:
        raise no_plan(search, unit, part.space)
    if search.best.points[0].load > 0.99 * MOST_LOAD:
        raise InputError("Nothing limits the throughput. Give a lowest pressure (--p-min).")
    return planned(search, 0, name, unit, has_prices=name == "min-cost")
