"""Says why a state that meets its equations is none: only a bound keeps its temperatures real."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pyomo_gas.errors import InfeasibleError
from pyomo_gas.network.rules import TEMPERATURE
from pyomo_gas.phrases import amount, phrase
from pyomo_gas.solvers.stages import Stage
from pyomo_gas.system.streams.sweep import Streams


def require_real_heat(streams: Streams, stages: Sequence[Stage]) -> None:
    """Raise the diagnosis of a device that cannot exchange the heat or work that it is to."""
    system, devices = streams.origin, streams.passed.devices
    layout, heating = system.layout, system.carrier.heating
    is_at_rest = np.abs(streams.state.flow[layout.ducts :]) < streams.guess.creep
    has_duty = np.nan_to_num(heating.duty) != 0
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
        if len(links := layout.ducts + np.flatnonzero(is_faulty)):
            nodes = (layout.node_id(vertex) for vertex in layout.ends[1, links].tolist())
            raise InfeasibleError(
                f"No steady state exists: at {layout.name_edges(links.tolist())[0]}, " + reason,
                cause="temperature",
                bottleneck_nodes=dict.fromkeys(map(str, nodes)),
                stages=stages,
            )
