"""An empirical variogram: how far apart two days' temperatures are, by the number of days between them.

python variogram.py [hadcet_daily_mean.txt.gz]

The file is the Met Office Hadley Centre's Central England temperature (Parker et al., 1992), of which this
takes the last 30 years. With none, it makes up ten years.
"""

import itertools
import sys

import numpy as np

import fninv

if len(sys.argv) > 1:
    degrees = np.loadtxt(sys.argv[1], skiprows=2, usecols=1)[-10_957:]
else:
    degrees = 9 + 6 * np.sin(np.arange(3652) / 58.13) + np.random.default_rng(0).normal(0, 2.5, 3652)
days = np.column_stack([np.arange(len(degrees)), degrees])


def lag(early, late):
    return int(late[0] - early[0])


def half_square(early, late):
    change = late[1] - early[1]
    return change * change / 2


s = fninv.tuples(lag, days, choose=2, weight=half_square)
edges = [1, 2, 4, 8, 30, 90, 150, 210, 330, 400]
print(f"{len(s):,} pairs of days")
for (start, stop), count in zip(itertools.pairwise(edges), s.histogram(np.array(edges) - 0.5), strict=True):
    semivariance = s.between(start, stop - 1).aggregate("sum") / count
    print(f"{start:3} to {stop - 1:3} days apart: {count:7,} pairs, semivariance {semivariance:.2f}")
