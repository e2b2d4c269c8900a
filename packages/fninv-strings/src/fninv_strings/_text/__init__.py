"""Texts in any script, and the paper's index over them."""
