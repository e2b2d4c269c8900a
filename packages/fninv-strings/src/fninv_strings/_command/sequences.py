"""The command on sequences: files that are streamed in parts, and stored genomes."""

import argparse
import contextlib
import functools
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import fninv
from fninv.encoding import progress
from fninv_strings._command.advice import advice, counted, trials
from fninv_strings._command.listing import GenomeListing
from fninv_strings._command.output import Answers, print_answers
from fninv_strings._command.questions import Question, as_flag, is_given
from fninv_strings._files.formats import NoRecord
from fninv_strings._files.parts import Options, joined, parts
from fninv_strings._files.stream import File, name_of, opened
from fninv_strings._genome.genome import Genome
from fninv_strings._genome.match import GenomeMatch
from fninv_strings._genome.search import Searches
from fninv_strings._sequences.codes import Codes, is_primer
from fninv_strings._sequences.records import Sequences
from fninv_strings._shape import FAR
from fninv_strings._text.index import TextIndex

Subject = File | Genome | TextIndex

SEQUENCE_FLAGS = ("circular", "linear", "hard_mask", "protein")
_PART = 1 << 26  # symbols
_MOST_ADVISED = 20  # primer pairs


@contextlib.contextmanager
def subject_at(path: str, args: argparse.Namespace) -> Iterator[Subject]:
    """An open file, or what a folder stores."""
    if path == "-" or not Path(path).is_dir():
        with opened(path, args.encoding) as file:
            yield file
        return
    for name in ("format", "encoding", "ignore_case", *SEQUENCE_FLAGS):
        if is_given(getattr(args, name)):
            raise ValueError(f"{path} is a stored index, so {as_flag(name)} was settled when it was saved")
    stored: object = fninv.load(path)
    if not isinstance(stored, Genome | TextIndex):
        raise ValueError(f"{path} holds no text or genome. Ask it with fninv query")
    yield stored


def is_file(word: str) -> bool:
    """Whether a word after the first file of sequences names another, and is no pattern."""
    return not is_primer(word) and (
        word == "-" or os.path.exists(word) or bool(re.search(r"[/\\]|\w\.\w+$", word))
    )


class Part(NamedTuple):
    sequences: Sequences
    file: str
    last: bool


class Files:
    """The sequences of all files, which can be gone through again unless one is a long stream."""

    def __init__(self, first: Subject, paths: Sequence[str], args: argparse.Namespace) -> None:
        self._first: Subject | None = first
        self._paths, self._args, self._only = paths, args, list[Part]()
        # This also keeps a missing file from showing only after hours.
        self._bytes = sum(os.path.getsize(path) for path in paths if path != "-")

    @property
    def can_repeat(self) -> bool:
        return bool(self._only) or all(os.path.isfile(path) or os.path.isdir(path) for path in self._paths)

    def __iter__(self) -> Iterator[Part]:
        if self._only:
            yield from self._only
            return
        with progress("searching", self._bytes) as advance:
            yield from self._read(advance)

    def _read(self, advance: Callable[[float], object]) -> Iterator[Part]:
        first, self._first, seen = self._first, None, 0
        for number, path in enumerate(self._paths):
            final = number == len(self._paths) - 1
            with (
                contextlib.nullcontext(first)
                if first is not None and not number
                else subject_at(path, self._args) as subject
            ):
                try:
                    for sequences, last in self._parts(subject, path):
                        part = Part(sequences, name_of(path), last and final)
                        self._only, seen = [part] if part.last and not seen else [], seen + 1
                        yield part
                        del part, sequences
                        advance(subject.newly_read() if isinstance(subject, File) else 0)
                except NoRecord as error:
                    if final and (not seen or not number):
                        raise ValueError(f"{error}. To search it as text, pass --format text") from None
                    warnings.warn(f"{error}. The file is left out", stacklevel=1)

    def _parts(self, subject: Subject, path: str) -> Iterator[tuple[Sequences, bool]]:
        args = self._args
        if isinstance(subject, TextIndex):
            raise ValueError(f"{path} holds a plain text, which is searched on its own")
        if isinstance(subject, Genome):
            return iter([(subject._sequences, True)])
        circular = args.circular if args.circular or args.linear else None
        return parts(subject, Options(args.hard_mask, args.protein, circular), FAR if args.save else _PART)


class _Primers:
    """What the notes on primer pairs need: how many products each has, and how many of a single primer."""

    def __init__(self, asked: Sequence[Question]) -> None:
        self.asked = [question for question in asked if question.flags.primers]
        self.sides = [[] if one.flags.single_primer else one.pair().side_products() for one in self.asked]
        self.found, self.side_counts = [False] * len(self.asked), [0] * len(self.asked)

    def note(self, again: Callable[[], Iterator[Part]] | None, method: str) -> None:
        if sides := {
            one.name_in_sequences: n for one, n in zip(self.asked, self.side_counts, strict=True) if n
        }:
            each = ", ".join(f"{name}: {count:,}" for name, count in list(sides.items())[:_MOST_ADVISED])
            each = f" ({each}{', ...' * (len(sides) > _MOST_ADVISED)})" * (len(self.asked) > 1)
            total = counted(sum(self.side_counts), "more product")
            warnings.warn(
                f"{total} with the same primer at both ends{each}. --single-primer adds them", stacklevel=1
            )
        empty = [question for question, found in zip(self.asked, self.found, strict=True) if not found]
        advised = empty[:_MOST_ADVISED] if again else []
        if again and advised:
            wanted = [trials(question.pair()) for question in advised]
            searches = Searches([search for tried in wanted for search in tried.values()], method)
            with warnings.catch_warnings(
                action="ignore"
            ):  # The notes on the files were given the first time.
                by_part = [[one.count() for one in searches.put_to(part.sequences)] for part in again()]
            totals = map(sum, zip(*by_part, strict=True))
            for question, tried in zip(advised, wanted, strict=True):
                reasons = advice(dict(zip(tried, totals, strict=False)))
                warnings.warn(f"no product for {question.name_in_sequences}. {reasons}", stacklevel=1)
        if others := [question.name_in_sequences for question in empty[len(advised) :]]:
            names = ", ".join(others[:_MOST_ADVISED]) + f" and {len(others) - _MOST_ADVISED:,} more" * (
                len(others) > _MOST_ADVISED
            )
            way_out = "search for fewer pairs" if again else "search a file, which can be read twice"
            warnings.warn(f"no product for {names}. To learn why, {way_out}", stacklevel=1)


def search_sequences(
    first: Subject, paths: Sequence[str], asked: Sequence[Question], args: argparse.Namespace
) -> None:
    if args.circular and args.linear:
        raise ValueError("give --circular or --linear, not both")
    if args.trim_primers and not all(question.flags.primers for question in asked):
        raise ValueError("--trim-primers goes with --primers")
    files, primers = Files(first, paths, args), _Primers(asked)
    numbers = [number for number, question in enumerate(asked) if question.flags.primers]

    @functools.cache
    def searches(codes: Codes) -> Searches:
        return Searches([question.readings(codes) for question in asked] + primers.sides, args.using)

    def answers(part: Part) -> Answers[GenomeMatch]:
        matches = searches(part.sequences.codes).put_to(
            part.sequences.sorted() if args.using == "direct" else part.sequences
        )
        for i, (number, sides) in enumerate(zip(numbers, matches[len(asked) :], strict=True)):
            primers.found[i] = primers.found[i] or matches[number].count() > 0
            primers.side_counts[i] += sides.count()
        listing = GenomeListing(
            args, part.sequences.records, part.file if len(paths) > 1 and not args.save else None
        )
        return Answers(matches[: len(asked)], listing.items, part.last)

    source: Files | list[Part] = files
    if args.save:
        whole = joined((part.sequences for part in files), "one index")
        searches(whole.codes)  # A mistake should not cost a build first.
        source = [Part(whole.sorted(), args.save, True)]
        Genome._of(source[0].sequences).save(args.save)
        warnings.warn(f"saved the index in {args.save}", stacklevel=1)
    if asked:
        print_answers(map(answers, source), asked, [question.name_in_sequences for question in asked], args)
        primers.note(source.__iter__ if args.save or files.can_repeat else None, args.using)
