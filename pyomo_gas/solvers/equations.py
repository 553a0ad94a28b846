"""A system's residuals and Newton steps, through the compiled kernels."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from pyomo_gas.kernels.arrays import Laws, State, empty_laws
from pyomo_gas.kernels.devices import LEAK, adopt, corrected, deciding
from pyomo_gas.kernels.ducts import ESTIMATE, SHOOTING, duct_laws
from pyomo_gas.kernels.jit import unchecked
from pyomo_gas.kernels.step import eliminate, empty_factors, measure, substitute
from pyomo_gas.solvers import core
from pyomo_gas.solvers.splits import even_split
from pyomo_gas.system.system import System

_REFINEMENTS, _ACCURACY, _STATE_ACCURACY = 4, 1e-6, 1e-9
# All devices change state at once for so many rounds, and then one at a time, which cannot cycle.
_ROUNDS_TOGETHER, _ROUNDS = 12, 60
_MOST_NOISE = 1e-7
# kg/s. Where nothing resists a machine's power, the flow grows until any residual looks small.
_ENDLESS_FLOW = 1e7
_LEAP = 10.0
_LARGE_FLOW = 300.0  # kg/s
_LARGEST_DROP, _LARGEST_RISE = 0.9, 4.0


class Evaluation(NamedTuple):
    """The equations at one state. `residual` is the largest relative one, `merit` their 2-norm.

    The `laws` of the devices are those of their `active` ones among all `conditions`. The
    `system` holds the state's streams, if it has any.
    """

    state: State
    laws: Laws
    conditions: Laws
    active: np.ndarray
    imbalance: np.ndarray
    residual: float
    merit: float
    flow_scale: float
    system: System


class Equations:
    """The equations of a system at one level: ESTIMATE, TWO_POINT or SHOOTING.

    `active` are the conditions that the last step held, and that the next one tries first. If they
    are `forced`, they are the devices' laws.
    """

    def __init__(
        self, system: System, level: int, active: np.ndarray | None = None, *, forced: bool = False
    ) -> None:
        self.system, self.level, self.active = system, level, active
        layout = system.layout
        self.factors = empty_factors(layout.pattern, len(layout.vertices))
        self.switches = layout.devices.switches and not forced
        self._held: Any = active if forced else layout.devices.primary
        self._split = even_split(layout)
        # The coarser levels get the weight of a column slightly wrong, which does drive a flow.
        self._still: Any = system.still if level == SHOOTING else []

    def settled(self, flow: np.ndarray) -> np.ndarray:
        """Return flows that are split evenly in lossless loops, and zero in loops at rest."""
        flow = self._split(flow)
        if len(self._still):
            flow = flow.copy()
            flow[self._still] = 0.0
        return flow

    def evaluate(self, state: State, streams: Any = None) -> Evaluation:
        """Evaluate every law and balance. The residual is infinite where the state cannot exist.

        Only shooting knows of `streams`, which are by default those that the state implies.
        """
        system, layout = self.system, self.system.layout
        laws, imbalance = empty_laws(len(state.flow)), np.empty(layout.free)
        if self.level == SHOOTING and system.has_streams:
            system = streams.system if streams else system.holding(state)
            for row, values in zip(laws, system.streams.passed.ducts.laws, strict=True):
                row[: layout.ducts] = values
        else:
            curve, friction = system.packed_curve, system.friction_law
            unchecked(duct_laws)(
                self.level, curve, friction, system.ducts, layout.ends, state, laws
            )
        conditions, active = laws, self._held
        if len(active):
            held = system.streams
            conditions = held.passed.devices.conditions if held else system.conditions_at(state)
            if self.switches:
                active = deciding(layout.devices.conditions, conditions, layout.ends, state)
            unchecked(adopt)(conditions, active, laws)
        withdrawal = system.withdrawal
        if len(layout.drawn_at) and self.level != ESTIMATE:
            # Fuel is so small a share of the flow that a step need not know its slopes.
            withdrawal = withdrawal + system.fuel(state)[: layout.free]
        worst, merit, scale = unchecked(measure)(
            layout.packed, laws.residual, state, withdrawal, imbalance
        )
        if self.switches and scale * system.scales.flow > _ENDLESS_FLOW:
            worst = merit = math.inf
        if system.streams is not None:
            worst = max(worst, system.streams.residual)
        return Evaluation(state, laws, conditions, active, imbalance, worst, merit, scale, system)

    def within_reach(self, state: State, aim: State) -> State:
        """Return the part of the way from a state to an aim that is worth trying."""
        potential, flow = in_sight(self.system, state, aim) if self.switches else aim
        if self.level != ESTIMATE:
            potential = np.maximum(potential, (1 - _LARGEST_DROP) * state.potential)
        return State(potential, self.settled(flow))

    def bounded_step(
        self, at: Evaluation, first: tuple[State, float] | None = None
    ) -> tuple[State, float]:
        """Return `step`, or its `first` answer, unless that leaps."""
        step, change = first or self.step(at)
        if change <= _LEAP:
            return step, change
        # A loop at rest has no resistance. Give each pipe that of the flow which the residual
        # could drive through it.
        return self.step(at, np.sqrt(self.system.stiffness.curvature * at.residual))

    def step(self, at: Evaluation, damping: np.ndarray | None = None) -> tuple[State, float]:
        """Return the Newton step, and its largest change of a flow relative to the flow scale.

        `damping` is added to the links' resistances. Devices with several conditions change their
        active one until the step meets them all, to first order.
        """
        layout, stiffness = self.system.layout, self.system.stiffness
        if not self.switches:
            return self._solve(at, at.laws, stiffness.curvature, damping)
        laws, curvature = Laws(*(row.copy() for row in at.laws)), stiffness.curvature.copy()
        active, tried = at.active if self.active is None else self.active, set()
        for turn in range(_ROUNDS):
            unchecked(adopt)(at.conditions, active, laws)
            curvature[layout.ducts :] = stiffness.by_condition[active]
            step, change = self._solve(at, laws, curvature, damping)
            self.active, conditions = active, layout.devices.conditions
            noise = _noise(step, stiffness.least_resistance)
            wanted = corrected(
                conditions, at.conditions, layout.ends, at.state, step, active, noise
            )
            if not len(changing := np.flatnonzero(wanted != active)):
                break
            tried.add(active.tobytes())
            if turn >= _ROUNDS_TOGETHER or wanted.tobytes() in tried:
                wanted = _one_change(active, wanted, changing, tried)
            if wanted is active:
                break
            active = wanted
        return step, change

    def _solve(
        self, at: Evaluation, laws: Laws, curvature: np.ndarray, damping: np.ndarray | None
    ) -> tuple[State, float]:
        system, layout, factors = self.system, self.system.layout, self.factors
        if damping is not None:
            laws = laws._replace(resistance=laws.resistance + damping)
        step = State(np.empty(len(at.state.potential)), np.empty(len(at.state.flow)))
        least, pattern = system.stiffness.least_resistance, layout.pattern
        unchecked(eliminate)(
            layout.packed, pattern, laws, curvature, least, at.state, at.imbalance, factors, step
        )
        # The least flow can decide a state, while an ordinary step's error goes with the next.
        library, wanted = self._core(), _STATE_ACCURACY if self.switches else _ACCURACY
        accuracy = wanted
        for _ in range(_REFINEMENTS):
            if library:
                library.solve(factors.change)
                accuracy = wanted if library.is_fresh else core.ACCURACY
            is_done, largest = unchecked(substitute)(
                layout.ends, pattern, at.imbalance, accuracy, factors, step
            )
            if is_done:
                break
        if len(self._still):
            step.flow[self._still] = 0.0
            largest = np.abs(step.flow).max()
        return step, largest / at.flow_scale

    def _core(self) -> core.Core | None:
        """Return the solver of a large core, if there is one, with the present matrix."""
        layout, scratch = self.system.layout, self.system.scratch
        if layout.pattern.peeled == layout.free:
            return None
        if "core" not in scratch:
            scratch["core"] = core.Core(layout.pattern)
        scratch["core"].load(self.factors)
        return scratch["core"]


def in_sight(system: System, state: State, aim: State) -> State:
    """A step sends a part that hangs on shut devices far away, and any flow through devices that
    hold different pressures, until their limits come into sight."""
    highest = _LARGEST_RISE * np.maximum(state.potential, 1.0)
    most = max(_LEAP * np.abs(state.flow).max(initial=1.0), _LARGE_FLOW / system.scales.flow)
    return State(np.clip(aim.potential, -_LARGEST_RISE, highest), np.clip(aim.flow, -most, most))


def _noise(step: State, least_resistance: float) -> np.ndarray:
    """Return by `Unit` what a step owes to the least resistance and to the leak of what is shut."""
    leak = min(4 * LEAK * np.abs(step.potential).max(), _MOST_NOISE)
    tie = min(4 * least_resistance * np.abs(step.flow).max(), _MOST_NOISE)
    return np.array([leak + tie, leak, leak])


def _one_change(
    active: np.ndarray, wanted: np.ndarray, changing: np.ndarray, tried: set[bytes]
) -> np.ndarray:
    """Return the first change of a single device that was not tried yet, or else `active`."""
    for device in changing.tolist():
        changed = active.copy()
        changed[device] = wanted[device]
        if changed.tobytes() not in tried:
            return changed
    return active
