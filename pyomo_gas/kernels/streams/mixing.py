"""Solves the mixing at all vertices at once, whichever way the flows go and circulate.

Each vertex j has (leak + Σ w) x_j − Σ w x_upstream = b, over the links that bring something to it.
The rows sum to the leaks, as the columns of a Newton step's matrix do, so it is eliminated alike.
"""

from __future__ import annotations

from pyomo_gas.kernels.arrays import Pattern
from pyomo_gas.kernels.jit import Floats, Pairs, Rows, index, rare_kernel
from pyomo_gas.kernels.step import Factors, factorize


@rare_kernel
def gather(
    ends: Pairs, pattern: Pattern, forward: Floats, backward: Floats, factors: Factors, values: Rows
) -> None:
    """Eliminate the peeled vertices, given each link's weight either way, the leaks as the pivots,
    and some right-hand sides as rows of `values`."""
    lower, upper, pivot = factors[:3]
    for k in range(len(forward)):
        entry, is_rising = index(pattern.entries[k]), ends[0, k] < ends[1, k]
        upper[entry] += forward[k] if is_rising else backward[k]
        lower[entry] += backward[k] if is_rising else forward[k]
    factorize(pattern, factors)
    for row in range(len(values)):
        for entry in range(pattern.starts[pattern.peeled]):
            own = index(pattern.earlier[entry])
            values[row, index(pattern.later[entry])] += upper[entry] * pivot[own] * values[row, own]


@rare_kernel
def scatter(pattern: Pattern, factors: Factors, values: Rows) -> None:
    """Finish the `values`, once those of the core are solved for."""
    lower, pivot = factors.lower, factors.pivot
    for row in range(len(values)):
        for vertex in range(pattern.peeled):
            values[row, vertex] *= pivot[vertex]
        for entry in range(pattern.starts[pattern.peeled] - 1, -1, -1):
            later = values[row, index(pattern.later[entry])]
            values[row, index(pattern.earlier[entry])] += lower[entry] * later
