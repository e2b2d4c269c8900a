"""Collinearity: from which places on a road does a mast stand exactly in front of a peak?"""

import numpy as np

from fninv_geometry import collinearity

rng = np.random.default_rng(0)
masts, peaks = (
    rng.integers((1, 0), (200, 5000), size=(400, 2)),
    rng.integers((300, 0), (900, 5000), size=(400, 2)),
)
index = collinearity(masts, peaks).indexed(bits=4)  # The road is the vertical axis.

places = [(0, y) for y in range(2000, 2200)]
found = index.through_many(places)
print(f"{(found[:, 0] >= 0).sum()} of {len(places)} places see a mast in front of a peak")

place = places[found[:, 0].argmax()]
print(f"From {place}:", [hit.points for hit in index.through(place).report()])
print(f"The next such places are at y = {index.below(place).value} and y = {index.above(place).value}")
print("Off the road, at (-7, 2100):", index.through((-7, 2100)).count(), "pairs")
