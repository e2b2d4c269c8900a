"""Boxes and regions, and the range tree whose sorted arrays are orders."""
