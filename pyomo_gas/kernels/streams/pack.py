"""Eight numbers that a kernel works on at once, in the processor's vector registers.

A pack adds, subtracts, multiplies and divides like a number, so any plain formula takes it.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__("Pack")


_PACK = _PackType()


@register_model(_PackType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Any) -> None:
        super().__init__(manager, pack, _VECTOR)


def _as_pack(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _PACK:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _binary(function: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        return lambda a, b: _PACK if _PACK in (a, b) else None

    def lowering(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return build(builder, *(_as_pack(context, builder, *pair) for pair in pairs))

    for kinds in ((_PackType, _PackType), (_PackType, types.Number), (types.Number, _PackType)):
        lower_builtin(function, *kinds)(lowering)


def at_least(pack: Any, bound: Any) -> Any:
    """Return each lane, or the bound if that is higher."""


def at_most(pack: Any, bound: Any) -> Any:
    """Return each lane, or the bound if that is lower."""


def same(pack: Any, other: Any) -> Any:
    """Return 1 in the lanes that are equal, and 0 in the others."""


_binary(operator.add, lambda builder, a, b: builder.fadd(a, b))
_binary(operator.sub, lambda builder, a, b: builder.fsub(a, b))
_binary(operator.mul, lambda builder, a, b: builder.fmul(a, b))
_binary(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_binary(at_least, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))
_binary(at_most, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), b, a))
_binary(same, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("==", a, b), _VECTOR))


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """Return a pack with one number in all lanes."""
    return _PACK(number), lambda context, builder, _, given: _as_pack(
        context, builder, given[0], number
    )


@intrinsic
def lane(typing: Any, pack: Any, place: Any) -> Any:
    """Return the number in one lane."""
    return types.float64(pack, types.int64), lambda _, builder, __, given: builder.extract_element(
        *given
    )


@intrinsic
def root(typing: Any, pack: Any) -> Any:
    """Return the square roots."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64"), given
        )

    return _PACK(pack), build


@intrinsic
def total(typing: Any, pack: Any) -> Any:
    """Return the sum of all lanes."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        value = given[0]
        for distance in (4, 2, 1):
            swapped = ir.VectorType(_INDEX, LANES)([k ^ distance for k in range(LANES)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, swapped))
        return builder.extract_element(value, _INDEX(0))

    return types.float64(pack), build


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(
        builder.gep(data, [builder.mul(row, row.type(LANES))]), _VECTOR.as_pointer()
    )


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Return a row of a contiguous array of floats that has `LANES` columns."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_address(context, builder, array, *given), align=8, typ=_VECTOR)

    return _PACK(array, types.int64), build


@intrinsic
def store(typing: Any, array: Any, row: Any, pack: Any) -> Any:
    """Put a pack into such a row."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        builder.store(given[2], _address(context, builder, array, *given[:2]), align=8)

    return types.void(array, types.int64, pack), build
