"""The public constructors: they check their arguments and hand an encoder to the core."""

import operator
from collections.abc import Mapping

import fninv
from fninv.encoding import ExactColumn, read_columns
from fninv_kpol._algebra import collect, variable
from fninv_kpol._encoder import PolynomialEncoder
from fninv_kpol._parser import parse

MAX_MEMBERS = 64
MAX_ROWS = 1 << 28


def _read(sets: Mapping[str, object]) -> list[ExactColumn]:
    def check(name: str, too_long: object) -> None:
        if too_long:
            raise ValueError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit for one set")

    for name, numbers in sets.items():
        check(name, isinstance(numbers, range) and numbers[MAX_ROWS:])  # before it fills the memory
    columns = read_columns(sets.items())
    for name, column in zip(sets, columns, strict=True):
        check(name, len(column) > MAX_ROWS)
    return [column.in_unit() for column in columns]


def polynomial_encoder(expression: str, sets: dict[str, object]) -> PolynomialEncoder:
    if len(sets) > MAX_MEMBERS:
        raise ValueError(f"a polynomial has at most {MAX_MEMBERS} variables, not {len(sets)}")
    terms = parse(expression, list(sets))
    return PolynomialEncoder(terms, _read(sets))


def sum_encoder(sets: tuple[object, ...], choose: int | None, repeat: bool) -> PolynomialEncoder:
    if not sets:
        raise TypeError("sums needs at least one set")
    if len(sets) > 1 and (choose is not None or repeat):
        raise ValueError(f"choose and repeat pick rows of one set, but there are {len(sets)} sets")
    if len(sets) > 1:
        members = len(sets)
    elif choose is None or hasattr(choose, "__index__"):
        members = 2 if choose is None else operator.index(choose)
    else:
        raise TypeError(f"choose must be an integer, not {choose!r}")
    if not 1 <= members <= MAX_MEMBERS:
        raise ValueError(f"a sum has from 1 to {MAX_MEMBERS} members, not {members:,}")
    terms = collect(term for member in range(members) for term in variable(member).items())
    names = [f"set {number}" for number in range(len(sets))] if len(sets) > 1 else ["the set"]
    columns = _read(dict(zip(names, sets, strict=True)))
    return PolynomialEncoder(terms, columns, (members, bool(repeat)) if len(sets) == 1 else None)


def polynomial(expression: str, **sets: object) -> fninv.ImplicitSet:
    """The values of a polynomial, with one row of its set for each variable.

    `expression` has integer coefficients, `+`, `-`, `*`, `**` or `^`, and parentheses. It is parsed, never
    run. `Hit.x` holds a row for each set, in the order of the keywords, and so does `within`.

    >>> s = polynomial("x*y + z**2", x=[2, 3], y=range(10), z=[-1, 4])
    >>> s.invert(43), s.count()
    ((1, 9, 1), 40)
    """
    return fninv.ImplicitSet.from_encoder(polynomial_encoder(expression, sets))


def sums(*sets: object, choose: int | None = None, repeat: bool = False) -> fninv.ImplicitSet:
    """The sums of one row from each set or, given a single set, of `choose` of its rows (2 by default).

    Each choice of rows counts once, in ascending order. With `repeat` a row may be chosen again.

    >>> sums([1, 2], [10, 20, 30]).select(-1)
    Hit(value=32, x=(1, 2))
    >>> list(sums([100, 200, 300, 400], choose=2).preimages(500))
    [(0, 3), (1, 2)]
    """
    return fninv.ImplicitSet.from_encoder(sum_encoder(sets, choose, repeat))
