"""Small jobs that reach this package's kernels, for `fninv warm`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fninv
from fninv_strings import Genome, Matches, TextIndex, birange


def sets() -> Iterator[fninv.ImplicitSet]:
    rng = np.random.default_rng(0)
    bases = rng.choice(np.frombuffer(b"ACGT", np.uint8), 200_000).tobytes().decode()
    genome = Genome({"a": bases, "b": bases[:999]}, circular=["b"])
    text = TextIndex(bases)
    primer = bases[:20]
    searches: list[Matches[Any]] = [TextIndex(bases[:60]).indexed(patterns=2).gapped(["A", "C"], gap=(0, 9))]
    searches += [text.gapped(["ACGT", "TGA", "CC"], distance={(0, 1): 9, (1, 2): 9, (0, 2): 9})]
    for wrong in 0, 2:
        searches += [
            index.gapped([primer, "AC"], gap=(0, 99), mismatches=[wrong, 0]) for index in (genome, text)
        ]
        searches += [genome.gapped(["ACNNRT", "TG"], gap=(0, 9), mismatches=wrong // 2)]
        searches += [genome.amplicons(primer, "ACGTTGCAAC", max_length=5000, mismatches=wrong)]
    for matches in searches:
        matches.count(), list(matches.report(9))
    yield birange(rng.permutation(60))
