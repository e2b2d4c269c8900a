"""Finds sigma-70 promoters: a -35 box, a spacer of 15 to 19 bases, and a -10 box.

python promoter_boxes.py [GENOME.fa]
"""

import random
import sys

from fninv_strings import Genome


def made_up_genome():
    """Random bases, with one promoter on each strand."""
    rng = random.Random(0)

    def bases(n):
        return "".join(rng.choices("ACGT", k=n))

    plus, minus = f"TTGACA{bases(17)}TATAAT", f"ATTATA{bases(16)}TGTCAA"
    return Genome({"chromosome": bases(100_000) + plus + bases(100_000) + minus + bases(100_000)})


genome = Genome.from_fasta(sys.argv[1]) if len(sys.argv) > 1 else made_up_genome()
print(genome)

for match in genome.gapped(["TTGACA", "TATAAT"], gap=(15, 19)).report(limit=10):
    print(f"consensus promoter: {match.record} {match.start}-{match.end} ({match.strand})")

print("spacer  looser boxes (TTGNNN, TANNNT)")
for spacer in range(14, 21):
    print(f"{spacer:6}  {genome.gapped(['TTGNNN', 'TANNNT'], gap=spacer).count():,}")
