import bisect
import itertools

import numpy as np
import pytest

from fninv.encoding import Product, Unordered


def small_numberings():
    for sizes in [(0,), (5,), (3, 4), (2, 0, 3), (3, 1, 4), (2, 3, 2, 2)]:
        yield Product(*sizes), list(itertools.product(*map(range, sizes)))
    for n, k in itertools.product(range(7), range(1, 5)):
        yield Unordered(n, k), list(itertools.combinations(range(n), k))
        yield Unordered(n, k, repeat=True), list(itertools.combinations_with_replacement(range(n), k))


def test_tuples_are_numbered_in_lexicographic_order():
    for numbering, tuples in small_numberings():
        assert numbering.size == len(tuples)
        assert list(map(tuple, numbering.rows(range(len(tuples))).T.tolist())) == tuples


def test_number_counts_the_tuples_before_any_rows():
    for numbering, tuples in small_numberings():
        for rows in itertools.product(*(range(-1, size + 1) for size in numbering.sizes)):
            assert numbering.number(rows) == bisect.bisect_left(tuples, rows)


@pytest.mark.parametrize(
    "numbering",
    [
        Unordered(2**32, 2),
        Unordered(2**32 - 1, 2, repeat=True),
        Unordered(9000, 5),
        Product(2**31, 2**32 - 1),
    ],
)
def test_numbers_near_the_limit_round_trip(numbering):
    xs = np.random.default_rng(0).integers(0, numbering.size, 300)
    row_starts = [
        numbering.number([row] + [0] * (len(numbering.sizes) - 1)) for row in numbering.rows(xs)[0].tolist()
    ]
    xs = [0, numbering.size - 1, *xs.tolist(), *row_starts, *(max(x - 1, 0) for x in row_starts)]
    assert [numbering.number(rows) for rows in numbering.rows(xs).T.tolist()] == xs


def test_too_many_tuples_are_counted_but_not_listed():
    numbering = Product(2**32, 2**32)
    assert numbering.size == 2**64
    with pytest.raises(ValueError, match="too many"):
        numbering.rows([0])
