"""Every metric, by every way, against its formula on all pairs."""

import itertools
import json
import math
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from naive_core import Naive, check_arrays, check_lookups, check_order
from scipy.spatial.distance import pdist

import fninv
from fninv.commands import main
from fninv_geometry import distances
from fninv_geometry._direct import forecast

RNG = np.random.default_rng(2)


def dot(p, q):
    total = 0.0
    for a, b in zip(p, q, strict=True):
        total += float(a) * float(b)
    return total


def haversine(p, q):
    (east, north), (right, up) = (map(math.radians, point) for point in (p, q))
    a, b = math.sin((up - north) / 2), math.sin((right - east) / 2)
    return 2 * 6371.0088 * math.asin(math.sqrt(min(a * a + math.cos(north) * math.cos(up) * (b * b), 1)))


def steps(p, q):
    return [abs(a - b) for a, b in zip(p, q, strict=True)]


FORMULAS = {
    "sqeuclidean": lambda p, q: sum(step * step for step in steps(p, q)),
    "cityblock": lambda p, q: sum(steps(p, q)),
    "chebyshev": lambda p, q: max(steps(p, q)),
    "hamming": lambda p, q: Fraction(sum(map(bool, steps(p, q))), len(p)),
    "cosine": lambda p, q: min(max(1 - dot(p, q) / math.sqrt(dot(p, p) * dot(q, q)), 0.0), 2.0),
    "haversine": haversine,
}
SCATTERED = RNG.normal(size=(14, 6)) * 10.0 ** RNG.integers(-4, 2, (14, 1))
POINTS = {
    "grid": RNG.integers(1, 4, (24, 6)),
    "floats": np.vstack([SCATTERED, SCATTERED[:9], -SCATTERED[:2]]),
    "far apart": np.vstack([SCATTERED, SCATTERED * 1e-30, SCATTERED[:1]]),
}


@pytest.mark.parametrize("name", POINTS)
@pytest.mark.parametrize("metric", FORMULAS)
def test_every_way_agrees_with_the_formula(metric, name, tmp_path):
    points, zeros = POINTS[name][:, : 2 if metric == "haversine" else None], name != "floats"
    exact, rows = [list(map(Fraction, point)) for point in points.tolist()], range(len(points))

    def naive(pairs):
        return Naive.of_tuples(
            pairs, lambda x: FORMULAS[metric](*(exact[i] for i in x)) or (0 if zeros else None)
        )

    s, box = distances(points, metric=metric, zeros=zeros), [(0, 2), *[None] * (points.shape[1] - 1)]
    s.indexed(bits=8, shards=2, path=tmp_path)
    ways = [s.using("scan"), fninv.load(tmp_path).using("index")]
    ways += [s.using("direct")] if metric in ("sqeuclidean", "cosine", "haversine") else []
    whole = naive(itertools.combinations(rows, 2))
    part = naive(x for x in itertools.permutations(rows, 2) if 0 <= points[x[1], 0] <= 2)
    for way in ways:
        for view, own in (way, whole), (way.within(None, box), part):
            for check in (check_order, check_lookups, check_arrays):
                check(view, own, np.random.default_rng(0))
    check_lookups(s.indexed(ordered=False).using("index"), whole, np.random.default_rng(0))
    two = distances(points, points[:5], metric, zeros=zeros)
    assert list(two.report()) == naive(itertools.product(rows, range(5))).hits
    assert float(s.aggregate("sum")) == float(sum(map(Fraction, whole.values)))


@pytest.mark.parametrize("metric", ["cityblock", "chebyshev", "hamming", "cosine"])
def test_they_are_scipys(metric):
    points = RNG.normal(size=(60, 7)).round(0 if metric == "hamming" else 20)
    s, theirs = distances(points, metric=metric), np.sort(pdist(points, metric))
    assert np.allclose(np.asarray(s, float), theirs, rtol=1e-13, atol=1e-15)
    if metric == "hamming":
        assert s.between(None, theirs[900]).count() == np.count_nonzero(theirs <= theirs[900])


def many_points(kind, dimensions):
    points = np.random.default_rng(dimensions).normal(size=(700, dimensions))
    if kind == "clusters":
        points = points * 1e-4 + 1000 * (np.arange(700) % 2)[:, None]
    if kind == "outlier":
        points[5] *= 1e25
    return {"ties": (points > 0) + 1, "repeats": points[np.arange(700) % 200]}.get(kind, points)


@pytest.mark.parametrize("kind", ["plain", "clusters", "outlier", "ties", "repeats"])
@pytest.mark.parametrize(("metric", "dimensions"), [("euclidean", 2), ("euclidean", 20), ("cosine", 7)])
def test_the_filter_of_floats_changes_no_answer(metric, dimensions, kind):
    points = many_points(kind, dimensions)
    for s in (
        distances(points, metric=metric, zeros=kind != "repeats"),
        distances(points[:300], points, metric),
    ):
        scan, direct = s.using("scan"), s.using("direct")
        ks = [70, *range(len(s) // 7, len(s), len(s) // 7)]
        hits = scan.select_many(ks)
        assert direct.select_many(ks).x.tolist() == hits.x.tolist()
        assert (direct.median_low(), direct.select(-1)) == (scan.median_low(), scan.select(-1))
        assert direct.histogram(hits.value).tolist() == scan.histogram(hits.value).tolist()
        near = [way.between(None, hits.value[0]).hits().x.tolist() for way in (scan, direct)]
        assert near[0] == near[1]


@pytest.mark.parametrize("dimensions", [2, 5, 40])
@pytest.mark.parametrize("others", [None, 300])
def test_one_forecast_serves_all_deciles(dimensions, others):
    points = np.sort(np.random.default_rng(0).lognormal(size=(3000, dimensions)), axis=0)
    s = distances(points, others and points[:others] + 1)
    ks = np.arange(1, 10) * (len(s) // 10)
    with fninv.trace() as t:
        found = s.using("direct").select_many(ks).x
    assert (found.tolist(), t.evaluations) == (s.using("scan").select_many(ks).x.tolist(), 0)


def test_a_forecast_that_misses_changes_no_answer(monkeypatch):
    monkeypatch.setattr(forecast, "_places", lambda shares, draws: (draws // 2, draws // 2 + 9))
    s = distances(many_points("plain", 7))
    assert [s.using("direct").select(k) for k in (99, 200_000)] == [
        s.using("scan").select(k) for k in (99, 200_000)
    ]


def test_airports_on_the_globe(data):
    frame = pd.read_csv(data / "points/us_airports.csv")[["latitude", "longitude"]]
    s = distances(frame, metric="haversine")
    assert (round(s.median(), 6), s.between(None, 100).count()) == (1699.206691, 23_694)


def test_longitudes_and_latitudes_get_a_warning(tmp_path, capsys):
    columns = {"Lat": [0, 0, 90], "lon": [0, 90, 5]}
    with pytest.warns(UserWarning, match="haversine"):
        distances(pd.DataFrame(columns))
    with warnings.catch_warnings(action="error"):
        distances({"x": [0, 1], "late": [1, 2]})
        assert np.allclose(distances(columns, metric="haversine"), 6371.0088 * math.pi / 2)
    pd.DataFrame(columns).to_csv(tmp_path / "places.csv", index=False)
    (tmp_path / "places.json").write_text('{"type": "MultiPoint", "coordinates": [[0, 0], [90, 0]]}')
    for name, *flags in ["places.csv"], ["places.csv", "--columns", "Lat,lon"], ["places.json"]:
        command = ["distances", str(tmp_path / name), *flags, "--median", "--json"]
        assert main(command) == 0
        assert capsys.readouterr().err.count("--metric haversine") == 1
        assert main([*command, "--metric", "haversine"]) == 0
        out, err = capsys.readouterr()
        assert (json.loads(out)["median"]["float"], "plane" in err) == (pytest.approx(10007.557), False)


@pytest.mark.parametrize(
    ("points", "metric", "words"),
    [
        ([(1, 1), (0, 0)], "cosine", "row 1 is all zeros"),
        ([(40, -120), (0, 0)], "haversine", "row 0: -120 is no latitude"),
        ([(1, 2, 3), (0, 0, 0)], "haversine", "3 columns"),
        ([1, 2], "manhattan", "cityblock"),
    ],
)
def test_what_has_no_distance_is_named(points, metric, words):
    with pytest.raises(ValueError, match=words):
        distances(points, metric=metric)
