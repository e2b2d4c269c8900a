"""Perfect hashes from the members of each small bin onto its own slots, all in one word.

Space: 48 bits for a cell of 64, and the four free bits of its mode.
Time: four multiplications to hash. The search takes some ten vector steps for each member.

A bin's *seed* is the start of the word, up to three quarters of a bit for each slot so far. So it includes
the seeds of all earlier bins, and a search that goes back gets fresh tries for every later one: the spare
choices of small bins pay for the large ones. This follows *Combined Search and Encoding for Seeds* (Lehmann,
Sanders, Walzer and Ziegler, 2025).
"""

import numpy as np
from llvmlite import ir
from numba import types

from fninv._native.internals import BaseContext, Signature, cgutils
from fninv._native.jit import Ints, inner, shared, signed
from fninv._native.machine import I32, I64, U, instruction, low_bits, stack2, trailing_zeros

LARGEST_BIN = 11

_LANES = 8
_LANE_FACTORS = np.array([pow(lane + 2, 65537, 2**32 - 5) | 1 for lane in range(_LANES)], np.uint64)
_MOST_STEPS = 1 << 15


@inner
def _seed_bits(slots: int) -> int:
    return 8 + slots - (slots >> 2)


@inner
def _factor(seed: np.uint64) -> np.uint64:
    """What eight neighbouring seeds share of their multipliers."""
    word = (seed | U(7)) * U(0x9E3779B97F4A7C15)
    return (word ^ word >> U(32)) * U(0xBF58476D1CE4E5B9) >> U(32) | U(1)


@inner
def slot_in_bin(seeds: np.uint64, stop: int, size: int, member: np.uint64) -> int:
    """The place of a member, given its hash, in the bin of `size` slots that ends at `stop`."""
    seed = seeds >> U(64 - _seed_bits(stop) & 63)
    hashed = (member >> U(32)) * _factor(seed) * _LANE_FACTORS[seed & U(7)]
    return signed(hashed >> U(16) & U(0xFFFF)) * size >> 16


@instruction(lambda members, factor: types.uint64(members, types.uint64))
def _bijections(
    context: BaseContext, builder: ir.IRBuilder, sig: Signature, array: ir.Value, factor: ir.Value
) -> ir.Value:
    """For each of eight seeds, a bit: whether `slot_in_bin` gives these members different places."""
    vector, members = ir.VectorType(I32, _LANES), context.make_array(sig.args[0])(context, builder, array)

    def spread(word: ir.Value) -> ir.Value:
        first = builder.insert_element(vector(ir.Undefined), builder.trunc(word, I32), I32(0))
        return builder.shuffle_vector(first, first, vector(None))

    ones, sixteen, size = spread(I64(1)), spread(I64(16)), spread(members.nitems)
    factors = builder.mul(spread(factor), vector(_LANE_FACTORS.tolist()))
    taken = cgutils.alloca_once_value(builder, vector(None))
    with cgutils.for_range(builder, members.nitems) as loop:
        member = spread(builder.lshr(builder.load(builder.gep(members.data, [loop.index])), I64(32)))
        place = builder.lshr(builder.mul(builder.lshr(builder.mul(member, factors), sixteen), size), sixteen)
        builder.store(builder.or_(builder.load(taken), builder.shl(ones, place)), taken)
    full = builder.icmp_unsigned("==", builder.load(taken), builder.sub(builder.shl(ones, size), ones))
    return builder.zext(builder.bitcast(full, ir.IntType(_LANES)), I64)


@shared
def find_seeds(mode: int, sizes: Ints, members: Ints) -> np.uint64:
    """The word, whose top byte ends in the four bits of `mode`; or 0 if the search gave up."""
    state, count, stop, steps = stack2(6, len(sizes) + 1), 0, 0, 0
    starts, stops, bits, seeds, left, working = state[0], state[1], state[2], state[3], state[4], state[5]
    bits[0] = _seed_bits(0)
    for size in sizes:  # Bins of one member need no seed, and leave their bits to the next.
        starts[count], stops[count], bits[count + 1] = stop, stop + size, _seed_bits(stop + size)
        count, stop = count + (size > 1), stop + size
    for salt in range(16):
        seed, at = U(salt << 4 | mode), -1
        while at + 1 < count:
            at += 1
            own = bits[at + 1] - bits[at]
            seeds[at], left[at], working[at] = (seed << U(own)) - U(_LANES), 1 << own, 0
            while at >= 0 and working[at] == 0:
                if left[at] <= 0 or steps > _MOST_STEPS:
                    at -= 1
                    continue
                seed, steps = U(seeds[at] + _LANES), steps + stops[at] - starts[at]
                tried = _bijections(members[starts[at] : stops[at]], _factor(seed)) >> (seed & U(7))
                seeds[at], working[at], left[at] = seed, tried & low_bits(left[at]), left[at] - _LANES
            if at < 0:
                break
            seed = U(seeds[at] + trailing_zeros(U(working[at])))
            working[at] &= working[at] - 1
        else:
            return seed << U(64 - bits[count])
    return U(0)
