"""Gauge pressures, made absolute against the air at their nodes."""

from __future__ import annotations

from collections.abc import Mapping

from pyomo_gas.errors import Finding
from pyomo_gas.phrases import amount, joined, phrase
from pyomo_gas.physics.atmosphere import HIGHEST_AIR, Gauge, air_pressure
from pyomo_gas.physics.constants import ATMOSPHERE

_MATTERS = 0.01
_EARTHLY = (5e4, 1.2e5)  # Pa, from the highest towns to the deepest mines.
# A case keeps this note, so that its scenario tables need no warning either.
BY_HEIGHT = "As is stated, gauge pressures are against the air at each node's height."


class Air:
    """The air of one case: the `fixed` pressure (Pa), or else that of each node's height."""

    def __init__(self, fixed: float | None, heights: Mapping[str, float]) -> None:
        self.fixed, self.heights = fixed, heights
        self._smallest: dict[str, float] = {}  # The gauge value nearest to zero at each node.

    def _natural(self, node: str) -> float:
        # An unknown node or an impossible height is for the validation to name.
        height = self.heights.get(node, 0.0)
        return air_pressure(height) if abs(height) < HIGHEST_AIR else ATMOSPHERE

    def absolute(self, value: Gauge, node: str) -> float:
        """Return the absolute pressure of a gauge value at a node."""
        typed = abs(value - ATMOSPHERE)
        self._smallest[node] = min(typed, self._smallest.get(node, typed))
        return value.against(self._natural(node) if self.fixed is None else self.fixed)

    def remarks(self, source: str) -> list[Finding]:
        """Say so if the other choice of air would change the values so far by more than 1 %."""
        if not self._smallest:
            return []
        if self.fixed is not None and not _EARTHLY[0] < self.fixed < _EARTHLY[1]:
            text = "{}: the air pressure is set to {}, which no place on land has. Check its unit."
            return [Finding(phrase(text, source, amount(self.fixed, "pressure")), "assumed")]
        other = ATMOSPHERE if self.fixed is None else self.fixed
        airs = {node: self._natural(node) for node in self._smallest}
        low, high = min(airs.values()), max(airs.values())
        # A shift that all share changes densities; one between nodes changes what is left there.
        if not any(
            abs(airs[node] - other) > _MATTERS * (typed + other) or high - low > _MATTERS * typed
            for node, typed in self._smallest.items()
        ):
            return []
        span = joined(" to ", dict.fromkeys(amount(air, "pressure") for air in (low, high)))
        size = amount(max(abs(low - other), abs(high - other)), "pressure_difference", digits=3)
        against = amount(other, "pressure", digits=6)
        if self.fixed is not None:
            text = (
                "{}: gauge pressures are against the air pressure that is set, {}. The air at the "
                "nodes' heights has {}, which would move them by up to {}."
            )
            return [Finding(phrase(text, source, against, span, size))]
        text = (
            "{}: gauge pressures are against the air at each node's height, {}. Against {} they "
            "would move by up to {}. If they all refer to one pressure, give it as the setting "
            "'air pressure'. If they do not, set that to 'by height'."
        )
        return [Finding(phrase(text, source, span, against, size), "assumed")]
