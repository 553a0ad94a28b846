"""The parts of a network. All values are SI and all pressures absolute."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar


@dataclass(frozen=True, slots=True)
class Node:
    """A junction at an `elevation` (m), with pressure limits (Pa) and map coordinates."""

    kind: ClassVar[str] = "node"
    id: str
    _: KW_ONLY
    elevation: float = 0.0
    min_pressure: float | None = None
    max_pressure: float | None = None
    x: float | None = None
    y: float | None = None
    name: str = ""


@dataclass(frozen=True, slots=True)
class Edge:
    """Anything between two nodes. Its flow is positive from `from_node` to `to_node`."""

    kind: ClassVar[str]
    id: str
    from_node: str
    to_node: str
    _: KW_ONLY
    name: str = ""


@dataclass(frozen=True, slots=True, kw_only=True)
class Pipe(Edge):
    """A pipe with a `length` and inner `diameter` (m).

    Give either its Darcy `friction_factor` or its wall `roughness` (m). `loss_coefficient` is the
    sum of its fittings' ζ, spread along it. `terrain` lists the bends between its ends, as
    (distance along the pipe from `from_node`, elevation) in m.
    """

    kind: ClassVar[str] = "pipe"
    length: float
    diameter: float
    friction_factor: float | None = None
    roughness: float | None = None
    loss_coefficient: float = 0.0
    terrain: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "terrain", tuple(map(tuple, self.terrain)))


@dataclass(frozen=True, slots=True, kw_only=True)
class Compressor(Edge):
    """A compressor. The scenario sets its control; the ratio limits bound an optimization."""

    kind: ClassVar[str] = "compressor"
    min_ratio: float | None = None
    max_ratio: float | None = None
    efficiency: float = 1.0


@dataclass(frozen=True, slots=True, kw_only=True)
class ControlValve(Edge):
    """A regulator. The scenario sets its control."""

    kind: ClassVar[str] = "control_valve"


@dataclass(frozen=True, slots=True, kw_only=True)
class Pump(Edge):
    """A pump for a liquid. The scenario sets its control."""

    kind: ClassVar[str] = "pump"
    efficiency: float = 1.0


@dataclass(frozen=True, slots=True, kw_only=True)
class Valve(Edge):
    """A valve, open unless the scenario closes it.

    It is lossless, or loses what a pipe of no length with this `loss_coefficient` and `diameter`
    (m) would.
    """

    kind: ClassVar[str] = "valve"
    loss_coefficient: float = 0.0
    diameter: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ShortPipe(Edge):
    """A connection with the same pressure at both ends."""

    kind: ClassVar[str] = "short_pipe"


@dataclass(frozen=True, slots=True, kw_only=True)
class Resistor(Edge):
    """A local loss Δp = `drag` · ρv²/2, with ρ and v upstream, in a bore of `diameter` (m)."""

    kind: ClassVar[str] = "resistor"
    drag: float
    diameter: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class LossResistor(Edge):
    """A fixed `pressure_loss` (Pa) in the direction of the flow."""

    kind: ClassVar[str] = "loss_resistor"
    pressure_loss: float


EDGE_TYPES: dict[str, type[Edge]] = {
    cls.kind: cls
    for cls in (Pipe, Compressor, ControlValve, Pump, Valve, ShortPipe, Resistor, LossResistor)
}
ELEMENT_TYPES: dict[str, type[Node] | type[Edge]] = {"node": Node, **EDGE_TYPES}
CONTROLLED_KINDS = ("compressor", "control_valve", "pump")
