"""Exact order statistics of the pairs and triples of a point set."""

from fninv_geometry._distances import distances
from fninv_geometry._exact.root import Root

__all__ = ["Root", "distances"]
