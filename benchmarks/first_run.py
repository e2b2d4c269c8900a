"""Whole processes with an empty kernel cache, on the files in the folder that FNINV_DATA names."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import row, run, seconds

DATA = Path(os.environ["FNINV_DATA"])
GENOMES, POINTS = DATA / "genomes", str(DATA / "points/pr1002.tsp")
PHAGE, BACTERIUM = str(GENOMES / "lambda_virus.fa"), str(GENOMES / "ecoli_536_NC_008253.fna.gz")
PRIMERS = "GATGAGTTCGTGTCCGTACAACTGA", "GGTTATCGTAATCAGCCTCAGCGCC"


def python(cache, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)


def cold(*arguments, repeat=3):
    def once():
        with tempfile.TemporaryDirectory() as cache:
            python(cache, *arguments)

    return seconds(once, repeat)


def against_import(work, arguments, most):
    base, time = cold("-c", "import numba"), cold(*arguments)
    target = f"{most} times `import numba`" if most else "none"
    row(work, target, f"{time / base:.1f} times ({time:.2f} s)", not most or time <= most * base)


def small_questions():
    start = "import fninv, numpy as np; from {} import *; random = np.random.default_rng(0).random; "
    for package, question in [
        ("fninv", "ImplicitSet(lambda x: x * x % 1009, 20_000).median()"),
        ("fninv_geometry", "theilslopes([1, 2, 4, 3, 5.5])"),
        ("fninv_geometry", "mann_kendall(random(200))"),
        ("fninv_geometry", "distances(random((200, 3))).median()"),
        ("fninv_geometry", "slopes(random((200, 2))).median()"),
        ("fninv_geometry", "triangle_areas(random((50, 2))).median()"),
        ("fninv_kpol", "hodges_lehmann(random(200))"),
    ]:
        against_import(f"`{question}`", ("-c", start.format(package) + question), 4)
    against_import("`fninv trend nile.csv`", ("-m", "fninv", "trend", str(DATA / "series/nile.csv")), 4)


def larger_jobs():
    for words, most in (("distances", POINTS), 4), (("demo",), 15):
        time = cold("-m", "fninv", *words, repeat=1)
        row(f"`fninv {words[0]}`", f"{most} s", f"{time:.1f} s", time <= most)


def warmed():
    jobs = [
        ("demo", "--points", "2000"),
        ("distances", POINTS, "--bits", "4"),
        ("distances", str(DATA / "points/usa13509.tsp.gz"), "--quantile", "0.1", "--rank", "1000"),
        ("trend", str(DATA / "series/co2_daily_mlo.csv"), "--x", "4", "--y", "5"),
        ("sums", str(DATA / "integers/city_populations.txt")),
        ("gapped", BACTERIUM, "--primers", *PRIMERS, "--mismatches", "2"),
    ]
    with tempfile.TemporaryDirectory() as cache:
        time = seconds(lambda: python(cache, "-m", "fninv", "warm"), 1)
        ready = set(Path(cache).rglob("*.nbc"))
        for words in jobs:
            python(cache, "-m", "fninv", *words)
        late = sorted(file.name.rsplit(".", 3)[0] for file in set(Path(cache).rglob("*.nbc")) - ready)
    row("`fninv warm`", "none", f"{time:.0f} s; left to {len(jobs)} later jobs: {', '.join(late)}", True)


def command(file, words):
    return "-m", "fninv", "gapped", file, *words.split()


def library(file, call):
    return "-c", f"from fninv_strings import Genome; list(Genome.from_fasta({file!r}).{call}.report())"


def searches(file, most):
    for work, arguments in {
        "`gapped`, in Python": library(file, "gapped(['TTGACA', 'TATAAT'], (15, 19), mismatches=1)"),
        "`amplicons`, in Python": library(file, f"amplicons(*{PRIMERS}, mismatches=2)"),
        "The command, a count": command(file, "AC TG GA --gap 0:1000 --count"),
        "The command, products": command(file, f"--primers {' '.join(PRIMERS)} --mismatches 2 --circular"),
        "The command, advice on no product": command(file, f"--primers {' '.join(PRIMERS)}"),
    }.items():
        against_import(work, arguments, most)


def phage():
    searches(PHAGE, 4)


def bacterium():
    searches(BACTERIUM, None)


if __name__ == "__main__":
    run(small_questions, phage, larger_jobs, bacterium, warmed)
