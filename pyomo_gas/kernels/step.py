"""The Newton step: flows are eliminated, and one sparse system in the potentials is solved.

Each edge gives δf = (r + a δw_from − b δw_to) / c. Put into the balances, that leaves a matrix
whose columns sum to what leaks to the slack nodes, because mass is conserved. Gaussian elimination
on it needs no pivoting, so one ordering serves every iteration. Each pivot is taken as its column's
sum (the Grassmann-Taksar-Heyman form), so nothing cancels, and a lossless edge can stand beside a
long pipe with a tiny c in place of 0.
"""

from __future__ import annotations

import math

import numpy as np

from pyomo_gas.kernels.ducts import BY_FROM, BY_TO, RESIDUAL, RESISTANCE
from pyomo_gas.kernels.jit import helper, kernel

WORKSPACE_ROWS = 6

_ROUNDING = 1e-15
_MAX_REFINEMENTS = 4


@kernel
def measure(
    ends: np.ndarray,
    laws: np.ndarray,
    is_redundant: np.ndarray,
    potential: np.ndarray,
    flow: np.ndarray,
    withdrawal: np.ndarray,
    imbalance: np.ndarray,
) -> tuple[float, float, float]:
    """Fill each free node's imbalance. Return the largest and the 2-norm of the relative
    residuals, and the flow that the imbalances are relative to."""
    free = len(imbalance)
    for node in range(free):
        imbalance[node] = -withdrawal[node]
    worst = squares = 0.0
    largest_flow = 1.0
    for k in range(len(flow)):
        i, j = ends[0, k], ends[1, k]
        if i < free:
            imbalance[i] -= flow[k]
        if j < free:
            imbalance[j] += flow[k]
        largest_flow = max(largest_flow, abs(flow[k]))
        if not is_redundant[k]:
            relative = abs(laws[RESIDUAL, k]) / max(abs(potential[i]), abs(potential[j]))
            worst, squares = max(worst, relative), squares + relative**2
    for node in range(free):
        relative = abs(imbalance[node]) / largest_flow
        worst, squares = max(worst, relative), squares + relative**2
    return (worst if squares < math.inf else math.inf), math.sqrt(squares), largest_flow


@helper
def _secant_resistance(r: float, tangent: float, curvature: float, f: float) -> float:
    """Return the slope from the present flow to the one that the present pressures would drive.

    The loss is taken as a f + K f|f|. The secant tends to the tangent near a solution, but does not
    vanish at f = 0, and ends a loop's circulation in one step where the tangent only halves it.
    """
    size = abs(f)
    quadratic = min(curvature * size, tangent / 2)
    curvature = quadratic / size if size > 0 else curvature
    linear = tangent - 2 * quadratic
    loss = (linear + quadratic) * f + r
    # This is K times the size of that flow.
    target = (math.sqrt(linear**2 + 4 * curvature * abs(loss)) - linear) / 2
    reversal = 2 * quadratic * target / (quadratic + target) if loss * f < 0 else 0.0
    secant = linear + quadratic + target - reversal
    return secant if (r != 0) & (tangent >= 0) & (secant > 0) else tangent


@helper
def _factorize(
    starts: np.ndarray, later: np.ndarray, lower: np.ndarray, upper: np.ndarray, pivot: np.ndarray
) -> None:
    """Factorize in place. Off-diagonals are stored negated; `pivot` comes in as the leaks."""
    for node in range(len(pivot)):
        first, last = starts[node], starts[node + 1]
        leak = total = pivot[node]
        for entry in range(first, last):
            total += lower[entry]
        pivot[node] = inverse = 1 / total
        for entry in range(first, last):
            lower[entry] *= inverse
            pivot[later[entry]] += leak * inverse * upper[entry]
        for entry in range(first, last):
            target = starts[later[entry]]
            for other in range(entry + 1, last):
                while later[target] != later[other]:
                    target += 1
                upper[target] += lower[entry] * upper[other]
                lower[target] += lower[other] * upper[entry]


@kernel
def newton_step(
    ends: np.ndarray,
    entries: np.ndarray,
    starts: np.ndarray,
    pattern: np.ndarray,
    is_redundant: np.ndarray,
    laws: np.ndarray,
    curvature: np.ndarray,
    least_resistance: float,
    potential: np.ndarray,
    flow: np.ndarray,
    imbalance: np.ndarray,
    workspace: np.ndarray,
    potential_step: np.ndarray,
    flow_step: np.ndarray,
) -> float:
    """Fill the steps of all potentials and flows, and return the largest step of a flow."""
    free, edges, earlier, later = len(imbalance), len(flow), pattern[0], pattern[1]
    lower, upper, pivot = workspace[0], workspace[1], workspace[2, :free]
    out_gain, in_gain, change = workspace[3], workspace[4], workspace[5, : len(potential)]
    for entry in range(len(later)):
        lower[entry] = upper[entry] = 0.0
    for node in range(free):
        pivot[node] = 0.0
    for k in range(edges):
        r = laws[RESIDUAL, k]
        signal = r if abs(r) > _ROUNDING * abs(potential[ends[0, k]]) else 0.0
        resistance = _secant_resistance(signal, laws[RESISTANCE, k], curvature[k], flow[k])
        resistance = resistance if abs(resistance) > least_resistance else least_resistance
        conductance = 0.0 if is_redundant[k] else 1 / resistance
        flow_step[k] = r * conductance
        out_gain[k], in_gain[k] = laws[BY_FROM, k] * conductance, laws[BY_TO, k] * conductance
    for k in range(edges):
        i, j = ends[0, k], ends[1, k]
        # Which gain goes below the diagonal is random, so it is chosen without a branch.
        below, above = workspace[3 + (i > j), k], workspace[3 + (i < j), k]
        if entries[k] >= 0:
            lower[entries[k]] += below
            upper[entries[k]] += above
        elif min(i, j) < free:
            pivot[min(i, j)] += below
    _factorize(starts, later, lower, upper, pivot)

    for node in range(len(potential)):
        potential_step[node] = 0.0
    largest = 0.0
    # A tiny c magnifies rounding in the flows, so solve again for the imbalance that is left.
    for refinement in range(_MAX_REFINEMENTS):
        for node in range(free):
            change[node] = imbalance[node]
        largest = left = 0.0
        for k in range(edges):
            change[ends[0, k]] -= flow_step[k]
            change[ends[1, k]] += flow_step[k]
            largest = max(largest, abs(flow_step[k]))
        for node in range(free):
            left = max(left, abs(change[node]))
        if refinement > 0 and left <= 1e-14 + 1e-9 * largest:
            break
        for entry in range(len(later)):
            change[later[entry]] += lower[entry] * change[earlier[entry]]
        for node in range(len(change)):
            change[node] = change[node] * pivot[node] if node < free else 0.0
        for entry in range(len(later) - 1, -1, -1):
            change[earlier[entry]] += upper[entry] * pivot[earlier[entry]] * change[later[entry]]
        for node in range(free):
            potential_step[node] += change[node]
        for k in range(edges):
            flow_step[k] += out_gain[k] * change[ends[0, k]] - in_gain[k] * change[ends[1, k]]
    return largest
