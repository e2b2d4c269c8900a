"""What the command searches: a FASTA file, a plain text, or an index stored earlier."""

import argparse
import re
import unicodedata
import warnings
from collections.abc import Sequence
from pathlib import Path

import fninv
from fninv_strings._command.questions import Question
from fninv_strings._dna.fasta import fasta_records, is_sequence_file
from fninv_strings._dna.genome import Genome
from fninv_strings._files import name_of, read_text
from fninv_strings._text.index import TextIndex

_SEQUENCE_NAME = re.compile(r"\.(fa|fas|fasta|fna|ffn|fsa|fq|fastq)(\.(gz|bgz|bz2|xz|zst))?$", re.IGNORECASE)
_READING_FLAGS = ("format", "encoding", "circular", "hard_mask", "ignore_case")
_SCANS_PER_SORT = 300  # Sorting the suffixes takes about as long as this many searches without them.


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading").add_argument
    add("--format", choices=("fasta", "text"), help="how to read FILE (default: detected)")
    add("--circular", action="store_true", help="the end of each FASTA record joins its start")
    add("--hard-mask", action="store_true", help="read lower-case bases as N")
    add("-i", "--ignore-case", action="store_true", help="in plain text; FASTA always ignores it")


def _stored(args: argparse.Namespace) -> Genome | TextIndex:
    for name in _READING_FLAGS:
        if getattr(args, name):
            flag = "--" + name.replace("_", "-")
            raise ValueError(f"{args.file} is a stored index, so {flag} was settled when it was saved")
    stored: object = fninv.load(args.file)
    if not isinstance(stored, Genome | TextIndex):
        raise ValueError(f"{args.file} holds no text or genome. Ask it with fninv query")
    return stored


def _genome(text: str, args: argparse.Namespace, sort: bool) -> Genome:
    records = fasta_records(text, args.file)
    try:
        return Genome.__new__(Genome)._read(records, args.circular, args.hard_mask, sort)
    except ValueError as error:
        raise ValueError(f"{name_of(args.file)}: {error}. To search it as text, pass --format text") from None


def open_subject(args: argparse.Namespace, asked: Sequence[Question], for_index: bool) -> Genome | TextIndex:
    """The suffixes are sorted only where that pays, or where the flags need them."""
    if args.file != "-" and Path(args.file).is_dir():
        return _stored(args)
    text = read_text(args.file, args.encoding)
    sort = bool(args.save) or args.using == "direct"
    sort |= args.using == "auto" and len(asked) > _SCANS_PER_SORT
    genome_flags = args.circular or args.hard_mask
    if args.format:
        fasta = args.format == "fasta"
    else:
        meant = genome_flags or any(question.needs_genome for question in asked)
        fasta = meant or bool(_SEQUENCE_NAME.search(args.file)) or is_sequence_file(text)
    if fasta:
        return _genome(text, args, sort)
    if genome_flags:
        raise ValueError("--circular and --hard-mask are for FASTA, not for --format text")
    if not text:
        warnings.warn(f"{name_of(args.file)} is empty", stacklevel=1)
    text = unicodedata.normalize("NFC", text)
    return TextIndex.__new__(TextIndex)._read(text, args.ignore_case, sort or for_index)
