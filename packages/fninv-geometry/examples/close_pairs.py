"""Pair distances: the closest pair, the median, and Ripley's K in a ring, for 200 million pairs."""

import numpy as np
import shapely

from fninv_geometry import distances

points = np.random.default_rng(0).uniform(0, 100, size=(20_000, 2)).round(3)
s = distances(points)
closest = s.select(0)
print(f"{s.count():,} pairs. The closest are rows {closest.x}, {closest.value:.4f} apart: {closest.geometry}")
print(f"The median distance is {float(s.median()):.4f}")

centre = shapely.Point(50, 50)
ring = centre.buffer(40).difference(centre.buffer(10))
inner = s.within(ring)
for radius in (0.5, 1, 2):
    k = ring.area * inner.between(None, radius).count() / inner.count()
    print(
        f"In the ring K({radius}) = {k:.3f}; with no edges, random points would give {np.pi * radius**2:.3f}"
    )
