"""Finding a pattern by reading the text, 64 starts at a time.

Each place of the pattern costs one vector comparison, and a stretch is left once no start survives.
That beats sorting a range of the suffix array when a pattern is frequent, degenerate, or wanted only
near a few anchors.
"""

import itertools
from typing import NamedTuple

import numpy as np

from fninv.encoding import Ints, native, parallel_map, popcount, trailing_zeros
from fninv_strings._find.pattern import Pattern, Symbols
from fninv_strings._words import ONE, Words, fitting

_TASK = 1 << 23  # starts for one thread at a time
_WORDS = 64  # sieved together, one place at a time
_UNROLLED = 6


class Stretches(NamedTuple):
    """The starts from `lo` to `hi` beyond any of the ascending `anchors`, and from `first` to `last`."""

    anchors: Ints
    lo: int
    hi: int
    first: int
    last: int

    def shifted(self, by: int) -> "Stretches":
        return Stretches(self.anchors, self.lo + by, self.hi + by, self.first + by, self.last + by)


class Blocks(NamedTuple):
    """Bit `i` of a word says that the pattern stands `i` symbols after the word's position."""

    positions: Ints
    words: Words


@native(_nrt=False, forceinline=True)
def _sieve(symbols: Symbols, pattern: Pattern, at: int, words: Words) -> None:
    """Sets the words for the starts from `at` on, which must all leave room for the pattern."""
    words[:] = ~np.uint64(0)
    for place in range(len(pattern.masks)):
        mask, value, alive = pattern.masks[place], pattern.values[place], np.uint64(0)
        for i in range(len(words)):
            words[i] &= fitting(symbols, at + place + 64 * i, mask, value)
            alive |= words[i]
        if not alive:
            return


@native(_nrt=False)
def _scan(symbols: Symbols, pattern: Pattern, stretches: Stretches, out: Blocks) -> tuple[int, int]:
    """Writes the blocks that hold a start. Returns how many there are, and how many starts."""
    length = len(pattern.masks)
    blocks = found = 0
    at = stretches.first
    for anchor in stretches.anchors:
        at, stop = max(at, anchor + stretches.lo), min(anchor + stretches.hi, stretches.last) + 1
        while at < stop:
            whole = min((stop - at + 63) >> 6, (len(symbols) - length + 1 - at) >> 6, _WORDS)
            words = out.words[blocks : blocks + max(whole, 1)]
            if whole:
                _sieve(symbols, pattern, at, words)
            else:
                words[0] = ~np.uint64(0)
                for i in range(stop - at):
                    for place in range(length):
                        if symbols[at + i + place] & pattern.masks[place] != pattern.values[place]:
                            words[0] &= ~(ONE << np.uint64(i))
                            break
            words[-1] &= ~np.uint64(0) >> np.uint64(max(at + 64 * len(words) - stop, 0))
            for i, word in enumerate(words):
                out.positions[np.uint64(blocks)], out.words[np.uint64(blocks)] = at + 64 * i, word
                blocks += word != 0
                found += popcount(word)
            at = min(at + 64 * len(words), stop)
    return blocks, found


@native(_nrt=False)
def _expand(blocks: Blocks, out: Ints) -> None:
    found = 0
    for block in range(len(blocks.words)):
        at, word, written = blocks.positions[block], blocks.words[block], found
        found += popcount(word)
        if written + _UNROLLED <= len(out):  # Writing too many is cheaper than a branch for each.
            for _ in range(_UNROLLED):
                out[np.uint64(written)] = at + trailing_zeros(word)
                word &= word - ONE
                written += 1
        while word:
            out[np.uint64(written)] = at + trailing_zeros(word)
            word &= word - ONE
            written += 1


def scan(symbols: Symbols, pattern: Pattern, stretches: Stretches) -> Ints:
    """The ascending starts of a pattern within some stretches."""
    anchors, lo, hi, first, last = stretches
    last = min(last, len(symbols) - len(pattern.masks))
    step = _TASK if len(anchors) * (hi - lo + 64) > _TASK else max(len(symbols), 1)

    def task(at: int) -> tuple[Blocks, int]:
        end = min(at + step - 1, last)
        near = anchors[anchors.searchsorted(at - hi) : anchors.searchsorted(end - lo, "right")]
        most = min(end - at + 1, len(near) * max(hi - lo + 1, 0)) // 64 + len(near)
        out = Blocks(np.empty(most, np.int64), np.empty(most, np.uint64))
        blocks, found = _scan(symbols, pattern, Stretches(near, lo, hi, at, end), out)
        return Blocks(out.positions[:blocks], out.words[:blocks]), found

    parts = parallel_map(task, range(first, last + 1, step))
    offsets = [0, *itertools.accumulate(found for _, found in parts)]
    starts = np.empty(offsets[-1], np.int64)
    parallel_map(lambda i: _expand(parts[i][0], starts[offsets[i] : offsets[i + 1]]), range(len(parts)))
    return starts


def scan_in_numpy(symbols: Symbols, pattern: Pattern) -> Ints:
    """Every start of a pattern, mismatches allowed, with no kernel: one sweep for each place."""
    size, costs = max(len(symbols) - len(pattern.masks) + 1, 0), pattern.costs
    spent = np.zeros(size, np.min_scalar_type(costs.sum()))
    for place, cost in enumerate(costs.astype(spent.dtype)):
        wrong = symbols[place : place + size] & pattern.masks[place] != pattern.values[place]
        spent += wrong.view(np.uint8) * cost
    return np.flatnonzero(spent <= pattern.budget)
