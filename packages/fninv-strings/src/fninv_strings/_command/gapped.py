"""`fninv gapped`: every place where some patterns stand near each other."""

import argparse
import re
from collections.abc import Sequence

from fninv.commands import Command, add_file_flags, add_query_flags
from fninv_strings._command.queries import questions_in_file
from fninv_strings._command.questions import Question, add_search_flags, as_flag, is_given, whole
from fninv_strings._command.sequences import SEQUENCE_FLAGS, Subject, is_file, search_sequences, subject_at
from fninv_strings._command.text import search_text
from fninv_strings._files.formats import format_of
from fninv_strings._files.stream import File
from fninv_strings._genome.genome import Genome

_BUDGETS = ("bits", "memory", "alpha")
_SEQUENCE_NAME = re.compile(
    r"\.(fa|fas|fasta|fna|faa|ffn|fsa|fq|fastq|gb|gbk|gbff|embl)(\.(gz|bgz|bz2|xz|zst))?$", re.IGNORECASE
)


def _configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="plain text, a stored index, or sequences; more files of those may follow",
    )
    add_search_flags(parser)
    add(
        "--queries",
        metavar="FILE",
        help="many searches: lines of patterns and flags, or a table or FASTA of primers",
    )
    add = parser.add_argument_group("reading", "Sequences are FASTA, FASTQ, GenBank or EMBL.").add_argument
    add("--format", choices=("fasta", "text"), help="read FILE as sequences or as text (default: detected)")
    add(
        "--protein",
        action=argparse.BooleanOptionalAction,
        help="whether they are proteins (default: detected)",
    )
    add("--circular", action="store_true", help="the end of each record joins its start")
    add("--linear", action="store_true", help="not even where a GenBank or EMBL record says so")
    add("--hard-mask", action="store_true", help="read lower-case bases as N")
    add("-i", "--ignore-case", action="store_true", help="in plain text; sequences always ignore it")
    add_file_flags(parser, table=False)
    add = parser.add_argument_group("listing").add_argument
    add(
        "--output",
        choices=("bed", "fasta"),
        help="the places of the matches, or their sequences (default: bed)",
    )
    add("--trim-primers", action="store_true", help="list only what lies between the primers")
    add("--context", metavar="N", type=whole, default=30, help="characters shown around a pattern in text")
    add_query_flags(parser, only=["count", "report", "limit", "using", *_BUDGETS, "save", "json"])


def _holds_sequences(subject: Subject, listed: Sequence[Question], args: argparse.Namespace) -> bool:
    """Whether the content, the name or a flag says so."""
    flags = [
        as_flag(name) for name in (*SEQUENCE_FLAGS, "output", "trim_primers") if is_given(getattr(args, name))
    ]
    if not isinstance(subject, File):
        sequences = isinstance(subject, Genome)
    elif args.format:
        sequences = args.format == "fasta"
    else:
        meant = flags or any(
            question.flags.primers or question.flags.strand for question in (Question(args), *listed)
        )
        sequences = bool(meant or _SEQUENCE_NAME.search(args.file) or format_of(subject.head))
    if flags and not sequences:
        raise ValueError(f"flags such as {flags[0]} are for FASTA, and this is plain text")
    return sequences


def _run(args: argparse.Namespace) -> None:
    if args.context < 0:
        raise ValueError(f"--context {args.context} is negative")
    budget = {name: amount for name in _BUDGETS if (amount := getattr(args, name)) is not None}
    if len(budget) > 1:
        raise ValueError(f"give one budget, not {' and '.join(f'--{name}' for name in budget)}")
    if [args.file, *filter(is_file, args.patterns), args.queries].count("-") > 1 and args.queries == "-":
        raise ValueError("standard input cannot hold both the text and the --queries")
    if args.queries is None and not args.patterns and not args.save:
        raise ValueError("give at least one PATTERN, or a file of --queries")
    if args.queries is not None and (args.name or not all(map(is_file, args.patterns))):
        raise ValueError("with --queries, the patterns and their names stand in that file")
    asked = [] if args.queries is None else questions_in_file(args)
    with subject_at(args.file, args) as subject:
        sequences, paths = _holds_sequences(subject, asked, args), [args.file]
        if sequences:
            paths += filter(is_file, args.patterns)
            args.patterns = [word for word in args.patterns if word not in paths[1:]]
        if args.patterns and asked:
            raise ValueError("plain text is searched one file at a time")
        if not (asked := asked or [Question(args)] * bool(args.patterns)) and not args.save:
            raise ValueError(
                f"give at least one PATTERN, or a file of --queries: {paths[-1]} is taken as sequences"
            )
        if not sequences and not isinstance(subject, Genome):
            search_text(subject, asked, budget, args)
        elif budget or args.using == "index":
            raise ValueError("the paper's index is for plain text: a genome takes no budget or --using index")
        else:
            search_sequences(subject, paths, asked, args)


command = Command(
    "Every place where some patterns stand near each other, in sequences or plain text.",
    """
    fninv gapped genome.fa.gz TTGACA TATAAT --gap 15:19
    fninv gapped genome.fa.gz --primers AGAGTTTGATCMTGGCTCAG GGTTACCTTGTTACGACTT --mismatches 2
    fninv gapped *.gbk --primers --queries primers.csv --output fasta --trim-primers
    fninv gapped book.txt Ahab Starbuck --distance 0:100 --count
    """,
    _configure,
    _run,
    opens=("genome", "text"),
)
