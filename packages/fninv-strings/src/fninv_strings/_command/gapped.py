"""`fninv gapped`: every place where some patterns stand near each other."""

import argparse
import itertools
import sys
import time
import warnings
from typing import Any

from fninv.commands import Command, add_file_flags, add_query_flags, show
from fninv_strings._command.listing import GenomeListing, TextListing
from fninv_strings._command.questions import Question, add_search_flags, questions, whole
from fninv_strings._command.subject import add_reading_flags, open_subject
from fninv_strings._dna.genome import Genome
from fninv_strings._matches import Matches
from fninv_strings._text.index import TextIndex

_BUDGETS = ("bits", "memory", "alpha")
_LINES_PER_WRITE = 256


def _configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="FASTA, plain text, or the folder of a stored index")
    add_search_flags(parser)
    add = parser.add_argument
    add("--queries", metavar="FILE", help="many searches: each line has patterns, and any search flags")
    add("--context", metavar="N", type=whole, default=30, help="characters shown around a pattern in text")
    add_reading_flags(parser)
    add_file_flags(parser, table=False)
    add_query_flags(parser, only=["count", "report", "limit", "using", *_BUDGETS, "save", "json"])


def _with_paper_index(
    index: TextIndex, asked: list[Question], budget: dict[str, Any], args: argparse.Namespace
) -> TextIndex:
    """The index that the flags call for, with as many patterns as the longest search has."""
    patterns = max([2, *(len(question.flags.patterns) for question in asked)])
    if not budget and index._tuples is not None:
        return index
    start = time.perf_counter()
    index = index.indexed(patterns, **budget)
    warnings.warn(
        f"built an index of {index.nbytes:,} bytes in {time.perf_counter() - start:.1f} s", stacklevel=1
    )
    return index


def _print(
    subject: Genome | TextIndex, answers: list[tuple[str, Matches[Any]]], args: argparse.Namespace
) -> None:
    named = args.queries is not None or args.name is not None
    results: dict[str, Any] = {}
    if args.count:
        counts = [{"query": name, "value": matches.count()} for name, matches in answers]
        results["count"] = counts if named else counts[0]["value"]
    if args.count and not args.report and args.limit is None:
        show(args, results)
        return
    listing = GenomeListing() if isinstance(subject, Genome) else TextListing(subject, args.context)
    if args.json:
        results["report"] = (
            {"query": name} | record if named else record
            for name, matches in answers
            for record in listing.records(matches, args.limit)
        )
        show(args, results)
        return
    show(args, results)
    for name, matches in answers:
        lines = listing.lines(matches, args.limit, name, named)
        while text := "".join(itertools.islice(lines, _LINES_PER_WRITE)):
            sys.stdout.write(text)


def _run(args: argparse.Namespace) -> None:
    if args.context < 0:
        raise ValueError(f"--context {args.context} is negative")
    budget = {name: amount for name in _BUDGETS if (amount := getattr(args, name)) is not None}
    if len(budget) > 1:
        raise ValueError(f"give one budget, not {' and '.join(f'--{name}' for name in budget)}")
    asked, for_index = questions(args), bool(budget) or args.using == "index"
    subject = open_subject(args, asked, for_index)
    answers = [question.put_to(subject) for question in asked]  # A mistake should not cost a build first.
    if for_index:
        if isinstance(subject, Genome):
            raise ValueError("the paper's index is for plain text: a genome takes no budget or --using index")
        subject = _with_paper_index(subject, asked, budget, args)
        answers = [question.put_to(subject) for question in asked]
    answers = [matches.using(args.using) for matches in answers]
    if args.save:
        subject.save(args.save)
        warnings.warn(f"saved the index in {args.save}", stacklevel=1)
    if asked:
        _print(
            subject,
            [(question.name, matches) for question, matches in zip(asked, answers, strict=True)],
            args,
        )


command = Command(
    "Every place where some patterns stand near each other, in FASTA or plain text.",
    """
    fninv gapped genome.fa.gz TTGACA TATAAT --gap 15:19
    fninv gapped genome.fa.gz --primers AGAGTTTGATCMTGGCTCAG GGTTACCTTGTTACGACTT --max-length 3000
    fninv gapped book.txt Ahab Starbuck --distance 0:100 --count
    """,
    _configure,
    _run,
    opens=("genome", "text"),
)
