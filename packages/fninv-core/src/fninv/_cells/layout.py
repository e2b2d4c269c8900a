"""What an order is sorted by, and the one pass over its elements that builds it."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from fninv._cells.fences import ONE_SLAB, Fences, FenceWriter, Slabs
from fninv._elements.evaluator import START, Evaluator
from fninv._elements.keys import MAX_KEY
from fninv._native.jit import Bytes, Ints
from fninv._native.resources import progress
from fninv._scan.sweep import Elements
from fninv._scan.waves import sorted_waves


class Layout(NamedTuple):
    """The elements of `evaluator`, cut into slabs of `slab_size` and sorted by `column` within each."""

    evaluator: Evaluator
    column: int
    slab_size: int
    slabs: Slabs
    waves: Callable[[int], Iterator[Elements]]  # as `sorted_waves`, given its `multiple`


def plain_layout(evaluator: Evaluator, column: int = 0) -> Layout:
    everything = [(column, START, (MAX_KEY, evaluator.size))]
    return Layout(
        evaluator,
        column,
        evaluator.size,
        ONE_SLAB,
        lambda multiple: sorted_waves(evaluator, everything, evaluator.size, multiple),
    )


class Records(NamedTuple):
    """What an inverter keeps with the fences."""

    nbytes: int  # for each cell
    write: Callable[[Bytes, int, Ints, Ints], None]  # given `Fences.lines`, and a wave as `visit` is


def build_fences(
    layout: Layout, cell_size: int, visit: Callable[[int, Ints, Ints], None], records: Records | None = None
) -> Fences:
    """Cuts the order into cells. `visit(position, keys, xs)` sees each wave, which starts with a cell."""
    size, record = layout.evaluator.size, records.nbytes if records else 0
    writer = FenceWriter(size, cell_size, layout.slab_size, layout.column, layout.slabs, record)
    position = 0
    with progress("sorting", size) as advance:
        for keys, xs in layout.waves(writer.multiple):
            writer.add(keys, xs)
            if records:
                records.write(writer.lines, position, keys, xs)
            visit(position, keys, xs)
            position += len(keys)
            advance(len(keys))
    return writer.finish()


def bytes_of(structure: Any) -> int:
    """The bytes of all arrays in a structure of tuples."""
    if isinstance(structure, np.ndarray):
        return structure.nbytes
    return sum(map(bytes_of, structure)) if isinstance(structure, tuple) else 0
