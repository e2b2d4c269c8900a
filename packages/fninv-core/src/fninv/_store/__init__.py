"""Stored indexes: a folder of arrays under a manifest. See docs/format.md."""
