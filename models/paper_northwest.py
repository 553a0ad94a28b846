"""The paper's third study: how far gravity moves the pressures of the Northwest pipeline.

Needs the public data: run `pyomo-gas fetch` first.
"""

import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import pyomo_gas as pg

try:
    # Its ratios are 1.05. The published ones are 1.5, and drive the pressures to 4,000 bar.
    case = pg.example("northwest")
except pg.InputError as error:
    sys.exit(str(error))
rows = {}
for eos in ("ideal", "simple-cnga"):
    study = pg.terrain_study(case, eos=eos)
    effect = 100 * study.nodes.gravity_effect.abs()
    rows[eos] = {
        "nodes moved by < 2 % [%]": 100 * study.share_below(0.02),
        "worst [%]": effect.max(),
    }

    axes = Figure(layout="constrained").subplots()
    axes.hist(effect, bins=np.arange(0, 8.1, 0.5), weights=np.full(len(effect), 1 / len(effect)))
    axes.ecdf(effect, label="cumulative")
    axes.set(title=eos, xlabel="pressure change by gravity [%]", ylabel="share of the nodes")
    axes.legend(loc="center right")
    axes.figure.savefig(f"northwest_{eos}.png", dpi=150)

table = pd.DataFrame.from_dict(rows, orient="index")
published = pd.DataFrame([["about 80", "7 to 8"]], index=["published"], columns=table.columns)
print(pd.concat([table.round(2), published]))
