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

from fninv.encoding import native
from fninv_strings._find.pattern import Symbols, mismatches
from fninv_strings._genome.codes import reverse_complement
from fninv_strings._genome.readings import Reading
from fninv_strings._genome.records import Sequences
from fninv_strings._join.ranks import bisect
from fninv_strings._shape import FAR
from fninv_strings._words import Ints

_MOST_COPIED = 1 << 20  # symbols for one batch
_MOST_PICKLED = 50_000  # symbols for one match

_RECORD, _READING, _START, _END, _OFFSET, _STARTS = range(6)  # the lines of a batch's fields


@native(_nrt=False)
def _locate(batch: Ints, bounds: Ints, readings: Ints, fields: Ints) -> int:
    """Sets a column of `fields` for each line of a batch, and returns the length of all its matches.

    A line of `readings` holds the lengths of the patterns from left to right, then 1 for the minus strand.
    """
    members, offset = batch.shape[1] - 1, 0
    for i in range(len(batch)):
        record, reading, start, end = bisect(bounds, batch[i, 0] + 1) - 1, batch[i, members], FAR, 0
        for member in range(members):
            at = batch[i, member] - bounds[record]
            fields[_STARTS + (members - 1 - member if readings[reading, members] else member), i] = at
            start, end = min(start, at), max(end, at + readings[reading, member])
        fields[_RECORD, i], fields[_READING, i], fields[_START, i], fields[_END, i] = (
            record,
            reading,
            start,
            end,
        )
        fields[_OFFSET, i], offset = offset, offset + end - start
    return offset


@native(_nrt=False)
def _copy(symbols: Symbols, stored: Ints, fields: Ints, first: int, stop: int, out: Symbols) -> None:
    """Lays the matches numbered `first..stop - 1` end to end."""
    size = 0
    for i in range(first, stop):
        begin, end = stored[fields[_RECORD, i]], stored[fields[_RECORD, i] + 1] - 1
        for at in range(begin + fields[_START, i], begin + fields[_END, i]):
            out[np.uint64(size)] = symbols[np.uint64(at if at < end else at - end + begin)]
            size += 1


class _Details:
    def __init__(self, batch: Ints, sequences: Sequences, readings: Sequence[Reading]) -> None:
        (symbols, *_), records, codes = sequences
        table = np.array([(*reading.shape.lengths, reading.strand == "-") for reading in readings], np.int64)
        self.fields = np.empty((_STARTS + batch.shape[1] - 1, len(batch)), np.int64)
        size = _locate(batch, records.bounds, table, self.fields)
        self.lengths = table[:, :-1]
        self._spelling, self._symbols, self._stored = codes.spelling, symbols, records.stored
        self._copied = size <= _MOST_COPIED
        if self._copied:
            self._symbols, self._stored = self._symbols_of(0, len(batch), size), records.stored[:0]
        self.mismatches = np.zeros((batch.shape[1] - 1, len(batch)), np.int64)
        for number, reading in enumerate(readings):
            for member, pattern in enumerate(reading.patterns[:: -1 if reading.strand == "-" else 1]):
                if pattern.budget:
                    rows = np.flatnonzero(self.fields[_READING] == number)
                    record, at = self.fields[_RECORD, rows], self.fields[_STARTS + member, rows]
                    starts = records.stored[record] + at % records.lengths[record]
                    self.mismatches[member, rows] = mismatches(symbols, pattern, starts, records.stored)

    def sequence(self, row: int, minus: bool) -> str:
        start, end, offset = self.fields[_START:_STARTS, row].tolist()
        size = end - start
        own = self._symbols[offset : offset + size] if self._copied else self._symbols_of(row, row + 1, size)
        symbols = reverse_complement(own.tobytes()) if minus else own.tobytes()
        return symbols.translate(self._spelling).decode()

    def _symbols_of(self, first: int, stop: int, size: int) -> Symbols:
        out = np.empty(size, np.uint8)
        _copy(self._symbols, self._stored, self.fields, first, stop, out)
        return out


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

    @property
    def _first_length(self) -> int:
        """The length of the pattern on the left."""
        details, row = self._details("patterns")
        return int(details.lengths[details.fields[_READING, row], 0])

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


def matches_of(batch: Ints, sequences: Sequences, readings: Sequence[Reading]) -> list[GenomeMatch]:
    """A line of `batch` holds the starts of a join, and then the number of its reading."""
    details = _Details(batch, sequences, readings)
    records, numbers, start, end, _, *starts = details.fields.tolist()
    names = map(sequences.records.names.__getitem__, records)
    strands = map([reading.strand for reading in readings].__getitem__, numbers)
    found = list(map(_as_match, zip(names, strands, start, end, zip(*starts, strict=True), strict=True)))
    origins = zip(itertools.repeat(details), itertools.count())
    collections.deque(map(setattr, found, itertools.repeat("_origin"), origins), 0)
    return found
