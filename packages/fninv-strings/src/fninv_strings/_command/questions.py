"""One search of the command: its flags, and what they ask of a text or of sequences."""

import argparse
import contextlib
import os
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

from fninv.commands import interval
from fninv.encoding import exact_number
from fninv_strings._genome.readings import Pair, Reading, gapped_readings
from fninv_strings._matches import Matches
from fninv_strings._sequences.codes import NUCLEOTIDES, Codes, bare
from fninv_strings._shape import Distance, Each, Gap, Windows
from fninv_strings._text.index import TextIndex
from fninv_strings._text.search import TextMatch

_STRANDS = {"both": "both", "+": "+", "-": "-", "plus": "+", "minus": "-"}
_FOR_PRIMERS = ("min_length", "max_length", "exact_3prime", "single_primer")
SHARED_FLAGS = ("gap", "distance", "window", "mismatches", "primers", "strand", *_FOR_PRIMERS)
"""Those that the command line sets for every search of a file."""


def is_given(value: object) -> bool:
    return value is not None and value is not False


def as_flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def whole(text: str) -> int:
    try:
        number = exact_number(text) if len(text.lower().partition("e")[2]) < 4 else None
    except ValueError:
        number = None
    if not isinstance(number, int):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number")
    return number


def _span(text: str) -> tuple[int | None, int | None]:
    try:
        return interval(text, whole) if ":" in text else (whole(text), whole(text))
    except (ValueError, argparse.ArgumentTypeError) as error:
        raise argparse.ArgumentTypeError(f"{error}" + " (write LO:HI or N)" * (":" not in text)) from None


def _distance(text: str) -> tuple[tuple[int, ...] | None, tuple[int | None, int | None]]:
    pair, _, span = text.rpartition("=")
    return tuple(map(whole, pair.split(","))) if pair else None, _span(span)


def _counts(text: str) -> list[int]:
    return [whole(count) for count in text.split(",")]


def _each(counts: list[int] | None) -> Each:
    return counts if counts and len(counts) > 1 else sum(counts or [])


def add_search_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "patterns", metavar="PATTERN", nargs="*", help="literal text; IUPAC codes for sequences"
    )
    add = parser.add_argument_group("search", "Intervals are closed; an end may be left out.").add_argument
    each: dict[str, Any] = {"action": "append", "metavar": "LO:HI", "type": _span}
    add("--gap", **each, help="characters between one pattern and the next: once for all gaps, or for each")
    add(
        "--distance",
        action="append",
        metavar="[I,J=]LO:HI",
        type=_distance,
        help="between the starts of patterns I and J (from 0), in either order; repeats",
    )
    add("--window", **each, help="where a pattern may start: once for all patterns, or for each")
    counts: dict[str, Any] = {"action": "extend", "type": _counts}
    add("--mismatches", **counts, metavar="K", help="substitutions in a pattern: once for all, or for each")
    add("--primers", action="store_true", help="the patterns are a forward and a reverse primer")
    add("--min-length", metavar="N", type=whole, help="of a product of --primers")
    add("--max-length", metavar="N", type=whole, help="of a product of --primers (default: 4000)")
    add("--exact-3prime", **counts, metavar="N", help="bases at a primer's 3' end that allow no mismatch")
    add("--single-primer", action="store_true", help="also the products with one primer at both ends")
    add("--strand", choices=_STRANDS, help="of a genome (default: both)")
    add("--name", help="what to call this search in the output (default: its patterns)")


class Question(NamedTuple):
    """The flags of one search. `where` begins a message about it."""

    flags: argparse.Namespace
    where: str = ""

    @property
    def name(self) -> str:
        return str(self.flags.name or "..".join(self.flags.patterns))

    @property
    def name_in_sequences(self) -> str:
        return str(self.flags.name or "..".join(map(bare, self.flags.patterns)))

    def pair(self, codes: Codes = NUCLEOTIDES) -> Pair:
        flags = self.flags
        with self._located():
            if len(flags.patterns) != 2:
                raise ValueError(f"--primers takes a forward and a reverse primer, not {len(flags.patterns)}")
            if flags.gap or flags.distance or flags.window:
                raise ValueError("--primers takes --max-length, not --gap, --distance or --window")
            most = 4000 if flags.max_length is None else flags.max_length
            counts = _each(flags.mismatches), _each(flags.exact_3prime)
            strand = _STRANDS[flags.strand or "both"]
            return Pair.of(codes, flags.patterns, most, strand, flags.min_length, *counts)

    def readings(self, codes: Codes) -> list[Reading]:
        flags = self.flags
        if flags.primers:
            return self.pair(codes).products(flags.single_primer)
        with self._located():
            gap, distance, windows = self._conditions()
            strand, mismatches = _STRANDS[flags.strand or "both"], _each(flags.mismatches)
            return gapped_readings(codes, flags.patterns, gap, strand, distance, windows, mismatches)

    def put_to(self, index: TextIndex) -> Matches[TextMatch]:
        with self._located():
            for name in ("primers", "strand"):
                if getattr(self.flags, name):
                    raise ValueError(f"--{name} is for FASTA, and this is plain text")
            return index.gapped(
                self.spelled_for(index), *self._conditions(), mismatches=_each(self.flags.mismatches)
            )

    def spelled_for(self, index: TextIndex) -> list[str | bytes]:
        """The patterns as the text holds them. The command composes accents, but a stored text may not."""
        if index._alphabet.binary:
            return list(map(os.fsencode, self.flags.patterns))
        pairs = ((typed, unicodedata.normalize("NFC", typed)) for typed in self.flags.patterns)
        return [
            typed if typed == composed or index.gapped([typed]).count() else composed
            for typed, composed in pairs
        ]

    def _conditions(self) -> tuple[Gap | None, Distance | None, Windows | None]:
        flags, members = self.flags, len(self.flags.patterns)
        for name in _FOR_PRIMERS:
            if is_given(getattr(flags, name)):
                raise ValueError(f"{as_flag(name)} goes with --primers")
        if members > 1 and not (flags.gap or flags.distance or flags.window):
            raise ValueError("say how the patterns lie, with --gap LO:HI, --distance LO:HI or --primers")
        if flags.distance and members != 2 and not all(pair for pair, _ in flags.distance):
            raise ValueError("say which two patterns --distance joins, as in --distance 0,2=LO:HI")
        distance = flags.distance and {pair or (0, 1): span for pair, span in flags.distance}
        if distance and len(distance) < len(flags.distance):
            raise ValueError("--distance is given twice for one pair of patterns")
        gap = flags.gap[0] if flags.gap and len(flags.gap) == 1 else flags.gap
        return gap, distance, flags.window and flags.window * (members if len(flags.window) == 1 else 1)

    @contextlib.contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.where}{error}") from None
