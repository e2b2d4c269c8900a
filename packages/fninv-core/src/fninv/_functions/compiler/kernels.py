"""The kernels through which the engines call a `Program`.

Their constants are the addresses of its two loops, and whether members are unordered. So they are the same
for every `f`, and come from the cache. They raise where an element misses. For tuples of rows, the one field
of the table is the row's own number.
"""

import numpy as np
from llvmlite import ir
from numba import types

from fninv._elements.keys import MAX_KEY
from fninv._native.internals import BaseContext, Signature
from fninv._native.jit import Ints, bare, shared
from fninv._native.machine import I64, instruction, less64, stack, stack2, trailing_zeros

_WORDS = I64.as_pointer()
SIGNATURE = ir.FunctionType(I64, [_WORDS, _WORDS, _WORDS, I64, I64])
"""`(xs, out, misses, count, the key of -0.0)`.

It returns how many elements missed, and lists each as `reason << 32 | i`. The loop for a run takes only its
first tuple, tells only whether any missed, and gives those `MAX_KEY`.
"""


@instruction(lambda address, xs, out, misses, count: types.int64(*[types.int64] * 5))
def _call(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, address: ir.Value, *arguments: ir.Value
) -> ir.Value:
    arrays = [builder.inttoptr(argument, _WORDS) for argument in arguments[:3]]
    return builder.call(builder.inttoptr(address, SIGNATURE.as_pointer()), [*arrays, arguments[3], I64(0)])


@bare
def plain_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    misses = stack(rows.shape[1])
    if _call(constants[0], rows.ctypes.data, out.ctypes.data, misses.ctypes.data, len(misses)):
        raise ArithmeticError


@bare
def plain_run(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    xs, misses, first = stack(len(out)), stack(len(out)), rows[0, 0]
    for i in range(len(xs)):
        xs[i] = first + i
    if _call(constants[0], xs.ctypes.data, out.ctypes.data, misses.ctypes.data, len(xs)):
        raise ArithmeticError


@shared
def _of_tuples(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    members, count = rows.shape
    numbers, misses = stack2(members, count), stack(count)
    for member in range(members):
        for i in range(count):
            numbers[member, i] = table[0, np.uint64(rows[member, i])]
        for later in range(member * constants[2], 0, -1):
            for i in range(count):
                a, b = numbers[later - 1, i], numbers[later, i]
                numbers[later - 1, i], numbers[later, i] = min(a, b), max(a, b)
    if _call(constants[0], numbers.ctypes.data, out.ctypes.data, misses.ctypes.data, count):
        raise ArithmeticError


@bare
def tuple_keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    _of_tuples(table, constants, rows, out)


@bare
def tuple_run(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    members, count, start = len(rows), len(out), rows[-1, 0]
    first, unbroken = stack(members), table[0, start + count - 1] - table[0, start] == count - 1
    for member in range(members):
        first[member] = table[0, rows[member, 0]]
        unbroken &= not (constants[2] and member and first[member] < first[member - 1])
    if unbroken and not _call(constants[1], first.ctypes.data, out.ctypes.data, first.ctypes.data, count):
        return
    places, left = stack(count + 1), 0
    whole = (count & -64) * unbroken
    for at in range(0, whole, 64):
        word = ~less64(out, at, MAX_KEY)
        while word:
            places[np.uint64(left)] = at + trailing_zeros(word)
            left, word = left + 1, word & (word - np.uint64(1))
    for i in range(whole, count):
        places[np.uint64(left)] = i
        left += (out[i] == MAX_KEY) | (not unbroken)
    each, keys = stack2(members, left), stack(left)
    for member in range(members):
        for i in range(left):
            each[member, i] = rows[member, 0] + places[i] * (member == members - 1)
    _of_tuples(table, constants, each, keys)
    for i in range(left):
        out[np.uint64(places[i])] = keys[i]
