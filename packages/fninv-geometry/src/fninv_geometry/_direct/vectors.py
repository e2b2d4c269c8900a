"""Steps on 32 numbers at once, which the compiler does not find in so short a loop.

They are written in LLVM's portable vectors, so they use whatever width the processor has.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, cast

from llvmlite import ir
from numba import extending, types

if TYPE_CHECKING:
    from numba.core.base import BaseContext
    from numba.core.typing import Signature

    _Typed = tuple[Signature, Callable[..., ir.Value | None]]

LANES = 32
_INDEX, _WORD = ir.IntType(32), ir.IntType(64)
_INDICES = ir.VectorType(_INDEX, LANES)


def _intrinsic(definition: Callable[..., _Typed]) -> Callable[..., Any]:
    return cast(Callable[..., Any], extending.intrinsic(definition))


def _address(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Array, array: ir.Value, start: ir.Value
) -> ir.Value:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [start])


def _load(builder: ir.IRBuilder, address: ir.Value, element: ir.Type) -> ir.Value:
    return builder.load(builder.bitcast(address, ir.VectorType(element, LANES).as_pointer()), align=4)


def _repeated(builder: ir.IRBuilder, number: ir.Value) -> ir.Value:
    lane = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, _INDEX(0))
    return builder.shuffle_vector(lane, lane, _INDICES(None))


def _bits(builder: ir.IRBuilder, flags: ir.Value) -> ir.Value:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _WORD)


def _compared(
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    squares: Sequence[ir.Value],
    ends: Sequence[ir.Value],
) -> ir.Value:
    tests = zip(("<", "<="), squares, ends, strict=True)
    words = [
        _bits(builder, builder.fcmp_ordered(test, lanes, _repeated(builder, end)))
        for test, lanes, end in tests
    ]
    return context.make_tuple(builder, signature.return_type, words)


@_intrinsic
def raise_before(_: object, counts: types.Type, start: types.Type, lane: types.Type) -> _Typed:
    """`counts[start : start + lane] += 1`, for `int32`."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> None:
        address = _address(context, builder, counts, *arguments[:2])
        lanes = _repeated(builder, builder.trunc(arguments[2], _INDEX))
        before = builder.zext(builder.icmp_signed("<", _INDICES(list(range(LANES))), lanes), _INDICES)
        raised = builder.add(_load(builder, address, _INDEX), before)
        builder.store(raised, builder.bitcast(address, _INDICES.as_pointer()), align=4)

    return types.void(counts, types.int64, types.int64), emit


@_intrinsic
def count_above(_: object, counts: types.Type, start: types.Type, limit: types.Type) -> _Typed:
    """`(counts[start : start + LANES] > limit).sum()`, for `int32`."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, _: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        lanes = _load(builder, _address(context, builder, counts, *arguments[:2]), _INDEX)
        limits = _repeated(builder, builder.trunc(arguments[2], _INDEX))
        return builder.ctpop(_bits(builder, builder.icmp_signed(">", lanes, limits)))

    return types.int64(counts, types.int64, types.int64), emit


@_intrinsic
def compare_squares(
    _: object,
    ours: types.Type,
    theirs: types.Type,
    point: types.Type,
    start: types.Type,
    inner: types.Type,
    outer: types.Type,
) -> _Typed:
    """Two words with a bit for each of their points from `start`: whether its squared distance from our
    `point` is below `inner`, and whether it is at most `outer`. Points are tuples of `float64` axes."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        total = None
        for axis in range(len(ours)):
            mine, others = (
                _address(
                    context, builder, ours.dtype, builder.extract_value(arguments[i], axis), arguments[i + 2]
                )
                for i in range(2)
            )
            steps = builder.fsub(
                _repeated(builder, builder.load(mine)), _load(builder, others, ir.DoubleType())
            )
            squares = builder.fmul(steps, steps)
            total = squares if total is None else builder.fadd(total, squares)
        return _compared(context, builder, signature, (total, total), arguments[4:])

    integer, real = types.int64, types.float64
    return types.UniTuple(integer, 2)(ours, theirs, integer, integer, real, real), emit


@_intrinsic
def in_registers(_: object, numbers: types.Type, shape: types.Type) -> _Typed:
    """The first of some `float32`, as a tuple that is as long as `shape`."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        items = [
            builder.load(_address(context, builder, numbers, arguments[0], _WORD(k)))
            for k in range(len(shape))
        ]
        return context.make_tuple(builder, signature.return_type, items)

    return types.UniTuple(types.float32, len(shape))(numbers, shape), emit


@_intrinsic
def compare_products(
    _: object,
    factors: types.Type,
    lines: types.Type,
    at: types.Type,
    norms: types.Type,
    start: types.Type,
    inner: types.Type,
    outer: types.Type,
) -> _Typed:
    """As `compare_squares`, in `float32`: `norms[start:] + sum(factors[k] * lines[at + k * LANES :])`."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        total = _load(builder, _address(context, builder, norms, *arguments[3:5]), ir.FloatType())
        first = _address(context, builder, lines, *arguments[1:3])
        for k in range(len(factors)):
            line = _load(builder, builder.gep(first, [_WORD(k * LANES)]), ir.FloatType())
            product = builder.fmul(
                _repeated(builder, builder.extract_value(arguments[0], k)), line, flags=["contract"]
            )
            total = builder.fadd(total, product, flags=["contract"])
        return _compared(context, builder, signature, (total, total), arguments[5:])

    integer, real = types.int64, types.float32
    return types.UniTuple(integer, 2)(factors, lines, integer, norms, integer, real, real), emit


@_intrinsic
def compare_box(
    _: object,
    ours: types.Type,
    start: types.Type,
    lows: types.Type,
    highs: types.Type,
    inner: types.Type,
    outer: types.Type,
) -> _Typed:
    """Two words with a bit for each of our points from `start`: whether all of a box is at a squared
    distance below `inner`, and whether some of it is at most at `outer`."""

    def emit(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        def larger(a: ir.Value, b: ir.Value) -> ir.Value:
            return builder.select(builder.fcmp_ordered(">", a, b), a, b)

        near = far = zeros = ir.VectorType(ir.DoubleType(), LANES)(None)
        for axis in range(len(ours)):
            line = _address(
                context, builder, ours.dtype, builder.extract_value(arguments[0], axis), arguments[1]
            )
            points = _load(builder, line, ir.DoubleType())
            low, high = (
                _repeated(builder, builder.load(_address(context, builder, lows, ends, _WORD(axis))))
                for ends in arguments[2:4]
            )
            least = larger(larger(builder.fsub(low, points), builder.fsub(points, high)), zeros)
            most = larger(builder.fsub(high, points), builder.fsub(points, low))
            near, far = (
                builder.fadd(near, builder.fmul(least, least)),
                builder.fadd(far, builder.fmul(most, most)),
            )
        return _compared(context, builder, signature, (far, near), arguments[4:])

    real = types.float64
    return types.UniTuple(types.int64, 2)(ours, types.int64, lows, highs, real, real), emit
