"""An empty kernel cache: small questions compile nothing, and `fninv warm` compiles ahead."""

import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import small_questions

import fninv
from fninv._shell import aside
from fninv.commands import main

SMALL = """
from fninv._native.first_run import compilations
import small_questions
compilations.python_seconds = 1e9  # however busy the machine is
print(small_questions.printed(), end="")
"""
FORCED = """
import sys, fninv
sys.stderr.isatty = lambda: True
for size in 10, 20:
    print(fninv.ImplicitSet(abs, size).using("scan").rank(5))
"""


def first_run(script, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    options = {"cwd": Path(__file__).parent, "env": environment, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, "-c", script], check=True, **options)


def test_small_questions_get_the_same_answers_with_nothing_compiled(tmp_path):
    assert first_run(SMALL, tmp_path).stdout.splitlines() == small_questions.printed().splitlines()
    assert not list(tmp_path.rglob("*.nbc"))


def test_a_forced_way_compiles_and_says_so_once_on_a_terminal(tmp_path):
    runs = [first_run(FORCED, tmp_path) for _ in range(2)]
    assert [(run.stdout, run.stderr.count("first run")) for run in runs] == [("5\n5\n", 1), ("5\n5\n", 0)]


def test_a_second_process_compiles_what_an_index_calls_and_ends_with_the_command(monkeypatch, tmp_path):
    index = fninv.ImplicitSet(lambda x: x * x % 1009, 5000).indexed(8).using("index")
    index.rank(index.select(9).value)
    called = [list(kernel.signatures) for kernel in aside.KERNELS]
    aside.compile_kernels()
    assert all(called)
    assert [kernel.signatures for kernel in aside.KERNELS] == called

    started = []
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(aside, "thread_count", lambda: 2)
    monkeypatch.setattr(
        aside, "without_compiling", lambda _, __, start: started.append(start()) or started[0]
    )
    with aside.compiling_aside():
        assert started[0].poll() is None
    assert started[0].poll() is not None


def test_every_package_warms(capsys):
    assert main(["warm"]) == 0
    out, err = capsys.readouterr()
    assert "kernels are ready" in out
    assert metadata.entry_points(group="fninv.warm").names == {"core", "geometry", "kpol", "strings"}
    assert err.count("compiling") == 4
