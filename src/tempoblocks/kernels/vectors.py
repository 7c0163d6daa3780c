"""The operations of `lanes.py` as vectors, which LLVM maps onto whatever the processor has."""

import inspect
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_item_pointer, get_or_insert_function
from numba.extending import lower_builtin, models, register_model, type_callable

from tempoblocks.kernels import lanes

_VECTOR = ir.VectorType(ir.DoubleType(), lanes.LANES)
_BITS = ir.VectorType(ir.IntType(1), lanes.LANES)
_ORDER = ir.VectorType(_WORD := ir.IntType(32), lanes.LANES)
_lanes = type("Lanes", (types.Type,), {})("Lanes")
register_model(type(_lanes))(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))

OPERATIONS: dict[Any, Any] = {}  # from each function of `lanes.py` to what stands for it


def _define(meaning: Any, result: Any, kinds: list[Any], build: Any) -> None:
    """Compile an operation with `build(builder, *arguments)`. A matrix, row and column become an address."""
    parameters = inspect.signature(meaning)
    has_cell = "matrix" in parameters.parameters

    def find_signature(*given: Any) -> Any:
        return result(given[0], types.intp, types.intp, *kinds) if has_cell else result(*kinds)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if has_cell:
            matrix = context.make_array(signature.args[0])(context, builder, values[0])
            first = get_item_pointer(context, builder, signature.args[0], matrix, values[1:3])
            values = builder.bitcast(first, _VECTOR.as_pointer()), *values[3:]
        built = build(builder, *values)
        return None if result == types.void else built

    find_signature.pysig = parameters  # type: ignore[attr-defined]
    type_callable(build)(lambda _: find_signature)
    lower_builtin(build, types.VarArg(types.Any))(generate)
    OPERATIONS[meaning] = build


def _store_where(builder: Any, address: Any, bits: Any, values: Any) -> None:
    chosen = _choose(builder, bits, values, builder.load(address, align=8))
    # Adding 0 keeps LLVM from making this a masked store, which is slow on AMD's processors.
    builder.store(builder.fadd(chosen, _VECTOR(None)), address, align=8)


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, _WORD(0))
    return builder.shuffle_vector(first, first, _ORDER(None))


def _exceeds(builder: Any, left: Any, right: Any) -> Any:
    return builder.bitcast(builder.fcmp_ordered(">", left, right), ir.IntType(lanes.LANES))


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _largest(builder: Any, top: Any) -> Any:
    for step in (4, 2, 1):
        order = _ORDER([lane ^ step for lane in range(lanes.LANES)])
        top = _larger(builder, top, builder.shuffle_vector(top, top, order))
    return builder.extract_element(top, _WORD(0))


def _choose(builder: Any, bits: Any, where_set: Any, elsewhere: Any) -> Any:
    return builder.select(builder.bitcast(bits, _BITS), where_set, elsewhere)


def _prefetch(builder: Any, address: Any) -> None:
    cell = builder.bitcast(address, ir.IntType(8).as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [cell.type, _WORD, _WORD, _WORD])
    fetch = get_or_insert_function(builder.module, kind, "llvm.prefetch")
    builder.call(fetch, [cell, _WORD(1), _WORD(3), _WORD(1)])  # to be written, kept near, and data


_define(lanes.load, _lanes, [], lambda builder, address: builder.load(address, align=8))
_define(lanes.store, types.void, [_lanes], lambda builder, at, values: builder.store(values, at, align=8))
_define(lanes.store_where, types.void, [types.uint8, _lanes], _store_where)
_define(lanes.spread, _lanes, [types.float64], _spread)
_define(lanes.add, _lanes, [_lanes, _lanes], lambda builder, *values: builder.fadd(*values))
_define(lanes.multiply, _lanes, [_lanes, _lanes], lambda builder, *values: builder.fmul(*values))
_define(lanes.exceeds, types.uint8, [_lanes, _lanes], _exceeds)
_define(lanes.larger, _lanes, [_lanes, _lanes], _larger)
_define(lanes.largest, types.float64, [_lanes], _largest)
_define(lanes.choose, _lanes, [types.uint8, _lanes, _lanes], _choose)
_define(lanes.prefetch, types.void, [], _prefetch)
