"""The parameter that rounds a change of state off, and solves that tighten it in steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

# The width to which a change of state is rounded off, in scaled pressures and flows
SMOOTHING = 1e-7
# If devices are in other states than at the start, a wide rounding lets IPOPT find them.
WIDTHS = (1e-2, 1e-3, 1e-4, 1e-5, SMOOTHING)
_DOC = "Rounds a change of state off"


def add_smoothing(block: Any, width: float = SMOOTHING) -> Any:
    """Return a block's parameter `smoothing`, which is added if need be."""
    if block.component("smoothing") is None:
        block.smoothing = pyo.Param(initialize=width, mutable=True, doc=_DOC)
    return block.smoothing


def roundings(model: Any) -> list[Any]:
    """Return all such parameters of a model."""
    return [p for p in model.component_objects(pyo.Param, active=True) if p.doc == _DOC]


def in_steps(model: Any, solve: Callable[[], Any]) -> Any:
    """Solve again and again as the rounding of all networks in a model tightens to what it is.

    Return the last answer, or None if nothing is rounded off. The model is left as it was.
    """
    if not (parameters := roundings(model)):
        return None
    variables = [v for v in model.component_data_objects(pyo.Var) if not v.fixed]
    starts, finals = [v.value for v in variables], [p.value for p in parameters]
    try:
        for width in (*WIDTHS[:-1], 0.0):
            for parameter, final in zip(parameters, finals, strict=True):
                parameter.set_value(max(width, final))
            if (answer := solve()).condition == "optimal":
                answer.load_variables()
        return answer
    finally:
        for parameter, final in zip(parameters, finals, strict=True):
            parameter.set_value(final)
        for variable, start in zip(variables, starts, strict=True):
            variable.set_value(start, skip_validation=True)
