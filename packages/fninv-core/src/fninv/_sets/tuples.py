"""The paper's general theorem in one call: any function of the rows of some arrays."""

from collections.abc import Callable

from fninv._functions.function import Function
from fninv._functions.members import Members
from fninv._sets.backing import Backing
from fninv._sets.implicit_set import ImplicitSet


def tuples(
    f: Callable[..., object],
    *arrays: object,
    choose: int | None = None,
    repeat: bool = False,
    weight: Callable[..., object] | None = None,
    args: tuple[object, ...] = (),
    vectorized: bool = False,
) -> ImplicitSet:
    """The set of `f(row, row, ..., *args)`, with a row from each array, or `choose` rows of one.

    Chosen rows come in their array's order, and with `repeat` a row may stand more than once. An `x` is the
    tuple of their numbers. `weight(row, row, ...)` is what `aggregate` sums, and `within` takes an interval
    or a box of rows' values. With `vectorized`, the functions get an array of rows for each member.

    >>> s = tuples(lambda a, b: (a + b) / 2, [1, 2, 4, 9], choose=2, repeat=True)
    >>> s.median(), s.select(-2), s.within((2, 4)).count()
    (3.5, Hit(value=6.5, x=(2, 3)), 3)
    """
    function = Function(f, Members(arrays, choose, repeat, vectorized), args, None, weight, vectorized)
    return ImplicitSet.__new__(ImplicitSet)._start(Backing(function))
