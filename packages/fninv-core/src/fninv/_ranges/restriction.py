"""What `within` leaves of a set, as the scan, the filtered order and the layers each need it."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from fninv._elements.encoder import Direct, Encoder
from fninv._elements.evaluator import Evaluator
from fninv._keyed.keyed import Keyed
from fninv._keyed.part import Mask
from fninv._keyed.scan import Scan
from fninv._native.jit import Ints
from fninv._scan.sweep import Window


class Filter(NamedTuple):
    """Which elements of the whole set count."""

    inside: Callable[[Ints], Mask]
    hull: Callable[[], tuple[Sequence[Window], bool]]
    """A box around them, with a window for each column that layers cut; and whether all in it count."""


class Restriction:
    """This base leaves every element."""

    everything = True
    too_many_orders = False
    keeps_images_whole = True
    """Elements with equal images are all inside or all outside."""
    share = 1.0
    """About how many of the elements are left."""
    windows_of_scan: Sequence[Window] = ()
    orders: Ints | None = None
    """Where an element is a tuple of the set with its members reordered, the orders: one for each filter."""

    def __init__(self, encoder: Encoder) -> None:
        self.encoder = encoder
        self.tuples = encoder.numbering.size
        """How many tuples a scan visits."""
        self.size = None if encoder.partial else self.tuples
        """How many elements there are, if that is known without a look at them."""

    def scan(self, whole: Callable[[], Evaluator], executor: Executor | None) -> Keyed:
        return Scan(whole(), (), executor)

    def direct(self) -> Direct | None:
        if type(self.encoder).direct is Encoder.direct:
            return None
        return self.encoder.direct([np.arange(size) for size in self.encoder.numbering.sizes], False)

    def filters(self, whole: Evaluator) -> list[Filter]:
        return []
