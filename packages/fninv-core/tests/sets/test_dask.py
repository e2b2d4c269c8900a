"""Builds and scans on a cluster of two worker processes, which the tests start on loopback."""

import json
import os
import signal

import numpy as np
import pytest
from naive_core import Naive

import fninv
from fninv.commands import main

distributed = pytest.importorskip("distributed")

SIZE = 40_000


def f(x):
    return x * x * 2654435761 % 1000003


NAIVE = Naive.of_function(f, SIZE)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    fninv.ImplicitSet(f, SIZE).indexed().using("scan").median()  # Workers then find the kernels compiled.
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path_factory.mktemp("workers")),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def jobs_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_each_worker_builds_a_shard_of_the_same_index(client, tmp_path):
    s, before = fninv.ImplicitSet(f, SIZE), jobs_done(client)
    built = s.indexed(executor=client.get_executor(), path=tmp_path / "there")
    assert sum(jobs_done(client).values()) == sum(before.values()) + 2
    s.indexed(shards=2, path=tmp_path / "here")
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
    assert built.using("index").select_many(range(SIZE)).value.tolist() == NAIVE.values


def test_scans_run_on_the_workers(client):
    s, before = fninv.ImplicitSet(f, SIZE).using("scan", client.get_executor()), jobs_done(client)
    with fninv.trace() as t:
        assert s.select(12_345) == s.select(12_345) == NAIVE.hits[12_345]
    assert t.evaluations >= 2 * SIZE
    assert sum(jobs_done(client).values()) > sum(before.values())
    ys = NAIVE.values[::5000]
    assert s.rank_many(ys).tolist() == np.searchsorted(NAIVE.values, ys).tolist()
    assert (s.invert(f(77)), s.aggregate("sum")) == (77, sum(NAIVE.values))
    assert list(s.between(1000, None).report(50)) == NAIVE.between(1000, None).hits[:50]


def test_an_indexed_set_answers_on_a_worker(client):
    s = fninv.ImplicitSet(f, SIZE).indexed(shards=2).using("index")
    assert client.submit(lambda s: s.select(999), s).result() == NAIVE.hits[999]


def test_an_error_of_f_reaches_the_caller(client):
    with pytest.raises(ZeroDivisionError):
        fninv.ImplicitSet(lambda x: 1 // (x - 30_011), SIZE).indexed(executor=client.get_executor())


def test_a_client_is_told_to_give_its_executor(client):
    with pytest.raises(TypeError, match=r"client\.get_executor\(\)"):
        fninv.ImplicitSet(f, SIZE).indexed(executor=client)


def test_commands_build_and_scan_through_a_scheduler(client, tmp_path, capsys):
    (tmp_path / "own.py").write_text(
        "def square(x): return x * x\ndef f(x): return square(x) * 2654435761 % 1000003"
    )
    function, index = f"{tmp_path / 'own.py'}:f", str(tmp_path / "index")
    shared = ["--scheduler", client.scheduler.address, "--select", "777", "--json"]
    for arguments in (
        ["function", function, "--size", str(SIZE), "--save", index, "--using", "index"],
        ["query", index, "--function", function, "--using", "scan"],
    ):
        before = sum(jobs_done(client).values())
        assert main([*arguments, *shared]) == 0
        assert json.loads(capsys.readouterr().out)["select"][0]["x"] == NAIVE.hits[777][1]
        assert sum(jobs_done(client).values()) > before


def test_a_worker_killed_in_mid_build_changes_nothing(client, tmp_path):
    marker = tmp_path / "killed"

    def die_once_in_the_middle_shard():
        from fninv._index import shard as build

        def build_shard(evaluator, *rest, real=build.build_shard):
            shard = real(evaluator, *rest)
            if evaluator.start == SIZE // 2 and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            return shard

        build.build_shard = build_shard

    client.run(die_once_in_the_middle_shard)
    s = fninv.ImplicitSet(f, SIZE)
    s.indexed(shards=8, executor=client.get_executor(), path=tmp_path / "there")
    s.indexed(shards=8, path=tmp_path / "here")
    assert marker.exists()
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
