"""A file of searches: lines of patterns and flags, FASTA, or a table of primers."""

import argparse
import csv
import io
import re
import shlex
from typing import NoReturn

from fninv.tables import decode, read_bytes, read_table
from fninv_strings._command.primer_table import Entry, Oligo, entries_in_table, paired
from fninv_strings._command.questions import SHARED_FLAGS, Question, add_search_flags, is_given
from fninv_strings._files.formats import format_of
from fninv_strings._files.stream import name_of, without_strays
from fninv_strings._sequences.codes import is_primer

_NAMED_PRIMERS = 3  # words on a line: a name and two primers


class _LineParser(argparse.ArgumentParser):
    def __init__(self) -> None:
        super().__init__(usage="", add_help=False, allow_abbrev=False)
        add_search_flags(self)
        self._negative_number_matcher = re.compile(r"-(?!-)")  # As on the command line, -2:5 is no flag.

    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def _words(line: str) -> list[str]:
    """As a shell splits them, but the marks in 5'-ACGT-3' are no quotes."""
    return shlex.split(re.sub(r"(?<!\S)([53])'(?=-?[A-Za-z/]\S*[A-Za-z/-][53]'(?!\S))(\S*)'", r"\1\2", line))


def _is_plain_pair(line: str) -> bool:
    """Whether a line is two primers, with or without a name, and could not be read otherwise."""
    try:
        words = shlex.split(line)
    except ValueError:
        return False
    blanks_in_cells = re.search(r"[\t,;]", line.strip()) and re.search(r"[A-Z] [A-Z]", line, re.IGNORECASE)
    return len(words) in (2, _NAMED_PRIMERS) and all(map(is_primer, words[-2:])) and not blanks_in_cells


def _records(lines: dict[int, str]) -> list[Oligo]:
    records: list[Oligo] = []
    for number, line in lines.items():
        if line.startswith(">"):
            records.append(Oligo(number, [*line[1:].split(), ""][0], ""))
        elif not line.startswith(";"):
            records[-1] = records[-1]._replace(letters=records[-1].letters + line)
    return records


def _text(path: str, primers: bool) -> str:
    """A workbook of primers becomes CSV, without its empty rows."""
    data = read_bytes(path)
    if not (primers and data.startswith(b"PK\x03\x04")):
        return decode(data, name=path)
    table, text = read_table(path, header=False, comments=False, totals="keep", data=data), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(zip(*map(table.text, table.names), strict=True))
    return text.getvalue()


def questions_in_file(args: argparse.Namespace) -> list[Question]:
    name, text = name_of(args.queries), _text(args.queries, args.primers).replace("\xa0", " ")
    lines = {
        n: line for n, line in enumerate(text.split("\n"), 1) if line.strip() and line.lstrip()[0] != "#"
    }
    parser = _LineParser()

    def question(number: int, given: str | Entry) -> Question:
        where = f"{name}, line {number}: "
        try:
            if isinstance(given, str):
                flags = parser.parse_intermixed_args(_words(given))
            else:
                flags = parser.parse_args(given.flags)
                flags.name, flags.patterns = given.name or None, given.patterns
        except ValueError as error:
            raise ValueError(f"{where}{error}") from None
        for flag in SHARED_FLAGS:
            if not is_given(getattr(flags, flag)):
                setattr(flags, flag, getattr(args, flag))
        if flags.primers and len(flags.patterns) == _NAMED_PRIMERS and flags.name is None:
            flags.name = flags.patterns.pop(0)
        return Question(flags, where)

    if not lines:
        raise ValueError(f"{name} holds no query")
    has_flags = any(re.search(r"(?<!\S)--[a-z]", line) for line in lines.values())
    if not has_flags and format_of(text) == "FASTA" and (args.primers or args.format != "text"):
        oligos = _records({number: without_strays(line).strip() for number, line in lines.items()})
        entries = (
            paired(oligos, name) if args.primers else [Entry(o.line, o.name, [o.letters], []) for o in oligos]
        )
    elif args.primers and not has_flags and not all(map(_is_plain_pair, lines.values())):
        entries = entries_in_table(without_strays(text), name)
    else:
        return [question(*numbered) for numbered in lines.items()]
    return [question(entry.line, entry) for entry in entries]
