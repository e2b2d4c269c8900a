"""Finding many patterns in one pass over a sequence.

Space: a table of 4^q buckets, for a q from 4 to 11 that suits the patterns, and 8 bytes for each start found.
Time: one look-up for each symbol, and one vector comparison for each seed that stands there.

A symbol is reduced to two bits, so that q of them name a bucket. Each exact piece of each pattern has a
seed in every bucket that it could fit.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import Ints, native, parallel_map, popcount, trailing_zeros
from fninv_strings._find.pattern import Pattern, Symbols, confirmed, union
from fninv_strings._words import LANES, ONE, misfits

_SHORTEST, _LONGEST = 4, 11
_TASK = 1 << 20  # symbols for one thread at a time
_BLOCK = 2048  # symbols that are looked up before their seeds are tried
_START_BITS = 40
_RARE_BITS = 10  # A pattern is rare if fewer than one in 2^10 random starts fit it.

# Nanoseconds for each symbol of the sequence.
_LOOK_UP = 0.5
_BUCKET = 2e-6  # A larger table leaves the caches.
_SEED = 5.0

_SYMBOLS = np.arange(1, 64, dtype=np.uint8)[:, None]
_PATTERN, _OFFSET, _BUDGET, _MORE = range(4)  # a seed, as a line of an array


class Table(NamedTuple):
    length: int
    """q"""
    used: NDArray[np.uint8]
    """1 for each bucket that has a seed."""
    first_seeds: NDArray[np.uint32]
    """The number of each bucket's first seed."""
    seeds: NDArray[np.int32]
    """For each: its pattern, its offset there, that pattern's budget, and 1 unless it ends its bucket."""
    heads: NDArray[np.uint8]
    """The `head` of each pattern."""


class Scratch(NamedTuple):
    codes: NDArray[np.uint8]
    """Three lines: the bits of one, two and four symbols from each position on."""
    keys: NDArray[np.uint32]
    hits: NDArray[np.uint32]
    """Two lines: a position in the block, and the seed to try there."""


@native(_nrt=False, forceinline=True)
def _two_bits(symbol: np.uint8) -> np.uint8:
    """0 to 3 for A, C, G and T."""
    return np.uint8((symbol >> 1) - (symbol >> 3) & 3)


@native(_nrt=False)
def _hits(symbols: Symbols, table: Table, scratch: Scratch) -> int:
    """Finds the positions of a block whose bucket is used. The first four loops become vector code."""
    ones, twos, fours, keys = scratch.codes[0], scratch.codes[1], scratch.codes[2], scratch.keys
    for i in range(len(symbols)):
        ones[i] = _two_bits(symbols[i])
    for i in range(_BLOCK + 10):
        twos[i] = ones[i] << 2 | ones[i + 1]
    for i in range(_BLOCK + 8):
        fours[i] = twos[i] << 4 | twos[i + 2]
    shift, size = np.uint32(24 - 2 * table.length & 31), np.uint64(0)
    for i in range(_BLOCK):
        keys[i] = np.uint32(fours[i] << 16 | fours[i + 4] << 8 | fours[i + 8]) >> shift
    places, seeds, used = scratch.hits[0], scratch.hits[1], table.used
    for first in range(0, min(len(symbols), _BLOCK), 64):
        word = np.uint64(0)
        for i in range(64):
            word |= np.uint64(used[keys[np.uint64(first + i)]]) << np.uint64(i)
        while word:
            place = np.uint64(first + trailing_zeros(word))
            places[size], seeds[size] = place, table.first_seeds[keys[place]]
            word, size = word & word - ONE, size + ONE
    return np.int64(size)  # type: ignore[return-value]


@native(_nrt=False)
def _propose(symbols: Symbols, table: Table, first: int, stop: int, scratch: Scratch, out: Ints) -> int:
    """Counts the starts whose head is within its budget, and writes as many as `out` holds.

    Each round tries one seed at every hit that has one left, so that no branch depends on a bucket's size.
    """
    places, numbers, seeds, found = scratch.hits[0], scratch.hits[1], table.seeds, 0
    for block in range(first, stop, _BLOCK):
        size = _hits(symbols[block : block + _BLOCK + _LONGEST], table, scratch)
        while size:
            left = np.uint64(0)
            for hit in range(size):
                place, seed = places[hit], numbers[hit]
                places[left], numbers[left] = place, seed + 1
                left += np.uint64(seeds[seed, _MORE])
                pattern, start = np.int64(seeds[seed, _PATTERN]), block + place - seeds[seed, _OFFSET]
                if start >= 0 and (
                    start + LANES > len(symbols)
                    or popcount(misfits(symbols, start, table.heads, 2 * LANES * pattern))
                    <= seeds[seed, _BUDGET]
                ):
                    if found < len(out):
                        out[found] = pattern << _START_BITS | start
                    found += 1
            size = np.int64(left)  # type: ignore[assignment]
    return found


_CODES = _two_bits.py_func(_SYMBOLS)  # type: ignore[attr-defined]


def is_rare(pattern: Pattern) -> bool:
    """Whether its starts are few enough to be kept beside those of many other patterns."""
    variants = math.comb(len(pattern.masks), pattern.budget) * 3**pattern.budget
    return bool(pattern.bits.sum() - math.log2(variants) >= _RARE_BITS)


def _seed(piece: Pattern) -> tuple[int, NDArray[np.uint8]]:
    """The most telling stretch of a piece: its offset, and the set of two-bit values for each place."""
    offset = int(np.convolve(piece.bits, np.ones(min(_LONGEST, len(piece.masks))), "valid").argmax())
    fit = (_SYMBOLS & piece.masks == piece.values)[:, offset : offset + _LONGEST]
    sets = np.full(_LONGEST, 15, np.uint8)
    sets[: fit.shape[1]] = np.bitwise_or.reduce(fit << _CODES, 0)
    return offset, sets


class Seeds:
    """The table for some patterns of one-byte symbols below 64."""

    def __init__(self, patterns: Sequence[Pattern]) -> None:
        self._patterns = patterns
        heads = np.array([pattern.head for pattern in patterns], np.uint8)
        seeds, listed_sets = [], []
        for number, pattern in enumerate(patterns):
            for offset, piece in pattern.pieces():
                inner, seed_sets = _seed(piece)
                seeds.append((number, offset + inner, pattern.budget, 0))
                listed_sets.append(seed_sets)
        sets = np.array(listed_sets)
        densities = np.cumprod(np.bitwise_count(sets) / 4, 1).sum(0)
        costs = _LOOK_UP + _SEED * densities + _BUCKET * 4 ** np.arange(1, _LONGEST + 1) * (1 + densities)
        length = _SHORTEST + int(costs[_SHORTEST - 1 :].argmin())
        self.cost = float(costs[length - 1])
        """Nanoseconds for each symbol."""
        self.density = float(densities[-1])
        """How many pieces fit at a random start."""
        owners, keys = np.arange(len(sets)), np.zeros(len(sets), np.int64)
        for place in range(length):
            rows, bits = np.nonzero(sets[owners, place, None] >> np.arange(4) & 1)
            owners, keys = owners[rows], 4 * keys[rows] + bits
        sizes, order = np.bincount(keys, minlength=4**length), keys.argsort()
        ordered = np.array(seeds, np.int32)[owners[order]]
        ordered[:-1, _MORE] = np.diff(keys[order]) == 0
        first_seeds = (sizes.cumsum() - sizes).astype(np.uint32)
        self._table = Table(length, (sizes > 0).view(np.uint8), first_seeds, ordered, heads)

    def starts(self, symbols: Symbols) -> list[Ints]:
        """The ascending starts of each pattern."""

        def task(first: int) -> Ints:
            codes, words = np.zeros((3, _BLOCK + _LONGEST), np.uint8), np.empty((3, _BLOCK), np.uint32)
            stop, scratch = min(first + _TASK, len(symbols)), Scratch(codes, words[0], words[1:])
            out = np.empty(_TASK // 64, np.int64)
            while (found := _propose(symbols, self._table, first, stop, scratch, out)) > len(out):
                out = np.empty(found, np.int64)
            return out[:found].copy()

        proposed = union(parallel_map(task, range(0, len(symbols), _TASK)))
        cuts = proposed.searchsorted(np.arange(1, len(self._patterns)) << _START_BITS)
        lists = np.split(proposed & (1 << _START_BITS) - 1, cuts)
        return [
            confirmed(symbols, pattern, starts) if len(starts) else starts
            for pattern, starts in zip(self._patterns, lists, strict=True)
        ]
