"""Operations on 64-bit words, for kernels, that processors have and numba has no function for.

They are written in LLVM's portable instructions, which it turns into the best that the machine has.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped, unused-ignore]
from numba.core import cgutils, types
from numba.extending import intrinsic

from netspectest._core.edges import Array

# A whole number that one kernel hands to another. It starts as ``np.int64(0)``, since numba would
# compile the second kernel once more for a plain 0.
Count: TypeAlias = Any


def aligned(shape: tuple[int, ...], fill: Any) -> Array:
    """Return an array of 8-byte `fill` that starts on a cache line, where vectors load quickest."""
    size = math.prod(shape)
    room = np.full(size + 8, fill)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + size].reshape(shape)


def _count(typing_context: Any, word: Any) -> Any:
    """Return the number of bits that are set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), emit


def _lowest(typing_context: Any, word: Any) -> Any:
    """Return the position of the lowest bit that is set. There must be one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.uint64(types.uint64), emit


def _meeting(
    typing_context: Any, table: Any, block: Any, sets: Any, column: Any, start: Any, stop: Any
) -> Any:
    """Return a word whose bit i says whether two sets meet, within their words `start` to `stop`.

    The sets are ``table[:, 64 * block + i]`` and ``sets[:, column]``. Both arrays are C-contiguous,
    and the table's width is a multiple of 64.
    """
    matrix, index = types.Array(types.uint64, 2, "C"), types.intp

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table, block, sets, column, start, stop = arguments
        word, lane = ir.IntType(64), ir.IntType(32)
        lanes = ir.VectorType(word, 64)

        def address(values: Any, *place: Any) -> Any:
            array = context.make_array(matrix)(context, builder, values)
            return cgutils.get_item_pointer(context, builder, matrix, array, place)

        shared = cgutils.alloca_once_value(builder, lanes(None))
        with cgutils.for_range(builder, stop, start) as loop:
            corner = address(table, loop.index, builder.mul(block, block.type(64)))
            many = builder.load(builder.bitcast(corner, lanes.as_pointer()), align=8)
            one = builder.load(address(sets, loop.index, column))
            first = builder.insert_element(lanes(None), one, lane(0))
            copies = builder.shuffle_vector(first, first, ir.VectorType(lane, 64)(None))
            builder.store(builder.or_(builder.load(shared), builder.and_(many, copies)), shared)
        return builder.bitcast(builder.icmp_unsigned("!=", builder.load(shared), lanes(None)), word)

    return types.uint64(matrix, index, matrix, index, index, index), emit


def _unite(typing_context: Any, out: Any, k: Any, one: Any, i: Any, other: Any, j: Any) -> Any:
    """Set ``out[k] = one[i] | other[j]`` in one step, for C-contiguous arrays of four columns."""
    matrix, index = types.Array(types.uint64, 2, "C"), types.intp

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows = ir.VectorType(ir.IntType(64), 4).as_pointer()
        starts = [context.make_array(matrix)(context, builder, a).data for a in arguments[::2]]
        union, first, second = (
            builder.gep(builder.bitcast(start, rows), [row])
            for start, row in zip(starts, arguments[1::2], strict=True)
        )
        both = builder.or_(builder.load(first, align=8), builder.load(second, align=8))
        builder.store(both, union, align=8)

    return types.void(*[matrix, index] * 3), emit


count = cast(Callable[[Any], int], intrinsic(_count))
lowest = cast(Callable[[Any], np.uint64], intrinsic(_lowest))
meeting = cast(Callable[[Array, Any, Array, Any, Any, Any], np.uint64], intrinsic(_meeting))
unite = cast(Callable[[Array, Any, Array, Any, Array, Any], None], intrinsic(_unite))
