"""FASTA, parsed by dnaio from text that is already decoded."""

import collections
import io
import re

import dnaio

from fninv_strings._files import Source, name_of

_PREAMBLE = re.compile(r"(?:\s|[;#].*)*+")
_FASTQ = re.compile(r"@.*\n(?:[A-Za-z.]*\n)++\+")
_OTHER_FORMATS = {"LOCUS ": "GenBank", "ID   ": "EMBL", "@HD\t": "SAM", "@SQ\t": "SAM"}
# What joining files, or pasting from a page, leaves behind.
_STRAYS = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " "}


def _body(text: str) -> int:
    """Where the first line begins that is neither blank nor a comment."""
    preamble = _PREAMBLE.match(text)
    return preamble.end() if preamble else 0


def is_sequence_file(text: str) -> bool:
    """Whether a text begins as FASTA or FASTQ does."""
    return text.startswith(">", _body(text)) or bool(_FASTQ.match(text, _body(text)))


def _check_format(text: str, name: str) -> None:
    at = _body(text)
    if at == len(text):
        raise ValueError(f"{name} is empty: it has no FASTA record")
    if _FASTQ.match(text, at):
        raise ValueError(f"{name} is FASTQ, not FASTA. Convert it first, for example with seqkit fq2fa")
    for mark, kind in _OTHER_FORMATS.items():
        if text.startswith(mark, at):
            raise ValueError(f"{name} is {kind}, not FASTA. Export its sequences as FASTA")
    if text[at] != ">":
        line, found = text.count("\n", 0, at) + 1, text[at : at + 30].partition("\n")[0]
        raise ValueError(f'{name}, line {line}: a FASTA record starts with ">", not with {found!r}')


def _names(headers: list[str], file: str) -> list[str]:
    """The first word of each header, or all its words where the first does not tell records apart."""
    words = [header.split() or [f"record_{number}"] for number, header in enumerate(headers, 1)]
    uses = collections.Counter(header[0] for header in words)
    names = [header[0] if uses[header[0]] == 1 else "_".join(header) for header in words]
    name, most = collections.Counter(names).most_common(1)[0]
    if most > 1:
        raise ValueError(f"{file} has {most} records named {name!r}. Give each a name of its own")
    return names


def fasta_records(text: str, path: Source) -> dict[str, str]:
    """Each record's sequence under its name.

    >>> fasta_records(">é one\\nAC\\nGT\\n; a comment\\n>b\\n", "example.fa")
    {'é': 'ACGT', 'b': ''}
    """
    for stray, meant in _STRAYS.items():
        text = text.replace(stray, meant)
    _check_format(text, name_of(path))
    if ";" in text:
        text = re.sub(r"\n[ \t]*;.*", "\n", "\n" + text)
    # dnaio takes only ASCII, so anything else passes through it as escapes.
    escaped = text.replace("\\", "\\\\").encode("ascii", "backslashreplace")
    with dnaio.FastaReader(io.BytesIO(escaped)) as reader:
        records = [(_unescaped(record.name), _unescaped(record.sequence)) for record in reader]
    names = _names([header for header, _ in records], name_of(path))
    return {name: sequence for name, (_, sequence) in zip(names, records, strict=True)}


def _unescaped(text: str) -> str:
    return text.encode().decode("unicode_escape") if "\\" in text else text
