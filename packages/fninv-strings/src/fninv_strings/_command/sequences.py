"""The command on sequences: files that are streamed in parts, and stored genomes."""

import argparse
import contextlib
import functools
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import fninv
from fninv.encoding import progress
from fninv_strings._command.advice import Outcomes
from fninv_strings._command.listing import GenomeListing
from fninv_strings._command.output import Answers, print_answers
from fninv_strings._command.questions import Question, as_flag, is_given
from fninv_strings._files.formats import NoRecord
from fninv_strings._files.parts import joined, parts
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
    first: bool
    last: bool


def _parts_of(subject: Subject, path: str, args: argparse.Namespace) -> Iterator[tuple[Sequences, bool]]:
    if isinstance(subject, TextIndex):
        raise ValueError(f"{path} holds a plain text, which is searched on its own")
    if isinstance(subject, Genome):
        return iter([(subject._sequences, True)])
    return parts(subject, FAR if args.save else _PART, args.hard_mask, args.protein)


def _read(paths: Sequence[str], args: argparse.Namespace, first: Subject | None = None) -> Iterator[Part]:
    """The sequences of all files. The `first` may be open already."""
    # This also keeps a missing file from showing only after hours.
    size, seen = sum(os.path.getsize(path) for path in paths if path != "-"), False
    with progress("searching", size) as advance:
        for number, path in enumerate(paths, 1):
            final = number == len(paths)
            with subject_at(path, args) if first is None else contextlib.nullcontext(first) as subject:
                try:
                    for sequences, last in _parts_of(subject, path, args):
                        sequences = sequences.with_circles([] if args.linear else args.circular)
                        yield Part(sequences, name_of(path), not seen, last and final)
                        seen = True
                        del sequences
                        advance(subject.newly_read() if isinstance(subject, File) else 0)
                except NoRecord as error:
                    if final and not seen:
                        raise ValueError(f"{error}. To search it as text, pass --format text") from None
                    warnings.warn(f"{error}. The file is left out", stacklevel=1)
            first = None


def search_sequences(
    first: Subject, paths: Sequence[str], asked: Sequence[Question], args: argparse.Namespace
) -> None:
    if args.circular and args.linear:
        raise ValueError("give --circular or --linear, not both")
    if args.trim_primers and not all(question.flags.primers for question in asked):
        raise ValueError("--trim-primers goes with --primers")
    source: Iterable[Part] = _read(paths, args, first)
    # The advice on primers needs the sequences once more, which a long stream cannot give.
    on_disk = all(os.path.isfile(path) or os.path.isdir(path) for path in paths)
    again: Iterable[Part] | None = _read(paths, args) if on_disk else None
    outcomes = Outcomes(asked)

    @functools.cache
    def searches(codes: Codes) -> Searches:
        readings = [question.readings(codes) for question in asked]
        return Searches(readings + outcomes.side_searches, args.using, args.trim_primers)

    def answers(part: Part) -> Answers[GenomeMatch]:
        nonlocal again
        if part.first and part.last:
            again = [part]
        matches = searches(part.sequences.codes).put_to(part.sequences)
        outcomes.add(matches[: len(asked)], matches[len(asked) :])
        listing = GenomeListing(args, part.file if len(paths) > 1 and not args.save else None)
        return Answers(matches[: len(asked)], listing.items, part.last)

    if args.save:
        whole = joined((part.sequences for part in source), "one index")
        searches(whole.codes)  # A mistake should not cost a build first.
        source = [Part(whole.sorted(), args.save, True, True)]
        Genome._of(source[0].sequences).save(args.save)
        warnings.warn(f"saved the index in {args.save}", stacklevel=1)
    if asked:
        print_answers(map(answers, source), asked, [question.name_in_sequences for question in asked], args)
        for note in outcomes.notes(None if again is None else (part.sequences for part in again)):
            warnings.warn(note, stacklevel=1)
