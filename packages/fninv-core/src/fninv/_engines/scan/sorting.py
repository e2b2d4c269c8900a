"""Sorting and selecting among elements that arrive by ascending `x`, so that ties are already in order."""

import numpy as np

from fninv._elements.marks import Elements
from fninv._native.first_run import without_compiling
from fninv._native.jit import Ints, bare, inner, signed
from fninv._native.machine import U, leading_zeros, stack

_IN_CACHE = 1 << 12  # So many elements get a bin each. More are first dealt into up to 128 bins.
_FEW = 24  # So many are left to insertion.


@inner
def _deal(keys: Ints, xs: Ints, dealt_keys: Ints, dealt_xs: Ints, ends: Ints) -> int:
    """A counting sort on the leading bits of the keys' range.

    Returns the number of bins whose `ends` it wrote, or 0 if insertion can do the rest.
    """
    least = most = keys[0]
    for i in range(len(keys)):
        least, most = min(least, keys[i]), max(most, keys[i])
    bits = 65 - leading_zeros(U(len(keys) - 1)) if len(keys) <= _IN_CACHE else 7
    shift = U(max(64 - leading_zeros(U(most) - U(least)) - bits, 0))
    bins = signed((U(most) - U(least)) >> shift) + 1
    for at in range(bins):
        ends[at] = 0
    for i in range(len(keys)):
        ends[(U(keys[i]) - U(least)) >> shift] += 1
    start = largest = 0
    for at in range(bins):
        largest = max(largest, ends[at])
        start, ends[at] = start + ends[at], start
    for i in range(len(keys)):
        key_bin = (U(keys[i]) - U(least)) >> shift
        place = U(ends[key_bin])
        dealt_keys[place], dealt_xs[place], ends[key_bin] = keys[i], xs[i], place + U(1)
    return bins if shift and largest > _FEW else 0


@inner
def _insert(keys: Ints, xs: Ints, start: int, stop: int, sorted_keys: Ints, sorted_xs: Ints) -> None:
    for i in range(start, stop):
        key, x, place = keys[U(i)], xs[U(i)], i
        while place > start and sorted_keys[U(place - 1)] > key:
            sorted_keys[U(place)], sorted_xs[U(place)] = sorted_keys[U(place - 1)], sorted_xs[U(place - 1)]
            place -= 1
        sorted_keys[U(place)], sorted_xs[U(place)] = key, x


@bare
def _sort(keys: Ints, xs: Ints, spare_keys: Ints, spare_xs: Ints, pending: Ints) -> None:
    """A stable radix sort by key, from the leading bits down, and insertion among the few that share a bin.

    `pending` has room for the ranges that wait: three words for every `_FEW` elements, and three more.
    """
    ends = stack(2 * _IN_CACHE)
    pending[0], pending[1], pending[2], waiting = 0, len(keys), 0, 3 * (len(keys) > 0)
    while waiting:
        waiting -= 3
        first, stop, in_spare = pending[waiting], pending[waiting + 1], pending[waiting + 2]
        home, spare = (keys[first:stop], xs[first:stop]), (spare_keys[first:stop], spare_xs[first:stop])
        source, dealt = (spare, home) if in_spare else (home, spare)
        bins, start, done = _deal(source[0], source[1], dealt[0], dealt[1], ends), 0, 0
        for at in range(bins + 1):
            end = ends[at] if at < bins else stop - first
            if at == bins or end - start > _FEW:
                _insert(dealt[0], dealt[1], done, start if at < bins else end, home[0], home[1])
                if at < bins:
                    pending[waiting], pending[waiting + 1] = first + start, first + end
                    pending[waiting + 2], waiting = 1 - in_spare, waiting + 3
                done = end
            start = end


def sort_elements(keys: Ints, xs: Ints) -> None:
    """Sorts in place."""
    spare = np.empty((2, len(keys)), np.int64)
    _sort(keys, xs, spare[0], spare[1], np.empty(3 * (len(keys) // _FEW + 1), np.int64))


def in_order(elements: Elements) -> Elements:
    def natively() -> Elements:
        result = elements.copy()
        sort_elements(result.keys, result.xs)
        return result

    return without_compiling(
        len(elements), natively, lambda: elements[np.argsort(elements.keys, kind="stable")]
    )


def at_positions(elements: Elements, positions: Ints) -> Elements:
    """The elements at these positions of the sorted order."""
    keys = elements.keys
    if len(positions) > 4:
        first, last = int(positions.min()), int(positions.max())
        if last - first < len(keys) // 8:  # Only the keys between two need sorting.
            least, most = np.partition(keys, [first, last])[[first, last]]
            elements = elements[(least <= keys) & (keys <= most)]
            positions = positions - np.count_nonzero(keys < least)
        return in_order(elements)[positions]
    chosen = np.empty(len(positions), np.int64)
    scratch = keys.copy()
    for i, position in enumerate(positions.tolist()):
        scratch.partition(position)
        key = scratch[position]
        chosen[i] = np.flatnonzero(keys == key)[position - np.count_nonzero(scratch[:position] < key)]
    return elements[chosen]
