"""What the writers of other tools' formats say about the parts of a case that they leave out."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import fields

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.parts import open_edges
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import CONTROLLED_KINDS, ELEMENT_TYPES
from pyomo_gas.network.network import table

# The words for groups of fields. Any other goes by its own name, so that none is lost unsaid.
_GROUPS = {
    "pressure limits": r"(min|max)_.*pressure.*",
    "ratio limits": r"(min|max)_ratio",
    "flow limits": r"(min|max)_(flow|withdrawal)",
    "power limits": r"max_power",
    "efficiencies": r"efficiency",
    "station losses": r"(in|out)let_(loss|drag|diameter)",
    "drives": r"drive.*|fuel_node",
    "machines": r"machines|configurations?|ambient_temperature",
    "which stations have a bypass or work both ways": r"has_bypass|is_two_way",
    "routes on the map": r"route",
    "flow coefficients": r"kv",
    "names (that column holds the ids)": r"name",
}
_PLANNING = ("offers", "candidates", "decision_groups", "power_price")
_PLACING = ("id", "from_node", "to_node")


def refuse_check_valves(case: Case, format: str) -> None:
    """Refuse the check valves in service, as no other element is sure to give the same answer."""
    if ids := [valve.id for valve in open_edges(case, ["check_valve"])]:
        text = f"{format} has no check valves. Close it, make it a valve, or use another format."
        raise InputError(about("check_valve", ids, "unsupported", text, source=case.source))


def unwritten(case: Case, written: Callable[[str], Collection[str]]) -> Iterator[str]:
    """Yield what changes the answer, and then the data beyond the fields `written` of each kind."""
    network, closed = case.network, case.scenario.closed
    if case.controls == "real" and any(table(network, kind) for kind in CONTROLLED_KINDS):
        text = (
            "The format has no real controls, so each set point is held whatever that takes. The "
            "answer differs wherever a station would be at a limit, wide open or shut."
        )
        yield Finding(text, "skipped")
    stations = table(network, "compressor")
    rows = zip(*map(stations.values, ("id", "drive", "machines")), strict=True)
    used = [id for id, drive, machines in rows if drive == "gas" or (machines and case.maps)]
    if ids := [id for id in used if ("compressor", id) not in closed]:
        text = "the format has no maps or drives, so no fuel is drawn from the network."
        yield about("compressor", ids, "skipped", text)
    names = [
        _words(field.name)
        for kind, element in ELEMENT_TYPES.items()
        for field in fields(element)
        if table(network, kind).has(field.name) and table(network, kind)
        if field.name not in (*_PLACING, *written(kind))
    ]
    for name in ("vapour_pressure", "calorific_value"):
        names += [f"the {_words(name)}"] * bool(getattr(case.fluid, name, None))
    names += ["which settings are left to decide"] * bool(case.scenario.undecided)
    names += ["the coordinate system"] * bool(case.crs)
    names += [_words(name) for name in _PLANNING if getattr(case, name)]
    if names:
        yield f"Left out: {', '.join(dict.fromkeys(names))}."


def _words(field: str) -> str:
    groups = (words for words, pattern in _GROUPS.items() if re.fullmatch(pattern, field))
    return next(groups, field.replace("_", " "))
