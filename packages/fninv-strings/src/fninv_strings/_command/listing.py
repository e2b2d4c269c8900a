"""Matches as the command prints them: BED for a genome, line and context for a text."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fninv.commands import printable
from fninv_strings._dna.search import GenomeMatch
from fninv_strings._matches import Matches
from fninv_strings._text.index import TextIndex
from fninv_strings._words import Ints

Record = dict[str, Any]

_AS_SPACES = str.maketrans("\n\r\t\f", "    ")


class GenomeListing:
    @staticmethod
    def records(matches: Matches[GenomeMatch], limit: int | None) -> Iterator[Record]:
        return map(GenomeMatch._asdict, matches.report(limit))

    @staticmethod
    def lines(matches: Matches[GenomeMatch], limit: int | None, name: str, _: bool) -> Iterator[str]:
        """BED with six columns, and a seventh with the starts of three or more patterns."""
        record, shown, name = None, "", printable(name)
        for match in matches.report(limit):
            if match.record is not record:
                record, shown = match.record, printable(match.record)
            starts = "\t" + ",".join(map(str, match.starts)) if len(match.starts) > 2 else ""
            yield f"{shown}\t{match.start}\t{match.end}\t{name}\t0\t{match.strand}{starts}\n"


class TextListing:
    """Lines and columns count from 1, and are those of a match's leftmost pattern."""

    def __init__(self, index: TextIndex, context: int) -> None:
        self._index, self._context = index, context

    def records(self, matches: Matches[tuple[int, ...]], limit: int | None) -> Iterator[Record]:
        lengths = matches._search.shape.lengths
        for batch in matches._batches(limit):
            first = batch.min(1)
            lines = self._line_starts.searchsorted(first, "right")
            columns = first - self._line_starts[lines - 1] + 1
            for starts, line, column in zip(batch.tolist(), lines.tolist(), columns.tolist(), strict=True):
                yield {
                    "starts": starts,
                    "line": line,
                    "column": column,
                    "context": self._quote(starts, lengths),
                }

    def lines(
        self, matches: Matches[tuple[int, ...]], limit: int | None, name: str, named: bool
    ) -> Iterator[str]:
        prefix = f"{printable(name)}\t" * named
        for record in self.records(matches, limit):
            starts, context = ",".join(map(str, record["starts"])), printable(record["context"])
            yield f"{prefix}{record['line']}:{record['column']}\t{starts}\t{context}\n"

    @cached_property
    def _line_starts(self) -> Ints:
        points = self._index._alphabet.points
        ends = self._index._letters == (points.index(10) if 10 in points else -1)
        return np.append(0, np.flatnonzero(ends) + 1)

    @cached_property
    def _text(self) -> str:
        return self._index._alphabet.spell(self._index._letters)

    def _quote(self, starts: Sequence[int], lengths: Sequence[int]) -> str:
        """The patterns in brackets, with the text around them. The middle of a long gap is left out."""
        text, context = self._text, self._context
        spans: list[list[int]] = []
        for start, length in sorted(zip(starts, lengths, strict=True)):
            if spans and start < spans[-1][1]:
                spans[-1][1] = max(spans[-1][1], start + length)
            else:
                spans.append([start, start + length])
        parts: list[str] = []
        at = max(spans[0][0] - context, 0)
        for start, end in spans:
            if start - at > 2 * context + 5:
                parts += text[at : at + context], " ... "
                at = start - context
            parts += text[at:start], "[", text[start:end], "]"
            at = end
        return "".join([*parts, text[at : at + context]]).translate(_AS_SPACES)
