"""The medcouple, a robust measure of skew (Brys, Hubert and Struyf, 2004): a median over pairs of values.

python medcouple.py [NUMBERS.txt]
"""

import sys

import numpy as np

import fninv

values = np.loadtxt(sys.argv[1]) if len(sys.argv) > 1 else np.random.default_rng(0).lognormal(size=5000)
offsets = np.sort(values - np.median(values))
ties = int(np.count_nonzero(offsets == 0))

# Each row is an offset from the median and its place on its side. Places settle the pairs of two ties.
above, below = (
    np.column_stack([side, np.arange(len(side))])
    for side in (offsets[offsets >= 0], -offsets[offsets <= 0][::-1])
)


def skew(high, low, ties):
    if high[0] + low[0]:
        return (high[0] - low[0]) / (high[0] + low[0])
    return min(max(high[1] + low[1] + 1 - ties, -1.0), 1.0)


s = fninv.tuples(skew, above, below, args=(ties,))
print(f"The medcouple of {len(values):,} values is {s.median():.8f}, the median of {len(s):,} pairs")
