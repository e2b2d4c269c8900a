"""Steps on 32 numbers at once, which the compiler does not find in so short a loop.

They are written in LLVM's portable vectors, so they use whatever width the processor has. Native code calls
each without its first argument. There an array stands for the address of its data, and a tuple for a list.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, cast

from llvmlite import ir
from numba import extending, types

LANES = 32
_INDEX, _WORD = ir.IntType(32), ir.IntType(64)
_INDICES = ir.VectorType(_INDEX, LANES)
_TWO_WORDS = types.UniTuple(types.int64, 2)

Builder: TypeAlias = ir.IRBuilder
Value: TypeAlias = ir.Value
Step = Callable[..., Any]


def _unpacked(context: Any, builder: Builder, kind: types.Type, value: Value) -> Value | list[Value]:
    if isinstance(kind, types.BaseTuple):
        return [_unpacked(context, builder, k, builder.extract_value(value, i)) for i, k in enumerate(kind)]
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    return context.cast(builder, value, kind, types.int64) if isinstance(kind, types.Integer) else value


def _step(result: Callable[..., types.Type]) -> Callable[[Step], Step]:
    """Makes an intrinsic of a function that emits its code. `result` gives its type from the arguments'."""

    def decorate(emit: Step) -> Step:
        def typed(_: object, *given: types.Type) -> tuple[object, Step]:
            kinds = types.StarArgTuple.from_types(tuple(map(types.unliteral, given)))

            def call(context: Any, builder: Builder, signature: Any, packed: Sequence[Value]) -> Value:
                out = emit(builder, *_unpacked(context, builder, kinds, packed[0]))
                return context.make_tuple(builder, signature.return_type, out) if type(out) is list else out

            return result(*given)(kinds), call

        return cast(Step, extending.intrinsic(typed))

    return decorate


def _lanes(b: Builder, array: Value, start: Value) -> Value:
    """The address of the vector that starts there."""
    return b.bitcast(b.gep(array, [start]), ir.VectorType(array.type.pointee, LANES).as_pointer())


def _load(b: Builder, array: Value, start: Value) -> Value:
    return b.load(_lanes(b, array, start), align=4)


def _repeated(b: Builder, number: Value) -> Value:
    lane = b.insert_element(ir.VectorType(number.type, LANES)(None), number, _INDEX(0))
    return b.shuffle_vector(lane, lane, _INDICES(None))


def _entry(b: Builder, array: Value, at: Value) -> Value:
    """One number of an array, in every lane."""
    return _repeated(b, b.load(b.gep(array, [at])))


def _bits(b: Builder, flags: Value) -> Value:
    return b.zext(b.bitcast(flags, ir.IntType(LANES)), _WORD)


def _below(b: Builder, test: str, lanes: Value, end: Value) -> Value:
    return _bits(b, b.fcmp_ordered(test, lanes, _repeated(b, end)))


def _sum_of_squares(b: Builder, steps: Sequence[Value]) -> Value:
    return functools.reduce(b.fadd, [b.fmul(step, step) for step in steps])


@_step(lambda *_: types.void)
def raise_before(b: Builder, counts: Value, start: Value, lane: Value) -> None:
    """`counts[start : start + lane] += 1`, for `int32`."""
    before = b.icmp_signed("<", _INDICES(list(range(LANES))), _repeated(b, b.trunc(lane, _INDEX)))
    b.store(b.add(_load(b, counts, start), b.zext(before, _INDICES)), _lanes(b, counts, start), align=4)


@_step(lambda *_: types.int64)
def count_above(b: Builder, counts: Value, start: Value, limit: Value) -> Value:
    """`(counts[start : start + LANES] > limit).sum()`, for `int32`."""
    above = b.icmp_signed(">", _load(b, counts, start), _repeated(b, b.trunc(limit, _INDEX)))
    return b.ctpop(_bits(b, above))


@_step(lambda *_: _TWO_WORDS)
def compare_squares(
    b: Builder, ours: list[Value], theirs: list[Value], point: Value, start: Value, shell: list[Value]
) -> list[Value]:
    """Two words with a bit for each of their points from `start`: whether its squared distance from our
    `point` is inside the shell, and whether it is inside or in it. Points are tuples of axes."""
    axes = zip(ours, theirs, strict=True)
    squares = _sum_of_squares(b, [b.fsub(_entry(b, p, point), _load(b, q, start)) for p, q in axes])
    return [_below(b, "<", squares, shell[0]), _below(b, "<=", squares, shell[1])]


@_step(lambda *_: _TWO_WORDS)
def compare_box(
    b: Builder, ours: list[Value], start: Value, lows: Value, highs: Value, shell: list[Value]
) -> list[Value]:
    """Likewise for our points: is all of a box inside the shell, and is some of it inside or in it?"""

    def larger(one: Value, other: Value) -> Value:
        return b.select(b.fcmp_ordered(">", one, other), one, other)

    least, most = [], []
    for number, axis in enumerate(ours):
        points = _load(b, axis, start)
        low = _entry(b, lows, _WORD(number))
        high = _entry(b, highs, _WORD(number))
        least.append(larger(larger(b.fsub(low, points), b.fsub(points, high)), points.type(None)))
        most.append(larger(b.fsub(high, points), b.fsub(points, low)))
    near, far = _sum_of_squares(b, least), _sum_of_squares(b, most)
    return [_below(b, "<", far, shell[0]), _below(b, "<=", near, shell[1])]


@_step(lambda numbers, shape: types.UniTuple(numbers.dtype, len(shape)))
def in_registers(b: Builder, numbers: Value, shape: list[Value]) -> list[Value]:
    """The first of some numbers, as a tuple that is as long as `shape`."""
    return [b.load(b.gep(numbers, [_WORD(k)])) for k in range(len(shape))]


@_step(lambda *_: _TWO_WORDS)
def compare_products(
    b: Builder, factors: list[Value], lines: Value, at: Value, norms: Value, start: Value, shell: list[Value]
) -> list[Value]:
    """As `compare_squares`, for `norms[start:] + sum(factors[k] * lines[at + k * LANES :])`."""
    total, first = _load(b, norms, start), b.gep(lines, [at])
    for k, factor in enumerate(factors):
        product = b.fmul(_repeated(b, factor), _load(b, first, _WORD(k * LANES)), flags=["contract"])
        total = b.fadd(total, product, flags=["contract"])
    return [_below(b, "<", total, shell[0]), _below(b, "<=", total, shell[1])]
