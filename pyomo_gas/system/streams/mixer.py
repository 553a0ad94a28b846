"""Who brings how much to each vertex, and the linear systems of their mixing."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyomo_gas.kernels.arrays import Pattern
from pyomo_gas.kernels.jit import unchecked
from pyomo_gas.kernels.ordering import elimination, pattern_of
from pyomo_gas.kernels.step import Factors
from pyomo_gas.kernels.streams.mixing import gather, scatter
from pyomo_gas.system.layout import PEELED_DEGREE, SMALL_CORE, Layout

# Below this share of the nominal flow a link creeps: it holds some of the gas of either end, and
# tends to the ground's temperature. That keeps every law continuous where a flow reverses.
CREEP = 1e-9
_NONE = np.empty(0)


def forward_share(flow: np.ndarray, creep: float) -> np.ndarray:
    """Return the share of each link's volume that holds the gas of its from end."""
    return np.clip(0.5 + flow * (0.5 / creep), 0.0, 1.0)


def mass_share(by_volume: Any, first_moles: Any, second_moles: Any) -> Any:
    """Return the first of two gases' share of the mass, given the moles in a kilogram of each."""
    return by_volume * second_moles / (by_volume * second_moles + (1 - by_volume) * first_moles)


def exchanges(flow: np.ndarray, creep: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the gas that each link brings to its to end, and to its from end.

    They differ by the flow, so nothing is lost. Both are above zero only if it creeps.
    """
    both = np.square(np.maximum(creep - np.abs(flow), 0.0)) * (0.25 / creep)
    return np.maximum(flow, 0.0) + both, both - np.minimum(flow, 0.0)


class Mixer:
    """Solves (leak + Σ w) x − Σ w x_upstream = b at all vertices of a layout."""

    def __init__(self, layout: Layout) -> None:
        size, fill = len(layout.vertices), list[Any]()
        self._order, *fill = elimination(
            np.ones(size, bool), layout.ends, PEELED_DEGREE, SMALL_CORE
        )
        self._place = np.empty(size, dtype=np.int64)
        self._place[self._order] = np.arange(size)
        self._ends = self._place[layout.ends]
        self._pattern: Pattern = pattern_of(self._ends, *fill)

    @classmethod
    def of(cls, layout: Layout) -> Mixer:
        if "mixer" not in layout.cache:
            layout.cache["mixer"] = cls(layout)
        return layout.cache["mixer"]

    def solve(
        self, forward: np.ndarray, backward: np.ndarray, leak: np.ndarray, given: np.ndarray
    ) -> np.ndarray:
        """Return x for each row b of `given`, from the weights of the links either way."""
        pattern, values = self._pattern, given.take(self._order, axis=1)
        lower, upper = np.zeros((2, len(pattern.later)))
        factors = Factors(lower, upper, leak[self._order], _NONE, _NONE, _NONE)
        unchecked(gather)(self._ends, pattern, forward, backward, factors, values)
        if pattern.peeled < len(leak):
            values[:, pattern.peeled :] = _core(pattern, factors, values[:, pattern.peeled :])
        unchecked(scatter)(pattern, factors, values)
        return values.take(self._place, axis=1)


def _core(pattern: Pattern, factors: Factors, given: np.ndarray) -> np.ndarray:
    """In the order of the flow the matrix is nearly triangular, so it has next to no fill."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import splu

    first, size = pattern.starts[pattern.peeled], given.shape[1]
    earlier, later = (side[first:] - pattern.peeled for side in (pattern.earlier, pattern.later))
    weights = np.append(factors.lower[first:], factors.upper[first:])
    rows, columns = (
        np.append(*pair)[weights != 0] for pair in ((earlier, later), (later, earlier))
    )
    brought = sparse.csr_array((weights[weights != 0], (rows, columns)), shape=(size, size))
    # SciPy numbers the strong components in the reverse of a topological order.
    order = np.argsort(connected_components(brought, connection="strong")[1], kind="stable")
    matrix = sparse.diags_array(factors.pivot[pattern.peeled :] + brought.sum(axis=1)) - brought
    solved = np.full(given.shape, np.nan)
    try:
        lu = splu(matrix[order][:, order].tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0.0)
    except RuntimeError:  # It is singular, which the caller sees as no state.
        return solved
    solved[:, order] = lu.solve(given[:, order].T).T
    return solved
