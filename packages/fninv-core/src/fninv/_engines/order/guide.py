"""A guide from a key to the few heads among which its own must be: a curve through the keys' distribution.

Space: at most half a byte for each head.
Time: one interpolation, in a table that stays in cache.

The curve is piecewise linear on a logarithmic scale around an origin, so it follows smooth densities and
power laws alike. Its worst error is measured. Long ties and tight clusters only widen `span`, and the
binary search that follows is exact either way.
"""

from typing import NamedTuple

import numpy as np

from fninv._native.jit import Ints, bare, inner, signed
from fninv._native.machine import U, float_bits

_HEADS_PER_KNOT = 16
_MOST_KNOTS = 1 << 13
_FINE = 8  # bits of a place below one head
_BETWEEN = 16  # bits of a position between two knots


class Guide(NamedTuple):
    origin: int
    knee: int  # the scale is about linear up to this distance from the origin
    first: int  # the scaled key of the first knot
    last: int  # the greatest scaled key that the knots cover
    shift: int  # knots are `1 << shift + _BETWEEN` apart
    span: int  # the head is one of so many, from the guess on
    knots: Ints


def no_guide(heads: int) -> Guide:
    return Guide(0, 1, 0, 0, 0, heads, np.zeros(2, np.int64))


@inner
def _scaled(guide: Guide, key: int) -> int:
    """About the signed logarithm of the distance from the origin. It never falls as the key rises."""
    distance = U(max(key, guide.origin)) - U(min(key, guide.origin))
    magnitude = float_bits(np.float64(distance) + guide.knee) - float_bits(np.float64(guide.knee))
    return -magnitude if key < guide.origin else magnitude  # type: ignore[no-any-return]


@inner
def on_scale(guide: Guide, key: int) -> int:
    """Where a key lies among the knots. A loop of this alone vectorises."""
    offset = min(max(_scaled(guide, key), guide.first), guide.last) - guide.first
    return signed(U(offset) >> U(guide.shift))


@inner
def _place(guide: Guide, position: int) -> int:
    knot = position >> _BETWEEN
    left, right = guide.knots[U(knot)], guide.knots[U(knot + 1)]
    return left + ((right - left) * (position & (1 << _BETWEEN) - 1) >> _BETWEEN)  # type: ignore[no-any-return]


@inner
def guess(guide: Guide, heads: int, position: int) -> int:
    """The first of `span` heads, among which is the last not after a mark with this `on_scale`."""
    return max(min(_place(guide, position) >> _FINE, heads - guide.span), 0)


@bare
def _measure(guide: Guide, keys: Ints, scaled: Ints, places: Ints) -> None:
    for i in range(len(keys)):
        scaled[i], places[i] = _scaled(guide, keys[i]), _place(guide, on_scale(guide, keys[i]))


def _fitted(keys: Ints, origin: int, knee: int) -> Guide:
    scaled, places = np.empty((2, len(keys)), np.int64)
    _measure(no_guide(0)._replace(origin=origin, knee=knee), keys, scaled, places)
    first, last = int(scaled[1]), int(scaled[-1])  # The first head may lie far below the others.
    shift = max(((last - first) // min(len(keys) // _HEADS_PER_KNOT, _MOST_KNOTS)).bit_length() - _BETWEEN, 0)
    positions = (np.arange(((last - first) >> shift + _BETWEEN) + 2) << shift + _BETWEEN) + first
    wanted = np.arange(len(keys)) << _FINE
    knots = np.maximum.accumulate(np.interp(positions, scaled, wanted).astype(np.int64))
    guide = Guide(origin, knee, first, last, shift, 0, knots)
    _measure(guide, keys, scaled, places)
    lead = int((places - wanted)[1:].max()) + 1  # Less this, no key up to a head's own is sent that far.
    span = int(((wanted >> _FINE) - np.maximum(places - lead >> _FINE, 0)).max()) + 1
    return guide._replace(span=span, knots=knots - lead)


def fit_guide(keys: Ints) -> Guide:
    """The best of a few guides to heads with these ascending keys."""
    guides = [no_guide(len(keys))]
    if len(keys) >= 4 * _HEADS_PER_KNOT:
        keys = keys.copy()
        for origin in min(max(0, int(keys[0])), int(keys[-1])), int(keys[len(keys) // 2]):
            knees = np.quantile(np.abs(keys - float(origin)), [0.001, 0.1, 0.9])
            guides += [_fitted(keys, origin, min(int(knee) + 1, 2**62)) for knee in knees]
    return min(guides, key=lambda guide: guide.span)
