import pickle
import random
from fractions import Fraction

import naive_strings as naive
import numpy as np
import pytest
from gapped_queries import interval

from fninv_strings import birange

ENTRIES = {
    "ties": lambda rng: rng.randint(0, 5),
    "spread": lambda rng: rng.randint(-1000, 1000),
    "far from 0": lambda rng: 2**70 + rng.randint(0, 99),
    "wide": lambda rng: rng.randint(-1, 1) * 2**80 + rng.randint(0, 9),
    "fractions": lambda rng: Fraction(rng.randint(-30, 30), rng.choice([1, 2, 3])),
}


@pytest.mark.parametrize("method", ["auto", "direct", "scan", "index"])
@pytest.mark.parametrize("kind", ENTRIES)
def test_every_way_agrees_with_trying_all_pairs(kind, method):
    rng = random.Random(kind)
    array = [ENTRIES[kind](rng) for _ in range(40)]
    pairs = birange(array)
    pairs = (pairs.indexed(boxes=True) if method == "index" else pairs).using(method)
    values = [value for value, _ in naive.birange_elements(array)]
    for _ in range(8):
        first, second = (rng.choice([None, interval(rng, 0, 50), interval(rng, 0, 50)]) for _ in range(2))
        lo, hi = sorted(rng.choices(values, k=2))
        expected = [hit for hit in naive.birange_elements(array, first, second) if lo <= hit[0] <= hi]
        view = pairs.within(first, second).between(lo, hi)
        assert view.count() == len(expected)
        assert list(view.report()) == expected
        if expected:
            assert view.select(k := rng.randrange(len(expected))) == expected[k]


def test_counts_and_selection_past_32_bits():
    pairs = birange(np.arange(100_000)[::-1])
    assert pairs.count() == 10**10
    assert pairs.between(None, 1).count() == 3 * 100_000 - 2
    assert pairs.select(100_000) == (1, (0, 1))
    assert pairs.select(-1) == (99_999, (99_999, 0))


@pytest.mark.parametrize(
    ("array", "widest"),
    [
        (np.array([3, 250], np.uint8), 247),
        (np.array([-128, 127], np.int8), 255),
        (np.array([0, 2**64 - 1], np.uint64), 2**64 - 1),
        (np.array([2**64 - 4, 2**64 - 1], np.uint64), 3),
        (np.array([-(2**63), 2**63 - 1]), 2**64 - 1),
        ([-1, 2**63 + 1], 2**63 + 2),
        (np.array([0.1, 0.3]), Fraction(1, 5)),
        ([True, False], 1),
        ([7], 0),
    ],
)
def test_entries_are_taken_exactly(array, widest):
    assert pickle.loads(pickle.dumps(birange(array))).select(-1).value == widest


def test_an_empty_array_and_one_changed_afterwards():
    assert (birange([]).count(), birange([]).any()) == (0, None)
    array = np.array([0, 5])
    pairs = birange(array)
    array[1] = 9
    assert pairs.select(-1).value == 5


def test_bad_input_names_its_cause():
    with pytest.raises(ValueError, match="one dimension"):
        birange([[1, 2], [3, 4]])
    with pytest.raises(ValueError, match="masked"):
        birange(np.ma.array([1, 2], mask=[0, 1]))
    with pytest.raises(ValueError, match=r"(?i)nan"):
        birange([1.0, float("nan")])
    with pytest.raises(ValueError, match="lo is greater than hi"):
        birange([1, 2]).within((1, 0))
