"""Gapped search on the E. coli genome in the folder that FNINV_DATA names.

With SMALL=1, the builds are of sizes that take seconds.
"""

import functools
import gzip
import itertools
import os
import re
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from measure import row, run, seconds, seconds_each
from pydivsufsort import divsufsort, sa_search

import fninv
from fninv_strings import Genome, Matches, TextIndex

SMALL = bool(os.environ.get("SMALL"))
FASTA = Path(os.environ["FNINV_DATA"], "genomes", "ecoli_536_NC_008253.fna.gz")


@functools.cache
def sequence():
    return b"".join(gzip.decompress(FASTA.read_bytes()).splitlines()[1:])


@functools.cache
def genome():
    return Genome({"ecoli": sequence()})


def frequent():
    text, suffixes = sequence(), divsufsort(sequence())

    def starts(pattern):
        count, first = sa_search(text, suffixes, pattern)
        return np.sort(suffixes[first : first + count])

    def with_numpy():
        left, right = starts(b"AC") + 2, starts(b"TG")
        return int((np.searchsorted(right, left + 1000, "right") - np.searchsorted(right, left)).sum())

    def ours():
        return genome().gapped(["AC", "TG"], (0, 1000), "+").count()

    assert ours() == with_numpy()
    base, time = seconds(with_numpy, 20), seconds(ours, 20)
    measured = f"{base / time:.1f} times ({time * 1e3:.2f} ms against {base * 1e3:.1f} ms)"
    row(
        "Count `AC`, 0..1000, `TG`",
        "3 times faster than NumPy on the suffix array",
        measured,
        base >= 3 * time,
    )


def rare():
    text = sequence()

    def ours(patterns=("TTGACA", "TATAAT")):
        return {match.start for match in genome().gapped(patterns, (15, 19), "+").report()}

    def with_re(expression):
        return {match.start() for match in re.finditer(expression, text)}

    whole, after_prefix = rb"(?=TTGACA.{15,19}TATAAT)", rb"TTGACA(?=.{15,19}TATAAT)"
    assert ours() == with_re(whole) == with_re(after_prefix)
    time = seconds(ours, 50)
    for expression in (whole, after_prefix):
        base = seconds(functools.partial(with_re, expression))
        measured = f"{base / time:.0f} times ({time * 1e6:.0f} µs against {base * 1e3:.0f} ms)"
        target = f"100 times faster than `re` with `{expression.decode()}`"
        row("Report `TTGACA`, 15..19, `TATAAT`", target, measured, base >= 100 * time)
    pairs = np.random.default_rng(0).choice(list("ACGT"), (1000, 2, 6)).tolist()
    time = seconds_each(ours, [["".join(letters) for letters in pair] for pair in pairs])
    row("The same for random pairs of 6 bases, none repeated", "none", f"{time * 1e6:.0f} µs", True)


def widths():
    gaps = [10, 1000, 100_000, len(sequence())]
    for patterns in (["AC", "TG"], ["AC", "TG", "GA"]):
        times = [seconds(genome().gapped(patterns, (0, most), "+").count, 20) for most in gaps]
        measured = ", ".join(f"{time * 1e3:.2f}" for time in times) + " ms"
        work = f"Count `{'`, `'.join(patterns)}` with gaps up to " + "; ".join(f"{most:,}" for most in gaps)
        row(work, "flat", measured, max(times) <= 1.5 * times[0])


def degenerate():
    time = seconds(genome().gapped(["N" * 20, "N" * 20], (0, 1000)).count)
    row(
        "Count twenty `N`, 0..1000, twenty `N` on both strands",
        "no blow-up",
        f"{time * 1e3:.0f} ms",
        time < 1,
    )


def _build(work, text, build, repeat):
    base, time = seconds(lambda: divsufsort(text), repeat), seconds(build, repeat)
    size = build().nbytes / len(text)
    measured = f"{time / base:.2f} times ({time:.2f} s against {base:.2f} s); {size:.2f} bytes"
    row(work, "1.5 times `divsufsort`; 6 bytes a base", measured, time <= 1.5 * base and size <= 6)


def build():
    _build("Build a `Genome` from gzipped FASTA", sequence(), lambda: Genome.from_fasta(FASTA), 3)
    _build("Build a `TextIndex`", sequence(), lambda: TextIndex(sequence()), 3)


def build_tenfold():
    """Ten copies of the genome, in which one base in ten is drawn anew."""
    rng = np.random.default_rng(0)
    bases = np.tile(np.frombuffer(sequence(), np.uint8)[: 10**5 if SMALL else None], 10)
    changed = rng.integers(len(bases), size=len(bases) // 10)
    bases[changed] = rng.choice(np.frombuffer(b"ACGT", np.uint8), len(changed))
    text = bases.tobytes()
    _build(f"Build a `Genome` of {len(text):,} bases", text, lambda: Genome({"ten": text}), 1)


def stored():
    with tempfile.TemporaryDirectory() as folder:
        genome().save(folder)
        size = sum(file.stat().st_size for file in Path(folder).iterdir()) / genome().nbytes
        base, time = seconds(lambda: Genome.from_fasta(FASTA), 1), seconds(lambda: fninv.load(folder))
    measured = f"{base / time:.0f} times faster than building ({time * 1e3:.0f} ms); {size:.4f} of `nbytes`"
    row("Load a stored `Genome`, checksums verified", "on disk within 1% of `nbytes`", measured, size <= 1.01)


def paper_index():
    """The start of the genome, and every pair or triple of single bases."""
    TextIndex("ACGT" * 25).indexed().gapped(["A", "C"], 1).using("index").count()  # compiles
    for members, length in [(2, 1000), (3, 100)] if SMALL else [(2, 1000), (2, 4000), (3, 200)]:
        plain = TextIndex(sequence()[:length].decode())
        start = perf_counter()
        index = plain.indexed(members)
        built = perf_counter() - start
        words = list(itertools.product("ACGT", repeat=members))[:16]
        searches = [index.gapped(patterns, (0, length // 10)) for patterns in words]
        on_index, direct = ([one.using(way) for one in searches] for way in ("index", "direct"))
        with fninv.trace() as trace:
            counts = [one.count() for one in on_index]
        assert counts == [one.count() for one in direct]
        slow, fast = (seconds_each(Matches.count, way) for way in (on_index, direct))
        measured = (
            f"{index.nbytes / 1e6:.1f} MB in {built:.1f} s; a count takes {slow * 1e3:.1f} ms and "
            f"{trace.evaluations // len(words):,} evaluations, against {fast * 1e3:.2f} ms the direct way"
        )
        row(f"The paper's index for {members} patterns in {length:,} bases", "none", measured, True)


if __name__ == "__main__":
    run(frequent, rare, widths, degenerate, build, build_tenfold, stored, paper_index)
