"""Choose a pipe's size now, and run the compressors later, once the demand is known."""

import pyomo.environ as pyo

import pyomo_gas as pg

SCENARIOS = {"mild": (0.8, 0.3), "usual": (1.0, 0.5), "cold": (1.35, 0.2)}  # load, probability
PIPE = "10"
PIPE_COST = 120.0  # per year, and per m of length and m of diameter
POWER_COST = 0.9  # per year and W

case = pg.example("hills")
m = pyo.ConcreteModel()
m.diameter = pyo.Var(initialize=0.5, bounds=(0.3, 1.0))
m.gas = pg.GasNetworkBlock(list(SCENARIOS))
for name, (load, _) in SCENARIOS.items():
    m.gas[name].build(case.with_changes(load_factor=load), limits=True, tolerance=1e-8)
    m.gas[name].ratio.unfix()
    m.gas[name].diameter[PIPE].unfix()
m.built_once = pyo.Constraint(
    list(SCENARIOS), rule=lambda m, s: m.gas[s].diameter[PIPE] == m.diameter
)

building = PIPE_COST * case.network.element("pipe", PIPE).length * m.diameter
running = sum(chance * POWER_COST * m.gas[s].total_power for s, (_, chance) in SCENARIOS.items())
m.cost = pyo.Objective(expr=(building + running) / 1e6)
pyo.assert_optimal_termination(pyo.SolverFactory("pyomo_gas.ipopt").solve(m))

print(f"Pipe {PIPE}: {1000 * m.diameter.value:.0f} mm, at {pyo.value(m.cost):.3f} million a year.")
results = {name: gas.polish() for name, gas in m.gas.items()}
for name, result in results.items():
    ratios = result.compressors.ratio.round(3).to_dict()
    print(f"{name:>6}: ratios {ratios}, {result.total_power / 1e6:.3f} MW")
