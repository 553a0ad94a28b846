"""The least compressor power that keeps every pressure within its limits."""

import pyomo.environ as pyo

import pyomo_gas as pg

m = pyo.ConcreteModel()
m.gas = pg.GasNetworkBlock()
m.gas.build(pg.example("hills"), limits=True)
before = pyo.value(m.gas.total_power)

m.gas.ratio.unfix()
m.gas.compressor_flow.setlb(0)
m.power = pyo.Objective(expr=m.gas.total_power)
pyo.assert_optimal_termination(pyo.SolverFactory("pyomo_gas.ipopt").solve(m))

result = m.gas.polish()
print(result.compressors[["ratio", "flow", "power"]])
print(f"Power falls from {before / 1e6:.3f} to {result.total_power / 1e6:.3f} MW.")
print(f"On the exact ODEs the limits hold to {result.drift.bound_violation:.0e}.")
