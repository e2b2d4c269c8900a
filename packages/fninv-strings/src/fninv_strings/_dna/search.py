"""A gapped search on the strands of a genome.

Only the plus strand is stored. A match on the minus strand is a match of the mirrored search there: the
reverse complements of the patterns, in reverse order.
"""

import functools
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fninv.encoding import native
from fninv_strings._dna.nucleotides import as_pattern, reverse_complement
from fninv_strings._dna.records import Records
from fninv_strings._find.corpus import Corpus
from fninv_strings._join import counting, walk
from fninv_strings._join.ranks import bisect
from fninv_strings._join.reach import Join
from fninv_strings._matches import Search
from fninv_strings._shape import FAR, Link, Shape, components, link_from
from fninv_strings._words import Ints

_ANYWHERE = (0, FAR)


class GenomeMatch(NamedTuple):
    """A match as BED gives it: on the plus strand's positions, from 0, with `end` excluded.

    A match across the origin of a circular record has an `end` beyond the record's length.
    """

    record: str
    strand: str
    start: int
    end: int
    starts: tuple[int, ...]
    """The least position of each pattern, in the order in which the patterns were given."""


_as_match = functools.partial(tuple.__new__, GenomeMatch)  # `GenomeMatch._make`, with no Python frame


@native(_nrt=False)
def _locate(batch: Ints, bounds: Ints, lengths: Ints, fields: Ints) -> None:
    """Sets a column of `fields` for each line of a batch: the numbers of its `GenomeMatch`."""
    members = len(lengths)
    for i in range(len(batch)):
        record, minus, start, end = bisect(bounds, batch[i, 0] + 1) - 1, batch[i, members], FAR, 0
        for member in range(members):
            at = batch[i, members - 1 - member if minus else member] - bounds[record]
            fields[4 + member, i], start, end = at, min(start, at), max(end, at + lengths[member])
        fields[0, i], fields[1, i], fields[2, i], fields[3, i] = record, minus, start, end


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
    """A line of a batch holds the starts of a join, and then 0 for the plus strand or 1 for the minus."""

    def __init__(
        self, corpus: Corpus, records: Records, sets: list[bytes], shape: Shape, strand: str
    ) -> None:
        self._corpus, self._records, self._sets, self.shape = corpus, records, sets, shape
        self._strands = {"both": (False, True), "+": (False,), "-": (True,)}[strand]

    def check(self, method: str) -> None:
        if method == "index":
            raise ValueError("a Genome has no index over tuples: TextIndex(text).indexed() builds one")

    def count(self, method: str) -> int:
        return sum(self._count(method, minus) for minus in self._strands)

    def batches(self, method: str) -> Iterator[Ints]:
        streams = [self._batches(method, minus) for minus in self._strands]
        return streams[0] if len(streams) == 1 else _merged(*streams)

    def matches(self, batch: Ints) -> Iterable[GenomeMatch]:
        fields = np.empty((batch.shape[1] + 3, len(batch)), np.int64)
        _locate(batch, self._records.bounds, np.array(self.shape.lengths, np.int64), fields)
        records, minus, start, end, *starts = fields.tolist()
        names, strands = map(self._records.names.__getitem__, records), map("+-".__getitem__, minus)
        return map(_as_match, zip(names, strands, start, end, zip(*starts, strict=True), strict=True))

    def _batches(self, method: str, minus: bool) -> Iterator[Ints]:
        join, shape = self._join(method, minus)
        if self._records.unrolled and self._lapping(shape).any():
            join = _within_one_turn(join, shape)
        for batch in walk.batches(join):
            lines = np.empty((len(batch), batch.shape[1] + 1), np.int64)
            lines[:, :-1], lines[:, -1] = batch, minus
            yield lines

    def _count(self, method: str, minus: bool) -> int:
        join, shape = self._join(method, minus)
        if not self._records.unrolled or not (lapping := self._lapping(shape)).any():
            return counting.count(join)
        if len(join.lists) == 2:
            return counting.count(_within_one_turn(join, shape))
        # The link that forbids a lap closes a cycle, which is slower to count. Long records do without it.
        short = join._replace(lists=[self._records.select(starts, lapping) for starts in join.lists])
        long = join._replace(lists=[self._records.select(starts, ~lapping) for starts in join.lists])
        return counting.count(_within_one_turn(short, shape)) + counting.count(long)

    def _lapping(self, shape: Shape) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
        """The circular records that a match of this shape could go round more than once."""
        last = len(shape.lengths) - 1
        longest = sum(link_from(shape.links, i, i + 1).hi for i in range(last)) + shape.lengths[last]
        return self._records.circular & (self._records.lengths < min(longest, FAR) * bool(last))

    def _join(self, method: str, minus: bool) -> tuple[Join, Shape]:
        corpus, records = self._corpus.using(method), self._records
        shape = self.shape.mirrored() if minus else self.shape
        sets = [reverse_complement(one) for one in reversed(self._sets)] if minus else self._sets
        patterns = [as_pattern(one) for one in sets]
        if records.unrolled:
            lists = [records.unroll(corpus.symbols, pattern, corpus.starts(pattern)) for pattern in patterns]
            lists[0] = records.first_turn(lists[0])
        elif len(records.names) == 1:
            lists = corpus.candidates(patterns, shape)
        else:
            lists = corpus.candidates(patterns, shape._replace(windows=[_ANYWHERE] * len(sets)))
        for member, window in enumerate(shape.windows):
            if window != _ANYWHERE:
                lists[member] = records.in_window(lists[member], *window)
        # An open link keeps patterns that nothing else joins in one record.
        loose = {(0, group[0]): Link() for group in components(shape.links, len(sets))[1:]}
        return Join(lists, shape.links | loose, records.bounds), shape


def _within_one_turn(join: Join, shape: Shape) -> Join:
    ends = 0, len(join.lists) - 1
    link = link_from(join.links, *ends)._replace(spare=shape.lengths[-1])
    return join._replace(links=join.links | {ends: link})
