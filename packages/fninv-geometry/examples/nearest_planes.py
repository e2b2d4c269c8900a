"""Hyperplane distances: index the planes that 120 points span, and find those nearest to the origin."""

import numpy as np

from fninv_geometry import hyperplane_distances

points = np.random.default_rng(0).integers(-1000, 1000, size=(120, 3))
index = hyperplane_distances(points).indexed(bits=4)
print(f"{index.count():,} planes in {index.nbytes:,} bytes; {index.rank(1):,} cut the unit ball")
for hit in index.report(3):
    a, b, c, d = hit.coefficients
    print(f"  rows {hit.x}: {a}x {b:+}y {c:+}z = {d}, at a distance of {hit.value:.5f}")

upper = index.within([None, None, (500, None)]).select(0)
print(f"Of the points with z >= 500, rows {upper.x} span the nearest, at {upper.value:.5f}")
