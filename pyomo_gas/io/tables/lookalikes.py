"""What an unknown column or setting seems to carry, by its name, its unit and its cells."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io.tables.cells import Cell, excerpt, listed, shown
from pyomo_gas.io.tables.decimals import has_numbers
from pyomo_gas.io.tables.headings import split_heading
from pyomo_gas.io.tables.schema import ADDED_SHEETS
from pyomo_gas.units import is_common_unit

FLOWS, HEIGHTS, SET_POINTS = "flows", "heights", "set points"


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})s?\b")


_NAMED = {
    SET_POINTS: _any_of(r"pressure press druck set\W?point ratio boost lift head"),
    FLOWS: _any_of(
        r"load demand consumption off\W?take withdrawal injection supply supplies flowrate q mdot "
        r"(in|out|mass)?flow throughput nomination delivery deliveries receipt production usage "
        r"draw send\W?out feed\W?in verbrauch abnahme einspeisung débit caudal"
    ),
    HEIGHTS: _any_of(r"elev(ation)? height alt(itude)? d?z m?asl ground\Wlevel slope höhe hoehe"),
}
# These make "delivery point" or "pressure zone" a label.
_LABEL = _any_of(
    r"id no nr number ref code type class zone area district group name category profile date year "
    r"(?<!set\W)point count status tier (?<!ground\W)level stage priority hour cost price "
    r"temperature"
)
# A limit or a reading sets nothing, so the answer stands without it.
_SETS_NOTHING = _any_of(
    "min(imum)? max(imum)? limit capacity rated rating design allowable m?a?op test base standard "
    "normal reference measured observed calculated computed simulated result"
)
_NO_HEIGHT = _any_of(
    "x y east(ing)? north(ing)? lat(itude)? lon(gitude)? coord(inate)? chainage station(ing)? "
    "distance offset depth cover length diameter radius accuracy"
)
_PHYSICAL = _any_of(
    "efficiency power speed temperature temp friction roughness diameter bore od dn nps opening "
    "kvs? cv zeta loss hazen gravity sg density viscosity calorific heating molar composition gas "
    "cg ma?op capacity hp horsepower share fraction wobbe hydrogen heat"
)
_FLOW_UNIT = re.compile(
    r"(.*(m3|m³|kg|lb|cf|ft3|wh|btu|th|therm|[gmk]j|gal|mol|bbl|ton|tonne)s?|[km]?[tl])"
    r"(/|per)(s|sec|min|h|hr|hour|d|day|a|y|yr|year)|[ns]?m[3³][hd]|s?c[fm][hd]|lps|mgd"
)
_HEIGHT_UNIT = re.compile(r"(m|meters?|metres?|ft|feet)(a?m?sl|aod|ü?nh?n|üm)?")
_STATES = {"open", "opened", "on", "closed", "shut", "off"}
_MACHINES = ("compressors", "control_valves", "pumps")


@dataclass(frozen=True)
class Unknown:
    """A column or a setting that no known name matches. `unit` is one given apart from it."""

    place: str
    heading: str
    cells: Sequence[Cell]
    unit: str = ""


def words_of(name: str) -> str:
    """Return "PeakLoad_2" as "peak load 2"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|_", " ", name[:200])
    return parted.casefold()


def unit_kind(unit: str) -> str:
    """Return FLOWS, HEIGHTS, SET_POINTS or "power" for a unit of those, else ""."""
    key = re.sub(r"[\s_.^()]", "", unit.casefold())
    is_energy = is_common_unit(unit, "energy_flow")
    if _FLOW_UNIT.fullmatch(key) or (is_common_unit(unit, "mass_flow") and not is_energy):
        return FLOWS
    if is_common_unit(unit, "pressure"):
        return SET_POINTS
    if _HEIGHT_UNIT.fullmatch(key):
        return HEIGHTS
    # A lone W is also the west, or a width.
    return "power" if is_energy and key != "w" else ""


def named_kind(name: str) -> str:
    """Return FLOWS, HEIGHTS or SET_POINTS if a name speaks of those, else ""."""
    words = words_of(name)
    found = (kind for kind, pattern in _NAMED.items() if pattern.search(words))
    return "" if _LABEL.search(words) else next(found, "")


def _name_and_unit(heading: str) -> tuple[str, str]:
    name, unit = split_heading(heading[:200])
    for gap in () if unit else re.finditer(r"[\s_/]+", name):
        if unit_kind(name[gap.end() :]):
            return name[: gap.start()], name[gap.end() :]
    return name, unit


def carried(unknown: Unknown, sheet: str) -> str:
    """Return FLOWS, HEIGHTS or SET_POINTS if the answer would be wrong without it, else ""."""
    name, unit = _name_and_unit(unknown.heading)
    words, by_unit = words_of(name), unit_kind(unit or unknown.unit)
    if by_unit == "power":
        by_unit = FLOWS if sheet == "nodes" else ""
    elif by_unit == HEIGHTS and (sheet != "nodes" or _NO_HEIGHT.search(words)):
        by_unit = ""
    kind = by_unit or named_kind(name)
    if not kind or not has_numbers(unknown.cells):
        return ""
    if sheet == "nodes" and kind != SET_POINTS:
        return kind  # A node's design load or maximum demand is what it draws.
    if kind == SET_POINTS and sheet not in ("nodes", "settings", *_MACHINES):
        return ""
    return "" if _SETS_NOTHING.search(words) else kind


def _may_matter(unknown: Unknown, sheet: str) -> bool:
    name, unit = _name_and_unit(unknown.heading)
    unit = unit or unknown.unit
    is_physical = named_kind(name) or _PHYSICAL.search(words_of(name))
    if sheet in ADDED_SHEETS:
        return has_numbers(unknown.cells)
    if sheet == "settings":
        return bool(is_physical or unit) and any(cell != "" for cell in unknown.cells)
    return bool(is_physical or unit_kind(unit) not in ("", HEIGHTS)) and has_numbers(unknown.cells)


def _closes_some(cells: Iterable[Cell]) -> bool:
    states = set()
    for cell in cells:
        states.add(shown(cell).lower())
        if not states <= _STATES | {""}:
            return False
    return bool(states & {"closed", "shut"})


def _cure(kind: str, sheet: str) -> str:
    if kind == SET_POINTS and sheet in _MACHINES:
        other = (
            "'pressure rise [bar]', or in the sheet 'pump_curves'"
            if sheet == "pumps"
            else "'ratio'"
        )
        return f"Give it as 'outlet pressure [bar]' or {other}"
    if kind == FLOWS and sheet in _MACHINES:
        return "Give a flow that is held as 'flow [kg/s]'"
    return {
        FLOWS: "Give all flows as the nodes' 'withdrawal' or 'injection', with a unit",
        HEIGHTS: "Give heights as the nodes' one 'elevation [m]', or in the sheet 'terrain'",
        SET_POINTS: "Give it as the nodes' 'pressure [bar]', 'min pressure' or 'max pressure'",
    }[kind]


def pass_over(
    unknowns: Sequence[Unknown], sheet: str, absent: Collection[str], source: str
) -> list[Finding]:
    """Return the notes on what is not used, after refusing what the answer depends on.

    `absent` are the headings of the sheet's own columns that it lacks.
    """
    # Beside a curve, a flow or a pressure is a reading of the test, and sets nothing.
    for unknown in () if sheet in ADDED_SHEETS else unknowns:
        if "status" in absent and _closes_some(unknown.cells):
            kind, cure = "what is closed", "Name it 'status'"
        elif kind := carried(unknown, sheet):
            cure = _cure(kind, sheet)
        else:
            continue
        raise InputError(
            f"{unknown.place}: {excerpt(unknown.heading)} is not read, but seems to carry {kind}. "
            f"{cure}, or put # before its name to have it skipped."
        )
    what = "settings" if sheet == "settings" else "columns"
    weighty = [unknown.heading for unknown in unknowns if _may_matter(unknown, sheet)]
    notes = []
    if weighty:
        text = (
            f"{source}: {what} skipped: {listed(weighty)}. The answer takes no account of them. "
            "Put # before a name to skip it quietly."
        )
        notes.append(Finding(text, "skipped"))
    if others := [unknown.heading for unknown in unknowns if unknown.heading not in weighty]:
        notes.append(Finding(f"{source}: {what} not used: {listed(others)}."))
    return notes
