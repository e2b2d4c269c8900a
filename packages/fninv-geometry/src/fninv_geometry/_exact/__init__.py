"""Exact numbers, and the keys that stand for them."""
