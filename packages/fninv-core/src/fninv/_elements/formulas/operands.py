"""The integers that formulas read, as the table of a kernel.

Space: for each row and field, 4 bytes for every 28 bits; for rounded keys, one or two floats more.
"""

import itertools
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from fninv._elements.column import ExactColumn, exponent_of
from fninv._elements.encoder import Kernel
from fninv._elements.formulas.exact import fill_digits
from fninv._elements.formulas.layout import Place, assembled
from fninv._elements.formulas.nearest import nearest_floats
from fninv._elements.formulas.program import Field, Formula, Program
from fninv._elements.keys import Bracket
from fninv._elements.numbers import Rational, quotient
from fninv._native.digits import BITS, Digits, Floats, digits_of, digits_of_many, put, width_for
from fninv._native.first_run import without_compiling
from fninv._native.jit import Ints, bare
from fninv._native.threads import parallel_map, pieces

_TASK = 1 << 15


class Table(NamedTuple):
    """The rows of all members side by side, and where each field stands."""

    lines: Ints
    places: list[Place]


@bare
def _spell(words: Ints, floating: bool, lowest: int, digits: Digits) -> None:
    """The digits of integers, or of the floats with these bits over `2**lowest`."""
    for i in range(len(words)):
        mantissa, shift = words[i], 0
        if floating:
            biased = (mantissa >> 52) & 0x7FF
            size = (mantissa & ((1 << 52) - 1)) | (min(biased, 1) << 52)
            mantissa, shift = -size if mantissa < 0 else size, max(biased, 1) - 1075 - lowest
        put(digits, i, mantissa >> min(max(-shift, 0), 63), max(shift, 0))


def _digits_in_python(integers: object, width: int, count: int) -> Ints:
    return np.array(
        digits_of(cast(int, np.broadcast_to(np.asarray(integers, object), count)), width), np.int64
    )


def _digits(column: ExactColumn) -> Digits:
    width = width_for(bound := max(map(abs, column.extremes)))

    def natively() -> Digits:
        if column.raw.dtype == object:
            return digits_of_many(column.raw.tolist(), bound.bit_length())[:width]
        digits, words = np.zeros((width, len(column)), np.int32), np.require(column.raw, None, ["C", "W"])
        _spell(words.view(np.int64), column.raw.dtype.kind == "f", exponent_of(column.unit), digits)
        return digits

    return without_compiling(
        len(column), natively, lambda: _digits_in_python(column.integers(), width, len(column))
    )


def _estimates(column: ExactColumn, scale: int) -> tuple[Floats, Floats]:
    """The nearest float to each `integer / 2**scale`, and the nearest to what that leaves."""
    raw = column.raw
    if raw.dtype == object:
        cuts = [max(integer.bit_length() - 53, 0) for integer in raw]
        heads = np.array([(i + (1 << c >> 1)) >> c << c for i, c in zip(raw, cuts, strict=True)], object)
        high, low = (
            np.array([quotient(i, 1 << scale) for i in part], float) for part in (heads, raw - heads)
        )
        return high, low
    with np.errstate(over="ignore", under="ignore"):
        if raw.dtype.kind == "f":
            return np.ldexp(raw, -exponent_of(column.unit) - scale), np.zeros(len(raw))
        high = raw.astype(np.float64)
        return high * 2.0**-scale, (raw - high.astype(np.int64)) * 2.0**-scale


def _typical_bits(column: ExactColumn) -> int:
    """The median width of a few integers that are not zero."""
    widths = sorted(n.bit_length() for n in column.integers(slice(None, None, len(column) // 31 + 1)) if n)
    return widths[len(widths) // 2] if widths else 0


class Operands:
    """The integers of some columns, ready for formulas. Their units are the caller's concern.

    Give one table for all members, or one for each. A table is a list of equally long columns, the fields.
    A formula gets a list with one integer of each field for each member. It may use `+`, `-`, `*`, `abs`,
    whole powers and constants.
    """

    DIGIT_BITS = BITS

    def __init__(self, *tables: Sequence[ExactColumn]) -> None:
        if len({len(table) for table in tables}) != 1 or any(len(set(map(len, t))) != 1 for t in tables):
            raise ValueError("tables must have equally many columns, and a table's columns equally many rows")
        self._tables = tables
        self._starts = [0, *itertools.accumulate(len(table[0]) for table in tables)]
        ends = [[end for column in field for end in column.extremes] for field in zip(*tables, strict=True)]
        self._fields = [Field(max(map(abs, field)), max(field) - min(field)) for field in ends]

    def digits(self, formula: Formula, rows: Ints, width: int | None = None) -> Ints:
        """The exact integer for each tuple `rows[:, i]`, as `sum(digits[k, i] << DIGIT_BITS * k)`.

        A digit is at most 2^27 in size. With a `width`, integers that need more digits wrap around.
        """
        program = Program(formula, len(rows), self._fields)
        if program.denominator is not None:
            raise TypeError("a formula with a denominator has no digits")
        width = width or width_for(program.steps[program.numerator].bound)
        constants = assembled(program.steps, [program.numerator], self._exact.places, width)
        places = _checked(rows, self._starts)

        def in_python() -> Ints:
            members = zip(itertools.cycle(self._tables), rows, strict=False)
            result = formula(*([column.integers(line) for column in table] for table, line in members))
            return _digits_in_python(result[0] if isinstance(result, tuple) else result, width, rows.shape[1])

        return without_compiling(rows.shape[1], lambda: self._run(constants, places, width), in_python)

    def floats(self, formula: Formula, rows: Ints, scale: Rational = 1, root: bool = False) -> Floats:
        """For `Encoder.floats`: each result times a positive `scale`, or the square root of that."""
        program, places = Program(formula, len(rows), self._fields), self._exact.places
        results = [index for index in (program.numerator, program.denominator) if index is not None]
        widths = [width_for(program.steps[index].bound) for index in results]
        codes = [assembled(program.steps, [at], places, w) for at, w in zip(results, widths, strict=True)]

        def task(start: int) -> Floats:
            part = _checked(rows[:, start : start + _TASK], self._starts)
            tops, *bottoms = (self._run(code, part, w) for code, w in zip(codes, widths, strict=True))
            return nearest_floats(tops, bottoms[0] if bottoms else tops[:0], Fraction(scale), root)

        return np.concatenate([[], *parallel_map(task, range(0, rows.shape[1], _TASK))])

    def _run(self, program: list[int], rows: Ints, width: int) -> Ints:
        table, constants = self._exact.lines, np.array(program, np.int64)
        out = np.zeros((width, rows.shape[1]), np.int64)
        parallel_map(
            lambda part: fill_digits(table, constants, rows, out, *part), pieces(0, len(out.T), _TASK)
        )
        return out

    def _spelled(self) -> list[list[Digits]]:
        return [list(map(_digits, table)) for table in self._tables]

    def _packed(self, tables: Sequence[Sequence[Digits]]) -> Table:
        """One table of the digits of each table's fields."""
        widths = [max(map(len, field)) for field in itertools.zip_longest(*tables, fillvalue=())]
        starts = list(itertools.accumulate(((width + 1) // 2 for width in widths), initial=0))
        halves = np.zeros((starts[-1], self._starts[-1], 2), np.int32)
        for fields, (begin, end) in zip(tables, itertools.pairwise(self._starts), strict=True):
            for digits, start in zip(fields, starts, strict=False):
                for half in range(2):
                    halves[start:, begin:end, half][: len(digits[half::2])] = digits[half::2]
        return Table(halves.view(np.int64)[..., 0], list(map(Place, starts, widths)))

    @cached_property
    def _exact(self) -> Table:
        return self._packed(self._spelled())

    @cached_property
    def _scaled(self) -> list[Field]:
        typical: dict[Fraction, int] = {}  # Fields of one unit get one scale, so that they add as they are.
        for column in self._tables[0]:
            typical[column.unit] = max(typical.get(column.unit, 0), _typical_bits(column))
        return [f._replace(scale=typical[c.unit]) for f, c in zip(self._fields, self._tables[0], strict=True)]

    @cached_property
    def _estimated(self) -> Table:
        """The table for rounded keys: a line of estimates for each field, what those leave, the digits."""
        fields = len(self._fields)
        digits, lows = self._exact, list[Floats]()
        highs, places = np.empty((fields, self._starts[-1])), []
        for number, (field, place) in enumerate(zip(self._scaled, digits.places, strict=True)):
            highs[number], low = np.hstack([_estimates(table[number], field.scale) for table in self._tables])
            places.append(place._replace(high=number, low=fields + len(lows) if low.any() else -1))
            lows += [low] if low.any() else []
        lines = np.vstack([highs.view(np.int64), *(low.view(np.int64) for low in lows), digits.lines])
        first = fields + len(lows)
        self._exact = Table(lines[first:], digits.places)  # The two share their digits.
        return Table(lines, [place._replace(words=first + place.words) for place in places])


def _checked(rows: Ints, starts: Sequence[int]) -> Ints:
    """Tuples of each table's own rows, as tuples of the rows of all tables side by side."""
    sizes = np.diff(starts)
    if rows.size and (rows.min() < 0 or (rows.max(axis=1) >= sizes).any()):
        raise IndexError("a tuple has a row that its table lacks")
    return np.ascontiguousarray(rows if len(sizes) == 1 else rows + np.array(starts[:-1])[:, None], np.int64)


class Keys:
    """A kernel, and where a result falls among its keys. These are the keys of results that fit a word."""

    exact = True
    """Keys compare exactly as results do."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel = kernel
        self._table = np.ascontiguousarray(
            np.hstack(kernel.tables) if kernel.tables[1:] else kernel.tables[0]
        )
        self._starts = [0, *itertools.accumulate(table.shape[1] for table in kernel.tables)]

    def bracket(self, top: int, bottom: int = 1) -> Bracket:
        """Where the result `top / bottom` falls, for a positive `bottom`."""
        whole, rest = divmod(top, bottom)
        return Bracket(whole + (rest > 0), whole, not rest)

    def of(self, rows: Ints) -> Ints:
        """The key of each tuple `rows[:, i]`, worked out on every core."""
        out, constants = np.empty(rows.shape[1], np.int64), np.asarray(self.kernel.constants, np.int64)

        def task(start: int) -> None:
            part = _checked(rows[:, start : start + _TASK], self._starts)
            self.kernel.keys(self._table, constants, part, out[start : start + _TASK])

        parallel_map(task, range(0, len(out), _TASK))
        return out


def kernel_of(operands: Operands, keys: Callable[..., None], table: Table, constants: list[int]) -> Kernel:
    """For a function that is both `keys` and `run`: a single tuple in `rows` is the first of a run."""
    return Kernel(keys, np.hsplit(table.lines, operands._starts[1:-1]), np.array(constants, np.int64), keys)
