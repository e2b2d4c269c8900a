"""Chains that cover every element, and the search for all elements with a label.

Space: see `sizing`. The build also holds a bit for each element, and 36 bytes for each chain that one
generation tries.
Time: three steps to build for each step that is kept.

The build marks the elements on the chains that it keeps, starts each generation from the least unmarked
ones, and stops only when none is left. So a search misses nothing, whatever the hashes do. The tables
depend on the seed alone, not on the number of threads.
"""

import hashlib
from typing import NamedTuple

import numpy as np

from fninv._elements.evaluator import UnstableFunction
from fninv._engines.inversion.budget import Forecast, OverBudget
from fninv._engines.inversion.chains.ends import (
    PADDING,
    Generation,
    Header,
    laid_out,
    pack_ends,
    stored_starts,
)
from fninv._engines.inversion.chains.sizing import PROBE_SECONDS, Outlook, Sizing
from fninv._engines.inversion.chains.walks import enter, follow, search
from fninv._engines.inversion.labels import LANES, Labels, build_costs
from fninv._native.jit import Bytes, Ints, bare
from fninv._native.machine import U, trailing_zeros
from fninv._native.progress import progress
from fninv._native.threads import pieces

_NONE = np.empty(0, np.int64)
_MARK_SECONDS, _PACK_SECONDS = 2e-9, 6e-8
_CALL_SECONDS, _THREAD_SECONDS = 1e-4, 1e-3
_ATTEMPTS = 8
_TASK = 1 << 20


class CoverTables(NamedTuple):
    seed: int
    crowding: int  # in sixteenths
    headers: np.ndarray  # a `Header` in each line, in the narrowest unsigned type that holds the size
    data: Bytes


def salt_for(seed: int, number: int) -> int:
    """Stored chains depend on it, so it is not from NumPy's generators, whose streams may change."""
    return int.from_bytes(hashlib.sha256(b"%d %d" % (seed, number)).digest()[:8]) >> 2


def no_marks(size: int) -> Ints:
    return np.zeros(-(-size // 64), np.int64)


def _count(marks: Ints) -> int:
    words = marks.view(np.uint64)
    return sum(int(np.bitwise_count(words[a:b]).sum()) for a, b in pieces(0, len(words), _TASK))


@bare
def _list_bits(marks: Ints, flip: int, first_x: int, out: Ints) -> int:
    count = 0
    for at in range(len(marks)):
        word = U(marks[at] ^ flip)
        while word and count < len(out):
            out[count] = first_x + 64 * at + trailing_zeros(word)
            count, word = count + 1, word & (word - U(1))
    return count


def _least(marks: Ints, marked: bool, count: int) -> Ints:
    """The `count` least elements that are marked, or that are not."""
    xs, done = np.empty(count, np.int64), 0
    for start, stop in pieces(0, len(marks), _TASK >> 2):
        if done < count:
            done += _list_bits(marks[start:stop], marked - 1, 64 * start, xs[done:])
    return xs


def _ends(
    labels: Labels, generation: Generation, starts: Ints, sieve: Ints = _NONE, marks: Ints = _NONE
) -> Ints:
    evaluator, ends = labels.evaluator, np.empty_like(starts)
    step = evaluator.task_size(generation.length * (labels.seconds + _MARK_SECONDS) / 2)
    step = min(step, max(LANES, len(starts) // (4 * evaluator.threads)))
    tasks = [slice(*piece) for piece in pieces(0, len(starts), step)]
    evaluator.map(lambda at: follow(labels.native, generation, starts[at], ends[at], sieve, marks), tasks)
    labels.note(len(starts) * generation.length)
    return ends


def _unmerged(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Drops each chain that ends as an earlier one does, and by chance about one in a hundred more."""
    sieve, fresh, kept = no_marks(32 * len(starts)), np.empty(min(len(starts), _TASK), np.int64), 0
    for start, stop in pieces(0, len(starts), _TASK):
        chosen = fresh[: enter(sieve, ends[start:stop], fresh)] + start
        starts[kept : kept + len(chosen)], ends[kept : kept + len(chosen)] = starts[chosen], ends[chosen]
        kept += len(chosen)
    return starts[:kept], ends[:kept]


def _generation(
    labels: Labels, starts: Ints, length: int, tables: int, salt: int, marks: Ints
) -> tuple[Header, Bytes]:
    """Stores chains from these ascending starts, and marks what they cover."""
    base = int(starts[0])

    def header() -> Header:
        return Header(length, tables, len(starts), base, (int(starts[-1]) - base) // tables + 1)

    ends = _ends(labels, laid_out(header(), salt), starts)
    if length > 1:
        starts, ends = _unmerged(starts, ends)
    generation = laid_out(header(), salt)
    if not np.array_equal(_ends(labels, generation, starts, marks=marks), ends):
        raise UnstableFunction
    return header(), pack_ends(generation, starts, ends)


def _attempt(
    labels: Labels, sizing: Sizing, room: int, held_back: int, seed: int, marks: Ints
) -> CoverTables | None:
    """Covers what is not marked. It aims at `held_back` bytes below `room`, and fails if it ends above."""
    headers: list[Header] = []
    parts, spent = [], 0.0
    first = sizing.plan(labels.size - _count(marks), room - held_back)
    with progress("chaining", first.covering_steps if first else 0) as advance:
        while uncovered := labels.size - _count(marks):
            outlook = sizing.plan(uncovered, room - held_back, spent) or sizing.plan(uncovered, room, spent)
            if outlook is None:
                return None
            length = outlook.length
            tables = sizing.tables
            count = min(uncovered, sizing.tried(outlook.length))
            if outlook.generations == 0:
                tables, count = sizing.last_tables(uncovered, spent), uncovered
            salt = salt_for(seed, len(headers))
            header, data = _generation(labels, _least(marks, False, count), length, tables, salt, marks)
            headers.append(header)
            parts.append(data)
            room -= len(data) + sizing.header_bytes
            spent += sizing.evaluations(laid_out(header))
            advance(header.chains * length)
    if room < 0:
        return None
    lines = np.array(headers, f"u{sizing.header_bytes // len(Header._fields)}").reshape(
        -1, len(Header._fields)
    )
    return CoverTables(
        seed, round(16 * sizing.crowding), lines, np.concatenate([*parts, np.zeros(PADDING, np.uint8)])
    )


def build_cover(
    labels: Labels, crowding: float, nbytes: int, seed: int, exempt: Ints | None = None
) -> CoverTables:
    """Chains for all elements but the `exempt`, in `nbytes`. Raises `OverBudget` if there are none."""
    sizing, room = Sizing(labels.size, crowding), nbytes - PADDING
    if exempt is None or _count(exempt) < labels.size:
        labels = labels.for_building()
    for attempt in range(_ATTEMPTS):
        marks = no_marks(labels.size) if exempt is None else exempt.copy()
        held_back = room * attempt // (2 * _ATTEMPTS)
        if tables := _attempt(labels, sizing, room, held_back, salt_for(seed, attempt), marks):
            return tables
    raise OverBudget(max(sizing.least_bytes, 2 * nbytes))


def _search_seconds(evaluations: float, probes: float, covering_steps: int, step_seconds: float) -> float:
    """On one thread. No search costs more than a replay of every chain."""
    return min(
        evaluations * step_seconds + probes * PROBE_SECONDS, covering_steps * (step_seconds + _MARK_SECONDS)
    )


def _wall_seconds(seconds: float, threads: int) -> float:
    return _CALL_SECONDS + min(seconds, _THREAD_SECONDS + seconds / threads)


def forecast(sizing: Sizing, outlook: Outlook, step_seconds: float, threads: int) -> Forecast:
    size = sizing.size
    seconds, remembered = build_costs(size, outlook.steps, step_seconds)
    seconds = (seconds + outlook.covering_steps * _MARK_SECONDS) / threads
    tried = min(size, sizing.tried(outlook.length))
    one_search = _search_seconds(outlook.evaluations, outlook.probes, outlook.covering_steps, step_seconds)
    return Forecast(
        outlook.nbytes + PADDING,
        remembered + size // 8 + 36 * tried + 2 * outlook.nbytes,
        seconds + outlook.steps / outlook.length * _PACK_SECONDS / 3,
        min(outlook.evaluations, outlook.covering_steps),
        _wall_seconds(one_search, threads),
    )


class Cover:
    def __init__(self, labels: Labels, tables: CoverTables) -> None:
        self.labels, self._data = labels, tables.data
        self._generations: list[Generation] = []
        for number, line in enumerate(tables.headers.tolist()):
            at = self._generations[-1].stop if number else 0
            self._generations.append(laid_out(Header(*line), salt_for(tables.seed, number), at))
        self._lines = np.array(self._generations, np.int64).reshape(-1, len(Generation._fields))
        self._probes = sum(each.length * each.tables for each in self._generations)
        self._steps = sum(each.length * each.chains for each in self._generations)
        self._crowding = tables.crowding / 16
        self.evaluations = sum(map(Sizing(labels.size, self._crowding).evaluations, self._generations))
        """About how many it takes to probe for one label."""

    def seconds(self, labels: float) -> float:
        """About how long it takes to find so many labels."""
        alone = _search_seconds(
            labels * self.evaluations, labels * self._probes, self._steps, self.labels.seconds
        )
        return _wall_seconds(alone, self.labels.evaluator.threads)

    def find(self, asked: Ints) -> tuple[Ints, Ints]:
        """The covered elements that have one of these labels: their labels and their ascending `x`s."""
        if len(asked) * self._probes == 0:
            return _NONE, _NONE
        return self.probe(asked) if len(asked) * self.evaluations <= self._steps else self.replay(asked)

    def probe(self, asked: Ints) -> tuple[Ints, Ints]:
        """`find`, by walks from each label."""
        labels, evaluator = self.labels, self.labels.evaluator

        def task(piece: tuple[int, int]) -> Ints:
            room = 1024
            while True:
                found = np.empty((2, room), np.int64)
                hits, steps = search(labels.native, self._lines, self._data, asked, piece, found)
                labels.note(steps)
                if hits <= room:
                    return found[:, :hits].copy()
                room = hits

        probes = step = len(asked) * self._probes
        seconds = len(asked) * (self.evaluations * labels.seconds + self._probes * PROBE_SECONDS)
        if seconds > 2 * _THREAD_SECONDS:
            step = min(evaluator.task_size(seconds / probes), -(-probes // (4 * evaluator.threads)))
        found = np.hstack(evaluator.map(task, pieces(0, probes, step)))
        xs, firsts = np.unique(found[1], return_index=True)
        return found[0, firsts], xs

    def replay(self, asked: Ints) -> tuple[Ints, Ints]:
        """`find`, by one walk along every stored chain: for so many labels that probes would take longer."""
        sieve, marks = no_marks(256 * len(asked) + (1 << 16)), no_marks(self.labels.size)
        enter(sieve, asked, np.empty_like(asked))
        for generation in self._generations:
            _ends(self.labels, generation, stored_starts(generation, self._data), sieve, marks)
        xs = _least(marks, True, _count(marks))
        found = self.labels.of(xs)
        wanted = np.isin(found, asked)
        return found[wanted], xs[wanted]
