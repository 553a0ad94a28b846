"""Friction factors estimated from noisy pressures, measured on several days."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

import pyomo_gas as pg

NOISE = 2e3  # Pa, one standard deviation
DAYS = range(8)
rng = np.random.default_rng(0)

# The measurements come from a network whose pipes have aged by unknown amounts.
case = pg.example("hills")
aged = case.network
for pipe in case.network.pipes:
    factor = pipe.friction_factor * rng.uniform(0.9, 1.3)
    aged = aged.with_element("pipe", pipe.id, friction_factor=factor)
demand = pd.Series(dict(case.scenario.withdrawals))
days = [case.with_changes(withdrawals=demand * rng.uniform(0.6, 1.4, len(demand))) for _ in DAYS]
truth = [pg.solve(day.with_changes(network=aged), method="newton") for day in days]
measured = [r.nodes.pressure + rng.normal(0, NOISE, len(r.nodes)) for r in truth]
# Pressures alone hardly tell how a loop's flow splits, so each loop has one flow meter.
METERS, METER_NOISE = ["4", "8", "14"], 0.05  # kg/s
metered = [r.pipes.flow[METERS] + rng.normal(0, METER_NOISE, len(METERS)) for r in truth]

m = pyo.ConcreteModel()
m.day = pg.GasNetworkBlock(DAYS)
m.factor = pyo.Var([pipe.id for pipe in aged.pipes], initialize=0.012, bounds=(0.001, 0.1))
m.same_pipes = pyo.ConstraintList()
misfits = []
for day, gas in m.day.items():
    gas.build(days[day])
    gas.friction_factor.unfix()
    for id in m.factor:
        m.same_pipes.add(gas.friction_factor[id] == m.factor[id])
    misfits += [(gas.pressure[node] - p) / NOISE for node, p in measured[day].items()]
    misfits += [(gas.pipe_flow[pipe] - f) / METER_NOISE for pipe, f in metered[day].items()]
m.chi_squared = pyo.Objective(expr=sum(misfit**2 for misfit in misfits))
pyo.assert_optimal_termination(pyo.SolverFactory("pyomo_gas.ipopt").solve(m))

table = pd.DataFrame({"true": {pipe.id: pipe.friction_factor for pipe in aged.pipes}})
table["estimated"] = pd.Series(m.factor.extract_values())
table["error [%]"] = 100 * (table.estimated / table.true - 1)
print(table.round(5))
print(f"Chi-squared is {pyo.value(m.chi_squared):.0f} for {len(misfits)} measurements.")
