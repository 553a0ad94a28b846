"""A network in an IDAES flowsheet: the mill's own compressor takes its gas from a node."""

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.core.util.initialization import propagate_state
from idaes.core.util.model_statistics import degrees_of_freedom
from idaes.models_extra.gas_distribution.properties.natural_gas import NaturalGasParameterBlock
from idaes.models_extra.gas_distribution.unit_models.compressor import IsothermalCompressor
from pyomo.network import Arc

import pyomo_gas as pg

m = pyo.ConcreteModel()
m.fs = FlowsheetBlock(dynamic=False)
m.fs.gas = NaturalGasParameterBlock()
m.fs.grid = pg.GasNetworkUnit(
    case=pg.example("hills"), property_package=m.fs.gas, outlets={"mill": "mill"}
)
m.fs.booster = IsothermalCompressor(property_package=m.fs.gas)
m.fs.feed = Arc(source=m.fs.grid.mill, destination=m.fs.booster.inlet_port)
pyo.TransformationFactory("network.expand_arcs").apply_to(m)

m.fs.booster.outlet_state[0].pressure.fix(90 * pyo.units.bar)
m.fs.grid.initialize()
propagate_state(m.fs.feed)
print(f"Degrees of freedom: {degrees_of_freedom(m)}")
pyo.assert_optimal_termination(pyo.SolverFactory("pyomo_gas.ipopt").solve(m))

result = m.fs.grid.network[0].polish()
print(f"The grid delivers at {result.nodes.pressure['mill'] / 1e5:.2f} bar.")
print(f"The booster adds {m.fs.booster.boost_pressure[0].value:.2f} bar.")
