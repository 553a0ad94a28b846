"""The law of every device: an edge that has no ODE."""

from __future__ import annotations

import math

import numpy as np

from pyomo_gas.kernels.ducts import BY_FROM, BY_TO, RESIDUAL, RESISTANCE
from pyomo_gas.kernels.jit import kernel
from pyomo_gas.kernels.slope import DENSITY, DENSITY_SLOPE, FORM, SLOPES, TERMS, potential_slopes
from pyomo_gas.physics.density import DENSE
from pyomo_gas.physics.pipe import drag_loss
from pyomo_gas.system.layout import DRAG, FIXED_LOSS, FLOW, OUTLET_PRESSURE, RATIO

# The estimate may pass through potentials below zero. The devices see no lower one than this.
_LOWEST_POTENTIAL = 1e-30


@kernel
def device_laws(
    curve: np.ndarray,
    kinds: np.ndarray,
    settings: np.ndarray,
    ends: np.ndarray,
    potential: np.ndarray,
    flow: np.ndarray,
    laws: np.ndarray,
) -> None:
    """Fill the laws of the devices, which are the last edges. Fixed losses are left out."""
    is_dense = curve[FORM] == DENSE
    at_ends, no_terms, states = np.empty(2), np.zeros((TERMS, 2)), np.empty((SLOPES, 2))
    for device in range(len(kinds)):
        k = len(flow) - len(kinds) + device
        kind, setting, f = kinds[device], settings[device], flow[k]
        w_from, w_to = potential[ends[0, k]], potential[ends[1, k]]
        as_potential = setting if is_dense else setting**2
        if kind == FIXED_LOSS:
            continue
        if kind == RATIO:
            r, by_from, by_to, resistance = as_potential * w_from - w_to, as_potential, 1.0, 0.0
        elif kind == OUTLET_PRESSURE:
            r, by_from, by_to, resistance = as_potential - w_to, 0.0, 1.0, 0.0
        elif kind == FLOW:
            r, by_from, by_to, resistance = setting - f, 0.0, 0.0, 1.0
        else:
            # These state a loss of p, which times `to_potential` is a loss of w.
            at_ends[0], at_ends[1] = max(w_from, _LOWEST_POTENTIAL), max(w_to, _LOWEST_POTENTIAL)
            p, q = math.sqrt(at_ends[0]), math.sqrt(at_ends[1])
            to_potential = 1.0 if is_dense else p + q
            dp = 1.0 if is_dense else (0.5 / p if w_from > 0 else 0.0)
            dq = 1.0 if is_dense else (0.5 / q if w_to > 0 else 0.0)
            loss, loss_by_p, loss_by_q, loss_by_f = -setting, 0.0, 0.0, 0.0
            if kind == DRAG:
                if min(w_from, w_to) <= 0:
                    at_ends[0], at_ends[1] = 1.0, 1.0
                    to_potential, dp, dq = (1.0 if is_dense else 2.0), 0.0, 0.0
                potential_slopes(curve, at_ends, no_terms, len(at_ends), states)
                loss = drag_loss(setting, f, abs(f), states[DENSITY, 0], states[DENSITY, 1])
                upstream = 0 if f > 0 else 1
                by_upstream = -loss * states[DENSITY_SLOPE, upstream] / states[DENSITY, upstream]
                loss_by_p, loss_by_q = (by_upstream, 0.0) if f > 0 else (0.0, by_upstream)
                loss_by_f = 2 * setting * abs(f) / states[DENSITY, upstream]
            spread = 0.0 if is_dense else loss
            r = (w_from - w_to) - to_potential * loss
            by_from = max(1 - (spread + to_potential * loss_by_p) * dp, 1e-3)
            by_to = max(1 + (spread + to_potential * loss_by_q) * dq, 1e-3)
            resistance = to_potential * loss_by_f
        laws[RESIDUAL, k], laws[RESISTANCE, k] = r, resistance
        laws[BY_FROM, k], laws[BY_TO, k] = by_from, by_to
