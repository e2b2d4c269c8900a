"""Sequences in memory: the codes of their letters, and their records."""
