import shlex
import warnings

import pytest

from fninv.commands import main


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
