"""Sums and polynomials of tuples, searched without storing them."""
