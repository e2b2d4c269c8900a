"""Distances that rise with the straight distance between points in some space, where floats can seek them."""

from abc import abstractmethod
from fractions import Fraction
from typing import Any

from fninv.encoding import Floats, Ints
from fninv_geometry._tuples import PointTuples


class Space(PointTuples):
    """A *level* is a threshold in the encoder's own terms. It has the threshold's sign, and rises with it."""

    dimensions: int
    tolerance: tuple[float, float]
    """How far floats may put the squared distance of a pair from the `square` of its level: as a share of
    that, and besides."""
    whole = False
    """Coordinates are integers and a level is their squared distance, so floats are exact below 2^53."""

    @abstractmethod
    def embedded(self, places: Ints | slice) -> Floats:
        """Some points, in shape `(dimensions, points)`."""

    @abstractmethod
    def level(self, y: Any) -> Fraction: ...

    @abstractmethod
    def square(self, level: Fraction) -> float: ...

    @abstractmethod
    def signs(self, rows: Ints, level: Fraction) -> Ints:
        """For each pair, -1, 0 or 1 as it is below, at or above the level. A dropped pair is at zero."""

    def blur(self, square: float) -> float:
        """Pairs whose squares in floats lie farther apart than this are in the order of those."""
        share, besides = self.tolerance
        return 0.0 if self.whole and square < 2**52 else 3 * (share * abs(square) + besides)
