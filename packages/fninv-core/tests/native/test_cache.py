"""Whatever happens to the sources or to the cache, a kernel runs the code that was imported."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

KERNEL = """
import numpy as np
from numba.extending import overload
from fninv.encoding import native
import steps

TABLE = np.array([{table}])

def replaced(x): ...

@overload(replaced)
def replacement(x):
    return lambda x: x + {overloaded}

@native
def kernel(x, default={default}):
    return steps.step(x) + steps.CONSTANT + TABLE[0] + replaced(0) + default + {own}
"""
STEPS = """
import numba
CONSTANT = {constant}

@numba.njit
def step(x):
    return x + {callee}
"""
PARTS = dict.fromkeys(["own", "callee", "constant", "table", "overloaded", "default"], 0)


class Project:
    """Each `imported()` stands for a new process: nothing but the cache folder connects two of them."""

    def __init__(self, folder, monkeypatch):
        self.folder, self._monkeypatch = folder, monkeypatch
        self.write()

    def write(self, **changes):
        (self.folder / "kernels.py").write_text(KERNEL.format(**PARTS | changes))
        (self.folder / "steps.py").write_text(STEPS.format(**PARTS | changes))

    def imported(self):
        for name in ("steps", "kernels"):
            file = self.folder / f"{name}.py"
            module = importlib.util.module_from_spec(importlib.util.spec_from_file_location(name, file))
            self._monkeypatch.setitem(sys.modules, name, module)
            exec(compile(file.read_text(), file, "exec"), vars(module))
        return module

    def run(self):
        """The answer, and whether it came from the cache."""
        kernel = self.imported().kernel
        return kernel(0), bool(kernel.stats.cache_hits)

    def entries(self):
        return list(Path(self.imported().kernel.stats.cache_path).glob("kernels.*"))


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    return Project(tmp_path, monkeypatch)


@pytest.mark.parametrize("part", PARTS)
def test_a_change_to_anything_that_the_kernel_uses_is_compiled(project, part):
    assert [project.run(), project.run()] == [(0, False), (0, True)]
    project.write(**{part: 7})
    assert project.run() == (7, False)


def test_an_edit_between_the_import_and_the_first_call(project):
    early = project.imported()
    project.write(own=7)
    assert (early.kernel(0), project.run()[0]) == (0, 7)


def test_two_versions_that_run_by_turns_keep_their_own_code(project):
    project.run()
    old = project.imported()
    project.write(callee=7)
    new = project.imported()
    assert (old.kernel(0), new.kernel(0), old.kernel(0.5), new.kernel(0.5)) == (0, 7, 0.5, 7.5)


def test_a_global_that_changes_at_run_time_poisons_nothing(project):
    module = project.imported()
    module.kernel(0)
    module.TABLE = module.TABLE + 7
    assert (module.kernel(0.0), project.imported().kernel(0.0)) == (7, 0)


def test_a_failed_write_leaves_nothing_stale(project, monkeypatch):
    def full(*_):
        raise OSError("no space left")

    project.run()
    project.write(own=7)
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert project.run() == (7, False)
    assert (project.run(), len(project.entries())) == ((7, False), 1)


def test_a_folder_that_cannot_be_written_is_read_and_the_rest_goes_to_the_users_own(project, monkeypatch):
    def replace(source, target, real=os.replace):
        if target.parent == entry.parent:
            raise PermissionError
        real(source, target)

    project.run()
    [entry] = project.entries()
    monkeypatch.setattr(os, "replace", replace)
    assert project.run() == (0, True)
    project.write(own=7)
    assert [project.run(), project.run()] == [(7, False), (7, True)]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-99], lambda data: data[:-999] + bytes(9) + data[-990:]]
)
def test_a_damaged_entry_is_compiled_again(project, damage):
    project.run()
    [entry] = project.entries()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [project.run(), project.run()] == [(0, False), (0, True)]


def test_first_runs_at_once_with_different_arguments(project):
    script = "import sys, kernels; print(kernels.kernel(eval(sys.argv[1])))"
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", script, x], cwd=project.folder, stdout=subprocess.PIPE, text=True
        )
        for x in ("1", "2.5")
    ]
    assert [run.communicate()[0] for run in runs] == ["1\n", "2.5\n"]
    kernel = project.imported().kernel
    assert (kernel(1), kernel(2.5), len(kernel.stats.cache_hits)) == (1, 2.5, 2)
