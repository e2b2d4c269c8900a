"""Runs of positions in sorted slabs: found without an evaluation, and listed by walks along cycles.

The kernels work on a *table* with a line for each slab, which may belong to any order. To the caller, an
element of a slab is `x * scale + shift`. A run that is listed must consist of whole bins, unless its order
does not matter.
"""

from fninv._elements.keys import MAX_KEY
from fninv._engines.inversion.cycles.walks import invert
from fninv._engines.order.bins import TIES, bin_of, is_binned, mode_of, read_bin, unary_bin
from fninv._engines.order.fences import Fences, cell_count, find_cells, record_at
from fninv._engines.order.labelling import Cells, slot_in_cell
from fninv._engines.order.pilots import CELL, FEW_TIES, MANY_TIES, fingerprint, slot_by_pilots
from fninv._native.jit import Ints, Matrix, inner, shared, signed
from fninv._native.machine import U, pair_at_most, stack2
from fninv._native.pinned import unpin

CELLS, WALKER, SLAB, SCALE, SHIFT = range(5)
"""The columns of a table. The first two are addresses, and an order on chains has no walker."""
LOOKUP_RUNS = 4


@inner
def _cell_of(address: int, slab: int, key: int, x: int, scratch: Matrix) -> tuple[int, int]:
    scratch[0, 0], scratch[1, 0], scratch[2, 0] = key, x, slab
    find_cells(address, scratch[0], scratch[1], scratch[2], scratch[3])
    return scratch[2, 0], scratch[3, 0]


@shared
def bin_of_mark(address: int, slab: int, key: int, x: int) -> tuple[int, int]:
    """The run of the bin in which a mark falls. Before a slab and at its open end, that is empty."""
    fences = unpin(Fences, address)
    slab_size = fences.slab_cells * fences.cell_size
    head = fences.heads[U(slab * (fences.slab_cells + 31 >> 5))]
    if pair_at_most(key, x, head[0], head[1]):
        return slab * slab_size, slab * slab_size
    if key == MAX_KEY and x >= fences.size:
        return min((slab + 1) * slab_size, fences.size), min((slab + 1) * slab_size, fences.size)
    cell, number = _cell_of(address, slab, key, x, stack2(4, 1))
    mode = mode_of(fences, cell)
    wanted = bin_of(fences, cell_count(fences), number, mode, key, x) if is_binned(fences, mode) else 0
    return read_bin(fences, cell, wanted, MAX_KEY)[1:]


@shared
def bin_of_position(address: int, position: int) -> tuple[int, int, int]:
    """Its label on chains, and its run."""
    fences = unpin(Fences, address)
    cell = signed(U(position) // U(fences.cell_size))
    own, start, stop = read_bin(fences, cell, -1, position)
    return cell * fences.bins + own, start, stop


@inner
def local_x(line: Ints, x: int) -> int:
    """The least `x` of a slab that the caller does not know by a smaller number than `x`."""
    past = max(x - line[SHIFT], 0)
    rounded = past if line[SCALE] == 1 else past // line[SCALE] + (past % line[SCALE] > 0)
    return min(rounded, unpin(Fences, line[CELLS]).size)


@shared
def bins_of_mark(table: Matrix, key: int, x: int, runs: Matrix) -> tuple[int, int]:
    """Sets the two lines of `runs` to the starts and the stops of the mark's bins, and returns their sums."""
    starts = stops = 0
    for i in range(len(table)):
        start, stop = bin_of_mark(table[i, CELLS], table[i, SLAB], key, local_x(table[i], x))
        runs[0, i], runs[1, i], starts, stops = start, stop, starts + start, stops + stop
    return starts, stops


@shared
def runs_of_key(line: Ints, key: int, runs: Matrix) -> None:
    """`LOOKUP_RUNS` lines of a start and a stop. If the key has a first element, one of them holds it."""
    address, (fences, _, seed) = line[CELLS], unpin(Cells, line[CELLS])
    for i in range(LOOKUP_RUNS):
        runs[i, 0] = runs[i, 1] = 0
    if key < fences.heads[0, 0]:
        return
    cell, number = _cell_of(address, 0, key, 0, stack2(4, 1))
    mode, cells = mode_of(fences, cell), cell_count(fences)
    binned = is_binned(fences, mode)
    own = bin_of(fences, cells, number, mode, key, 0) if binned else 0
    _, start, stop = read_bin(fences, cell, own, MAX_KEY)
    if binned and mode & TIES and bin_of(fences, cells, number, mode, key, fences.size) > own:
        stop = read_bin(fences, cell, -1, stop)[2]  # The first may lie in the next bin that has a member.
    runs[0, 0], runs[0, 1] = start, stop
    if line[WALKER] and start < stop and not (mode & TIES if binned else mode >= MANY_TIES):
        word, at = fingerprint(seed, key), record_at(fences, cell)
        for share in range(1 if binned or mode < FEW_TIES else LOOKUP_RUNS):
            if binned:
                slot = slot_in_cell(fences, at, mode, unary_bin(fences.lines, at, own), word, 0)
            else:
                slot = slot_by_pilots(fences.lines[at:], mode, word + (U(share) << U(62)))
            runs[share, 0] = min(U(cell * CELL + slot), U(fences.size - 1))
            runs[share, 1] = runs[share, 0] + 1


@inner
def sink(keys: Ints, xs: Ints, first: int, place: int) -> None:
    """Moves the element at `place` in among the sorted ones that lie before it, from `first` on."""
    key, x = keys[U(place)], xs[U(place)]
    while place > first and pair_at_most(key, x, keys[U(place - 1)], xs[U(place - 1)]):
        keys[U(place)], xs[U(place)], place = keys[U(place - 1)], xs[U(place - 1)], place - 1
    keys[U(place)], xs[U(place)] = key, x


@shared
def list_runs(table: Matrix, lines: Ints, starts: Ints, stops: Ints, keys: Ints, xs: Ints) -> int:
    """The elements of each run, sorted, one run after the other. Returns the steps, or -1 if a walk failed.

    Neighbouring runs of one order are walked side by side.
    """
    steps = done = filled = 0
    for run in range(len(lines)):
        for slot in range(starts[run], stops[run]):
            xs[U(filled)], filled = slot, filled + 1
        walker = table[U(lines[run]), WALKER]
        if done < filled and (run + 1 == len(lines) or table[U(lines[run + 1]), WALKER] != walker):
            taken = invert(walker, keys[done:filled], xs[done:filled])
            if taken < 0:
                return -1
            steps, done = steps + taken, filled
    first = 0
    for run in range(len(lines)):
        line, stop = table[U(lines[run])], first + max(stops[run] - starts[run], 0)
        for i in range(first, stop):
            xs[U(i)] = xs[U(i)] * line[SCALE] + line[SHIFT]
            sink(keys, xs, first, i)
        first = stop
    return steps


@inner
def count_before(keys: Ints, xs: Ints, key: int, x: int) -> int:
    """How many of these sorted elements precede a mark."""
    lo, hi = 0, len(keys)
    while lo < hi:
        middle = lo + hi >> 1
        lo, hi = (lo, middle) if pair_at_most(key, x, keys[U(middle)], xs[U(middle)]) else (middle + 1, hi)
    return lo
