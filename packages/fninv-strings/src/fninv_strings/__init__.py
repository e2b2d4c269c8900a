"""Every gapped match, in texts and whole genomes."""

from fninv_strings._birange.encoder import birange
from fninv_strings._genome.genome import Genome
from fninv_strings._genome.match import GenomeMatch
from fninv_strings._matches import Matches
from fninv_strings._text.index import TextIndex

__all__ = ["Genome", "GenomeMatch", "Matches", "TextIndex", "birange"]
