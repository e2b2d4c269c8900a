"""A built index, and the keyed way that each of its structures offers to a restriction."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from fninv._elements.allowance import foresee
from fninv._elements.evaluator import Evaluator
from fninv._index.budget import Budget
from fninv._index.firsts import ALL, BY_BITMAP, UNKNOWN
from fninv._index.shard import Layer, Shard
from fninv._index.tables import ShardTables, shards_from, tables_of
from fninv._keyed.keyed import Keyed, Sieved
from fninv._keyed.lookups import Lookups
from fninv._keyed.part import Mask, Part
from fninv._keyed.permuted import Permuted
from fninv._keyed.pieces import Pieces
from fninv._keyed.plain import Plain
from fninv._native.jit import Ints
from fninv._ranges.regions import MOST_PERMUTED
from fninv._ranges.restriction import Filter, Restriction

_ONE_SLAB = np.zeros(1, np.int64)
_BOX_SECONDS = 2e-4  # to cut a box into slabs


def _passes(filters: Sequence[Filter], ids: Ints) -> Mask:
    xs, copies = np.divmod(ids, len(filters))
    mask = np.empty(len(ids), bool)
    for copy, (inside, _) in enumerate(filters):
        mask[copies == copy] = inside(xs[copies == copy])
    return mask


def _foresee_slabs(layer: Layer, slabs: int) -> None:
    foresee(layer.order.seconds(slabs / 4))


class Index:
    def __init__(self, whole: Evaluator, shards: Sequence[Shard], budget: Budget) -> None:
        self.whole, self.shards, self.budget = whole, shards, budget
        self.nbytes = sum(shard.nbytes for shard in shards)
        self.ordered = all(shard.plain for shard in shards)
        """Whether the structure is an order, as it may be where only lookups were asked for."""
        self.layered = any(shard.shape for shard in shards)
        self._firsts = shards[0].firsts.kind if len(shards) == 1 else UNKNOWN

    @classmethod
    def of(cls, whole: Evaluator, shards: Sequence[ShardTables], budget: Budget) -> "Index":
        return cls(whole, shards_from(whole, shards), budget)

    def __reduce__(self) -> tuple[object, ...]:
        return Index.of, (self.whole, list(map(tables_of, self.shards)), self.budget)

    def refusal(self, restriction: Restriction) -> str:
        """Why a query that is forced onto this index has no answer."""
        if self.budget.ordered or restriction.too_many_orders:
            return f"an index serves a region for each member only for tuples of up to {MOST_PERMUTED}"
        return (
            "this index was built with ordered=False, so it only looks up single values. "
            'Build it with ordered=True, or use using("auto")'
        )

    def counts_distinct(self, restriction: Restriction) -> bool:
        """Whether summaries count the distinct elements of a restriction."""
        if restriction.everything:
            return self._firsts != UNKNOWN
        return self.layered and self._firsts in (ALL, BY_BITMAP) and restriction.keeps_images_whole

    @cached_property
    def _box_seconds(self) -> tuple[float, float]:
        orders = [
            (shard.shape, next(iter(shard.layers.values())).order) for shard in self.shards if shard.shape
        ]
        count = sum(order.seconds(shape.usual_cells(order.cell_size)) for shape, order in orders)
        return _BOX_SECONDS + count, _BOX_SECONDS + orders[0][1].seconds(2)

    def box_seconds(self, first_found: bool) -> float:
        """About how long the layers take for a query on a usual box."""
        return self._box_seconds[first_found]

    def _part(
        self,
        shard: Shard,
        layer: Layer,
        slabs: Ints,
        distinct: bool,
        copy: int = 0,
        copies: int = 1,
        inside: Callable[[Ints], Mask] | None = None,
    ) -> Part:
        start = shard.evaluator.start
        return Part(
            *layer,
            slabs,
            inside and (lambda xs: inside(xs + start)),
            partial(shard.firsts.in_cells, layer.order) if distinct and shard.firsts.summarised else None,
            copies,
            start * copies + copy,
        )

    def _plain_parts(self, distinct: bool, filters: Sequence[Filter]) -> Iterator[Part]:
        for shard in self.shards:
            assert shard.plain is not None
            for copy, inside in enumerate([each.inside for each in filters] or [None]):
                yield self._part(shard, shard.plain, _ONE_SLAB, distinct, copy, len(filters) or 1, inside)

    def _layer_parts(self, distinct: bool, filters: Sequence[Filter]) -> Iterator[Part]:
        for copy, (inside, hull) in enumerate(filters):
            box, full = hull()
            for shard in self.shards:
                assert shard.plain is not None
                for levels, slabs, border in shard.tree.pieces(box, partial(_foresee_slabs, shard.plain)):
                    part = partial(self._part, shard, shard.layers.get(levels, shard.plain))
                    border = border | (not full)
                    yield part(slabs[~border], distinct, copy, len(filters))
                    yield part(slabs[border], distinct, copy, len(filters), inside)

    def keyed(self, structure: str, restriction: Restriction, distinct: bool) -> Keyed:
        filters = restriction.filters(self.whole)
        keyed: Keyed
        if structure == "lookup":
            keyed = Lookups(self.whole, [shard.any_lookup for shard in self.shards], len(filters) or 1)
            keyed = Sieved(keyed, partial(_passes, filters)) if filters else keyed
        elif structure == "layers":
            keyed = Pieces(self.whole, list(self._layer_parts(distinct, filters)))
        else:
            parts = list(self._plain_parts(distinct, filters))
            filtered = any(part.inside or part.distinct for part in parts)
            keyed = (Pieces if filtered else Plain)(
                self.whole, parts, restriction.share / (len(filters) or 1)
            )
        return keyed if restriction.orders is None else Permuted(keyed, restriction.orders)
