"""From the text of a polynomial to its terms, by recursive descent. The text is never run.

sum     = product (("+" | "-") product)*
product = signed ("*" signed)*
signed  = ("+" | "-") signed | atom (("**" | "^") signed)?
atom    = integer | variable | "(" sum ")"
"""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fninv_kpol._algebra import (
    MAX_COEFFICIENT_BITS,
    LimitError,
    Polynomial,
    collect,
    constant,
    degree,
    multiply,
    raised,
    variable,
)

MAX_NESTING = 64

_TOKEN = re.compile(
    r"""(?P<decimal> (?:[0-9]+\.[0-9]*|\.[0-9]+) (?:[eE][-+]?[0-9]+)? | [0-9]+[eE][-+]?[0-9]+ )
      | (?P<integer> [0-9]+(?:_[0-9]+)* )
      | (?P<variable> [^\W\d]\w* )
      | (?P<symbol> \*\* | \S )
      | (?P<end> \Z )""",
    re.VERBOSE,
)
_QUOTED = 20  # characters shown before a fault


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


class _Parser:
    def __init__(self, text: str, names: Sequence[str]) -> None:
        self._text = text
        self._members = {name: member for member, name in enumerate(names)}
        self._tokens = (_Token(str(m.lastgroup), m.group(), m.start()) for m in _TOKEN.finditer(text))
        self._next = next(self._tokens)
        self._nesting = 0
        self._in_power = False
        self.used: set[str] = set()

    def whole(self) -> Polynomial:
        polynomial = self._sum()
        if self._next.kind != "end":
            raise self._unexpected("an operator")
        return polynomial

    def _take(self) -> _Token:
        token, self._next = self._next, next(self._tokens)
        return token

    def _fault(self, token: _Token, cause: str) -> ValueError:
        before = self._text[max(token.position - _QUOTED, 0) : token.position]
        where = f", after {before!r}" if before else ""
        return ValueError(f"expression, position {token.position}{where}: {cause}")

    def _unexpected(self, wanted: str) -> ValueError:
        token = self._next
        if token.kind == "decimal" or token.text == "/":
            if self._in_power:
                return self._fault(token, "a power must be a whole number, not a fractional one")
            return self._fault(token, "coefficients must be integers: multiply the polynomial through")
        found = "the end" if token.kind == "end" else repr(token.text)
        juxtaposed = token.kind in ("integer", "variable") or token.text == "("
        hint = ". To multiply, write *" if juxtaposed else ""
        return self._fault(token, f"expected {wanted}, not {found}{hint}")

    @contextlib.contextmanager
    def _limits(self, token: _Token, levels: int = 1) -> Iterator[None]:
        """Further levels of nesting, where a polynomial past a limit is the fault of `token`."""
        self._nesting += levels
        if self._nesting > MAX_NESTING:
            raise self._fault(token, f"the nesting is past the limit of {MAX_NESTING} levels")
        try:
            yield
        except LimitError as error:
            raise self._fault(token, str(error)) from None
        self._nesting -= levels

    def _sum(self) -> Polynomial:
        start, terms = self._next, list(self._product().items())
        while self._next.text in ("+", "-"):
            sign = -1 if self._take().text == "-" else 1
            terms += [(monomial, sign * coefficient) for monomial, coefficient in self._product().items()]
        with self._limits(start, levels=0):
            return collect(terms)

    def _product(self) -> Polynomial:
        product = self._signed()
        while self._next.text == "*":
            operator, factor = self._take(), self._signed()
            with self._limits(operator, levels=0):
                product = multiply(product, factor)
        return product

    def _signed(self) -> Polynomial:
        if self._next.text in ("+", "-"):
            with self._limits(sign := self._take()):
                return multiply(constant(-1 if sign.text == "-" else 1), self._signed())
        base = self._atom()
        if self._next.text not in ("**", "^"):
            return base
        with self._limits(self._take()):
            return raised(base, self._power())

    def _power(self) -> int:
        start, outside, self._in_power = self._next, self._in_power, True
        power, self._in_power = self._signed(), outside
        if degree(power):
            raise self._fault(start, "a power must be a whole number, not a variable")
        if power.get((), 0) < 0:
            raise self._fault(start, "a power cannot be negative")
        return power.get((), 0)

    def _atom(self) -> Polynomial:
        token = self._next
        if token.kind == "integer":
            if 3 * len(token.text) > MAX_COEFFICIENT_BITS:
                raise self._fault(token, f"a coefficient is past the limit of {MAX_COEFFICIENT_BITS:,} bits")
            return constant(int(self._take().text))
        if token.kind == "variable":
            if token.text not in self._members:
                given = ", ".join(self._members) or "none"
                raise self._fault(token, f"unknown variable {token.text!r}. The sets given are: {given}")
            self.used.add(token.text)
            return variable(self._members[self._take().text])
        if token.text != "(":
            raise self._unexpected("a number, a variable or '('")
        with self._limits(self._take()):
            inside = self._sum()
        if self._next.text != ")":
            raise self._unexpected(f"an operator or the ')' for the '(' at position {token.position}")
        self._take()
        return inside


def parse(text: str, names: Sequence[str]) -> Polynomial:
    """The polynomial in `text`, where member `m` is the variable `names[m]`.

    >>> parse("(x - 1)^2", ["x"])
    {((0, 2),): 1, ((0, 1),): -2, (): 1}
    """
    if not isinstance(text, str):
        raise TypeError(f"the expression must be text, such as 'x*y + z**2', not {type(text).__name__}")
    parser = _Parser(text, names)
    polynomial = parser.whole()
    if unused := [name for name in names if name not in parser.used]:
        raise ValueError(f"unused variable {unused[0]!r}: it has a set, but is not in the expression")
    if not names:
        raise ValueError("the expression has no variable")
    return polynomial
