"""Every geometric value by its definition, in `Fraction`s, and point sets that are hard to get right."""

import itertools
import math
import statistics
from collections import Counter
from fractions import Fraction

from hypothesis import strategies as st

from fninv_geometry import Root

COORDINATES = {
    "grid": st.integers(-2, 2),
    "small": st.integers(-1000, 1000),
    "31 bits": st.sampled_from([0, 1, 2**30, 2**31 - 2, 2**31 - 1]),
    "50 bits": st.builds(lambda a, b: a * 2**48 + b, st.integers(-2, 2), st.integers(-1, 1)),
    "64 bits": st.sampled_from([-(2**63), 1 - 2**63, -1, 0, 2**62, 2**63 - 2, 2**63 - 1]),
    "wide": st.builds(lambda a, b: a * 3**130 + b, st.integers(-2, 2), st.integers(-2, 2)),
    "decimals": st.integers(-30, 30).map(lambda n: n / 10),
    "fractions": st.fractions(-3, 3, max_denominator=7),
    "floats": st.integers(-(10**6), 10**6).map(math.sin),
    "last bit": st.builds(lambda a, b: a / 3 + b * math.ulp(a / 3), st.integers(1, 4), st.integers(-2, 2)),
    "outlier": st.sampled_from([0.0, 0.001, 0.002, 0.25, 1.0, 1e30]),
    "extreme": st.sampled_from([0.0, 5e-324, -1e-300 / 3, 1 / 3, 1.0, 1e300 / 3, -1.7976931348623157e308]),
}
coordinates = st.sampled_from(list(COORDINATES)).map(COORDINATES.get)


@st.composite
def point_sets(draw, dimensions=2, least=3, most=12):
    """Rows whose columns are mostly of one kind."""
    kinds = [draw(coordinates)] * dimensions
    if draw(st.integers(0, 3)) == 0:
        kinds[-1] = draw(coordinates)
    return draw(st.lists(st.tuples(*kinds), min_size=least, max_size=most))


@st.composite
def two_sets_and_a_line(draw):
    """Sets that may share points, and `(a, b, c)` for a line that often passes through some."""
    points = draw(point_sets(least=2, most=14))
    first, second = (
        points[: draw(st.integers(1, len(points)))],
        points[draw(st.integers(0, len(points) - 1)) :],
    )
    (px, py), (qx, qy) = (
        draw(st.sampled_from(exact(first, second))),
        draw(st.sampled_from(exact(second, first))),
    )
    a, b = draw(st.sampled_from([(1, 0), (0, 1), (1, -1), (-2, 3), (qy - py, px - qx)]).filter(any))
    return first, second, (a, b, draw(st.sampled_from([0, a * px + b * py])))


def exact(points, *others):
    """The points as `Fraction`s, in a call that also has the `others`."""
    floats = [n for rows in (points, *others) for row in rows for n in row if isinstance(n, float)]
    short = all(float(f"{n:.15g}") == n for n in floats)
    return [tuple(Fraction(repr(n) if short and isinstance(n, float) else n) for n in row) for row in points]


def squared_distance(p, q):
    return sum((a - b) ** 2 for a, b in zip(p, q, strict=True))


def distance(p, q):
    return Root(squared_distance(p, q))


def area(p, q, r):
    return abs(determinant([(*point, 1) for point in (p, q, r)])) / 2


def slope(p, q):
    return None if p[0] == q[0] else (q[1] - p[1]) / (q[0] - p[0])


def determinant(lines):
    if not lines:
        return Fraction(1)
    minors = ([line[:i] + line[i + 1 :] for line in lines[1:]] for i in range(len(lines)))
    return sum((-1) ** i * lines[0][i] * determinant(minor) for i, minor in enumerate(minors))


def hyperplane_distance(*points):
    """The height of the simplex with the origin, from its volume and the Gram determinant of its base."""
    edges = [[b - a for a, b in zip(points[0], point, strict=True)] for point in points[1:]]
    base = determinant([[sum(a * b for a, b in zip(e, f, strict=True)) for f in edges] for e in edges])
    return Root(determinant(points) ** 2 / base) if base else None


def crossing(p, q, line):
    """Where the line through two points meets `a*x + b*y = c`: its y, or its x if `a` is 0."""
    a, b, c = line
    rate = a * (q[0] - p[0]) + b * (q[1] - p[1])
    if rate == 0:
        return None
    share, axis = (c - a * p[0] - b * p[1]) / rate, 1 if a else 0
    return p[axis] + share * (q[axis] - p[axis])


def collinear(p, q, query):
    return p != q and area(p, q, query) == 0


def elements(value, sets, tuples):
    """`(value, rows)` in ascending order. `sets` holds the exact points of each member."""
    found = ((value(*(points[row] for points, row in zip(sets, x, strict=True))), x) for x in tuples)
    return sorted(element for element in found if element[0] is not None)


def unordered(rows, members):
    return list(itertools.combinations(rows, members))


def ordered(*rows):
    return [x for x in itertools.product(*rows) if len(set(x)) == len(x)]


def in_box(points, box):
    def holds(number, interval):
        lo, hi = interval or (None, None)
        return (lo is None or lo <= number) and (hi is None or number <= hi)

    return [row for row, point in enumerate(points) if all(map(holds, point, box))]


def boxes(points):
    """Boxes whose sides pass through the exact `points`."""
    ends = [st.sampled_from(column) for column in zip(*points, strict=True)]
    return st.tuples(*(st.none() | st.tuples(e, e).map(sorted) | st.tuples(e, st.none()) for e in ends))


def nearest(number):
    """The nearest float, and NaN for `None`."""
    try:
        return math.nan if number is None else float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def sens_slopes(seasons, alpha=0.95):
    """The median slope within the seasons, each a list of points, and the ends of its interval."""
    found = [slope(p, q) for points in seasons for p, q in itertools.combinations(points, 2)]
    found, variance = sorted(value for value in found if value is not None), 0
    for points in seasons:
        ties = [t for axis in zip(*points, strict=True) for t in Counter(axis).values()]
        variance += sum(
            sign * t * (t - 1) * (2 * t + 5) for sign, ts in [(1, [len(points)]), (-1, ties)] for t in ts
        )
    if not found or variance < 0:
        return statistics.median(found) if found else None, None, None
    reach = statistics.NormalDist().inv_cdf((1 + alpha) / 2) * math.sqrt(variance / 18)
    low, high = round((len(found) - reach) / 2) - 1, round((len(found) + reach) / 2)
    return statistics.median(found), found[max(low, 0)], found[min(high, len(found) - 1)]


def score(points):
    products = [(q[0] - p[0]) * (q[1] - p[1]) for p, q in itertools.combinations(points, 2)]
    return sum((product > 0) - (product < 0) for product in products)


def passing_bablok(points, alpha=0.95):
    """By the steps of the paper, whose positions count from 1. A position that is not there gives `None`."""
    found = [
        slope(p, q) if p[0] != q[0] else math.inf if p[1] > q[1] else -math.inf
        for p, q in itertools.combinations(points, 2)
        if p != q
    ]
    found = sorted(value for value in found if value != -1)
    n, count, shift = len(points), len(found), sum(value < -1 for value in found)
    found += [math.inf] * found.count(-math.inf)  # An upright pair has no side.

    def at(position):
        return found[position + shift - 1] if 1 <= position <= min(count, len(found) - shift) else None

    def intercept(b):
        return None if b in (None, math.inf) else statistics.median(y - b * x for x, y in points)

    if not count or at(count // 2 + 1) in (None, math.inf):
        return None
    reach = statistics.NormalDist().inv_cdf((1 + alpha) / 2) * math.sqrt(n * (n - 1) * (2 * n + 5) / 18)
    first = round((count - reach) / 2)
    b, low, high = (at((count + 1) // 2) + at(count // 2 + 1)) / 2, at(first), at(count - first + 1)
    ends = [intercept(high), intercept(low)]
    return b, intercept(b), low, high, *(ends if None in ends else sorted(ends))
