"""The p-value, the seasons, the groups and the warnings of `fninv trend`."""

import json

import numpy as np
import pandas as pd
import pytest

from fninv.commands import main
from fninv_geometry import mann_kendall


@pytest.fixture
def trend(tmp_path, capsys):
    """The results, or `None` after an error, and the notes."""

    def trend(columns, flags=""):
        pd.DataFrame(columns).to_csv(tmp_path / "table.csv", index=False)
        failed = main(["trend", str(tmp_path / "table.csv"), *flags.split(), "--json"])
        out, notes = capsys.readouterr()
        return None if failed else json.loads(out), notes

    return trend


def assert_same(printed, expected):
    found = [printed["pvalue"], *(printed[name]["float"] for name in ("slope", "low", "high"))]
    assert found == [expected.pvalue, *expected[5:]]


def monthly(seed):
    dates = pd.date_range("1965-01-01", periods=120, freq="MS")
    noise = np.random.default_rng(seed).normal(size=120)
    return pd.DataFrame({"date": dates, "level": (5 * np.sin(dates.month / 2) + noise).to_numpy().round(1)})


def test_seasons_come_from_the_dates_or_from_a_column(trend):
    table = monthly(0)
    dates, level = table["date"].dt, table["level"]
    wet = dates.month // 7
    for columns, flags, seasons in [
        (table, "", None),
        (table, "--seasons month", 12),
        (table, "--seasons quarter", dates.quarter),
        (table.assign(wet=wet), "--seasons wet", wet),
        ({"year": dates.year, "month": dates.month, "level": level}, "--seasons month", 12),
    ]:
        printed, notes = trend(columns, flags)
        assert_same(printed, mann_kendall(level, table["date"], seasons))
        assert "month" not in flags or "autocorrelation" not in notes
    assert "autocorrelation" in trend(table)[1]
    printed, _ = trend(
        {"year": dates.year, "month": dates.month, "v": level}, "--x year --y v --seasons month"
    )
    assert_same(printed, mann_kendall(level, dates.year, 12))


def test_a_row_for_each_station(trend):
    parts = {"07": monthly(1), "3": monthly(2), "9": monthly(3)[:1], "": monthly(4)[:2]}
    table = pd.concat([part.assign(station=name) for name, part in parts.items()]).sort_index(kind="stable")
    printed, notes = trend(table, "--by station --seasons month --window :1972")
    assert [(row["group"], row["points"]) for row in printed["trends"]] == [("07", 96), ("3", 96), ("9", 1)]
    for row in printed["trends"][:2]:
        part = parts[row["group"]][:96]
        assert_same(row, mann_kendall(part["level"], part["date"], 12))
    assert printed["trends"][2]["slope"] is None
    assert "in 1 of 3 groups (9), there is no slope" in notes
    assert 'dropped 2 rows with no label in "station"' in notes


def test_labels_as_people_type_them(trend):
    sites = ["Caf\u00e9", "Cafe\u0301 ", "dry", "dry", "CAF\u00c9"]
    printed, notes = trend({"site": sites, "t": [1, 2, 1, 2, 3], "v": [0, 5, None, None, 1]}, "--by site")
    assert [row["points"] for row in printed["trends"]] == [2, 0, 1]
    assert "differ only in case" in notes


def test_only_residuals_that_follow_each_other_get_a_warning(trend):
    rng, t = np.random.default_rng(0), np.arange(300)
    noise = rng.normal(size=300)
    smooth, shuffled = np.convolve(noise, 0.7 ** np.arange(30))[:300], rng.permutation(300)
    assert "too hopeful" in trend({"t": t[shuffled], "v": smooth[shuffled]})[1]
    for calm in t + noise, t / 10 + 0.3, 0 * t:
        assert "too hopeful" not in trend({"t": t, "v": calm.round(6)})[1]
    assert trend({"t": t, "v": 0 * t})[0]["pvalue"] is None


@pytest.mark.parametrize(
    ("names", "flags", "message"),
    [
        ("t v", "--seasons month", "holds no dates"),
        ("t v", "--seasons wet", 'no column "wet"'),
        ("t v", "--by station", 'no column "station"'),
        ("t v s", "--seasons s", "no season has two"),
        ("s v", "--by s", "needs a column of times"),
        ("t v s", "--by s --plot a.png", "draws one series"),
    ],
)
def test_mistakes(trend, names, flags, message):
    printed, notes = trend({name: [1, 2, 4] for name in names.split()}, flags)
    assert printed is None
    assert message in notes
