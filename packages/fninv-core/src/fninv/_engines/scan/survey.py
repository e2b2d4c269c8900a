"""One pass that counts the elements between many marks, finds the earliest of each gap, and lists some gaps.

Time: a look into a guide of 2^14 equal ranges of keys for each element, and a search only where its range
holds a mark.
"""

import collections
import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.marks import Elements
from fninv._elements.source import BATCH, columns_of, evaluate_range
from fninv._elements.trace import note_evaluations
from fninv._engines.scan.sweep import in_box, tasks
from fninv._engines.way import MOST_LISTED
from fninv._native.jit import Ints, Mask, Matrix, bare, signed
from fninv._native.machine import U, choose, pair_at_most, stack, trailing_zeros

_GUIDE_BITS = 14
_PART = 1 << 15


class Gaps(NamedTuple):
    """Gap `g` ends at `marks[g]`, and the last has no end."""

    marks: Ints
    wanted: Mask
    guide: NDArray[np.int32]  # the first gap in each range of keys
    least: int
    most: int
    shift: int


def gaps_of(marks: Ints, wanted: Mask) -> Gaps:
    """Outer marks are often far from the others, so the guide leaves them to its first and last range."""
    keys, skipped = marks[:, 0], (len(marks) + 4) // 8
    least, most = int(keys[skipped]), int(keys[-1 - skipped])
    margin = most - least + 1
    least = max(least - margin, int(keys[0]) - 1, MIN_KEY)
    most = min(most + margin, int(keys[-1]) + 1, MAX_KEY)
    shift = max((most - least).bit_length() - _GUIDE_BITS, 0)
    starts = (np.arange(1, ((most - least) >> shift) + 1) << shift) + least
    guide = np.concatenate(([0], keys.searchsorted(starts), [len(keys)])).astype(np.int32)
    return Gaps(marks, np.pad(wanted, 1), guide, least, most, shift)


@bare
def _survey(
    source: int, box: Ints, gaps: Gaps, start: int, stop: int, tally: Matrix, found: Ints
) -> tuple[int, int]:
    """Stops before `found` would overflow. Returns how many it holds, and the `x` to go on from."""
    batch, lines, listed = stack(BATCH * columns_of(source) + 64), stack(64), 0
    marks, wanted, guide, least, most, shift = gaps
    while start < stop and listed + BATCH <= found.shape[1]:
        size = min(BATCH, stop - start)
        evaluate_range(source, start, size, batch)
        for offset in range(0, size, 64):
            word = in_box(batch, box, size, offset, start + offset)
            for i in range(64):
                lines[i] = (U(min(max(batch[U(offset + i)], least), most)) - U(least)) >> U(shift)
            while word:
                bit = trailing_zeros(word)
                word &= word - U(1)
                key, line, x = batch[U(offset + bit)], U(lines[U(bit)]), start + offset + bit
                gap, last = signed(guide[line]), signed(guide[line + U(1)])
                while gap < last:
                    middle = (gap + last) >> 1
                    passed = pair_at_most(marks[U(middle), 0], marks[U(middle), 1], key, x)
                    gap, last = choose(passed, middle + 1, gap), choose(passed, last, middle)
                tally[U(gap), 0] += 1
                tally[U(gap), 1] = min(tally[U(gap), 1], x)
                if wanted[U(gap)]:
                    found[0, U(listed)], found[1, U(listed)] = key, x
                    listed += 1
        start += size
    return listed, start


class Survey(NamedTuple):
    counts: Ints
    earliest: Ints  # the least `x` in each gap, or `MAX_KEY`
    listed: list[Elements]  # of the wanted gaps, by ascending `x`; all of them, if at most `MOST_LISTED`

    def then(self, later: "Survey") -> "Survey":
        listed = self.listed + later.listed if sum(map(len, self.listed)) <= MOST_LISTED else self.listed
        return Survey(self.counts + later.counts, np.minimum(self.earliest, later.earliest), listed)


def survey(evaluator: Evaluator, span: tuple[int, int], windows: Ints, gaps: Gaps) -> Survey:
    """Of the box's elements, in the gaps from the first mark to the last."""
    tallies: dict[int, Matrix] = collections.defaultdict(lambda: np.tile([0, MAX_KEY], (len(gaps.wanted), 1)))
    held: list[int] = []

    def task(piece: tuple[int, int]) -> list[Elements]:
        start, stop = piece
        tally, found, parts = tallies[threading.get_ident()], np.empty((2, _PART), np.int64), []
        while start < stop:
            listed, start = _survey(evaluator.source.address, windows, gaps, start, stop, tally, found)
            held.append(listed)
            if listed and sum(held) <= MOST_LISTED:
                parts.append(Elements(*found[:, :listed].copy()))
        note_evaluations(piece[1] - piece[0])
        return parts

    listed = [part for parts in evaluator.map(task, tasks(evaluator, span)) for part in parts]
    inner = np.array([*tallies.values()] or [tallies[0]])[:, 1:-1]
    return Survey(inner[..., 0].sum(axis=0), inner[..., 1].min(axis=0), listed)
