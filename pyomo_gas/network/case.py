"""A network, a scenario and a fluid: everything that a steady state depends on."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from html import escape
from os import PathLike, fspath
from typing import Any

from pyomo_gas.errors import InputError, require_list, require_type
from pyomo_gas.frozen import FrozenMap
from pyomo_gas.network.elements import ELEMENT_TYPES, KINDS
from pyomo_gas.network.elements.kind import Operation
from pyomo_gas.network.network import Network, position, table
from pyomo_gas.network.planning import Candidate, DecisionGroup, Offer
from pyomo_gas.network.pressures import (
    absolute_fluid,
    absolute_network,
    absolute_scenario,
    read_pressure,
)
from pyomo_gas.network.rules import Rule
from pyomo_gas.network.scenario import Control, Scenario, element_pairs
from pyomo_gas.network.table import objects
from pyomo_gas.physics.fluids import Fluid, Gas, Liquid
from pyomo_gas.physics.friction import ASSUMED_FRICTION
from pyomo_gas.physics.quality import traded_calorific_value
from pyomo_gas.units.choice import Choice, Units, choose, with_typed

CONTROLS = ("ideal", "real")
_PLANNING_DATA = {"offers": Offer, "candidates": Candidate, "decision_groups": DecisionGroup}


@dataclass(frozen=True)
class Case:
    """A network with its operating point and fluid.

    `friction` is the law for pipes that have a roughness: "nikuradse", "colebrook" or
    "swamee-jain". `air_pressure` (Pa) is what gauge pressures are measured against; left out, it
    is the standard atmosphere's at each node's height. With `weigh_devices`, a valve, short pipe
    or resistor whose ends differ in height carries the weight of the fluid, as a pipe does.

    "ideal" `controls` hold each set point whatever that takes, and "real" ones only as far as a
    device can. With `maps`, the compressors that have machines run on their maps.

    `crs` is the coordinate system of the nodes' x and y and of the pipes' routes, such as
    "EPSG:4326", in which x is the longitude. It does not count when cases are compared.

    A `thermal` case is solved for its temperatures too. `ground_temperature` (K) and
    `heat_transfer_coefficient` (W/(m² K)) are for the pipes that state none. What enters at a node
    without a temperature has the fluid's or, with `neutral_injections`, that of what it joins.

    A case with `gases` is a blend. Each node's supply is the gas that it names, or else the first,
    and `fluid` gives only the temperature.

    `offers`, `candidates`, `decision_groups` and `power_price` (per J at the machines' shafts) are
    for `optimize`. Like the scenario's `undecided`, they do not count when cases are compared.

    `source` (the file it came from) and `notes` (what its reader assumed or left unused) are for
    messages. They do not count when cases are compared, nor do `weigh_devices`, `controls` and
    `maps`, which choose between models of the same data. Nor do `base_pressure` (Pa) and
    `base_temperature` (K): what scf and Sm3 refer to in its scenario tables and reports.
    Nor do `units`: those that it was typed in and is answered in, such as "us, pressure=psig".
    """

    network: Network
    scenario: Scenario
    _: KW_ONLY
    fluid: Fluid = field(default_factory=Gas)
    friction: str = ASSUMED_FRICTION
    air_pressure: float | None = None
    weigh_devices: bool = field(default=True, compare=False)
    controls: str = field(default="ideal", compare=False)
    maps: bool = field(default=False, compare=False)
    base_pressure: float | None = field(default=None, compare=False)
    base_temperature: float | None = field(default=None, compare=False)
    units: Units = field(default=Choice(), compare=False, repr=False)
    offers: Sequence[Offer] = field(default=(), compare=False, repr=False)
    candidates: Sequence[Candidate] = field(default=(), compare=False, repr=False)
    decision_groups: Sequence[DecisionGroup] = field(default=(), compare=False, repr=False)
    power_price: float = field(default=0.0, compare=False, repr=False)
    crs: str = field(default="", compare=False, repr=False)
    thermal: bool = field(default=False, compare=False)
    ground_temperature: float | None = None
    heat_transfer_coefficient: float | None = None
    neutral_injections: bool = False
    gases: Mapping[str, Gas] = field(default_factory=FrozenMap)
    name: str = ""
    source: str = field(default="", compare=False, repr=False)
    notes: Sequence[str] = field(default=(), compare=False, repr=False)
    # Set for another tool's file. With ideal controls, only its limits on the nodes' pressures and
    # the compressors' ratios bind a study, the others are warned of, and its stations lose nothing.
    _has_soft_limits: bool = field(default=False, compare=False, repr=False)
    # By node, the gases of a file whose reader has mixed them into one. See `with_mixing`.
    _source_gases: Mapping[str, Gas] = field(default_factory=FrozenMap, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, cls, cure in (
            ("network", Network, "a Network"),
            ("scenario", Scenario, "a Scenario"),
            ("fluid", Fluid, 'a Gas, such as Gas(eos="hydrogen"), a Liquid or a TabulatedFluid'),
        ):
            if not isinstance(getattr(self, name), cls):
                raise InputError(f"A case's {name} must be {cure}.")
        for name in ("name", "source", "crs"):
            text = getattr(self, name)
            text = fspath(text) if isinstance(text, PathLike) else "" if text is None else text
            require_type(f"A case's {name}", text, str, "text")
            object.__setattr__(self, name, text)
        object.__setattr__(self, "notes", require_list("notes", self.notes, str, "sentences"))
        for name, sort in _PLANNING_DATA.items():
            listed = require_list(name, getattr(self, name), sort, f"{sort.__name__} objects")
            object.__setattr__(self, name, listed)
        if type(self.units) is not Choice:
            object.__setattr__(self, "units", choose(self.units))
        object.__setattr__(self, "fluid", absolute_fluid(self.fluid))
        for name in ("gases", "_source_gases"):
            object.__setattr__(self, name, _read_gases(getattr(self, name)))
        air = read_pressure(self.air_pressure, "A case's air_pressure")
        base = read_pressure(self.base_pressure, "A case's base_pressure")
        object.__setattr__(self, "base_pressure", base)
        if self.base_temperature is not None and Rule(low=200, high=400).fault(
            self.base_temperature
        ):
            raise InputError("A case's base_temperature must be in K, such as 288.15.")
        scenario = absolute_scenario(self.scenario, self.network, air)
        if scenario is not self.scenario:
            object.__setattr__(self, "units", with_typed(self.units, self.scenario.slack_pressures))
        object.__setattr__(self, "air_pressure", air)
        object.__setattr__(self, "scenario", scenario)
        object.__setattr__(self, "network", absolute_network(self.network, air))

    def with_changes(
        self,
        *,
        withdrawals: Mapping[str, float] | None = None,
        energy_withdrawals: Mapping[str, float] | None = None,
        slack_pressures: Mapping[str, float] | None = None,
        ratios: Mapping[str, float] | None = None,
        compressors: Mapping[str, Control] | None = None,
        control_valves: Mapping[str, Control] | None = None,
        pumps: Mapping[str, Control] | None = None,
        close: Collection[tuple[str, str]] = (),
        open: Collection[tuple[str, str]] = (),
        load_factor: float = 1.0,
        network: Network | None = None,
        fluid: Fluid | None = None,
    ) -> Case:
        """Return a copy with some entries changed and all others kept.

        A node given a slack pressure loses its withdrawal, and the other way round. `ratios` is
        short for ratio controls on `compressors`. `close` and `open` take (kind, id) pairs.
        `load_factor` then multiplies every withdrawal and injection. What is given here is stated:
        it is no longer `undecided`, and a node given a withdrawal loses its offers.
        """
        if fault := Rule().fault(load_factor):
            raise InputError(f"load_factor is {fault} ({load_factor!r:.40}). Give a number.")
        old = self.scenario
        new_flows, new_slacks = _copy(withdrawals), _copy(slack_pressures)
        new_energies = _copy(energy_withdrawals)
        given = new_flows | new_energies | new_slacks
        flows, energies, slacks = (
            {node: value for node, value in before.items() if node in new or node not in given}
            | new
            for before, new in (
                (old.withdrawals, new_flows),
                (old.energy_withdrawals, new_energies),
                (old.slack_pressures, new_slacks),
            )
        )
        if load_factor != 1:
            flows, energies = (
                {n: q * load_factor for n, q in d.items()} for d in (flows, energies)
            )
        held_ratios = {id: Control("ratio", ratio) for id, ratio in _copy(ratios).items()}
        network = self.network if network is None else network
        require_type("network", network, Network, "a Network")
        opened, shut = element_pairs(open), element_pairs(close)
        for kind, id in opened:
            position(network, kind, id)  # A mistyped id would otherwise leave no trace.
        controls = {
            "compressor": held_ratios | _copy(compressors),
            "control_valve": _copy(control_valves),
            "pump": _copy(pumps),
        }
        undecided = frozenset(old.undecided)
        if undecided:
            stated: Any = controls | {"node": given}
            undecided -= {*opened, *shut, *((k, id) for k, ids in stated.items() for id in ids)}
        scenario = Scenario(
            slack_pressures=slacks,
            withdrawals=flows,
            energy_withdrawals=energies,
            closed=(frozenset(old.closed) | shut) - opened,
            undecided=undecided,
            **{f"{kind}s": {**old.controls(kind), **new} for kind, new in controls.items()},
        )
        fluid = self.fluid if fluid is None else fluid
        drawing = new_flows | new_energies
        offers = [_scaled(each, load_factor) for each in self.offers if each.node not in drawing]
        return replace(self, network=network, scenario=scenario, fluid=fluid, offers=offers)

    def _repr_html_(self) -> str:
        rows: dict[str, object] = {
            f"{kind}s".replace("_", " "): count
            for kind in ELEMENT_TYPES
            if (count := len(table(self.network, kind)))
        }
        rows["slack nodes"] = len(self.scenario.slack_pressures)
        rows["closed elements"] = len(self.scenario.closed)
        rows["fluid"] = self.fluid.eos if isinstance(self.fluid, Gas) else type(self.fluid).__name__
        body = "".join(f"<tr><th>{k}</th><td>{escape(str(v))}</td></tr>" for k, v in rows.items())
        return f"<table><caption>Case {escape(self.name)}</caption>{body}</table>"


def has_hard_limits(case: Case) -> bool:
    """Tell whether all limits of a case bind a study, and the losses in its stations count."""
    return not case._has_soft_limits or case.controls == "real" or bool(case.maps)


def gases_of(case: Case) -> dict[str, Gas]:
    """Return the gases of a blend, each at the case's temperature."""
    return {name: _at(gas, case.fluid.temperature) for name, gas in case.gases.items()}


def _at(gas: Gas, temperature: float) -> Gas:
    return gas if gas.temperature == temperature else replace(gas, temperature=temperature)


def base_fluid(case: Case) -> Any:
    """Return the fluid that a solve starts from: the case's own, or the first gas of a blend."""
    if not case.gases:
        return case.fluid
    return _at(next(iter(case.gases.values())), case.fluid.temperature)


def has_streams(case: Case) -> bool:
    """Tell whether the fluid's temperature or its blend may vary through the network."""
    return bool(case.thermal) or bool(case.gases)


def nominal_withdrawals(case: Case) -> Mapping[str, float]:
    """Return all withdrawals of a valid case in kg/s, with each energy as the base fluid's."""
    flows, energies = case.scenario.withdrawals, case.scenario.energy_withdrawals
    if not energies:
        return flows
    value: Any = traded_calorific_value(base_fluid(case))
    return {**flows, **{id: power / value for id, power in energies.items()}}


def operation_of(case: Case, kind: str) -> Operation:
    """Return how a case runs the devices of a kind."""
    controls = dict(case.scenario.controls(kind).items()) if KINDS[kind].modes else {}
    ids = table(case.network, kind).values("id") if KINDS[kind].modes else []
    fluid = base_fluid(case)
    return Operation(
        objects([getattr(controls.get(id), "mode", "") for id in ids]),
        case.controls == "real",
        bool(case.maps),
        isinstance(fluid, Liquid),
        traded_calorific_value(fluid) if case.gases else getattr(fluid, "calorific_value", None),
        has_hard_limits(case),
        bool(case.thermal),
    )


def _read_gases(given: Any) -> FrozenMap[Gas]:
    if type(given) is FrozenMap and not given:
        return given
    pairs: Any = given.items() if isinstance(given, Mapping) else [(None, None)]
    if not all(isinstance(name, str) and name and isinstance(gas, Gas) for name, gas in pairs):
        raise InputError('The gases of a case go by name, as in {"hydrogen": Gas(eos="hydrogen")}.')
    gases: dict[str, Any] = {name: absolute_fluid(gas) for name, gas in pairs}
    return FrozenMap(gases)


def _scaled(offer: Offer, factor: float) -> Offer:
    """A load factor scales what an offer stands for, and the range of one that has no choice."""
    if factor == 1:
        return offer
    is_firm = offer.min_withdrawal == offer.max_withdrawal
    names = ["withdrawal", *["min_withdrawal", "max_withdrawal"] * is_firm]
    return replace(offer, **{name: getattr(offer, name) * factor for name in names})


def _copy(mapping: Mapping | None) -> dict:
    # Goes through items(), and never asks for a truth value, so that a pandas Series works too.
    if mapping is not None and not hasattr(mapping, "items"):
        raise InputError(f'Changes go by id, as in {{"7": {mapping!r}}}.')
    return {} if mapping is None else dict(mapping.items())
