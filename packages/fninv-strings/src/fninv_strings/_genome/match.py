"""A match in a genome: five fields that unpack, and its mismatches and sequence on request.

The matches of a batch share their details. Those hold a copy of the matched sequences where that is
short, so that a list of products does not keep its genome in memory.
"""

import collections
import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fninv.encoding import Ints
from fninv_strings._find.pattern import mismatches
from fninv_strings._genome.readings import Reading
from fninv_strings._sequences.codes import reverse_complement
from fninv_strings._sequences.records import Records, Sequences

_MOST_COPIED = 1 << 20  # symbols for one batch
_MOST_PICKLED = 50_000  # symbols for one match

_RECORD, _READING, _START, _END, _STARTS = range(5)  # the lines of a batch's fields


def _located(batch: Ints, records: Records, readings: Sequence[Reading], trimmed: bool) -> Ints:
    """A column of fields for each line of a batch."""
    fields, numbers = np.empty((_STARTS + batch.shape[1] - 1, len(batch)), np.int64), batch[:, -1]
    fields[_RECORD], fields[_READING] = records.bounds[1:].searchsorted(batch[:, 0], "right"), numbers
    table = np.array([(*one.shape.lengths, one.strand == "-") for one in readings], np.int64)
    starts = np.subtract(batch.T[:-1], records.bounds[fields[_RECORD]], order="C")
    ends, minus = starts + table.T[:-1].take(numbers, 1), table.T[-1][numbers]
    fields[_START], fields[_END] = starts.min(0), ends.max(0)
    fields[_STARTS:] = np.where(minus, starts[::-1], starts)
    if trimmed:  # On a circle it then begins in the first turn, as every match does.
        fields[_START], fields[_END] = ends[0], np.maximum(ends[0], starts[1])
        turn = (records.lengths * records.circular)[fields[_RECORD]]
        fields[_START:] -= turn * (fields[_START] >= turn)
    return fields


def _copied(symbols: memoryview, records: Records, fields: Ints) -> bytes:
    """Some matches end to end. One that crosses the origin of a circle takes two stretches."""
    begins = records.stored[fields[_RECORD]]
    starts, stops = fields[_START : _END + 1] + begins
    if records.unrolled:
        beyond = np.maximum(fields[_END] - records.lengths[fields[_RECORD]], 0)
        starts, stops = np.ravel([starts, begins], "F"), np.ravel([stops - beyond, begins + beyond], "F")
    return b"".join(map(symbols.__getitem__, map(slice, starts.tolist(), stops.tolist())))


class _Details:
    def __init__(self, fields: Ints, sequences: Sequences, readings: Sequence[Reading]) -> None:
        (symbols, *_), records, codes = sequences
        self._fields, self._spelling = fields, codes.spelling
        self._stops = np.add.accumulate(fields[_END] - fields[_START])
        copy = self._stops[-1] <= _MOST_COPIED
        self._source = _copied(symbols.data, records, fields) if copy else sequences
        self.mismatches = np.zeros(fields[_STARTS:].shape, np.int64)
        for number, reading in enumerate(readings):
            for member, pattern in enumerate(reading.patterns[:: -1 if reading.strand == "-" else 1]):
                if pattern.budget:
                    rows = np.flatnonzero(fields[_READING] == number)
                    record, at = fields[_RECORD, rows], fields[_STARTS + member, rows]
                    starts = records.stored[record] + at % records.lengths[record]
                    self.mismatches[member, rows] = mismatches(symbols, pattern, starts, records.stored)

    def sequence(self, row: int, minus: bool) -> str:
        if isinstance(source := self._source, bytes):
            copied = source[self._stops[row - 1] if row else 0 : self._stops[row]]
        else:
            copied = _copied(source.corpus.symbols.data, source.records, self._fields[:, row : row + 1])
        return (reverse_complement(copied) if minus else copied).translate(self._spelling).decode()


class _Fields(NamedTuple):
    record: str
    strand: str
    start: int
    end: int
    starts: tuple[int, ...]
    """The least position of each pattern, in the order in which the patterns were given."""


class GenomeMatch(_Fields):
    """A match as BED gives it: on the plus strand's positions, from 0, with `end` excluded.

    A match across the origin of a circular record has an `end` beyond the record's length.
    """

    _origin: tuple[_Details, int] | None = None

    @functools.cached_property
    def mismatches(self) -> tuple[int, ...]:
        """How many each pattern has, in the order of `starts`."""
        details, row = self._details("mismatches")
        return tuple(details.mismatches[:, row].tolist())

    @functools.cached_property
    def sequence(self) -> str:
        """What stands from `start` to `end`, in upper case and from 5' to 3' on the match's strand."""
        details, row = self._details("sequence")
        return details.sequence(row, self.strand == "-")

    def _details(self, wanted: str) -> tuple[_Details, int]:
        if self._origin is None:
            raise AttributeError(
                f"this match has no {wanted}: it was not found by a search, "
                f"or it was pickled with more than {_MOST_PICKLED:,} bases"
            )
        return self._origin

    def __getstate__(self) -> dict[str, object]:
        if self._origin is None:
            return vars(self)
        short = self.end - self.start <= _MOST_PICKLED
        return {"mismatches": self.mismatches} | ({"sequence": self.sequence} if short else {})


_as_match = functools.partial(tuple.__new__, GenomeMatch)  # `GenomeMatch._make`, with no Python frame


def matches_of(
    batch: Ints, sequences: Sequences, readings: Sequence[Reading], trimmed: bool
) -> list[GenomeMatch]:
    """A line of `batch` holds the starts of a join, and then the number of its reading."""
    fields = _located(batch, sequences.records, readings, trimmed)
    records, numbers, start, end, *starts = fields.tolist()
    names = map(sequences.records.names.__getitem__, records)
    strands = map([reading.strand for reading in readings].__getitem__, numbers)
    found = list(map(_as_match, zip(names, strands, start, end, zip(*starts, strict=True), strict=True)))
    origins = zip(itertools.repeat(_Details(fields, sequences, readings)), itertools.count())
    collections.deque(map(setattr, found, itertools.repeat("_origin"), origins), 0)
    return found
