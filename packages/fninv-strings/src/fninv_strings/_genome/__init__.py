"""Genomes and proteomes: strands, circles and primers."""
