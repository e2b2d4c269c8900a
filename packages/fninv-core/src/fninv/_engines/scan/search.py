"""Binary searches for a batch of marks, a level at a time, so that their cache misses overlap."""

from fninv._native.jit import Ints, inner
from fninv._native.machine import U, choose, pair_at_most


@inner
def narrow(cuts: Ints, span: int, least: int, keys: Ints, xs: Ints, places: Ints) -> int:
    """`search`, but only until at most `least` cuts are left from each place on. Returns their number."""
    while span > least:
        half = span >> 1
        for i in range(len(places)):
            at = places[i] + half
            places[i] = choose(pair_at_most(cuts[U(at), 0], cuts[U(at), 1], keys[i], xs[i]), at, places[i])
        span -= half
    return span


@inner
def search(cuts: Ints, span: int, keys: Ints, xs: Ints, places: Ints) -> None:
    """Moves each `places[i]` on to the last of its `span` cuts that is not after `(keys[i], xs[i])`.

    `cuts` has shape `(n, 2)`. A mark before all of its cuts stays at the first.
    """
    narrow(cuts, span, 1, keys, xs, places)
