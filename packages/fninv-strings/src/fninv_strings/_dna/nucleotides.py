"""IUPAC codes as sets of bases, with one bit for each of A, C, G and T.

A code in the sequence fits a code in a pattern if every base that it may stand for is allowed there.
So a match is certain: `N` in the sequence fits only `N`, and `R` fits `R`, `D`, `V` and `N`.
"""

import numpy as np

from fninv_strings._find.pattern import Pattern

CODES = "ACMGRSVTWYHKDBN"  # in the order of their sets, from 1
ANY = 15
SEPARATOR = 16
"""Ends each record, and fits no pattern."""

_BLANKS = b" \t\r\n\v\f"


def _table(sets: dict[str, int]) -> bytes:
    """For `bytes.translate`. Anything that is not a code becomes 0."""
    return bytes(sets.get(chr(byte), 0) for byte in range(256))


_UPPER = {code: bases for bases, code in enumerate(CODES, 1)} | {"U": 8}
_EITHER_CASE = _UPPER | {code.lower(): bases for code, bases in _UPPER.items()}
_IN_PATTERN = _table(_EITHER_CASE)
_IN_SEQUENCE = _table(_EITHER_CASE | {"X": ANY, "x": ANY})
_HARD_MASKED = _table(_UPPER | dict.fromkeys((CODES + "UX").lower() + "X", ANY))
# Complementing swaps A with T and C with G, which reverses the four bits.
_COMPLEMENT = bytes(int(f"{byte & ANY:04b}"[::-1], 2) for byte in range(256))


def _translate(text: str | bytes | bytearray, table: bytes, blanks: bytes, what: str) -> bytes:
    raw = text.encode("ascii", "replace") if isinstance(text, str) else bytes(text)
    sets = raw.translate(table, blanks)
    if (position := sets.find(0)) >= 0:
        at = raw.find(raw.translate(None, blanks)[position])
        letter = text[at] if isinstance(text, str) else chr(text[at])
        raise ValueError(
            f"{what} has {letter!r} at position {position:,}, which is not a nucleotide code "
            "(A C G T U R Y S W K M B D H V N)"
        )
    return sets


def sequence_sets(name: str, sequence: str | bytes, hard_mask: bool) -> bytes:
    """The set for each base of a record. Blanks are dropped, and `X` counts as `N`."""
    return _translate(sequence, _HARD_MASKED if hard_mask else _IN_SEQUENCE, _BLANKS, f"record {name!r}")


def pattern_sets(pattern: str | bytes | bytearray) -> bytes:
    return _translate(pattern, _IN_PATTERN, b"", f"pattern {pattern!r}")


def reverse_complement(sets: bytes) -> bytes:
    return sets.translate(_COMPLEMENT)[::-1]


def as_pattern(sets: bytes) -> Pattern:
    return Pattern(~np.frombuffer(sets, np.uint8), np.zeros(len(sets), np.uint8))
