"""Triangle areas: how many triples of a grid are collinear, and the smallest triangle of random points."""

import itertools

import numpy as np

from fninv_geometry import triangle_areas

grid = triangle_areas(list(itertools.product(range(16), repeat=2)))
print(f"Of the {grid.count():,} triples of a 16 x 16 grid, {grid.between(0, 0).count():,} are collinear")
print(f"The median area is {grid.median()}")

smallest = triangle_areas(np.random.default_rng(0).random((300, 2))).select(0)
print(
    f"The smallest triangle on 300 random points has rows {smallest.x} and area {float(smallest.value):.3g}"
)
