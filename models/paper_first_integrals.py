"""The paper's first study: ideal-gas solutions put into the closed-form first integrals.

Needs the public data: run `pyomo-gas fetch` first.
"""

import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pyomo_gas as pg

# The paper has the same figures with and without inertia.
PUBLISHED = {
    "GasLib-11": {"two-point": 8.2e-5, "ODE": 8.2e-6},
    "GasLib-40": {"two-point": 9.2e-3, "ODE": 5.1e-4},
    "GasLib-134": {"two-point": 6.9e-2, "ODE": 3.7e-3},
}


def largest_residual(case: pg.Case, *, inertia: bool, polish: bool) -> float:
    """Return the largest residual of any pipe, in units of the slack pressure squared."""
    pipes = pg.solve(
        case, eos="ideal", gravity=False, inertia=inertia, method="newton", polish=polish
    ).pipes
    first_integral = pg.first_integral_inertia if inertia else pg.first_integral_friction
    residuals = first_integral(
        pipes.pressure_from,
        pipes.pressure_to,
        pipes.flow,
        length=[pipe.length for pipe in case.network.pipes],
        diameter=[pipe.diameter for pipe in case.network.pipes],
        friction_factor=pipes.friction_factor,
        sound_speed=np.sqrt(
            8.314 * case.fluid.temperature / (0.02896 * case.fluid.specific_gravity)
        ),
    )
    return np.abs(residuals).max() / max(case.scenario.slack_pressures.values()) ** 2


try:
    cases = {name: pg.example(f"gassteadysim/{name}") for name in PUBLISHED}
except pg.InputError as error:
    sys.exit(str(error))
rows = {}
for name, published in PUBLISHED.items():
    case = cases[name]
    for level, figure in published.items():
        rows[name, level] = {
            "no inertia": largest_residual(case, inertia=False, polish=level == "ODE"),
            "with inertia": largest_residual(case, inertia=True, polish=level == "ODE"),
            "published": figure,
        }
table = pd.DataFrame.from_dict(rows, orient="index")
print(table.to_string(float_format="{:.1e}".format))

axes = Figure(layout="constrained").subplots()
table.set_axis([", ".join(row) for row in table.index]).plot.barh(ax=axes, logx=True)
axes.set_xlabel("largest residual / slack pressure²")
axes.figure.savefig("first_integrals.png", dpi=150)
