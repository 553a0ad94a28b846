"""The unit of nominated flows that state none, judged by the nodes' own flow limits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pyomo_gas.errors import Finding, InputError, about
from pyomo_gas.io.gaslib.nomination import Nomination, Point
from pyomo_gas.io.gaslib.values import FLOW_UNITS, NETWORK_UNIT
from pyomo_gas.units.choice import Choice

_NOMINATION_UNIT = "m_cube_per_s"
_ROUNDING = 1e-3
_SPELLINGS = dict(zip(FLOW_UNITS, ("Nm3/s", "Nm3/h", "1000 Nm3/h"), strict=True))


class FlowLimits(NamedTuple):
    """A node's flowMin and flowMax, in m³/s at normal conditions."""

    low: float = 0.0
    high: float = math.inf

    def allow(self, flow: float) -> bool:
        """Tell whether a flow of this size fits, whichever sign the file gives to an exit's."""
        top = max(abs(self.low), abs(self.high))
        return self.low * (1 - _ROUNDING) <= abs(flow) <= top * (1 + _ROUNDING)


def known_flow_unit(name: str | None) -> str | None:
    """Return GasLib's spelling of the unit that a user has given, if any."""
    if name is None:
        return None
    if (unit := str(name).strip().lower()) not in FLOW_UNITS:
        raise InputError(f"The flow unit {name!r:.40} is not known. Use {', '.join(FLOW_UNITS)}.")
    return unit


def flow_unit_notes(
    nomination: Nomination, limits: Mapping[str, FlowLimits], given: str | None
) -> Iterator[str]:
    """Say which unit is taken. Refuse the schema's where the limits show that another is meant."""
    points = [point for point in nomination.points.values() if point.lacks_unit and point.amount]
    if not points:
        if given and not nomination.remarks.without_unit.get("flow"):
            yield Finding("The flow unit given is not used: every flow states its own.", "unused")
        return
    taken = given or _NOMINATION_UNIT
    misfits = {unit: _misfits(points, limits, _size(unit) / _size(taken)) for unit in FLOW_UNITS}
    ids = misfits[taken]
    others = (unit for unit in (NETWORK_UNIT, *FLOW_UNITS) if 2 * len(misfits[unit]) < len(ids))
    better = next(others, None)
    if ids:
        whose = "as asked" if given else "the schema's default"
        text = (
            f"the flow has no unit, and in {taken}, {whose}, it is outside the node's own flowMin "
            f"to flowMax. {'It fits in' if better else 'It may be meant in'} "
            f"{better or 'another unit'}: give --flow-unit {better or 'UNIT'}"
        )
        if better and not given:
            text += f", or --flow-unit {taken} to keep it. In Python that is flow_unit=."
            raise InputError(about("node", ids, "invalid-input", text, source=nomination.source))
        if not better:
            text += f", of {', '.join(FLOW_UNITS)}"
        yield about("node", ids, "assumed", f"{text}.")
    elif not given and not misfits[NETWORK_UNIT]:
        yield Finding(
            f"Flows without a unit are read in {taken}, the schema's default. If they are in "
            f"{NETWORK_UNIT}, that is 3.6 times too much: give --flow-unit {NETWORK_UNIT}.",
            "assumed",
            "node",
            [point.id for point in points],
        )


def answer_units(nomination: Nomination, density: float) -> Choice:
    """Return the nomination's unit of flow, in which a m³ has the file's own `density` (kg/m³)."""
    flow = _SPELLINGS[nomination.flow_unit or NETWORK_UNIT]
    return Choice({"flow": flow, "calorific_value": "MJ/Nm3", "Nm3": f"{density!r} kg"})


def _size(unit: str) -> float:
    return FLOW_UNITS[unit].to_si(1.0)


def _misfits(points: Sequence[Point], limits: Mapping[str, FlowLimits], scale: float) -> list[str]:
    return [p.id for p in points if not limits.get(p.id, FlowLimits()).allow(p.amount * scale)]
