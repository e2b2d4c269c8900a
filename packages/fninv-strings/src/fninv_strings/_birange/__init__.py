"""Birange proximity: the differences between the entries of an array."""
