"""The assumptions that change an answer, each with its size. The harmless ones stay quiet."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyomo_gas.errors import Finding, InfeasibleError, PyomoGasError
from pyomo_gas.kernels.arrays import State
from pyomo_gas.network.case import Case
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.physics.constants import ATMOSPHERE
from pyomo_gas.physics.friction import Assumed
from pyomo_gas.results.solution import Solution
from pyomo_gas.solvers.profiles import duct_terms
from pyomo_gas.solvers.shooting import polish
from pyomo_gas.system.assembly import assemble

# An assumption matters if it changes the loss of pressure, or a flow, by more than this share.
_WEIGHTY = 0.05
_WEIGHTY_FLOW = 0.01
# A pressure that moves by less than this share of itself, or 1 Pa, has not moved.
_UNNOTICED = 1e-3


def weighty_assumptions(solution: Solution) -> Iterator[Finding]:
    """Yield a warning for each assumption without which the state would be another."""
    yield from _friction_law(solution)
    yield from _ignored_steps(solution)


def _solved_again(solution: Solution, case: Case) -> Solution:
    """Solve a variant that has the same layout, from the solution."""
    own = solution.system
    system = assemble(case, gravity=own.has_gravity, inertia=own.has_inertia)
    start = State(solution.state.potential, solution.flow / system.scales.flow)
    return Solution.from_state(case, system, polish(system, start, [])[0])


def _friction_law(solution: Solution) -> Iterator[Finding]:
    case, layout = solution.case, solution.system.layout
    if not (isinstance(case.friction, Assumed) and solution.system.ducts.wall.any()):
        return
    said = f"no friction law is stated, so it is {case.friction}"
    cure = "State the law: --friction colebrook, or the setting friction."
    try:
        other = _solved_again(solution, replace(case, friction="colebrook"))
    except InfeasibleError as error:
        most = f"{error.max_load_factor or 0:.3g}"
        text = f"{said}. With colebrook the network carries only {most} times this load. {cure}"
        yield Finding(text, "assumed-friction")
        return
    except PyomoGasError:
        return
    ours, theirs = (_friction_loss(each) for each in (solution, other))
    moved = other.pressure - solution.pressure
    nodes = layout.node_vertices[layout.node_vertices >= 0]
    worst = int(nodes[np.abs(moved[nodes]).argmax()])
    if abs(ours - theirs) > _WEIGHTY * theirs and abs(moved[worst]) > _noticed(solution, worst):
        loss = f"{abs(1 - ours / theirs):.0%} {'less' if ours < theirs else 'more'}"
        change = amount(abs(moved[worst]), "pressure_difference", digits=3)
        id = str(layout.node_id(worst))
        text = f"{said}, which loses {loss} pressure here than colebrook. With that, node {id} "
        text += phrase("would have {} {}. {}", change, "less" if moved[worst] < 0 else "more", cure)
        yield Finding(text, "assumed-friction", "node", [id])


def _noticed(solution: Solution, vertex: int) -> float:
    """In a low-pressure grid, what counts is the pressure above the air's."""
    return max(_UNNOTICED * abs(solution.pressure[vertex] - ATMOSPHERE), 1.0)


def _friction_loss(solution: Solution) -> float:
    """Return the ducts' losses to friction, weighted by their flows, on a common scale."""
    system, flow = solution.system, solution.state.flow
    volume = 1 / solution.density[system.layout.duct_ends].mean(axis=0)
    return float((duct_terms(system, flow).friction * volume * flow[: len(volume)]).sum())


def _ignored_steps(solution: Solution) -> Iterator[Finding]:
    case, layout = solution.case, solution.system.layout
    if case.weigh_devices or not solution.system.has_gravity:
        return
    heights = layout.graph.elevation[layout.vertices][layout.ends]
    steps = np.abs(heights[0] - heights[1] - layout.graph.fall[layout.links])
    if not steps.any():
        return
    try:
        other = _solved_again(solution, replace(case, weigh_devices=True))
    except PyomoGasError:
        return
    moved = np.abs(other.flow - solution.flow)
    if len(
        driving := np.flatnonzero(
            (steps > 0) & (moved > _WEIGHTY_FLOW * solution.system.scales.flow)
        )
    ):
        words, ids = layout.name_edges(driving[np.argsort(-moved[driving], kind="stable")])
        text = phrase(
            "{}: the ends differ in height by up to {}, which this case ignores, as its format "
            "does. That drives a flow of up to {}. Level the ends, or count the weight: the "
            "setting weigh devices.",
            words,
            amount(steps[driving].max(), "elevation", digits=3),
            amount(moved.max(), "flow", digits=3),
        )
        yield Finding(text, "ignored-step", "", ids)
