"""Oracles for fninv-kpol, which list every tuple, and the inputs that its tests draw."""

import itertools
from fractions import Fraction

from hypothesis import strategies as st


def _rows(numbers, region):
    lo, hi = region or (None, None)
    return [i for i, v in enumerate(numbers) if (lo is None or lo <= v) and (hi is None or v <= hi)]


def polynomial(function, sets, regions=None):
    """Every `(value, rows)`, ascending."""
    inside = map(_rows, sets, regions or [None] * len(sets))
    return sorted(
        (function(*(numbers[row] for numbers, row in zip(sets, rows, strict=True))), rows)
        for rows in itertools.product(*inside)
    )


def sums(sets, regions=None):
    return polynomial(lambda *inputs: sum(inputs), sets, regions)


def chosen(numbers, choose, repeat=False, region=None):
    tuples = itertools.combinations_with_replacement if repeat else itertools.combinations
    return sorted(
        (sum(numbers[row] for row in rows), rows) for rows in tuples(_rows(numbers, region), choose)
    )


def chosen_in_order(numbers, repeat, regions):
    """With a region for each member, every order of the rows is an element."""
    every = sums([numbers] * len(regions), regions)
    return [(value, rows) for value, rows in every if repeat or len(set(rows)) == len(rows)]


_small = st.integers(-4, 4)
NUMBERS = [
    _small,
    st.integers(-1000, 1000),
    st.integers(-(2**63), 2**63 - 1),
    st.sampled_from([-(2**63), -(2**62), -1, 0, 2**32 - 1, 2**32, 2**61, 2**63 - 1, 2**63, 2**64 - 1]),
    _small.map(lambda small: 2**100 + small),
    st.tuples(_small, _small).map(lambda pair: (pair[0] << 100) + pair[1]),
    st.integers(-(2**200), 2**200),
    st.integers(-500, 500).map(lambda hundredths: Fraction(hundredths, 100)),
    st.fractions(-3, 3, max_denominator=7) | st.just(10**30),
]


@st.composite
def sets(draw, count, longest, shortest=0):
    """`count` lists of one kind of number: ties, the ends of 64 bits, wide clusters, fractions."""
    numbers = st.lists(draw(st.sampled_from(NUMBERS)), min_size=shortest, max_size=longest)
    return [draw(numbers) for _ in range(count)]


POLYNOMIALS = {
    "x*x*y + 3*x*z + y*z*z": lambda x, y, z: x * x * y + 3 * x * z + y * z * z,
    "(x - y)^2 - z": lambda x, y, z: (x - y) ** 2 - z,
    "-x**3 + 5*y**2 - y + z - 7": lambda x, y, z: -(x**3) + 5 * y**2 - y + z - 7,
    "x*y*z - 2**70*(x + 1)*y": lambda x, y, z: x * y * z - 2**70 * (x + 1) * y,
    "(x + y + z)**3": lambda x, y, z: (x + y + z) ** 3,
    "x*y + 0*z": lambda x, y, z: x * y,
    "x - x + 0*y*z + 4": lambda x, y, z: 4,
}
