"""A search of some sequences: one join for each of its readings, merged in order."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import Ints
from fninv_strings._find.corpus import Panel
from fninv_strings._genome.match import GenomeMatch, matches_of
from fninv_strings._genome.readings import Reading
from fninv_strings._join import counting, walk
from fninv_strings._join.reach import Join
from fninv_strings._matches import Matches, Search
from fninv_strings._sequences.records import Sequences
from fninv_strings._shape import FAR, Shape, link_from

_ANYWHERE = (0, FAR)


def _merged(first: Iterator[Ints], second: Iterator[Ints]) -> Iterator[Ints]:
    """Two streams of batches that ascend in column 0, as one. On a tie the first stream leads."""
    a, b = next(first, None), next(second, None)
    while a is not None and b is not None:
        if a[-1, 0] <= b[-1, 0]:
            cut = b[:, 0].searchsorted(a[-1, 0])
            both, a, b = np.concatenate([a, b[:cut]]), None, b[cut:]
        else:
            cut = a[:, 0].searchsorted(b[-1, 0], "right")
            both, a, b = np.concatenate([a[:cut], b]), a[cut:], None
        yield both[both[:, 0].argsort(kind="stable")]
        a, b = next(first, None) if a is None else a, next(second, None) if b is None else b
    yield from itertools.chain([batch for batch in (a, b) if batch is not None], first, second)


class GenomeSearch(Search[GenomeMatch]):
    """A line of a batch holds the starts of a join, and then the number of its reading.

    If `trimmed`, a match spans only what lies between its two patterns.
    """

    def __init__(self, sequences: Sequences, readings: Sequence[Reading], trimmed: bool = False) -> None:
        self._sequences, self._records, self._readings = sequences, sequences.records, readings
        self._trimmed = trimmed
        if self._records.unrolled and not all(reading.in_order for reading in readings):
            raise ValueError(
                "on a circular record patterns need a gap, which puts them in order. "
                "To read every record as linear, pass --linear, or circular=[] in Python"
            )
        if sequences.corpus.known and not self._records.unrolled:
            self._readings = [one for one in readings if not any(map(sequences.corpus.lacks, one.patterns))]

    def count(self, method: str) -> int:
        return sum(self._count(self._join(method, reading), reading.shape) for reading in self._readings)

    def check(self, method: str) -> None:
        if method == "index":
            raise ValueError("a Genome has no index over tuples: TextIndex(text).indexed() builds one")

    def batches(self, method: str) -> Iterator[Ints]:
        streams = [self._stream(method, number) for number in range(len(self._readings))]
        return functools.reduce(_merged, streams) if streams else iter([])

    def matches(self, batch: Ints) -> Iterable[GenomeMatch]:
        return matches_of(batch, self._sequences, self._readings, self._trimmed)

    def _stream(self, method: str, number: int) -> Iterator[Ints]:
        join, shape = self._join(method, self._readings[number]), self._readings[number].shape
        if self._records.unrolled and self._lapping(shape).any():
            join = _within_one_turn(join, shape)
        for batch in walk.batches(join):
            lines = np.empty((len(batch), batch.shape[1] + 1), np.int64)
            lines[:, :-1], lines[:, -1] = batch, number
            yield lines

    def _count(self, join: Join, shape: Shape) -> int:
        if not self._records.unrolled or not (lapping := self._lapping(shape)).any():
            return counting.count(join)
        if len(join.lists) == 2:
            return counting.count(_within_one_turn(join, shape))
        # The link that forbids a lap closes a cycle, which is slower to count. Long records do without it.
        short = join._replace(lists=[self._records.select(starts, lapping) for starts in join.lists])
        long = join._replace(lists=[self._records.select(starts, ~lapping) for starts in join.lists])
        return counting.count(_within_one_turn(short, shape)) + counting.count(long)

    def _lapping(self, shape: Shape) -> NDArray[np.bool_]:
        """The circular records that a match of this shape could go round more than once."""
        last = len(shape.lengths) - 1
        longest = sum(link_from(shape.links, i, i + 1).hi for i in range(last)) + shape.lengths[last]
        return self._records.circular & (self._records.lengths < min(longest, FAR) * bool(last))

    def _join(self, method: str, reading: Reading) -> Join:
        corpus, records = self._sequences.corpus.using(method), self._records
        patterns, shape = reading.patterns, reading.shape
        if records.unrolled:
            lists = [corpus.starts(pattern) for pattern in patterns]
        elif len(records.names) == 1:
            lists = corpus.candidates(patterns, shape)
        else:
            lists = corpus.candidates(patterns, shape._replace(windows=[_ANYWHERE] * len(patterns)))
        for member, window in enumerate(shape.windows):
            lists[member] = records.placed(corpus.symbols, patterns[member], lists[member])
            if window != _ANYWHERE:
                lists[member] = records.in_window(lists[member], *window)
        if records.unrolled:
            lists[0] = records.first_turn(lists[0])
        return Join(lists, shape.links, records.bounds)


def _within_one_turn(join: Join, shape: Shape) -> Join:
    ends = 0, len(join.lists) - 1
    link = link_from(join.links, *ends)._replace(spare=shape.lengths[-1])
    return join._replace(links=join.links | {ends: link})


class Searches:
    """Many searches, whose patterns share one pass over each part of a file."""

    def __init__(self, searches: Sequence[Sequence[Reading]], method: str, trimmed: bool = False) -> None:
        self._searches, self._method, self._trimmed = searches, method, trimmed
        self._panel = Panel(pattern for search in searches for one in search for pattern in one.patterns)

    def put_to(self, sequences: Sequences) -> list[Matches[GenomeMatch]]:
        sequences = sequences.sorted() if self._method == "direct" else sequences
        known = sequences._replace(corpus=sequences.corpus.using(self._method).knowing(self._panel))
        return [Matches(GenomeSearch(known, one, self._trimmed), self._method) for one in self._searches]
