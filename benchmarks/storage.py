"""Stored indexes, shards and Dask, on pair distances of random points.

Name the parts to run. `beyond_memory` takes the longest, and 5 GB in the folder for temporary files.
`SMALL=1` divides every size by 64. The targets are for the full sizes.
"""

import contextlib
import gc
import math
import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from measure import Memory, row, run, seconds, seconds_each, timed

import fninv
from fninv_geometry import distances

SHRINK = 6 if os.environ.get("SMALL") else 0
FARTHEST = 2**61


def pairs(bits):
    """Just under `2**bits` squared distances, and the bytes of the points."""
    points = np.random.default_rng(0).integers(2**30, size=(math.isqrt(2 << bits), 2))
    return distances(points, metric="sqeuclidean"), points.nbytes


def compile_kernels(executor=None):
    s = pairs(20)[0]
    with tempfile.TemporaryDirectory() as folder:
        s.indexed(4, shards=4, executor=executor, path=folder)
        query_seconds(fninv.load(folder), 3)
    s.using("scan", executor).rank(FARTHEST // 9)


def query_seconds(s, queries=200, executor=None):
    rng, s = np.random.default_rng(1), s.using("index", executor)
    ys, ks = (
        rng.integers(FARTHEST // 3, size=queries).tolist(),
        rng.integers(s.count(), size=queries).tolist(),
    )
    s.rank(ys[0] + 1), s.invert(ys[0] + 1)
    return {
        "rank": seconds_each(s.rank, ys),
        "select": seconds_each(s.select, ks),
        "invert": seconds_each(s.invert, [y + 10**15 for y in ys]),
    }


def evict(folder):
    """Drops the files from the page cache, where the system can."""
    for file in Path(folder).iterdir() if hasattr(os, "posix_fadvise") else ():
        with file.open("rb") as stream:
            os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def opening():
    bits = 30 - SHRINK
    compile_kernels()
    s, input_bytes = pairs(bits)
    built, build = timed(lambda: s.indexed(4))
    with tempfile.TemporaryDirectory() as folder:
        save = seconds(lambda: built.save(folder), repeat=1)
        evict(folder)
        cold = seconds(lambda: fninv.load(folder), repeat=1)
        warm = seconds(lambda: fninv.load(folder))
        trusting = seconds(lambda: fninv.load(folder, verify=False))
        assert fninv.load(folder).using("index").median_low() == built.median_low()
        extra = sum(file.stat().st_size for file in Path(folder).iterdir()) - input_bytes - built.nbytes
    row(
        f"Open a stored index of 2^{bits} elements, checksums verified",
        "30 times faster than building it",
        f"{build / warm:.0f} times: {warm:.3f} s against {build:.1f} s; {cold:.2f} s from outside the page "
        f"cache, {trusting * 1e3:.0f} ms unverified, {save:.2f} s to save",
        build >= 30 * warm,
    )
    share = extra / built.nbytes
    row(
        "Size on disk",
        "within 1% of `nbytes`, plus the inputs",
        f"{share:.4%}: {extra:,} bytes",
        share <= 0.01,
    )


def beyond_memory():
    bits = 33 - SHRINK
    compile_kernels()
    s, rng = pairs(bits)[0], np.random.default_rng(2)
    with tempfile.TemporaryDirectory() as folder:
        with Memory() as memory:
            built, build = timed(lambda: s.indexed(4, shards=16, path=folder).using("index"))
        scan = s.using("scan")
        ks = [0, s.count() - 1, *rng.integers(s.count(), size=4).tolist()]
        agree = all(scan.rank(*built.select(k)) == k for k in ks)
        agree &= all(built.rank(y) == scan.rank(y) for y in rng.integers(FARTHEST // 3, size=3).tolist())
        agree &= built.median_low() == scan.median_low()
        each, nbytes = query_seconds(built), built.nbytes
    row(
        f"N = 2^{bits} on one machine, in 16 shards",
        "builds in under 8 GB of memory; sampled answers agree with a scan",
        f"{memory.peak / 1e9:.2f} GB, {build:.0f} s, {nbytes / 1e9:.2f} GB on disk; "
        f"10 answers {'agree' if agree else 'DIFFER'}",
        memory.peak < 8e9 and agree,
    )
    times = 2 ** (40 - bits)
    row(
        f"N = 2^40, as {times} times that",
        "",
        f"{times * build * os.cpu_count() / 3600:.0f} core-hours, {times * nbytes / 1e9:.0f} GB; "
        + ", ".join(f"{name} {times * took * 1e3:.0f} ms" for name, took in each.items()),
        True,
    )


@contextlib.contextmanager
def local_workers(count):
    from distributed import Client, LocalCluster

    quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=count, scheduler_kwargs=quiet, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client.get_executor()


def workers():
    bits, results = 28 - SHRINK, []
    compile_kernels()
    s, big = pairs(bits)[0], pairs(bits + 6)[0]
    for count in (1, 2):
        with local_workers(count) as pool:
            compile_kernels(pool)
            built, build = timed(lambda pool=pool: s.indexed(4, shards=4, executor=pool))
            rank, scan = timed(lambda pool=pool: big.using("scan", pool).rank(FARTHEST // 9))
        answers = built.using("index").select_many(np.arange(0, s.count(), s.count() // 999)).x.tolist(), rank
        results.append((build, scan, answers))
    one, two = results
    for at, work in enumerate([f"a build of 2^{bits}", f"a scan of 2^{bits + 6}"]):
        ratio, same = one[at] / two[at], one[2] == two[2]
        row(
            f"Two one-thread Dask workers against one, {work}",
            "at least 1.7 times faster; the same answers",
            f"{ratio:.2f} times: {two[at]:.1f} s against {one[at]:.1f} s; answers equal: {same}",
            ratio >= 1.7 and same,
        )


def serving():
    bits, rng = 26 - SHRINK, np.random.default_rng(3)
    s = pairs(bits)[0]
    ys, ks = rng.integers(FARTHEST // 3, size=30_000), rng.integers(s.count(), size=1000)
    with tempfile.TemporaryDirectory() as folder, local_workers(1) as single, local_workers(2) as pair:
        built = s.indexed(4, shards=16, path=folder).using("index")
        expected = built.rank_many(ys).tolist(), built.select_many(ks).x.tolist()
        local_ranks, local_selects = (
            seconds(partial(built.rank_many, ys)),
            seconds(partial(built.select_many, ks)),
        )
        del built
        gc.collect()
        both = [fninv.load(folder, verify=False).using("index", pool) for pool in (single, pair)]
        same = all((t.rank_many(ys).tolist(), t.select_many(ks).x.tolist()) == expected for t in both)
        one, two = np.min([[seconds(partial(t.rank_many, ys), 1) for t in both] for _ in range(15)], axis=0)
        selects, each = seconds(partial(both[1].select_many, ks)), query_seconds(both[1], 10, pair)
        maps = psutil.Process().memory_maps()
        held = sum(part.rss for part in maps if Path(part.path).name.startswith("shard-"))
    row(
        f"Two one-thread Dask workers against one, `rank_many` of {len(ys):,} on 16 shards of 2^{bits - 4}",
        "at least 1.7 times faster; the caller holds no shard",
        f"{one / two:.2f} times: {two:.2f} s against {one:.2f} s, and {local_ranks:.2f} s with no workers; "
        f"{held / 1e6:.1f} MB of the shards in the caller; answers equal: {same}",
        one >= 1.7 * two and held < 2**bits / 32 and same,
    )
    singles = ", ".join(f"{name} {took * 1e3:.0f} ms" for name, took in each.items())
    measured = f"{selects:.2f} s, and {local_selects:.2f} s with no workers; {singles}"
    row(f"On those two, `select_many` of {len(ks):,}; single queries", "", measured, True)


if __name__ == "__main__":
    run(opening, workers, serving, beyond_memory)
