"""Integrates many pipes together, with their forward sensitivities, under error control.

The method is the Dormand-Prince 5(4) pair. Each pipe chooses its own steps. A pipe that reaches
its end hands its lane to the next, so that the inner loops stay full.
"""

from __future__ import annotations

import numpy as np

from pyomo_gas.kernels.jit import kernel
from pyomo_gas.kernels.slope import BY_FLOW, BY_POTENTIAL, SLOPE, SLOPES, TERMS, potential_slopes

# The error estimate is that of the lower order, so the true error per step is far below this.
STEP_TOLERANCE = 1e-12

# The rows of the result: w(end) − w(start), and its derivatives by w(start) and by f.
CHANGE, BY_START, CHANGE_BY_FLOW = range(3)

_LANES = 128
_MAX_STEPS = 5000
_SMALLEST_STEP = 1e-30
_WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR_WEIGHTS = np.array(
    [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40]
)


@kernel
def integrate(
    curve: np.ndarray, start: np.ndarray, terms: np.ndarray, span: np.ndarray, out: np.ndarray
) -> None:
    """Integrate each pipe from its potential `start` over a signed `span` of ξ.

    The change of w is integrated, not w, so that a short pipe's keeps its relative accuracy.
    A pipe that meets zero pressure or the speed of sound gets NaN.
    """
    pipe, steps = np.empty(_LANES, np.int64), np.empty(_LANES, np.int64)
    lanes = np.empty((5, _LANES))
    origin, left, step, potential, error = lanes[0], lanes[1], lanes[2], lanes[3], lanes[4]
    own_terms, slopes = np.empty((TERMS, _LANES)), np.empty((SLOPES, _LANES))
    state, trial, stages = np.empty((3, _LANES)), np.empty((3, _LANES)), np.empty((21, _LANES))
    busy = waiting = 0
    while busy > 0 or waiting < len(start):
        while busy < _LANES and waiting < len(start):
            pipe[busy], steps[busy], origin[busy] = waiting, 0, start[waiting]
            left[busy] = step[busy] = span[waiting]
            state[CHANGE, busy], state[BY_START, busy], state[CHANGE_BY_FLOW, busy] = 0.0, 1.0, 0.0
            for row in range(TERMS):
                own_terms[row, busy] = terms[row, waiting]
            busy += 1
            waiting += 1

        for k in range(busy):
            error[k] = 0.0
        for stage in range(7):
            for row in range(3):
                for k in range(busy):
                    trial[row, k] = state[row, k]
                for earlier in range(stage):
                    weight = _WEIGHTS[stage, earlier]
                    for k in range(busy):
                        trial[row, k] += weight * stages[3 * earlier + row, k]
            for k in range(busy):
                potential[k] = origin[k] + trial[CHANGE, k]
            potential_slopes(curve, potential, own_terms, busy, slopes)
            weight = _ERROR_WEIGHTS[stage]
            change, by_start, by_flow = (
                stages[3 * stage],
                stages[3 * stage + 1],
                stages[3 * stage + 2],
            )
            for k in range(busy):
                change[k] = step[k] * slopes[SLOPE, k]
                error[k] += weight * change[k]
            for k in range(busy):
                by_start[k] = step[k] * slopes[BY_POTENTIAL, k] * trial[BY_START, k]
            for k in range(busy):
                growth = slopes[BY_POTENTIAL, k] * trial[CHANGE_BY_FLOW, k]
                by_flow[k] = step[k] * (growth + slopes[BY_FLOW, k])

        kept = 0
        for k in range(busy):
            excess = abs(error[k]) / (STEP_TOLERANCE * max(origin[k], potential[k]))
            accepted = excess <= 1
            finished = accepted and step[k] == left[k]
            stuck = np.isnan(stages[0, k]) or steps[k] > _MAX_STEPS or abs(step[k]) < _SMALLEST_STEP
            if finished or stuck:
                for row in range(3):
                    out[row, pipe[k]] = trial[row, k] if finished else np.nan
                continue
            factor = 0.1 if np.isnan(excess) else min(max(0.9 * excess**-0.2, 0.02), 10.0)
            remaining = left[k] - step[k] if accepted else left[k]
            proposed = step[k] * factor
            pipe[kept], steps[kept], origin[kept] = pipe[k], steps[k] + 1, origin[k]
            left[kept] = remaining
            step[kept] = remaining if abs(proposed) >= abs(remaining) else proposed
            for row in range(3):
                state[row, kept] = trial[row, k] if accepted else state[row, k]
            for row in range(TERMS):
                own_terms[row, kept] = own_terms[row, k]
            kept += 1
        busy = kept
