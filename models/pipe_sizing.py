"""The lightest pipes that still keep every pressure within its limits."""

import pyomo.environ as pyo

import pyomo_gas as pg

m = pyo.ConcreteModel()
m.gas = pg.GasNetworkBlock()
# Narrower pipes have steeper profiles than those that a default mesh is chosen for.
m.gas.build(pg.example("hills"), limits=True, elements=2, points=3)

# At one design pressure the wall grows with the diameter, so steel goes with D² L.
m.steel = pyo.Objective(expr=sum(d**2 * m.gas.length[p] for p, d in m.gas.diameter.items()))
before = pyo.value(m.steel)
for diameter in m.gas.diameter.values():
    diameter.unfix()
    diameter.bounds = (0.15, 1.2)
pyo.assert_optimal_termination(pyo.SolverFactory("pyomo_gas.ipopt").solve(m))

result = m.gas.polish()
for pipe in result.case.network.pipes:
    print(f"{pipe.from_node:>10} - {pipe.to_node:<10} {1000 * pipe.diameter:4.0f} mm")
print(f"{1 - pyo.value(m.steel) / before:.0%} less steel.")
print(f"On the exact ODEs the limits hold to {result.drift.bound_violation:.0e}.")
