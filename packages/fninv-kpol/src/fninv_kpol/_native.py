"""What the kernels here are made of."""

from fninv.encoding import Ints, native

step = native(_nrt=False, no_cpython_wrapper=True)
"""A part of a kernel. Python cannot call it, so it compiles faster. It must not allocate."""


@step
def fill(line: Ints, number: int) -> None:
    for i in range(len(line)):
        line[i] = number
