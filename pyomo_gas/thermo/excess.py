"""What GERG-2008 adds to the volumes of gases when they mix, by pairs and by triples of them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pyomo_gas.physics.constants import GAS_CONSTANT
from pyomo_gas.physics.reference_fluids import gerg_mixture
from pyomo_gas.thermo.fitting import TOLERANCE, grid
from pyomo_gas.thermo.sources import real_gas
from pyomo_gas.thermo.surface import Frame

# What a term's error is relative to. Between the samples the terms are good to 1e-4 anyway.
SIZE = 40 * GAS_CONSTANT
_PAIR_POINTS = [(y, 1 - y) for y in (0.1, 0.35, 0.65, 0.9)]
_TRIPLE_POINTS = [(0.6, 0.2, 0.2), (0.2, 0.6, 0.2), (0.2, 0.2, 0.6)]


class Term(NamedTuple):
    """The product of some gases' shares of the moles, and a power of the first two's difference."""

    members: tuple[int, ...]
    power: int = 0

    def at(self, y: Sequence[Any]) -> Any:
        product = math.prod((y[k] for k in self.members[1:]), start=y[self.members[0]])
        if not self.power:
            return product
        return product * math.prod([y[self.members[0]] - y[self.members[1]]] * self.power)


def excess(parts: Sequence[Mapping[str, float]], frame: Frame) -> dict[Term, np.ndarray]:
    """Return the terms that matter, each with its samples of v / T by mole."""

    @cache
    def by_mole(*y: float) -> np.ndarray:
        fractions: dict[str, float] = {}
        for share, part in zip(y, parts, strict=True):
            fractions |= {name: fractions.get(name, 0.0) + share * x for name, x in part.items()}
        mixture = gerg_mixture(fractions)
        return mixture.molar_mass * real_gas(mixture, frame).volumes

    found: dict[Term, np.ndarray] = {}
    pure, pressure = np.eye(len(parts)), grid(frame)[0].ravel()
    known = [k for k, part in enumerate(parts) if part]
    for group in (*combinations(known, 2), *combinations(known, 3)):
        if len(group) == 2:
            terms, points = [Term(group, n) for n in range(len(_PAIR_POINTS))], _PAIR_POINTS
        elif all(Term(pair) in found for pair in combinations(group, 2)):
            terms, points = [Term((*group, k)) for k in group], _TRIPLE_POINTS  # type: ignore[assignment]
        else:
            continue
        blends = (np.array(points) @ pure[list(group)]).tolist()
        left = [
            by_mole(*y)
            - sum(y[k] * by_mole(*pure[k].tolist()) for k in group)
            - sum(term.at(y) * values for term, values in found.items())
            for y in blends
        ]
        rows = np.linalg.inv([[term.at(y) for term in terms] for y in blends]) @ np.array(left)
        for term, row in zip(terms, rows, strict=True):
            if np.nanmax(np.abs(row) * pressure, initial=0) > SIZE * TOLERANCE:
                found[term] = row
    return found
