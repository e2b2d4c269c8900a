"""In-silico PCR beside `ipcress` (from exonerate) and `seqkit amplicon`, as whole commands.

The sequence is 51 copies of the E. coli genome in the folder that FNINV_DATA names, 252 million bases, in
each of which one base in fifty is drawn anew. COPIES sets another number, and PEERS a list of fewer peers.
"""

import atexit
import functools
import gzip
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import row, run, seconds, timed

import fninv
from fninv_strings import Genome

COPIES = int(os.environ.get("COPIES", 51))
PEERS = os.environ.get("PEERS", "ipcress,seqkit").split(",")
GENOME = Path(os.environ["FNINV_DATA"], "genomes", "ecoli_536_NC_008253.fna.gz")
FOLDER = Path(tempfile.mkdtemp())
atexit.register(shutil.rmtree, FOLDER)

LONGEST = 4000
RIBOSOMAL = {"16S": ("AGAGTTTGATCATGGCTCAG", "GGTTACCTTGTTACGACTT")}


@functools.cache
def sequence():
    return b"".join(gzip.decompress(GENOME.read_bytes()).splitlines()[1:])


@functools.cache
def fasta():
    rng = np.random.default_rng(0)
    with (FOLDER / "copies.fa").open("wb") as file:
        for number in range(COPIES):
            bases = np.frombuffer(sequence(), np.uint8).copy()
            changed = rng.integers(len(bases), size=len(bases) // 50)
            bases[changed] = rng.choice(np.frombuffer(b"ACGT", np.uint8), len(changed))
            text = bases.tobytes()
            file.write(b">copy%d\n" % number)
            file.writelines(text[at : at + 70] + b"\n" for at in range(0, len(text), 70))
    return str(FOLDER / "copies.fa")


def random_pairs(count):
    """Primers of 18 to 24 bases, for products of 100 to 2,000."""
    rng, text, pairs = np.random.default_rng(1), sequence().decode(), {}
    for number in range(count):
        start = rng.integers(len(text) - 2000)
        end, (first, second) = start + rng.integers(100, 2000), rng.integers(18, 25, 2)
        reverse = text[end - second : end].translate(str.maketrans("ACGT", "TGCA"))[::-1]
        pairs[f"pair{number}"] = text[start : start + first], reverse
    return pairs


def table(pairs, *more):
    path = FOLDER / f"primers{len(more)}.tsv"
    path.write_text("".join("\t".join([name, *pair, *more]) + "\n" for name, pair in pairs.items()))
    return str(path)


def output(*command):
    """The words of each line, the wall time and the CPU time: of one run, or the best of three short ones."""
    runs = []
    while not runs or (len(runs) < 3 and runs[0][0] < 6):
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        done, wall = timed(lambda: subprocess.run(command, capture_output=True, text=True, check=True))
        runs.append((wall, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before))
    return [line.split() for line in done.stdout.splitlines()], *min(runs)


def ours(pairs, mismatches):
    flags = "--primers", f"--queries={table(pairs)}", f"--mismatches={mismatches}"
    lines, *times = output(sys.executable, "-m", "fninv", "gapped", fasta(), *flags)
    return {(name, record, int(start), int(end)) for record, start, end, name, *_ in lines}, *times


def ipcress(pairs, mismatches):
    flags = "--input", table(pairs, "1", str(LONGEST)), "--mismatch", str(mismatches), "--pretty", "false"
    lines, *times = output("ipcress", "--sequence", fasta(), *flags)
    products = [words for words in lines if words[0] == "ipcress:" and words[-1] in ("forward", "revcomp")]
    return {(w[2], w[1].split(":")[0], int(w[5]), int(w[5]) + int(w[3])) for w in products}, *times


def seqkit(pairs, mismatches):
    """It gives at most one product for each strand of a record, however long. Only short ones compare."""
    flags = "--primer-file", table(pairs), "--max-mismatch", str(mismatches), "--bed"
    lines, *times = output("bash", "-c", 'seqkit amplicon "$@" | cut -f 1-6', "-", *flags, fasta())
    found = set()
    for record, start, end, name, _, strand in lines:
        span = int(start), int(end)
        if span[1] - span[0] <= LONGEST:
            found.add((name, record, *(span if strand == "+" else (len(sequence()) - x for x in span[::-1]))))
    return found, *times


def compare(work, pairs, mismatches, target, least):
    products, wall, cpu = ours(pairs, mismatches)
    measured, met = [f"{wall:.2f} s ({cpu:.2f} s of CPU), {len(products):,} products"], True
    slow = len(pairs) > 1 and mismatches  # It would take seqkit from a quarter of an hour up.
    for peer in [ipcress] if slow else [ipcress, seqkit]:
        if peer.__name__ in PEERS:
            theirs, their_wall, their_cpu = peer(pairs, mismatches)
            assert theirs <= products, sorted(theirs - products)[:5]
            met &= peer is seqkit or their_wall >= least * wall
            measured.append(
                f"{peer.__name__} {their_wall:.2f} s ({their_cpu:.2f} s of CPU), "
                f"{their_wall / wall:.1f} times, misses {len(products - theirs):,}"
            )
    row(f"{work}, K = {mismatches}", target, "; ".join(measured), met)


def one_pair():
    for mismatches in range(3):
        compare("One pair", RIBOSOMAL, mismatches, "within 1.5 times `ipcress`", 1 / 1.5)


def many_exact():
    compare("200 pairs", random_pairs(200), 0, "no slower than `ipcress`", 1)


def many_with_one():
    compare("200 pairs", random_pairs(200), 1, "3 times faster", 3)


def many_with_two():
    compare("200 pairs", random_pairs(200), 2, "10 times faster", 10)


def stored():
    """Each search is for another pair, so that none finds its part of the index in the caches."""
    Genome.from_fasta(fasta()).save(FOLDER / "index")
    genome, pairs = fninv.load(FOLDER / "index"), list(random_pairs(61).values())
    list(genome.amplicons(*pairs.pop(), mismatches=1).report())
    for mismatches in range(3):
        searches = [*RIBOSOMAL.values(), *pairs[mismatches::3]]
        times = [
            seconds(lambda p=pair, k=mismatches: list(genome.amplicons(*p, mismatches=k).report()), 1)
            for pair in searches
        ]
        _, base, _ = ipcress(RIBOSOMAL, mismatches)
        measured = (
            f"{base / times[0]:.0f} times ({times[0] * 1e3:.1f} ms against {base:.2f} s); "
            f"{np.mean(times[1:]) * 1e3:.1f} ms for a random pair"
        )
        row(
            f"One pair from a stored index, K = {mismatches}",
            "50 times faster",
            measured,
            base >= 50 * times[0],
        )


if __name__ == "__main__":
    run(one_pair, many_exact, many_with_one, many_with_two, stored)
