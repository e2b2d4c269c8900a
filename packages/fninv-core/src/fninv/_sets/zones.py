"""The brackets of many values at once, cut down to the keys that exist."""

from typing import NamedTuple

import numpy as np

from fninv._elements.encoder import Encoder
from fninv._elements.floats import keys_of
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._engines.way import Numbers
from fninv._native.jit import Ints, Mask


class Zones(NamedTuple):
    lo: Ints
    hi: Ints
    tied: Mask
    held: Mask  # some key lies in the bracket
    above: Mask  # the value is above every key


def zones_of(encoder: Encoder, ys: Numbers) -> Zones:
    if encoder.unit == 1 and ys.dtype.kind in "iu":
        below, above = ys < MIN_KEY + encoder.offset, ys > MAX_KEY + encoder.offset
        keys = (ys.astype(np.uint64) - np.uint64(encoder.offset % 2**64)).view(np.int64)
        keys[below], keys[above] = MIN_KEY, MAX_KEY
        held = ~(below | above)
        return Zones(keys, keys, held, held, above)
    if encoder.floating and ys.dtype == np.float64:
        return Zones(keys := keys_of(ys), keys, held := np.ones(len(ys), bool), held, ~held)
    lo, hi, tied = np.array(list(map(encoder.bracket, ys.tolist())), object).reshape(len(ys), 3).T
    above = (lo > MAX_KEY).astype(bool)
    held = ((lo <= hi) & (hi >= MIN_KEY)).astype(bool) & ~above
    lo, hi = (np.clip(end, MIN_KEY, MAX_KEY).astype(np.int64) for end in (lo, hi))
    return Zones(lo, hi, tied.astype(bool) & held, held, above)
