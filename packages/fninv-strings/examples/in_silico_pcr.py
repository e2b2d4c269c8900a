"""Predicts the products of a degenerate primer pair for the bacterial 16S rRNA gene.

python in_silico_pcr.py [GENOME.fa]
"""

import random
import sys

from fninv_strings import Genome

FORWARD, REVERSE = "AGAGTTTGATCMTGGCTCAG", "GGTTACCTTGTTACGACTT"


def made_up_genome():
    """Two circles. The gene on the second lies across the origin, where a linear search would miss it."""
    rng = random.Random(0)

    def bases(n):
        return "".join(rng.choices("ACGT", k=n))

    gene = f"AGAGTTTGATCATGGCTCAG{bases(1464)}AAGTCGTAACAAGGTAACC"
    records = {
        "chromosome": bases(50_000) + gene + bases(50_000),
        "plasmid": gene[700:] + bases(4000) + gene[:700],
    }
    return Genome(records, circular=True)


genome = Genome.from_fasta(sys.argv[1], circular=True) if len(sys.argv) > 1 else made_up_genome()
for product in genome.amplicons(FORWARD, REVERSE, max_length=3000).report():
    across = ", across the origin" if product.end > genome.lengths[product.record] else ""
    length = product.end - product.start
    print(f"{product.record} ({product.strand}): {length} bases from {product.start}{across}")
