"""The ranges that numbers must lie in, and the fields that are held to them."""

from __future__ import annotations

import math
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from numbers import Real
from typing import Any

from pyomo_gas.phrases import as_given, phrase
from pyomo_gas.quantities import quantity_of

# No network has values beyond this, and the solvers' powers of them would overflow.
_HUGE = 1e15


@dataclass(frozen=True)
class Rule:
    """The range that a number must lie in.

    `node` is for an absolute pressure: the field that names the node where a gauge would sit.
    """

    unit: str = ""
    low: float = -_HUGE
    high: float = _HUGE
    node: str = ""

    def fault(self, value: Any) -> str | None:
        """Say what is wrong with a value, if anything."""
        if type(value) is float and self.low <= value <= self.high:
            return None
        if value is None:
            return "missing"
        if not isinstance(value, Real) or isinstance(value, bool):
            return "not a number"
        number: Any = value
        if number != number or abs(number) == math.inf:
            return "not finite"
        if number < self.low:
            return "too small" if number > 0 or self.low < 0 else "negative" if number else "zero"
        return "too large" if number > self.high else None

    def cure(self, name: str) -> str:
        if self.high < _HUGE:
            if quantity_of(own := name.replace(" ", "_")):
                ends = (as_given(end, own) for end in (self.low, self.high))
                return phrase("Give a value from {} to {}.", *ends)
            return f"Give a value from {self.low:g} to {self.high:g} {self.unit}".rstrip() + "."
        if self.low == 0:
            return f"Give a {name} of 0 or more."
        return f"Give a {'positive' if self.low > 0 else 'finite'} {name} of a physical size."


# What files write for "no limit".
UNLIMITED = 1e300

PRESSURE = Rule("Pa", low=1e-3)
PRESSURE_DIFFERENCE = Rule("Pa", low=0)
FLOW = Rule("kg/s")
RATIO = Rule(low=1e-6, high=1e6)
HEIGHT = Rule("m", low=-1e5, high=1e5)
DIAMETER = Rule("m", low=1e-6)
FACTOR = Rule(low=0)
EFFICIENCY = Rule(low=0.001, high=1)
TEMPERATURE = Rule("K", low=90, high=1000)
HEAT = Rule("W")
CALORIFIC_VALUE = Rule("J/kg", low=1e5, high=2e8)
HEAT_TRANSFER = Rule("W/(m2 K)", low=0, high=1e6)


def number(rule: Rule, default: Any = MISSING, *, needed_by: str = "") -> Any:
    """Return a numeric field. It may be None if that is its default.

    A field that is `needed_by` another counts only where that one is not 0, and is required there.
    """
    return field(default=default, metadata={"rule": rule, "needed_by": needed_by})


@cache
def numeric_fields(element: type) -> dict[str, Any]:
    """Return the numeric fields of a class of elements, by name."""
    return {each.name: each for each in fields(element) if "rule" in each.metadata}
