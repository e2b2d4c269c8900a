"""Telling sequence formats apart, and rewriting the others as FASTA.

dnaio parses FASTQ. Biopython parses GenBank, EMBL, and the FASTQ records that dnaio refuses.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

from fninv_strings._files.stream import File

CIRCULAR = "\x01"
"""Ends the header of a record that its file marks as circular."""

_PREAMBLE = re.compile(r"(?:\s|[;#].*)*+")
_BEGINNINGS = {
    "FASTA": r">",
    "FASTQ": r"@.*\n(?:(?:[A-Za-z.* \t-]*\n)++\+|\S+\n\+\S*\n\S+\n@)|@.*\n[A-Za-z]{9999}",
    "GenBank": r"LOCUS {7}|LOCUS\s(?s:.*)\n(?:FEATURES|ORIGIN)|.*Genetic Sequence Data Bank(?s:.*)\nLOCUS",
    "EMBL": r"ID   .*(?:;|\n(?:XX|AC|DE|SQ)\b)",
}
_UNREAD = {"SAM": r"@(?:HD|SQ)\t", "Clustal": "CLUSTAL", "NEXUS": "(?i)#nexus", "Stockholm": "# STOCKHOLM"}


class NoRecord(ValueError):
    """A file is empty, or none of its records can be read."""


def _body(head: str) -> int:
    """Where the first line begins that is neither blank nor a comment."""
    preamble = _PREAMBLE.match(head)
    return preamble.end() if preamble else 0


def format_of(head: str) -> str | None:
    """The format of sequences in which a text begins, if any."""
    body = head[_body(head) :]
    return next((name for name, beginning in _BEGINNINGS.items() if re.match(beginning, body)), None)


def _refusal(file: File) -> ValueError:
    for name, beginning in _UNREAD.items():
        if re.match(beginning, file.head):
            return ValueError(f"{file.name} is {name}, which is not read. Export its sequences as FASTA")
    if (at := _body(file.head)) == len(file.head):
        return NoRecord(f"{file.name} is empty: it has no FASTA record")
    line, found = file.head.count("\n", 0, at) + 1, file.head[at : at + 30].partition("\n")[0]
    return ValueError(f'{file.name}, line {line}: a FASTA record starts with ">", not with {found!r}')


def _reads(entries: bytes) -> str:
    import dnaio

    with dnaio.FastqReader(io.BytesIO(entries)) as reads:
        return "".join([f">{read.name}\n{read.sequence.replace('.', 'N')}\n" for read in reads])


def _loose_read(entry: bytes) -> str:
    """A read over several lines, or with blank lines, or with a name beyond ASCII."""
    from Bio.SeqIO.QualityIO import FastqGeneralIterator

    lines = io.StringIO(re.sub(r"\n\s*\n", "\n", entry.decode()))
    return "".join(f">{name}\n{bases.replace('.', 'N')}\n" for name, bases, _ in FastqGeneralIterator(lines))


def _flat_record(entry: bytes) -> str:
    """Only the scanner runs: the full parser refuses the first line as many plasmid editors write it."""
    from Bio.GenBank.Scanner import EmblScanner, GenBankScanner

    text = re.sub(r"\n\s*\n", "\n", entry.decode())
    kind, _, text = re.split(r"(\s+)", text, maxsplit=1)
    scanner = GenBankScanner() if kind == "LOCUS" else EmblScanner()
    if kind == "LOCUS" and not re.search(r"\nORIGIN.*\n {8}1 ", text):  # The scanner counts columns.
        header, origin, bases = text.partition("\nORIGIN")
        text = header + origin + re.sub(r"\n[ \t]*\d*[ \t]*(?=[A-Za-z])", "\n        1 ", bases)
    scanner.set_handle(io.StringIO(scanner.RECORD_START + text))
    with warnings.catch_warnings(action="ignore"):
        words = scanner.find_start().replace(";", " ").split()
        header = scanner.parse_header()
        scanner.parse_features(skip=True)
        _, sequence = scanner.parse_footer()
    if not sequence:
        raise ValueError("it holds no sequence")
    if "\n//" not in text and str(len(sequence)) not in words:
        raise ValueError("it is cut short")
    versions = [line.split()[1] for line in header if re.match(r"(?:VERSION|SV) +\w+\.\d", line)]
    name = (
        f"{words[1]}.{words[3]}" if words[2:3] == ["SV"] and words[3].isdigit() else [*versions, words[1]][0]
    )
    return f">{name}{CIRCULAR * ('circular' in map(str.lower, words[2:]))}\n{sequence.upper()}\n"


class _Format(NamedTuple):
    start: re.Pattern[bytes]
    """Matches where a record begins."""
    one: Callable[[bytes], str]
    many: Callable[[bytes], str] | None = None


# A line of qualities may begin with @ too, so a read is told by what follows: bases, then + or no more.
_READ = rb"(?m)^@(?=(.*)\n(?:(?:[A-Za-z.* \t-]*\n)*+(?:[^@+\n].*\n)?\+(?:\1)?[ \t]*$|[ACGTN]+(?:\n@|\n?\Z)))"
_FORMATS = {
    "FASTQ": _Format(re.compile(_READ), _loose_read, _reads),
    "GenBank": _Format(re.compile(rb"(?m)^LOCUS\s"), _flat_record),
    "EMBL": _Format(re.compile(rb"(?m)^ID   "), _flat_record),
}


def _whole_records(blocks: Iterator[bytes], start: re.Pattern[bytes]) -> Iterator[bytes]:
    pending = bytearray()
    for block in blocks:
        searched = len(pending)
        pending += (
            block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if b"\r" in block
            else block
        )
        for first in (max(len(pending) - 4096, searched), searched):
            if cut := max((found.start() for found in start.finditer(pending, first)), default=0):
                yield bytes(pending[:cut])
                del pending[:cut]
                break
    yield bytes(pending)


def _rewritten(entries: bytes, form: _Format, leave_out: Callable[[str], None]) -> str:
    if form.many:
        try:
            return form.many(entries)
        except Exception:  # The records are read one by one below, which names the odd one.
            pass
    records, cuts = [], [found.start() for found in form.start.finditer(entries)]
    for first, stop in zip(cuts, [*cuts[1:], len(entries)], strict=False):
        try:
            records.append(form.one(entries[first:stop]))
        except ValueError as error:
            name = re.findall(rb"^(?:@|\w+\s+)([^\s;]*)", entries[first : first + 200])[0].decode(
                errors="replace"
            )
            leave_out(f"record {name!r} cannot be read: {str(error).rstrip('.')}")
    return "".join(records)


def fasta_blocks(file: File, leave_out: Callable[[str], None]) -> Iterator[bytes]:
    """The file as FASTA. `leave_out` is told of each record that cannot be parsed."""
    if (name := format_of(file.head)) is None:
        raise _refusal(file)
    if name == "FASTA":
        return file.blocks()
    form = _FORMATS[name]
    return (
        _rewritten(entries, form, leave_out).encode() for entries in _whole_records(file.blocks(), form.start)
    )
