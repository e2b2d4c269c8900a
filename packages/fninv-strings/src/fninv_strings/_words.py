"""Machine instructions on 64-bit words. LLVM supplies them where a processor has none."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Words = NDArray[np.uint64]

ONE = np.uint64(1)
LANES = 32


@intrinsic  # type: ignore[untyped-decorator]
def popcount(_: Any, word: Any) -> Any:
    """How many bits are set."""
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic  # type: ignore[untyped-decorator]
def lowest_bit(_: Any, word: Any) -> Any:
    """The place of the lowest set bit, or 64."""
    return types.int64(types.uint64), lambda _, builder, __, args: builder.cttz(args[0], ir.IntType(1)(0))


@intrinsic  # type: ignore[untyped-decorator]
def fitting(_: Any, symbols: Any, at: Any, mask: Any, value: Any) -> Any:
    """A word whose bit `i` says that `symbols[at + i] & mask == value`. All 64 symbols must exist."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.IntType(symbols.dtype.bitwidth), 64)

        def spread(number: Any) -> Any:
            first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
            return builder.shuffle_vector(first, vector(None), ir.VectorType(ir.IntType(32), 64)(None))

        address = builder.gep(context.make_array(symbols)(context, builder, args[0]).data, [args[1]])
        loaded = builder.load(builder.bitcast(address, vector.as_pointer()), align=1)
        equal = builder.icmp_unsigned("==", builder.and_(loaded, spread(args[2])), spread(args[3]))
        return builder.bitcast(equal, ir.IntType(64))

    return types.uint64(symbols, types.int64, symbols.dtype, symbols.dtype), generate


@intrinsic  # type: ignore[untyped-decorator]
def misfits(_: Any, symbols: Any, at: Any, heads: Any, head: Any) -> Any:
    """A word whose bit `i` says that `symbols[at + i]` does not fit place `i` of a pattern.

    From item `head` on, `heads` holds the masks of `LANES` places and then their values.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.IntType(symbols.dtype.bitwidth), LANES)

        def load(number: int, skipped: int) -> Any:
            data = context.make_array(signature.args[number])(context, builder, args[number]).data
            address = builder.gep(data, [builder.add(args[number + 1], ir.IntType(64)(skipped))])
            return builder.load(builder.bitcast(address, vector.as_pointer()), align=1)

        differ = builder.icmp_unsigned("!=", builder.and_(load(0, 0), load(2, 0)), load(2, LANES))
        return builder.zext(builder.bitcast(differ, ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(symbols, types.int64, heads, types.int64), generate
