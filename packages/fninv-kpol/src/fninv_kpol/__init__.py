"""Sums and polynomials of tuples, searched without storing them."""

from fninv_kpol._sets import polynomial, sums
from fninv_kpol._statistics import hodges_lehmann, qn

__all__ = ["hodges_lehmann", "polynomial", "qn", "sums"]
