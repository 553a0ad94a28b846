"""The conditions of every device, from the laws in `network.elements`, and which of them hold.

A device obeys max(floors, min(ceilings)) = 0. The condition that decides this is its active one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from pyomo_gas.kernels.arrays import Conditions, Curve, DeviceData, Laws, State, empty_laws
from pyomo_gas.kernels.integrate import integrate
from pyomo_gas.kernels.jit import Floats, Ints, Pairs, inlined, kernel, lean, part, unchecked
from pyomo_gas.kernels.slope import Terms
from pyomo_gas.network.elements.kind import Role
from pyomo_gas.network.elements.laws import LAWS, PIECES, At, Holds, Law, Unit, positive
from pyomo_gas.physics.density import DENSE, density_and_slope, horner

_STEP = 1e-30  # The imaginary step that gives a slope
_LOWEST_POTENTIAL = 1e-30
# The least slopes by the potentials. A shut device may be all that joins a part to the rest.
LEAK, _LEAST_SLOPE = 1e-9, 1e-3
# Conditions that are this close, relative to the local potential, are tied.
_TIE = 1e-12

_PRESSURE, _FLOW, _SHARE = int(Unit.PRESSURE), int(Unit.FLOW), int(Unit.SHARE)
_LOSS = int(Holds.LOSS)
_FLOOR, _GATEWAY = int(Role.FLOOR), int(Role.GATEWAY)


def _switch(laws: list[Law]) -> Callable[..., Any]:
    """Return the function that evaluates a law by its code. numba has no table of functions."""
    names: dict[str, Any] = {f"law_{law.code}": inlined(law.formula) for law in laws}
    branches = "".join(
        f"    if code == {law.code}:\n"
        f"        high, low = law_{law.code}(at, setting, data)\n"
        "        return high + 0j, low + 0j\n"
        for law in laws
    )
    exec(f"def formula(code, at, setting, data):\n{branches}    return 0j, 0j", names)
    return part(names["formula"])


@overload(positive, jit_options={"_nrt": False})
def _positive(x: Any) -> Callable[[Any], Any]:
    def of_real_part(x: Any) -> Any:
        return x if x.real > 0 else 0 * x

    return of_real_part


for _piece in PIECES:
    lean(_piece)
_formula = _switch(LAWS)


@inlined
def _pressure(potential: float, change: float, is_dense: bool) -> complex:
    """The first guess may pass through potentials below zero, so the root takes their sign."""
    if is_dense:
        return complex(potential, change)
    root = math.sqrt(max(abs(potential), _LOWEST_POTENTIAL))
    return complex(math.copysign(root, potential), change / (2 * root))


@inlined
def _potential(pressure: complex, is_dense: bool) -> complex:
    return pressure if is_dense else pressure * pressure * math.copysign(1.0, pressure.real)


@inlined
def _density(curve: Curve, pressure: complex) -> complex:
    """Where the first guess has no pressure, the nominal density stands in."""
    if pressure.real <= 0:
        return 1 + 0j
    is_inside = curve.low <= pressure.real <= curve.high
    held = pressure if is_inside else min(max(pressure.real, curve.low), curve.high) + 0j
    value = horner(curve.coefficients, (held - curve.center) * (1 / curve.width)) + 0j
    return density_and_slope(curve.form, pressure, value, value)[0]


@kernel
def _condition_laws(
    curve: Curve,
    conditions: Conditions,
    devices: DeviceData,
    ends: Pairs,
    state: State,
    lift: Floats,
    by_outlet: Floats,
    out: Laws,
) -> None:
    count, is_dense, to_scaled = len(devices.fall), curve.form == DENSE, 1 / devices.pressure
    for k in range(count):
        link = len(state.flow) - count + k
        w_from, w_to, f = (
            state.potential[ends[0, link]],
            state.potential[ends[1, link]],
            state.flow[link],
        )
        is_switching, is_level = conditions.first[k + 1] - conditions.first[k] > 1, not len(lift)
        local, is_own = max(abs(w_from), abs(w_to)), len(devices.exponents) > 0
        for varied in range(3 if conditions.first[k + 1] > conditions.first[k] else 0):
            inlet = _pressure(w_from, _STEP * (varied == 0), is_dense)
            level = outlet = _pressure(w_to, _STEP * (varied == 1), is_dense)
            if not is_level:
                level = _pressure(w_to + lift[k], _STEP * (varied == 1) * by_outlet[k], is_dense)
            flow = complex(f, _STEP * (varied == 2)) * devices.flow
            at = At(
                inlet * devices.pressure,
                outlet * devices.pressure,
                level * devices.pressure,
                flow,
                flow * math.copysign(1.0, f),
                _density(curve, inlet) * devices.density * (devices.gains[0, k] if is_own else 1.0),
                _density(curve, outlet)
                * devices.density
                * (devices.gains[1, k] if is_own else 1.0),
                devices.exponents[k : k + 1] if is_own else devices.work,
            )
            for c in range(conditions.first[k], conditions.first[k + 1]):
                data = conditions.data[conditions.start[c] : conditions.start[c + 1]]
                high, low = _formula(conditions.law[c], at, devices.settings[c], data)
                if conditions.unit[c] == _SHARE and min(w_from, w_to) <= 0:
                    high, low = 1 + 0j, 0j  # A first guess without pressure has no power.
                # Residuals are measured against the local potential, whatever they stand for.
                least, size = LEAK if is_switching else -math.inf, local
                if conditions.unit[c] == _PRESSURE:
                    high, low = (
                        _potential(high * to_scaled, is_dense),
                        _potential(low * to_scaled, is_dense),
                    )
                    least = _LEAST_SLOPE if conditions.holds[c] == _LOSS else max(least, 0.0)
                    own = max(abs(high.real), abs(low.real), _LOWEST_POTENTIAL)
                    size = 1.0 if conditions.holds[c] == _LOSS else max(local / own, 1.0)
                value = (high - low) * (1 / devices.flow if conditions.unit[c] == _FLOW else 1.0)
                slope = value.imag / _STEP
                if varied == 0:
                    out.residual[c], out.by_from[c] = size * value.real, max(size * slope, least)
                elif varied == 1:
                    out.by_to[c] = max(-size * slope, least)
                else:
                    out.resistance[c] = -size * slope


def condition_laws(
    curve: Curve, conditions: Conditions, devices: DeviceData, ends: np.ndarray, state: State
) -> Laws:
    """Return the law of each condition of the devices, which are the last links."""
    lift = by_outlet = devices.fall[:0]
    if np.count_nonzero(fall := devices.fall):
        # The weight of the fluid is that in a duct without friction, from the outlet to the inlet.
        outlet, none = state.potential[ends[1, -len(fall) :]], np.zeros(len(fall))
        shot = integrate(curve, outlet, Terms(fall, none, none, none, none), none - 1)
        is_lost = np.isnan(shot.change)
        lift = np.where(is_lost, -fall * (curve.form == DENSE), shot.change)
        by_outlet = np.where(is_lost, 1.0, shot.by_start)
    laws = empty_laws(len(devices.settings))
    unchecked(_condition_laws)(curve, conditions, devices, ends, state, lift, by_outlet, laws)
    return laws


@inlined
def _extremes(
    conditions: Conditions, device: int, values: np.ndarray, margin: float
) -> tuple[int, int]:
    """Return a device's highest floor and lowest ceiling, or −1. Of two that tie, the first."""
    floor = ceiling = -1
    for c in range(conditions.first[device], conditions.first[device + 1]):
        if conditions.role[c] == _FLOOR:
            floor = c if floor < 0 or values[c] > values[floor] + margin else floor
        else:
            ceiling = c if ceiling < 0 or values[c] < values[ceiling] - margin else ceiling
    return floor, ceiling


@inlined
def _margin(ends: np.ndarray, link: int, state: State) -> float:
    return _TIE * max(abs(state.potential[ends[0, link]]), abs(state.potential[ends[1, link]]))


@kernel
def deciding(conditions: Conditions, laws: Laws, ends: Pairs, state: State) -> np.ndarray:
    """Return the condition that decides each device's law at a state."""
    active = np.empty(len(conditions.first) - 1, np.int64)
    for k in range(len(active)):
        margin = _margin(ends, len(state.flow) - len(active) + k, state)
        floor, ceiling = _extremes(conditions, k, laws.residual, margin)
        is_floored = floor >= 0 and laws.residual[floor] > laws.residual[ceiling] + margin
        active[k] = floor if is_floored else ceiling
    return active


@kernel
def adopt(conditions: Laws, active: Ints, laws: Laws) -> None:
    """Make the `active` conditions the laws of the last links."""
    for k, c in enumerate(active):
        link = len(laws.residual) - len(active) + k
        laws.residual[link], laws.resistance[link] = (
            conditions.residual[c],
            conditions.resistance[c],
        )
        laws.by_from[link], laws.by_to[link] = conditions.by_from[c], conditions.by_to[c]


@kernel
def corrected(
    conditions: Conditions,
    laws: Laws,
    ends: Pairs,
    state: State,
    step: State,
    active: Ints,
    noise: Floats,
) -> np.ndarray:
    """Return the conditions that a step calls for, which was taken with the `active` ones.

    `noise` is how far the step may be off, for a condition in each unit.
    """
    chosen, values = active.copy(), np.empty(len(laws.residual))
    for k, own in enumerate(active):
        link = len(state.flow) - len(active) + k
        by_from, by_to = step.potential[ends[0, link]], step.potential[ends[1, link]]
        gateway = -1
        for c in range(conditions.first[k], conditions.first[k + 1]):
            change = laws.by_from[c] * by_from * (laws.by_from[c] > LEAK)
            change -= laws.by_to[c] * by_to * (laws.by_to[c] > LEAK)
            values[c] = laws.residual[c] + change - laws.resistance[c] * step.flow[link]
            values[c] *= abs(values[c]) > noise[conditions.unit[c]]
            gateway = c if conditions.role[c] == _GATEWAY else gateway
        values[own], margin = 0.0, _margin(ends, link, state)
        floor, ceiling = _extremes(conditions, k, values, margin)
        if floor >= 0 and values[floor] > margin:
            chosen[k] = floor
        elif conditions.role[own] != _FLOOR:
            chosen[k] = ceiling if values[ceiling] < -margin else own
        elif values[ceiling] > margin:
            chosen[k] = ceiling if gateway < 0 else gateway
    return chosen
