"""The elements in sorted order, a wave at a time, without ever holding them all.

Space: about one byte for each element, or 150 MB if that is more.
Time: about eleven passes over the elements, and one sort of each in cache.

A sample cuts the order into buckets of about 2^17 elements. Each pass collects a run of buckets into a
pool, as fragments that are grouped by bucket. A wave is a few buckets, gathered from there and sorted.
"""

import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import Evaluator, UnstableFunction
from fninv._elements.marks import NOTHING, Elements, Mark
from fninv._engines.scan.search import search
from fninv._engines.scan.sorting import in_order, sort_elements
from fninv._engines.scan.sweep import Window, list_in, sample, stacked, sweep_seconds, tasks
from fninv._native.jit import Ints, bare
from fninv._native.machine import U
from fninv._native.threads import parallel_map, thread_count

BUCKET = 1 << 17
LEAST_PASS = 12 << 20
_SAMPLES_IN_BUCKET = 32
_SORT_SECONDS = 4e-8


class _Pool(NamedTuple):
    keys: Ints
    offsets: np.ndarray  # uint32: `x`, counted from the start of the fragment's task


def _pass_size(size: int) -> int:
    return max(LEAST_PASS, size // 11)


def working_bytes(size: int) -> int:
    """About the most memory that `sorted_waves` holds: the pool, and a wave. A later pass keeps the last."""
    passes = max(-(-size // _pass_size(size)), 1)
    return int(12.5 * size / passes) + (28 if passes == 1 else 48) * min(size, 8 * thread_count() * BUCKET)


def sorting_seconds(evaluator: Evaluator) -> float:
    """About how long `sorted_waves` takes for all elements."""
    passes = -(-evaluator.size // _pass_size(evaluator.size))
    return evaluator.size * (
        passes * sweep_seconds(evaluator) / evaluator.threads + _SORT_SECONDS / thread_count()
    )


@bare
def _scatter(keys: Ints, xs: Ints, first_x: int, cuts: Ints, buckets: Ints, ends: Ints, pool: _Pool) -> None:
    """Appends a fragment at `ends[0]`, grouped by bucket. Bucket `b` then lies at `ends[b]:ends[b + 1]`."""
    for at in range(0, len(keys), 256):
        search(cuts, len(cuts), keys[at:], xs[at:], buckets[at : at + 256])
    for i in range(len(keys)):
        ends[U(buckets[i] + 1)] += 1
    start = ends[0]
    for bucket in range(1, len(ends)):
        start, ends[bucket] = start + ends[bucket], start
    for i in range(len(keys)):
        key_bucket = U(buckets[i] + 1)
        place = U(ends[key_bucket])
        pool.keys[place], pool.offsets[place] = keys[i], xs[i] - first_x
        ends[key_bucket] += 1


@bare
def _gather(pool: _Pool, first_xs: Ints, ends: Ints, bucket: int, keys: Ints, xs: Ints) -> None:
    done = 0
    for fragment in range(len(first_xs)):
        start, stop = ends[fragment, bucket], ends[fragment, bucket + 1]
        to_keys, to_xs, first_x = keys[done:], xs[done:], first_xs[fragment]
        for i in range(stop - start):
            to_keys[i], to_xs[i] = pool.keys[U(start + i)], first_x + pool.offsets[U(start + i)]
        done += stop - start


def _collect(evaluator: Evaluator, windows: Sequence[Window], cuts: Ints, pool: _Pool) -> tuple[Ints, Ints]:
    """One pass. Returns the first `x` of each fragment's task, and the ends of its buckets."""
    lock, used, lines = threading.Lock(), 0, stacked(windows)

    def collect(task: tuple[int, int]) -> list[tuple[int, Ints]]:
        nonlocal used
        fragments = []
        for _, found in list_in(evaluator, lines, task, room=1 << 18):
            keys, xs = found.keys, found.xs
            ends = np.zeros(len(cuts) + 1, np.int64)
            with lock:
                ends[0], used = used, used + len(keys)
                if used > len(pool.keys):
                    raise UnstableFunction
            _scatter(keys, xs, task[0], cuts, np.zeros(len(keys), np.int64), ends, pool)
            fragments.append((task[0], ends))
        return fragments

    first_xs, ends = zip(*(f for part in evaluator.map(collect, tasks(evaluator)) for f in part), strict=True)
    return np.array(first_xs), np.array(ends)


def _wave(pool: _Pool, first_xs: Ints, ends: Ints, buckets: range, carried: Elements) -> Elements:
    sizes = np.diff(ends[:, buckets.start : buckets.stop + 1].sum(axis=0))
    starts = np.cumsum([len(carried), *sizes]).tolist()
    keys, xs = np.empty(starts[-1], np.int64), np.empty(starts[-1], np.int64)
    keys[: starts[0]], xs[: starts[0]] = carried.keys, carried.xs

    def sort(i: int) -> None:
        span = slice(starts[i], starts[i + 1])
        _gather(pool, first_xs, ends, buckets[i], keys[span], xs[span])
        sort_elements(keys[span], xs[span])

    parallel_map(sort, np.argsort(-sizes).tolist())
    return Elements(keys, xs)


def sorted_waves(
    evaluator: Evaluator, windows: Sequence[Window], count: int, multiple: int
) -> Iterator[Elements]:
    """The `count` elements in all windows, sorted by the first one's column.

    Every wave but the last has a multiple of `multiple` elements.
    """
    if count == 0:
        return
    (column, lo, hi), *box = windows
    cuts: list[Mark] = [lo]
    if count > BUCKET:
        probes = evaluator.size * _SAMPLES_IN_BUCKET // BUCKET
        drawn = in_order(sample(evaluator, windows, probes, np.random.default_rng(0)))
        cuts += map(drawn.before, range(_SAMPLES_IN_BUCKET, len(drawn), _SAMPLES_IN_BUCKET))
    passes = -(-count // _pass_size(evaluator.size))
    in_pass, in_wave = -(-len(cuts) // passes), 8 * thread_count()
    room = min(count, 2 * (in_pass + 4) * BUCKET)  # Pages that stay unused cost nothing.
    pool = _Pool(np.empty(room, np.int64), np.empty(room, np.uint32))
    carried, seen = NOTHING, 0
    for first in range(0, len(cuts), in_pass):
        pass_cuts = cuts[first : first + in_pass]
        window = column, pass_cuts[0], [*cuts, hi][first + len(pass_cuts)]
        first_xs, ends = _collect(evaluator, [window, *box], np.array(pass_cuts, np.int64), pool)
        seen += int((ends[:, -1] - ends[:, 0]).sum())
        if seen > count:
            raise UnstableFunction
        for bucket in range(0, len(pass_cuts), in_wave):
            wave = _wave(pool, first_xs, ends, range(bucket, min(bucket + in_wave, len(pass_cuts))), carried)
            whole = len(wave) - len(wave) % multiple
            carried = wave[whole:].copy()
            if whole:
                yield wave[:whole]
    if seen != count:
        raise UnstableFunction
    if len(carried):
        yield carried
