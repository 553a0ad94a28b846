"""Planes above the most flow that a station's maps pass between two pressures.

They hold however machines in parallel share the flow.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import ConvexHull

from pyomo_gas.network.elements import maps
from pyomo_gas.physics.compression import isentropic_head
from pyomo_gas.planning.medium import Medium
from pyomo_gas.planning.modes import Rule

_INLETS, _RATIOS, _PLANES = 12, 200, 6
_SAFETY = 1.01
MOST_LOST = 0.9  # Of its inlet pressure, what a station's piping may take at the most


def flow_planes(
    medium: Medium,
    configurations: Sequence[np.ndarray],
    losses: Sequence[float],
    inlets: Sequence[float],
    highest: float,
) -> list[Rule]:
    """Return rules for packed configurations, a range of inlet pressures and a `highest` outlet."""
    if any((packed[:, maps.STAGE] < 1).any() for packed in configurations):
        return []  # The head of a stage does not follow from the station's alone.
    scales, low = medium.scales, inlets[0]
    inlet = np.linspace(low, max(inlets[1], 1.01 * low), _INLETS)[:, None]
    # Each inlet takes the ratios of the one below, so that all duties lie between samples.
    largest = np.maximum(highest / np.vstack([inlet[:1], inlet[:-1]]), 1.01)
    outlet = inlet * (1 + (largest - 1) * np.linspace(0, 1, _RATIOS))
    suction = inlet - min(losses[0], MOST_LOST * low)
    density = medium.fluid.curve.evaluate(inlet * scales.pressure)[0] * suction / inlet
    ratio = (outlet + losses[1]) / suction
    heads = isentropic_head(medium.work, suction * scales.pressure, ratio, density) / maps.HEAD
    # Between two ratios, no more passes than at the lower one.
    heads = np.hstack([heads[:, :1], heads[:, :-1]]) / _SAFETY
    volumes = [np.sum([maps.capacity(m, heads) for m in own], axis=0) for own in configurations]
    flow = _SAFETY * np.max(volumes, axis=0) * density / scales.flow
    points = np.stack([np.broadcast_to(inlet, flow.shape), outlet, flow], axis=-1)[flow > 0]
    if len(np.unique(points[:, 0])) < 2:
        return []
    facets = ConvexHull(np.vstack([points, points * [1, 1, 0]])).equations
    tops = facets[(facets[:, 2] > 1e-3) & (facets[:, 1] > 1e-6)]
    return _most_cutting(-tops[:, [0, 1, 3]] / tops[:, 2:3], points)


def _most_cutting(planes: np.ndarray, points: np.ndarray) -> list[Rule]:
    """Return a few of the planes, each the one that takes most off what the others leave."""
    heights = planes @ np.vstack([points[::5, :2].T, np.ones(len(points[::5]))])
    left, rules = np.full(heights.shape[1], points[:, 2].max()), []
    for _ in range(min(_PLANES, len(planes))):
        gains = np.maximum(left - heights, 0).mean(axis=1)
        if gains[best := int(gains.argmax())] < 1e-4 * left.mean():
            break
        left = np.minimum(left, heights[best])
        inlet, outlet, constant = planes[best].tolist()
        rules.append(Rule(inlet, outlet, constant, -1.0, is_implied=True))
    return rules
