"""Builds, scans and served shards on a cluster of two worker processes, which the tests start on loopback."""

import json
import os
import shutil
import signal

import numpy as np
import pytest
from naive_core import Naive, check_order

import fninv
from fninv._index.index import Index
from fninv._sets.served import dealt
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

        class Jobs(distributed.WorkerPlugin):
            count = 0

            def transition(self, key, start, finish, **_):
                self.count += key.startswith("fninv_job") and (start, finish) == ("executing", "memory")

        client.register_plugin(Jobs(), name="jobs")
        yield client


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def jobs_done(client):
    return client.run(lambda dask_worker: dask_worker.plugins["jobs"].count)


def test_each_worker_builds_a_shard_of_the_same_index(client, tmp_path):
    s, before = fninv.ImplicitSet(f, SIZE), jobs_done(client)
    built = s.indexed(executor=client.get_executor(), path=tmp_path / "there")
    assert jobs_done(client) == {worker: count + 1 for worker, count in before.items()}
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
        ["query", index, "--function", function, "--using", "index"],
    ):
        before = sum(jobs_done(client).values())
        assert main([*arguments, *shared]) == 0
        assert json.loads(capsys.readouterr().out)["select"][0]["x"] == NAIVE.hits[777][1]
        assert sum(jobs_done(client).values()) > before


def test_inputs_reach_each_worker_once_and_no_job_is_pure(client, tmp_path):
    class Table:
        def __init__(self):
            self.factor = 3

        def __setstate__(self, state):
            vars(self).update(state)
            with open(tmp_path / f"arrived at {os.getpid()}", "a") as log:
                log.write("x")

    s = fninv.ImplicitSet(lambda x, table: x * table.factor, SIZE, args=(Table(),))
    scan, before = s.using("scan", client.get_executor()), sum(jobs_done(client).values())
    assert scan.rank(30) == 10
    once = sum(jobs_done(client).values()) - before
    assert scan.rank(30) == 10
    assert sum(jobs_done(client).values()) - before == 2 * once >= 16
    s.indexed(shards=4, executor=client.get_executor())
    assert [(tmp_path / f"arrived at {pid}").read_text() for pid in client.run(os.getpid).values()] == [
        "x"
    ] * 2


def point(x):
    return x % 37, x if x < 2000 else x * x % 89


@pytest.fixture
def no_local_shards(monkeypatch):
    return lambda: monkeypatch.setattr(Index, "lookups", property(lambda _: pytest.fail("read a shard")))


def test_workers_answer_every_query_from_their_own_shards(client, tmp_path, no_local_shards):
    fninv.ImplicitSet(point, 3000).indexed(shards=3, path=tmp_path)
    no_local_shards()
    s, naive = fninv.load(tmp_path, point, verify=False), Naive.of_function(point, 3000)
    s, box = s.using("index", client.get_executor()), [(3, 20), None]
    with fninv.trace() as t:
        check_order(s, naive, np.random.default_rng(0))
        assert s.invert_many([7, 10**9]).tolist() == [7, -1]
        assert s.aggregate("sum") == sum(naive.values)
    assert t.methods == {"index"}
    inside, expected = s.within(box).between(40, 1500), naive.within(box).between(40, 1500)
    assert inside.select_many(range(0, len(expected.hits), 99)).x.tolist() == [
        x for _, x in expected.hits[::99]
    ]
    assert s.distinct().count() == len(naive.distinct().hits)


def test_workers_serve_lookups_without_an_order(client, tmp_path, no_local_shards):
    s = fninv.ImplicitSet(f, SIZE).indexed(1, ordered=False, shards=3, path=tmp_path)
    no_local_shards()
    s = s.using("index", client.get_executor())
    assert s.invert_many([f(77), f(SIZE - 1), -5]).tolist() == [77, SIZE - 1, -1]
    assert list(s.preimages(f(30_000))) == [30_000]
    with pytest.raises(ValueError, match="ordered=False"):
        s.select(5)


def test_workers_that_cannot_see_the_folder_are_sent_their_shards(client, tmp_path):
    s = fninv.ImplicitSet(f, SIZE).indexed(shards=3, path=tmp_path / "gone")
    shutil.rmtree(tmp_path / "gone")
    assert s.using("index", client.get_executor()).select(999) == NAIVE.hits[999]


def test_a_worker_refuses_a_damaged_shard(client, tmp_path):
    s = fninv.ImplicitSet(f, SIZE).indexed(shards=2, path=tmp_path)
    file = next(tmp_path.glob("shard*"))
    file.write_bytes(file.read_bytes()[:-1] + b"?")
    with pytest.raises(ValueError, match="checksum differs"):
        s.using("index", client.get_executor()).rank(5)


def test_only_the_shards_that_must_move_are_dealt_again():
    first = dealt([None] * 7, "abc")
    assert sorted(map(first.count, "abc")) == [2, 2, 3]
    second = dealt(first, "ac")
    assert all(old in ("b", new) for old, new in zip(first, second, strict=True))
    assert sorted(map(dealt(second, "acde").count, "acde")) == [1, 2, 2, 2]


def test_a_worker_lost_in_mid_query_costs_no_answer(client, tmp_path):
    s = fninv.ImplicitSet(f, SIZE).indexed(shards=4, path=tmp_path).using("index", client.get_executor())
    assert s.select(5) == NAIVE.hits[5]

    def die_at_the_next_count():
        from fninv._engines.order.shards import Shards

        Shards.counts = lambda *_: os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    client.run(die_at_the_next_count, workers=[victim := min(client.nthreads())])
    assert s.select_many(range(0, SIZE, 997)).value.tolist() == NAIVE.values[::997]
    assert victim not in client.nthreads()
    client.wait_for_workers(2)
    before = jobs_done(client)
    assert s.rank(NAIVE.values[70]) == NAIVE.values.index(NAIVE.values[70])
    assert all(count > before[worker] for worker, count in jobs_done(client).items())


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
