"""Sums and polynomials of tuples, searched without storing them."""

from fninv_kpol._sets import polynomial, sums

__all__ = ["polynomial", "sums"]
