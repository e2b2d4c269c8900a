"""Queries that take long: their progress, and the refusal of those that would never end."""

import io
import re
import sys
import tracemalloc

import pytest

import fninv
from fninv._engines.scan import scan
from fninv._native import progress


def scrambled(x):
    return x * 40503 % 65521


@pytest.fixture(scope="module")
def endless():
    return fninv.ImplicitSet(scrambled, 10**18)


@pytest.mark.parametrize(
    "query",
    [
        lambda s: s.median(),
        lambda s: s.rank(7),
        lambda s: s.select(0),
        lambda s: s.invert(-1),
        lambda s: s.aggregate("sum"),
        lambda s: s.distinct().count(),
    ],
)
def test_a_scan_of_years_is_refused(endless, query):
    with pytest.raises(ValueError, match=r'would take about [\d,]+ years.*using\("scan"\)'):
        query(endless)


def test_what_needs_no_whole_scan_is_answered(endless):
    assert endless.count() == 10**18
    assert endless.invert(scrambled(5)) == 5


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_forced_scan_runs_in_bounded_memory_and_tells_the_time_left(endless, monkeypatch):
    class Impatient(Terminal):
        def write(self, text):
            if "scanning" in text and not self.getvalue():
                super().write(text)
                raise KeyboardInterrupt

    assert endless.invert(0) == 0
    monkeypatch.setattr(sys, "stderr", terminal := Impatient())
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(scan, "_JOB_SECONDS", 0.05)
    tracemalloc.start()
    with pytest.raises(KeyboardInterrupt):
        endless.using("scan").rank(7)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 20e6
    assert re.search(r"scanning: +0%.* [\d:]+ left", terminal.getvalue())


def test_a_scan_in_many_parts_gives_the_same_answers_and_is_silent_off_a_terminal(monkeypatch, capsys):
    def answers():
        s = fninv.ImplicitSet(scrambled, 100_000).using("scan")
        batches = s.rank_many([5, 50, 500]).tolist(), s.invert_many([5, 50, 500]).tolist()
        return (
            s.select(60_000),
            s.select(-3),
            list(s.report(5)),
            s.invert(65_000),
            s.aggregate("sum"),
            batches,
        )

    whole = answers()
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(scan, "_JOB_SECONDS", 1e-6)
    assert answers() == whole
    assert not capsys.readouterr().err
