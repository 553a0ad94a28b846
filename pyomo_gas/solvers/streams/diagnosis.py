"""Says why a network has no steady temperatures."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pyomo_gas.errors import InfeasibleError, name_elements
from pyomo_gas.network.rules import TEMPERATURE
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.system.streams.sweep import Streams

# K. No pipeline runs outside these, so an iteration that ends there has run away.
_USUAL = (180.0, 700.0)


def runaway(streams: Streams, stages: Sequence[Stage]) -> InfeasibleError | None:
    """Return the diagnosis of streams that did not settle, if their temperatures ran away."""
    kelvin, layout = streams.guess.temperature, streams.origin.layout
    beyond = np.maximum(_USUAL[0] - kelvin, kelvin - _USUAL[1])
    worst = np.argsort(-beyond, kind="stable")[: np.count_nonzero(beyond > 0)].tolist()
    if not (nodes := [id for id in map(layout.node_id, worst) if id is not None]):
        return None
    text = phrase(
        "No steady state was found: the temperature runs away at {}, and was last {}. That "
        "happens where a control drives the fluid round a loop, or backwards through a machine. "
        "Solve with --controls real, or add a cooler or a preheater.",
        name_elements("node", nodes, most=4),
        amount(kelvin[worst[0]], "temperature"),
    )
    return InfeasibleError(text, cause="temperature", bottleneck_nodes=nodes[:10], stages=stages)


def require_real_heat(streams: Streams, stages: Sequence[Stage], *, is_whole: bool = True) -> None:
    """Raise the diagnosis of a device that cannot exchange the heat or work that it is to.

    Its equations then hold only because a bound keeps the temperatures real. Unless the state
    `is_whole`, and not on the way to one, only a consumer that starves counts.
    """
    system, devices = streams.origin, streams.passed.devices
    layout, heating = system.layout, system.carrier.heating
    is_at_rest = np.abs(streams.state.flow[layout.ducts :]) < streams.guess.creep
    has_duty = np.nan_to_num(heating.duty) != 0
    if not ((has_duty & is_at_rest) | devices.is_starved | (devices.lost != 0)).any():
        return
    hottest, coldest = (
        amount(kelvin, "temperature") for kelvin in (TEMPERATURE.high, TEMPERATURE.low)
    )
    for is_faulty, reason in (
        (
            has_duty & is_at_rest,
            "nothing flows to exchange its heat. Open a path, or remove the heat.",
        ),
        (
            devices.is_starved,
            "its supply is no warmer than its return is to be. Raise the plant's temperature, or "
            "lower the return temperature.",
        ),
        (
            (devices.lost < 0) & ~is_at_rest,
            phrase("the fluid would cool below {}. Raise the flow, or take less heat.", coldest),
        ),
        (
            (devices.lost > 0) & ~is_at_rest,
            phrase(
                "the fluid would warm beyond {}, as more heat is added than leaves. Add a cooler, "
                "or stop the fluid from circulating.",
                hottest,
            ),
        ),
    ):
        if len(links := layout.ducts + np.flatnonzero(is_faulty & (is_whole | devices.is_starved))):
            nodes = (layout.node_id(vertex) for vertex in layout.ends[1, links].tolist())
            raise InfeasibleError(
                f"No steady state exists: at {layout.name_edges(links.tolist())[0]}, " + reason,
                cause="temperature",
                bottleneck_nodes=dict.fromkeys(map(str, nodes)),
                stages=stages,
            )
