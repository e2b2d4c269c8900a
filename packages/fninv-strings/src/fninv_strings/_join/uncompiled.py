"""The steps of a join in NumPy, which stand in for its kernels on a first run.

Time: two binary searches for each partial match, a batch at a time.

A partial match is a line of an array, with one start for each of the first members. Weights are modulo 2^64.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fninv_strings._shape import Link, Links
from fninv_strings._words import Ints, Words

STARTS_PER_ELEMENT = 32
"""NumPy takes about as long for this many starts as Python does for one element of a set."""

_BATCH = 1 << 13


def _runs(partial: Ints, links: Sequence[Link], records: Ints, starts: Ints) -> tuple[Ints, Ints, Ints]:
    """The runs of `starts` that can follow partial matches: the line of each, its first and its stop."""
    lines, record = np.arange(len(partial)), records.searchsorted(partial[:, 0], "right")
    lo, hi = records[record - 1], records[record] - 1
    turn = (hi + 1 - lo) // 2
    for at, link in zip(partial.T, links, strict=True):
        lo, hi = np.maximum(lo, at + link.lo), np.minimum(hi, at + link.hi)
        if link.spare:
            lo, hi = np.maximum(lo, at - turn + link.spare), np.minimum(hi, at + turn - link.spare)
    for at, link in zip(partial.T, links, strict=True):
        if link.hole_lo <= link.hole_hi:
            lo = np.ravel([lo, np.maximum(lo, at[lines] + link.hole_hi + 1)], "F")
            hi = np.ravel([np.minimum(hi, at[lines] + link.hole_lo - 1), hi], "F")
            lines, lo, hi = lines.repeat(2)[lo <= hi], lo[lo <= hi], hi[lo <= hi]
    return lines, starts.searchsorted(lo), starts.searchsorted(np.maximum(hi + 1, lo))


def reached(partial: Ints, links: Sequence[Link], records: Ints, starts: Ints, sums: Words) -> Words:
    """The weight of the starts that can follow each partial match. Without prefix `sums`, each weighs 1."""
    lines, first, stop = _runs(partial, links, records, starts)
    weights = np.zeros(len(partial), np.uint64)
    np.add.at(weights, lines, sums[stop] - sums[first] if len(sums) else (stop - first).view(np.uint64))
    return weights


def batches(lists: Sequence[Ints], links: Links, records: Ints) -> Iterator[Ints]:
    """Every match in lexicographic order. `links` has every pair of members."""
    *before, starts = lists
    if not before:
        yield from (starts[at : at + _BATCH, None] for at in range(0, len(starts), _BATCH))
        return
    for partial in batches(before, links, records):
        lines, first, stop = _runs(
            partial, [links[i, len(before)] for i in range(len(before))], records, starts
        )
        ends = (stop - first).cumsum()
        for at in range(0, int(ends.max(initial=0)), _BATCH):
            numbers = np.arange(at, min(at + _BATCH, ends[-1]))
            run = ends.searchsorted(numbers, "right")
            yield np.column_stack([partial[lines[run]], starts[stop[run] - ends[run] + numbers]])


def total_weight(
    lists: Sequence[Ints], links: Links, records: Ints, weights: Sequence[Words], sums: Words
) -> int:
    """The sum over all matches of the product of their starts' weights. `sums` are the last member's."""
    total, last = 0, len(lists) - 1
    for partial in batches(lists[:last], links, records):
        products = reached(partial, [links[i, last] for i in range(last)], records, lists[last], sums)
        for starts, member_weights, chosen in zip(lists, weights, partial.T, strict=False):
            if len(member_weights):
                products *= member_weights[starts.searchsorted(chosen)]
        total += int(products.sum())
    return total
