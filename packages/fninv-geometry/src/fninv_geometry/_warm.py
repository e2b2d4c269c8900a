"""Small jobs that reach this package's kernels, for `fninv warm`."""

from collections.abc import Iterator

import numpy as np

import fninv
import fninv_geometry as geometry


def sets() -> Iterator[fninv.ImplicitSet]:
    rng = np.random.default_rng(0)
    for points in rng.integers(10**4, size=(3000, 40)), rng.random((3000, 40)):
        plane = points[:60, :2]
        for x, y in plane.T, points.T[:2]:
            geometry.theilslopes(y, x), geometry.mann_kendall(y, x), geometry.passing_bablok(x, x + y)
        geometry.theilslopes(points[:9], axis=1)
        lines = geometry.collinearity(plane[:30], plane[30:])
        lines.through((0, 1)).count(), lines.through((1, 1)).count(), lines.through_many([(0, 1), (0, 2)])
        yield from (geometry.slopes(plane), geometry.triangle_areas(plane[:20]))
        yield from (geometry.hyperplane_distances(plane), geometry.hyperplane_distances(points[:20, :3]))
        for metric in "euclidean", "cityblock", "chebyshev", "hamming", "cosine":
            yield from (geometry.distances(points[:60, :width], metric=metric) for width in (2, 3, 40))
    yield geometry.distances(plane, metric="haversine")
    for width in range(4, 13, 2):
        geometry.distances(points[:, :width]).median()
