"""Exact order statistics of the pairs and triples of a point set."""
