"""The paper's second study: inertia and gravity in the Yamal pipe, from −4° to 4°."""

import math

import pandas as pd
from matplotlib.figure import Figure

import pyomo_gas as pg

ANGLES = range(-4, 5)  # degrees; positive is downhill
# The change of the outlet pressure that inertia makes, in percent.
PUBLISHED = {
    "ideal": [7.67e-2, 3.65e-2, 1.83e-2, 8.85e-3, 3.40e-3, 8.00e-5, 2.03e-3, 3.41e-3, 4.33e-3],
    "simple-cnga": [
        9.79e-2,
        4.05e-2,
        1.86e-2,
        8.05e-3,
        2.37e-3,
        9.69e-4,
        3.07e-3,
        4.54e-3,
        5.61e-3,
    ],
}
yamal = pg.example("yamal")


def outlet_pressures(eos: str, *, inertia: bool) -> pd.Series:
    pressures = {}
    for angle in ANGLES:
        fall = yamal.network.pipes[0].length * math.sin(math.radians(angle))
        tilted = yamal.network.with_element("node", "outlet", elevation=-fall)
        result = pg.solve(
            yamal.with_changes(network=tilted), eos=eos, inertia=inertia, method="newton"
        )
        pressures[angle] = result.nodes.pressure["outlet"]
    return pd.Series(pressures)


columns = {}
axes = Figure(layout="constrained").subplots()
for eos, published in PUBLISHED.items():
    without, with_inertia = (outlet_pressures(eos, inertia=inertia) for inertia in (False, True))
    columns[eos, "ours [%]"] = 100 * (with_inertia / without - 1).abs()
    columns[eos, "published [%]"] = pd.Series(published, index=ANGLES)
    axes.plot(100 * (with_inertia / with_inertia[0] - 1), "o-", label=eos)
table = pd.DataFrame(columns).rename_axis("angle")
print(table.to_string(float_format="{:.2e}".format))
ours, theirs = (table.xs(name, axis=1, level=1) for name in ("ours [%]", "published [%]"))
worst = (ours / theirs - 1).abs().max(axis=None)
print(f"All {ours.size} entries are within {worst:.1%} of the published ones.")

axes.set(
    xlabel="inclination [°], downhill positive", ylabel="outlet pressure against a level pipe [%]"
)
axes.grid(alpha=0.3)
axes.legend()
axes.figure.savefig("yamal_gravity.png", dpi=150)
