"""What goes wrong when a plan made for flat ground runs on real terrain."""

import pandas as pd

import pyomo_gas as pg

case = pg.example("hills")
flat_plan = pg.optimize(case, gravity=False)
on_terrain = pg.solve(flat_plan.case)
true_plan = pg.optimize(case)

runs = {
    "flat plan, as planned": flat_plan,
    "flat plan, on terrain": on_terrain,
    "true plan": true_plan,
}
table = pd.DataFrame(
    {
        "power [MW]": {name: r.total_power / 1e6 for name, r in runs.items()},
        "lowest pressure [bar]": {name: r.nodes.pressure.min() / 1e5 for name, r in runs.items()},
        "limits broken": {name: (r.nodes.limit_violation != 0).sum() for name, r in runs.items()},
    }
)
print(table.round(3).to_string())
print(*on_terrain.warnings, sep="\n")
