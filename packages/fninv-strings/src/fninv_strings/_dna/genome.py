"""Gapped search in the records of a genome.

Space: 5 bytes a base, of which 4 are the suffix array; 9 from 2^32 bases up.
"""

import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np

from fninv.encoding import save
from fninv_strings._dna.fasta import fasta_records
from fninv_strings._dna.nucleotides import SEPARATOR, pattern_sets, reverse_complement, sequence_sets
from fninv_strings._dna.records import Records
from fninv_strings._dna.search import GenomeMatch, GenomeSearch
from fninv_strings._files import Source, read_text
from fninv_strings._find.corpus import Corpus
from fninv_strings._matches import Matches
from fninv_strings._shape import Distance, Gap, Shape, Windows, pattern_list, shape_of, whole_number

Strand = Literal["both", "+", "-"]
Circular = bool | Collection[str]


def _circular_records(names: list[str], circular: Circular) -> list[bool]:
    if isinstance(circular, bool | np.bool_):
        return [bool(circular)] * len(names)
    if not isinstance(circular, Collection):
        raise TypeError(f"circular must be True, False or the names of records, not {circular!r}")
    chosen = {circular} if isinstance(circular, str) else set(circular)
    if unknown := chosen.difference(names):
        known = ", ".join(map(repr, names[:5])) + ", ..." * (len(names) > 5)
        raise ValueError(f"no record {min(unknown)!r} to make circular: the records are {known}")
    return [name in chosen for name in names]


class Genome:
    """Named nucleotide sequences and their suffix array. No match crosses the end of a record.

    `circular` is `True`, or names the records whose end joins their start. Lower case matches as upper
    case does, unless `hard_mask` turns it into `N`.

    >>> Genome({"chr": "TTCCAGTTG"}).gapped(["AAC", "GG"], gap=1).any()
    GenomeMatch(record='chr', strand='-', start=2, end=8, starts=(5, 2))
    """

    def __init__(
        self, records: Mapping[str, str | bytes], circular: Circular = False, hard_mask: bool = False
    ) -> None:
        self._read(records, circular, hard_mask, sort=True)

    def _read(
        self, records: Mapping[str, str | bytes], circular: Circular, hard_mask: bool, sort: bool
    ) -> Self:
        if not isinstance(records, Mapping):
            raise TypeError(
                f"records must map names to sequences, not be {type(records).__name__}. "
                "To read a file, call Genome.from_fasta"
            )
        if not records:
            raise ValueError("a genome needs at least one record")
        names, lengths, joined = list(records), [], bytearray()
        flags = _circular_records(names, circular)
        for name, sequence in records.items():
            if not isinstance(name, str) or not isinstance(sequence, str | bytes | bytearray):
                raise TypeError(f"record {name!r} needs a str as its name, and str or bytes as its sequence")
            sets = sequence_sets(name, sequence, hard_mask)
            lengths.append(len(sets))
            joined += sets
            joined.append(SEPARATOR)
        self._records = Records(names, np.array(lengths, np.int64), np.array(flags))
        self._corpus = Corpus.of(np.frombuffer(joined, np.uint8), sort)
        return self

    @classmethod
    def from_fasta(
        cls,
        path: Source,
        circular: Circular = False,
        hard_mask: bool = False,
        encoding: str | None = None,
    ) -> Self:
        """The records of a FASTA file, plain or compressed. A record's name is its header's first word."""
        return cls(fasta_records(read_text(path, encoding), path), circular, hard_mask)

    def __repr__(self) -> str:
        records = len(self._records.names)
        return f"<Genome of {self._records.lengths.sum():,} bases in {records:,} record{'s' * (records > 1)}>"

    @property
    def lengths(self) -> dict[str, int]:
        """The length of each record, in the order of the records."""
        return dict(zip(self._records.names, self._records.lengths.tolist(), strict=True))

    @property
    def nbytes(self) -> int:
        """Every byte that is kept, the sequence included."""
        return self._corpus.nbytes + self._records.nbytes

    def gapped(
        self,
        patterns: Iterable[str | bytes],
        gap: Gap | None = None,
        strand: Strand = "both",
        *,
        distance: Distance | None = None,
        windows: Windows | None = None,
    ) -> Matches[GenomeMatch]:
        """Every place where patterns of IUPAC codes stand together, read from 5' to 3' on a strand.

        `gap`, `distance` and `windows` are those of `TextIndex.gapped`. A window bounds a pattern's
        least position in its record. A match on a circular record covers it at most once.
        """
        sets = [pattern_sets(pattern) for pattern in pattern_list(patterns)]
        if self._records.unrolled and gap is None and len(sets) > 1:
            raise ValueError("on a circular record patterns need a gap, which puts them in order")
        return self._matches(sets, shape_of([len(one) for one in sets], gap, distance, windows), strand)

    def amplicons(
        self,
        forward: str | bytes,
        reverse: str | bytes,
        max_length: int | None = 4000,
        strand: Strand = "both",
    ) -> Matches[GenomeMatch]:
        """The products of a primer pair, up to `max_length` bases with the primers.

        Both primers are written from 5' to 3', as they are ordered. The strand of a product is the one
        that reads as `forward`.
        """
        first, second = map(pattern_sets, pattern_list([forward, reverse]))
        primers = len(first) + len(second)
        most = None if max_length is None else whole_number(max_length, "max_length") - primers
        if most is not None and most < 0:
            raise ValueError(f"max_length is {max_length}, but the two primers alone are {primers} bases")
        shape = shape_of([len(first), len(second)], (0, most), None, None)
        return self._matches([first, reverse_complement(second)], shape, strand)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Stores the records and their suffix array in a folder, for `fninv.load`."""
        save(self, path)

    def state(self) -> Mapping[str, Any]:
        """What `restore` needs, for a stored index."""
        records = self._records
        layout = {"names": records.names, "lengths": records.lengths, "circular": records.circular}
        return layout | self._corpus._asdict()

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> Self:
        """The genome of a stored index. Its sequence and suffix array stay on disk."""
        genome = cls.__new__(cls)
        genome._records = Records(
            list(state["names"]), np.array(state["lengths"]), np.array(state["circular"])
        )
        genome._corpus = Corpus.restore(state)
        return genome

    def _matches(self, sets: list[bytes], shape: Shape, strand: str) -> Matches[GenomeMatch]:
        if strand not in ("both", "+", "-"):
            raise ValueError(f"strand must be 'both', '+' or '-', not {strand!r}")
        return Matches(GenomeSearch(self._corpus, self._records, sets, shape, strand))
