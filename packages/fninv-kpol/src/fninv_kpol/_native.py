"""What the kernels here are made of."""

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import native

Ints = NDArray[np.int64]

step = native(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""A part of a kernel. Python cannot call it, so it compiles faster. It must not allocate."""


@step
def fill(line: Ints, number: int) -> None:
    for i in range(len(line)):
        line[i] = number
