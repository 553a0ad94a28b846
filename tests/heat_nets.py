"""The nets with heat that pandapipes ships, solved by it and by us."""

from copy import deepcopy
from functools import partial
from pathlib import Path

import numpy as np
import pandapipes as pp
import pandapipes.networks

import pyomo_gas as pg

NETS = {
    name: getattr(pp.networks, name)
    for name in dir(pp.networks)
    if name.startswith("heat_transfer")
} | {
    "schutterwald_heat": pp.networks.schutterwald_heat,
    "schutterwald_heat, return at 45 °C": partial(pp.networks.schutterwald_heat, treturn_degC=45),
}
OLD_FILES = Path(pp.__file__).parent / "test" / "api" / "old_versions"
SEARCH = {"max_iter_bidirect": 300, "max_iter_colebrook": 100}
_TIGHT = {
    "tol_p": 1e-8,
    "tol_m": 1e-8,
    "tol_T": 1e-7,
    "tol_res": 1e-3,
    "tolerance_colebrook": 1e-10,
}


def damping(net):
    """With full steps, pandapipes does not find the flows that meet return temperatures."""
    return 0.5 if "heat_consumer" in net and net.heat_consumer.treturn_k.notna().any() else 1.0


def converged(net, sections=10):
    """Return a copy with pandapipes' bidirectional result, on finer pipes with the same losses."""
    net = deepcopy(net)
    if "pipe" in net:
        net.pipe["loss_coefficient"] *= net.pipe.sections / sections
        net.pipe["sections"] = sections
    pp.pipeflow(net, mode="bidirectional", use_numba=False, alpha=damping(net), **SEARCH | _TIGHT)
    return net


def solved(case, **options):
    """Return our result with the temperatures. pandapipes has no inertia."""
    return pg.solve(case, method="newton", thermal=True, inertia=False, **options)


def temperature_gap(result, net, ids=None):
    """Return the largest difference in K at a junction. It is NaN unless both solve the same."""
    theirs = net.res_junction.t_k.where(net.res_junction.p_bar.notna()).to_numpy()
    ours = result.nodes.temperature.reindex(net.junction.index.astype(str) if ids is None else ids)
    return np.where(np.isnan(theirs) & ours.isna(), 0.0, np.abs(ours - theirs)).max()
