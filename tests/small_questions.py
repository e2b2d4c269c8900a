"""Small questions of every kind."""

import numpy as np

import fninv
import fninv_geometry as geometry
import fninv_kpol as kpol
from fninv_strings import birange


def sets(rng):
    floats, whole, wide = rng.random((24, 3)), rng.integers(9, size=(24, 3)), rng.normal(size=12) ** 9
    boxed = fninv.ImplicitSet(lambda x: (x % 7, x % 9, (x % 50) ** 20), 300, weight=lambda a, b, c: a - b)
    yield from (boxed.within([(1, 3), (0, 5), None]).distinct(), fninv.ImplicitSet(lambda x: x % 41 / 7, 300))
    yield fninv.ImplicitSet(np.sin, 300, vectorized=True)
    yield fninv.tuples(lambda p, q: abs(p[0] - q[1]), floats, choose=2)
    for points in floats, whole:
        for metric in "euclidean", "sqeuclidean", "cityblock", "chebyshev", "hamming", "cosine":
            yield geometry.distances(points + 1, metric=metric)
        yield geometry.distances(points[:, :2], metric="haversine").within([(0, 6), None], None)
        yield from (geometry.slopes(points[:, :2]), geometry.triangle_areas(points[:12, :2]))
        yield from (geometry.hyperplane_distances(points[:10]), kpol.sums(points[:, 0], choose=2))
    yield from (kpol.polynomial("x*x*y + z", x=wide, y=wide, z=floats[:3, 0]), birange(rng.permutation(20)))


def answers():
    rng = np.random.default_rng(0)
    for s in sets(rng):
        y = s.select(len(s) // 3).value
        yield s.median(), s.rank(y), s.invert(y), s.nearest(2), list(s.report(3)), s.distinct().count()
        yield s[2:9:3], s.rank_many([0, 1, 2]), s.invert_many([y, 1, 2]), s.histogram([s[0], y, np.inf])
        yield s.hits().floats.tolist(), s.between(None, y).aggregate("sum")
    for x, y in rng.random((2, 20)), rng.integers(6, size=(2, 20)):
        yield (
            geometry.theilslopes(y, x),
            geometry.theilslopes([x, y], axis=1),
            geometry.passing_bablok(x, x + y),
        )
        yield (
            geometry.mann_kendall(y, x),
            geometry.mann_kendall(y, seasons=3),
            geometry.mann_kendall([2, 2, 2]),
        )
        yield kpol.hodges_lehmann(x), kpol.hodges_lehmann(x, y), kpol.qn(x)
    lines = geometry.collinearity(*rng.integers(5, size=(2, 20, 2)))
    yield [list(lines.through(q).report()) for q in [(0, 2), (1, 1)]], lines.through_many([(0, 1), (0, 9)])


def printed():
    return "\n".join(map(repr, answers()))
