"""Finds every invalid id and value in a case. What needs the topology is in `system`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import fields
from functools import cache
from numbers import Real
from typing import Any

from pyomo_gas.errors import Finding, InputError, about, is_one_of
from pyomo_gas.lazy import np
from pyomo_gas.network.case import CONTROLS, Case, operation_of
from pyomo_gas.network.elements import CONTROLLED_KINDS, EDGE_TYPES, ELEMENT_TYPES, KINDS
from pyomo_gas.network.network import Network, ends, positions, table
from pyomo_gas.network.rules import (
    CALORIFIC_VALUE,
    FLOW,
    HEAT,
    PRESSURE,
    PRESSURE_DIFFERENCE,
    RATIO,
    Rule,
    numeric_fields,
)
from pyomo_gas.network.scenario import CONTROL_MODES, Control
from pyomo_gas.network.stream_checks import invalid_settings, unmet_needs
from pyomo_gas.network.table import Table
from pyomo_gas.phrases import as_given, phrase
from pyomo_gas.physics.eos import properties
from pyomo_gas.physics.fluids import Liquid
from pyomo_gas.physics.friction import FRICTION_LAWS
from pyomo_gas.quantities import quantity_of

_CONTROL_RULES = {
    "ratio": RATIO,
    "outlet_pressure": PRESSURE,
    "inlet_pressure": PRESSURE,
    "curve": Rule(low=1e-3, high=10),
    "flow": FLOW,
    "pressure_rise": PRESSURE_DIFFERENCE,
}


def invalid_values(case: Case) -> list[Finding]:
    """Return all problems with a case's ids and values."""
    key = ("invalid", str(case.friction), case.source)
    if key not in case.network._cache:
        case.network._cache[key] = list(_network_problems(case))
    problems = [*case.network._cache[key], *_scenario_problems(case), *_fluid_problems(case)]
    problems += invalid_settings(case)
    return problems or list(unmet_needs(case)) or list(_unmet_needs(case))


def _unmet_needs(case: Case) -> Iterator[Finding]:
    for kind in (*CONTROLLED_KINDS, "heat_consumer"):
        if elements := table(case.network, kind):
            for is_faulty, text in KINDS[kind].needs(elements, operation_of(case, kind)):
                if ids := elements.ids(is_faulty):
                    yield about(kind, ids, "invalid-value", text, source=case.source)


def _all_plain(values: Collection[Any], rule: Rule) -> bool:
    """A quick look that settles the usual case. NaN fails both comparisons."""
    if set(map(type, values)) != {float}:
        return not values
    numbers = np.fromiter(values, float, len(values))
    return bool(rule.low <= numbers.min() and numbers.max() <= rule.high)


def _faulty_numbers(
    kind: str, name: str, ids: Iterable[str], values: Collection[Any], rule: Rule, source: str
) -> Iterator[Finding]:
    """Yield one finding for each way in which the values break a rule."""
    if _all_plain(values, rule):
        return
    groups: dict[str, dict[str, Any]] = {}
    for id, value in zip(ids, values, strict=True):
        if fault := rule.fault(value):
            groups.setdefault(fault, {})[id] = value
    for fault, found in groups.items():
        id, first = next(iter(found.items()))
        shown = f"{first:g} {rule.unit}".strip() if isinstance(first, float) else f"{first!r:.40}"
        if isinstance(first, float) and quantity_of(field := name.replace(" ", "_")):
            shown = as_given(first, field, kind, id)
        example = "" if first is None else phrase(" ({})", shown)
        text = phrase("{} is {}{}. {}", name, fault, example, rule.cure(name))
        yield about(kind, list(found), "invalid-value", text, source=source)


def _network_problems(case: Case) -> Iterator[Finding]:
    network, source = case.network, case.source
    if not table(network, "node"):
        yield Finding(f"{source or 'The case'} has no nodes. Add some.", "empty")
    present = {kind: elements for kind in KINDS if (elements := table(network, kind))}
    numbers = [p for kind, each in present.items() for p in _field_problems(kind, each, source)]
    for kind in present:
        yield from _id_problems(network, kind, source)
    yield from numbers
    for kind, elements in present.items() if not numbers else ():
        faults = [
            *_crossed_limits(kind, elements),
            *KINDS[kind].faults(elements, str(case.friction)),
        ]
        for is_faulty, text in faults:
            if ids := elements.ids(is_faulty):
                yield about(kind, ids, "invalid-value", text, source=source)


def _all_text(values: list[Any]) -> bool:
    try:
        "".join(values)  # Far quicker than a look at each one's type
    except TypeError:
        return False
    return True


def _id_problems(network: Network, kind: str, source: str) -> Iterator[Finding]:
    elements = table(network, kind)
    all_ids = elements.values("id")
    is_text = _all_text(all_ids)
    distinct = set(all_ids) if is_text and kind in EDGE_TYPES else elements.positions
    has_odd_ids = "" in distinct or not is_text
    if has_odd_ids and (ids := [repr(i) for i in distinct if not isinstance(i, str) or not i]):
        text = "an id must be a string that is not empty. Put it in quotes."
        yield about(kind, ids, "invalid-id", text, source=source)
    if len(distinct) < len(all_ids):
        ids = [id for id, count in Counter(all_ids).items() if count > 1]
        text = "the id is repeated. Give each its own."
        yield about(kind, ids, "repeated-id", text, source=source)
    if kind not in EDGE_TYPES:
        return
    starts, stops = ends(network, kind)
    if ids := elements.ids(is_loose := (starts < 0) | (stops < 0)):
        first = int(is_loose.argmax())
        end = elements["from_node" if starts[first] < 0 else "to_node"][first]
        text = f"an end is at an unknown node ({end!r}). Add the node or correct the id."
        yield about(kind, ids, "unknown-id", text, source=source)
    if ids := elements.ids((starts == stops) & ~is_loose):
        text = "both ends are at the same node. Correct one end."
        yield about(kind, ids, "self-loop", text, source=source)
    if elements.has("fuel_node"):
        is_unknown = np.asarray(table(network, "node").find(elements["fuel_node"])) < 0
        if ids := elements.ids(is_unknown & (elements["fuel_node"] != "")):
            text = "the fuel node is unknown. Add the node or correct the id."
            yield about(kind, ids, "unknown-id", text, source=source)


def _field_problems(kind: str, elements: Table, source: str) -> Iterator[Finding]:
    yield from _text_problems(kind, elements, source)
    yield from _switch_problems(kind, elements, source)
    for name, field in numeric_fields(elements.element).items():
        rule, needed_by = field.metadata["rule"], field.metadata["needed_by"]
        if not (elements.has(name) or needed_by):
            continue
        column = elements[name]
        if name not in elements.odd and rule.low <= column.min() and column.max() <= rule.high:
            continue
        is_suspect = ~((column >= rule.low) & (column <= rule.high)) | (name in elements.odd)
        if needed_by:
            counts = elements[needed_by] != 0
            if name in elements.odd:
                counts |= [
                    isinstance(v, bool) or not isinstance(v, Real | None)
                    for v in elements.odd[name]
                ]
            is_suspect &= counts
        elif field.default is None and name in elements.odd:
            is_suspect &= [value is not None for value in elements.odd[name]]
        elif field.default is None:
            is_suspect &= ~np.isnan(column)
        if len(rows := np.flatnonzero(is_suspect)):
            given = elements.values(name)
            label, values = name.replace("_", " "), [given[k] for k in rows]
            yield from _faulty_numbers(kind, label, elements.ids(rows), values, rule, source)


@cache
def _fields_like(element: type, default: type) -> list[str]:
    return [each.name for each in fields(element) if isinstance(each.default, default)]


def _text_problems(kind: str, elements: Table, source: str) -> Iterator[Finding]:
    for name in filter(elements.has, _fields_like(elements.element, str)):
        if _all_text(values := elements.values(name)):
            continue
        allowed = str | None if name == "name" else str
        if not (rows := [k for k, value in enumerate(values) if not isinstance(value, allowed)]):
            continue
        text = f"{name.replace('_', ' ')} is no text ({values[rows[0]]!r:.40}). Put it in quotes."
        yield about(kind, elements.ids(rows), "invalid-value", text, source=source)


def _switch_problems(kind: str, elements: Table, source: str) -> Iterator[Finding]:
    for name in filter(elements.has, _fields_like(elements.element, bool)):
        values = elements.values(name)
        if rows := [k for k, value in enumerate(values) if not is_one_of(value, (True, False))]:
            text = f"{name} is {values[rows[0]]!r:.40}. Give True or False."
            yield about(kind, elements.ids(rows), "invalid-value", text, source=source)


def _crossed_limits(kind: str, elements: Table) -> Iterator[tuple[np.ndarray, str]]:
    stated = [bound for bound in KINDS[kind].bounds if elements.has(bound.field)]
    highest = {bound.quantity: bound.field for bound in stated if bound.side == "max"}
    pairs = {b.field: highest.get(b.quantity) for b in stated if b.side == "min"}
    for low, high in pairs.items():
        if high:
            text = f"{low} is above {high}. Correct one of them.".replace("_", " ")
            yield elements[low] > elements[high], text


def node_positions(case: Case, name: str) -> np.ndarray:
    """Return the positions of the nodes in a scenario's "withdrawals", or a field like it.

    An unknown one is −1. Scenarios mostly name the same ids, so the last answer is kept.
    """
    wanted, kept = tuple(getattr(case.scenario, name).keys()), case.network._cache.get(name)
    if kept is None or kept[0] != wanted:
        kept = case.network._cache[name] = (
            wanted,
            np.asarray(table(case.network, "node").find(wanted)),
        )
    return kept[1]


def _unknown(case: Case, kind: str, ids: Iterable[str], given: str) -> Iterator[Finding]:
    known = positions(case.network, kind)
    if missing := [id for id in ids if id not in known]:
        cure = "Correct the id." if isinstance(missing[0], str) else "Put the id in quotes."
        text = f"{given}, but not in the network. {cure}"
        yield about(kind, [str(id) for id in missing], "unknown-id", text, source=case.source)


def _scenario_problems(case: Case) -> Iterator[Finding]:
    scenario = case.scenario
    for field, name, rule in (
        ("slack_pressures", "slack pressure", PRESSURE),
        ("withdrawals", "withdrawal", FLOW),
        ("energy_withdrawals", "withdrawal", HEAT),
    ):
        if not (values := getattr(scenario, field)):
            continue
        if node_positions(case, field).min(initial=0) < 0:
            yield from _unknown(case, "node", values, f"given a {name}")
        yield from _faulty_numbers("node", name, values, values.values(), rule, case.source)
    has_slack = any(("node", id) not in scenario.closed for id in scenario.slack_pressures)
    if table(case.network, "node") and not has_slack:
        yield Finding(
            f"{case.source or 'The case'} has no slack node in service. Give one node a pressure.",
            "no-slack",
        )
    for kind in sorted({kind for kind, _ in scenario.closed}, key=str):
        if kind in ELEMENT_TYPES:
            ids = sorted((id for k, id in scenario.closed if k == kind), key=str)
            yield from _unknown(case, kind, ids, "closed")
        else:
            text = f"closed: {kind!r} is no kind of element. Use {', '.join(ELEMENT_TYPES)}."
            yield Finding(text, "unknown-id")
    for kind in CONTROLLED_KINDS:
        if table(case.network, kind) or scenario.controls(kind):
            yield from _control_problems(case, kind, scenario.controls(kind))


def _control_problems(case: Case, kind: str, controls: Mapping[str, Control]) -> Iterator[Finding]:
    modes, source, closed = CONTROL_MODES[kind], case.source, case.scenario.closed
    yield from _unknown(case, kind, controls.keys(), "given a control")
    unset = positions(case.network, kind).keys() - controls.keys()
    if ids := sorted((id for id in unset if (kind, id) not in closed), key=str):
        text = f"no control is set. Set one ({', '.join(modes)}), or close it."
        yield about(kind, ids, "missing-control", text, source=source)
    valid = {
        id: c for id, c in controls.items() if isinstance(c, Control) and is_one_of(c.mode, modes)
    }
    if ids := [id for id in controls if id not in valid]:
        text = f"the control is not valid. Give a Control whose mode is {', '.join(modes)}."
        yield about(kind, ids, "invalid-value", text, source=source)
    if ids := [id for id, c in valid.items() if c.mode == "bypass" and c.value is not None]:
        yield about(kind, ids, "invalid-value", "a bypass has no value. Remove it.", source=source)
    for mode in (mode for mode in modes if mode in _CONTROL_RULES):
        held, rule = (
            {id: c.value for id, c in valid.items() if c.mode == mode},
            _CONTROL_RULES[mode],
        )
        yield from _faulty_numbers(kind, mode.replace("_", " "), held, held.values(), rule, source)


def _fluid_problems(case: Case) -> Iterator[Finding]:
    prefix = f"{case.source}: " if case.source else ""
    try:
        properties(case.fluid)
    except InputError as error:
        yield from (Finding(prefix + problem, "invalid-fluid") for problem in error.problems)
    if not is_one_of(case.friction, FRICTION_LAWS):
        text = f"friction law {case.friction!r} is unknown. Use {', '.join(FRICTION_LAWS)}."
        yield Finding(prefix + text, "invalid-value")
    for name, choices in (
        ("weigh_devices", (True, False)),
        ("maps", (True, False)),
        ("controls", CONTROLS),
    ):
        if not is_one_of(value := getattr(case, name), choices):
            text = f"{name} is {value!r:.40}. Give {' or '.join(map(str, choices))}."
            yield Finding(prefix + text, "invalid-value")
    value = getattr(case.fluid, "calorific_value", None)
    if value is not None and CALORIFIC_VALUE.fault(value):
        text = f"the calorific value is {value!r:.40}. Give it in J/kg, such as 5.2e7."
        yield Finding(prefix + text, "invalid-fluid")
    if isinstance(case.fluid, Liquid) and (ids := table(case.network, "compressor").values("id")):
        text = "a liquid cannot be compressed. Use pumps."
        yield about("compressor", ids, "invalid-fluid", text, source=case.source)
