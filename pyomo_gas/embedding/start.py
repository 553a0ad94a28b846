"""The states that a block is initialized from and meshed for."""

from __future__ import annotations

import numpy as np

from pyomo_gas.errors import InfeasibleError
from pyomo_gas.kernels.arrays import State
from pyomo_gas.solvers.newton import at_rest
from pyomo_gas.solvers.shooting import polish, solve_anyhow, two_point_start
from pyomo_gas.system.system import System

_SHARE_OF_CAPACITY = 0.8
_BUSY_VELOCITY = {1: 1.5, 2: 8.0}  # m/s, for a dense fluid and for a gas
_BUSY_LOSS = 0.3


def simulate_or_approach(system: System) -> State:
    """Return the steady state or, for a study that is to remove an overload, a lighter load's."""
    try:
        return polish(system, two_point_start(system, []), [])[0]
    except InfeasibleError as error:
        track = solve_anyhow(system.with_load(_SHARE_OF_CAPACITY * (error.max_load_factor or 0.0)))
        if system.has_streams and error.max_load_factor is None:
            raise  # Its temperatures have no state to start from.
        return track.outcome.state if track.parameter == 1 else at_rest(system)


def busy_state(system: System, state: State) -> State:
    """Return a state in which idle ducts carry a typical flow, as a study may well make them."""
    layout = system.layout
    ducts = slice(layout.ducts)
    potential = state.potential[layout.ends[:, ducts]].min(axis=0)
    density, _ = system.curve.evaluate(potential ** (1 / system.exponent))
    velocity = _BUSY_VELOCITY[system.exponent] / system.scales.velocity
    typical = density * velocity * layout.graph.area[layout.duct_links]
    most = np.sqrt(_BUSY_LOSS * potential / np.maximum(system.stiffness.curvature[ducts], 1e-30))
    flow = state.flow.copy()
    flow[ducts] = np.copysign(np.minimum(typical, most), flow[ducts])
    return State(state.potential, flow)
