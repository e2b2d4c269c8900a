"""The suffix array (Manber and Myers), sorted by libdivsufsort.

Space: 4 bytes a symbol, or 8 from 2^32 symbols up.
Time: two binary searches for each place of a literal pattern. A place that several symbols fit
branches the search, but only into strings that occur, and only within a budget.
"""

import ctypes
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import Ints, library_threads, native
from fninv_strings._find.pattern import Pattern, Symbols

Suffixes = NDArray[np.unsignedinteger]

_MOST_BRANCHES = 32  # symbols that fit one place: all amino acids
_SYMBOLS_PER_BRANCH = 2048  # a scan reads about this many symbols in the time of one branch


def sort_suffixes(symbols: Symbols) -> Suffixes:
    """The starts of all suffixes in ascending order."""
    from pydivsufsort import divsufsort

    if not len(symbols):
        return np.empty(0, np.uint32)
    if symbols.itemsize == 1:  # The binding takes no read-only array, although it only reads.
        symbols = np.ctypeslib.as_array(symbols.ctypes.data_as(ctypes.POINTER(ctypes.c_uint8)), symbols.shape)
    # OpenMP's pool belongs to the thread that starts it, and ends with it. A forked process that
    # inherited one would wait for ever on threads that it does not have.
    with ThreadPoolExecutor(1) as thread:
        suffixes: Suffixes = thread.submit(library_threads()(divsufsort), symbols).result()
    if suffixes.dtype == np.int32:
        return suffixes.view(np.uint32)
    return suffixes.astype(np.uint32) if len(symbols) < 2**32 else suffixes


@native
def _first_from(symbols: Symbols, suffixes: Suffixes, lo: int, hi: int, depth: int, symbol: int) -> int:
    """The first of the suffixes `lo..hi - 1` that has at least `symbol` at `depth`."""
    while lo < hi:
        middle = (lo + hi) >> 1
        at = suffixes[middle] + depth
        if at < len(symbols) and symbols[at] >= symbol:
            hi = middle
        else:
            lo = middle + 1
    return lo


@native
def _descend(
    symbols: Symbols, suffixes: Suffixes, masks: Symbols, values: Symbols, stack: Ints, ranges: Ints
) -> int:
    """Fills `ranges` and returns how many there are, or -1 after `len(ranges)` branches."""
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(suffixes), 0
    height, found = 1, 0
    for _ in range(len(ranges)):
        if not height:
            return found
        height -= 1
        lo, hi, depth = stack[height, 0], stack[height, 1], stack[height, 2]
        if depth == len(masks):
            ranges[found, 0], ranges[found, 1] = lo, hi
            found += 1
            continue
        free = ~masks[depth] & np.iinfo(symbols.dtype).max
        bits = 0
        while lo < hi:  # `bits` climbs through the subsets of `free`.
            symbol = values[depth] | bits
            lo = _first_from(symbols, suffixes, lo, hi, depth, symbol)
            if lo < hi and symbols[suffixes[lo] + depth] == symbol:
                stop = _first_from(symbols, suffixes, lo, hi, depth, symbol + 1)
                stack[height, 0], stack[height, 1], stack[height, 2] = lo, stop, depth + 1
                height += 1
                lo = stop
            bits = (bits - free) & free
            if not bits:
                break
    return -1


def search(symbols: Symbols, suffixes: Suffixes, pattern: Pattern) -> Ints | None:
    """The half-open ranges of `suffixes` that begin with a pattern, or `None` where a scan is cheaper.

    A literal pattern always has an answer, of at most one range.
    """
    length = len(pattern.masks)
    ranges = np.empty((4 * length + len(symbols) // _SYMBOLS_PER_BRANCH, 2), np.int64)
    stack = np.empty((_MOST_BRANCHES * length, 3), np.int64)
    found = _descend(symbols, suffixes, pattern.masks, pattern.values, stack, ranges)
    return None if found < 0 else ranges[:found]


def size_of(ranges: Ints) -> int:
    return sum(stop - first for first, stop in ranges.tolist())


def starts_in(suffixes: Suffixes, ranges: Ints) -> Ints:
    """The ascending starts of the suffixes in some ranges."""
    starts = np.concatenate([suffixes[first:stop] for first, stop in ranges.tolist() or [(0, 0)]])
    starts.sort()
    return starts.astype(np.int64, copy=False)
