"""Passes over every element: counting, collecting, sampling, and the sorted order in waves."""
