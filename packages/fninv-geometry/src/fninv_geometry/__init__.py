"""Exact order statistics of the pairs and triples of a point set."""

from fninv_geometry._root import Root
from fninv_geometry._sets.areas import triangle_areas
from fninv_geometry._sets.collinearity import collinearity
from fninv_geometry._sets.distances import distances
from fninv_geometry._sets.hyperplanes import hyperplane_distances
from fninv_geometry._sets.slopes import slopes
from fninv_geometry._trends.mann_kendall import mann_kendall
from fninv_geometry._trends.passing_bablok import passing_bablok
from fninv_geometry._trends.theil_sen import theilslopes

__all__ = [
    "Root",
    "collinearity",
    "distances",
    "hyperplane_distances",
    "mann_kendall",
    "passing_bablok",
    "slopes",
    "theilslopes",
    "triangle_areas",
]
