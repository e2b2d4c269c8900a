"""IUPAC codes as symbols. A nucleotide code is a set of bases, with one bit for each of A, C, G and T.

A code in the sequence fits a code in a pattern if all that it may stand for is allowed there. So a match
is certain: `N` in the sequence fits only `N`, and `R` fits `R`, `D`, `V` and `N`.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fninv_strings._find.pattern import Pattern
from fninv_strings._shape import Text

ODD = 0
"""Stands for a letter that is no code."""
SEPARATOR = 16
"""Ends each record, and fits no pattern."""
SKIPPED = 64
"""Stands for a blank or an alignment gap, which takes no position."""

_BLANKS = b" \t\r\n\v\f"
_GAPS = b"-.~"
_BASES = {code: bases for bases, code in enumerate("ACMGRSVTWYHKDBN", 1)}
# B, Z and J each share a block of four with the two amino acids that they stand for.
_RESIDUES = {code: at for at, code in enumerate("DNB EQZ ILJ ACFGHKMOPRSTUVWYX*", 32) if code != " "}
# Complementing swaps A with T and C with G, which reverses the four bits.
_COMPLEMENT = bytes(int(f"{byte & 15:04b}"[::-1], 2) for byte in range(256))

_END = "[-\u2010-\u2015\u2212]*"
_MARK = "['\u2018\u2019\u2032\u00b4`]*"
_ORDERED = re.compile(
    f"(?:([53]){_MARK}{_END})?(?:/5\\w[^/]*/)?(.*?)(?:/3\\w[^/]*/)?(?:{_END}([53]){_MARK})?"
)


def _table(symbols: Mapping[str, int], lower: int | None = None, skipped: bytes = b"") -> bytes:
    """For `bytes.translate`. Lower case reads as upper case does, or as the symbol `lower`."""
    table = dict.fromkeys(skipped, SKIPPED)
    table |= {ord(code.lower()): lower or symbol for code, symbol in symbols.items()}
    table |= {ord(code): symbol for code, symbol in symbols.items()}
    return bytes(table.get(byte, ODD) for byte in range(256))


class Codes(NamedTuple):
    """The codes of one kind of sequence, as tables for `bytes.translate`."""

    called: str
    in_sequence: bytes
    hard_masked: bytes
    masks: bytes
    values: bytes
    spelling: bytes

    @classmethod
    def of(
        cls, called: str, symbols: dict[str, int], unknown: str, also: dict[str, int], free: dict[str, int]
    ) -> "Codes":
        """`also` holds further spellings in a sequence, and `free` the bits that a pattern leaves open."""
        spelling = {symbol: ord(code) for code, symbol in symbols.items()}
        return cls(
            called,
            _table(symbols | also, None, _BLANKS + _GAPS),
            _table(symbols | also, symbols[unknown], _BLANKS + _GAPS),
            _table({code: 255 - bits for code, bits in free.items()}),
            _table({code: symbols.get(code, 0) & ~bits for code, bits in free.items()}),
            bytes(spelling.get(symbol, 0) for symbol in range(256)),
        )

    def __reduce__(self) -> str:
        return "NUCLEOTIDES" if self is NUCLEOTIDES else "AMINO_ACIDS"

    def fault(self, letter: str, position: int) -> str:
        hint = ", although it is an amino acid (see --protein)" * (letter in "EFLPQeflpq")
        return f"has {letter!r} at position {position:,}, which is not {self.called}{hint}"

    def symbols(self, name: str, sequence: Text, hard_mask: bool) -> bytes:
        text = sequence if isinstance(sequence, str) else sequence.decode("latin-1")
        letters = text.encode("ascii", "replace")
        symbols = letters.translate(self.hard_masked if hard_mask else self.in_sequence, _BLANKS + _GAPS)
        if (position := symbols.find(ODD)) >= 0:
            letter = text[letters.translate(self.in_sequence).find(ODD)]
            raise ValueError(f"record {name!r} {self.fault(letter, position)}")
        return symbols

    def pattern(self, given: Text, budget: int = 0) -> Pattern:
        text = given if isinstance(given, str) else given.decode("latin-1")
        if not (text := bare(text) if self is NUCLEOTIDES else "".join(text.split())):
            raise ValueError(f"pattern {given!r} is empty")
        letters = bytearray(text, "ascii", "replace")
        masks, values = letters.translate(self.masks), letters.translate(self.values)
        if (position := masks.find(ODD)) >= 0:
            raise ValueError(f"pattern {given!r} {self.fault(text[position], position)}")
        return Pattern(
            np.frombuffer(masks, np.uint8), np.frombuffer(values, np.uint8), min(budget, len(text))
        )


NUCLEOTIDES = Codes.of(
    "a nucleotide code (A C G T U R Y S W K M B D H V N)",
    _BASES,
    "N",
    also={"U": _BASES["T"], "X": _BASES["N"]},
    free=_BASES | {"U": _BASES["T"], "I": _BASES["N"]},
)
AMINO_ACIDS = Codes.of(
    "an amino acid code (A to Z, or *)",
    _RESIDUES,
    "X",
    also={},
    free=dict.fromkeys(_RESIDUES, 0) | dict.fromkeys("BZJ", 3) | {"X": 31},
)


def bare(primer: str) -> str:
    """The letters of an oligonucleotide as it is ordered, from 5' to 3'.

    >>> bare("5'-aga GTT I*G-3'"), bare("3'-AAC-5'"), bare("/56-FAM/AC/ideoxyI/T")
    ('agaGTTIG', 'CAA', 'ACIT')
    """
    if primer.isalpha():
        return primer
    primer = re.sub(r"[\s*\u200b\ufeff]", "", re.sub(r"(?i)/[i53]deoxy([IU])/", r"\1", primer))
    parts = _ORDERED.fullmatch(primer)
    if parts is None or (parts[1] and parts[1] == parts[3]):
        return primer
    return parts[2][::-1] if parts[1] == "3" or parts[3] == "5" else parts[2]


def is_primer(text: str) -> bool:
    letters = bare(text).encode("ascii", "replace")
    return bool(letters) and ODD not in letters.translate(NUCLEOTIDES.masks)


def reverse_complement(symbols: bytes) -> bytes:
    return symbols.translate(_COMPLEMENT)[::-1]


def mirrored(pattern: Pattern) -> Pattern:
    """What the plus strand reads where a pattern of nucleotides stands on the minus strand."""
    masks, values, budget, first, stop = pattern
    masks = ~np.frombuffer(reverse_complement((~masks).tobytes()), np.uint8)
    return Pattern(
        masks, values, budget, *((len(masks) - stop, len(masks) - first) if first < stop else (0, 0))
    )
