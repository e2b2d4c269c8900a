"""Small jobs that reach this package's kernels, for `fninv warm`."""

from collections.abc import Iterator

import numpy as np

import fninv
from fninv_kpol import hodges_lehmann, polynomial, qn, sums


def sets() -> Iterator[fninv.ImplicitSet]:
    rng = np.random.default_rng(0)
    for numbers in rng.integers(10**4, size=60), rng.normal(size=60) ** 3:
        hodges_lehmann(numbers), hodges_lehmann(numbers, numbers[:9]), qn(numbers)
        few = numbers[:15]
        yield from (sums(numbers, choose=2), sums(numbers, numbers), sums(few, choose=3), sums(few, few, few))
        yield polynomial("x*x*y + z", x=few, y=few, z=few)
