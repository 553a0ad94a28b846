"""From a network and one nomination to a case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.controls import Overrides
from pyomo_gas.io.default_controls import Supply, complete_controls
from pyomo_gas.io.gaslib.bundle import Bundle
from pyomo_gas.io.gaslib.decisions import read_decisions
from pyomo_gas.io.gaslib.flow_units import (
    FlowLimits,
    answer_units,
    flow_unit_notes,
    known_flow_unit,
)
from pyomo_gas.io.gaslib.gas import GasData, fluid_and_density, mix, mixing_notes, own_gases
from pyomo_gas.io.gaslib.heat import heat_notes, with_temperatures
from pyomo_gas.io.gaslib.limits import by_mass
from pyomo_gas.io.gaslib.net import read_net
from pyomo_gas.io.gaslib.nomination import Bounds, Nomination, Point
from pyomo_gas.io.gaslib.stations import AMBIENT
from pyomo_gas.io.offers import one_way_offers, open_offers
from pyomo_gas.io.reader_notes import errors_carrying, unused_notes
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import Network, has_steps, positions, table, with_columns
from pyomo_gas.network.planning import Offer
from pyomo_gas.network.rules import TEMPERATURE
from pyomo_gas.network.scenario import Scenario

_NETWORKS_KEPT = 64
_PRESSURE_LIMITS = ("min_pressure", "max_pressure")
# The schema's defaults that a file may well not mean. Flows have a check of their own.
_RISKY = {"barg": " (1.01325 bar more than in bar)", "kW": ""}
_UNUSED_GROUPS = {
    "limits and losses outside their usual elements": (
        "flowMin flowMax pressureMax pressureInMin pressureOutMax pressureDifferentialMin "
        "pressureDifferentialMax pressureLossIn pressureLossOut dragFactorIn dragFactorOut "
        "diameterIn diameterOut"
    ),
    "the measured points behind the maps": (
        "surgelineMeasurements characteristicDiagramMeasurements efficiencyOfChokeline "
        "specificEnergyConsumptionMeasurements maximalPowerMeasurements"
    ),
    "the reduced flow of piston machines": "additionalReductionVolFlow",
    "heat data that no element takes": (
        "heatTransferCoefficient soilTemperature cooledOutputTemperature increasedOutputTemperature"
    ),
    "contract pressures": "contractPressureMin contractPressureMax",
}
_UNUSED_WORDS = {tag: words for words, tags in _UNUSED_GROUPS.items() for tag in tags.split()}


class Cases:
    """Makes the cases of one network file, which is read once."""

    def __init__(self, bundle: Bundle, source: str, overrides: Overrides) -> None:
        self._bundle, self._source, self._overrides = bundle, source, overrides
        self.flow_unit = known_flow_unit(overrides.flow_unit)
        with errors_carrying(bundle.notes):
            self._net = read_net(bundle.net, bundle.stations, overrides.geography.wants_degrees)
        self._groups = read_decisions(bundle.decisions, self._net.network, self._net.remarks.notes)
        self._weigh_devices = not has_steps(self._net.network)
        # The solver keeps its work on the Network object, so equal networks must be one object.
        self._networks: dict[tuple[object, ...], Network] = {}
        nodes = table(self._net.network, "node")
        self._pressures = list(zip(*map(nodes.values, _PRESSURE_LIMITS), strict=True))

    def case(self, nomination: Nomination, name: str, notes: Sequence[str] = ()) -> Case:
        """Return the case of one nomination, with every control set."""
        net = self._net
        notes = [*notes, *self._bundle.notes, *net.remarks.notes, *nomination.remarks.notes]
        notes += [*self._unused_notes(nomination), *heat_notes(net.remarks, nomination.remarks)]
        with errors_carrying(notes):
            notes += flow_unit_notes(nomination, net.flow_limits, self.flow_unit)
            return self._case(nomination, name, notes)

    def _case(self, nomination: Nomination, name: str, notes: list[str]) -> Case:
        net = self._net
        points = [self._with_role(point, nomination) for point in nomination.points.values()]
        gases = net.sources | {
            id: {**net.sources.get(id, {}), **data} for id, data in nomination.gases.items()
        }
        entering = {
            p.id: _volume(p, gases.get(p.id, {}), nomination) for p in points if p.role == "entry"
        }
        mixture = mix(gases, entering)
        notes += mixing_notes(gases, entering)
        fluid, density = fluid_and_density(mixture, self._bundle.net.label, notes)

        flows = {id: 0.0 - volume * density for id, volume in entering.items()}
        supplies = {id: Supply(0.0, net.flow_limits[id].high * density) for id in net.sources}
        for point in points:
            is_exit = point.role == "exit"
            if is_exit:
                drawn = _volume(point, mixture, nomination) * density
                flows[point.id] = flows.get(point.id, 0.0) + drawn
            if not is_exit or (point.id not in entering and (point.bounds[0] or 0) < 0):
                stated = -drawn if is_exit else entering[point.id] * density
                supplies[point.id] = self._supply(point, stated, density)
        # A fixed pressure with a flow that is left free is what a slack is.
        fixed = {point.id for point in points if point.is_fixed}
        slacks = {
            id: low
            for id, (low, high) in nomination.limits.items()
            if low is not None and low == high and id not in fixed
            if id in net.sources or id in net.sinks
        }
        scenario = Scenario(
            slack_pressures=slacks, withdrawals=flows, control_valves=net.control_valves
        )
        pipes = positions(net.network, "pipe")
        if ids := [id for id in nomination.soil if id not in pipes]:
            notes.append(
                about("pipe", ids, "unused", "has a soilTemperature, but is not in the network.")
            )
        own = own_gases(gases | {id: {} for id in entering if id not in gases}, mixture)
        case = Case(
            self._network(nomination, density, gases),
            scenario,
            fluid=fluid,
            weigh_devices=self._weigh_devices,
            decision_groups=self._groups,
            units=answer_units(nomination, density),
            name=name,
            source=self._source,
            notes=notes,
            _source_gases=own,
        )
        case = complete_controls(case, self._overrides, supplies)
        guesses = self._flow_notes(points, case.scenario.slack_pressures)
        ranged, offers = {p.id for p in points if not p.is_fixed}, list[tuple[Offer, bool]]()
        for point in (p for p in points if p.id in ranged):
            gas = mixture if point.role == "exit" else gases.get(point.id, {})
            per_amount = _volume(replace(point, amount=1.0), gas, nomination)
            offers += [(o, not point.is_fixed) for o in self._offers(point, per_amount, density)]
        return replace(case, offers=open_offers(case, offers), notes=[*case.notes, *guesses])

    def _offers(self, point: Point, per_amount: float, density: float) -> list[Offer]:
        """Return a nominated range. A missing bound is 0 below, and the node's flowMax above."""
        low, high = (None if b is None else b * per_amount for b in point.bounds)
        low = min(0.0, high or 0.0) if low is None else low
        if high is None:
            high = max(low, self._net.flow_limits.get(point.id, FlowLimits()).high)
        sign = density if point.role == "exit" else -density
        least, most = sorted(0.0 + sign * volume for volume in (low, high))
        offer = Offer(
            f"{point.role} {point.id}",
            point.id,
            min_withdrawal=least,
            max_withdrawal=most,
            withdrawal=0.0 + sign * (point.amount * per_amount),
        )
        return one_way_offers(offer)

    def _supply(self, point: Point, stated: float, density: float) -> Supply:
        """Return what can enter at an entry, or at an exit whose flow may be negative."""
        low, high = point.bounds
        most = self._net.flow_limits.get(point.id, FlowLimits()).high
        intake = most if point.role == "exit" else 0.0
        if point.role == "exit":
            most = 0.0 if point.is_power else -(low or 0.0)
        elif high is not None and not point.is_fixed and not point.is_power:
            most = min(most, high)
        return Supply(stated, max(stated, most * density), point.is_fixed, intake * density)

    def _with_role(self, point: Point, nomination: Nomination) -> Point:
        if point.role:
            return point
        if point.id not in self._net.sources and point.id not in self._net.sinks:
            text = 'has a flow, but is no source or sink. Give it type="entry" or "exit".'
            raise InputError(
                about("node", [point.id], "invalid-input", text, source=nomination.source)
            )
        return replace(point, role="entry" if point.id in self._net.sources else "exit")

    def _network(
        self, nomination: Nomination, density: float, gases: Mapping[str, GasData]
    ) -> Network:
        base = self._net.network
        index = positions(base, "node")
        if unknown := [id for id in nomination.limits if id not in index]:
            text = (
                f"not in {self._bundle.net.place.name}. Check that the two files belong together."
            )
            raise InputError(about("node", unknown, "unknown-id", text, source=nomination.source))
        changed = {}
        for id, bounds in nomination.limits.items():
            own = self._pressures[index[id]]
            if (limits := _tighter(own, bounds)) != own:
                changed[index[id]] = limits
        ambient = nomination.ambient_temperature
        stated = {id: gas.get("gasTemperature") for id, gas in gases.items()}
        warmth = {
            id: kelvin for id, kelvin in stated.items() if kelvin and not TEMPERATURE.fault(kelvin)
        }
        key = density, ambient, *(frozenset(d.items()) for d in (changed, warmth, nomination.soil))
        if key not in self._networks:
            pairs = (changed.get(row, own) for row, own in enumerate(self._pressures))
            columns = dict(zip(_PRESSURE_LIMITS, zip(*pairs, strict=True), strict=True))
            if len(self._networks) >= _NETWORKS_KEPT:
                del self._networks[next(iter(self._networks))]
            if ambient is not None:
                machines = table(base, "compressor").values("machines")
                air = [ambient if some else AMBIENT for some in machines]
                base = with_columns(base, "compressor", ambient_temperature=air)
            base = with_temperatures(base, warmth, nomination.soil)
            self._networks[key] = by_mass(with_columns(base, "node", **columns), density)
        return self._networks[key]

    def _flow_notes(self, points: Sequence[Point], slacks: Mapping[str, float]) -> Iterator[str]:
        if ids := [p.id for p in points if not p.is_fixed and p.id not in slacks]:
            text = "the flow is not fixed, so the middle of its bounds, or its only bound, is used."
            yield about("node", ids, "assumed", text)
        stated = {point.id for point in points} | slacks.keys()
        if ids := [
            id for id, top in self._net.flow_limits.items() if top.high and id not in stated
        ]:
            yield about("node", ids, "assumed", "no flow is nominated, so it is 0.")

    def _unused_notes(self, nomination: Nomination) -> Iterator[str]:
        ours, theirs = self._net.remarks, nomination.remarks
        taken = sorted((ours.without_unit | theirs.without_unit).items())
        for code, is_risky in (("assumed", True), ("default", False)):
            if found := [
                f"{tag} in {unit}{_RISKY.get(unit, '')}"
                for tag, unit in taken
                if (unit in _RISKY) == is_risky
            ]:
                yield Finding(f"Values without a unit are read as: {', '.join(found)}.", code)
        tags = ours.unused | theirs.unused
        groups = sorted({_UNUSED_WORDS[tag] for tag in tags if tag in _UNUSED_WORDS})
        yield from unused_notes(
            sorted(tags - _UNUSED_WORDS.keys()),
            "Check the tag against GasLib's schema.",
            known=groups,
        )


def _volume(point: Point, gas: GasData, nomination: Nomination) -> float:
    if not point.is_power:
        return point.amount
    if not gas.get("calorificValue", 0) > 0:
        text = "nominated as a power, but its gas has no calorificValue. Add one, or give a flow."
        raise InputError(about("node", [point.id], "invalid-input", text, source=nomination.source))
    return point.amount / gas["calorificValue"]


def _tighter(own: Bounds, bounds: Bounds) -> Bounds:
    lows = [p for p in (own[0], bounds[0]) if p is not None]
    highs = [p for p in (own[1], bounds[1]) if p is not None]
    return max(lows, default=None), min(highs, default=None)
