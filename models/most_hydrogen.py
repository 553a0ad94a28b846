"""The most hydrogen that a network takes within its limits on Wobbe index, shares and pressure."""

import pyomo.environ as pyo

import pyomo_gas as pg

case = pg.example("blend")
inlets = [node.id for node in case.network.nodes if node.gas == "hydrogen"]

m = pyo.ConcreteModel()
m.gas = pg.GasNetworkBlock()
m.gas.build(case, limits=True)
m.gas.free()
for node in inlets:  # The case states these injections in MW, and their masses follow.
    m.gas.energy_withdrawal[node].unfix()
    m.gas.energy_withdrawal[node].setub(0)
m.hydrogen = pyo.Objective(expr=-sum(m.gas.withdrawal[n] for n in inlets), sense=pyo.maximize)
pyo.assert_optimal_termination(pyo.SolverFactory("pyomo_gas.ipopt").solve(m))

result = m.gas.polish()
print(f"At most {m.hydrogen():.4f} kg/s of hydrogen. The consumers then get:")
nodes = result.table("node", units="metric")[result.nodes.withdrawal > 0]
print(nodes.filter(regex="^(pressure|wobbe_index|fraction:hydrogen)").round(3))
