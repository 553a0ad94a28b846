"""Finds every invalid id and value in a case. What needs the topology is in `system`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.network import columns
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import CONTROLLED_KINDS, EDGE_TYPES, ELEMENT_TYPES, Pipe
from pyomo_gas.network.network import Network, positions
from pyomo_gas.network.scenario import CONTROL_MODES, Control
from pyomo_gas.physics.eos import properties
from pyomo_gas.physics.fluids import Liquid
from pyomo_gas.physics.friction import FRICTION_LAWS

# No network has values beyond this, and the solvers' powers of them would overflow.
_HUGE = 1e15


@dataclass(frozen=True)
class Rule:
    """The range that a number must lie in."""

    unit: str = ""
    low: float = -_HUGE
    high: float = _HUGE
    optional: bool = False

    def fault(self, value: Any) -> str | None:
        """Say what is wrong with a value, if anything."""
        if type(value) is float and self.low <= value <= self.high:
            return None
        if value is None:
            return None if self.optional else "missing"
        if not isinstance(value, Real) or isinstance(value, bool):
            return "not a number"
        number: Any = value
        if number != number or abs(number) == math.inf:
            return "not finite"
        if number < self.low:
            return "too small" if number > 0 or self.low < 0 else "negative" if number else "zero"
        return "too large" if number > self.high else None

    def cure(self, name: str) -> str:
        if self.high < _HUGE:
            return f"Give a value from {self.low:g} to {self.high:g} {self.unit}".rstrip() + "."
        if self.low == 0:
            return f"Give a {name} of 0 or more."
        return f"Give a {'positive' if self.low > 0 else 'finite'} {name} of a physical size."


PRESSURE = Rule("Pa", low=1e-3)
FLOW = Rule("kg/s")
RATIO = Rule(low=1e-6, high=1e6)
_CONTROL_RULES = {
    "ratio": RATIO,
    "outlet_pressure": PRESSURE,
    "flow": FLOW,
    "pressure_rise": Rule("Pa", low=0),
}
_FIELD_RULES = {
    "elevation": Rule("m", low=-1e5, high=1e5),
    "min_pressure": Rule("Pa", low=0, optional=True),
    "max_pressure": Rule("Pa", low=0, high=1e300, optional=True),
    "x": Rule(optional=True),
    "y": Rule(optional=True),
    "length": Rule("m", low=0),
    "diameter": Rule("m", low=1e-6),
    "friction_factor": Rule(low=0, optional=True),
    "roughness": Rule("m", low=0, optional=True),
    "loss_coefficient": Rule(low=0),
    "drag": Rule(low=0),
    "pressure_loss": Rule("Pa", low=0),
    "min_ratio": Rule(low=0, optional=True),
    "max_ratio": Rule(low=0, high=1e300, optional=True),
    "efficiency": Rule(low=0.001, high=1),
}


def invalid_values(case: Case) -> list[Finding]:
    """Return all problems with a case's ids and values."""
    key = ("invalid", case.friction, case.source)
    if key not in case.network._cache:
        case.network._cache[key] = list(_network_problems(case))
    return [*case.network._cache[key], *_scenario_problems(case), *_fluid_problems(case)]


def _all_plain(values: Collection[Any], rule: Rule) -> bool:
    """A quick look that settles the usual case; NaN shows in the sum."""
    types = set(map(type, values))
    if rule.optional and types == {type(None)}:
        return True
    return not types or (
        types == {float}
        and math.isfinite(sum(values))
        and rule.low <= min(values) <= max(values) <= rule.high
    )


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
        first = next(iter(found.values()))
        shown = f"{first:g} {rule.unit}".strip() if isinstance(first, float) else f"{first!r:.40}"
        example = "" if first is None else f" ({shown})"
        text = f"{name} is {fault}{example}. {rule.cure(name)}"
        yield about(kind, list(found), "invalid-value", text, source=source)


def _network_problems(case: Case) -> Iterator[Finding]:
    network, source = case.network, case.source
    if not network.nodes:
        yield Finding(f"{source or 'The case'} has no nodes. Add some.", "empty")
    numbers = [p for kind in ELEMENT_TYPES for p in _field_problems(network, kind, source)]
    yield from _id_problems(network, source)
    yield from numbers
    if not numbers:
        yield from _mismatched_fields(case)


def _id_problems(network: Network, source: str) -> Iterator[Finding]:
    for kind in ELEMENT_TYPES:
        all_ids, distinct = columns.values(network, kind, "id"), positions(network, kind)
        has_odd_ids = "" in distinct or set(map(type, all_ids)) - {str}
        if has_odd_ids and (ids := [repr(i) for i in distinct if not isinstance(i, str) or not i]):
            text = "an id must be a string that is not empty. Put it in quotes."
            yield about(kind, ids, "invalid-id", text, source=source)
        if len(distinct) < len(all_ids):
            ids = [id for id, count in Counter(all_ids).items() if count > 1]
            text = "the id is repeated. Give each its own."
            yield about(kind, ids, "repeated-id", text, source=source)
        if kind not in EDGE_TYPES or not all_ids:
            continue
        ends = columns.end_positions(network, kind)
        if ids := columns.ids_where(network, kind, is_loose := ends.min(axis=0) < 0):
            first = int(is_loose.argmax())
            end = columns.values(network, kind, "from_node" if ends[0, first] < 0 else "to_node")
            text = f"an end is at an unknown node ({end[first]!r}). Add the node or correct the id."
            yield about(kind, ids, "unknown-id", text, source=source)
        if ids := columns.ids_where(network, kind, (ends[0] == ends[1]) & ~is_loose):
            text = "both ends are at the same node. Correct one end."
            yield about(kind, ids, "self-loop", text, source=source)


def _field_problems(network: Network, kind: str, source: str) -> Iterator[Finding]:
    for name in ELEMENT_TYPES[kind].__dataclass_fields__:
        if name not in _FIELD_RULES:
            continue
        ids, values = (columns.values(network, kind, field) for field in ("id", name))
        if name == "diameter" and kind != "pipe":  # Without a loss the bore plays no part.
            losses = columns.values(
                network, kind, "drag" if kind == "resistor" else "loss_coefficient"
            )
            values = [1.0 if loss == 0 else d for d, loss in zip(values, losses, strict=True)]
        rule = _FIELD_RULES[name]
        yield from _faulty_numbers(kind, name.replace("_", " "), ids, values, rule, source)


def _terrain_is_valid(pipe: Pipe) -> bool:
    rule = _FIELD_RULES["elevation"]
    if any(len(b) != 2 or FLOW.fault(b[0]) or rule.fault(b[1]) for b in pipe.terrain):
        return False
    return all(a < b for a, b in pairwise([0, *(b[0] for b in pipe.terrain), pipe.length]))


def _mismatched_fields(case: Case) -> Iterator[Finding]:
    network = case.network
    node, compressor, pipe = (
        partial(columns.numbers, network, kind) for kind in ("node", "compressor", "pipe")
    )
    has_factor, has_roughness = pipe("friction_factor") >= 0, pipe("roughness") >= 0
    terrains = enumerate(columns.values(network, "pipe", "terrain"))
    for kind, is_faulty, text in (
        (
            "node",
            node("min_pressure") > node("max_pressure"),
            "min pressure is above max pressure. Correct one of them.",
        ),
        (
            "compressor",
            compressor("min_ratio") > compressor("max_ratio"),
            "min ratio is above max ratio. Correct one of them.",
        ),
        (
            "pipe",
            ~has_factor & ~has_roughness,
            "friction is missing. Give a friction factor or a roughness.",
        ),
        (
            "pipe",
            has_factor & has_roughness,
            "both a friction factor and a roughness are given. Keep one.",
        ),
        (
            "pipe",
            pipe("roughness") > pipe("diameter") / 2,
            "roughness is more than the radius. Check the units of both.",
        ),
        (
            "pipe",
            (pipe("roughness") == 0) & (pipe("length") > 0) & (case.friction == "nikuradse"),
            "Nikuradse's law has no factor for roughness 0. Give a roughness, or use the "
            "colebrook friction law.",
        ),
        (
            "pipe",
            [bool(bends) and not _terrain_is_valid(network.pipes[k]) for k, bends in terrains],
            "terrain must be (distance, elevation) pairs, with distances that rise and lie "
            "strictly between 0 and the length. The ends take their nodes' elevations.",
        ),
    ):
        if ids := columns.ids_where(network, kind, is_faulty):
            yield about(kind, ids, "invalid-value", text, source=case.source)


def _unknown(case: Case, kind: str, ids: Iterable[str], given: str) -> Iterator[Finding]:
    known = positions(case.network, kind)
    if missing := [id for id in ids if id not in known]:
        cure = "Correct the id." if isinstance(missing[0], str) else "Put the id in quotes."
        text = f"{given}, but not in the network. {cure}"
        yield about(kind, [str(id) for id in missing], "unknown-id", text, source=case.source)


def _scenario_problems(case: Case) -> Iterator[Finding]:
    scenario = case.scenario
    for name, values, rule in (
        ("slack pressure", scenario.slack_pressures, PRESSURE),
        ("withdrawal", scenario.withdrawals, FLOW),
    ):
        if columns.positions_of(case.network, "node", values, name).min(initial=0) < 0:
            yield from _unknown(case, "node", values, f"given a {name}")
        yield from _faulty_numbers("node", name, values, values.values(), rule, case.source)
    if case.network.nodes and all(("node", n) in scenario.closed for n in scenario.slack_pressures):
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
        if case.network.elements(kind) or scenario.controls(kind):
            yield from _control_problems(case, kind, scenario.controls(kind))


def _control_problems(case: Case, kind: str, controls: Mapping[str, Control]) -> Iterator[Finding]:
    modes, source, closed = CONTROL_MODES[kind], case.source, case.scenario.closed
    yield from _unknown(case, kind, controls.keys(), "given a control")
    unset = positions(case.network, kind).keys() - controls.keys()
    if ids := sorted((id for id in unset if (kind, id) not in closed), key=str):
        text = f"no control is set. Set one ({', '.join(modes)}), or close it."
        yield about(kind, ids, "missing-control", text, source=source)
    valid = {id: c for id, c in controls.items() if isinstance(c, Control) and c.mode in modes}
    if ids := [id for id in controls if id not in valid]:
        text = f"the control is not valid. Give a Control whose mode is {', '.join(modes)}."
        yield about(kind, ids, "invalid-value", text, source=source)
    if ids := [id for id, c in valid.items() if c.mode == "bypass" and c.value is not None]:
        yield about(kind, ids, "invalid-value", "a bypass has no value. Remove it.", source=source)
    for mode in modes[:-1]:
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
    if case.friction not in FRICTION_LAWS:
        text = f"friction law {case.friction!r} is unknown. Use {', '.join(FRICTION_LAWS)}."
        yield Finding(prefix + text, "invalid-value")
    if isinstance(case.fluid, Liquid) and case.network.compressors:
        text = "a liquid cannot be compressed. Use pumps."
        ids = [c.id for c in case.network.compressors]
        yield about("compressor", ids, "invalid-fluid", text, source=case.source)
