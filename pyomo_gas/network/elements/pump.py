"""Pumps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar

from pyomo_gas.lazy import np
from pyomo_gas.network.elements.control import (
    COMMON_MODES,
    POWER,
    STATION_BOUNDS,
    Station,
    controlled,
    is_real,
    is_stated,
    machine_floors,
)
from pyomo_gas.network.elements.kind import (
    RATIO,
    Bound,
    Condition,
    Effect,
    Heating,
    Kind,
    Operation,
    Quantity,
    When,
    by_width,
    numbers,
    points,
)
from pyomo_gas.network.elements.laws import At, Holds, Unit, law, piece, positive
from pyomo_gas.network.rules import EFFICIENCY, TEMPERATURE, Rule, number
from pyomo_gas.network.table import Table

# The relative speed that stands for rest: at 0 the affinity laws would divide by it.
_CREEP = 1e-3


@dataclass(frozen=True, slots=True, kw_only=True)
class Pump(Station):
    """A pump. The scenario sets its control, and `max_power` (W) is at the shaft.

    Its rise (Pa) at full speed, by the flow at its inlet (m³/s), is either a `curve` through
    (flow, rise) points, or the polynomial of `curve_coefficients`, the constant first.

    That of a heating plant delivers at its `outlet_temperature` (K).
    """

    kind: ClassVar[str] = "pump"
    efficiency: float = number(EFFICIENCY, 1.0)
    max_power: float | None = number(POWER, None)
    curve: Sequence[tuple[float, float]] = ()
    curve_coefficients: Sequence[float] = ()
    outlet_temperature: float | None = number(TEMPERATURE, None)

    def __post_init__(self) -> None:
        object.__setattr__(self, "curve", points(self, "curve", "(flow, rise)"))
        object.__setattr__(self, "curve_coefficients", numbers(self, "curve_coefficients"))


@law(Holds.TIE, at_rest=lambda pressure: 0.0)
def _held_rise(at: At, rise: Any, data: Any) -> tuple[Any, Any]:
    return at.inlet + rise, at.outlet


@piece
def _level(at: At) -> Any:
    """Return the outlet pressure at the inlet's height, for a pump halfway up the climb."""
    return at.outlet + (at.level - at.outlet) * (1 + at.inlet_density / at.outlet_density) / 2


@law(Holds.LOSS, at_rest=lambda pressure: _CREEP)
def _on_polynomial(at: At, speed: Any, data: Any) -> tuple[Any, Any]:
    """By the affinity laws, flows go with the speed and rises with its square."""
    forward = (at.flow + at.size) / (2 * at.inlet_density * speed)
    rise = 0 * forward
    for k in range(len(data) - 1, 0, -1):
        rise = (rise + data[k]) * forward
    return at.inlet + speed * speed * (data[0] + rise), _level(at)


@law(Holds.LOSS, at_rest=lambda pressure: _CREEP)
def _on_polyline(at: At, speed: Any, data: Any) -> tuple[Any, Any]:
    """`data` is the rise at no flow and its slope, then each corner's flow and change of slope."""
    flow = at.flow / (at.inlet_density * speed)
    rise = data[0] + data[1] * flow
    for k in range(2, len(data), 2):
        rise = rise + data[k + 1] * data[k] * positive(flow / data[k] - 1)
    return at.inlet + speed * speed * rise, _level(at)


@piece
def _power(at: At, efficiency: Any) -> Any:
    """Return f · Δp / (ρ_in η)."""
    return at.flow * (at.outlet - at.inlet) / (at.inlet_density * efficiency)


@law(Holds.LOSS, Unit.SHARE)
def _within_power(at: At, most: Any, data: Any) -> tuple[Any, Any]:
    return 1.0, _power(at, data[0]) / most


def curve_through(curve: Sequence[tuple[float, float]]) -> tuple[list[float], list[float]]:
    """Return the polynomial of one point or three, or else the polyline, through some points."""
    if len(curve) == 1:  # A third more rise at no flow, and none at twice the flow, as in EPANET
        ((flow, rise),) = curve
        return [4 / 3 * rise, 0.0, -rise / (3 * flow**2)], []
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(curve)]
    if len(curve) == 3 and slopes[1] < slopes[0]:
        flows, rises = np.transpose(curve)
        return np.polynomial.polynomial.polyfit(flows, rises, 2).tolist(), []
    corners = [(at[0], b - a) for at, (a, b) in zip(curve[1:], pairwise(slopes), strict=False)]
    return [], [curve[0][1] - slopes[0] * curve[0][0], slopes[0], *np.ravel(corners).tolist()]


def _shape(curve: Sequence[Any], coefficients: Sequence[float]) -> tuple[list[float], list[float]]:
    return curve_through(curve) if curve else (list(coefficients), [])


def curve_rise(pump: Pump, flows: np.ndarray, speed: float = 1.0) -> np.ndarray:
    """Return the rise (Pa) on a pump's curve at some flows (m³/s), and at a share of its speed."""
    polynomial, polyline = _shape(pump.curve, pump.curve_coefficients)
    form = _on_polynomial if polynomial else _on_polyline
    at = At(0.0, 0.0, 0.0, flows, abs(flows), 1.0, 1.0, None)
    return form.formula(at, speed, polynomial or polyline)[0]


def _curves(pumps: Table) -> Iterator[tuple[Any, np.ndarray, tuple[np.ndarray, ...]]]:
    """Yield the law, the pumps and the data of each shape of curve."""
    pairs = zip(pumps.values("curve"), pumps.values("curve_coefficients"), strict=True)
    shapes = [_shape(*pair) for pair in pairs]
    for k, form in enumerate((_on_polynomial, _on_polyline)):
        yield from ((form, *group) for group in by_width([shape[k] for shape in shapes]))


def _has_curve(pumps: Table) -> np.ndarray:
    return pumps["curve"].astype(bool) | pumps["curve_coefficients"].astype(bool)


def _conditions(pumps: Table, operation: Operation) -> Iterator[Condition]:
    curves, real = list(_curves(pumps)), is_real(operation)
    follows = operation.modes == "curve"
    for form, where, data in curves:
        yield Condition(form, "holding", where & follows, None, data)
    yield from controlled({m: each for m, each in _MODES.items() if m != "curve"}, pumps, operation)
    for form, where, data in curves:
        yield Condition(form, "limited", where & real & ~follows, 1.0, data, limit="max_speed")
    binds = real & is_stated(pumps["max_power"])
    yield Condition(
        _within_power, "limited", binds, "max_power", ("efficiency",), limit="max_power"
    )
    yield from machine_floors(real | follows)


def _curve_load(form: Any, at: At, *data: Any) -> Any:
    """Return 1 on the curve, and more above it, by shares of the rise at no flow."""
    given, wanted = form.formula(at, 1.0, data)
    return 1 + (wanted - given) / data[0]


def _columns(pumps: Table, operation: Operation) -> Iterator[Quantity]:
    yield from (RATIO, Quantity("power", _power, ("efficiency",), 0.0))
    for form, where, data in _curves(pumps):
        if (where := where & (operation.modes != "curve")).any():
            yield Quantity("curve_load", partial(_curve_load, form), data, where=where)


def _curve_is_valid(curve: Sequence[Any]) -> bool:
    if any(len(point) != 2 or any(map(Rule(low=0).fault, point)) for point in curve):
        return False
    if len(curve) == 1:
        return min(curve[0]) > 0
    return all(a[0] < b[0] for a, b in pairwise(curve)) and curve[-1][1] < curve[-2][1]


def _faults(pumps: Table, friction: str) -> Iterator[tuple[Any, str]]:
    curves, polynomials = pumps.values("curve"), pumps.values("curve_coefficients")
    yield (
        pumps["curve"].astype(bool) & pumps["curve_coefficients"].astype(bool),
        "both a curve and its coefficients are given. Keep one.",
    )
    yield (
        [k for k, curve in enumerate(curves) if curve and not _curve_is_valid(curve)],
        "the curve must be (flow, rise) points, none below 0, with flows that grow and a rise "
        "that falls at the end.",
    )
    any_size = Rule(low=-1e100, high=1e100)
    yield (
        [k for k, c in enumerate(polynomials) if c and (any(map(any_size.fault, c)) or c[0] <= 0)],
        "the curve's coefficients must be numbers, and the first, the rise at no flow, above 0.",
    )


def _needs(pumps: Table, operation: Operation) -> Iterator[tuple[Any, str]]:
    yield (
        (operation.modes == "curve") & ~_has_curve(pumps),
        "it is to follow its curve, but has none. Give the curve, or another control.",
    )


_MODES = {"pressure_rise": _held_rise, "curve": _on_polynomial, **COMMON_MODES}
KIND = Kind(
    element=Pump,
    faults=_faults,
    needs=_needs,
    conditions=_conditions,
    modes=_MODES,
    effect=Effect("pressure_rise", "pressure_rise", idle=0.0, direction=1, prefix="pump_"),
    columns=_columns,
    bounds=(
        *STATION_BOUNDS,
        Bound("max_power", "power", "max", When.WORKING),
        Bound("", "curve_load", "max", When.RUNNING),
    ),
    heating=Heating("duty", lowest="outlet_temperature", highest="outlet_temperature"),
    has_state=True,
)
