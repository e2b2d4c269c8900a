"""3SUM indexing: prepare two sets once, then ask of many numbers whether each is a sum of one from both."""

import numpy as np

import fninv
from fninv_kpol import sums

rng = np.random.default_rng(0)
a, b = rng.integers(2**40, size=(2, 2048))
index = sums(a, b).indexed(bits=4).using("index")
print(f"{index.count():,} sums in {index.nbytes:,} bytes; sorted, they would take {8 * index.count():,}")

queries = rng.integers(2**41, size=1000)
queries[[17, 400, 999]] = a[[5, 6, 7]] + b[[70, 60, 50]]
with fninv.trace() as trace:
    rows = index.invert_many(queries)
for query, (i, j) in zip(queries, rows, strict=True):
    if i >= 0:
        print(f"  {query} = a[{i}] + b[{j}]")
print(f"{len(queries)} queries evaluated {trace.evaluations // len(queries):,} sums each")

y = int(queries[17])
print("With a in its lower half:", index.within((None, 2**39), None).invert(y))
print("With a in its upper half:", index.within((2**39, None), None).invert(y))
