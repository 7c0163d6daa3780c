"""Eight floats at a time, for use inside kernels.

Our innermost loops run over segments or groups: too few, and their number known too late, for LLVM
to vectorise them by itself. These operations name the vectors outright, and LLVM maps them onto
whatever the processor has. An axis that is read in lanes must be `padded`.

Above each operation stands its meaning in NumPy, which runs in its place under `NUMBA_DISABLE_JIT=1`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8

_EACH = np.arange(LANES)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_lanes = type("Lanes", (types.Type,), {})("Lanes")
register_model(type(_lanes))(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def padded(length: int) -> int:
    return -(-length // LANES) * LANES


def _meaning(plain: Callable[..., Any]) -> Callable[[Any], Any]:
    return lambda typed: plain if config.DISABLE_JIT else intrinsic(typed)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    first = cgutils.get_item_pointer(context, builder, signature.args[0], array, args[1:3])
    return builder.bitcast(first, _VECTOR.as_pointer())


@_meaning(lambda matrix, row, column: matrix[row, column + _EACH])
def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _lanes(matrix, types.intp, types.intp), generate


@_meaning(lambda matrix, row, column, values: np.put(matrix[row], column + _EACH, values))
def store(_: Any, matrix: Any, row: Any, column: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[3], _address(context, builder, signature, args), align=8)

    return types.void(matrix, types.intp, types.intp, _lanes), generate


@_meaning(
    lambda matrix, row, column, bits, values: np.copyto(
        matrix[row, column : column + LANES], values, where=bits >> _EACH & 1 == 1
    )
)
def store_where(_: Any, matrix: Any, row: Any, column: Any, bits: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args)
        chosen = builder.select(builder.bitcast(args[3], _BITS), args[4], builder.load(address, align=8))
        # Adding 0 keeps LLVM from making this a masked store, which is slow on AMD's processors.
        builder.store(builder.fadd(chosen, _VECTOR(None)), address, align=8)

    return types.void(matrix, types.intp, types.intp, types.uint8, _lanes), generate


@_meaning(lambda value: np.full(LANES, value, np.float64))
def spread(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _lanes(types.float64), generate


@_meaning(np.add)
def add(_: Any, left: Any, right: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, args: builder.fadd(*args)


@_meaning(np.multiply)
def multiply(_: Any, left: Any, right: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, signature, args: builder.fmul(*args)


@_meaning(lambda left, right: int((left > right) @ (1 << _EACH)))
def exceeds(_: Any, left: Any, right: Any) -> Any:
    """Return a byte with one bit for each lane, set where left > right."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(LANES))

    return types.uint8(_lanes, _lanes), generate


@_meaning(lambda left, right: np.where(left > right, left, right))
def larger(_: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return _lanes(_lanes, _lanes), generate


@_meaning(np.max)
def largest(_: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        top = args[0]
        for step in (4, 2, 1):
            order = ir.VectorType(ir.IntType(32), LANES)([lane ^ step for lane in range(LANES)])
            other = builder.shuffle_vector(top, top, order)
            top = builder.select(builder.fcmp_ordered(">", top, other), top, other)
        return builder.extract_element(top, ir.IntType(32)(0))

    return types.float64(_lanes), generate


@_meaning(lambda bits, where_set, elsewhere: np.where(bits >> _EACH & 1, where_set, elsewhere))
def choose(_: Any, bits: Any, where_set: Any, elsewhere: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.bitcast(args[0], _BITS), args[1], args[2])

    return _lanes(types.uint8, _lanes, _lanes), generate


@_meaning(lambda matrix, row, column: None)
def prefetch(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Begin to bring a cell into the cache, so that a loop over a large table need not wait for each."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cell, word = (
            builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t),
            ir.IntType(32),
        )
        kind = ir.FunctionType(ir.VoidType(), [cell.type, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
        builder.call(fetch, [cell, word(1), word(3), word(1)])  # to be written, kept near, and data

    return types.void(matrix, types.intp, types.intp), generate
