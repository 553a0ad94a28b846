"""The keywords for each scenario's solve or optimization, checked once for all."""

from __future__ import annotations

from typing import Any

from pyomo_gas.errors import InputError, require_switches
from pyomo_gas.network.case import Case
from pyomo_gas.network.planning_checks import invalid_planning
from pyomo_gas.network.validation import invalid_values
from pyomo_gas.simulation.solve import require_method
from pyomo_gas.studies.search_options import refuse_without_objective, search_options
from pyomo_gas.system.assembly import MODEL_OPTIONS, require_case, with_physics

_PHYSICS = ("gravity", "inertia", *MODEL_OPTIONS)
_SEARCH = ("decide", "time_limit", "gap", "solver")


def scenario_options(case: Case, **given: Any) -> dict[str, Any]:
    """Return the keywords of `solve`, or with an `objective` of `optimize`.

    What would be wrong in every scenario is refused.
    """
    require_case(case)
    require_method(given["method"])
    require_switches(**{name: given[name] for name in ("gravity", "inertia", "polish")})
    trial = with_physics(case, *(given[name] for name in MODEL_OPTIONS))
    problems = invalid_values(trial)
    if not problems and given["objective"] is not None:
        problems = invalid_planning(trial)
    # The scenarios may yet supply a slack pressure or a ratio.
    if fatal := [p for p in problems if p.code not in ("no-slack", "missing-control")]:
        raise InputError(*fatal).with_notes(case.notes)
    physics, search = ({name: given[name] for name in names} for names in (_PHYSICS, _SEARCH))
    if given["objective"] is None:
        refuse_without_objective(**search)
        return physics | {name: given[name] for name in ("method", "polish")}
    if given["method"] != "newton" or not given["polish"]:
        raise InputError("An optimization has one method, and always polishes. Drop the option.")
    return physics | search_options(given["objective"], **search)
