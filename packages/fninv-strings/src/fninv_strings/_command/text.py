"""The command on a plain text, from a file or stored."""

import argparse
import os
import time
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from fninv_strings._command.listing import TextListing
from fninv_strings._command.output import Answers, print_answers
from fninv_strings._command.questions import Question
from fninv_strings._files.stream import File
from fninv_strings._text.index import TextIndex
from fninv_strings._text.search import MISMATCHES_ON_INDEX

_SCANS_PER_SORT = 300  # Sorting the suffixes takes about as long as this many searches without them.


def _read(file: File, ignore_case: bool, sort: bool) -> TextIndex:
    if not (text := file.text()):
        warnings.warn(f"{file.name} is empty", stacklevel=1)
    return TextIndex.__new__(TextIndex)._read(unicodedata.normalize("NFC", text), ignore_case, sort)


def _with_paper_index(index: TextIndex, asked: Sequence[Question], budget: Mapping[str, Any]) -> TextIndex:
    """The index that the flags call for, with as many patterns as the longest search has."""
    if any(any(question.flags.mismatches or []) for question in asked):
        raise ValueError(MISMATCHES_ON_INDEX)
    if not budget and index._tuples is not None:
        return index
    start = time.perf_counter()
    index = index.indexed(max([2, *(len(question.flags.patterns) for question in asked)]), **budget)
    warnings.warn(
        f"built an index of {index.nbytes:,} bytes in {time.perf_counter() - start:.1f} s", stacklevel=1
    )
    return index


def search_text(
    subject: File | TextIndex, asked: Sequence[Question], budget: Mapping[str, Any], args: argparse.Namespace
) -> None:
    """The suffixes are sorted only where that pays, or where the flags need them."""
    for word in args.patterns:
        if "." in word and os.path.isfile(word):
            warnings.warn(
                f"{word} is taken as a pattern: plain text is searched one file at a time", stacklevel=1
            )
    for_index = bool(budget) or args.using == "index"
    sort = (
        for_index
        or bool(args.save)
        or args.using == "direct"
        or (args.using == "auto" and len(asked) > _SCANS_PER_SORT)
    )
    index = _read(subject, args.ignore_case, sort) if isinstance(subject, File) else subject
    answers = [question.put_to(index) for question in asked]  # A mistake should not cost a build first.
    if for_index:
        index = _with_paper_index(index, asked, budget)
        answers = [question.put_to(index) for question in asked]
    answers = [matches.using(args.using) for matches in answers]
    if args.save:
        index.save(args.save)
        warnings.warn(f"saved the index in {args.save}", stacklevel=1)
    if asked:
        part = Answers(answers, TextListing(args, index).items, True)
        print_answers([part], asked, [question.name for question in asked], args)
