"""Whole processes with an empty kernel cache, on the genomes in the folder that FNINV_DATA names."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import row, run, seconds

GENOMES = Path(os.environ["FNINV_DATA"], "genomes")
PHAGE, BACTERIUM = str(GENOMES / "lambda_virus.fa"), str(GENOMES / "ecoli_536_NC_008253.fna.gz")
PRIMERS = "GATGAGTTCGTGTCCGTACAACTGA", "GGTTATCGTAATCAGCCTCAGCGCC"


def cold(*arguments):
    def once():
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)

    return seconds(once)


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
        base, time = cold("-c", "import numba"), cold(*arguments)
        target = f"{most} times `import numba`" if most else "none"
        row(work, target, f"{time / base:.1f} times ({time:.2f} s)", not most or time <= most * base)


def phage():
    searches(PHAGE, 4)


def bacterium():
    searches(BACTERIUM, None)


if __name__ == "__main__":
    run(phage, bacterium)
