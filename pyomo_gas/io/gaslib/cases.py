"""From a network and one nomination to a case."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from pyomo_gas.errors import InputError, about
from pyomo_gas.io.controls import Overrides, complete_controls
from pyomo_gas.io.gaslib.bundle import Bundle
from pyomo_gas.io.gaslib.gas import GasData, fluid_and_density, mix
from pyomo_gas.io.gaslib.net import read_net
from pyomo_gas.io.gaslib.nomination import Bounds, Nomination, Point
from pyomo_gas.network.case import Case
from pyomo_gas.network.elements import Node
from pyomo_gas.network.network import Network, positions
from pyomo_gas.network.scenario import Scenario

_NETWORKS_KEPT = 64
_UNUSED_GROUPS = {
    "flow limits": "flowMin flowMax",
    "pressure limits of pipes, valves and stations": (
        "pressureMax pressureInMin pressureOutMax pressureDifferentialMin pressureDifferentialMax"
    ),
    "inlet and outlet losses of stations": (
        "pressureLossIn pressureLossOut dragFactorIn dragFactorOut diameterIn diameterOut"
    ),
    "heat data": (
        "heatTransferCoefficient soilTemperature cooledOutputTemperature increasedOutputTemperature"
    ),
    "contract pressures": "contractPressureMin contractPressureMax",
}
_UNUSED_WORDS = {tag: words for words, tags in _UNUSED_GROUPS.items() for tag in tags.split()}


class Cases:
    """Makes the cases of one network file, which is read once."""

    def __init__(self, bundle: Bundle, source: str, overrides: Overrides) -> None:
        self._bundle, self._source, self._overrides = bundle, source, overrides
        self._net = read_net(bundle.net)
        # The solver keeps its work on the Network object, so equal networks must be one object.
        self._networks: dict[frozenset[tuple[str, Bounds]], Network] = {}

    def case(self, nomination: Nomination, name: str, notes: Sequence[str] = ()) -> Case:
        """Return the case of one nomination, with every control set."""
        net = self._net
        notes = [*notes, *self._bundle.notes, *net.remarks.notes, *nomination.remarks.notes]
        points = [self._with_role(point, nomination) for point in nomination.points.values()]
        gases = net.sources | {
            id: {**net.sources.get(id, {}), **data} for id, data in nomination.gases.items()
        }
        entering = {
            p.id: _volume(p, gases.get(p.id, {}), nomination) for p in points if p.role == "entry"
        }
        mixture = mix(gases, entering)
        if any(gas != mixture for gas in gases.values() if gas):
            notes.append("The sources' gases differ, and are mixed into one by nominated volume.")
        fluid, density = fluid_and_density(mixture, self._bundle.net.label, notes)

        flows = {id: 0.0 - volume * density for id, volume in entering.items()}
        for point in points:
            if point.role == "exit":
                drawn = _volume(point, mixture, nomination) * density
                flows[point.id] = flows.get(point.id, 0.0) + drawn
        # A fixed pressure with a flow that is left free is what a slack is.
        fixed = {point.id for point in points if point.is_fixed}
        slacks = {
            id: low
            for id, (low, high) in nomination.limits.items()
            if low is not None and low == high and id not in fixed
            if id in net.sources or id in net.sinks
        }
        notes += self._flow_notes(points, slacks)
        notes += self._unused_notes(nomination)
        scenario = Scenario(
            slack_pressures=slacks, withdrawals=flows, control_valves=net.control_valves
        )
        network = self._network(nomination)
        case = Case(network, scenario, fluid=fluid, name=name, source=self._source, notes=notes)
        return complete_controls(case, self._overrides, net.sources.keys() | entering.keys())

    def _with_role(self, point: Point, nomination: Nomination) -> Point:
        if point.role:
            return point
        if point.id not in self._net.sources and point.id not in self._net.sinks:
            text = 'has a flow, but is no source or sink. Give it type="entry" or "exit".'
            raise InputError(
                about("node", [point.id], "invalid-input", text, source=nomination.source)
            )
        return replace(point, role="entry" if point.id in self._net.sources else "exit")

    def _network(self, nomination: Nomination) -> Network:
        base = self._net.network
        index = positions(base, "node")
        if unknown := [id for id in nomination.limits if id not in index]:
            text = (
                f"not in {self._bundle.net.place.name}. Check that the two files belong together."
            )
            raise InputError(about("node", unknown, "unknown-id", text, source=nomination.source))
        changed = {}
        for id, bounds in nomination.limits.items():
            node = base.nodes[index[id]]
            if (limits := _tighter(node, bounds)) != (node.min_pressure, node.max_pressure):
                changed[id] = limits
        if not changed:
            return base
        key = frozenset(changed.items())
        if key not in self._networks:
            nodes = list(base.nodes)
            for id, (low, high) in changed.items():
                nodes[index[id]] = replace(nodes[index[id]], min_pressure=low, max_pressure=high)
            if len(self._networks) >= _NETWORKS_KEPT:
                del self._networks[next(iter(self._networks))]
            self._networks[key] = replace(base, nodes=nodes)
        return self._networks[key]

    def _flow_notes(self, points: Sequence[Point], slacks: Mapping[str, float]) -> Iterator[str]:
        if ids := [p.id for p in points if not p.is_fixed and p.id not in slacks]:
            text = "the flow is not fixed, so the middle of its bounds, or its only bound, is used."
            yield about("node", ids, "default", text)
        stated = {point.id for point in points} | slacks.keys()
        if ids := [id for id in (*self._net.sources, *self._net.sinks) if id not in stated]:
            yield about("node", ids, "default", "no flow is nominated, so it is 0.")

    def _unused_notes(self, nomination: Nomination) -> Iterator[str]:
        ours, theirs = self._net.remarks, nomination.remarks
        if assumed := sorted(ours.without_unit | theirs.without_unit):
            yield f"Values without a unit are read as: {', '.join(assumed)}."
        words = {_UNUSED_WORDS.get(tag, tag) for tag in ours.unused | theirs.unused}
        if unused := [*self._bundle.unused, *sorted(words)]:
            yield f"Not used: {'; '.join(unused[:20])}{'; ...' if unused[20:] else '.'}"


def _volume(point: Point, gas: GasData, nomination: Nomination) -> float:
    if not point.is_power:
        return point.amount
    if not gas.get("calorificValue", 0) > 0:
        text = "nominated as a power, but its gas has no calorificValue. Add one, or give a flow."
        raise InputError(about("node", [point.id], "invalid-input", text, source=nomination.source))
    return point.amount / gas["calorificValue"]


def _tighter(node: Node, bounds: Bounds) -> Bounds:
    lows = [p for p in (node.min_pressure, bounds[0]) if p is not None]
    highs = [p for p in (node.max_pressure, bounds[1]) if p is not None]
    return max(lows, default=None), min(highs, default=None)
