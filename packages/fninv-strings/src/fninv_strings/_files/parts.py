"""A sequence file as a stream of parts, each of whole records.

Space: a byte for each symbol of one part, which ends with the first record that reaches a given size.

An odd record is left out with a note. A file that has no other kind is an error.
"""

import functools
import itertools
import re
import warnings
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from fninv.encoding import parallel_map
from fninv_strings._files.fasta import Block, holds_proteins, translated
from fninv_strings._files.formats import CIRCULAR, NoRecord, fasta_blocks, format_of
from fninv_strings._files.names import Names
from fninv_strings._files.stream import File
from fninv_strings._find.corpus import Corpus
from fninv_strings._sequences.codes import AMINO_ACIDS, NUCLEOTIDES, ODD, SEPARATOR, Codes
from fninv_strings._sequences.records import Records, Sequences

_BLOCKS_AT_ONCE = 8
_ROOM = 80 << 20  # symbols
_MOST_NOTES = 10
_LEFT_OUT = ". It is left out"
_PROTEIN_NAME = re.compile(r"\.(faa|pep|gp|gpff)(\.\w+)?$", re.IGNORECASE)


class _Notes:
    """The first few notes on a file, and then how many more there are."""

    def __init__(self, name: str) -> None:
        self._name, self._given, self.held = name, 0, list[str]()

    def add(self, note: str) -> None:
        self._given += 1
        if self._given <= _MOST_NOTES:
            self.held.append(note)

    def leave_out(self, fault: str) -> None:
        self.add(fault + _LEFT_OUT)

    def flush(self, last: bool) -> None:
        if last and self._given > _MOST_NOTES:
            self.held.append(f"{self._given - _MOST_NOTES:,} more records are left out or renamed")
        while self.held:
            warnings.warn(f"{self._name}: {self.held.pop(0)}", stacklevel=4)


class _Pending:
    """Blocks end to end. The records between their first separator and their last are whole."""

    def __init__(self) -> None:
        self.symbols, self.size = np.empty(_ROOM, np.uint8), 0  # Pages that are never written take no memory.
        self.headers, self.odd, self.separators = bytearray(), bytearray(), array("q")

    def add(self, block: Block) -> None:
        if len(block.headers):
            self.separators.frombytes((np.flatnonzero(block.symbols == SEPARATOR) + self.size).tobytes())
        if (size := self.size + len(block.symbols)) > len(self.symbols):
            self.symbols.resize(size + size // 8, refcheck=False)
        self.symbols[self.size : size], self.size = block.symbols, size
        self.headers += block.headers.data
        self.odd += block.odd.data

    def rest(self) -> Block:
        """Takes out the last header and what follows it, with which the next part begins."""
        symbols = self.symbols[self.separators[-1] : self.size].copy()
        header = self.headers.rfind(b"\n", 0, -1) + 1
        odd = self.odd[len(self.odd) - np.count_nonzero(symbols == ODD) :]
        rest = Block(symbols, np.array(self.headers[header:]), np.array(odd))
        self.symbols.resize(self.separators[-1] + 1, refcheck=False)
        del self.headers[header:]
        return rest

    def part(self, codes: Codes, names: Names, notes: _Notes) -> Sequences:
        """The records that `rest` has left, less the odd ones."""
        symbols, separators, odd = self.symbols, np.array(self.separators), self.odd
        lines = self.headers.decode(errors="replace")
        listed, lengths = names.of(lines.replace(CIRCULAR, "")), np.diff(separators) - 1
        circles = np.zeros(len(listed), np.bool_)
        if CIRCULAR in lines:
            circles[:] = [line.endswith(CIRCULAR) for line in lines.split("\n")[:-1]]
        whole = symbols[separators[0] + 1 :]
        if odd:
            places, kept = np.flatnonzero(symbols == ODD), np.ones(len(listed), np.bool_)
            firsts = places.searchsorted(separators)
            for record in np.flatnonzero(np.diff(firsts)).tolist():
                letter = odd[firsts[record] : firsts[record] + 4].decode(errors="replace")[0]
                position = int(places[firsts[record]] - separators[record] - 1)
                notes.leave_out(f"record {listed[record]!r} {codes.fault(letter, position)}")
                kept[record] = False
            whole, listed = whole[np.repeat(kept, lengths + 1)], list(itertools.compress(listed, kept))
            lengths, circles = lengths[kept], circles[kept]
        return Sequences(Corpus.of(whole, sort=False), Records(listed, lengths, circles), codes)


def parts(file: File, size: int, hard_mask: bool, protein: bool | None) -> Iterator[tuple[Sequences, bool]]:
    """Parts of about `size` symbols, each with whether it is the last."""
    notes, pending, form = _Notes(file.name), _Pending(), format_of(file.head)
    names = Names(notes.add, remember=form != "FASTQ")
    blocks = filter(None, fasta_blocks(file, notes.leave_out))
    group = list(itertools.islice(blocks, _BLOCKS_AT_ONCE))
    if protein is None and not (protein := bool(_PROTEIN_NAME.search(file.name))):
        protein = holds_proteins(file.head.encode() if form == "FASTA" else b"".join(group[:1]))
        notes.held += ["read as proteins, by its letters"] * protein
    codes = AMINO_ACIDS if protein else NUCLEOTIDES
    translate = functools.partial(translated, table=codes.hard_masked if hard_mask else codes.in_sequence)

    found = last = False
    while not last:
        for block in parallel_map(translate, group):
            pending.add(block)
        if last := not (group := list(itertools.islice(blocks, _BLOCKS_AT_ONCE))):
            pending.add(translate(b">"))  # A header ends the last record.
        if last or (len(pending.separators) > 1 and pending.size >= size):
            rest = pending.rest()
            part, pending = pending.part(codes, names, notes), _Pending()
            pending.add(rest)
            found |= bool(part.records.names)
            if last and not found:
                faults = (note.removesuffix(_LEFT_OUT) for note in notes.held if note.endswith(_LEFT_OUT))
                raise NoRecord(f"{file.name}: {next(faults, 'no record can be read')}")
            notes.flush(last)
            yield part, last
            del part, rest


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
