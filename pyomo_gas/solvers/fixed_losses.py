"""The law of the resistors with a fixed loss, which is that of dry friction.

Such a resistor either passes gas and loses its full Δp, or is stuck, with next to no flow and any
smaller loss. Newton's method needs to know which, so it works with an active set.
"""

from __future__ import annotations

import numpy as np

from pyomo_gas.kernels.ducts import BY_FROM, BY_TO, RESIDUAL, RESISTANCE
from pyomo_gas.physics.pipe import FIXED_LOSS_FLOW
from pyomo_gas.system.layout import FIXED_LOSS
from pyomo_gas.system.system import State, System


class FixedLosses:
    """p_from − p_to = Δp · clip(f / ε, −1, 1). A direction is +1 or −1, or 0 for stuck."""

    def __init__(self, system: System) -> None:
        devices = np.flatnonzero(system.layout.device_laws == FIXED_LOSS)
        self.edges, self._loss = system.layout.ducts + devices, system.settings[devices]
        self._ends, self._is_gas = system.layout.ends[:, self.edges], system.exponent == 2
        self._threshold = FIXED_LOSS_FLOW / system.scales.flow
        self._weight = min(self._threshold, 1.0)

    def _terms(self, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the loss of potential, the full one, and the latter's slope by each end's."""
        potential = state.potential[self._ends]
        difference = potential[0] - potential[1]
        if not self._is_gas:
            return difference, self._loss, np.zeros_like(potential)
        # The first guess may pass through potentials below zero.
        pressure = np.sqrt(np.maximum(potential, self._loss**2))
        return difference, self._loss * pressure.sum(axis=0), self._loss / (2 * pressure)

    def evaluate(self, state: State, laws: np.ndarray) -> np.ndarray:
        """Fill a residual that is continuous and zero exactly on the law. Return the directions."""
        difference, full, _ = self._terms(state)
        demand = (1 - self._weight) * difference / full
        demand += self._weight * state.flow[self.edges] / self._threshold
        laws[RESIDUAL, self.edges] = difference - full * np.clip(demand, -1, 1)
        return np.trunc(np.clip(demand, -1, 1))

    def linearize(self, state: State, directions: np.ndarray, laws: np.ndarray) -> None:
        """Fill the law of the branch that each direction stands for."""
        difference, full, slope = self._terms(state)
        share = np.where(directions == 0, state.flow[self.edges] / self._threshold, directions)
        laws[RESIDUAL, self.edges] = difference - full * share
        laws[BY_FROM, self.edges] = 1 - directions * slope[0]
        laws[BY_TO, self.edges] = 1 + directions * slope[1]
        laws[RESISTANCE, self.edges] = (directions == 0) * full / self._threshold

    def corrected(self, state: State, step: State, directions: np.ndarray) -> np.ndarray:
        """Return the directions that a step calls for. A reversal goes by way of being stuck."""
        share = (state.flow + step.flow)[self.edges] / self._threshold
        freed = np.trunc(np.clip(share, -1, 1))
        return np.where(directions == 0, freed, directions * (directions * share >= 1 - 1e-9))
