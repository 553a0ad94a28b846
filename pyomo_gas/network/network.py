"""The hardware of a case: nodes and the edges between them."""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

from pyomo_gas.errors import InputError, about
from pyomo_gas.lazy import np
from pyomo_gas.network import elements as kinds
from pyomo_gas.network.elements import EDGE_TYPES, ELEMENT_TYPES, Edge
from pyomo_gas.network.table import Table

_ENDS = ("from_node", "to_node")


class _View:
    """A field that is stored as a table, and read as a tuple of element objects."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._kind = name.removesuffix("s")

    def __get__(self, network: Network | None, owner: type) -> Sequence[Any]:
        return () if network is None else network._tables[self._kind].rows

    def __set__(self, network: Network, given: Any) -> None:
        table = Table.of(ELEMENT_TYPES[self._kind], given)
        vars(network).setdefault("_tables", {})[self._kind] = table


def _view() -> Any:
    return _View()


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Network:
    """Elements by kind, each as a tuple. Ids are strings, unique within their kind.

    The network keeps columns, and makes the element objects when they are first asked for.
    """

    nodes: Sequence[kinds.Node] = _view()
    pipes: Sequence[kinds.Pipe] = _view()
    compressors: Sequence[kinds.Compressor] = _view()
    control_valves: Sequence[kinds.ControlValve] = _view()
    pumps: Sequence[kinds.Pump] = _view()
    valves: Sequence[kinds.Valve] = _view()
    short_pipes: Sequence[kinds.ShortPipe] = _view()
    resistors: Sequence[kinds.Resistor] = _view()
    loss_resistors: Sequence[kinds.LossResistor] = _view()
    check_valves: Sequence[kinds.CheckValve] = _view()
    heat_exchangers: Sequence[kinds.HeatExchanger] = _view()
    heat_consumers: Sequence[kinds.HeatConsumer] = _view()

    def __post_init__(self) -> None:
        self._tables: dict[str, Table]
        self._ends: dict[str, array]
        vars(self)["_ends"] = {kind: _find_ends(self._tables, kind) for kind in EDGE_TYPES}

    def elements(self, kind: str) -> Sequence[Any]:
        """Return the elements of one kind: "node", "pipe", "control_valve", ..."""
        return table(self, kind).rows

    def edges(self) -> Iterator[Edge]:
        """Yield every edge, kind by kind."""
        for kind in EDGE_TYPES:
            yield from self.elements(kind)

    def element(self, kind: str, id: str) -> Any:
        """Return the element of this kind and id."""
        return table(self, kind).row(position(self, kind, id))

    def with_element(self, kind: str, id: str, /, **fields: Any) -> Network:
        """Return a copy in which one element has other field values."""
        old, index = table(self, kind), position(self, kind, id)
        if unknown := fields.keys() - old.element.__dataclass_fields__.keys():  # type: ignore[attr-defined]
            raise InputError(f"A {old.element.__name__} has no {min(unknown)}. Check the name.")
        changed = replace(old.row(index), **fields)
        columns = {name: old.values(name) for name in fields}
        for name, column in columns.items():
            column[index] = getattr(changed, name)
        return with_columns(self, kind, **columns)

    @cached_property
    def _cache(self) -> dict[Any, Any]:
        """Work that depends on this network alone, kept by the modules that do it."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_cache"}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and self._tables == other._tables

    def __hash__(self) -> int:
        return hash(tuple(self._tables.values()))

    def __repr__(self) -> str:
        counts = (f"{kind}s={len(each)}" for kind, each in self._tables.items() if each)
        return f"<Network {', '.join(counts)}>"


def _find_ends(tables: dict[str, Table], kind: str) -> array:
    return tables["node"].find(chain.from_iterable(map(tables[kind].values, _ENDS)))


def from_columns(**columns: dict[str, Any]) -> Network:
    """Return the network of some columns by kind and field, without making an element object.

    A column is a list, with None for a missing number, or an array, with NaN for one.
    """
    tables: Any = {f"{kind}s": Table(ELEMENT_TYPES[kind], each) for kind, each in columns.items()}
    return Network(**tables)


def with_columns(network: Network, kind: str, **columns: Any) -> Network:
    """Return a copy in which one kind has other values in some columns."""
    tables = network._tables | {kind: table(network, kind).with_columns(**columns)}
    if not columns.keys().isdisjoint(("id", *_ENDS)):
        arguments: Any = {f"{name}s": each for name, each in tables.items()}
        return Network(**arguments)
    copy = object.__new__(Network)
    vars(copy).update(_tables=tables, _ends=network._ends)
    return copy


def table(network: Network, kind: str) -> Table:
    """Return the columns of one kind of element."""
    if not isinstance(kind, str) or kind not in network._tables:
        raise InputError(f"{kind!r} is no kind of element. Use {', '.join(ELEMENT_TYPES)}.")
    return network._tables[kind]


def ends(network: Network, kind: str) -> np.ndarray:
    """Return the positions of the edges' from and to nodes as two rows, with −1 for an unknown."""
    return np.asarray(network._ends[kind]).reshape(2, -1)


def positions(network: Network, kind: str) -> dict[str, int]:
    """Return the position of each id among the elements of a kind."""
    return table(network, kind).positions


def position(network: Network, kind: str, id: str) -> int:
    """Return the position of one id among the elements of a kind."""
    known = positions(network, kind)
    index = known.get(id) if isinstance(id, str | int | float) else None
    if index is None:
        cure = "Check the id." if isinstance(id, str) else f'Ids are strings: write "{id}".'
        raise InputError(about(kind, [id], "unknown-id", f"not in the network. {cure}"))
    return index


def has_steps(network: Network) -> bool:
    """Tell whether any edge but a pipe joins nodes of different heights."""
    heights = table(network, "node").values("elevation")
    for pairs in (network._ends[kind] for kind in EDGE_TYPES if kind != "pipe"):
        rows = zip(pairs[: len(pairs) // 2], pairs[len(pairs) // 2 :], strict=True)
        if any(min(a, b) >= 0 and heights[a] != heights[b] for a, b in rows):
            return True
    return False
