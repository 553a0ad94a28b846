"""What a kind of element declares, so that no other module has to know it by name."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple

from pyomo_gas.errors import InputError, about, require_list
from pyomo_gas.lazy import np
from pyomo_gas.network.elements.laws import Law, no_return
from pyomo_gas.network.rules import UNLIMITED, Rule, number
from pyomo_gas.network.table import Table

ANY_FLOW = Rule("kg/s", low=-UNLIMITED, high=UNLIMITED)


@dataclass(frozen=True, slots=True)
class Edge:
    """Anything between two nodes. Its flow is positive from `from_node` to `to_node`.

    `min_flow` and `max_flow` (kg/s) are limits on it.
    """

    kind: ClassVar[str]
    id: str
    from_node: str
    to_node: str
    _: KW_ONLY
    name: str = ""
    min_flow: float | None = number(ANY_FLOW, None)
    max_flow: float | None = number(ANY_FLOW, None)


def points(edge: Edge, name: str, shape: str) -> tuple[tuple[Any, ...], ...]:
    """Return a field that lists points as tuples, which cannot be changed."""
    try:
        return tuple(map(tuple, getattr(edge, name)))
    except TypeError:
        text = f"{name} is no list of points. Give [{shape}, ...]."
        raise InputError(about(edge.kind, [edge.id], "invalid-value", text)) from None


def numbers(owner: Any, name: str) -> tuple[Any, ...]:
    """Return a field that lists numbers as a tuple."""
    return require_list(f"{type(owner).__name__}: {name}", getattr(owner, name), object, "numbers")


def by_width(
    data: Sequence[Sequence[float]],
) -> Iterator[tuple[np.ndarray, tuple[np.ndarray, ...]]]:
    """Yield the elements whose lists of data are equally long, and those data as columns."""
    widths = np.array([len(each) for each in data])
    for width in np.unique(widths[widths > 0]).tolist():
        columns = np.zeros((len(data), width))
        columns[widths == width] = [each for each in data if len(each) == width]
        yield widths == width, tuple(columns.T)


class Role(IntEnum):
    """How a condition counts in a device's law, max(floors, min(ceilings)) = 0."""

    CEILING = 0  # No more may pass than this allows.
    FLOOR = 1  # No less may pass.
    GATEWAY = 2  # A ceiling, and the one to try first when a floor lets go


class Condition(NamedTuple):
    """One law of the devices that `where` marks. See `column` for its values.

    A device with a single condition simply obeys it. With several, the one that is met is its
    `state`, and names the `limit` that binds. A `setting` of None is the value of its control.
    """

    law: Law
    state: str
    where: Any = True
    setting: Any = 0.0
    data: tuple[Any, ...] = ()
    role: Role = Role.CEILING
    limit: str = ""


def one_way(where: Any = True) -> Condition:
    """Return the floor that shuts a device, rather than let it pass backwards."""
    return Condition(no_return, "shut", where, role=Role.FLOOR)


class Operation(NamedTuple):
    """How the devices of a kind are run: the mode of each one's control (or ""), whether the
    controls are real and the maps are used, what they need to know of the fluid, whether the
    losses in their piping count, and whether the temperature is solved for."""

    modes: np.ndarray
    is_real: bool
    has_maps: bool
    is_liquid: bool
    calorific_value: float | None
    has_losses: bool
    is_thermal: bool


class Ducts(NamedTuple):
    """The edges of a kind that have the pipe ODE, and their data in SI. See `Pipe`."""

    where: Any
    diameter: Any
    loss_coefficient: Any
    length: Any = 0.0
    friction_factor: Any = math.nan
    roughness: Any = math.nan
    efficiency: Any = 1.0


class Heating(NamedTuple):
    """What the devices of a kind do to the fluid's temperature: the names of fields, or NaN.

    They exchange a `duty`, or cool by a `drop`, and then keep their outlets from `lowest` to
    `highest`. If they do two of these, the heat is a `demand` instead, which decides their flow.
    A duty, and the result column `name`, are the heat that is added times `sign`.
    """

    name: str
    sign: int = 1
    duty: Any = math.nan
    drop: Any = math.nan
    lowest: Any = math.nan
    highest: Any = math.nan
    demand: Any = math.nan


class When(IntEnum):
    """When a limit counts."""

    IN_SERVICE = 0
    WORKING = 1  # Under its control, rather than bypassed, wide open or shut
    RUNNING = 2  # And changing the pressure
    CLOSED = 3


class Bound(NamedTuple):
    """A limit: the `field` is the "min" or "max" (`side`) of a `quantity`. With no field, 1 is.

    One that is not `on_hardware` is only warned of: it gives way when a study scales the load.
    """

    field: str
    quantity: str
    side: str
    when: When = When.IN_SERVICE
    on_hardware: bool = True


def both_sides(quantity: str, when: When = When.IN_SERVICE, field: str = "") -> tuple[Bound, ...]:
    """Return the bounds that the fields min_`field` and max_`field` set on a quantity."""
    return tuple(Bound(f"{s}_{field or quantity}", quantity, s, when) for s in ("min", "max"))


class Effect(NamedTuple):
    """What a machine does to the pressure: the block's `variable` for it, the control `mode` that
    holds it, its value when `idle`, and the way (+1 or −1) in which it works from there. `prefix`
    goes before the names of its other components in the block."""

    variable: str
    mode: str
    idle: float
    direction: int
    prefix: str

    def working(self, value: float) -> float:
        """Return the nearest effect that is idle, or beyond that in the right direction."""
        return (max if self.direction > 0 else min)(value, self.idle)

    def between(self, inlet: Any, outlet: Any) -> Any:
        """Return the effect that two pressures imply."""
        return outlet / inlet if self.mode == "ratio" else outlet - inlet


class Suspicion(NamedTuple):
    """Values of a field that look like a slip of the unit, and what to ask about them."""

    field: str
    is_suspect: Callable[[np.ndarray], np.ndarray]
    hint: str


class Quantity(NamedTuple):
    """A column of a kind's result table: `formula(at, *data)` for the edges that `where` marks,
    and `blank` for the others and those out of service."""

    name: str
    formula: Callable[..., Any]
    data: tuple[Any, ...] = ()
    blank: float = math.nan
    where: Any = True


RATIO = Quantity("ratio", lambda at: at.outlet / at.inlet)
# What any edge's limits may bound
ANY_EDGE = (
    Quantity("flow", lambda at: at.flow),
    Quantity("inlet_pressure", lambda at: at.inlet),
    Quantity("outlet_pressure", lambda at: at.outlet),
    Quantity("pressure_drop", lambda at: at.inlet - at.outlet),
    Quantity("pressure_difference", lambda at: abs(at.inlet - at.outlet)),
)


def column(elements: Table, value: Any) -> np.ndarray:
    """Return an entry of some `data` by element: a field's name, an array, or one number."""
    return elements[value] if isinstance(value, str) else np.broadcast_to(value, len(elements))


@dataclass(frozen=True, kw_only=True)
class Kind:
    """All that the package knows about one kind of element.

    `faults` yields a mask and a sentence for each way in which valid numbers can fail to fit
    together, under a friction law. An edge is one of the `ducts`, or else a device, whose law is
    made of `conditions`. `modes` are the laws of the controls that a scenario may give it.
    `draws` are laws whose first value is a flow of fuel, taken at the `fuel_node` or the inlet.
    `columns` are what its result table has beside the flow and the end pressures, and `needs`
    yields faults like `faults`, of how it is run. `heating` is for a case that is thermal.
    """

    element: type
    faults: Callable[[Table, str], Iterable[tuple[Any, str]]] = lambda table, friction: ()
    suspicions: tuple[Suspicion, ...] = ()
    ducts: Callable[[Table], Ducts] | None = None
    conditions: Callable[[Table, Operation], Iterable[Condition]] = lambda table, operation: ()
    modes: Mapping[str, Law] = field(default_factory=dict)
    effect: Effect | None = None
    columns: Callable[[Table, Operation], Iterable[Quantity]] = lambda table, operation: ()
    bounds: tuple[Bound, ...] = ()
    draws: Callable[[Table, Operation], Iterable[Condition]] = lambda table, operation: ()
    needs: Callable[[Table, Operation], Iterable[tuple[Any, str]]] = lambda table, operation: ()
    heating: Heating | None = None
    has_state: bool = False

    def __post_init__(self) -> None:
        if issubclass(self.element, Edge):
            object.__setattr__(self, "bounds", (*self.bounds, *both_sides("flow")))
