"""Machine operations that numba does not offer. LLVM lowers each one on every target."""

from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from fninv._native.internals import BaseContext, Intrinsic, Signature, cgutils
from fninv._native.jit import inner

U = np.uint64
I1, I8, I32, I64, I128 = (ir.IntType(bits) for bits in (1, 8, 32, 64, 128))
Emit = Callable[..., ir.Value | None]


def instruction(signature: Callable[..., Signature]) -> Callable[[Emit], Intrinsic]:
    """Makes `emit(context, builder, sig, *values)` callable from native code.

    `signature` maps the types of the arguments to the call's signature.
    """

    def define(emit: Emit) -> Intrinsic:
        def codegen(
            context: BaseContext, builder: ir.IRBuilder, sig: Signature, values: Sequence[ir.Value]
        ) -> ir.Value:
            result = emit(context, builder, sig, *values)
            return context.get_dummy_value() if result is None else result

        def typed(*args: types.Type) -> tuple[Signature, Emit]:
            return signature(*args), codegen

        definition = [
            lambda _: typed(),
            lambda _, a: typed(a),
            lambda _, a, b: typed(a, b),
            lambda _, a, b, c: typed(a, b, c),
            lambda _, a, b, c, d: typed(a, b, c, d),
            lambda _, a, b, c, d, e: typed(a, b, c, d, e),
        ][signature.__code__.co_argcount]
        definition.__name__, definition.__module__ = emit.__name__, emit.__module__
        definition.__doc__ = emit.__doc__
        return intrinsic(definition)

    return define


def _address(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, array: ir.Value, at: ir.Value
) -> ir.Value:
    """The address of item `at` of the call's first argument, as if that array were flat."""
    return builder.gep(context.make_array(sig.args[0])(context, builder, array).data, [at])


def _on_stack(context: BaseContext, builder: ir.IRBuilder, sig: Signature, *shape: ir.Value) -> ir.Value:
    array = context.make_array(sig.return_type)(context, builder)
    item = context.get_data_type(sig.return_type.dtype)
    data = builder.alloca(item, size=shape[0] if len(shape) == 1 else builder.mul(*shape))
    data.align, step = 64, I64(item.width // 8)
    strides = [builder.mul(shape[-1], step), step][-len(shape) :]
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=step, meminfo=None)
    return array._getvalue()


stack = instruction(lambda n: types.int64[::1](types.int64))(_on_stack)
"""`stack(n)`: uninitialised scratch that lasts until the calling function returns."""
stack_bytes = instruction(lambda n: types.uint8[::1](types.int64))(_on_stack)
stack2 = instruction(lambda m, n: types.int64[:, ::1](types.int64, types.int64))(_on_stack)


@instruction(lambda array, at: types.none(array, types.int64))
def prefetch(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, array: ir.Value, at: ir.Value
) -> None:
    address = builder.bitcast(_address(context, builder, sig, array, at), I8.as_pointer())
    kind = ir.FunctionType(ir.VoidType(), [address.type, I32, I32, I32])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, I32(0), I32(3), I32(1)])


def _vector_test(predicate: str, lanes: int) -> Intrinsic:
    """`test(array, at, value)`: bit `i` tells how item `i` from `array[at]` on compares with `value`.

    Items are read as the type of `value`.
    """

    def compare(
        context: BaseContext,
        builder: ir.IRBuilder,
        sig: Signature,
        array: ir.Value,
        at: ir.Value,
        value: ir.Value,
    ) -> ir.Value:
        kind = ir.VectorType(value.type, lanes)
        address = builder.bitcast(_address(context, builder, sig, array, at), kind.as_pointer())
        first = builder.insert_element(kind(ir.Undefined), value, I32(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(I32, lanes)(None))
        test = builder.icmp_signed if sig.args[2].signed else builder.icmp_unsigned
        mask = builder.bitcast(test(predicate, builder.load(address, align=1), spread), ir.IntType(lanes))
        return builder.zext(mask, I64)

    return instruction(lambda array, at, value: types.uint64(array, types.int64, types.unliteral(value)))(
        compare
    )


less64, at_most64 = _vector_test("<", 64), _vector_test("<=", 64)
less32, at_most32, equal32 = _vector_test("<", 32), _vector_test("<=", 32), _vector_test("==", 32)


@instruction(lambda array, at: types.uint64(array, types.int64))
def load_word(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, array: ir.Value, at: ir.Value
) -> ir.Value:
    """The eight bytes from `array[at]` on."""
    address = builder.bitcast(_address(context, builder, sig, array, at), I64.as_pointer())
    return builder.load(address, align=1)


@instruction(lambda array, at, bits: types.uint64(array, types.int64, types.uint64))
def atomic_or(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, array: ir.Value, at: ir.Value, bits: ir.Value
) -> ir.Value:
    """Sets bits in a 64-bit item and returns the item as it was."""
    return builder.atomic_rmw("or", _address(context, builder, sig, array, at), bits, "monotonic")


@instruction(lambda word: types.int64(types.uint64))
def popcount(context: BaseContext, builder: ir.IRBuilder, sig: Signature, word: ir.Value) -> ir.Value:
    """In native code: how many bits of a 64-bit word are set."""
    return builder.ctpop(word)


@instruction(lambda word: types.int64(types.uint64))
def trailing_zeros(context: BaseContext, builder: ir.IRBuilder, sig: Signature, word: ir.Value) -> ir.Value:
    """In native code: the place of the lowest set bit of a 64-bit word, or 64."""
    return builder.cttz(word, I1(0))


@instruction(lambda word: types.int64(types.uint64))
def leading_zeros(context: BaseContext, builder: ir.IRBuilder, sig: Signature, word: ir.Value) -> ir.Value:
    return builder.ctlz(word, I1(0))


@instruction(lambda number: types.int64(types.float64))
def float_bits(context: BaseContext, builder: ir.IRBuilder, sig: Signature, number: ir.Value) -> ir.Value:
    return builder.bitcast(number, I64)


@instruction(lambda word: types.float64(types.int64))
def bits_as_float(context: BaseContext, builder: ir.IRBuilder, sig: Signature, word: ir.Value) -> ir.Value:
    return builder.bitcast(word, ir.DoubleType())


@instruction(lambda a, b: types.uint64(types.uint64, types.uint64))
def multiply_high(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, a: ir.Value, b: ir.Value
) -> ir.Value:
    """The top half of `a * b`. It maps a hash `a` evenly onto `0..b-1`."""
    return builder.trunc(
        builder.lshr(builder.mul(builder.zext(a, I128), builder.zext(b, I128)), I128(64)), I64
    )


def _join(builder: ir.IRBuilder, high: ir.Value, low: ir.Value) -> ir.Value:
    return builder.or_(builder.shl(builder.zext(high, I128), I128(64)), builder.zext(low, I128))


@instruction(lambda a, b, c, d: types.boolean(*[types.int64] * 4))
def pair_at_most(
    context: BaseContext,
    builder: ir.IRBuilder,
    sig: Signature,
    a: ir.Value,
    b: ir.Value,
    c: ir.Value,
    d: ir.Value,
) -> ir.Value:
    """`(a, b) <= (c, d)` with no branch. `b` and `d` are read as unsigned."""
    return builder.icmp_signed("<=", _join(builder, a, b), _join(builder, c, d))


@instruction(lambda high, low, by: types.uint64(types.uint64, types.uint64, types.int64))
def shifted_high(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, high: ir.Value, low: ir.Value, by: ir.Value
) -> ir.Value:
    """The top half of the 128-bit `(high, low) << by`, for `by` below 128."""
    shifted = builder.shl(_join(builder, high, low), builder.zext(by, I128))
    return builder.trunc(builder.lshr(shifted, I128(64)), I64)


@instruction(lambda test, a, b: types.int64(types.boolean, types.int64, types.int64))
def choose(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, test: ir.Value, a: ir.Value, b: ir.Value
) -> ir.Value:
    """`a if test else b`, kept free of branches because `test` is as good as random."""
    chosen = builder.select(test, a, b)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@inner
def rotate_left(word: np.uint64, by: int) -> np.uint64:
    return (word << U(by & 63)) | (word >> U(-np.int64(by) & 63))


@inner
def low_bits(count: int) -> np.uint64:
    """A word with its `count` lowest bits set; `count` may be negative or past 64."""
    return ~U(0) if count >= 64 else (U(1) << U(max(count, 0))) - U(1)


@inner
def mix(word: int | np.uint64) -> np.uint64:
    """A bijective 64-bit hash: the finaliser of SplitMix64."""
    word = (U(word) ^ (U(word) >> U(30))) * U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> U(27))) * U(0x94D049BB133111EB)
    return word ^ (word >> U(31))
