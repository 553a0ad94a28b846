"""Pipes. Their law is the ODE in `physics/pipe.py`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any, ClassVar

from pyomo_gas.lazy import np
from pyomo_gas.network.elements.kind import Ducts, Edge, Kind, Suspicion, both_sides, points
from pyomo_gas.network.rules import (
    DIAMETER,
    FACTOR,
    HEAT_TRANSFER,
    HEIGHT,
    TEMPERATURE,
    UNLIMITED,
    Rule,
    number,
)
from pyomo_gas.network.table import Table


@dataclass(frozen=True, slots=True, kw_only=True)
class Pipe(Edge):
    """A pipe with a `length` and inner `diameter` (m).

    Give either its Darcy `friction_factor` or its wall `roughness` (m). `loss_coefficient` is the
    sum of its fittings' ζ, spread along it. `terrain` lists the bends between its ends, as
    (distance along the pipe from `from_node`, elevation) in m. `route` lists its corners on the
    map, as (x, y) from `from_node` on.

    At a pipeline `efficiency` E it carries E times the flow for the same loss at its wall.
    `min_pressure` and `max_pressure` (Pa) are limits all along it. Its `heat_transfer_coefficient`
    (W/(m² K) of the inner wall) is to a ground at `ground_temperature` (K).
    """

    kind: ClassVar[str] = "pipe"
    length: float = number(Rule("m", low=0))
    diameter: float = number(DIAMETER)
    friction_factor: float | None = number(FACTOR, None)
    roughness: float | None = number(Rule("m", low=0), None)
    loss_coefficient: float = number(FACTOR, 0.0)
    terrain: Sequence[tuple[float, float]] = ()
    efficiency: float = number(Rule(low=0.1, high=1.5), 1.0)
    min_pressure: float | None = number(Rule("Pa", low=0, node="from_node"), None)
    max_pressure: float | None = number(Rule("Pa", low=0, high=UNLIMITED, node="from_node"), None)
    route: Sequence[tuple[float, float]] = ()
    heat_transfer_coefficient: float | None = number(HEAT_TRANSFER, None)
    ground_temperature: float | None = number(TEMPERATURE, None)

    def __post_init__(self) -> None:
        object.__setattr__(self, "terrain", points(self, "terrain", "(distance, elevation)"))
        object.__setattr__(self, "route", points(self, "route", "(x, y)"))


def _route_is_valid(route: Sequence[Any]) -> bool:
    return all(len(corner) == 2 for corner in route) and all(
        math.isfinite(value) if type(value) is float else not Rule().fault(value)
        for value in chain.from_iterable(route)
    )


def _terrain_is_valid(terrain: Sequence[Any], length: float) -> bool:
    if any(len(bend) != 2 or Rule().fault(bend[0]) or HEIGHT.fault(bend[1]) for bend in terrain):
        return False
    return all(a < b for a, b in pairwise([0, *(bend[0] for bend in terrain), length]))


def _faults(pipes: Table, friction: str) -> Iterator[tuple[Any, str]]:
    roughness, length = pipes["roughness"], pipes["length"]
    has_factor, has_roughness = pipes["friction_factor"] >= 0, roughness >= 0
    yield (
        ~has_factor & ~has_roughness,
        "friction is missing. Give a friction factor or a roughness.",
    )
    yield has_factor & has_roughness, "both a friction factor and a roughness are given. Keep one."
    yield (
        roughness > pipes["diameter"] / 2,
        "roughness is more than the radius. Check the units of both.",
    )
    if friction == "nikuradse":
        yield (
            (roughness == 0) & (length > 0),
            "Nikuradse's law has no factor for roughness 0. Give a roughness, or use the "
            "colebrook friction law.",
        )
    if pipes.has("route"):
        yield (
            [k for k, route in enumerate(pipes["route"]) if not _route_is_valid(route)],
            "route must be (x, y) pairs of numbers. The ends take their nodes' coordinates.",
        )
    if pipes.has("terrain"):
        terrain = pipes["terrain"]
        bent = np.flatnonzero(terrain.astype(bool))
        yield (
            [k for k in bent if not _terrain_is_valid(terrain[k], length[k])],
            "terrain must be (distance, elevation) pairs, with distances that rise and lie "
            "strictly between 0 and the length. The ends take their nodes' elevations.",
        )


KIND = Kind(
    element=Pipe,
    faults=_faults,
    suspicions=(
        Suspicion("diameter", lambda d: (d < 0.002) | (d > 5), "m. Is it in mm or inches?"),
        Suspicion("length", lambda length: length > 3e6, "m. Is a value in m given as km?"),
        Suspicion("roughness", lambda k: k >= 0.01, "m. Is it in mm?"),
        Suspicion("friction_factor", lambda f: f >= 0.5, "as a Darcy factor. Is it in %?"),
    ),
    ducts=lambda pipes: Ducts(True, *(pipes[name] for name in Ducts._fields[1:])),
    bounds=(
        *both_sides("inlet_pressure", field="pressure"),
        *both_sides("outlet_pressure", field="pressure"),
    ),
)
