"""The encoder of a polynomial over sets of numbers: the paper's k-POL indexing.

Space: the inputs, and the fields of `_terms`.

The inputs are integers times a unit for each set, so every value is an integer times one unit. Where a bound
shows that those integers span less than 2^64, the key is the value, less an offset. Otherwise the core
works the value out in digits, and anchors its key.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from fninv import Hit
from fninv.encoding import (
    AnchoredKeys,
    Bracket,
    Direct,
    Encoder,
    ExactColumn,
    Floats,
    Ints,
    Mask,
    Operands,
    Product,
    Rational,
    Unordered,
    exact_number,
)
from fninv_kpol._algebra import Polynomial, bounds, evaluate, in_units
from fninv_kpol._lists import Members, best_split, bytes_each
from fninv_kpol._middle import MAX_STEPS, MeetInTheMiddle, Scale
from fninv_kpol._terms import as_terms, narrow_kernel
from fninv_kpol._words import addends

MEMORY = 512 * 10**6
"""The default budget for the lists of the direct method, in bytes."""

_KEY_REACH = 2**63 - 2
_SAMPLE = 1 << 15


class PolynomialEncoder(Encoder):
    """With `choose`, the tuples are unordered ones of a single column, and the polynomial is their sum."""

    monotone = True

    def __init__(
        self,
        polynomial: Polynomial,
        columns: Sequence[ExactColumn],
        choose: tuple[int, bool] | None = None,
        memory: int = MEMORY,
        anchors: Sequence[int] = (),
    ) -> None:
        self._given, self._tabled, self._choose, self._memory = polynomial, list(columns), choose, memory
        sizes = [len(column) for column in columns]
        self.numbering = Unordered(sizes[0], *choose) if choose else Product(*sizes)
        copies = choose[0] if choose else 1
        self._inputs = self._tabled * copies
        self._box = [column.extremes for column in columns] * copies
        # Only in format version 1 can the columns differ in their reading.
        self._read = max(columns, key=lambda column: column.reading == "binary").read
        self._polynomial, self._unit = in_units(polynomial, [column.unit for column in self._inputs])
        self._terms = as_terms(self._polynomial, len(self._inputs))
        self._least, most = bounds(self._polynomial, self._box)
        self._wide: AnchoredKeys | None = None
        if most - self._least <= 2 * _KEY_REACH:
            self.unit = exact_number(self._unit)
            self.offset = 0 if max(most, -self._least) <= _KEY_REACH else (self._least + most) // 2
            self.kernel = narrow_kernel(self._terms, columns, self._polynomial.get((), 0) - self.offset)
        else:
            self._wide = self._wide_keys(most - self._least, anchors)
            self.kernel = self._wide.kernel

    def _wide_keys(self, span: int, known: Sequence[int]) -> AnchoredKeys:
        """For the values counted from the least possible one. The first anchor is at the value zero."""
        constant, sizes = self._polynomial.get((), 0) - self._least, self.numbering.sizes
        count, rng = 0 if known else min(self.numbering.size // 64, _SAMPLE), np.random.default_rng(0)
        return AnchoredKeys(
            lambda *members: self._terms.at(*members) + constant,
            len(sizes),
            self._operands,
            span,
            known or [min(max(-self._least, 0), span)],
            np.array([rng.integers(size, size=count) for size in sizes]) if count else None,
        )

    def values(self, rows: Ints) -> Sequence[Rational]:
        members, (factor, scale) = zip(self._inputs, rows, strict=True), self._unit.as_integer_ratio()
        if rows.shape[1] == 1:  # Python's integers are quicker than arrays of one.
            units = [evaluate(self._polynomial, [column.integer(line[0]) for column, line in members])]
        else:
            units = evaluate(self._polynomial, [column.integers(line) for column, line in members])
            units = np.broadcast_to(np.asarray(units, object), rows.shape[1]).tolist()
        tops = units if factor == 1 else [number * factor for number in units]
        return tops if scale == 1 else [Fraction(top, scale) if top % scale else top // scale for top in tops]

    def floats(self, rows: Ints) -> Floats:
        constant = self._polynomial.get((), 0)
        return self._operands.floats(lambda *members: self._terms.at(*members) + constant, rows, self._unit)

    @cached_property
    def _operands(self) -> Operands:
        return Operands(*([column] for column in self._tabled))

    def threshold(self, y: object) -> Rational:
        return self._read(y)

    def bracket(self, y: Rational) -> Bracket:
        if self._wide is None:
            return super().bracket(y)
        return self._wide.bracket(*(y / self._unit - self._least).as_integer_ratio())

    def describe(self, hit: Hit) -> Mapping[str, object]:
        return {"inputs": [column.value(row) for column, row in zip(self._inputs, hit.x, strict=True)]}

    def inside(self, member: int, region: object) -> Mask:
        return self._inputs[member].inside(region)

    def axes(self, member: int) -> Ints:
        return self._inputs[member].ranks()[None]

    @cached_property
    def _addends(self) -> tuple[list[Ints], Scale]:
        """Of a polynomial without mixed terms: what each row adds, counted from its member's least."""
        factors = [fields[0] if fields else {} for fields in self._terms.factors]
        ranges = [
            bounds({((0, power),): c for power, c in factor.items()}, [interval])
            for factor, interval in zip(factors, self._box, strict=True)
        ]
        least, span = sum(lo for lo, _ in ranges), sum(hi - lo for lo, hi in ranges)
        each = [
            addends({**factor, 0: -lo}, column, span + 1)
            for factor, (lo, _), column in zip(factors, ranges, self._tabled, strict=False)
        ]
        return each, Scale(self._unit, least + self._polynomial.get((), 0), span)

    def direct(self, rows: Sequence[Ints], ordered: bool) -> Direct | None:
        if (
            len(rows) < 2
            or not all(map(len, rows))
            or any(len(monomial) > 1 for monomial in self._polynomial)
        ):
            return None
        tabled, scale = self._addends
        repeat = self._choose is None or self._choose[1]
        if self._choose and not ordered:
            members = Members([tabled[0].take(rows[0], axis=1)] * len(rows), 1 - repeat)
        else:
            whole = tabled * len(rows) if self._choose else tabled
            members = Members([each.take(line, axis=1) for each, line in zip(whole, rows, strict=True)], -1)
        different = ordered and not repeat and np.bincount(np.concatenate(rows)).max() > 1
        if not members.size or (different and len(rows) > 2):
            return None
        parts = best_split(members, self._memory // bytes_each(len(tabled[0])))
        return MeetInTheMiddle(parts, scale, rows, bool(different)) if parts.steps <= MAX_STEPS else None

    def state(self) -> Mapping[str, object]:
        return {
            "terms": [[monomial, hex(coefficient)] for monomial, coefficient in self._given.items()],
            "sets": len(self._tabled),
            "choose": self._choose,
            "memory": self._memory,
            "anchors": [hex(value) for value in self._wide.anchors] if self._wide else [],
            **{
                name: entry
                for member, column in enumerate(self._tabled)
                for name, entry in column.state(f"_{member}").items()
            },
        }

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> Self:
        polynomial = {
            tuple((member, power) for member, power in monomial): int(coefficient, 16)
            for monomial, coefficient in state["terms"]
        }
        columns = _stored_columns(state)
        choose = state["choose"] and tuple(state["choose"])
        return cls(
            polynomial, columns, choose, state["memory"], [int(value, 16) for value in state["anchors"]]
        )

    def __reduce__(self) -> tuple[object, ...]:
        return self.restore, (self.state(),)


def _stored_columns(state: Mapping[str, Any]) -> list[ExactColumn]:
    if "sets" in state:
        return [ExactColumn.restore(state, f"_{member}") for member in range(state["sets"])]
    columns = []  # Format version 1 holds lines of 32-bit digits, least first.
    for member, (top, bottom, binary) in enumerate(state["columns"]):
        lines = state[f"digits{member}"]
        integers = (
            sum(line.astype(object) << 32 * at for at, line in enumerate(lines))
            if len(lines) > 1
            else lines[0]
        )
        column = ExactColumn.of(np.asarray(integers), Fraction(int(top, 16), int(bottom, 16)))
        columns.append(replace(column, reading="binary") if binary else column)
    return columns
