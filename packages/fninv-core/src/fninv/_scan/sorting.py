"""Sorting and selecting among elements that arrive by ascending `x`, so that ties are already in order."""

import numpy as np

from fninv._native.jit import Ints, bare
from fninv._native.machine import U, leading_zeros
from fninv._scan.sweep import Elements


@bare
def _pack(keys: Ints, bits: int, words: Ints) -> None:
    """The leading bits of each key's offset from the least, above its position."""
    least = most = keys[0]
    for i in range(len(keys)):
        least, most = min(least, keys[i]), max(most, keys[i])
    shift = U(max(0, bits + 1 - leading_zeros(U(most) - U(least))))
    for i in range(len(keys)):
        words[i] = np.int64((U(keys[i]) - U(least)) >> shift << U(bits)) | i


@bare
def _unpack(words: Ints, bits: int, keys: Ints, xs: Ints, sorted_keys: Ints, sorted_xs: Ints) -> bool:
    """Moves the elements as `words` says and settles the dropped bits by insertion, unless that is slow."""
    moves = 0
    for i in range(len(words)):
        at = U(words[i] & ((1 << bits) - 1))
        key, place = keys[at], i
        while place > 0 and sorted_keys[U(place - 1)] > key:
            sorted_keys[U(place)], sorted_xs[U(place)] = sorted_keys[U(place - 1)], sorted_xs[U(place - 1)]
            place -= 1
        sorted_keys[U(place)], sorted_xs[U(place)] = key, xs[at]
        moves += i - place
        if moves > 32 * len(words):
            return False
    return True


def sort_into(keys: Ints, xs: Ints, sorted_keys: Ints, sorted_xs: Ints) -> None:
    """A stable sort by key. NumPy sorts plain words several times faster than it finds a permutation."""
    if len(keys) == 0:
        return
    bits, words = len(keys).bit_length(), np.empty(len(keys), np.int64)
    _pack(keys, bits, words)
    words.sort()
    if not _unpack(words, bits, keys, xs, sorted_keys, sorted_xs):
        order = np.argsort(keys, kind="stable")
        sorted_keys[:], sorted_xs[:] = keys[order], xs[order]


def in_order(keys: Ints, xs: Ints) -> Elements:
    result = np.empty_like(keys), np.empty_like(xs)
    sort_into(np.ascontiguousarray(keys), np.ascontiguousarray(xs), *result)
    return result


def at_positions(keys: Ints, xs: Ints, positions: Ints) -> Elements:
    """The elements at these positions of the sorted order."""
    if len(positions) > 4:
        keys, xs = in_order(keys, xs)
        return keys[positions], xs[positions]
    chosen = np.empty(len(positions), np.int64)
    scratch = keys.copy()
    for i, position in enumerate(positions.tolist()):
        scratch.partition(position)
        key = scratch[position]
        chosen[i] = np.flatnonzero(keys == key)[position - np.count_nonzero(scratch[:position] < key)]
    return keys[chosen], xs[chosen]
