"""Gapped search in the records of a genome.

Space: 5 bytes a base, of which 4 are the suffix array; 9 from 2^32 bases up.
"""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

import numpy as np

from fninv.encoding import save
from fninv_strings._files.parts import parts
from fninv_strings._files.stream import Source, opened
from fninv_strings._find.corpus import Corpus
from fninv_strings._genome.match import GenomeMatch
from fninv_strings._genome.readings import Pair, gapped_readings
from fninv_strings._genome.search import GenomeSearch
from fninv_strings._matches import Matches
from fninv_strings._sequences.codes import AMINO_ACIDS, NUCLEOTIDES, SEPARATOR
from fninv_strings._sequences.records import Circular, Records, Sequences
from fninv_strings._shape import FAR, Distance, Each, Gap, Windows

Strand = Literal["both", "+", "-"]


class Genome:
    """Named sequences and their suffix array. No match crosses the end of a record.

    `circular` is `True`, or names the records whose end joins their start. Lower case matches as upper
    case does, unless `hard_mask` turns it into `N`. With `protein`, the sequences are of amino acids.

    >>> Genome({"chr": "TTCCAGTTG"}).gapped(["AAC", "GG"], gap=1).any()
    GenomeMatch(record='chr', strand='-', start=2, end=8, starts=(5, 2))
    """

    def __init__(
        self,
        records: Mapping[str, str | bytes],
        circular: Circular = False,
        hard_mask: bool = False,
        *,
        protein: bool = False,
    ) -> None:
        if not isinstance(records, Mapping):
            raise TypeError(
                f"records must map names to sequences, not be {type(records).__name__}. "
                "To read a file, call Genome.from_fasta"
            )
        if not records:
            raise ValueError("a genome needs at least one record")
        lengths, joined = [], bytearray()
        codes = AMINO_ACIDS if protein else NUCLEOTIDES
        for name, sequence in records.items():
            if not isinstance(name, str) or not isinstance(sequence, str | bytes | bytearray):
                raise TypeError(f"record {name!r} needs a str as its name, and str or bytes as its sequence")
            symbols = codes.symbols(name, sequence, hard_mask)
            lengths.append(len(symbols))
            joined += symbols
            joined.append(SEPARATOR)
        layout = Records(list(records), np.array(lengths, np.int64), np.zeros(len(records), np.bool_))
        corpus = Corpus.of(np.frombuffer(joined, np.uint8), sort=False)
        self._sequences = Sequences(corpus, layout, codes).with_circles(circular).sorted()

    @classmethod
    def _of(cls, sequences: Sequences) -> Self:
        genome = cls.__new__(cls)
        genome._sequences = sequences.sorted()
        return genome

    @classmethod
    def from_fasta(
        cls,
        path: Source,
        circular: Circular = False,
        hard_mask: bool = False,
        encoding: str | None = None,
        *,
        protein: bool | None = None,
    ) -> Self:
        """The records of a FASTA, FASTQ, GenBank or EMBL file, plain or compressed.

        A record that the file marks as circular is so, unless `circular` lists the names of those that are.
        Proteins are told by their letters, unless `protein` settles it. An odd record is left out with a
        warning.
        """
        with opened(path, encoding) as file:
            ((sequences, _),) = parts(file, FAR, hard_mask, protein)
        return cls._of(sequences.with_circles(circular))

    def __repr__(self) -> str:
        lengths = self._sequences.records.lengths
        unit = "bases" if self._sequences.codes is NUCLEOTIDES else "residues"
        return f"<Genome of {lengths.sum():,} {unit} in {len(lengths):,} record{'s' * (len(lengths) > 1)}>"

    @property
    def lengths(self) -> dict[str, int]:
        """The length of each record, in the order of the records."""
        records = self._sequences.records
        return dict(zip(records.names, records.lengths.tolist(), strict=True))

    @property
    def nbytes(self) -> int:
        """Every byte that is kept, the sequence included."""
        return self._sequences.corpus.nbytes + self._sequences.records.nbytes

    def gapped(
        self,
        patterns: Iterable[str | bytes],
        gap: Gap | None = None,
        strand: Strand = "both",
        *,
        distance: Distance | None = None,
        windows: Windows | None = None,
        mismatches: Each = 0,
    ) -> Matches[GenomeMatch]:
        """Every place where patterns of IUPAC codes stand together, read from 5' to 3' on a strand.

        `gap`, `distance`, `windows` and `mismatches` are those of `TextIndex.gapped`. A window bounds a
        pattern's least position in its record. A match on a circular record covers it at most once.
        """
        codes = self._sequences.codes
        readings = gapped_readings(codes, patterns, gap, strand, distance, windows, mismatches)
        return Matches(GenomeSearch(self._sequences, readings))

    def amplicons(
        self,
        forward: str | bytes,
        reverse: str | bytes,
        max_length: int | None = 4000,
        strand: Strand = "both",
        *,
        min_length: int | None = None,
        mismatches: Each = 0,
        exact_3prime: Each = 0,
        single_primer: bool = False,
    ) -> Matches[GenomeMatch]:
        """The products of a primer pair, from `min_length` to `max_length` bases with the primers.

        Both primers are written from 5' to 3', as they are ordered. Each may have `mismatches`, but none
        in its last `exact_3prime` bases; both take one number, or one for each primer. The strand of a
        product is the one that reads as `forward`. `single_primer` adds the products that have the same
        primer at both ends, with the strand `"."`.

        >>> product = Genome({"a": "TTGATTACAGGCTTAACCTT"}).amplicons("GATTTC", "GGTTAA", mismatches=1).any()
        >>> product.start, product.end, product.mismatches, product.sequence
        (2, 18, (1, 0), 'GATTACAGGCTTAACC')
        """
        codes = self._sequences.codes
        pair = Pair.of(codes, [forward, reverse], max_length, strand, min_length, mismatches, exact_3prime)
        return Matches(GenomeSearch(self._sequences, pair.products(single_primer)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Stores the records and their suffix array in a folder, for `fninv.load`."""
        save(self, path)

    def state(self) -> Mapping[str, object]:
        """What `restore` needs, for a stored index."""
        corpus, records, codes = self._sequences
        layout = {"names": records.names, "lengths": records.lengths, "circular": records.circular}
        return layout | corpus.state() | ({"protein": True} if codes is AMINO_ACIDS else {})

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> Self:
        """The genome of a stored index. Its sequence and suffix array stay on disk."""
        records = Records(list(state["names"]), np.array(state["lengths"]), np.array(state["circular"]))
        codes = AMINO_ACIDS if state.get("protein") else NUCLEOTIDES
        return cls._of(Sequences(Corpus.restore(state), records, codes))
