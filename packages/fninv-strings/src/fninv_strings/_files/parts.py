"""A sequence file as a stream of parts, each of whole records.

Space: a byte for each symbol of one part, which ends with the first record that reaches a given size.

An odd record is left out with a note. A file that has no other kind is an error.
"""

import itertools
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fninv.encoding import parallel_map, without_compiling
from fninv_strings._files.fasta import Block, Bytes, holds_proteins, translated, translated_by_line
from fninv_strings._files.formats import CIRCULAR, NoRecord, fasta_blocks, format_of
from fninv_strings._files.names import Names
from fninv_strings._files.stream import File
from fninv_strings._find.corpus import Corpus
from fninv_strings._sequences.codes import AMINO_ACIDS, NUCLEOTIDES, ODD, SEPARATOR, Codes
from fninv_strings._sequences.records import Records, Sequences
from fninv_strings._words import Ints

_BLOCKS_AT_ONCE = 8
_ROOM = 80 << 20  # symbols
_MOST_NOTES = 10
_BYTES_PER_ELEMENT = 192  # Python reads this many while it would handle one element of a set.
_PROTEIN_NAME = re.compile(r"\.(faa|pep|gp|gpff)(\.\w+)?$", re.IGNORECASE)


class Options(NamedTuple):
    hard_mask: bool = False
    protein: bool | None = None
    circular: bool | None = None
    """For all records, or `None` for those that the file marks."""


class _Notes:
    """The first few notes on a file, and then how many more there are."""

    def __init__(self, name: str) -> None:
        self._name, self._given, self.held = name, 0, list[str]()

    def add(self, note: str) -> None:
        self._given += 1
        if self._given <= _MOST_NOTES:
            self.held.append(note)

    def leave_out(self, fault: str) -> None:
        self.add(f"{fault}. It is left out")

    def flush(self, last: bool) -> None:
        if last and self._given > _MOST_NOTES:
            self.held.append(f"{self._given - _MOST_NOTES:,} more records are left out or renamed")
        while self.held:
            warnings.warn(f"{self._name}: {self.held.pop(0)}", stacklevel=4)


class _Pending:
    """What is read and not yet handed on. The separator before a record ends the one before it."""

    def __init__(self) -> None:
        self.headers, self.odd = bytearray(), bytearray()
        self.symbols, self.size = np.empty(0, np.uint8), 0
        self.ends: list[Ints] = []
        self.whole = 0
        """How many of the symbols belong to whole records."""

    def add(self, block: Block, separators: Ints) -> None:
        if not self.headers and len(separators):  # Nothing ends at the first one.
            first = separators[0] + 1
            block, separators = block._replace(symbols=block.symbols[first:]), separators[1:] - first
        if len(separators):
            self.ends.append(separators + self.size)
            self.whole = int(self.ends[-1][-1]) + 1
        self._append(block.symbols)
        self.headers += block.headers.data
        self.odd += block.odd.data

    def _append(self, symbols: Bytes) -> None:
        size = self.size + len(symbols)
        if not self.size:  # Pages that are never written take no memory.
            self.symbols = np.empty(max(size, _ROOM), np.uint8)
        elif size > len(self.symbols):
            self.symbols.resize(size + size // 8, refcheck=False)
        self.symbols[self.size : size], self.size = symbols, size

    def take(self, last: bool) -> tuple[Bytes, str, bytes, Ints]:
        """The symbols, headers, odd bytes and ends of the whole records."""
        if last and self.headers:
            self.ends.append(np.array([self.size]))
            self._append(np.array([SEPARATOR], np.uint8))
            self.whole = self.size
        cut = len(self.headers) if last else self.headers.rfind(b"\n", 0, -1) + 1
        symbols, headers, odd = self.symbols, self.headers[:cut].decode(errors="replace"), bytes(self.odd)
        ends = np.concatenate([np.empty(0, np.int64), *self.ends])
        rest, self.size, self.headers = symbols[self.whole : self.size].copy(), 0, self.headers[cut:]
        self._append(rest)
        symbols.resize(self.whole, refcheck=False)
        del self.odd[: len(odd) - np.count_nonzero(rest == ODD)]
        self.ends, self.whole = [], 0
        return symbols, headers, odd, ends


def _part(
    pending: _Pending, last: bool, codes: Codes, circular: bool | None, names: Names, notes: _Notes
) -> Sequences:
    symbols, headers, odd, ends = pending.take(last)
    lengths = np.diff(ends, prepend=-1) - 1
    circles = np.full(len(ends), bool(circular))
    if CIRCULAR in headers:
        if circular is None:
            circles = np.array([line.endswith(CIRCULAR) for line in headers.split("\n")[:-1]])
        headers = headers.replace(CIRCULAR, "")
    listed = names.of(headers)
    if odd:
        places, kept = np.flatnonzero(symbols == ODD), np.ones(len(ends), np.bool_)
        for record, first in np.transpose(np.unique(ends.searchsorted(places), return_index=True)).tolist():
            letter = odd[first : first + 4].decode(errors="replace")[0]
            position = int(places[first] - ends[record] + lengths[record])
            notes.leave_out(f"record {listed[record]!r} {codes.fault(letter, position)}")
            kept[record] = False
        symbols, listed = symbols[np.repeat(kept, lengths + 1)], list(itertools.compress(listed, kept))
        lengths, circles = lengths[kept], circles[kept]
    return Sequences(Corpus.of(symbols, sort=False), Records(listed, lengths, circles), codes)


def _translated(group: list[bytes], table: bytes) -> list[tuple[Block, Ints]]:
    """Each block with the places of its separators."""

    def marked(block: Block) -> tuple[Block, Ints]:
        return block, np.flatnonzero(block.symbols[: None if len(block.headers) else 0] == SEPARATOR)

    return without_compiling(
        sum(map(len, group)) // _BYTES_PER_ELEMENT,
        lambda: parallel_map(lambda raw: marked(translated(raw, table)), group),
        lambda: [marked(translated_by_line(raw, table)) for raw in group],
    )


def parts(file: File, options: Options, size: int) -> Iterator[tuple[Sequences, bool]]:
    """Parts of about `size` symbols, each with whether it is the last."""
    notes, pending = _Notes(file.name), _Pending()
    form = format_of(file.head)
    names = Names(notes.add, remember=form != "FASTQ")
    blocks = filter(None, fasta_blocks(file, notes.leave_out))
    group = list(itertools.islice(blocks, _BLOCKS_AT_ONCE))
    protein = options.protein
    if protein is None:
        protein = bool(_PROTEIN_NAME.search(file.name))
        if not protein and (
            protein := holds_proteins(file.head.encode() if form == "FASTA" else b"".join(group[:1]))
        ):
            notes.held.append("read as proteins, by its letters")
    codes = AMINO_ACIDS if protein else NUCLEOTIDES
    table = codes.hard_masked if options.hard_mask else codes.in_sequence

    found = last = False
    while not last:
        for block, separators in _translated(group, table):
            pending.add(block, separators)
        last = not (group := list(itertools.islice(blocks, _BLOCKS_AT_ONCE)))
        if last or (pending.whole and pending.size >= size):
            part = _part(pending, last, codes, options.circular, names, notes)
            found |= bool(part.records.names)
            if last and not found:
                faults = [
                    note.removesuffix(". It is left out") for note in notes.held if note.endswith("left out")
                ]
                raise NoRecord(f"{file.name}: {[*faults, 'no record can be read'][0]}")
            notes.flush(last)
            yield part, last
            del part


def joined(several: Iterable[Sequences], what: str) -> Sequences:
    """The records of several parts as one, for messages called `what`."""
    first, *others = every = list(several)
    if not others:
        return first
    if any(part.codes is not first.codes for part in others):
        raise ValueError(f"{what} cannot hold both nucleotides and proteins")
    notes = _Notes(what)
    names = Names(notes.add, remember=False).distinct([name for part in every for name in part.records.names])
    notes.flush(last=True)
    lengths = np.concatenate([part.records.lengths for part in every])
    circular = np.concatenate([part.records.circular for part in every])
    symbols = np.concatenate([part.corpus.symbols for part in every])
    return Sequences(Corpus.of(symbols, sort=False), Records(names, lengths, circular), first.codes)
