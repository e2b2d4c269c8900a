"""Builds that write as they go, and resume."""

import shutil
import subprocess
import sys
import types
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest
from naive_core import Naive, check

import fninv
from fninv._index import build

SIZE = 4000


def f(x):
    return x * x * 2654435761 % 1000003


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


@pytest.fixture
def builder(monkeypatch):
    """Lists the starts of the shards that are built, and presses Ctrl-C at the one that starts at `limit`."""
    record, build_shard = types.SimpleNamespace(starts=[], limit=None), build.build_shard

    def watched(evaluator, *rest):
        if evaluator.start == record.limit:
            record.starts, record.limit = [], None
            raise KeyboardInterrupt
        record.starts.append(evaluator.start)
        return build_shard(evaluator, *rest)

    monkeypatch.setattr(build, "build_shard", watched)
    return record


def interrupt(builder, path, at=2000, s=None):
    builder.starts, builder.limit = [], at
    with pytest.raises(KeyboardInterrupt):
        (fninv.ImplicitSet(f, SIZE) if s is None else s).indexed(8, shards=4, path=path)


@pytest.mark.parametrize("size", [0, SIZE])
@pytest.mark.parametrize("threads", [0, 2])
def test_a_build_on_disk_is_what_a_save_writes(tmp_path, size, threads):
    s = fninv.ImplicitSet(f, size)
    with ThreadPoolExecutor(2) as pool:
        built = s.indexed(8, shards=4, path=tmp_path / "built", executor=pool if threads else None)
    s.indexed(8, shards=4).save(tmp_path / "saved")
    assert contents(tmp_path / "built") == contents(tmp_path / "saved")
    check(built.using("index"), Naive.of_function(f, size))


def test_no_shard_stays_in_memory_while_the_next_is_built(tmp_path, monkeypatch):
    earlier, build_shard = [], build.build_shard

    def watched(*args):
        assert not any(lines() is not None for lines in earlier)
        shard = build_shard(*args)
        earlier.append(weakref.ref(shard.plain.inverter.fences.lines))
        return shard

    monkeypatch.setattr(build, "build_shard", watched)
    fninv.ImplicitSet(f, SIZE).indexed(8, shards=4, path=tmp_path)
    assert len(earlier) == 4


@pytest.mark.parametrize("shards", [4, None])
def test_a_build_resumes(tmp_path, builder, shards):
    interrupt(builder, tmp_path / "index")
    with pytest.raises(ValueError, match="unfinished"):
        fninv.load(tmp_path / "index", f)
    fninv.ImplicitSet(f, SIZE).indexed(memory=4096, shards=shards, path=tmp_path / "index")
    assert builder.starts == [2000, 3000]
    fninv.ImplicitSet(f, SIZE).indexed(8, shards=4, path=tmp_path / "at once")
    assert contents(tmp_path / "index") == contents(tmp_path / "at once")


def test_a_build_resumes_after_its_process_is_killed(tmp_path, builder):
    script = f"""if True:
        import os, sys, fninv
        from fninv._index import build
        def f(x):
            return x * x * 2654435761 % 1000003
        real = build.build_shard
        build.build_shard = lambda *job: os.kill(os.getpid(), 9) if job[0].start else real(*job)
        fninv.ImplicitSet(f, {SIZE}).indexed(8, shards=4, path=sys.argv[1])
    """
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode in (-9, 9)
    s = fninv.ImplicitSet(f, SIZE).indexed(8, shards=4, path=tmp_path)
    assert builder.starts == [1000, 2000, 3000]
    assert list(s.using("index").report()) == Naive.of_function(f, SIZE).hits


def test_a_damaged_shard_is_built_again(tmp_path, builder):
    interrupt(builder, tmp_path, at=1000)
    file = next(tmp_path.glob("shard-*"))
    file.write_bytes(file.read_bytes()[:-300] + bytes(300))
    fninv.ImplicitSet(f, SIZE).indexed(8, shards=4, path=tmp_path)
    assert builder.starts == [0, 1000, 2000, 3000]
    assert fninv.load(tmp_path, f).invert(f(9)) == 9


@pytest.mark.parametrize(
    ("function", "options"),
    [(lambda x: f(x) + (x == 7), {}), (abs, {}), (f, {"bits": 9}), (f, {"seed": 1}), (f, {"shards": 2})],
)
def test_another_build_takes_over_no_shard(tmp_path, builder, function, options):
    interrupt(builder, tmp_path)
    with pytest.warns(UserWarning, match="unfinished build of something else"):
        s = fninv.ImplicitSet(function, SIZE).indexed(**{"bits": 8, "shards": 4} | options, path=tmp_path)
    assert builder.starts[0] == 0
    assert list(s.using("index").report()) == Naive.of_function(function, SIZE).hits
    assert len(contents(tmp_path)) == 2 + len(builder.starts)


def test_the_old_index_answers_until_the_new_one_is_finished(tmp_path, builder):
    fninv.ImplicitSet(abs, 99).indexed(path=tmp_path)
    interrupt(builder, tmp_path)
    assert fninv.load(tmp_path, abs).using("index").select(70) == (70, 70)


def test_a_build_resumes_with_the_keys_that_it_had_widened(tmp_path, builder):
    def wide(x):
        return 2**100 if x == 20_011 else x % 1000

    interrupt(builder, tmp_path, at=45_000, s=fninv.ImplicitSet(wide, 60_000))
    s = fninv.ImplicitSet(wide, 60_000).indexed(8, shards=4, path=tmp_path).using("index")
    assert builder.starts == [45_000]
    assert (s.select(-1), s.rank(11), s.rank(12)) == ((2**100, 20_011), 660, 719)


def test_a_build_on_disk_takes_enough_shards_to_fit_in_memory(tmp_path, builder, monkeypatch):
    s = fninv.ImplicitSet(f, 200_000)
    monkeypatch.setattr(build, "free_memory", lambda: s.estimate().peak_bytes // 2)
    s.indexed(path=tmp_path)
    assert len(builder.starts) == 4


def test_a_disk_that_is_too_small_is_refused_before_the_build(tmp_path, builder, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: types.SimpleNamespace(free=99))
    with pytest.raises(OSError, match="99B free"):
        fninv.ImplicitSet(f, SIZE).indexed(path=tmp_path / "index")
    assert (builder.starts, list(tmp_path.iterdir())) == ([], [])
