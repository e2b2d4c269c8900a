"""Every package's indexes are saved, pickled and built elsewhere, and those of every release still open."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from stored_kinds import KINDS, POINTS

import fninv
from fninv._store.manifest import VERSION
from fninv.commands import main

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture
def run(capsys):
    def status_and_output(*arguments):
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return status_and_output


@pytest.fixture
def ask(run):
    def answers(*arguments):
        status, out, err = run(*arguments, "--json")
        assert status == 0, err
        return json.loads(out)

    return answers


def test_each_kind_has_a_fixture():
    assert {folder.name for folder in (FIXTURES / f"v{VERSION}").iterdir()} == set(KINDS)


@pytest.mark.parametrize(
    "folder", sorted(FIXTURES.glob("v*/*")), ids=lambda at: f"{at.parent.name}-{at.name}"
)
def test_a_fixture_still_opens(folder):
    kind = KINDS[folder.name]
    assert kind.answers(fninv.load(folder, kind.function)) == kind.expected()


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_is_saved_and_pickled(tmp_path, name, ask):
    kind = KINDS[name]
    built = kind.built()
    built.save(tmp_path)
    loaded = fninv.load(tmp_path, kind.function)
    assert (type(loaded), loaded.nbytes) == (type(built), built.nbytes)
    assert kind.answers(loaded) == kind.answers(pickle.loads(pickle.dumps(loaded))) == kind.expected()
    info = ask("info", tmp_path, "--verify")
    assert info["disk_bytes"] == sum(file.stat().st_size for file in tmp_path.iterdir())
    assert not isinstance(built, fninv.ImplicitSet) or info["index_bytes"] == built.nbytes


@pytest.mark.parametrize("name", ["polynomial", "distances", "slopes", "collinearity", "birange"])
def test_a_package_builds_shards_on_disk(tmp_path, name):
    kind = KINDS[name]
    with ThreadPoolExecutor(2) as threads:
        built = kind.make().indexed(**kind.budget, shards=3, executor=threads, path=tmp_path)
    assert kind.answers(built) == kind.answers(fninv.load(tmp_path)) == kind.expected()


QUERIES = [
    "--count",
    "--median",
    "--select",
    "7",
    "--select",
    "-1",
    "--rank",
    "30",
    "--limit",
    "20",
    "--between",
    "5:",
    "--using",
    "index",
]


@pytest.mark.parametrize(
    ("command", "box"),
    [("distances {}", "5:90,:80"), ("slopes {}", "5:90,:80"), ("sums {}:y 1:9", "3:70")],
)
def test_query_answers_as_the_command_that_saved_and_names_the_same_rows(tmp_path, ask, command, box):
    lines = [f"{x},{'n.d.' if row % 7 == 3 else y}" for row, (x, y) in enumerate(POINTS)]
    (tmp_path / "points.csv").write_text("\n".join(["x,y", *lines]))
    arguments = [word.format(tmp_path / "points.csv") for word in command.split()]
    saved = ask(*arguments, "--missing", "n.d.", "--save", tmp_path / "index", *QUERIES, "--box", box)
    (tmp_path / "points.csv").unlink()
    assert ask("query", tmp_path / "index", *QUERIES, "--box", box) == saved
    assert ask("query", tmp_path / "index", "--count")["count"] > saved["count"]


def test_query_needs_the_same_function(tmp_path, run, ask):
    (tmp_path / "own.py").write_text("def f(x): return x * x % 101\ndef g(x): return x * x % 103")
    f, g, index = f"{tmp_path / 'own.py'}:f", f"{tmp_path / 'own.py'}:g", tmp_path / "index"
    saved = ask("function", f, "--size", 5000, "--shards", 2, "--save", index, *QUERIES)
    assert ask("query", index, "--function", f, *QUERIES) == saved
    assert ask("info", index).items() >= {"kind": "function", "elements": 5000, "shards": 2}.items()
    for flags, words in ([], "--function FILE.py:NAME"), (["--function", g], "not the function"):
        status, _, err = run("query", index, *flags)
        assert (status, words in err) == (2, True)


def test_query_takes_the_flags_of_a_genomes_own_command(ask):
    arguments = FIXTURES / "v1" / "genome", "A", "T", "--gap", "0:9", "--count"
    assert ask("query", *arguments) == ask("gapped", *arguments) != {"count": 0}


def test_info_finds_damage_only_where_it_looks(tmp_path, run):
    KINDS["sums"].built().save(tmp_path)
    file = next(tmp_path.glob("shard-*"))
    file.write_bytes(file.read_bytes()[:-1] + b"x")
    assert "verified: False" in run("info", tmp_path)[1]
    for arguments in ["info", tmp_path, "--verify"], ["query", tmp_path]:
        status, out, err = run(*arguments)
        assert (status, out, f"{file.name} is altered" in err) == (2, "", True)


def test_save_refuses_another_folder_before_it_builds(tmp_path, run):
    (tmp_path / "thesis.tex").touch()
    status, _, err = run("sums", "1:99", "--save", tmp_path)
    assert (status, "not an index" in err, "built" in err) == (2, True, False)
