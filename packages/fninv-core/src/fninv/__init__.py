"""A sorted array that you never store."""

from fninv._evaluation.encoder import Hit

__all__ = ["Hit"]
