"""A search of a genome as its readings: the ways in which its patterns can lie along the plus strand.

Only the plus strand is stored. A match on the minus strand reads there as the reverse complements of the
patterns, in reverse order. A product of one primer reads as that primer and its own reverse complement.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fninv_strings._find.pattern import Pattern
from fninv_strings._sequences.codes import NUCLEOTIDES, Codes, mirrored
from fninv_strings._shape import (
    FAR,
    Distance,
    Each,
    Gap,
    Link,
    Shape,
    Text,
    Windows,
    for_each,
    pattern_list,
    shape_of,
    whole_number,
)


class Reading(NamedTuple):
    strand: str
    patterns: Sequence[Pattern]
    shape: Shape
    in_order: bool = True
    """Whether gaps put the patterns in order, as a circle needs."""


def on_strands(
    patterns: Sequence[Pattern], shape: Shape, strand: str, in_order: bool = True
) -> list[Reading]:
    if strand not in ("both", "+", "-"):
        raise ValueError(f"strand must be 'both', '+' or '-', not {strand!r}")
    readings = [] if strand == "-" else [Reading("+", patterns, shape, in_order)]
    if strand != "+":
        readings.append(
            Reading("-", [mirrored(one) for one in reversed(patterns)], shape.mirrored(), in_order)
        )
    return readings


def gapped_readings(
    codes: Codes,
    patterns: Iterable[Text],
    gap: Gap | None,
    strand: str,
    distance: Distance | None,
    windows: Windows | None,
    mismatches: Each,
) -> list[Reading]:
    listed = pattern_list(patterns)
    found = list(map(codes.pattern, listed, for_each(mismatches, len(listed), "mismatches")))
    if codes is not NUCLEOTIDES and strand == "-":
        raise ValueError("a protein has no minus strand")
    if codes is not NUCLEOTIDES and strand == "both":
        strand = "+"
    shape = shape_of([len(pattern.masks) for pattern in found], gap, distance, windows)
    return on_strands(found, shape, strand, gap is not None or len(found) == 1)


class Pair(NamedTuple):
    """Two primers, each from 5' to 3', and the products that are wanted."""

    forward: Pattern
    reverse: Pattern
    min_length: int
    max_length: int
    strand: str

    @classmethod
    def of(
        cls,
        codes: Codes,
        primers: Sequence[Text],
        max_length: int | None,
        strand: str,
        min_length: int | None,
        mismatches: Each,
        exact_3prime: Each,
    ) -> "Pair":
        if codes is not NUCLEOTIDES:
            raise ValueError("primers bind to nucleotides, and these sequences are proteins")
        plain = map(codes.pattern, pattern_list(primers), for_each(mismatches, 2, "mismatches"))
        forward, reverse = (
            primer._replace(exact_first=max(len(primer.masks) - exact, 0), exact_stop=len(primer.masks))
            if exact
            else primer
            for primer, exact in zip(plain, for_each(exact_3prime, 2, "exact_3prime"), strict=True)
        )
        least = 0 if min_length is None else whole_number(min_length, "min_length")
        most = FAR if max_length is None else min(whole_number(max_length, "max_length"), FAR)
        if most < (longer := max(len(forward.masks), len(reverse.masks))):
            raise ValueError(f"max_length is {most}, but the longer of the primers alone is {longer} bases")
        if not 0 <= least <= most:
            raise ValueError(
                f"min_length is {least}, but it must lie from 0 to max_length, which is {max_length}"
            )
        return cls(forward, reverse, least, most, strand)

    def products(self, single_primer: bool = False) -> list[Reading]:
        """With one primer at each end, and the side products too if `single_primer`."""
        sides = self.side_products() if single_primer else []
        return on_strands(*self._facing(self.forward, self.reverse), self.strand) + sides

    def side_products(self) -> list[Reading]:
        """With the same primer at both ends. If the two are one primer, those are its `products`."""
        primers = [] if self.forward.key == self.reverse.key else [self.forward, self.reverse]
        return [Reading(".", *self._facing(primer, primer)) for primer in primers]

    def _facing(self, left: Pattern, right: Pattern) -> tuple[list[Pattern], Shape]:
        """The sites may overlap, as long as neither reaches past the 5' end of the other."""
        lengths = len(left.masks), len(right.masks)
        link = Link(max(*lengths, self.min_length) - lengths[1], self.max_length - lengths[1])
        return [left, mirrored(right)], Shape(lengths, {(0, 1): link}, [(0, FAR)] * 2)
