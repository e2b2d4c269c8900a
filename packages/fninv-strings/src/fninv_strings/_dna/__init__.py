"""Genomes: nucleotide codes, records, strands and circles."""
