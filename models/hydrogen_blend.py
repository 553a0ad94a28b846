"""How much energy a network can carry as hydrogen is blended in, by GERG-2008."""

import pandas as pd

import pyomo_gas as pg

# Molar mass (g/mol) and higher heating value (kJ/mol).
MOLAR_MASS = pd.Series({"methane": 16.043, "hydrogen": 2.016})
HEATING_VALUE = pd.Series({"methane": 891.0, "hydrogen": 285.8})

case = pg.example("hills")
demand = sum(case.scenario.withdrawals.values())
rows = {}
for share in (0.0, 0.1, 0.2, 0.5, 1.0):
    fractions = pd.Series({"methane": 1 - share, "hydrogen": share})
    blend = pg.Gas(eos="gerg2008", composition=fractions.to_dict())
    limit = pg.capacity(case, eos=blend)
    mass = limit.max_load_factor * demand
    rows[f"{share:.0%}"] = {
        "mass [kg/s]": mass,
        "energy [GW]": mass * (fractions @ HEATING_VALUE) / (fractions @ MOLAR_MASS) / 1e3,
        "bottleneck": limit.bottleneck_nodes[0],
    }
table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("hydrogen")
print(table.round(2))
