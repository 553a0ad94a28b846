"""A gas network as an IDAES unit model, with ports at chosen nodes.

fs.grid = pg.GasNetworkUnit(case=case, property_package=fs.gas, outlets={"plant": "mill"})
fs.feed = Arc(source=fs.grid.plant, destination=fs.heater.inlet)
"""

from __future__ import annotations

import math
from functools import partial
from inspect import signature
from typing import Any

import pyomo.environ as pyo
from idaes.core import (
    MaterialFlowBasis,
    PhysicalParameterBlock,
    UnitModelBlockData,
    declare_process_block_class,
)
from pyomo.common.config import ConfigValue
from pyomo.core.expr import identify_variables
from pyomo.util.calc_var_value import calculate_variable_from_constraint

from pyomo_gas.embedding.block import GasNetworkBlock, GasNetworkBlockData
from pyomo_gas.embedding.port_gases import mass_weights
from pyomo_gas.errors import InputError, require_choice, require_type

GasNetworkUnit: Any  # The decorator below puts this class into the module.
_TRACE = 1e-9


def _as_dict(given: Any) -> Any:
    """Pyomo would turn an error here into a ValueError, so `_check` refuses what is left."""
    try:
        return dict(given)
    except (TypeError, ValueError):
        return given


def _check(config: Any) -> None:
    cure = "an IDAES property package"
    require_type("property_package", config.property_package, PhysicalParameterBlock, cure)
    for side in ("inlets", "outlets"):
        require_type(side, config[side], dict, 'node ids by port, such as {"plant": "7"}')
        for text in (*config[side], *config[side].values()):
            require_type(f"Each name and id in {side}", text, str, "a string")
    require_type("components", config.components, dict, 'names, such as {"CH4": "methane"}')
    for text in (*config.components, *config.components.values()):
        require_type("Each name in components", text, str, "a string")
    require_type("options", config.options, dict, "a dict of keywords for GasNetworkBlock.build")
    for name in config.options:
        require_choice(
            "The option", name, list(signature(GasNetworkBlockData.build).parameters)[2:]
        )


@declare_process_block_class("GasNetworkUnit")
class GasNetworkUnitData(UnitModelBlockData):
    """A steady network at each time of a flowsheet, as `network[t]`.

    Each port carries its node's pressure and mass flow. An inlet frees the value that the case
    gives its node, so the stream must bring either the pressure or the flow. An outlet's stream is
    fully determined: it has the network's temperature and the composition of the mixed inlets.

    In a thermal network an inlet's stream brings its temperature. In a blend, an outlet has its
    node's gas, and an inlet the gas that enters there.
    """

    CONFIG = UnitModelBlockData.CONFIG()
    CONFIG.declare("case", ConfigValue(description="The pyomo_gas.Case"))
    CONFIG.declare("property_package", ConfigValue(description="Describes the ports' streams"))
    CONFIG.declare("inlets", ConfigValue({}, _as_dict, "Node ids by the name of their inlet port"))
    CONFIG.declare(
        "outlets", ConfigValue({}, _as_dict, "Node ids by the name of their outlet port")
    )
    CONFIG.declare("options", ConfigValue({}, _as_dict, "Keywords for GasNetworkBlock.build"))
    CONFIG.declare(
        "components", ConfigValue({}, _as_dict, "A blend's gas or component by the package's name")
    )

    def build(self) -> None:
        super().build()
        config, time = self.config, self.flowsheet().time
        if config.case is None or config.property_package is None:
            raise InputError(f"{self.name} needs a case and a property_package.")
        _check(config)
        # Everything by time has a rule, which pyomo.dae calls for the times that it adds.
        self.network = GasNetworkBlock(time, rule=_build_network)
        for name, node in config.inlets.items():
            self._add_port(name, node, is_inlet=True)
        for name, node in config.outlets.items():
            self._add_port(name, node, is_inlet=False)

    def _add_port(self, name: str, node: str, *, is_inlet: bool) -> None:
        time = self.flowsheet().time
        is_given = is_inlet and not self.network[time.first()]._request.case.gases
        states = self.config.property_package.build_state_block(time, defined_state=is_given)
        self.add_component(f"{name}_state", states)
        self.add_port(name, states, doc=f"The stream at node {node}")
        count = len(self._port_laws(name, time.first()))
        rule, doc = partial(_port_law, name), f"Ties the port {name} to node {node}"
        self.add_component(f"{name}_laws", pyo.Constraint(time, range(count), rule=rule, doc=doc))

    def _port_laws(self, name: str, t: float) -> list[Any]:
        is_inlet, units = name in self.config.inlets, pyo.units
        node = (self.config.inlets if is_inlet else self.config.outlets)[name]
        state, network = self.component(f"{name}_state")[t], self.network[t]
        gap = units.convert(state.pressure, units.Pa) - network.pressure[node]
        leaving = sum(_mass_flows(state).values()) * (-1 if is_inlet else 1)
        laws = [
            network.per_nominal_pressure * gap == 0,
            network.per_nominal_flow * (leaving - network.withdrawal[node]) == 0,
        ]
        case = network._request.case
        kelvin = case.fluid.temperature * units.K
        if case.thermal:
            kelvin = (network.supply_temperature if is_inlet else network.temperature)[node]
        if case.thermal or not is_inlet:
            laws.append(units.convert(state.temperature, units.K) == kelvin)
        if case.gases:
            return laws + self._blend_laws(state, network, node, is_inlet=is_inlet)
        return laws if is_inlet else laws + self._composition_laws(state, t)

    def _blend_laws(self, state: Any, network: Any, node: str, *, is_inlet: bool) -> list[Any]:
        if len(flows := _mass_flows(state)) == 1:
            return []
        weights = self._mass_weights(state, network, node, is_inlet=is_inlet)
        whole, total = sum(weights.values()), sum(flows.values())
        gaps = (flows[name] - total * weights[name] / whole for name in list(flows)[1:])
        return [network.per_nominal_flow * gap == 0 for gap in gaps]

    def _mass_weights(
        self, state: Any, network: Any, node: str, *, is_inlet: bool
    ) -> dict[str, Any]:
        request = network._request
        blend = request.system.carrier.blend
        own = request.case.network.element("node", node).gas or blend.names[0]
        shares = [1.0 * (n == own) if is_inlet else network.share[n, node] for n in blend.names]
        masses = {name: pyo.value(_molar_mass(state, name)) for name in state.component_list}
        return mass_weights(blend, shares, masses, self.config.components)

    def _state_laws(self, name: str) -> float:
        """Return how many of a port's laws are left when those of a blend's composition are not."""
        case = self.network[self.flowsheet().time.first()]._request.case
        return 2 + (case.thermal or name in self.config.outlets) if case.gases else math.inf

    def _start_fractions(self, name: str, t: float) -> None:
        state, network = self.component(f"{name}_state")[t], self.network[t]
        fractions = state.define_state_vars().get("mole_frac_comp")
        if fractions is None or len(fractions) == 1 or not network._request.case.gases:
            return
        node = (self.config.inlets | self.config.outlets)[name]
        is_inlet = name in self.config.inlets
        weights = self._mass_weights(state, network, node, is_inlet=is_inlet)
        moles = {c: max(pyo.value(w / _molar_mass(state, c)), _TRACE) for c, w in weights.items()}
        for component in (c for c in moles if not fractions[c].fixed):
            fractions[component].set_value(moles[component] / sum(moles.values()))

    def _composition_laws(self, outlet: Any, t: float) -> list[Any]:
        """Without an inlet the composition is the user's to fix, at the outlet's state."""
        inlets = [_mass_flows(self.component(f"{name}_state")[t]) for name in self.config.inlets]
        leaving, scale = _mass_flows(outlet), self.network[t].per_nominal_flow ** 2
        entering = {name: sum(flows[name] for flows in inlets) for name in leaving}
        total_in, total_out = sum(entering.values()), sum(leaving.values())
        names = list(leaving)[1:] if inlets else []
        return [scale * (leaving[n] * total_in - entering[n] * total_out) == 0 for n in names]

    def initialize_build(self, *args: Any, **kwargs: Any) -> None:
        """Simulate the networks, and start the ports' free pressures and flows from them."""
        for network in self.network.values():
            network.initialize()
        for name in (*self.config.inlets, *self.config.outlets):
            for t in self.network:
                self._start_fractions(name, t)
            for (t, number), law in self.component(f"{name}_laws").items():
                if number < self._state_laws(name):
                    _start_from(law, self.component(f"{name}_state")[t])


def _build_network(network: Any, t: float) -> None:
    unit = network.parent_block()
    config = unit.config
    network.build(config.case, **config.options)
    nodes = [*config.inlets.values(), *config.outlets.values()]
    for node in nodes:
        if node not in network.pressure or nodes.count(node) > 1:
            raise InputError(f"{unit.name}: give each port its own node in service, not {node!r}.")
    for node in config.inlets.values():
        if network._request.case.thermal and node not in network.supply_temperature:
            raise InputError(f"{unit.name}: the inlet {node!r} is neutral. Give it a temperature.")
        network.pressure[node].unfix()
        network.withdrawal[node].unfix()
        for name in ("supply_temperature", "energy_withdrawal"):
            if node in (network.component(name) or ()):
                network.component(name)[node].unfix()


def _port_law(name: str, unit: Any, t: float, number: int) -> Any:
    return unit._port_laws(name, t)[number]


def _start_from(law: Any, state: Any) -> None:
    """Solve a port's law for the first of the stream's free state variables that it holds."""
    held = {id(variable) for variable in identify_variables(law.body, include_fixed=False)}
    for name, component in state.define_state_vars().items():
        if not component.is_indexed() and id(component) in held and "frac" not in name:
            calculate_variable_from_constraint(component, law)
            return


def _molar_mass(state: Any, name: str) -> Any:
    component = state.params.get_component(name)
    return component.mw if hasattr(component, "mw") else state.mw_comp[name]


def _mass_flows(state: Any) -> dict[str, Any]:
    """Return a stream's mass flow by component, in kg/s."""
    flows: dict[str, Any] = {}
    for phase, name in state.phase_component_set:
        flow = state.get_material_flow_terms(phase, name)
        if state.get_material_flow_basis() == MaterialFlowBasis.molar:
            flow = flow * _molar_mass(state, name)
        flows[name] = flows.get(name, 0) + pyo.units.convert(flow, pyo.units.kg / pyo.units.s)
    return flows
