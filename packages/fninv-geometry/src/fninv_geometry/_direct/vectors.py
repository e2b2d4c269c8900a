"""Steps on 32 numbers at once, which the compiler does not find in so short a loop.

They are written in LLVM's portable vectors, so they use whatever width the processor has.
"""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import extending, types

LANES = 32
_INDEX, _WORD = ir.IntType(32), ir.IntType(64)
_INDICES = ir.VectorType(_INDEX, LANES)


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], extending.intrinsic(definition))


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [start])


def _load(builder: Any, address: Any, element: Any) -> Any:
    return builder.load(builder.bitcast(address, ir.VectorType(element, LANES).as_pointer()), align=4)


def _repeated(builder: Any, number: Any) -> Any:
    lane = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, _INDEX(0))
    return builder.shuffle_vector(lane, lane, _INDICES(None))


def _bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _WORD)


def _compared(context: Any, builder: Any, signature: Any, squares: Any, ends: Any) -> Any:
    tests = zip(("<", "<="), squares, ends, strict=True)
    words = [
        _bits(builder, builder.fcmp_ordered(test, own, _repeated(builder, end))) for test, own, end in tests
    ]
    return context.make_tuple(builder, signature.return_type, words)


@_intrinsic
def raise_before(typing: Any, counts: Any, start: Any, lane: Any) -> Any:
    """`counts[start : start + lane] += 1`, for `int32`."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        address = _address(context, builder, counts, *arguments[:2])
        lanes = _repeated(builder, builder.trunc(arguments[2], _INDEX))
        before = builder.zext(builder.icmp_signed("<", _INDICES(list(range(LANES))), lanes), _INDICES)
        raised = builder.add(_load(builder, address, _INDEX), before)
        builder.store(raised, builder.bitcast(address, _INDICES.as_pointer()), align=4)

    return types.void(counts, types.int64, types.int64), emit


@_intrinsic
def count_above(typing: Any, counts: Any, start: Any, limit: Any) -> Any:
    """`(counts[start : start + LANES] > limit).sum()`, for `int32`."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        lanes = _load(builder, _address(context, builder, counts, *arguments[:2]), _INDEX)
        limits = _repeated(builder, builder.trunc(arguments[2], _INDEX))
        return builder.ctpop(_bits(builder, builder.icmp_signed(">", lanes, limits)))

    return types.int64(counts, types.int64, types.int64), emit


@_intrinsic
def compare_squares(
    typing: Any, ours: Any, theirs: Any, point: Any, start: Any, inner: Any, outer: Any
) -> Any:
    """Two words with a bit for each of their points from `start`: whether its squared distance from our
    `point` is below `inner`, and whether it is at most `outer`. Points are tuples of `float64` axes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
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
def compare_products(
    typing: Any, factors: Any, lines: Any, at: Any, step: Any, norms: Any, norm: Any, inner: Any, outer: Any
) -> Any:
    """As `compare_squares`, in `float32`: `norm + norms - 2 * sum(factors[k] * lines[at + k * step :])`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def lanes(number: int, start: Any) -> Any:
            return _load(builder, _address(context, builder, lines, arguments[number], start), ir.FloatType())

        own = context.make_array(factors)(context, builder, arguments[0])
        before, loop, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)
        k, so_far = builder.phi(_WORD), builder.phi(ir.VectorType(ir.FloatType(), LANES))
        factor = _repeated(builder, builder.load(builder.gep(own.data, [k])))
        line = lanes(1, builder.add(arguments[2], builder.mul(k, arguments[3])))
        dots = builder.fadd(so_far, builder.fmul(factor, line, flags=["contract"]), flags=["contract"])
        for phi, first, later in (
            (k, _WORD(0), onward := builder.add(k, _WORD(1))),
            (so_far, so_far.type(None), dots),
        ):
            phi.add_incoming(first, before)
            phi.add_incoming(later, loop)
        builder.cbranch(builder.icmp_signed("<", onward, own.nitems), loop, after)
        builder.position_at_end(after)
        total = builder.fsub(
            builder.fadd(lanes(4, _WORD(0)), _repeated(builder, arguments[5])), builder.fadd(dots, dots)
        )
        return _compared(context, builder, signature, (total, total), arguments[6:])

    integer, real = types.int64, types.float32
    return types.UniTuple(integer, 2)(factors, lines, integer, integer, norms, real, real, real), emit


@_intrinsic
def compare_box(typing: Any, ours: Any, start: Any, lows: Any, highs: Any, inner: Any, outer: Any) -> Any:
    """Two words with a bit for each of our points from `start`: whether all of a box is at a squared
    distance below `inner`, and whether some of it is at most at `outer`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def larger(a: Any, b: Any) -> Any:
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
