"""A sorted array that you never store."""

from fninv._elements.encoder import Hit
from fninv._elements.trace import trace
from fninv._sets.hits import Hits
from fninv._sets.implicit_set import ImplicitSet
from fninv._sets.loading import load
from fninv._sets.tuples import tuples

__all__ = ["Hit", "Hits", "ImplicitSet", "load", "trace", "tuples"]
