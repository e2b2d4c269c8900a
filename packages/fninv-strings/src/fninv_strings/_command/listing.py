"""Matches as the command prints them: BED or FASTA for sequences, line and context for a text."""

import argparse
import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from fninv.commands import printable
from fninv.encoding import Ints
from fninv_strings._command.questions import Question
from fninv_strings._genome.match import GenomeMatch
from fninv_strings._text.index import TextIndex
from fninv_strings._text.search import TextMatch

Item = str | dict[str, object]
"""A match as lines of output, or as a record for JSON."""

_AS_SPACES = str.maketrans("\n\r\t\f", "    ")
_AT_ONCE = 1024


def _commas(numbers: Sequence[int]) -> str:
    return ",".join(map(str, numbers))


def is_named(args: argparse.Namespace) -> bool:
    return args.queries is not None or args.name is not None


class GenomeListing:
    """For the matches in one file. `file` is given where several are searched."""

    def __init__(self, args: argparse.Namespace, file: str | None) -> None:
        self._args, self._file = args, file

    def items(self, question: Question, matches: Iterator[GenomeMatch]) -> Iterator[Item]:
        args, name, inexact = self._args, question.name_in_sequences, bool(question.flags.mismatches)
        if args.json:
            return (self._record(match, name, inexact) for match in matches)
        return (self._fasta if args.output == "fasta" else self._bed)(matches, printable(name), inexact)

    def _record(self, match: GenomeMatch, name: str, inexact: bool) -> Item:
        record: dict[str, object] = ({"query": name} if is_named(self._args) else {}) | match._asdict()
        if inexact:
            record["mismatches"] = match.mismatches
        if self._args.output == "fasta":
            record["sequence"] = match.sequence
        return record | {"file": self._file} if self._file else record

    def _bed(self, matches: Iterator[GenomeMatch], name: str, inexact: bool) -> Iterator[str]:
        record, shown, end = None, "", f"\t{printable(self._file)}\n" if self._file else "\n"
        for match in matches:
            if match.record is not record:
                record, shown = match.record, printable(match.record)
            more = f"\t{_commas(match.starts)}" if len(match.starts) > 2 else ""
            more += f"\t{_commas(match.mismatches)}" if inexact else ""
            score = sum(match.mismatches) if inexact else 0
            yield f"{shown}\t{match.start}\t{match.end}\t{name}\t{score}\t{match.strand}{more}{end}"

    def _fasta(self, matches: Iterator[GenomeMatch], name: str, inexact: bool) -> Iterator[str]:
        file = f" file={printable(self._file)}" if self._file else ""
        for match in matches:
            place = f"{printable(match.record)}:{match.start}-{match.end}({match.strand})"
            more = f" mismatches={_commas(match.mismatches)}" if inexact else ""
            yield f">{place} {name}{more}{file}\n{match.sequence}\n"


class TextListing:
    """Lines and columns count from 1, and are those of a match's leftmost pattern."""

    def __init__(self, args: argparse.Namespace, index: TextIndex) -> None:
        self._args, self._index, self._context = args, index, args.context

    def items(self, question: Question, matches: Iterator[TextMatch]) -> Iterator[Item]:
        lengths, inexact = list(map(len, question.spelled_for(self._index))), bool(question.flags.mismatches)
        named = {"query": question.name} if is_named(self._args) else {}
        prefix = f"{printable(question.name)}\t" * bool(named)
        while batch := list(itertools.islice(matches, _AT_ONCE)):
            first = np.fromiter(map(min, batch), np.int64)
            lines = self._line_starts.searchsorted(first, "right")
            columns = first - self._line_starts[lines - 1] + 1
            for match, line, column in zip(batch, lines.tolist(), columns.tolist(), strict=True):
                context = self._quote(match, lengths)
                if self._args.json:
                    record = {**named, "starts": match, "line": line, "column": column, "context": context}
                    yield record | {"mismatches": match.mismatches} if inexact else record
                else:
                    more = f"\t{_commas(match.mismatches)}" if inexact else ""
                    yield f"{prefix}{line}:{column}\t{_commas(match)}\t{printable(context)}{more}\n"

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
