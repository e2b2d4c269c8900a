"""Genomes and proteomes: codes, records, strands, circles and primers."""
