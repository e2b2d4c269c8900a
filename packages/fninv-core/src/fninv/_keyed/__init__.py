"""Queries on ranges of `(key, x)`: one interface, answered by a scan or by any part of an index."""
