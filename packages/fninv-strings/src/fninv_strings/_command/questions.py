"""The searches that the command is asked for: on its command line, or one on each line of a file."""

import argparse
import os
import shlex
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple, NoReturn

from fninv.commands import interval
from fninv.encoding import exact_number
from fninv_strings._dna.genome import Genome
from fninv_strings._files import name_of, read_text
from fninv_strings._matches import Matches
from fninv_strings._text.index import TextIndex

_STRANDS = {"both": "both", "+": "+", "-": "-", "plus": "+", "minus": "-"}
_FLAGS = ("gap", "distance", "window", "primers", "max_length", "strand")
_NAMED_PRIMERS = 3  # words on a line: a name and two primers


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


def add_search_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("patterns", metavar="PATTERN", nargs="*", help="literal text; IUPAC codes for FASTA")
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
    add("--primers", action="store_true", help="the patterns are a forward and a reverse primer")
    add("--max-length", metavar="N", type=whole, help="of a product of --primers (default: 4000)")
    add("--strand", choices=_STRANDS, help="of a FASTA file (default: both)")
    add("--name", help="what to call this search in the output (default: its patterns)")


class Question(NamedTuple):
    """The flags of one search. `where` begins a message about it."""

    flags: argparse.Namespace
    where: str = ""

    @property
    def name(self) -> str:
        return str(self.flags.name or "..".join(self.flags.patterns))

    @property
    def needs_genome(self) -> bool:
        return bool(self.flags.primers or self.flags.strand)

    def put_to(self, subject: Genome | TextIndex) -> Matches[Any]:
        try:
            return self._amplicons(subject) if self.flags.primers else self._gapped(subject)
        except ValueError as error:
            raise ValueError(f"{self.where}{error}") from None

    def _amplicons(self, subject: Genome | TextIndex) -> Matches[Any]:
        flags = self.flags
        if not isinstance(subject, Genome):
            raise ValueError("--primers is for FASTA, and this is plain text")
        if len(flags.patterns) != 2:
            raise ValueError(f"--primers takes a forward and a reverse primer, not {len(flags.patterns)}")
        if flags.gap or flags.distance or flags.window:
            raise ValueError("--primers takes --max-length, not --gap, --distance or --window")
        options: dict[str, Any] = {} if flags.max_length is None else {"max_length": flags.max_length}
        return subject.amplicons(flags.patterns[0], flags.patterns[1], **options, **self._strand())

    def _gapped(self, subject: Genome | TextIndex) -> Matches[Any]:
        flags, members = self.flags, len(self.flags.patterns)
        if flags.max_length is not None:
            raise ValueError("--max-length goes with --primers")
        if members > 1 and not (flags.gap or flags.distance or flags.window):
            raise ValueError("say how the patterns lie, with --gap LO:HI, --distance LO:HI or --primers")
        conditions: dict[str, Any] = {}
        if flags.gap:
            conditions["gap"] = flags.gap[0] if len(flags.gap) == 1 else flags.gap
        if flags.window:
            conditions["windows"] = flags.window * (members if len(flags.window) == 1 else 1)
        if flags.distance:
            if members != 2 and not all(pair for pair, _ in flags.distance):
                raise ValueError("say which two patterns --distance joins, as in --distance 0,2=LO:HI")
            conditions["distance"] = {pair or (0, 1): span for pair, span in flags.distance}
            if len(conditions["distance"]) < len(flags.distance):
                raise ValueError("--distance is given twice for one pair of patterns")
        if isinstance(subject, Genome):
            return subject.gapped(flags.patterns, **conditions, **self._strand())
        if flags.strand:
            raise ValueError("--strand is for FASTA, and this is plain text")
        return subject.gapped([spelled_for(subject, pattern) for pattern in flags.patterns], **conditions)

    def _strand(self) -> dict[str, Any]:
        return {"strand": _STRANDS[self.flags.strand or "both"]}


def spelled_for(index: TextIndex, pattern: str) -> str | bytes:
    """A typed pattern as the text would hold it. The command composes accents, but a stored text may not."""
    if index._alphabet.binary:
        return os.fsencode(pattern)
    composed = unicodedata.normalize("NFC", pattern)
    return pattern if composed == pattern or index.gapped([pattern]).count() else composed


class _LineParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def _questions_in_file(args: argparse.Namespace) -> Iterator[Question]:
    parser = _LineParser(usage="", add_help=False, allow_abbrev=False)
    add_search_flags(parser)
    for number, line in enumerate(read_text(args.queries, None).split("\n"), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        where = f"{name_of(args.queries)}, line {number}: "
        try:
            words = shlex.split(line.replace("\xa0", " "))
            flags = parser.parse_intermixed_args(_with_negative_gaps(words))
        except ValueError as error:
            raise ValueError(f"{where}{error}") from None
        for name in _FLAGS:
            if getattr(flags, name) is None or getattr(flags, name) is False:
                setattr(flags, name, getattr(args, name))
        if flags.primers and len(flags.patterns) == _NAMED_PRIMERS and flags.name is None:
            flags.name = flags.patterns.pop(0)
        yield Question(flags, where)


def _with_negative_gaps(words: list[str]) -> list[str]:
    """argparse takes the value in `--gap -2:5` for a flag, unless `=` joins the two."""
    joined: list[str] = []
    for word in words:
        joined.append(f"{joined.pop()}={word}" if joined[-1:] == ["--gap"] else word)
    return joined


def questions(args: argparse.Namespace) -> list[Question]:
    if args.queries is None:
        if not args.patterns and not args.save:
            raise ValueError("give at least one PATTERN, or a file of --queries")
        return [Question(args)] if args.patterns else []
    if args.patterns or args.name:
        raise ValueError("with --queries, the patterns and their names stand in that file")
    if args.queries == "-" == args.file:
        raise ValueError("standard input cannot hold both the text and the --queries")
    if not (found := list(_questions_in_file(args))):
        raise ValueError(f"{name_of(args.queries)} holds no query")
    return found
