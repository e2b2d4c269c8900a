"""The packages against each other: the same numbers through different encoders."""

import itertools
import json
from fractions import Fraction

import numpy as np
import pytest

from fninv.commands import main
from fninv_geometry import collinearity, distances, triangle_areas
from fninv_kpol import polynomial
from fninv_strings import birange

NUMBERS = np.random.default_rng(0).integers(-300, 300, size=60)


def answered(s, method):
    return (s.indexed() if method == "index" else s).using(method)


@pytest.mark.parametrize("method", ["scan", "index"])
@pytest.mark.parametrize("scale", [1, Fraction(1, 8), 2**70])
def test_squared_distances_on_a_line_are_a_polynomial(method, scale):
    a, b = ([int(number) * scale for number in half] for half in (NUMBERS[:25], NUMBERS[25:]))
    squares = answered(distances([[x] for x in a], [[y] for y in b], metric="sqeuclidean"), method)
    expanded = answered(polynomial("x^2 - 2*x*y + y^2", x=a, y=b), method)
    assert list(squares.report()) == list(expanded.report())
    assert squares.median() == expanded.median()
    assert (
        squares.within([(0, None)], [(None, 0)]).median_low()
        == expanded.within((0, None), (None, 0)).median_low()
    )


@pytest.mark.parametrize("method", ["scan", "index", "direct"])
def test_birange_is_distances_between_two_stretches(method):
    near = answered(birange(NUMBERS), method).within((0, 19), (30, 59)).between(10, 200)
    apart = answered(distances(NUMBERS[:20, None], NUMBERS[30:, None]), method).between(10, 200)
    assert near.count() > 0
    assert list(near.report()) == [(value, (x, y + 30)) for value, (x, y) in apart.report()]


@pytest.mark.parametrize("q", [(0, 0), (0, 3), (2, 2)])
def test_collinear_pairs_are_flat_triangles(q):
    grid = [point for point in itertools.product(range(-3, 4), range(-2, 5)) if point != q]
    first, second = grid[::2], grid[1::2]
    flat = triangle_areas([*first, *second, q]).preimages(0)
    expected = [(i, j - len(first)) for i, j, k in flat if i < len(first) <= j and k == len(grid)]
    assert expected
    assert sorted(hit.x for hit in collinearity(first, second).indexed().through(q).report()) == expected


@pytest.mark.parametrize(
    ("build", "query"),
    [
        ("distances points.csv", "--count --median --select 7"),
        ("slopes points.csv", "--count --median --box 0:200,:"),
        ("sums numbers.txt", "--count --select -1 --rank 0"),
        ("gapped text.txt", "AC TG --gap 0:4"),
    ],
)
def test_a_stored_index_of_each_package_answers_as_its_command(build, query, tmp_path, monkeypatch, capsys):
    def output(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    np.savetxt("points.csv", NUMBERS.reshape(-1, 2), "%d", ",")
    np.savetxt("numbers.txt", NUMBERS, "%d")
    (tmp_path / "text.txt").write_text("ACACTGTG")
    fresh = output(f"{build} {query} --json --save stored")
    assert json.loads(fresh)
    assert output(f"query stored {query} --json") == fresh
