"""The nomination file (.scn): the flow and the pressure limits at each entry and exit."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from pyomo_gas.errors import Finding, InputError
from pyomo_gas.io import files
from pyomo_gas.io.gaslib.gas import GasData, gas_data
from pyomo_gas.io.gaslib.heat import heat_value
from pyomo_gas.io.gaslib.markup import Record, records
from pyomo_gas.io.gaslib.store import File
from pyomo_gas.io.gaslib.values import Fields, Remarks, measure, stated_unit
from pyomo_gas.network.elements import Compressor
from pyomo_gas.network.rules import numeric_fields

Bounds = tuple[float | None, float | None]
_SIDES = {"lower": (0,), "upper": (1,), "both": (0, 1)}
_AMBIENT_RULE = numeric_fields(Compressor)["ambient_temperature"].metadata["rule"]
_BOUNDED = ("flow", "power", "pressure")


@dataclass(frozen=True, slots=True)
class Point:
    """A node's flow (m³/s at normal conditions) or power (W). `role` is "entry", "exit" or "".

    `amount` is what is used of the `bounds`. `lacks_unit` marks a flow that states no unit.
    """

    id: str
    role: str
    amount: float
    is_power: bool
    bounds: Bounds
    lacks_unit: bool

    @property
    def is_fixed(self) -> bool:
        return self.bounds[0] == self.bounds[1]


@dataclass
class Nomination:
    """One scenario: its flows, its pressure limits (Pa) and the gas data that it states anew.

    `ambient_temperature` (K) is that of the air around the stations' drives, and `soil` that
    around some pipes.
    """

    id: str
    source: str
    points: dict[tuple[str, str], Point] = field(default_factory=dict)
    limits: dict[str, Bounds] = field(default_factory=dict)
    gases: dict[str, GasData] = field(default_factory=dict)
    ambient_temperature: float | None = None
    soil: dict[str, float] = field(default_factory=dict)
    flow_unit: str = ""  # That of its first flow
    remarks: Remarks = field(default_factory=Remarks)


def read_scn(file: File, flow_unit: str | None) -> list[Nomination]:
    """Read the scenarios of a file, usually one. `flow_unit` is for flows that state none."""
    found: list[Nomination] = []
    notes: list[str] = []
    scenario = None
    for count, record in enumerate(records(file, "boundaryValue", notes), 1):
        files.check_element_count(count, file.label)
        if record.group is None or record.group.tag.lower() != "scenario":
            raise record.error("lies outside any <scenario>. Move it into one.")
        if record.group is not scenario:
            scenario = record.group
            found.append(Nomination(scenario.attributes.get("id", "").strip(), file.label))
            found[-1].remarks.notes += notes
        if record.tag.lower() in ("node", "innode"):
            _read_node(record, found[-1], flow_unit)
        elif record.tag.lower() == "ambienttemperature":
            _read_ambient(record, found[-1])
        elif any(tag.lower() in ("flow", "power") for tag, _ in record.fields):
            raise record.error('only a <node type="entry"> or "exit" can have a flow. Rename it.')
        elif record.fields and record.tag.lower() == "pipe":
            _read_pipe(record, found[-1])
        elif record.fields and record.tag.lower() != "meta":
            found[-1].remarks.unused.update(tag for tag, _ in record.fields)
        else:
            found[-1].remarks.unused.add(record.tag)
    if not found:
        raise InputError(f"{file.label}: nominates nothing. Add a <scenario> with its nodes.")
    if len({nomination.id for nomination in found}) < len(found):
        raise InputError(f"{file.label}: two scenarios have the same id. Give each its own.")
    return found


def _read_ambient(record: Record, nomination: Nomination) -> None:
    remarks = nomination.remarks
    try:
        kelvin = measure(record, record.tag, record.attributes, "temperature", remarks)
        if fault := _AMBIENT_RULE.fault(kelvin):
            raise record.error(f"{kelvin:.6g} K is {fault}. Check the unit.")
        nomination.ambient_temperature = kelvin
    except InputError as error:
        remarks.notes.append(Finding(f"{error} It is left out.", "skipped"))


def _read_pipe(record: Record, nomination: Nomination) -> None:
    fields = Fields(record, record.fields, nomination.remarks)
    if kelvin := heat_value(fields, "soilTemperature", "temperature", nomination.remarks):
        nomination.soil[record.attributes.get("id", "").strip()] = kelvin
    fields.finish()


def _read_node(record: Record, nomination: Nomination, flow_unit: str | None) -> None:
    id, role = record.text("id"), record.attributes.get("type", "").strip().lower()
    if role not in ("entry", "exit", ""):
        raise record.error(f'the type is {role!r:.40}. Use "entry" or "exit".')
    if (id, role) in nomination.points:
        raise record.error("is nominated twice. Keep one.")
    bounds: dict[str, list[float | None]] = {}
    rest, lacks_unit = [], False
    for tag, attributes in record.fields:
        if (quantity := tag.lower()) not in _BOUNDED:
            rest.append((tag, attributes))
            continue
        sides = _SIDES.get(attributes.get("bound", "").strip().lower())
        if sides is None:
            raise record.error(f'{tag} needs bound="lower", "upper" or "both". Give one of them.')
        unit = flow_unit if quantity == "flow" else None
        value = measure(record, quantity, attributes, quantity, nomination.remarks, unit)
        lacks_unit |= quantity == "flow" and not stated_unit(attributes)
        if quantity == "flow" and not nomination.flow_unit:
            nomination.flow_unit = (stated_unit(attributes) or unit or "m_cube_per_s").lower()
        pair = bounds.setdefault(quantity, [None, None])
        for side in sides:
            if pair[side] not in (None, value):
                raise record.error(f"{tag} has two values for one bound. Keep one.")
            pair[side] = None if value == (-math.inf, math.inf)[side] else value
    for quantity, (low, high) in bounds.items():
        if low is not None and high is not None and low > high:
            raise record.error(f"the lower {quantity} bound is above the upper. Correct one.")
    if "pressure" in bounds:
        nomination.limits[id] = bounds["pressure"][0], bounds["pressure"][1]
    if "flow" in bounds and "power" in bounds:
        nomination.remarks.unused.add("power")
    low, high = bounds.get("flow") or bounds.get("power") or (None, None)
    if given := [bound for bound in (low, high) if bound is not None]:
        middle, is_power = sum(given) / len(given), "flow" not in bounds
        nomination.points[id, role] = Point(id, role, middle, is_power, (low, high), lacks_unit)
    if rest:
        fields = Fields(record, rest, nomination.remarks)
        if role != "exit" and (data := gas_data(fields)):
            nomination.gases[id] = data
        fields.finish()
