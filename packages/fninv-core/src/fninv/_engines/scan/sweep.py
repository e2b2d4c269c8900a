"""One pass over the elements, 64 to a machine word.

A *window* is a line `(column, lo key, lo x, hi key, hi x)`: it holds the elements whose mark in that
column lies from `lo` up to `hi`. In a stack of windows the first is the range that is asked about, and
the others are the box.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.marks import NOTHING, START, Elements, Mark, after_key
from fninv._elements.source import BATCH, columns_of, evaluate_range
from fninv._elements.trace import note_evaluations
from fninv._native.jit import Ints, Mask, bare, inner
from fninv._native.machine import U, at_most64, less64, low_bits, popcount, stack, trailing_zeros
from fninv._native.threads import pieces

R = TypeVar("R")
Window = tuple[int, Mark, Mark]
_COMPARE_SECONDS = 1e-10


def stacked(windows: Sequence[Window]) -> Ints:
    return np.array([(column, *lo, *hi) for column, lo, hi in windows], np.int64).reshape(-1, 5)


def window(column: int, least: int, most: int) -> Window:
    """The elements with keys from `least` to `most`, which need not fit 64 bits."""
    if least > min(most, MAX_KEY) or most < MIN_KEY:
        return column, START, START
    return column, (max(least, MIN_KEY), 0), after_key(most)


def inside(columns: Ints, xs: Ints, windows: Sequence[Window]) -> Mask:
    """Which of these elements lie in every window."""
    mask = np.ones(len(xs), bool)
    for column, lo, hi in windows:
        mask &= Elements(columns[column], xs).within(lo, hi)
    return mask


@inner
def _before(batch: Ints, at: int, key: int, ties: int) -> np.uint64:
    """Which of 64 keys come before a mark, where the first `ties` of them win a tie."""
    if ties <= 0:
        return less64(batch, at, key)  # type: ignore[no-any-return]
    if ties >= 64:
        return at_most64(batch, at, key)  # type: ignore[no-any-return]
    return less64(batch, at, key) | (at_most64(batch, at, key) & low_bits(ties))  # type: ignore[no-any-return]


@inner
def in_box(batch: Ints, windows: Ints, size: int, offset: int, x: int) -> np.uint64:
    """Which of 64 elements lie in all windows: from `offset` on in a batch of `size`, and from `x` on."""
    word: np.uint64 = low_bits(size - offset)
    for w in range(len(windows)):
        at = windows[w, 0] * size + offset
        word &= _before(batch, at, windows[w, 3], windows[w, 4] - x)
        word &= ~_before(batch, at, windows[w, 1], windows[w, 2] - x)
    return word


@bare
def _sweep(source: int, windows: Ints, start: int, stop: int, found: Ints) -> tuple[int, int, int]:
    """Counts the box's elements below and inside the range, and lists the latter if `found` has room.

    Stops before `found` would overflow, and returns the two counts and the `x` to go on from.
    """
    batch = stack(BATCH * columns_of(source) + 64)
    column, lo_key, lo_x, hi_key, hi_x = windows[0]
    room = found.shape[1]
    below = count = 0
    while start < stop and (room == 0 or count + BATCH <= room):
        size = min(BATCH, stop - start)
        evaluate_range(source, start, size, batch)
        for offset in range(0, size, 64):
            x = start + offset
            word = in_box(batch, windows[1:], size, offset, x)
            at = column * size + offset
            under = _before(batch, at, lo_key, lo_x - x)
            below += popcount(word & under)
            word &= _before(batch, at, hi_key, hi_x - x) & ~under
            if room == 0:
                count += popcount(word)
                continue
            while word:
                bit = trailing_zeros(word)
                found[0, U(count)], found[1, U(count)] = batch[U(at + bit)], x + bit
                count += 1
                word &= word - U(1)
        start += size
    return below, count, start


def sweep_seconds(evaluator: Evaluator, windows: int = 1) -> float:
    """About how long a pass takes for each element, on one thread."""
    return evaluator.run_seconds + _COMPARE_SECONDS * windows


def tasks(evaluator: Evaluator, span: tuple[int, int] | None = None) -> list[tuple[int, int]]:
    """The ranges of `x` that make a pass: short ones, and enough of them to keep every thread busy."""
    start, stop = span or (0, evaluator.size)
    short = evaluator.task_size(sweep_seconds(evaluator))
    step = min(short, max(short // 100, (stop - start) // (8 * evaluator.threads), 1), 1 << 24)
    return pieces(start, stop, -(-step // 64) * 64)


def count_in(evaluator: Evaluator, windows: Ints, task: tuple[int, int]) -> tuple[int, int]:
    """Of one task's elements in the box: how many are below the range, and how many inside it."""
    below, count, _ = _sweep(evaluator.source.address, windows, *task, np.empty((2, 0), np.int64))
    note_evaluations(task[1] - task[0])
    return below, count


def list_in(
    evaluator: Evaluator, windows: Ints, task: tuple[int, int], room: int = 1 << 16
) -> Iterator[tuple[int, Elements]]:
    """One task's elements in all windows by ascending `x`, in parts: each with the count below it.

    Each part overwrites the one before. The caller may narrow `windows` between two parts.
    """
    start, stop = task
    found = np.empty((2, min(room, stop - start) + BATCH), np.int64)
    while start < stop:
        below, count, reached = _sweep(evaluator.source.address, windows, start, stop, found)
        note_evaluations(reached - start)
        start = reached
        yield below, Elements(found[0, :count], found[1, :count])


def _probed(
    evaluator: Evaluator, probes: int, rng: np.random.Generator, use: Callable[[Ints, Ints], R]
) -> list[R]:
    """`use(columns, xs)` on batches of one random probe in each of about `probes` equal ranges of `x`."""
    stride = max(1, evaluator.size // max(probes, 1))
    seed = int(rng.integers(2**63))

    def probe(task: tuple[int, int]) -> R:
        xs = np.arange(*task, stride)
        xs += np.random.default_rng((seed, task[0])).integers(stride, size=len(xs))
        xs = xs[: np.searchsorted(xs, evaluator.size)]
        return use(evaluator.columns(xs), xs)

    return evaluator.map(probe, pieces(0, evaluator.size, stride << 15))


def sample(
    evaluator: Evaluator, windows: Sequence[Window], probes: int, rng: np.random.Generator
) -> Elements:
    """The probes that lie in all windows."""

    def keep(columns: Ints, xs: Ints) -> Elements:
        mask = inside(columns, xs, windows)
        return Elements(columns[windows[0][0]], xs)[mask]

    return NOTHING.joined(_probed(evaluator, probes, rng, keep))


def sample_part(
    evaluator: Evaluator, part: Window, windows: Sequence[Window], probes: int, rng: np.random.Generator
) -> tuple[int, int, Elements]:
    """Of the probes that lie in all windows: how many are below `part`, how many in all, and those in it."""

    def keep(columns: Ints, xs: Ints) -> tuple[int, int, Elements]:
        drawn, mask = Elements(columns[part[0]], xs), inside(columns, xs, windows)
        below = mask & drawn.precede(part[1])
        kept = mask & ~below & drawn.precede(part[2])
        return int(np.count_nonzero(below)), int(np.count_nonzero(mask)), drawn[kept]

    below, drawn, parts = zip(*_probed(evaluator, probes, rng, keep), strict=True)
    return sum(below), sum(drawn), NOTHING.joined(parts)
