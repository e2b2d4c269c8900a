"""A sorted array that you never store."""

from fninv._evaluation.encoder import Hit
from fninv._evaluation.trace import trace
from fninv._set.arrays import Hits
from fninv._set.implicit_set import ImplicitSet
from fninv._storage.loading import load

__all__ = ["Hit", "Hits", "ImplicitSet", "load", "trace"]
