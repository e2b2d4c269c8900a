"""Vector comparisons of symbols, whose answers are the bits of a word. LLVM lowers them for any processor."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

    _Typed = tuple[Signature, Callable[..., ir.Value]]

Words = NDArray[np.uint64]

ONE = np.uint64(1)
LANES = 32


@intrinsic  # type: ignore[untyped-decorator]
def fitting(_: object, symbols: types.Array, at: types.Type, mask: types.Type, value: types.Type) -> _Typed:
    """A word whose bit `i` says that `symbols[at + i] & mask == value`. All 64 symbols must exist."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        vector = ir.VectorType(ir.IntType(symbols.dtype.bitwidth), 64)

        def spread(number: ir.Value) -> ir.Value:
            first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
            return builder.shuffle_vector(first, vector(None), ir.VectorType(ir.IntType(32), 64)(None))

        address = builder.gep(context.make_array(symbols)(context, builder, args[0]).data, [args[1]])
        loaded = builder.load(builder.bitcast(address, vector.as_pointer()), align=1)
        equal = builder.icmp_unsigned("==", builder.and_(loaded, spread(args[2])), spread(args[3]))
        return builder.bitcast(equal, ir.IntType(64))

    return types.uint64(symbols, types.int64, symbols.dtype, symbols.dtype), generate


@intrinsic  # type: ignore[untyped-decorator]
def misfits(_: object, symbols: types.Array, at: types.Type, heads: types.Array, head: types.Type) -> _Typed:
    """A word whose bit `i` says that `symbols[at + i]` does not fit place `i` of a pattern.

    From item `head` on, `heads` holds the masks of `LANES` places and then their values.
    """

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        vector = ir.VectorType(ir.IntType(symbols.dtype.bitwidth), LANES)

        def load(number: int, skipped: int) -> ir.Value:
            data = context.make_array(signature.args[number])(context, builder, args[number]).data
            address = builder.gep(data, [builder.add(args[number + 1], ir.IntType(64)(skipped))])
            return builder.load(builder.bitcast(address, vector.as_pointer()), align=1)

        differ = builder.icmp_unsigned("!=", builder.and_(load(0, 0), load(2, 0)), load(2, LANES))
        return builder.zext(builder.bitcast(differ, ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(symbols, types.int64, heads, types.int64), generate
