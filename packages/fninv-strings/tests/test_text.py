import math
import pickle
import random
import re

import naive_strings as naive
import numpy as np
import pytest
from gapped_queries import budgets, conditions, mutated, word

from fninv_strings import TextIndex
from fninv_strings._find import corpus, scan
from fninv_strings._join import ranks, reach, walk


@pytest.fixture(params=["as tuned", "in small steps", "by search alone", "on a first run"])
def tuning(request, monkeypatch, first_run):
    """Sends short texts down the paths that long ones take."""
    if request.param == "in small steps":
        monkeypatch.setattr(corpus, "_SCAN_CALL", 0)
        monkeypatch.setattr(corpus, "_SCAN_ANCHOR", 0)
        monkeypatch.setattr(scan, "_TASK", 70)
        monkeypatch.setattr(reach, "_TASK", 7)
        monkeypatch.setattr(walk, "_BATCH", 128)
    if request.param == "by search alone":
        monkeypatch.setattr(ranks, "_POSITIONS_PER_QUERY", 0)
    if request.param == "on a first run":
        first_run()


def assert_matches(matches, expected):
    assert matches.count() == len(expected)
    assert list(matches.report()) == expected
    assert list(matches.report(3)) == expected[:3]
    assert matches.any() == (expected[0] if expected else None)


def test_overlapping_matches():
    matches = TextIndex("ACACTGTG").gapped(["AC", "TG"], gap=(0, 4))
    assert_matches(matches, [(0, 4), (0, 6), (2, 4), (2, 6)])


@pytest.mark.parametrize(("members", "longest"), [(1, 300), (2, 200), (3, 50), (4, 24), (5, 14)])
def test_every_search_agrees_with_trying_all_tuples(members, longest, tuning):
    rng = random.Random(members)
    for _ in range(50):
        text = word(rng, "ab", 0, longest)
        patterns = [word(rng, "ab", 1, rng.choice([1, 2, 2, 4])) for _ in range(members)]
        chosen = conditions(rng, patterns, len(text))
        matches = TextIndex(text).gapped(patterns, **chosen)
        expected = naive.text_matches(text, patterns, **chosen)
        assert_matches(matches.using(rng.choice(["auto", "direct", "scan"])), expected)


@pytest.mark.parametrize(("members", "longest"), [(1, 300), (2, 100), (3, 25)])
def test_mismatches_agree_with_trying_all_tuples(members, longest, tuning):
    rng = random.Random(members)
    for _ in range(60):
        text = word(rng, "abc", 0, longest)
        patterns = [word(rng, "aabbccz", 1, rng.choice([3, 5, 9])) for _ in range(members)]
        chosen = conditions(rng, patterns, len(text)) | {"mismatches": budgets(rng, patterns)}
        matches = TextIndex(text).gapped(patterns, **chosen).using(rng.choice(["auto", "direct", "scan"]))
        assert_matches(matches, naive.text_matches(text, patterns, **chosen))
        for match in matches.report(50):
            found = [text[x : x + len(pattern)] for x, pattern in zip(match, patterns, strict=True)]
            assert match.mismatches == tuple(map(naive.differing, found, patterns))


def test_a_long_pattern_with_many_mismatches(either_way):
    rng = random.Random(0)
    pattern = word(rng, "abcd", 300, 300)
    text = "".join(mutated(rng, pattern, changes, "z") for changes in (41, 0, 40, 60, 7))
    found = list(TextIndex(text).gapped([pattern], mismatches=40).report())
    assert [(match, match.mismatches) for match in found] == [
        ((300,), (0,)),
        ((600,), (40,)),
        ((1200,), (7,)),
    ]
    assert pickle.loads(pickle.dumps(found[1])).mismatches == (40,)


def test_long_patterns_at_every_length_of_text():
    for size in range(200):
        index = TextIndex("a" * size)
        for length in (1, 8, 9, 64, 65):
            for method in ("direct", "scan"):
                found = index.gapped(["a" * length]).using(method).report()
                assert list(found) == [(x,) for x in range(size - length + 1)]


def test_a_chain_is_counted_past_64_bits(either_way):
    assert TextIndex("a" * 5000).gapped(["a"] * 30, gap=(0, None)).count() == math.comb(5000, 30)
    rng = random.Random(0)
    text, patterns = word(rng, "ab", 1500, 1500), [word(rng, "ab", 1, 2) for _ in range(25)]
    gap = [(rng.randint(0, 5), rng.randint(40, 90)) for _ in patterns[1:]]
    assert TextIndex(text).gapped(patterns, gap).count() == naive.chain_count(text, patterns, gap) > 2**64


def test_a_cycle_with_a_long_tail_is_counted_past_64_bits(either_way):
    matches = TextIndex("a" * 300).gapped(["a"] * 20, gap=(0, None), distance={(0, 2): (0, 9)})
    heads = [(x, z) for x in range(300) for z in range(x + 2, min(x + 10, 300))]
    assert matches.count() == sum((z - x - 1) * math.comb(299 - z, 17) for x, z in heads) > 2**64


def test_a_count_that_takes_many_rounds():
    matches = TextIndex("a" * 2500).gapped(
        ["a"] * 3, distance=dict.fromkeys([(0, 1), (1, 2), (0, 2)], (1, None))
    )
    assert matches.count() == 2500 * 2499 * 2498


def test_reporting_is_lazy_and_passes_over_dead_ends():
    index = TextIndex("a" * 100_000 + "b")
    assert index.gapped(["a"] * 6, gap=(0, None)).any() == (0, 1, 2, 3, 4, 5)
    assert index.gapped(["a"] * 6 + ["b"], gap=(0, 50)).any() == tuple(range(100_000 - 306, 100_001, 51))
    assert index.gapped(["a", "a", "a", "b", "a"], gap=(0, None)).any() is None


@pytest.mark.parametrize("distinct", [3, 255, 256, 257, 70_000])
def test_positions_count_characters_in_any_alphabet(distinct):
    letters = [chr(0x10FFFF - 13 * i) for i in range(distinct - 2)] + ["\0", "\ud800"]
    common = [letters[0], *letters[-2:]]
    text = "".join(letters) + word(random.Random(distinct), common, 150, 150)
    index = TextIndex(text)
    assert len(index) == len(text)
    for patterns in ([common[0] + common[1], common[2]], [common[0], "z"]):
        for method in ("direct", "scan"):
            expected = naive.text_matches(text, patterns, gap=[(0, 9)])
            assert_matches(index.gapped(patterns, gap=(0, 9)).using(method), expected)
    patterns = [common[0] + "z" + common[1], common[2]]
    expected = naive.text_matches(text, patterns, gap=[(0, 1)], mismatches=[1, 1])
    assert_matches(index.gapped(patterns, gap=(0, 1), mismatches=1), expected)


def test_bytes_of_every_value_and_a_buffer_changed_afterwards():
    text = bytearray(range(256)) * 2
    index = TextIndex(text)
    text[:] = bytes(512)
    assert_matches(index.gapped([b"\xff\x00", b"\x05"], distance=(0, 250)), [(255, 5), (255, 261)])
    assert index.nbytes == 5 * 512


def test_case_folding_keeps_positions():
    index = TextIndex("İ Straße STRAẞE ΟΔΌΣ οδός", ignore_case=True)
    assert_matches(index.gapped(["straße", "Οδόσ"], gap=(0, None)), [(2, 16), (2, 21), (9, 16), (9, 21)])
    assert TextIndex("Ab").gapped(["ab"]).count() == 0
    assert_matches(
        TextIndex(b"aA\xe9\xc9", ignore_case=True).gapped([b"A", b"\xc9"], gap=(0, 2)), [(0, 3), (1, 3)]
    )


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (1, [(1, 1), (1, 1)]),
        ((None, 2), [(0, 2), (0, 2)]),
        ((1, math.inf), [(1, None), (1, None)]),
        ((0, 10**30), [(0, None), (0, None)]),
        ((10**30, None), [(99, None), (99, None)]),
        ([1, (0, 3)], [(1, 1), (0, 3)]),
        (np.array([[0, 1], [2, 3]], np.uint8), [(0, 1), (2, 3)]),
        ((0, 1e3), [(0, 1000), (0, 1000)]),
    ],
)
def test_ways_to_write_a_gap(given, meant):
    text, patterns = "abaabbabab", ["a", "b", "a"]
    assert_matches(TextIndex(text).gapped(patterns, given), naive.text_matches(text, patterns, meant))


@pytest.mark.parametrize(
    ("patterns", "arguments", "message"),
    [
        ([], {}, "at least one pattern"),
        (["a", ""], {}, "pattern 1 is empty"),
        ("ab", {}, "must be a list"),
        ({"a", "b"}, {}, "a set has no order"),
        (["a", 7], {}, "pattern 1 is int"),
        ([b"a"], {}, "must be str too"),
        (["a"], {"gap": 1}, "needs two patterns"),
        (["a", "b"], {"gap": (3, 2)}, "from 3 to 2: lo is greater than hi"),
        (["a", "b"], {"gap": (0, 1.5)}, "whole numbers"),
        (["a", "b"], {"gap": "0:5"}, "whole numbers"),
        (["a", "b"], {"gap": (0, 1, 2)}, "must be (lo, hi)"),
        (["a", "b"], {"gap": (-2, 1)}, "out of order"),
        (["a", "b"], {"gap": [(0, 1), (0, 1)]}, "need 1 gap, not 2"),
        (["a", "b", "a"], {"gap": [1, 2]}, "ambiguous"),
        (["a", "b"], {"distance": (3, 2)}, "lo is greater than hi"),
        (["a", "b"], {"distance": (-1, 2)}, "cannot be negative"),
        (["a", "b", "a"], {"distance": (1, 2)}, "which two"),
        (["a", "b"], {"distance": {(0, 2): (1, 2)}}, "from 0 to 1"),
        (["a", "b"], {"distance": {(1, 1): (1, 2)}}, "two different patterns"),
        (["a", "b"], {"windows": (0, 5)}, "for each pattern"),
        (["a", "b"], {"windows": [(0, 5)]}, "each of the 2 patterns"),
        (["a", "b"], {"windows": [None, (5, 0)]}, "window 1 runs from 5 to 0"),
        (["a"], {"mismatches": -1}, "cannot be negative"),
        (["a"], {"mismatches": 0.5}, "whole numbers"),
        (["a", "b"], {"mismatches": [1, 1, 1]}, "one for each of the 2 patterns, not 3"),
        (["a"], {"windows": [(-5, None)]}, "count from 0"),
    ],
)
def test_a_bad_search_names_its_cause(patterns, arguments, message):
    with pytest.raises((TypeError, ValueError), match=re.escape(message)):
        TextIndex("abab").gapped(patterns, **arguments)


def test_other_bad_arguments():
    matches = TextIndex("abab").gapped(["a"])
    with pytest.raises(TypeError, match="str or bytes, not list"):
        TextIndex(["a"])
    with pytest.raises(ValueError, match="limit must be at least 0"):
        matches.report(-1)
    with pytest.raises(ValueError, match="choose from auto"):
        matches.using("fast")
    assert list(matches.report(0)) == []
