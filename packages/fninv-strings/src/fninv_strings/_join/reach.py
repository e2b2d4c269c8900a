"""For each start of one pattern, the starts of another that a link lets it reach.

Time: two ranks for each start, or four where the link has a hole, however wide the link is.
"""

from typing import NamedTuple

import numpy as np

from fninv.encoding import Ints, native, parallel_map, without_compiling
from fninv_strings._join.ranks import Ranks, bisect, rank, ranks_of, sum_of_ranks
from fninv_strings._join.runs import runs_in_numpy
from fninv_strings._shape import FAR, Link, Links
from fninv_strings._words import ONE, Words

_TASK = 1 << 19  # starts for one thread at a time
_STARTS_PER_ELEMENT = 32  # NumPy joins this many while Python handles one element of a set.

UNWEIGHTED = np.empty(0, np.uint64)


class Join(NamedTuple):
    """A search with its patterns found. A match takes one start from each list, all in one record."""

    lists: list[Ints]
    links: Links
    records: Ints
    """Where each record begins, and where the last one ends."""


class Target(NamedTuple):
    """Starts with weights, in arithmetic modulo `modulus`, where 0 stands for 2^64."""

    ranks: Ranks
    sums: Words
    """The weight before each start, and in all. `UNWEIGHTED` if every start weighs 1."""
    modulus: np.uint64


def prefix_sums(weights: Words) -> Words:
    if not len(weights):
        return UNWEIGHTED
    sums = np.zeros(len(weights) + 1, np.uint64)
    np.cumsum(weights, out=sums[1:])
    return sums


@native(_nrt=False, forceinline=True)
def _reduced(number: np.uint64, modulus: np.uint64) -> np.uint64:
    return number % modulus if modulus else number


@native(_nrt=False, forceinline=True)
def _weight_within(target: Target, lo: int, stop: int, begin: int, end: int) -> np.uint64:
    lo = min(max(lo, begin), end)
    first, beyond = rank(target.ranks, lo), rank(target.ranks, min(max(stop, lo), end))
    if len(target.sums):
        return target.sums[np.uint64(beyond)] - target.sums[np.uint64(first)]  # type: ignore[no-any-return]
    return np.uint64(beyond - first)


@native(_nrt=False)
def _reach(starts: Ints, link: Link, records: Ints, target: Target, factors: Words, out: Words) -> np.uint64:
    total = np.uint64(0)
    first = 0
    plain = len(target.ranks.bitmap) and not (len(target.sums) or len(factors) or len(out))
    while first < len(starts):
        record = bisect(records, starts[first] + 1)
        begin, end = records[record - 1], records[record]
        stop = bisect(starts, end)
        lo, hi = link.lo, link.hi
        if link.spare:
            turn = (end - begin) // 2 - link.spare
            lo, hi = max(lo, -turn), min(hi, turn)
        hole_lo, hole_hi = max(link.hole_lo, lo), min(link.hole_hi, hi)
        if plain and lo <= hi and hole_lo > hole_hi:
            total += sum_of_ranks(target.ranks, starts[first:stop], hi + 1, begin, end)
            total -= sum_of_ranks(target.ranks, starts[first:stop], lo, begin, end)
            first = stop
        for i in range(np.uint64(first), np.uint64(stop)):
            weight = _weight_within(target, starts[i] + lo, starts[i] + hi + 1, begin, end)
            if hole_lo <= hole_hi:
                weight -= _weight_within(target, starts[i] + hole_lo, starts[i] + hole_hi + 1, begin, end)
            weight = _reduced(weight, target.modulus)
            if len(factors):
                weight = _reduced(weight * factors[i], target.modulus)
            if len(out):
                out[i] = weight
            total += weight
        first = stop
    return total


def reach(starts: Ints, link: Link, records: Ints, target: Target, factors: Words, out: Words) -> int:
    """The weight that each start reaches, times its factor: puts them in `out` and returns their sum.

    `factors` and `out` may each be `UNWEIGHTED`, or be the same array.
    """
    others = target.ranks.starts

    def natively() -> int:
        ranked = target._replace(ranks=ranks_of(others, int(records[-1]), 2 * len(starts)))
        parts = [slice(at, at + _TASK) for at in range(0, len(starts), _TASK)]
        sums = parallel_map(lambda at: _reach(starts[at], link, records, ranked, factors[at], out[at]), parts)
        return sum(map(int, sums))

    def in_numpy() -> int:
        runs, weights = runs_in_numpy(starts[None], [link], records, others), np.zeros(len(starts), np.uint64)
        np.add.at(weights, runs.column, runs.weights(target.sums))
        weights *= factors if len(factors) else ONE
        out[:] = weights[: len(out)]
        return int(weights.sum())

    size = FAR if target.modulus else len(starts) // _STARTS_PER_ELEMENT
    return without_compiling(size, natively, in_numpy)


def with_partners(starts: Ints, link: Link, records: Ints, others: Ints) -> Ints:
    """The starts that reach at least one of `others`: a semi-join."""
    partners = np.empty(len(starts), np.uint64)
    reach(starts, link, records, Target(Ranks(others), UNWEIGHTED, np.uint64(0)), UNWEIGHTED, partners)
    return starts if partners.all() else starts[partners > 0]
