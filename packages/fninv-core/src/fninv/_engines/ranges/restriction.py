"""What `within` leaves of a set, as the scan, the filtered order and the layers each need it."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from fninv._elements.encoder import Direct, Encoder
from fninv._elements.evaluator import Evaluator
from fninv._engines.scan.scan import Scan
from fninv._engines.scan.sweep import Window
from fninv._engines.way import Engine
from fninv._native.jit import Ints, Mask


class Restriction:
    """This base leaves every element.

    To an index, each element of the whole set may stand several times, as `x * copies + copy`.
    """

    everything = True
    keeps_images_whole = True
    """Elements with equal images are all inside or all outside."""
    share = 1.0
    """About how many of the elements are left."""
    windows: Sequence[Window] = ()
    """What a scan tests each element against."""
    copies = 1

    def __init__(self, whole: Evaluator) -> None:
        self.whole, self.encoder = whole, whole.encoder
        self.tuples = whole.size
        """How many tuples a scan visits."""
        self.size = None if self.encoder.partial else self.tuples
        """How many elements there are, if that is known without a look at them."""

    def scan(self, executor: Executor | None) -> tuple[Evaluator, Engine]:
        """The evaluator says which tuple an `x` of the engine stands for."""
        return self.whole, Scan(self.whole, (), executor)

    def direct(self) -> Direct | None:
        if type(self.encoder).direct is Encoder.direct:
            return None
        return self.encoder.direct([np.arange(size) for size in self.encoder.numbering.sizes], False)

    def passes(self, ids: Ints) -> Mask:
        """Which of these elements of an index are inside."""
        return np.ones(len(ids), bool)

    def hull(self, copy: int) -> tuple[Sequence[Window], bool]:
        """A box around those, as a window for each column that layers cut; and whether it is full."""
        return (), True

    def renamed(self, index: Engine) -> tuple[Evaluator, Engine]:
        """As `scan`, from an index of the elements that pass."""
        return self.whole, index
