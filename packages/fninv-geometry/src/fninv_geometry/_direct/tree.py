"""A k-d tree whose leaves are full blocks, and a walk over the pairs of two trees in a shell of distances.

Space: the points, and a box for each node.
Time: boxes settle all but the leaves that the shell's two spheres cut. In the plane those hold
O(m^1.5) pairs, and about O(m) for a small shell.

Rounding is monotone, so the squared distance that floats give for two points always lies between
those that they give for their boxes.
"""

from typing import NamedTuple

import numpy as np

from fninv.encoding import Floats, Ints, native, popcount, trailing_zeros
from fninv_geometry._direct.vectors import LANES, compare_box, compare_squares
from fninv_geometry._native import as_int64, entry, inlined, subroutine

LEAF = LANES
NEVER = 2**63 - 1


class Tree(NamedTuple):
    """Node `i` halves its leaves between the nodes `2i` and `2i + 1`. NaN fills the last leaf."""

    axes: tuple[Floats, ...]
    places: Ints  # of its points, among those that it was grown from
    lows: Floats  # the box of each node
    highs: Floats
    nodes: Ints  # the node of each leaf


class Shell(NamedTuple):
    """The squared distances from `inner` to `outer`. One pair in `stride` is picked, or none if that is 0."""

    inner: float
    outer: float
    stride: float
    unordered: bool  # the two trees are one, and each pair counts once


@subroutine
def _partition(points: Floats, places: Ints, axis: int, start: int, stop: int, middle: int) -> None:
    """Hoare's selection, which halves runs of equal keys too."""
    keys, last, state = points[axis], stop - 1, start + stop
    while start < last:
        state = (state * 1103515245 + 12345) & 0xFFFFFFFFFF
        pivot, i, j = keys[start + (state >> 8) % (last - start + 1)], start, last
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                for line in range(len(points)):
                    points[line, i], points[line, j] = points[line, j], points[line, i]
                places[i], places[j] = places[j], places[i]
                i, j = i + 1, j - 1
        if j < middle < i:
            return
        start, last = (start, j) if middle <= j else (i, last)


@entry
def _grow(points: Floats, places: Ints, lows: Floats, highs: Floats, nodes: Ints, stack: Ints) -> None:
    stack[0, 0], stack[0, 1], stack[0, 2], depth = 1, 0, len(nodes), 1
    while depth:
        depth -= 1
        node, first, last = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        start, stop, widest = first * LEAF, min(last * LEAF, len(places)), as_int64(0)
        for axis in range(len(points)):
            low = high = points[axis, start]
            for coordinate in points[axis, start:stop]:
                low, high = min(low, coordinate), max(high, coordinate)
            lows[node, axis], highs[node, axis] = low, high
            widest = axis if high - low > highs[node, widest] - lows[node, widest] else widest
        if last - first == 1:
            nodes[first] = node
            continue
        middle = (first + last) // 2
        _partition(points, places, widest, start, stop, middle * LEAF)
        depth = _push_children(stack, depth, node, first, last)


@native(inline="always")
def _push_children(stack: Ints, depth: int, node: int, first: int, last: int) -> int:
    middle = (first + last) // 2
    stack[depth, 0], stack[depth, 1], stack[depth, 2] = 2 * node + 1, middle, last
    stack[depth + 1, 0], stack[depth + 1, 1], stack[depth + 1, 2] = 2 * node, first, middle
    return depth + 2


def grow(coordinates: Floats) -> Tree:
    """The tree of at least one point, in shape `(axes, points)`."""
    places = np.arange(coordinates.shape[1])
    leaves = -(-len(places) // LEAF)
    points = np.full((len(coordinates), leaves * LEAF), np.nan)
    points[:, : len(places)] = coordinates
    lows, highs = np.zeros((2, 2 << (leaves - 1).bit_length(), len(points)))
    nodes = np.empty(leaves, np.int64)
    _grow(points, places, lows, highs, nodes, np.empty((64, 3), np.int64))
    return Tree(tuple(points), places, lows, highs, nodes)


@inlined
def _reach(ours: Tree, theirs: Tree, mine: int, node: int) -> tuple[float, float]:
    near = far = 0.0
    for axis in range(len(ours.axes)):
        ahead = theirs.lows[node, axis] - ours.highs[mine, axis]
        behind = ours.lows[mine, axis] - theirs.highs[node, axis]
        near, far = near + max(ahead, behind, 0.0) ** 2, far + min(ahead, behind) ** 2
    return near, far


@inlined
def _tally(ours: Tree, theirs: Tree, a: int, b: int, node: int, shell: Shell) -> tuple[int, int, int]:
    """How many pairs from the leaf at `a` to the leaf `node` at `b` lie inside the shell, how many in it,
    and a word with a bit for each of our points that may have one in it."""
    wholly, partly = compare_box(ours.axes, a, theirs.lows[node], theirs.highs[node], shell)
    left = cut = partly & ~wholly & ((1 << min(len(ours.places) - a, LEAF)) - 1)
    inside = within = 0
    while left:
        nearer, reached = compare_squares(ours.axes, theirs.axes, a + trailing_zeros(left), b, shell)
        inside, within, left = inside + popcount(nearer), within + popcount(reached), left & (left - 1)
    return inside + popcount(wholly) * min(len(theirs.places) - b, LEAF), within - inside, cut


@entry
def walk(
    ours: Tree, theirs: Tree, leaves: Ints, shell: Shell, offsets: Floats, stack: Ints, found: Ints
) -> tuple[int, int, int]:
    """For some of our leaves: how many pairs lie inside the shell, how many in it, and how many were picked.

    Pick `i` lies at the random offset `i` into the `i`th stride. Those that `found` has no room for are
    only counted.
    """
    inside = within = picked = 0
    wanted = as_int64(offsets[0] * shell.stride) if shell.stride else NEVER
    for leaf in leaves:
        a, stack[0, 0], stack[0, 1], stack[0, 2], depth = leaf * LEAF, 1, 0, len(theirs.nodes), 1
        height = min(len(ours.places) - a, LEAF)
        while depth:
            depth -= 1
            node, first, last = stack[depth, 0], stack[depth, 1], stack[depth, 2]
            near, far = _reach(ours, theirs, ours.nodes[leaf], node)
            if near > shell.outer or (shell.unordered and last <= leaf):
                continue
            b, width = first * LEAF, min(last * LEAF, len(theirs.places)) - first * LEAF
            with_itself = shell.unordered and first <= leaf
            whole = not with_itself and shell.inner <= near and far <= shell.outer
            if not with_itself and far < shell.inner:
                inside += height * width
                continue
            if last - first > 1 and not whole:
                depth = _push_children(stack, depth, node, first, last)
                continue
            lower, count, cut = (0, height * width, 0) if whole else _tally(ours, theirs, a, b, node, shell)
            if with_itself:  # Each pair has counted twice, and each point with itself.
                lower -= height * (shell.inner > 0)
                lower, count = lower // 2, (count - height * (shell.inner <= 0 <= shell.outer)) // 2
            i, marks, passed = -1, 0, within
            inside, within = inside + lower, within + count
            while wanted < within:
                if whole:
                    i, j = divmod(wanted - passed, width)
                else:
                    while wanted >= passed + popcount(marks):
                        i, cut, passed = trailing_zeros(cut), cut & (cut - 1), passed + popcount(marks)
                        nearer, reached = compare_squares(ours.axes, theirs.axes, a + i, b, shell)
                        marks = reached & ~nearer & (-2 << i if with_itself else -1)
                    for _ in range(wanted - passed):
                        marks &= marks - 1
                    j, passed = popcount((marks & -marks) - 1), wanted
                if picked < found.shape[1]:
                    found[0, picked], found[1, picked] = ours.places[a + i], theirs.places[b + j]
                picked += 1
                wanted = as_int64((picked + offsets[picked % len(offsets)]) * shell.stride)
    return inside, within, picked
