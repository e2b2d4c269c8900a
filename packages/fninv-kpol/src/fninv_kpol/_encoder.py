"""The encoder of a polynomial over sets of numbers: the paper's k-POL indexing.

Space: the inputs, and the fields of `_terms`.

The inputs are integers times a unit for each set, so every value is an integer times one unit. Where a bound
shows that those integers span less than 2^64, the key is the value, less an offset. Otherwise see `_wide`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fninv.encoding import Bracket, Direct, Encoder, ExactColumn, Kernel, Product, Unordered, exact_number
from fninv_kpol._algebra import Polynomial, bounds, evaluate, in_units
from fninv_kpol._digits import Ints, digits_of, roomy
from fninv_kpol._lists import Members, best_split, bytes_each
from fninv_kpol._middle import MAX_STEPS, MeetInTheMiddle, Scale
from fninv_kpol._terms import as_terms, narrow_kernel
from fninv_kpol._wide import Anchors, wide_tables

MEMORY = 512 * 10**6
"""The default budget for the lists of the direct method, in bytes."""

_KEY_REACH = 2**63 - 2
_SAMPLE = 1 << 15
_ANCHOR_ROUNDS = 4  # A round finds the clusters inside those of the round before.


class PolynomialEncoder(Encoder):
    """With `choose`, the tuples are unordered ones of a single column, and the polynomial is their sum."""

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
        self._digits = list(map(digits_of, columns))
        # Only in format version 1 can the columns differ in their reading.
        self._read = max(columns, key=lambda column: column.reading == "binary").read
        self._polynomial, self._unit = in_units(polynomial, [column.unit for column in self._inputs])
        self._terms = as_terms(self._polynomial, len(self._inputs))
        self._least, most = bounds(self._polynomial, self._box)
        self._anchors: Anchors | None = None
        if most - self._least <= 2 * _KEY_REACH:
            self.unit = exact_number(self._unit)
            self.offset = 0 if max(most, -self._least) <= _KEY_REACH else (self._least + most) // 2
            self.kernel = narrow_kernel(self._terms, self._digits, self._polynomial.get((), 0) - self.offset)
        else:
            self._anchors, self.kernel = self._wide_keys(most - self._least, anchors)

    def _wide_keys(self, span: int, known: Sequence[int]) -> tuple[Anchors, Kernel]:
        fields = wide_tables(self._terms, self._digits, span)
        constant = self._polynomial.get((), 0) - self._least
        anchors = Anchors(span, known or [min(max(-self._least, 0), span)])
        kernel = anchors.kernel(fields, self._terms.program, constant)
        count = 0 if known else min(self.numbering.size // 64, _SAMPLE)
        rng = np.random.default_rng(0)
        rows = np.array([rng.integers(size, size=count) for size in self.numbering.sizes if count])
        for _ in range(_ANCHOR_ROUNDS if count else 0):
            refined = anchors.refined(
                _sample_keys(kernel, rows), lambda at: self._units(rows[:, at]) - self._least
            )
            if refined is anchors:
                break
            anchors, kernel = refined, refined.kernel(fields, self._terms.program, constant)
        return anchors, kernel

    def _units(self, rows: Ints) -> NDArray[np.object_]:
        inputs = [column.integers(line) for column, line in zip(self._inputs, rows, strict=True)]
        return np.asarray(evaluate(self._polynomial, inputs) + np.zeros(rows.shape[1], object))

    def values(self, rows: Ints) -> Sequence[Any]:
        numerators: list[int] = (self._units(rows) * self._unit.numerator).tolist()
        if (scale := self._unit.denominator) == 1:
            return numerators
        return [Fraction(number, scale) if number % scale else number // scale for number in numerators]

    def threshold(self, y: Any) -> Any:
        return self._read(y)

    def bracket(self, y: Any) -> Bracket:
        if self._anchors is None:
            return super().bracket(y)
        return self._anchors.bracket(y / self._unit - self._least)

    def describe(self, hit: Any) -> Mapping[str, Any]:
        return {"inputs": [column.value(row) for column, row in zip(self._inputs, hit.x, strict=True)]}

    def inside(self, member: int, region: Any) -> NDArray[np.bool_]:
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
        addends = [
            roomy({**factor, 0: -lo}, column, span + 1)
            for factor, (lo, _), column in zip(factors, ranges, self._digits, strict=False)
        ]
        return addends, Scale(self._unit, least + self._polynomial.get((), 0), span)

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

    def state(self) -> Mapping[str, Any]:
        return {
            "terms": [[monomial, hex(coefficient)] for monomial, coefficient in self._given.items()],
            "sets": len(self._tabled),
            "choose": self._choose,
            "memory": self._memory,
            "anchors": [hex(value) for value in self._anchors.values] if self._anchors else [],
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

    def __reduce__(self) -> tuple[Any, ...]:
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


def _sample_keys(kernel: Kernel, rows: Ints) -> Ints:
    """The keys of some tuples, from tables that hold just their rows."""
    members, count = rows.shape
    each = kernel.tables if len(kernel.tables) == members else [kernel.tables[0]] * members
    table = np.concatenate(
        [fields.take(line, axis=1) for fields, line in zip(each, rows, strict=True)], axis=1
    )
    keys = np.empty(count, np.int64)
    kernel.keys(table, np.asarray(kernel.constants), np.arange(rows.size).reshape(rows.shape), keys)
    return keys
