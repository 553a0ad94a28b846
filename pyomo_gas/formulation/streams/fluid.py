"""A medium's surface as scaled Pyomo expressions, and flows whose direction is rounded off."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pyomo_gas.formulation.writers import Writer
from pyomo_gas.physics.scaling import Scales
from pyomo_gas.thermo.blend import dot
from pyomo_gas.thermo.medium import Medium
from pyomo_gas.thermo.surface import Point, point_of


@dataclass(frozen=True)
class Turning:
    """A flow's direction, rounded off over a `width`."""

    width: Any

    def size(self, flow: Any) -> Any:
        return (flow**2 + self.width**2) ** 0.5

    def forwardness(self, flow: Any) -> Any:
        """Return 1 for a flow from the from end, 0 for one towards it, and 1/2 at rest."""
        return (1 + flow / self.size(flow)) / 2

    def upstream(self, flow: Any, at_from: Any, at_to: Any) -> Any:
        """Return the value at the end that a flow comes from."""
        return at_to + self.forwardness(flow) * (at_from - at_to)


@dataclass(frozen=True)
class ScaledFluid:
    """Temperatures are in units of `temperature`, and enthalpies in those of c_p times that."""

    medium: Medium
    scales: Scales
    temperature: float

    @property
    def enthalpy(self) -> float:
        return self.medium.heat_capacity * self.temperature

    @property
    def work(self) -> float:
        """The enthalpy that a scaled p v stands for, or 0 if that is not to count."""
        scales = self.scales
        return self.medium.frame.mechanical * scales.pressure / scales.density / self.enthalpy

    def coefficients(self, writer: Writer, shares: Sequence[Any]) -> Any:
        """Return the column of some blends' coefficients, or else the one fluid's."""
        if len(self.medium.table) == 1:
            return self.medium.table[0].tolist()

        def mixed(*own: Any) -> tuple[Any, ...]:
            weights = [writer.shared("weight", each) for each in self.medium.weights(own)]
            rows = self.medium.table.T.tolist()
            return tuple(writer.shared("coefficient", dot(row, weights)) for row in rows)

        return writer.combine(mixed, *shares)

    def point(
        self, coefficients: Any, pressure: Any, temperature: Any, *, slopes: bool = False
    ) -> Point:
        """Return the state in SI at a scaled pressure and temperature."""
        given = self.scales.pressure * pressure, self.temperature * temperature
        return point_of(self.medium.frame, coefficients, *given, slopes=slopes)

    def volume_law(self, volume: Any, *state: Any) -> Any:
        """Return a residual that is near linear in the pressure."""
        miss = volume - self.scales.density * self.point(*state).volume
        return miss * state[1] if self.medium.frame.is_gas else miss

    def enthalpy_at(self, *state: Any) -> Any:
        return self.point(*state).enthalpy / self.enthalpy


def select(column: Any, rows: Any) -> Any:
    """Return some rows of a column. What is the same in all rows stays as it is."""
    return column if isinstance(column, float | list) else column[rows]
