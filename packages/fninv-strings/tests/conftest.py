import shlex
import sys
import warnings

import pytest

from fninv.commands import main


@pytest.fixture
def first_run(monkeypatch):
    """Once called, every small job goes as it does while the kernel cache is empty."""

    def stand_in(size, natively, in_python):
        return in_python() if size < 2**15 else natively()

    def start():
        for name, module in list(sys.modules.items()):
            if name.startswith("fninv_strings") and hasattr(module, "without_compiling"):
                monkeypatch.setattr(module, "without_compiling", stand_in)

    return start


@pytest.fixture(params=["compiled", "on a first run"])
def either_way(request, first_run):
    if request.param != "compiled":
        first_run()


@pytest.fixture
def gapped(tmp_path, monkeypatch, capsys):
    """Runs the command in an empty folder, and gives its output or, for status 2, its message.

    `gapped.notes` is what the last run said beside its output.
    """
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with warnings.catch_warnings(action="always"):
            found = main(["gapped", *shlex.split(line)])
        out, run.notes = capsys.readouterr()
        assert found == status, run.notes
        assert not (status and out)
        return run.notes if status else out

    return run
