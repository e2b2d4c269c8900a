"""`fninv sums`, `fninv poly` and the example scripts."""

import io
import json
import runpy
from pathlib import Path

import pytest

from fninv.commands import main


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("masses.txt").write_text("100\n200\n300\n400\n")
    Path("peaks.csv").write_text("mass,charge\n100.005,1\nNA,2\n399.999,3\n400.02,4\n")


@pytest.fixture
def ask(capsys):
    def ask(line):
        assert main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return ask


@pytest.mark.parametrize(
    "flags",
    [
        "--between 499.99:500.01",
        "--between 500.005:500.005 --tolerance 0.01",
        "--invert 500.01 --tolerance 20ppm",
        "--invert 501 --tolerance 0.5%",
    ],
)
def test_the_tolerance_window(ask, flags):
    report = ask(f"sums masses.txt --choose 2 {flags} --report")["report"]
    assert [(hit["rows"], hit["inputs"]) for hit in report] == [([0, 3], [100, 400]), ([1, 2], [200, 300])]


def test_a_tolerance_is_exact_and_closed(ask):
    found = ask("sums masses.txt --tolerance 0.01 --invert 500.01 --invert 500.0100000000000000001")["invert"]
    assert [bool(hit["value"]) for hit in found] == [True, False]
    assert ask("poly -x x=500:500 --invert -500.01 --tolerance 20ppm")["invert"][0]["rows"] == [0]


def test_hits_name_the_files_rows_whatever_was_dropped(ask):
    (hit,) = ask("sums peaks.csv:mass --invert 500 --tolerance 20ppm")["invert"]
    assert (hit["value"]["exact"], hit["rows"], hit["lines"]) == ("125001/250", [0, 2], [2, 4])


def test_files_columns_and_ranges_mix(ask):
    line = "poly x*y-z x=peaks.csv y=peaks.csv:2 z=-3:3 --column mass --count --select -1"
    found = ask(line)
    assert (found["count"], found["select"][0]["inputs"]) == (3 * 4 * 7, [400.02, 4, -3])
    assert ask(f"{line} --box :400 --box 1:2 --box 0:")["select"][0]["inputs"] == [399.999, 2, 0]


def test_standard_input_can_give_two_sets(ask, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"a,b\n1,10\n2,20\n")))
    assert ask("sums -:a -:b --select -1")["select"][0]["inputs"] == [2, 20]


def test_repeat_and_an_index(ask):
    found = ask("sums 1:60 --choose 3 --repeat --count --select 0 --bits 8 --using index")
    assert (found["count"], found["select"][0]["inputs"]) == (37820, [1, 1, 1])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sums absent.csv:mass", "absent.csv: No such file"),
        ("sums peaks.csv", "--column or FILE:COLUMN"),
        ("sums peaks.csv:weight", 'no column "weight"'),
        ("sums 1:", "whole number at both ends"),
        ("sums 0.5:3", "whole number at both ends"),
        ("sums 5:1", "ends before it starts"),
        ("sums 1:1e30", "limit for one set"),
        ("sums 1:5 1:5 --choose 2", "one set"),
        ("sums 1:5 --tolerance 1", "--tolerance widens"),
        ("sums 1:5 --invert 3 --tolerance -1", "no tolerance"),
        ("sums 1:5 --invert 3 --invert 4 --tolerance 1 --report", "one --invert"),
        ("poly x+*y x=absent.csv y=1:2", "position 2"),
        ("poly x+y x=1:2", "unknown variable 'y'"),
        ("poly x x=1:2 y=1:2", "unused variable 'y'"),
        ("poly x x=1:2 x=1:3", "two sets"),
        ("poly x 1:2", "NAME=SET"),
    ],
)
def test_mistakes_name_their_cause(capsys, line, cause):
    assert main(line.split()) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("script", "line"),
    [
        ("like_powers", "27^5 + 84^5 + 110^5 + 133^5 = 144^5"),
        ("mass_pairs", "1304.6781"),
        ("three_sum", "a[6] + b[60]"),
    ],
)
def test_examples(capsys, script, line):
    runpy.run_path(str(Path(__file__).parents[1] / "examples" / f"{script}.py"))
    assert line in capsys.readouterr().out
