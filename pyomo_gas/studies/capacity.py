"""How much more can a network carry?"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyomo_gas.errors import InfeasibleError, InputError, require_switches
from pyomo_gas.kernels.arrays import State
from pyomo_gas.network.case import Case
from pyomo_gas.network.network import table
from pyomo_gas.phrases import phrase
from pyomo_gas.physics.fluids import Fluid
from pyomo_gas.results.limits import Limits
from pyomo_gas.results.records import Limit, name_limits
from pyomo_gas.results.solution import Solution
from pyomo_gas.simulation.request import Request
from pyomo_gas.solvers.continuation import Track, follow
from pyomo_gas.solvers.diagnosis import explain
from pyomo_gas.solvers.shooting import find_anchor, solve_anyhow
from pyomo_gas.system.system import System

# The share of the largest load whose state stands for it, as the last steady state is singular
NEAR_LARGEST_LOAD = 0.99
_LARGEST_FACTOR = 1e9
_PROBES = 40
_BINDING, _NEAR = 1e-4, 0.1
_MET = 1e-9  # A set point may be its own limit, and is held only to rounding.


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """The largest factor on all withdrawals and injections that a network carries.

    `cause` is what stops it: stated "limits", "pressure" that runs out, or a pipe's "choke".
    `limits` are those that bind there.
    """

    max_load_factor: float
    cause: str
    bottleneck_nodes: tuple[str, ...]
    bottleneck_pipes: tuple[str, ...] = ()
    limits: tuple[Limit, ...] = ()


def capacity(
    case: Case,
    *,
    limits: bool = True,
    eos: str | Fluid | None = None,
    gravity: bool = True,
    inertia: bool = True,
    friction: str | None = None,
    controls: str | None = None,
    maps: bool | None = None,
    thermal: bool | None = None,
    mixing: bool | None = None,
) -> Capacity:
    """Return how far the load can be scaled while a steady state exists, with the controls held.

    With `limits`, every limit that the case states must hold too, except on a slack's pressure.
    Raises InfeasibleError if they hold at no load.
    """
    require_switches(limits=limits)
    request = Request.of(
        case,
        eos=eos,
        gravity=gravity,
        inertia=inertia,
        friction=friction,
        controls=controls,
        maps=maps,
        thermal=thermal,
        mixing=mixing,
    )
    system = request.system
    if not system.withdrawal.any():
        raise InputError("The case has no withdrawal or injection to scale. Give it some.")
    with request.explaining():
        load, anchor = find_anchor(system, [])
        physical = follow(system.with_load, load, anchor.outcome, _LARGEST_FACTOR)
        judge = _Judge(request.case, system)
        if limits and not judge.admits(physical.system, physical.outcome.state):
            return _within_limits(system, physical, judge)
        if physical.parameter >= _LARGEST_FACTOR:
            raise InputError(
                "Nothing limits the load of this case. Give its nodes pressure limits."
            )
        error = explain(physical, physical.parameter, [])
        if not isinstance(error, InfeasibleError):
            raise error
    return Capacity(
        max_load_factor=physical.parameter,
        cause=error.cause,
        bottleneck_nodes=error.bottleneck_nodes,
        bottleneck_pipes=error.bottleneck_pipes,
        limits=tuple(error.limits),
    )


class _Judge:
    """Measures states against the limits of a case."""

    def __init__(self, case: Case, system: System) -> None:
        self._case, self._limits = case, Limits(case, system.layout)

    def _readings(self, system: System, state: State) -> Iterator[tuple[Any, Any, np.ndarray]]:
        solution = Solution.from_state(self._case, system, state)
        for each, values, excess in self._limits.read(solution):
            is_given = each.is_given(system.layout)
            if each.bound.on_hardware:
                yield each, values, np.where(is_given | np.isnan(values), -1.0, excess)

    def worst(self, system: System, state: State) -> float:
        """Return by what share the worst limit is broken; negative if all hold."""
        return max((excess.max() for *_, excess in self._readings(system, state)), default=-1.0)

    def admits(self, system: System, state: State) -> bool:
        return self.worst(system, state) <= _MET

    def beyond(self, track: Track, share: float) -> tuple[Limit, ...]:
        """Return the limits that are broken by more than a share, the worst first."""
        found = [
            (
                -excess[k],
                Limit(
                    kind=each.kind,
                    id=table(self._case.network, each.kind)["id"][each.rows[k]],
                    quantity=each.bound.quantity,
                    side=each.bound.side,
                    bound=float(each.limits[k]),
                    value=float(values[k]),
                ),
            )
            for each, values, excess in self._readings(track.system, track.outcome.state)
            for k in np.flatnonzero(excess > share)
        ]
        return tuple(limit for _, limit in sorted(found, key=lambda pair: pair[0]))

    def nodes(self, limits: tuple[Limit, ...]) -> tuple[str, ...]:
        """Return the nodes where some limits are: a device's is its inlet."""
        edge = self._case.network.element
        ids = (b.id if b.kind == "node" else edge(b.kind, b.id).from_node for b in limits)
        return tuple(dict.fromkeys(ids))


def _within_limits(system: System, physical: Track, judge: _Judge) -> Capacity:
    """Upper limits can rule out light loads, so find the heaviest that keeps all, and refine."""
    even = np.linspace(0, physical.parameter, _PROBES, endpoint=False)
    nearest, least = physical, np.inf
    for load in sorted({*even.tolist(), min(1.0, physical.parameter)}, reverse=True):
        probe = solve_anyhow(system.with_load(load))
        if probe.parameter < 1:
            continue
        if (worst := judge.worst(probe.system, probe.outcome.state)) <= _MET:
            end = follow(
                system.with_load, load, probe.outcome, physical.parameter, admits=judge.admits
            )
            # A set point may sit on its limit at any load, which is not what stops it.
            beyond = solve_anyhow(system.with_load(end.parameter * (1 + _BINDING)))
            stopping = {(b.kind, b.id, b.quantity) for b in judge.beyond(beyond, _MET)}
            near = judge.beyond(end, -_NEAR)
            binding = tuple(b for b in near if (b.kind, b.id, b.quantity) in stopping) or near[:1]
            return Capacity(
                max_load_factor=end.parameter,
                cause="limits",
                bottleneck_nodes=judge.nodes(binding),
                limits=binding,
            )
        if worst < least:
            nearest, least = probe, worst
    broken = judge.beyond(nearest, _MET)
    raise InfeasibleError(
        "No load was found that keeps all limits. At best these would have to give: "
        + phrase("{}. Change the controls, or ask without limits.", name_limits(broken)),
        cause="limits",
        bottleneck_nodes=judge.nodes(broken),
        limits=broken,
    )
