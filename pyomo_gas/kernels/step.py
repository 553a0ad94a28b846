"""The Newton step: flows are eliminated, and one sparse system in the potentials is solved.

Each link gives δf = (r + a δw_from − b δw_to) / c. Put into the balances, that leaves a matrix
whose columns sum to what leaks to the slack nodes, because mass is conserved. Gaussian elimination
on it needs no pivoting, so one ordering serves every iteration. Each pivot is taken as its column's
sum (the Grassmann-Taksar-Heyman form), so nothing cancels, and a lossless link can stand beside a
long pipe with a tiny c in place of 0.

A large meshed core is left over, for the caller to solve between `eliminate` and `substitute`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pyomo_gas.kernels.arrays import Laws, Links, Pattern, State
from pyomo_gas.kernels.jit import Floats, Pairs, index, inlined, kernel, lean, part

_ROUNDING = 1e-15


class Factors(NamedTuple):
    """The matrix, in the places of a `Pattern`, and the right-hand side on its way through it.

    The off-diagonals are stored negated. `pivot` is the inverse for a peeled vertex, and the leak
    for one of the core. The gains are a / c and b / c of each link.
    """

    lower: Floats
    upper: Floats
    pivot: Floats
    out_gain: Floats
    in_gain: Floats
    change: Floats


def empty_factors(pattern: Pattern, vertices: int) -> Factors:
    """Return room for the factors."""
    entries, free, links = len(pattern.later), len(pattern.starts) - 1, len(pattern.entries)
    return Factors(*map(np.empty, (entries, entries, free, links, links, vertices)))


@kernel
def measure(
    links: Links, residual: Floats, state: State, withdrawal: Floats, imbalance: Floats
) -> tuple[float, float, float]:
    """Fill each free vertex's imbalance. Return the largest and the 2-norm of the relative
    residuals, and the flow that the imbalances are relative to."""
    (ends, is_redundant), (potential, flow), free = links, state, len(imbalance)
    for vertex in range(free):
        imbalance[vertex] = -withdrawal[vertex]
    worst = squares = 0.0
    largest_flow = 1.0
    for k in range(len(flow)):
        i, j = ends[0, k], ends[1, k]
        if i < free:
            imbalance[index(i)] -= flow[k]
        if j < free:
            imbalance[index(j)] += flow[k]
        largest_flow = max(largest_flow, abs(flow[k]))
        if not is_redundant[k]:
            local = max(abs(potential[index(i)]), abs(potential[index(j)]))
            relative = abs(residual[k]) / local
            worst, squares = max(worst, relative), squares + relative**2
    for vertex in range(free):
        relative = abs(imbalance[vertex]) / largest_flow
        worst, squares = max(worst, relative), squares + relative**2
    return (worst if squares < math.inf else math.inf), math.sqrt(squares), largest_flow


@inlined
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


@part
def factorize(pattern: Pattern, factors: Factors) -> None:
    """Eliminate the peeled vertices in place. The pivots come in as the leaks."""
    starts, later, (lower, upper, pivot) = pattern.starts, pattern.later, factors[:3]
    for vertex in range(pattern.peeled):
        first, last = index(starts[vertex]), index(starts[vertex + 1])
        leak = total = pivot[vertex]
        for entry in range(first, last):
            total += lower[entry]
        pivot[vertex] = inverse = 1 / total
        for entry in range(first, last):
            lower[entry] *= inverse
            pivot[index(later[entry])] += leak * inverse * upper[entry]
        for entry in range(first, last):
            target = index(starts[index(later[entry])])
            for other in range(entry + index(1), last):
                while later[target] != later[other]:
                    target += index(1)
                upper[target] += lower[entry] * upper[other]
                lower[target] += lower[other] * upper[entry]


@lean
def _left_over(
    ends: np.ndarray, imbalance: np.ndarray, step: State, change: np.ndarray
) -> tuple[float, float]:
    """Fill the imbalance that a step leaves. Return the largest, and that of the flows' steps."""
    for vertex in range(len(imbalance)):
        change[vertex] = imbalance[vertex]
    largest = left = 0.0
    for k in range(len(step.flow)):
        change[index(ends[0, k])] -= step.flow[k]
        change[index(ends[1, k])] += step.flow[k]
        largest = max(largest, abs(step.flow[k]))
    for vertex in range(len(imbalance)):
        left = max(left, abs(change[vertex]))
    return left, largest


@lean
def _forward(pattern: Pattern, factors: Factors) -> None:
    earlier, later, change = pattern.earlier, pattern.later, factors.change
    for entry in range(pattern.starts[pattern.peeled]):
        change[index(later[entry])] += factors.lower[entry] * change[index(earlier[entry])]


@kernel
def eliminate(
    links: Links,
    pattern: Pattern,
    laws: Laws,
    curvature: Floats,
    least_resistance: float,
    state: State,
    imbalance: Floats,
    factors: Factors,
    step: State,
) -> None:
    """Begin a `step`: factorize, and carry the right-hand side forward as far as the core."""
    (ends, is_redundant), (lower, upper, pivot, out_gain, in_gain, change) = links, factors
    free, count = len(imbalance), len(state.flow)
    for array in (lower, upper, pivot, step.potential):
        for k in range(len(array)):
            array[k] = 0.0
    for k in range(count):
        r, scale = laws.residual[k], abs(state.potential[index(ends[0, k])])
        in_gain[k] = r if abs(r) > _ROUNDING * scale else 0.0
    for k in range(count):
        resistance = _secant_resistance(in_gain[k], laws.resistance[k], curvature[k], state.flow[k])
        resistance = resistance if abs(resistance) > least_resistance else least_resistance
        in_gain[k] = 0.0 if is_redundant[k] else 1 / resistance
    for k in range(count):
        conductance = in_gain[k]
        step.flow[k] = laws.residual[k] * conductance
        out_gain[k], in_gain[k] = laws.by_from[k] * conductance, laws.by_to[k] * conductance
    for k in range(count):
        i, j, entry, outwards, inwards = (
            ends[0, k],
            ends[1, k],
            pattern.entries[k],
            out_gain[k],
            in_gain[k],
        )
        below, above = (inwards, outwards) if i > j else (outwards, inwards)
        if entry >= 0:
            lower[index(entry)] += below
            upper[index(entry)] += above
        elif min(i, j) < free:
            pivot[min(i, j)] += below
    factorize(pattern, factors)
    _left_over(ends, imbalance, step, change)
    _forward(pattern, factors)


@kernel
def substitute(
    ends: Pairs, pattern: Pattern, imbalance: Floats, accuracy: float, factors: Factors, step: State
) -> tuple[bool, float]:
    """Add to a `step` the change that the core's implies.

    A tiny c magnifies rounding in the flows. So if the imbalance that is left is not within the
    relative `accuracy`, it is carried forward for another round. Return whether the step is done,
    and its largest change of a flow.
    """
    earlier, later, (_, upper, pivot, out_gain, in_gain, change) = (
        pattern.earlier,
        pattern.later,
        factors,
    )
    for vertex in range(pattern.peeled):
        change[vertex] *= pivot[vertex]
    for vertex in range(len(imbalance), len(change)):
        change[vertex] = 0.0
    for k in range(pattern.starts[pattern.peeled] - 1, -1, -1):
        entry = index(k)
        own = index(earlier[entry])
        change[own] += upper[entry] * pivot[own] * change[index(later[entry])]
    for vertex in range(len(imbalance)):
        step.potential[vertex] += change[vertex]
    for k in range(len(step.flow)):
        at_from, at_to = change[index(ends[0, k])], change[index(ends[1, k])]
        step.flow[k] += out_gain[k] * at_from - in_gain[k] * at_to
    left, largest = _left_over(ends, imbalance, step, change)
    is_done = left <= 1e-14 + accuracy * largest
    if not is_done:
        _forward(pattern, factors)
    return is_done, largest
