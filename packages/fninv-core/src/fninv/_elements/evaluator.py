"""An encoder made ready for the engines: all of its tuples, those inside regions, or a range of them."""

import bisect
import copy
import ctypes
import time
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from fninv._elements.encoder import Encoder, Kernel
from fninv._elements.keys import ABSENT, MAX_KEY
from fninv._elements.marks import Mark
from fninv._elements.numbering import Numbering, Product, Unordered
from fninv._elements.source import BATCH, Source, evaluate, evaluate_range, kernel_address
from fninv._elements.trace import note_evaluations
from fninv._native.jit import Ints, bare
from fninv._native.machine import stack
from fninv._native.pinned import Pinned, pinned_property
from fninv._native.threads import parallel_map, pieces, thread_count

T = TypeVar("T")
R = TypeVar("R")

_MOST_MEMBERS = 64
_TASK_SECONDS = 0.02


class UnstableFunction(RuntimeError):
    """The engines met keys that contradict earlier ones."""

    def __init__(self, detail: str = "") -> None:
        super().__init__(
            detail or "f changed its answers: it must return the same value for the same x every time"
        )


class KeysTooNarrow(UnstableFunction):
    """A value has no key. Without an index, whatever was under way can start again with `encoder`."""

    def __init__(self, encoder: Encoder) -> None:
        super().__init__()
        self.encoder = encoder

    def __reduce__(self) -> tuple[object, ...]:
        return KeysTooNarrow, (self.encoder,)


@bare
def _evaluate_all(source: int, xs: Ints, out: Ints, start: int, stop: int, consecutive: bool) -> None:
    batch = stack(BATCH * len(out))
    for at in range(start, stop, BATCH):
        count = min(BATCH, stop - at)
        if consecutive:
            evaluate_range(source, xs[0] + at, count, batch)
        else:
            evaluate(source, xs[at : at + count], batch)
        for column in range(len(out)):
            line = out[column, at:]
            for i in range(count):
                line[i] = batch[np.uint64(column * count + i)]


def _array_at(address: int, *shape: int) -> Ints:
    words = (ctypes.c_int64 * (shape[0] * shape[1])).from_address(address)
    return np.frombuffer(memoryview(words), np.int64).reshape(shape)


def _fill_in_python(
    encoder: Encoder, data: tuple[Ints, Ints], labels: Ints | None, rows_at: int, out_at: int, count: int
) -> None:
    """Serves a batch that has no kernel, or whose kernel raised."""
    rows = _array_at(rows_at, len(encoder.numbering.sizes), count).copy()
    out = np.empty((encoder._columns.width, count), np.int64)
    if encoder.kernel is None or encoder._python_decides:
        out[:] = encoder._keys_in_python(rows if labels is None else labels[rows])
    else:
        encoder.kernel.keys(*data, rows, out.ravel())
    _array_at(out_at, *out.shape)[:] = out


def _side_by_side(tables: Sequence[Ints], kept: Sequence[Ints] | None, slots: int) -> Ints:
    """One table from those of the first `slots` members, of the `kept` rows. Missing fields are zero."""
    if not len(tables):
        return np.empty((0, 0), np.int64)
    parts = [np.asarray(tables[slot % len(tables)]) for slot in range(slots)]
    if any(part.ndim != 2 or part.dtype != np.int64 for part in parts):
        raise TypeError("a kernel's tables and an encoder's axes must be 2-D int64 arrays")
    if kept is not None:
        parts = [part[:, rows] for part, rows in zip(parts, kept, strict=False)]
    if len(parts) == 1:
        return np.require(parts[0], requirements=["C", "W"])
    fields = max(len(part) for part in parts)
    return np.ascontiguousarray(
        np.hstack([np.pad(part, ((0, fields - len(part)), (0, 0))) for part in parts])
    )


def _kernel_data(kernel: Kernel | None, kept: Sequence[Ints] | None, slots: int) -> tuple[Ints, Ints]:
    """The table and the constants."""
    table = _side_by_side(kernel.tables if kernel else (), kept, slots)
    return table, np.array(kernel.constants if kernel else (), np.int64)


class TupleKeys:
    """The keys of any tuples of an encoder, however many it has."""

    def __init__(self, encoder: Encoder) -> None:
        self._encoder, numbering, kernel = encoder, encoder.numbering, encoder.kernel
        slots = 1 if isinstance(numbering, Unordered) else len(numbering.sizes)
        self._bases = np.cumsum([0, *numbering.sizes[: slots - 1]])[:, None]
        self._data = _kernel_data(kernel, None, slots)

    def __call__(self, rows: Ints) -> Ints:
        kernel, keys = self._encoder.kernel, np.empty(rows.shape[1], np.int64)

        def task(piece: tuple[int, int]) -> None:
            piece_rows = np.ascontiguousarray(rows[:, slice(*piece)])
            if kernel is None:
                keys[slice(*piece)] = self._encoder._keys_in_python(piece_rows)[0]
            else:
                for at in range(0, piece_rows.shape[1], BATCH):
                    batch = piece_rows[:, at : at + BATCH] + self._bases
                    kernel.keys(*self._data, batch, keys[piece[0] + at :][: batch.shape[1]])

        parallel_map(task, pieces(0, len(keys), 1 << 17))
        note_evaluations(len(keys))
        return keys


class Evaluator:
    """Some elements of an encoder, numbered from 0. Nothing is compiled or copied before it is needed.

    `kept` lists the rows of each member that take part, and `ordered` takes every order of an unordered
    tuple. `axes` adds the members' coordinates as columns.
    """

    def __init__(
        self, encoder: Encoder, kept: Sequence[Ints] | None = None, ordered: bool = False, axes: bool = False
    ) -> None:
        self.encoder, self._kept, self._ordered, self._axes = encoder, kept, ordered, axes
        whole = encoder.numbering
        sizes = whole.sizes if kept is None else [len(rows) for rows in kept]
        self.numbering: Numbering = Product(*sizes)
        if isinstance(whole, Unordered) and not ordered:
            self.numbering = Unordered(sizes[0], len(sizes), whole.repeat)
        self._differ = ordered and isinstance(whole, Unordered) and not whole.repeat
        self._whole: Evaluator | None = None
        self.start, self.size = 0, self.numbering.size

    def part(self, start: int, stop: int) -> "Evaluator":
        """The evaluator of a range of these elements. It shares their tables and measured times."""
        part = copy.copy(self)
        part._whole, part.start, part.size = self.whole, self.start + start, stop - start
        return part

    def __getstate__(self) -> dict[str, object]:
        """Addresses and times mean nothing in another process."""
        return {name: item for name, item in vars(self).items() if not hasattr(Evaluator, name)}

    @property
    def whole(self) -> "Evaluator":
        """The one that this is a part of, or else itself."""
        return self._whole or self

    @property
    def end(self) -> Mark:
        """The mark after every element."""
        return (ABSENT, 0) if self.encoder.partial or self._differ else (MAX_KEY, self.size)

    @pinned_property
    def source(self) -> Pinned[Source]:
        if self._whole:
            return Pinned(self._whole.source.structure._replace(size=self.size, start=self.start))
        encoder, kernel, kept, sizes = self.encoder, self.encoder.kernel, self._kept, self.numbering.sizes
        if len(sizes) > _MOST_MEMBERS:
            raise ValueError(f"tuples of {len(sizes)} members are too long: the limit is {_MOST_MEMBERS}")
        radix, slots = self.numbering._radix, 1 if isinstance(self.numbering, Unordered) else len(sizes)
        bases = np.zeros(len(sizes), np.int64)
        bases[1:slots] = np.cumsum(sizes[: slots - 1])
        labels = None
        if kept is not None or slots > 1:
            labels = np.concatenate(kept[:slots] if kept is not None else [np.arange(size) for size in sizes])
        table, constants = _kernel_data(kernel, kept, slots)
        axes = _side_by_side([encoder.axes(m) for m in range(slots)] if self._axes else [], kept, slots)
        python = partial(_fill_in_python, encoder, (table, constants), labels)
        source = Source(
            self.size,
            0,
            radix.address,
            sizes[-1],
            kernel_address(kernel.keys) if kernel else 0,
            kernel_address(kernel.run) if kernel and kernel.run else 0,
            id(python),
            table,
            constants,
            bases,
            labels if self._differ and labels is not None else np.empty(0, np.int64),
            axes,
            encoder._columns.width,
            encoder._columns.width + len(sizes) * len(axes),
        )
        return Pinned(source, radix, python)

    @property
    def cut_columns(self) -> list[int]:
        """The columns that layers cut into slabs."""
        source = self.source.structure
        return self.encoder._columns.open_coordinates or list(range(source.written, source.columns))

    def with_axes(self) -> "Evaluator":
        """The same elements, with the columns for layers."""
        if self.encoder._columns.coordinates:
            return self
        return Evaluator(self.encoder, axes=True).part(self.start, self.start + self.size)

    def rows(self, xs: Ints) -> Ints:
        """The encoder's tuples for these elements."""
        rows = self.numbering._rows(xs + self.start if self.start else xs)
        return rows if self._kept is None else np.array([k[r] for k, r in zip(self._kept, rows, strict=True)])

    def before(self, rows: Sequence[int]) -> int:
        """How many of these elements come before a tuple of the encoder's rows."""
        if self._kept is not None:
            local = [-1] * len(rows)
            for member, (row, kept) in enumerate(zip(rows, self._kept, strict=True)):
                at = local[member] = bisect.bisect_left(kept, row)
                if at == len(kept) or kept[at] != row:
                    break
            rows = local
        return min(max(self.numbering.number(rows) - self.start, 0), self.size)

    def columns(self, xs: Ints) -> Ints:
        """Every column of the elements `xs`, in shape `(columns, len(xs))`."""
        xs = np.ascontiguousarray(xs)
        out = np.empty((self.source.structure.columns, len(xs)), np.int64)
        step = len(xs) if len(xs) <= BATCH else self.task_size(self.seconds)
        self.map(
            lambda piece: _evaluate_all(self.source.address, xs, out, *piece, False),
            pieces(0, len(xs), step or 1),
        )
        note_evaluations(len(xs))
        return out

    def map(self, task: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Runs tasks that evaluate. Uncompiled code stays on the caller's thread."""
        return parallel_map(task, items, self.threads)

    @property
    def threads(self) -> int:
        return thread_count() if self.encoder.run_seconds or self.encoder.kernel else 1

    @staticmethod
    def task_size(seconds_each: float) -> int:
        """How many items of this cost make a task that is short enough for Ctrl-C."""
        return max(1, int(_TASK_SECONDS / seconds_each))

    @cached_property
    def seconds(self) -> float:
        """The measured time of one evaluation at a random element."""
        return self._whole.seconds if self._whole else self._measure(consecutive=False)

    @cached_property
    def run_seconds(self) -> float:
        """The time of one evaluation in a scan."""
        return (
            self._whole.run_seconds
            if self._whole
            else self.encoder.run_seconds or self._measure(consecutive=True)
        )

    def _measure(self, consecutive: bool) -> float:
        if self.size == 0:
            return 1e-9
        count, least, source = 8, np.inf, self.source
        while True:
            count = min(count, self.size)
            xs = np.linspace((self.size - count) // 3, self.size - 1, count, endpoint=False).astype(np.int64)
            xs = np.minimum(xs, self.size - (count if consecutive else 1))
            out = np.empty((source.structure.columns, count), np.int64)
            for _ in range(2):
                start = time.perf_counter()
                _evaluate_all(source.address, xs, out, 0, count, consecutive)
                took = time.perf_counter() - start
                least = min(least, took / count)
            if took > 2e-4 or count >= min(self.size, 1 << 15):
                return max(float(least), 1e-10)
            count *= 16
