"""Follows the pressure along a loop of links that leave their flows open."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_gas.network.case import Case, base_fluid
from pyomo_gas.network.elements.laws import Holds
from pyomo_gas.physics.constants import GRAVITY
from pyomo_gas.physics.density import DensityCurve
from pyomo_gas.physics.eos import properties
from pyomo_gas.system.layout import Layout
from pyomo_gas.system.loops import Loop

_COLUMN_STEPS = 64


@dataclass(frozen=True)
class Walk:
    """What a walk needs, in SI. `curve` gives the fluid's weight; None switches gravity off."""

    layout: Layout
    settings: np.ndarray
    slack_pressures: list[float]
    curve: DensityCurve | None

    @classmethod
    def of(cls, case: Case, layout: Layout, settings: np.ndarray, *, gravity: bool) -> Walk:
        pressures = [case.scenario.slack_pressures[id] for id in layout.slack_ids]
        curve = properties(base_fluid(case)).curve if gravity else None
        return cls(layout, settings, pressures, curve)

    def fixes_pressure(self, loop: Loop) -> bool:
        """Tell whether a loop is a path from one fixed pressure to another."""
        link = loop[0][0]
        return link < 0 or self.layout.holds[link] in (Holds.OUTLET, Holds.INLET)

    def along(self, loop: Loop, chosen: Mapping[int, Any] | None = None) -> tuple[float, float]:
        """Return the pressure reached along a loop, and the one that should be.

        `chosen` gives the condition that holds for each device, where that is not its first.
        """
        layout, devices = self.layout, self.layout.devices
        pressure = expected = max(self.slack_pressures)
        if self.fixes_pressure(loop):
            pressure, expected = (
                self.slack_pressures[-1 - link]
                if link < 0
                else self.settings[devices.primary[link - layout.ducts]]
                for link, _ in (loop[0], loop[-1])
            )
            loop = loop[1:-1]
        fall = 0.0  # Summed until something acts on the pressure, so that a closed ring is exact.
        for link, sign in loop:
            gain, offset, weighs = 1.0, 0.0, True
            if (device := link - layout.ducts) >= 0:
                condition = chosen[device] if chosen else devices.primary[device]
                gain, offset, weighs = devices.tie(condition, self.settings[condition])
            own_fall = sign * weighs * layout.graph.fall[layout.links[link]]
            if (gain, offset) == (1, 0):
                fall += own_fall
            elif sign > 0:
                pressure, fall = gain * self._descend(pressure, fall) + offset, own_fall
            else:
                pressure, fall = (self._descend(pressure, fall + own_fall) - offset) / gain, 0.0
        return self._descend(pressure, fall), expected

    def _descend(self, pressure: float, fall: float) -> float:
        """Return the pressure at the foot of a still column, by classical Runge-Kutta steps."""
        if self.curve is None or abs(fall) < 1e-9:
            return pressure
        weight = GRAVITY * fall / _COLUMN_STEPS
        for _ in range(_COLUMN_STEPS):
            slopes = [0.0]
            for share in (0.0, 0.5, 0.5, 1.0):
                slopes.append(weight * self.curve.expressions(pressure + share * slopes[-1])[0])
            pressure += (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4]) / 6
        return pressure
