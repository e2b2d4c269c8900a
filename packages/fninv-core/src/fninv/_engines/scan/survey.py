"""One pass that counts the elements between many marks, and lists those in some of the gaps.

Time: a look into a guide of 2^14 equal ranges of keys for each element, and a search only where its range
holds a mark.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.marks import NOTHING, Elements
from fninv._elements.source import BATCH, columns_of, evaluate_range
from fninv._elements.trace import note_evaluations
from fninv._engines.scan.sweep import in_box, tasks
from fninv._native.jit import Ints, Mask, bare, signed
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
    least, most = (
        max(least - margin, int(keys[0]) - 1, MIN_KEY),
        min(most + margin, int(keys[-1]) + 1, MAX_KEY),
    )
    shift = max((most - least).bit_length() - _GUIDE_BITS, 0)
    starts = (np.arange(1, ((most - least) >> shift) + 1) << shift) + least
    guide = np.concatenate(([0], keys.searchsorted(starts), [len(keys)])).astype(np.int32)
    return Gaps(marks, np.pad(wanted, 1), guide, least, most, shift)


@bare
def _survey(
    source: int, box: Ints, gaps: Gaps, start: int, stop: int, counts: Ints, found: Ints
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
                counts[U(gap)] += 1
                if wanted[U(gap)]:
                    found[0, U(listed)], found[1, U(listed)] = key, x
                    listed += 1
        start += size
    return listed, start


def survey(
    evaluator: Evaluator, span: tuple[int, int], windows: Ints, gaps: Gaps, room: int
) -> tuple[Ints, Elements | None]:
    """The box's elements in each gap, and those in the wanted ones by ascending `x`, if there is room."""
    held: list[int] = []

    def task(piece: tuple[int, int]) -> tuple[Ints, list[Elements]]:
        (start, stop), parts = piece, []
        counts, found = np.zeros(len(gaps.wanted), np.int64), np.empty((2, _PART), np.int64)
        while start < stop:
            listed, start = _survey(evaluator.source.address, windows, gaps, start, stop, counts, found)
            held.append(listed)
            if listed and sum(held) <= room:
                parts.append(Elements(*found[:, :listed].copy()))
        note_evaluations(piece[1] - piece[0])
        return counts, parts

    total, parts, pieces = np.zeros(len(gaps.wanted), np.int64), list[Elements](), tasks(evaluator, span)
    step = max((1 << 22) // len(total), evaluator.threads)  # Their counts are held together.
    for first in range(0, len(pieces), step):
        for counts, task_parts in evaluator.map(task, pieces[first : first + step]):
            total, parts = total + counts, parts + task_parts
    return total, NOTHING.joined(parts) if sum(held) <= room else None
