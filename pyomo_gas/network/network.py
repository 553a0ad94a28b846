"""The hardware of a case: nodes and the edges between them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from pyomo_gas.errors import InputError, about
from pyomo_gas.network.elements import (
    EDGE_TYPES,
    ELEMENT_TYPES,
    Compressor,
    ControlValve,
    Edge,
    LossResistor,
    Node,
    Pipe,
    Pump,
    Resistor,
    ShortPipe,
    Valve,
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Network:
    """Elements by kind, each as a tuple. Ids are strings, unique within their kind."""

    nodes: Sequence[Node] = ()
    pipes: Sequence[Pipe] = ()
    compressors: Sequence[Compressor] = ()
    control_valves: Sequence[ControlValve] = ()
    pumps: Sequence[Pump] = ()
    valves: Sequence[Valve] = ()
    short_pipes: Sequence[ShortPipe] = ()
    resistors: Sequence[Resistor] = ()
    loss_resistors: Sequence[LossResistor] = ()

    def __post_init__(self) -> None:
        for kind, cls in ELEMENT_TYPES.items():
            elements = tuple(self.elements(kind))
            if not all(isinstance(element, cls) for element in elements):
                raise InputError(f"Network({kind}s=...) takes a list of {cls.__name__} objects.")
            object.__setattr__(self, f"{kind}s", elements)

    def elements(self, kind: str) -> Sequence[Any]:
        """Return the elements of one kind: "node", "pipe", "control_valve", ..."""
        if kind not in ELEMENT_TYPES:
            raise InputError(f"{kind!r} is no kind of element. Use {', '.join(ELEMENT_TYPES)}.")
        return getattr(self, f"{kind}s")

    def edges(self) -> Iterator[Edge]:
        """Yield every edge, kind by kind."""
        for kind in EDGE_TYPES:
            yield from self.elements(kind)

    def element(self, kind: str, id: str) -> Any:
        """Return the element of this kind and id."""
        return self.elements(kind)[position(self, kind, id)]

    def with_element(self, kind: str, id: str, /, **fields: Any) -> Network:
        """Return a copy in which one element has other field values."""
        elements = list(self.elements(kind))
        index = position(self, kind, id)
        elements[index] = replace(elements[index], **fields)
        changes: dict[str, Any] = {f"{kind}s": elements}
        return replace(self, **changes)

    @cached_property
    def _cache(self) -> dict[Any, Any]:
        """Work that depends on this network alone, kept by the modules that do it."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_cache"}

    def __repr__(self) -> str:
        counts = (f"{kind}s={n}" for kind in ELEMENT_TYPES if (n := len(self.elements(kind))))
        return f"<Network {', '.join(counts)}>"


def positions(network: Network, kind: str) -> dict[str, int]:
    """Return the position of each id among the elements of a kind."""
    key = ("positions", kind)
    if key not in network._cache:
        network._cache[key] = {e.id: k for k, e in enumerate(network.elements(kind))}
    return network._cache[key]


def position(network: Network, kind: str, id: str) -> int:
    """Return the position of one id among the elements of a kind."""
    index = positions(network, kind).get(id)
    if index is None:
        cure = "Check the id." if isinstance(id, str) else f'Ids are strings: write "{id}".'
        raise InputError(about(kind, [id], "unknown-id", f"not in the network. {cure}"))
    return index
