"""What the writers of other tools' formats say about the parts of a case that they leave out."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import fields, replace

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.parts import open_edges
from pyomo_gas.network.case import Case, base_fluid, nominal_withdrawals
from pyomo_gas.network.elements import CONTROLLED_KINDS, ELEMENT_TYPES
from pyomo_gas.network.network import table, with_columns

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
    "the temperatures of supplies": r"temperature",
    "temperature limits": r"(min|max)_temperature",
    "limits on quality": r"(min|max)_(calorific.*|wobbe.*|relative_density|shares|fractions)",
    "the heat exchange with the ground": r"heat_transfer_coefficient|ground_temperature",
    "coolers and heaters": r"(cooler|preheater|outlet)_temperature",
    "the liquid's density and viscosity by temperature": r"by_temperature",
    "flow coefficients": r"kv",
    "names (that column holds the ids)": r"name",
}
_PLANNING = ("offers", "candidates", "decision_groups", "power_price")
_PLACING = ("id", "from_node", "to_node")


def refuse_kinds(case: Case, format: str, kinds: Iterable[str]) -> None:
    """Refuse such elements in service, as no other element is sure to give the same answer."""
    for kind in kinds:
        if ids := [edge.id for edge in open_edges(case, [kind])]:
            text = (
                f"{format} has no {kind.replace('_', ' ')}s. Close it, make it a valve, or use "
                "another format."
            )
            raise InputError(about(kind, ids, "unsupported", text, source=case.source))


def of_one_gas(case: Case, format: str) -> Case:
    """Return a case with one fluid and its flows as masses, and refuse a blend."""
    if len(case.gases) > 1:
        where = f"{case.source}: " if case.source else ""
        text = (
            f"{where}{format} holds one gas, and this case blends {', '.join(case.gases)}. Write "
            "it as tables, or keep one gas."
        )
        raise InputError(Finding(text, "unsupported"))
    if case.scenario.energy_withdrawals:
        from pyomo_gas.network.validation import invalid_values  # Readers do without its numpy.

        if problems := invalid_values(case):
            raise InputError(*problems)
        flows = nominal_withdrawals(case)
        case = replace(
            case, scenario=replace(case.scenario, withdrawals=flows, energy_withdrawals={})
        )
    if not case.gases:
        return case
    network = with_columns(case.network, "node", gas=[""] * len(table(case.network, "node")))
    return replace(case, network=network, fluid=base_fluid(case), gases={})


def unwritten(case: Case, written: Callable[[str], Collection[str]]) -> Iterator[str]:
    """Yield what changes the answer, and then the data beyond the fields `written` of each kind,
    of the "case" and of its "fluid".
    """
    network, closed = case.network, case.scenario.closed
    if case.controls == "real" and any(table(network, kind) for kind in CONTROLLED_KINDS):
        text = (
            "The format has no real controls, so each set point is held whatever that takes. The "
            "answer differs wherever a station would be at a limit, wide open or shut."
        )
        yield Finding(text, "skipped")
    if case.thermal and "thermal" not in written("case"):
        text = "The format has one temperature, so the answer is that without --thermal."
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
    for owner, part, name in (
        (case, "case", "heat_transfer_coefficient"),
        (case, "case", "ground_temperature"),
        (case.fluid, "fluid", "by_temperature"),
    ):
        names += [_words(name)] * bool(getattr(owner, name, None) and name not in written(part))
    names += ["which settings are left to decide"] * bool(case.scenario.undecided)
    names += ["the coordinate system"] * bool(case.crs)
    names += [_words(name) for name in _PLANNING if getattr(case, name)]
    if names:
        yield f"Left out: {', '.join(dict.fromkeys(names))}."


def _words(field: str) -> str:
    groups = (words for words, pattern in _GROUPS.items() if re.fullmatch(pattern, field))
    return next(groups, field.replace("_", " "))
