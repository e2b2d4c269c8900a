"""The `fninv` command, as a user runs it and as a package extends it."""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import types
from decimal import Decimal
from fractions import Fraction
from importlib import metadata

import numpy as np
import pytest

import fninv
from fninv.commands import Command, add_file_flags, add_query_flags, answer, interval, main, open_table, show
from fninv.encoding import Encoder, Kernel, Unordered, native

SIZE = 3000
VALUES = [x * x % 101 - 50 for x in range(SIZE)]
ORDER = sorted((value, x) for x, value in enumerate(VALUES))
SOURCE = """
def f(x):
    return x * x % 101 - 50

def fails(x):
    if x == 77:
        raise KeyError("no such \\x1b[31mkey")
    return x

def real(x):
    return x / 10

def endless(x):
    return float("inf") if x else 0.1

def wide(x):
    return 10**5000 + x

def slow(x):
    import sys, time
    print("running", file=sys.stderr, flush=True)
    time.sleep(0.05)
    return x
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("functions") / "my functions.py"
    path.write_text(SOURCE)
    return path


@pytest.fixture
def run(capsys):
    return lambda *arguments: (main([str(argument) for argument in arguments]), *capsys.readouterr())


@pytest.fixture
def ask(run, file):
    def answers(flags, name="f"):
        status, out, err = run("function", f"{file}:{name}", "--size", SIZE, "--json", *flags.split())
        assert status == 0, err
        return json.loads(out)

    return answers


def element(record):
    return int(record["value"]["exact"]), record["x"]


@pytest.mark.parametrize("method", ["", "--using scan", "--bits 16 --using index", "--memory 1MB"])
def test_queries_agree_with_the_sorted_list(ask, method):
    queries = "--count --median --select 0 --select -2 --rank -1e1 --quantile 1/3 --invert -46 --invert -48"
    found = ask(f"{queries} --predecessor -47.5 --successor -47.5 --limit 40 {method}")
    assert found["count"] == SIZE
    assert found["median"]["float"] == np.median(VALUES)
    assert [element(record) for record in found["select"]] == [ORDER[0], ORDER[-2]]
    assert found["rank"] == [{"query": "-1e1", "value": sum(value < -10 for value in VALUES)}]
    assert found["quantile"][0]["value"]["float"] == pytest.approx(np.quantile(VALUES, 1 / 3))
    assert VALUES[found["invert"][0]["x"]] == -46
    assert found["invert"][1] == {"query": "-48", "value": None}
    assert (element(found["predecessor"][0])[0], element(found["successor"][0])[0]) == (-49, -46)
    assert [element(record) for record in found["report"]] == ORDER[:40]


def test_restrictions_take_negative_intervals(ask):
    inside = [(value, x) for value, x in ORDER if -5 <= value <= -1]
    assert [element(record) for record in ask("--between -5:-1 --report")["report"]] == inside
    assert ask("--between -5:-1 --distinct --count")["count"] == len(dict(inside))
    assert ask("--between 900: --report") == {"report": []}
    assert ask("--between 900:") == {"count": 0}


def test_text_goes_to_stdout_and_notes_to_stderr(run, file):
    status, out, err = run("function", "--size", "2^11", f"{file}:f", "--count", "--select", 0, "--bits", 16)
    assert (status, out) == (0, "count: 2048\nselect 0: -50\tx 0\n")
    assert err.startswith("fninv: built an index")


def test_a_printed_float_finds_its_element(ask):
    found = ask("--invert 0.3 --between 0.1:0.3 --count", "real")
    assert (found["invert"][0]["x"], found["count"]) == (3, 3)
    assert ask("--median --vectorized", "real") == ask("--median", "real")


def test_a_float_has_the_shape_of_any_other_value(ask):
    values = [record["value"] for record in ask("--select 0 --select 1", "endless")["select"]]
    assert values == [{"exact": "0.1", "float": 0.1}, {"exact": "inf", "float": None}]


def test_a_distance_of_zero_is_no_empty_cell(run, tmp_path):
    (tmp_path / "t.csv").write_text("x,y\n1,2\n1,2\n")
    assert run("distances", tmp_path / "t.csv", "--median", "--output", "csv")[1].split()[1] == "median,0.0,0"


def test_values_of_any_width_are_printed(ask):
    assert ask("--select 5", "wide")["select"][0]["value"] == {"exact": f"1{'0' * 4999}5", "float": None}


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("f", "--select 100", "100"),
        ("f", "--select 1.5", "--select: '1.5' is not a whole number"),
        ("f", "--rank many", "--rank: 'many'"),
        ("f", "--rank 1e999999999", "exponent"),
        ("f", "--quantile 50", "between 0 and 1"),
        ("f", "--between 5", "LO:HI"),
        ("f", "--between 5:1", "ends before it starts"),
        ("f", "--between inf:inf --median", "empty|no element"),
        ("f", "--limit -1", "negative"),
        ("f", "--bits 0", "positive"),
        ("f", "--bits 4 --alpha 0.5", "one budget"),
        ("f", "--memory lots", "lots"),
        ("f", "--using direct", "direct"),
        ("f", "--colour", "--colour.*--help"),
        ("g", "", "no function g. It defines: f, fails"),
        ("fails", "--median", r"KeyError.*no such \\x1b.*77"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(run, file, name, flags, message):
    status, out, err = run("function", f"{file}:{name}", "--size", 100, *flags.split())
    assert (status, out) == (2, "")
    assert re.match(f"fninv: .*({message})", err.splitlines()[-1])
    assert "Traceback" not in err


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "No such file"),
        ("def f(x)", "SyntaxError"),
        ("nope", "NameError"),
        ("raise SystemExit", "exits"),
    ],
)
def test_a_file_that_cannot_be_imported(run, tmp_path, source, message):
    if source:
        (tmp_path / "f.py").write_text(source)
    status, _, err = run("function", f"{tmp_path}/f.py:f", "--size", 5)
    assert (status, err.count("\n")) == (2, 1)
    assert message in err
    assert "f.py" in err


def test_every_command_is_listed_and_shows_an_example(run):
    overview = run("--help")[1]
    for name in metadata.entry_points(group="fninv.commands").names:
        status, out, _ = run(name, "--help")
        assert status == 0
        assert f"\n  {name} " in overview
        assert f"fninv {name}" in out.partition("example:")[2]
    assert run("fuction") == (2, "", 'fninv: there is no command "fuction". Did you mean function?\n')


def test_a_scheduler_needs_dask(run, file, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, _, err = run("function", f"{file}:f", "--size", 5, "--scheduler", "unused")
    assert status == 2
    assert "dask[distributed]" in err


def test_the_demo_confirms_its_answers(run):
    status, out, _ = run("demo", "--points", 1500)
    assert status == 0
    assert "1,124,250 pairs" in out
    assert "The scan confirms every answer" in out


def start(*arguments):
    command = [sys.executable, "-m", "fninv", "function", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_closed_pipe_ends_it_quietly(file):
    with start(f"{file}:f", "--size", "1e6", "--report") as process:
        assert process.stdout.readline() == "-50\tx 0\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_ends_it_quietly(file):
    with start(f"{file}:slow", "--size", "1e6", "--median") as process:
        assert "running\n" in process.stderr
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
        assert process.wait() == 130


class Gaps(Encoder):
    def __init__(self, column):
        self.numbers = [Fraction(value, 10**column.scale) for value in column.values.tolist()]
        self.unit = Fraction(1, 10**column.scale)
        self.numbering = Unordered(len(self.numbers), 2)
        self.kernel = Kernel(gap_keys, [column.values[None]])

    def values(self, rows):
        return [abs(self.numbers[a] - self.numbers[b]) for a, b in rows.T.tolist()]

    def inside(self, member, region):
        return np.array([region[0] <= number <= region[1] for number in self.numbers])


@native
def gap_keys(table, constants, rows, out):
    for i in range(len(out)):
        out[i] = abs(table[0, rows[0, i]] - table[0, rows[1, i]])


def configure_gaps(parser):
    parser.add_argument("file")
    add_file_flags(parser)
    add_query_flags(parser, region=interval, without=["boxes"])


def run_gaps(args):
    table = open_table(args, args.file)
    rows, names = table.numbers(), table.text(1)
    answer(
        fninv.ImplicitSet.from_encoder(Gaps(rows.columns[0])),
        args,
        rows=rows,
        describe=lambda hit: {"names": [names[rows.positions[row]] for row in hit.x]},
        window=lambda y: (y - Fraction(1, 10), y + Fraction(1, 10)),
    )


@pytest.fixture
def gaps(run, tmp_path, monkeypatch):
    """A package's command, installed beside one that cannot be imported."""
    package = types.ModuleType("gaps")
    package.command = Command("Gaps.", "fninv gaps FILE", configure_gaps, run_gaps)
    monkeypatch.setitem(sys.modules, "gaps", package)
    (tmp_path / "gaps-1.dist-info").mkdir()
    (tmp_path / "gaps-1.dist-info/METADATA").write_text("Name: gaps\nVersion: 1\n")
    entries = "[fninv.commands]\ngaps = gaps:command\nbroken = no_such_module:command\n"
    (tmp_path / "gaps-1.dist-info/entry_points.txt").write_text(entries)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "t.csv").write_text('name,mass\na,-1\nb,?!\n\n"\x1b[2J\n",-3.5\n007,9\n')
    return lambda flags: run("gaps", tmp_path / "t.csv", "--missing", "?!", *flags.split())


def test_hits_name_the_rows_of_the_file(gaps):
    status, out, err = gaps("--select 0")
    assert (status, out) == (0, "select 0: 5/2 (2.5)\trows (0, 2)\tlines (2, 5)\tnames (a, \\x1b[2J)\n")
    assert "dropped 1 of 4 rows" in err
    assert json.loads(gaps("--invert 10.05 --json")[1])["invert"] == [
        {
            "query": "10.05",
            "value": {"exact": "10", "float": 10},
            "rows": [0, 3],
            "lines": [2, 7],
            "names": ["a", "007"],
        }
    ]


def test_a_box_holds_for_all_members_or_repeats_for_each(gaps):
    assert gaps("--box -5:-1 --count")[1] == "count: 1\n"
    assert gaps("--box -5:-1 --box -5:9 --count")[1] == "count: 4\n"
    assert gaps("--boxes")[0] == 2


def test_a_broken_package_does_not_hide_the_others(gaps, run):
    status, out, _ = run("--help")
    assert status == 0
    assert "cannot be loaded" in out
    assert "Gaps." in out


def test_json_keeps_numbers_exact_and_names_as_text(capsys):
    point = (Fraction(10**30 + 1, 1000), Fraction(-1, 3), np.int64(4), Fraction(-20))
    results = {'a"\x1b': "\u202e1e3", "point": point, "day": np.datetime64("2024-01-02"), "none": np.nan}
    show(argparse.Namespace(json=True), results)
    out = capsys.readouterr().out
    assert out.strip().isprintable()
    assert json.loads(out, parse_float=Decimal) == {
        'a"\x1b': "\u202e1e3",
        "point": [Decimal(f"{10**27}.001"), "-1/3", 4, -20],
        "day": "2024-01-02",
        "none": None,
    }
