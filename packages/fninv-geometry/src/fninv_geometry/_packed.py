"""Keys for small integer coordinates, which are the results themselves.

Two axes share a word of the table, the first in its low half, so a point in the plane is one read.
"""

from collections.abc import Callable, Sequence

import numpy as np

from fninv.encoding import ExactColumn, Ints, Kernel, Keys
from fninv_geometry._grid import spread
from fninv_geometry._native import inlined

Loop = Callable[[Ints, Ints, Ints, Ints], None]


@inlined
def offset(p: int | np.int64, q: int) -> tuple[np.int64, np.int64]:
    """From the word `p` to the word `q`, on its two axes."""
    return np.int64(np.int32(q - p)), np.int64(np.int32((q - p + (1 << 31)) >> 32))


def fits_half_words(axes: Sequence[ExactColumn]) -> bool:
    return all(axis.raw.dtype == np.int64 and spread(axis) < 2**31 for axis in axes)


def packed_keys(axes: Sequence[ExactColumn], keys: Loop, run: Loop, constants: Sequence[int] = ()) -> Keys:
    halves = np.array([axis.raw - axis.extremes[0] for axis in axes])
    table = halves[::2].copy()
    table[: len(halves) // 2] |= halves[1::2] << 32
    return Keys(Kernel(keys, [table], np.array(constants, np.int64), run))
