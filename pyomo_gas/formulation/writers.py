"""Two ways to put a formula into a Pyomo block, for many rows at once.

A formula is plain arithmetic, and each of its arguments a column with one entry per row: an array
of numbers, or what a writer's `entries` or `derive` returned, of which `column[rows]` selects some.
Any other argument is the same in every row.

`Writer` makes each row's expression. `TemplateWriter` makes one Pyomo template for all rows, which
Pyomo expands for a row when that is asked for.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import repeat
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.constraint import ConstraintData, TemplateConstraintData
from pyomo.core.base.initializer import Initializer
from pyomo.core.base.param import IndexedParam
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.core.expr.template_expr import GetItemExpression, IndexTemplate

from pyomo_gas.formulation.sharing import with_shared_parts
from pyomo_gas.network.table import objects

Formula = Callable[..., Any]


def _keys(indices: Sequence[np.ndarray]) -> Iterable[Any]:
    lists = [index.tolist() for index in indices]
    return lists[0] if len(lists) == 1 else zip(*lists, strict=True)


def less_combination(first: Any, *parts: Any) -> Any:
    """Return the first value less a linear combination: its factors, then as many values."""
    count = len(parts) // 2
    return first - sum(
        factor * value for factor, value in zip(parts[:count], parts[count:], strict=True)
    )


def by_row(formula: Formula, *arguments: Any) -> list[Any]:
    """Return a formula's value in each row of some arrays."""
    columns = (a.tolist() if isinstance(a, np.ndarray) else repeat(a) for a in arguments)
    return list(map(formula, *columns))


class Writer:
    """Writes one expression for each row. Its columns are arrays of Pyomo objects."""

    def __init__(self, block: Any) -> None:
        self.block = block

    def entries(self, variable: Any, *indices: np.ndarray) -> Any:
        """Return the column of a variable's entries at some indices, one array for each set."""
        return objects([variable[key] for key in _keys(indices)])

    def derive(self, name: str, formula: Formula, *arguments: Any) -> Any:
        """Return a column of values that other formulas share, each written and evaluated once."""
        column = self.combine(formula, *arguments)
        for row, value in enumerate(column):
            if not isinstance(value, float | int):
                column[row] = self._named(name, value)
        return column

    def constrain(
        self, name: str, doc: str, keys: Sequence[np.ndarray], formula: Formula, *arguments: Any
    ) -> None:
        """Add formula = 0 to the constraint of this name, under `keys`: an array for each part."""
        constraint = self._component(name, pyo.Constraint, doc)
        for key, residual in zip(_keys(keys), by_row(formula, *arguments), strict=True):
            constraint[key] = residual == 0

    def combine(self, formula: Formula, *arguments: Any) -> Any:
        """Return a column of values on their way into a formula that is `sharing`."""
        return objects(by_row(formula, *arguments))

    def sharing(self, formula: Formula) -> Formula:
        """Return a formula that writes each of its repeated parts once."""
        name = partial(self._named, "shared")
        return lambda *values: with_shared_parts(formula(*values), name, self.define)

    def shared(self, name: str, value: Any) -> Any:
        """Return one row's value in a form that many expressions can hold without repeating it."""
        is_plain = not getattr(value, "is_expression_type", bool)()
        return value if is_plain else self._named(name, value)

    def define(self, value: Any, size: float | None = None) -> Any:
        """Return a new variable that a constraint ties to a value of about some size."""
        block = self.block
        if block.component("defined") is None:
            block.defined = pyo.Var(pyo.Any, dense=False, doc="A value that the others imply")
        named = self._named("defined", value)
        variable = block.defined[named.index()]
        variable.set_value(pyo.value(named))
        size = size or max(abs(variable.value), 1.0)
        block.scaling_factor[variable] = 1 / size
        self._component("defined_law", pyo.Constraint, None)[named.index()] = (
            variable - named
        ) / size == 0
        return variable

    def _named(self, name: str, value: Any) -> Any:
        named = self._component(f"{name}_term", pyo.Expression, None)
        if isinstance(value, NegationExpression | ProductExpression | DivisionExpression):
            # Pyomo's NL writer may lose the factor of a named product, but never that of a sum.
            value = SumExpression([value, 0.0])
        named[key := len(named)] = value
        return named[key]

    def _component(self, name: str, cls: type, doc: str | None) -> Any:
        if self.block.component(name) is None:
            self.block.add_component(name, cls(pyo.Any, doc=doc))
        return self.block.component(name)


def load_defined(block: Any) -> None:
    """Set the variables that `Writer.define` made to what the others imply."""
    for key, named in (block.component("defined_term") or {}).items():
        block.defined[key].set_value(pyo.value(named), skip_validation=True)


class Column(IndexedParam):
    """A parameter by row, whose values stay in their `array`."""

    def __init__(self, array: np.ndarray) -> None:
        super().__init__(pyo.Any, within=pyo.Any, default=lambda block, row: array.item(row))
        self.array = array


@dataclass(frozen=True, eq=False)
class _Lazy:
    """The column of a formula of other columns."""

    formula: Formula
    arguments: tuple[Any, ...]

    def __getitem__(self, rows: np.ndarray) -> _Lazy:
        chosen = (a[rows] if isinstance(a, np.ndarray | _Lazy) else a for a in self.arguments)
        return _Lazy(self.formula, tuple(chosen))

    def at(self, cell: Callable[[np.ndarray], Any]) -> Any:
        """Return the formula of one `cell` of each array."""
        return self.formula(
            *(
                a.at(cell) if isinstance(a, _Lazy) else cell(a) if isinstance(a, np.ndarray) else a
                for a in self.arguments
            )
        )


def _entry(variable: Any, *key: Any) -> Any:
    if isinstance(key[0], GetItemExpression):
        return GetItemExpression((variable, *key))
    return variable[key if len(key) > 1 else key[0]]


class _Row(TemplateConstraintData):
    """A row that expands for its body and bounds too, so that any tool can read it."""

    __slots__ = ()

    def to_bounded_expression(self, evaluate_bounds: bool = False) -> Any:
        self.set_value(self.expr)
        return self.to_bounded_expression(evaluate_bounds)

    def set_value(self, expr: Any) -> None:
        row: Any = self
        row.__class__ = ConstraintData
        row.set_value(expr)


class TemplateWriter(Writer):
    """Writes one template for all rows, in a sub-block with the `Column`s that it reads.

    Its constraints go by row rather than by key. This class and `TemplateProgram` are the only
    users of Pyomo's templates, which are young.
    """

    _is_drafting = False

    def entries(self, variable: Any, *indices: np.ndarray) -> Any:
        return _Lazy(_entry, (variable, *indices))

    def derive(self, name: str, formula: Formula, *arguments: Any) -> Any:
        return _Lazy(formula, arguments)

    def combine(self, formula: Formula, *arguments: Any) -> Any:
        return _Lazy(formula, arguments)

    def shared(self, name: str, value: Any) -> Any:
        return value

    def define(self, value: Any, size: float | None = None) -> Any:
        return self._named("shared", value)  # A row is expanded too late for a new variable.

    def sharing(self, formula: Formula) -> Formula:
        shared = super().sharing(formula)
        # A template is read with its repeated parts as they are. Only a row needs them named.
        return lambda *values: (formula if self._is_drafting else shared)(*values)

    def constrain(
        self, name: str, doc: str, keys: Sequence[np.ndarray], formula: Formula, *arguments: Any
    ) -> None:
        if not (count := len(keys[0])):
            return
        family, residual = pyo.Block(concrete=True, doc=doc), _Lazy(formula, arguments)
        self.block.add_component(f"{name}_{len(self.block.component_map())}", family)
        family.law = law = pyo.Constraint(pyo.Any)
        row, cells = IndexTemplate(pyo.Any), dict[int, Any]()

        def cell(array: np.ndarray) -> Any:
            if id(array) not in cells:
                family.add_component(f"column_{len(cells)}", column := Column(array))
                cells[id(array)] = GetItemExpression((column, row))
            return cells[id(array)]

        self._is_drafting = True
        template, owner = (residual.at(cell) == 0, (row,)), weakref.ref(law)
        self._is_drafting = False
        law._rule = Initializer(lambda block, k: residual.at(lambda array: array.item(k)) == 0)
        law._data = {k: _Row(template, owner, k) for k in range(count)}
