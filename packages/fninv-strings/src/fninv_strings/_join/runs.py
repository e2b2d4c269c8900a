"""The starts of one more pattern that can follow some partial matches.

Time: two ranks for each run.

A partial match is a column of an array, with one start for each of the first members. Its links allow the
next member a few runs of that member's list, with the holes of those links between them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fninv.encoding import Ints, native
from fninv_strings._join.ranks import Ranks, bisect, rank
from fninv_strings._shape import Link
from fninv_strings._words import Words

_LO, _HI, _HOLE_LO, _HOLE_HI, _SPARE = range(5)  # a link, as a line of an array


class Runs(NamedTuple):
    """The starts numbered `first..stop - 1` can follow the partial match in `column`. All ascend."""

    column: Ints
    first: Ints
    stop: Ints

    def weights(self, sums: Words) -> Words:
        """Of each run, modulo 2^64. Without prefix `sums`, each start weighs 1."""
        return sums[self.stop] - sums[self.first] if len(sums) else (self.stop - self.first).view(np.uint64)


@native(_nrt=False)
def _runs(partial: Ints, links: Ints, records: Ints, ranks: Ranks, out: Ints) -> int:
    found = begin = end = 0
    for column in range(partial.shape[1]):
        if not begin <= partial[0, column] < end:
            record = bisect(records, partial[0, column] + 1)
            begin, end = records[record - 1], records[record]
        lo, last = begin, end - 1
        for i in range(len(links)):
            at = partial[i, column]
            lo, last = max(lo, at + links[i, _LO]), min(last, at + links[i, _HI])
            if links[i, _SPARE]:
                turn = (end - begin) // 2 - links[i, _SPARE]
                lo, last = max(lo, at - turn), min(last, at + turn)
        while lo <= last:
            stop = resume = last + 1
            for i in range(len(links)):  # The nearest hole ends the run.
                at = partial[i, column]
                if lo <= at + links[i, _HOLE_HI] and at + links[i, _HOLE_LO] < stop:
                    stop, resume = at + links[i, _HOLE_LO], at + links[i, _HOLE_HI] + 1
            first, lo = rank(ranks, lo), resume
            if first < len(ranks.starts) and ranks.starts[np.uint64(first)] < stop:
                out[0, found], out[1, found], out[2, found] = column, first, rank(ranks, stop)
                found += 1
    return found


def runs(partial: Ints, links: Sequence[Link], records: Ints, ranks: Ranks) -> Runs:
    """`links` lead from each member of the partial matches to the next one, whose starts are in `ranks`."""
    holes = sum(link.hole_lo <= link.hole_hi for link in links)
    out = np.empty((3, partial.shape[1] * (holes + 1)), np.int64)
    found = _runs(partial, np.array(links, np.int64), records, ranks, out)
    return Runs(out[0, :found], out[1, :found], out[2, :found])


def runs_in_numpy(partial: Ints, links: Sequence[Link], records: Ints, starts: Ints) -> Runs:
    """The same with no kernel, for a first run. Some of them are empty."""
    column, record = np.arange(partial.shape[1]), records.searchsorted(partial[0], "right")
    lo, hi = records[record - 1], records[record] - 1
    turn = (hi + 1 - lo) // 2
    for at, link in zip(partial, links, strict=True):
        lo, hi = np.maximum(lo, at + link.lo), np.minimum(hi, at + link.hi)
        if link.spare:
            lo, hi = np.maximum(lo, at - turn + link.spare), np.minimum(hi, at + turn - link.spare)
    for at, link in zip(partial, links, strict=True):
        if link.hole_lo <= link.hole_hi:
            lo = np.ravel([lo, np.maximum(lo, at[column] + link.hole_hi + 1)], "F")
            hi = np.ravel([np.minimum(hi, at[column] + link.hole_lo - 1), hi], "F")
            column, lo, hi = column.repeat(2)[lo <= hi], lo[lo <= hi], hi[lo <= hi]
    return Runs(column, starts.searchsorted(lo), starts.searchsorted(np.maximum(hi + 1, lo)))
