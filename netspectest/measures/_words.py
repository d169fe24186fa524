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


def _meeting(typing_context: Any, table: Any, row: Any, block: Any, word: Any) -> Any:
    """Return a word whose bit i says whether ``table[row, 64 * block + i] & word`` is nonzero.

    The table is C-contiguous, and its width is a multiple of 64.
    """
    table_type = types.Array(types.uint64, 2, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, row, block, word = arguments
        lanes = ir.VectorType(word.type, 64)
        array = context.make_array(table_type)(context, builder, values)
        place = [row, builder.mul(block, block.type(64))]
        start = cgutils.get_item_pointer(context, builder, table_type, array, place)
        loaded = builder.load(builder.bitcast(start, lanes.as_pointer()), align=8)
        first = builder.insert_element(lanes(None), word, ir.IntType(32)(0))
        copies = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 64)(None))
        met = builder.icmp_unsigned("!=", builder.and_(loaded, copies), lanes(None))
        return builder.bitcast(met, word.type)

    return types.uint64(table_type, types.intp, types.intp, types.uint64), emit


count = cast(Callable[[Any], int], intrinsic(_count))
lowest = cast(Callable[[Any], np.uint64], intrinsic(_lowest))
meeting = cast(Callable[[Array, Any, Any, Any], np.uint64], intrinsic(_meeting))
