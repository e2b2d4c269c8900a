import pickle
import random

import naive_strings as naive
import pytest
from gapped_queries import conditions, word

import fninv
from fninv_strings import TextIndex
from fninv_strings._text import search, tuples


def assert_on_index(index, text, patterns, **chosen):
    expected = naive.text_matches(text, patterns, **chosen)
    matches = index.gapped(patterns, **chosen).using("index")
    with fninv.trace() as trace:
        assert matches.count() == len(expected)
        assert list(matches.report()) == expected
    assert trace.methods == {"index"}


@pytest.mark.parametrize(
    ("members", "length", "budget"),
    [(2, 150, {}), (2, 120, {"alpha": 0.7}), (2, 200, {"bits": 2}), (3, 24, {}), (4, 10, {"memory": "50kB"})],
)
def test_the_index_agrees_with_trying_all_tuples(members, length, budget, monkeypatch):
    monkeypatch.setattr(tuples, "_LISTED_AT_ONCE", 1000)
    rng = random.Random(length)
    text = word(rng, "ab", length, length)
    index = TextIndex(text).indexed(members, **budget)
    for _ in range(30):
        monkeypatch.setattr(tuples, "_LISTED_PER_COUNT", rng.choice([8, 2048]))
        patterns = [word(rng, "ab", 1, 2) for _ in range(rng.choice([members, rng.randint(1, members)]))]
        assert_on_index(index, text, patterns, **conditions(rng, patterns, length))


@pytest.mark.parametrize("text", ["", "a", "ab", "aaaaa"])
@pytest.mark.parametrize("members", [2, 3])
def test_the_shortest_texts(text, members):
    index = TextIndex(text).indexed(members)
    for patterns in (["a"], ["a", "a"], ["a", "b"], ["aaaaaa", "a"]):
        assert_on_index(index, text, patterns)
    assert_on_index(index, text, ["a", "a"], gap=[(10**30, None)])


def test_a_count_evaluates_a_small_part_of_its_matches():
    plain = TextIndex(word(random.Random(0), "ab", 1000, 1000))
    index = plain.indexed(bits=32)
    assert 0 < index.nbytes - plain.nbytes <= 4 * 1000**2
    with fninv.trace() as trace:
        count = index.gapped(["a", "b"], distance=(0, 900)).using("index").count()
    assert count == plain.gapped(["a", "b"], distance=(0, 900)).count()
    assert 0 < trace.evaluations < count


def test_the_planner_takes_the_cheaper_way(monkeypatch):
    index = pickle.loads(pickle.dumps(TextIndex("aBAb" * 10, ignore_case=True).indexed()))

    def ways(matches):
        with fninv.trace() as trace:
            assert matches.count() == 20
        return trace.methods

    pair = index.gapped(["A", "b"], gap=0)
    assert (ways(pair), ways(pair.using("scan"))) == ({"direct"}, {"scan"})
    monkeypatch.setattr(search, "_STEP_SECONDS", 1.0)
    assert (ways(pair), ways(pair.using("direct"))) == ({"index"}, {"direct"})
    assert ways(index.gapped(["a", "a", "a"], gap=-1)) == {"direct"}


@pytest.mark.parametrize(("length", "members"), [(3_000_000, 2), (30_000, 3), (30_000, 6)])
def test_an_index_too_large_for_memory_is_refused(length, members):
    with pytest.raises(MemoryError, match=f"text of length {length:,} .* short texts"):
        TextIndex("a" * length).indexed(members)


def test_what_the_index_cannot_do_names_its_cause():
    index = TextIndex("abab")
    with pytest.raises(ValueError, match=r"call indexed\(patterns=2\)"):
        index.gapped(["a"]).using("index")
    with pytest.raises(ValueError, match="up to 2 patterns, and the search has 3"):
        index.indexed().gapped(["a", "b", "a"], gap=0).using("index")
    with pytest.raises(ValueError, match="exact patterns only"):
        index.indexed().gapped(["ab", "ab"], gap=0, mismatches=[0, 1]).using("index")
    for patterns in (1, 7):
        with pytest.raises(ValueError, match="from 2 to 6 patterns"):
            index.indexed(patterns)
    with pytest.raises(TypeError, match="patterns takes whole numbers"):
        index.indexed(["a", "b"])
    with pytest.raises(ValueError, match="one budget"):
        index.indexed(bits=4, alpha=0.5)
