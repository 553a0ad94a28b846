"""Says why a continuation ended."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from pyomo_gas.errors import (
    Finding,
    InfeasibleError,
    InputError,
    PyomoGasError,
    SolverError,
    name_elements,
)
from pyomo_gas.kernels.arrays import State
from pyomo_gas.kernels.ducts import SHOOTING
from pyomo_gas.network.elements.laws import Holds
from pyomo_gas.network.network import table
from pyomo_gas.solvers.continuation import Track, headroom
from pyomo_gas.solvers.equations import Equations
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.solvers.states import conditions_met, holds_with
from pyomo_gas.system.contradictions import (
    loops_with,
    loose_parts,
    missing_references,
    node_ids,
    unbounded_flow,
)
from pyomo_gas.system.loops import is_rigid
from pyomo_gas.system.system import System

# A limit is reached where a node has less than this share of the potential next to it.
_AT_LIMIT = 1e-2
_CHOKING_MACH = 0.5
_BOTTLENECK_SHARE = 0.1
_MOST_NAMED = 10
# A condition that is this close to being met, relative to the local potential, is about to be.
_NEARLY_MET = 1e-4
# Fuel feeds on itself where burning some more makes the stations burn this share of that again.
_FUEL_FEEDBACK, _FUEL_PROBE = 0.8, 1e-4


@dataclass(frozen=True)
class Bottleneck:
    """Where a steady state ends, worst first, and whether by "pressure" or by "choke"."""

    cause: str
    nodes: list[str]
    pipes: list[str]

    def __str__(self) -> str:
        at = name_elements("node", self.nodes, most=4) if self.nodes else ""
        pipes = name_elements("pipe", self.pipes, most=4)
        if self.cause == "choke":
            return f"the flow chokes in {pipes}" + (f" as the pressure falls at {at}" if at else "")
        return f"pressure runs out at {at}" if at else f"pressure runs out in {pipes}"


def find_bottleneck(system: System, state: State) -> Bottleneck | None:
    """Return the limit that a state is at, or None if it is at none."""
    layout = system.layout
    mach = system.mach(state)
    room = headroom(system, state)
    nearby = np.maximum(state.potential, np.median(state.potential))
    for end in (0, 1):
        np.maximum.at(nearby, layout.ends[end], state.potential[layout.ends[1 - end]])
    nearby = np.maximum(nearby, system.slack_pressure.min() ** system.exponent)
    share = room / nearby
    fastest = np.zeros(len(share))
    np.maximum.at(fastest, layout.duct_ends.ravel(), mach.ravel())
    # Dead ends behind a bottleneck share its pressure, but the gas is fastest where it arrives.
    tied = np.flatnonzero(room <= 4 * room[share.argmin()])
    worst = int(tied[np.lexsort((share[tied], -fastest[tied]))[0]])
    is_sonic = abs(mach.max(initial=0) - 1) < 1e-3 and not system.has_inertia
    if is_sonic:
        worst = int(fastest.argmax())
    elif share.min() < _AT_LIMIT:
        is_sonic = system.has_inertia and fastest[worst] > _CHOKING_MACH
    else:
        return None

    low = np.flatnonzero(state.potential < _BOTTLENECK_SHARE**system.exponent * nearby[worst])
    ranked = [worst, *low[np.argsort(state.potential[low], kind="stable")].tolist()]
    ducts = np.flatnonzero(np.isin(layout.duct_ends, ranked).any(axis=0))
    ducts = ducts[np.argsort(-mach.max(axis=0)[ducts], kind="stable")]
    if is_sonic:
        ducts = ducts[mach.max(axis=0)[ducts] > _CHOKING_MACH]
    nodes = [layout.node_id(node) for node in ranked]
    edges = [layout.edge(duct) for duct in ducts.tolist()]
    if nodes[0] is None:  # The worst place is a bend, for which its pipe's ends stand.
        edges.insert(0, layout.edge(int(np.flatnonzero(layout.ends[1] == worst)[0])))
        pipe = layout.network.element(*edges[0])
        nodes = [pipe.to_node, pipe.from_node, *nodes]
    return Bottleneck(
        "choke" if is_sonic else "pressure",
        [id for id in dict.fromkeys(nodes) if id is not None][:_MOST_NAMED],
        list(dict.fromkeys(id for kind, id in edges if kind == "pipe"))[:_MOST_NAMED],
    )


def unexplained(stages: Sequence[Stage]) -> SolverError:
    """Return the error that is left when nothing else is."""
    return SolverError(
        "The solver found neither a steady state nor a reason why there is none. This is a fault "
        "of pyomo-gas: please report it with the case.",
        stages,
    )


def explain(track: Track, load_factor: float | None, stages: Sequence[Stage]) -> PyomoGasError:
    """Return the error for a track that ended early, at a load factor or with none that works."""
    bottleneck = find_bottleneck(track.system, track.outcome.state)
    if bottleneck is None:
        if error := _behind_limits(track, load_factor, stages):
            return error
        if problem := next(chain(_spent_devices(track), _runaway_pipes(track)), None):
            return InputError(problem)
        return _runaway_fuel(track, load_factor, stages) or unexplained(stages)
    if load_factor is None and table(track.system.layout.network, "heat_consumer"):
        message = (
            f"No steady state exists at the consumers' flows: {bottleneck}. Raise the pressure, or "
            "the plant's temperature, at which they need less flow."
        )
    elif load_factor is None:
        message = (
            f"No steady state exists, even without load: {bottleneck}. Check the slack pressures, "
            "the controls and the elevations."
        )
    else:
        message = (
            f"No steady state exists at this load. The network carries at most {load_factor:.6g} "
            f"times its withdrawals and injections; there {bottleneck}. Lower the load, or raise "
            "the pressure or the capacity upstream."
        )
    return InfeasibleError(
        message,
        cause=bottleneck.cause,
        max_load_factor=load_factor or 0.0,
        bottleneck_nodes=bottleneck.nodes,
        bottleneck_pipes=bottleneck.pipes,
        stages=stages,
    )


def _behind_limits(
    track: Track, load_factor: float | None, stages: Sequence[Stage]
) -> InfeasibleError | None:
    """A part of the network may hang on devices that pass no more, or none back."""
    system, state = track.system, track.outcome.state
    layout, devices = system.layout, system.layout.devices
    is_met = conditions_met(system, state, _NEARLY_MET)
    for is_blocking in (
        devices.conditions.holds == Holds.FLOW,
        devices.conditions.holds != Holds.TIE,
    ):
        met = np.flatnonzero(is_met & is_blocking)
        is_loose, links = loose_parts(layout, holds_with(system, met))
        if len(met := met[np.isin(layout.ducts + devices.owners[met], links)]):
            break
    else:
        return None
    reasons = {
        f"{layout.name_edges([layout.ducts + devices.owners[c]])[0]} "
        + ("passes nothing back" if state == "shut" else f"is at its {limit or 'set point'}")
        for c, state, limit in zip(met, devices.states(met), devices.limits(met), strict=True)
    }
    nodes = node_ids(layout, is_loose)
    reason = f"{'; '.join(sorted(reasons)[:_MOST_NAMED])}".replace("its max_", "its max ")
    return InfeasibleError(
        f"No steady state exists at this load. The network carries at most {load_factor or 0:.6g} "
        f"times its withdrawals and injections; there {reason}, so the flows at "
        f"{name_elements('node', nodes, most=4)} cannot balance. Change those flows or the limit, "
        "or open another path.",
        cause="limits",
        max_load_factor=load_factor or 0.0,
        bottleneck_nodes=nodes[:_MOST_NAMED],
        stages=stages,
    )


def _runaway_fuel(
    track: Track, load_factor: float | None, stages: Sequence[Stage]
) -> InfeasibleError | None:
    """Fuel lowers a station's inlet pressure, at which it needs more fuel for its set point."""
    system, state, layout = track.system, track.outcome.state, track.system.layout
    if system.has_streams or not (probe := _FUEL_PROBE * system.fuel(state)[: layout.free]).any():
        return None
    equations = Equations(system, SHOOTING)
    at = equations.evaluate(state)
    step, _ = equations.step(at._replace(imbalance=at.imbalance + probe))
    moved = State(state.potential + step.potential, state.flow + step.flow)
    more = np.abs(system.draws_at(moved).residual - system.draws_at(state).residual)
    if not more.sum() > _FUEL_FEEDBACK * probe.sum():
        return None
    link = layout.ducts + int(layout.draws.owners[more.argmax()])
    inlet = layout.network.element(*layout.edge(link)).from_node
    return InfeasibleError(
        f"No steady state exists at this load. The network carries at most {load_factor or 0:.4g} "
        f"times its withdrawals and injections; there {layout.name_edges([link])[0]} burns ever "
        f"more fuel to hold its set point, and pressure runs out at node {inlet}. Lower the load "
        "or that set point, or use --controls real with a max power.",
        cause="pressure",
        max_load_factor=load_factor or 0.0,
        bottleneck_nodes=[inlet],
        stages=stages,
    )


def _spent_devices(track: Track) -> Iterator[Finding]:
    """A device that has switched to a law without a flow in it resists no further."""
    system, layout = track.system, track.system.layout
    is_met = conditions_met(system, track.outcome.state, _NEARLY_MET)
    spent = np.flatnonzero(is_met & is_rigid(layout.devices.conditions.holds))
    holds, links = holds_with(system, spent), layout.ducts + np.unique(layout.devices.owners[spent])
    for loop in loops_with(layout, links, holds):
        yield unbounded_flow(layout, loop, "")
    yield from missing_references(layout, holds, "")
    held = spent[layout.devices.conditions.holds[spent] != Holds.TIE]
    links = layout.ducts + np.unique(layout.devices.owners[held])
    for loop in loops_with(layout, links, holds_with(system, held)):
        words, ids = layout.name_edges(link for link, _ in loop if link >= 0)
        text = (
            f"{words}: a set point is for a pressure that is fixed from elsewhere, so the machine "
            "would work ever harder. Change its control, or give it a limit such as a max power."
        )
        yield Finding(text, "tied-pressures", "", ids)


def _runaway_pipes(track: Track) -> Iterator[Finding]:
    """Downhill, inertia adds to the pressure gained. Beyond friction, the flow feeds itself."""
    system, state = track.system, track.outcome.state
    layout, data = system.layout, system.ducts
    _, slope = system.curve.evaluate(system.pressure(state)[layout.ends[0, : layout.ducts]])
    gain = data.fall * np.sign(state.flow[: layout.ducts]) * data.inertia * slope
    runaway = np.flatnonzero(
        system.exponent * gain > system.stiffness.curvature[: layout.ducts] / 2
    )
    if len(runaway):
        words, ids = layout.name_edges(runaway.tolist())
        text = (
            f"{words}: the fall is so steep for the friction that more flow would lose less "
            "pressure, so no steady state is reached. Check the length, friction and elevations."
        )
        yield Finding(text, "steep-pipe", "pipe", ids)
