"""Eight numbers that kernels add, multiply and compare as one, in the processor's vector registers.

numba has no such type, and vectorises no loop that gathers from suppliers. LLVM has, for any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from resilience_graph.model import Floats

WIDTH = 8
Vector = Any  # only kernels hold one
_IN_LLVM = ir.VectorType(ir.DoubleType(), WIDTH)
_built_in: Callable[[Any], Any] = intrinsic  # callers leave out the first argument, which mypy cannot know


def vectors(count: int) -> Floats:
    """A row of zeros for each, which starts where a cache line does."""
    numbers = np.zeros((count + 1) * WIDTH)
    start = -numbers.ctypes.data // 8 % WIDTH
    return numbers[start : start + count * WIDTH].reshape(count, WIDTH)


class _VectorType(types.Type):
    pass


_vector = _VectorType("vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _IN_LLVM)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(builder.bitcast(rows.data, _IN_LLVM.as_pointer()), [arguments[1]])


@_built_in
def load(_: Any, rows: Any, row: Any) -> Any:
    """A row of `vectors`."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _vector(rows, types.int64), code


@_built_in
def store(_: Any, rows: Any, row: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.none(rows, types.int64, _vector), code


@_built_in
def spread(_: Any, number: Any) -> Any:
    """One number in every place."""

    def code(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        first = builder.insert_element(_IN_LLVM(None), arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

    return _vector(types.float64), code


@_built_in
def has_any(_: Any, value: Any) -> Any:
    """Whether any of its numbers is above 0."""

    def code(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", arguments[0], _IN_LLVM(None)), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, ir.IntType(WIDTH)(0))

    return types.boolean(_vector), code


def _define(function: Callable[..., Any], instruction: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: _vector if a == b == _vector else None)
    lower_builtin(function, _VectorType, _VectorType)(lambda _, builder, __, both: instruction(builder, *both))


_define(operator.add, lambda builder, a, b: builder.fadd(a, b))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b))


@_built_in
def larger(_: Any, first: Any, second: Any) -> Any:
    return _vector(_vector, _vector), lambda _, builder, __, both: builder.select(
        builder.fcmp_ordered(">", *both), *both
    )


@_built_in
def smaller(_: Any, first: Any, second: Any) -> Any:
    return _vector(_vector, _vector), lambda _, builder, __, both: builder.select(
        builder.fcmp_ordered("<", *both), *both
    )
