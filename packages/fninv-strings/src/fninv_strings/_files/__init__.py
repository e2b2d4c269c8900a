"""Sequence files, read as a stream of parts that each hold whole records."""
