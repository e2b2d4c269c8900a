"""Limits of memory and cores, on folders that stand in for a machine; and the one setting for threads."""

import math
import os
import subprocess
import sys
import textwrap

import pytest

from fninv._functions.rule import Rule
from fninv._functions.snapshot import snapshot
from fninv._native import cgroups
from fninv._native.resources import free_memory, require_memory

UNIFIED = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw\n"
LEGACY = (
    "33 32 0:30 {top} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "35 32 0:32 {top} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 {top} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
)
MACHINES = {
    "no groups": ("", "", {}, math.inf, math.inf),
    "version 2, no limit": (
        "0::/",
        UNIFIED,
        {"memory.max": "max", "cpu.max": "max 100000"},
        math.inf,
        math.inf,
    ),
    "version 2, a container": (
        "0::/",
        UNIFIED,
        {
            "memory.max": 1000,
            "memory.current": 700,
            "memory.stat": "anon 200\nfile 500\nactive_file 100\ninactive_file 300",
            "cpu.max": "150000 100000",
        },
        700,
        1.5,
    ),
    "version 2, limits above a step of a job": (
        "0::/slurm/job_7/step_0",
        UNIFIED,
        {
            "slurm/cpu.max": "800000 100000",
            "slurm/job_7/cpu.max": "100000 50000",
            "slurm/job_7/memory.max": 1000,
            "slurm/job_7/memory.current": 900,
            "slurm/job_7/step_0/memory.max": 500,
            "slurm/job_7/step_0/memory.current": 10,
            "slurm/job_8/memory.max": 1,
        },
        100,
        2,
    ),
    "version 2, no list of mounts": ("0::/a", "", {"a/memory.high": 300}, 300, math.inf),
    "version 1, nested": (
        "4:memory:/job/step\n3:cpuset:/other\n2:cpu,cpuacct:/job/step\n0::/",
        LEGACY.format(top="/"),
        {
            "memory/job/memory.limit_in_bytes": 1000,
            "memory/job/memory.usage_in_bytes": 600,
            "memory/job/memory.stat": "inactive_file 0\ntotal_inactive_file 200",
            "memory/job/step/memory.limit_in_bytes": 2**63 - 4096,
            "cpu,cpuacct/job/cpu.cfs_quota_us": 50_000,
            "cpu,cpuacct/job/cpu.cfs_period_us": 100_000,
            "cpu,cpuacct/job/step/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/job/step/cpu.cfs_period_us": 100_000,
        },
        600,
        0.5,
    ),
    "version 1, a container under a limit that it cannot see": (
        "4:memory:/pod/abc\n2:cpu,cpuacct:/pod/abc",
        LEGACY.format(top="/pod/abc"),
        {
            "memory/memory.limit_in_bytes": 2**63 - 4096,
            "memory/memory.usage_in_bytes": 900,
            "memory/memory.stat": "hierarchical_memory_limit 800",
            "cpu,cpuacct/cpu.cfs_quota_us": 300_000,
            "cpu,cpuacct/cpu.cfs_period_us": 100_000,
        },
        0,
        3,
    ),
}


def lay_out(root, machine):
    groups, mounts, files, memory, cores = MACHINES[machine]
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}).items():
        if text:
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(f"{text}\n")
    return memory, cores


def output_of(code, **variables):
    clean = {name: text for name, text in os.environ.items() if not name.endswith("_NUM_THREADS")}
    command = [sys.executable, "-c", textwrap.dedent(code)]
    return subprocess.run(
        command, env=clean | variables, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


@pytest.mark.parametrize("machine", MACHINES)
def test_the_tightest_limit_holds(tmp_path, monkeypatch, machine):
    monkeypatch.setattr(cgroups, "ROOT", tmp_path)
    memory, cores = lay_out(tmp_path, machine)
    assert (cgroups.memory_left(), cgroups.cpu_quota()) == (memory, cores)
    if memory < math.inf:
        assert free_memory() == memory
        with pytest.raises(MemoryError, match="is free"):
            require_memory(10**8, "A job", "")


def test_a_quota_limits_the_threads(tmp_path):
    lay_out(tmp_path, "version 1, nested")
    code = f"""
        import pathlib
        from fninv._native import cgroups, threads
        cgroups.ROOT = pathlib.Path({str(tmp_path)!r})
        print(threads.thread_count())
    """
    assert output_of(code) == "1\n"


def test_our_threads_and_those_of_libraries_follow_numba():
    code = """
        import threading, time
        import numba, numpy, pydivsufsort, threadpoolctl
        from fninv.encoding import library_threads, parallel_map
        from fninv_strings._find.suffix_array import sort_suffixes

        def most(kind):
            pools = threadpoolctl.ThreadpoolController().select(user_api=kind).info()
            return max((pool["num_threads"] for pool in pools), default=1)

        def inside(_=None):
            with library_threads():
                time.sleep(0.01)
                return most("blas")

        def ours():
            return len(set(parallel_map(lambda _: time.sleep(0.1) or threading.get_ident(), range(4))))

        threadpoolctl.threadpool_limits(4, "blas")
        before = most("blas")
        print(ours(), inside() == min(before, 3), max(parallel_map(inside, range(9))))
        numba.set_num_threads(1)
        pydivsufsort.divsufsort = lambda symbols: numpy.array([most("openmp")])
        print(ours(), inside(), *sort_suffixes(numpy.zeros(1, numpy.uint8)), most("blas") == before)
    """
    pytest.importorskip("fninv_strings")
    assert output_of(code, NUMBA_NUM_THREADS="3", OMP_NUM_THREADS="4").split("\n") == [
        "3 True 1",
        "1 1 1 True",
        "",
    ]


@pytest.mark.parametrize("folder", ["user/lib/python3/site-packages", "target", "own"])
def test_a_library_is_shared_wherever_it_is_installed(tmp_path, monkeypatch, folder):
    (site := tmp_path / folder).mkdir(parents=True)
    (site / "scaling.py").write_text("FACTOR = 3\ndef scaled(x): return FACTOR * x")
    (site / "some-1.dist-info").mkdir()
    (site / "some-1.dist-info/RECORD").write_text("scaling.py,,\n" if folder == "target" else "other.py,,\n")
    monkeypatch.syspath_prepend(site)
    scaling = __import__("scaling")
    del sys.modules["scaling"]
    copied, *_ = snapshot(Rule(scaling.scaled, (), None, None))
    scaling.FACTOR = 5
    assert copied.f(2) == (6 if folder == "own" else 10)


def test_without_the_compiler_a_command_says_why_it_stops(tmp_path):
    (tmp_path / "own.py").write_text("def f(x): return x * x % 1009")
    code = f"""
        import sys
        from fninv.commands import main
        sys.stderr = sys.stdout
        main(["--help"])
        print(main(["function", {str(tmp_path / "own.py:f")!r}, "--size", "1e6", "--median"]))
    """
    *_, message, status = output_of(code, NUMBA_DISABLE_JIT="1").splitlines()
    assert message.startswith("fninv: NUMBA_DISABLE_JIT is set")
    assert status == "2"
