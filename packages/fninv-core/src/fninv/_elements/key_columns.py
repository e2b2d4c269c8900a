"""What the columns of an element mean. Column 0 orders the elements, and most encoders have no other."""

from typing import NamedTuple

from fninv._elements.floats import Floating
from fninv._elements.keys import Anchored, Shifted
from fninv._elements.numbers import Rational, simplest
from fninv._elements.totals import Totals

KeyMap = Shifted | Anchored | Floating


class KeyColumns(NamedTuple):
    maps: tuple[KeyMap, ...] = ()
    """From the values of each column to its keys."""
    coordinates: tuple[int, ...] = ()
    """The columns of the image `f(x)`, on which `within` takes a box. With none, it takes regions of rows."""
    weight: int = 0
    """The column that `aggregate` works on."""

    @property
    def width(self) -> int:
        return len(self.maps) or 1

    @property
    def open_coordinates(self) -> list[int]:
        """Those that the value leaves open."""
        return [column for column in self.coordinates if column]


class WeightKeys(NamedTuple):
    """A weight is `(key + offset) * unit`."""

    column: int
    offset: int
    unit: Rational

    def of(self, keys: Totals) -> Totals:
        """The totals of the weights that have these keys."""
        count, total, least, most = keys
        if not count:
            return keys
        wholes = total + count * self.offset, least + self.offset, most + self.offset
        return Totals(count, *(simplest(whole * self.unit) for whole in wholes))
