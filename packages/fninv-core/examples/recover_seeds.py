"""Recovering every seed of a small random generator from one output, with under one bit for each seed.

Several seeds can give the same output, and some outputs come from none. A rainbow table would return one
seed, most of the time. This index returns all of them, and proves that there is none where there is none.
"""

import fninv

SEEDS = 2**24


def token(seed):
    """Six hex digits from the tenth output of the generator in the C standard's sample `rand`."""
    state = seed
    for _ in range(10):
        state = (state * 1103515245 + 12345) % 2**32
    first = state >> 16 & 0x7FFF
    state = (state * 1103515245 + 12345) % 2**32
    return (first << 15 | state >> 16 & 0x7FFF) % 16**6


tokens = fninv.ImplicitSet(token, SEEDS)
expected = tokens.estimate(bits=0.7, ordered=False)
print(f"Expected: {expected.nbytes:,} bytes, and {expected.evaluations:,.0f} evaluations a lookup")

tokens = tokens.indexed(bits=0.7, ordered=False).using("index")
print(f"Built: {tokens.nbytes:,} bytes for {SEEDS:,} seeds")

for seen in token(2_718_281), token(16_180_339), *range(0xC0FFEE, 0xC0FFF2):
    with fninv.trace() as trace:
        seeds = list(tokens.preimages(seen))
    assert all(token(seed) == seen for seed in seeds)
    print(f"  {seen:06x} comes from {seeds or 'no seed'}, after {trace.evaluations:,} evaluations")
