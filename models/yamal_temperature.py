"""The Yamal pipe with and without temperature, and the least cooling that delivers its pressure."""

from dataclasses import replace

import pandas as pd
import pyomo.environ as pyo

import pyomo_gas as pg

GROUND, DISCHARGE = 285.11, 315.65  # K
gas = pg.Gas(
    eos="gerg2008",
    composition={"methane": 0.98, "ethane": 0.01, "nitrogen": 0.01},
    temperature=GROUND,
)
case = replace(
    pg.example("yamal"), fluid=gas, ground_temperature=GROUND, heat_transfer_coefficient=1.6
)
case = case.with_changes(network=case.network.with_element("node", "inlet", temperature=DISCHARGE))

results = {name: pg.solve(case, thermal=name == "thermal") for name in ("isothermal", "thermal")}
table = pd.DataFrame(
    {
        name: {
            "outlet [bar]": result.nodes.pressure["outlet"] / 1e5,
            "outlet [°C]": result.nodes.get("temperature", {"outlet": GROUND})["outlet"] - 273.15,
            "linepack [t]": result.pipes.linepack.sum() / 1e3,
        }
        for name, result in results.items()
    }
)
print(table.round(2))

# Warm gas loses more pressure. How warm may it enter, if half of that loss is to be won back?
m = pyo.ConcreteModel()
m.gas = pg.GasNetworkBlock()
m.gas.build(case, thermal=True)
entering = m.gas.supply_temperature["inlet"]
entering.unfix()
m.gas.pressure["outlet"].setlb(table.loc["outlet [bar]"].mean() * 1e5)
m.warmth = pyo.Objective(expr=entering, sense=pyo.maximize)
pyo.assert_optimal_termination(pyo.SolverFactory("pyomo_gas.ipopt").solve(m))
cooled = m.gas.polish()
print(f"Cool it to {entering.value - 273.15:.1f} °C.")
