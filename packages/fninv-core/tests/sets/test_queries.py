"""Every query, on every view, by every way, against a sorted list."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive_core import Naive, check

import fninv

SPREADS = {
    "ties": lambda n: n % 5 - 2,
    "many": lambda n: n % 1000,
    "signed": lambda n: n - 2**63,
    "unsigned": lambda n: n,
    "ends": lambda n: (2**63 - 1, -(2**63), 0, 2**63 - 2)[n % 4],
    "wide": lambda n: (n % 700 << 200) + (n >> 32) % 3 - 2**205,
}
BUDGETS = [
    {"bits": 4},
    {"bits": 12},
    {"alpha": 0.6},
    {"bits": 24, "boxes": True},
    {"bits": 300, "boxes": True},
]


@st.composite
def cases(draw, methods=("index", "index", "scan", "auto"), budgets=BUDGETS):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size = draw(st.sampled_from([300, 1100, 0, 1, 63, 64, 65, 129]))
    spreads = draw(st.lists(st.sampled_from(list(SPREADS)), min_size=1, max_size=4))
    numbers = rng.integers(2**64, size=(size, len(spreads)), dtype=np.uint64).tolist()
    images = [tuple(SPREADS[name](n) for name, n in zip(spreads, line, strict=True)) for line in numbers]
    table = images if len(spreads) > 1 or draw(st.booleans()) else [image[0] for image in images]
    key = draw(st.sampled_from([None, None, lambda *image: sum(image) // 3]))
    weight = draw(st.sampled_from([None, lambda *image: image[0] % 2**63 - 7, lambda *image: image[-1] << 9]))
    s = fninv.ImplicitSet(table.__getitem__, size, key=key, weight=weight)
    naive = Naive.of_function(table.__getitem__, size, key, weight)
    method = draw(st.sampled_from(methods))
    s = (s if method == "scan" or not budgets else s.indexed(**draw(st.sampled_from(budgets)))).using(method)

    def interval(numbers):
        ends = sorted(numbers[i] + int(rng.integers(-1, 2)) for i in rng.integers(size, size=4))
        return tuple(None if rng.random() < 0.2 else end for end in (ends[0], ends[-1]))

    values = naive.values
    for view in (
        draw(st.lists(st.sampled_from(["within", "between", "distinct"]), max_size=3)) if size else []
    ):
        arguments = {
            "within": [
                [interval(line) if rng.random() < 0.8 else None for line in zip(*images, strict=True)]
            ],
            "between": interval(values),
            "distinct": [],
        }[view]
        s, naive = getattr(s, view)(*arguments), getattr(naive, view)(*arguments)
    return s, naive, method


@settings(max_examples=80)
@given(cases())
def test_every_query_agrees_with_a_sorted_list(case):
    s, naive, method = case
    with fninv.trace() as t:
        check(s, naive)
    assert method == "auto" or t.methods <= {method}


@given(cases(methods=["auto"], budgets=[]))
def test_a_listing_in_python_agrees_too(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fninv._sets.implicit_set.without_compiling", lambda size, natively, python: python())
        check(*case[:2])


@pytest.mark.parametrize("method", ["scan", "index"])
def test_absent_and_repeated_values(method):
    s = fninv.ImplicitSet(lambda x: 2 * (x // 2), 8).indexed().using(method)
    assert (list(s.preimages(4)), list(s.preimages(3)), s.invert(3)) == ([4, 5], [], None)
    assert (s.nearest(3), s.nearest(3.5), s.nearest(-9), s.nearest(99)) == ((2, 3), (4, 4), (0, 0), (6, 7))
