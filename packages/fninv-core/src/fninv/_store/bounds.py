"""Checks that stored tables keep every kernel inside its arrays, even if their checksums were made to fit.

Time: the sizes cost next to nothing. A *deep* check also reads every stored position once.

They cannot tell whether tables give the right answers. Checksums and the function's digests do that.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fninv._elements.evaluator import Evaluator
from fninv._elements.keys import MAX_KEY
from fninv._engines.inversion.chains.cover import CoverTables, salt_for
from fninv._engines.inversion.chains.ends import PADDING, Generation, Header, laid_out, stored_starts
from fninv._engines.inversion.chains.heavy import Heavy
from fninv._engines.inversion.cycles.build import LONGEST_STRIDE, MOST_POST_BITS
from fninv._engines.inversion.cycles.pointers import Pointers, bitmap_bytes, groups_in, post_count
from fninv._engines.order.bins import record_bytes
from fninv._engines.order.build import Layout, plain_layout
from fninv._engines.order.fences import BLOCK, Fences, Grain
from fninv._engines.order.guide import Guide
from fninv._engines.order.order import CycleTables, OrderTables, bitmaps_in
from fninv._engines.order.pilots import CELL, RECORD
from fninv._engines.order.plan import LARGE_BINS
from fninv._engines.order.records import SMALL_BINS
from fninv._engines.order.representatives import ALL, BY_BITMAP, BY_KEY, UNKNOWN
from fninv._engines.order.summaries import Summaries
from fninv._engines.ranges.nesting import layer_layout
from fninv._engines.ranges.shape import Levels, Shape
from fninv._index.build import LARGEST_SHARD
from fninv._index.tables import ShardTables
from fninv._native.jit import Bytes, Ints, bare
from fninv._native.packed import packed_bytes, read_packed
from fninv._native.threads import parallel_map, pieces
from fninv._store.faults import parsing, require

_CHUNK = 1 << 16
_WIDEST = 57
_MOST_STEPS = 64  # on the chains of one generation, for each element; a build makes about one


@bare
def _unpack(data: Bytes, width: int, first: int, out: Ints) -> None:
    for i in range(len(out)):
        out[i] = read_packed(data, width, first + i)


def _unpacked(data: Bytes, width: int, count: int, step: int = _CHUNK) -> Iterator[Ints]:
    for first, stop in pieces(0, count, step):
        _unpack(data, width, first, out := np.empty(stop - first, np.int64))
        yield out


def _check_guide(guide: Guide, heads: int) -> None:
    _, knee, first, last, shift, span, knots = guide
    require(knee >= 1 and 0 <= last - first < 2**64 and 0 <= shift < 64 and 1 <= span <= heads, "a guide")
    require(knots.ndim == 1 and (last - first >> shift + 16) + 1 < len(knots), "the size of a guide")


def _check_fences(fences: Fences, layout: Layout, grains: Sequence[Grain], deep: bool) -> None:
    size, cell_size, slab_size = layout.evaluator.size, fences.cell_size, layout.slab_size
    grain = Grain(cell_size, fences.bins, fences.record, fences.bitmap)
    require(grain in grains and len(fences.heads) * BLOCK * cell_size >= size, "a cell")
    require(slab_size == size or slab_size % cell_size == 0, "the size of a slab")
    blank = layout.blank(grain)
    for name in ("size", "slab_cells", "column"):
        require(getattr(fences, name) == getattr(blank, name), f"Fences.{name}")
    for name in ("heads", "lines", "blocks"):
        require(getattr(fences, name).shape == getattr(blank, name).shape, f"Fences.{name}")
    stages, cuts = fences.slabs
    require(np.array_equal(stages, blank.slabs.stages) and cuts.shape == blank.slabs.cuts.shape, "a slab")
    require(fences.planes.ndim == 1, "Fences.planes")
    _check_guide(fences.guide, blank.guide.span)
    if deep:
        first, count = fences.blocks >> 8, fences.blocks & 255
        require(first.min() >= 0 and (first + count).max() <= len(fences.planes) // BLOCK, "Fences.blocks")


def _count_listed(pointers: Pointers, posts: int, deep: bool) -> int:
    bases, offsets, low_bytes = pointers[3:]
    lists, count = -(-posts // 256) + 1, max(len(low_bytes) - 32, 0)
    shapes = bases.shape, offsets.shape, low_bytes.shape
    require(shapes == ((-(-lists // 256),), (lists,), (count + 32,)), "the number of pointers")
    if deep:
        starts = bases.repeat(256)[:lists] + offsets
        require(starts.min() >= 0 and starts.max() <= count, "a list of pointers")
    return count


def _check_pointers(pointers: Pointers, fences: Fences, deep: bool) -> None:
    (post_bits, width, targets), lists = pointers[:3], pointers[3:]
    posts = post_count(fences.size, post_bits)
    require(width == (posts - 1).bit_length() and targets.ndim == 1, "the width of a pointer")
    if not fences.bitmap:
        count = _count_listed(pointers, posts, deep)
    else:
        require(all(array.shape == (0,) for array in lists), "a list of pointers")
        if not deep:
            return
        stored, numbers = groups_in(bitmaps_in(fences), fences.size, post_bits)
        require(np.array_equal(stored.view("<u4")[:, 0], numbers[:-1] % 2**32), "a bitmap of marks")
        count = int(numbers[-1])
    require(len(targets) == packed_bytes(count, width), "the number of pointers")
    require(not deep or all(part.max() < posts for part in _unpacked(targets, width, count)), "a pointer")


def _check_generation(generation: Generation, data: Bytes, size: int) -> None:
    bits = np.unpackbits(data[generation.unary_at : generation.entries_at], bitorder="little")
    zeros = np.flatnonzero(bits[: generation.buckets + generation.chains] == 0)
    require(len(zeros) == generation.buckets and zeros[-1] + 1 == len(zeros) + generation.chains, "a bucket")
    before = np.append(0, zeros[127::128] - np.arange(127, len(zeros), 128))
    directory = _unpacked(data[generation.directory_at :], generation.count_width, len(before), len(before))
    require(np.array_equal(next(directory), before), "the directory of the chains")
    require(stored_starts(generation, data).max() < size, "the start of a chain")


def _check_cover(cover: CoverTables, size: int, deep: bool) -> None:
    headers, data = cover.headers, cover.data
    require(headers.dtype.kind == "u" and headers.shape[1:] == (len(Header._fields),), "CoverTables.headers")
    require(cover.crowding > 0 and data.ndim == 1, "CoverTables")
    at = 0
    for number, header in enumerate(map(Header._make, headers.tolist())):
        counts = header.length, header.tables, header.chains, header.quotients
        require(min(counts) >= 1 and max(header) <= 4 * size + 1024, "the header of a generation")
        require(header.length * header.chains <= _MOST_STEPS * size, "the length of a chain")
        generation = laid_out(header, salt_for(cover.seed, number), at)
        require(generation.width <= _WIDEST and (header.quotients - 1) * header.tables < size, "a chain")
        require((at := generation.stop) + PADDING <= len(data), "the size of a generation")
        if deep:
            _check_generation(generation, data, size)


def _check_heavy(heavy: Heavy, size: int, deep: bool) -> None:
    width, reach, buckets, directory, keys, fields = heavy
    require(keys.ndim == 1, "Heavy.keys")
    if not (count := len(keys)):
        return
    require(width == size.bit_length() and 0 <= reach < 64 and buckets >= 1, "Heavy")
    lengths = packed_bytes(buckets + 1, width), packed_bytes(3 * count, width)
    require((*directory.shape, *fields.shape) == lengths, "the number of heavy keys")
    if deep:
        require(all(part.max() <= count for part in _unpacked(directory, width, buckets + 1)), "a heavy key")
        for part in _unpacked(fields, width, 3 * count, 3 * _CHUNK):
            first, last, members = part.reshape(-1, 3).T
            require(((first <= last) & (last < size) & (members >= 1)).all(), "a piece of a heavy key")


def _check_summaries(summaries: Summaries, fences: Fences, distinct: bool) -> None:
    group_cells, totals, before, distinct_totals = summaries
    require(group_cells >= 1 and len(totals) in (0, 4), "Summaries")
    groups = -(-fences.size // (group_cells * fences.cell_size))
    shapes = (len(totals), groups), ((groups + 1) * distinct,), (len(totals) * distinct, groups)
    require((totals.shape, before.shape, distinct_totals.shape) == shapes, "the number of summaries")


def _check_order(order: OrderTables, layout: Layout, distinct: bool, deep: bool) -> None:
    tables, size = order.inverter, layout.evaluator.size
    if isinstance(tables, CycleTables):
        post_bits = tables.pointers.post_bits
        require(1 <= tables.stride <= LONGEST_STRIDE and 0 <= post_bits <= MOST_POST_BITS, "CycleTables")
        require(0 <= tables.longest <= size + CELL, "CycleTables.longest")
        grains = Grain(CELL, 1, RECORD), Grain(CELL, SMALL_BINS, RECORD, bitmap_bytes(size, post_bits))
        _check_fences(tables.fences, layout, grains, deep)
        _check_pointers(tables.pointers, tables.fences, deep)
    else:
        cell_size = tables.fences.cell_size
        require(1 <= cell_size <= max(2 * size, CELL) and cell_size.bit_count() == 1, "a cell")
        binned = Grain(cell_size, LARGE_BINS, record_bytes(cell_size, LARGE_BINS))
        _check_fences(tables.fences, layout, (Grain(cell_size), binned), deep)
        _check_cover(tables.cover, size, deep)
    _check_summaries(order.summaries, tables.fences, distinct)


def _layer_layout(with_axes: Evaluator, shape: Shape, levels: Levels, layer: OrderTables) -> Layout:
    cuts = layer.inverter.fences.slabs.cuts
    stages = [(at, shape.fan_out**level) for at, level in enumerate(levels) if level]
    counts = [shape.slab_count(levels[:at]) * fan_out for at, fan_out in stages]
    require(cuts.shape == (sum(counts), 2), "the number of slabs")
    for (at, _), stage_cuts in zip(stages, np.split(cuts, np.cumsum(counts)[:-1]), strict=True):
        require(
            (stage_cuts[shape.slab_count(levels[: at + 1]) :] == MAX_KEY).all(), "a cut past the last slab"
        )
    return layer_layout(with_axes, shape, levels)


def check_shard(tables: ShardTables, whole: Evaluator, with_axes: Evaluator, deep: bool) -> None:
    start, stop, lookup, plain, kept, shape, layers = tables
    size = stop - start
    require(start >= 0 and stop <= whole.size and 0 < size <= LARGEST_SHARD, "the range of a shard")
    require(kept.kind in (UNKNOWN, ALL, BY_KEY, BY_BITMAP), "Representatives.kind")
    require(kept.kind != BY_BITMAP or kept.bitmap.shape == (-(-size // 8),), "Representatives.bitmap")
    require((lookup is None) != (plain is None) and (plain or not shape) and (shape or not layers), "a shard")
    with parsing("a shard"):
        if lookup:
            _check_heavy(lookup.heavy, size, deep)
            _check_cover(lookup.cover, size, deep)
        if plain:
            _check_order(plain, plain_layout(whole.part(start, stop)), kept.summarised, deep)
        if shape:
            require((shape.size, shape.coordinates) == (size, len(with_axes.cut_columns)), "Shape")
            require(shape.fan_out >= 2 and 1 <= shape.height <= 64 and shape.base >= 1, "Shape")
            require(shape.slab_size(()) >= size and shape.layer_count == len(layers), "the number of layers")
            for levels, layer in zip(shape.layers(), layers, strict=True):
                layout = _layer_layout(with_axes.part(start, stop), shape, levels, layer)
                _check_order(layer, layout, kept.kind == BY_BITMAP, deep)


def check_shards(shards: Sequence[ShardTables], whole: Evaluator, deep: bool) -> None:
    ends = [0, *(tables.stop for tables in shards)]
    require(ends == [*(tables.start for tables in shards), whole.size], "the list of shards")
    require(len({tables.shape is None for tables in shards}) <= 1, "the list of shards")
    with_axes = whole.with_axes() if any(tables.shape for tables in shards) else whole
    parallel_map(lambda tables: check_shard(tables, whole, with_axes, deep), shards)
