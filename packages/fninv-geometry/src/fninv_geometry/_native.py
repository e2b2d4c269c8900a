"""The kinds of native function that kernels here are made of."""

from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import native

Shorts = NDArray[np.int32]

as_int64 = cast(Callable[[object], int], np.int64)
"""Makes a number a plain `int64`. A literal argument would have its function compiled once more."""

entry = native(_nrt=False)
"""A loop that Python calls. It cannot allocate, so it counts no references."""

subroutine = native(_nrt=False, no_cpython_wrapper=True)
"""A loop that only native code calls, which halves the time to compile it."""

inlined = native(_nrt=False, forceinline=True, no_cpython_wrapper=True)
