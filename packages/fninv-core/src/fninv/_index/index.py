"""A built index, and the engine that each of its structures offers to a restriction."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from fninv._elements.evaluator import Evaluator
from fninv._engines.allowance import GiveUp, foresee
from fninv._engines.inversion.chains.keys import ChainLookup
from fninv._engines.inversion.lookups import Lookup, Lookups
from fninv._engines.order.order import Order
from fninv._engines.order.representatives import ALL, BY_BITMAP, UNKNOWN, DistinctSlabs, Representatives
from fninv._engines.order.shards import Shards
from fninv._engines.order.slabs import Part, Slabs
from fninv._engines.ranges.restriction import Restriction
from fninv._engines.ranges.tree import RangeTree
from fninv._engines.way import Engine, Filtered
from fninv._index.budget import Budget
from fninv._index.tables import ShardTables
from fninv._native.packed import bytes_of
from fninv._native.pinned import pinned_property

MOST_COPIES = 720
_BOX_SECONDS = 2e-4  # to cut a box into slabs


class Layers:
    """The range tree of one shard."""

    def __init__(self, with_axes: Evaluator, tables: ShardTables, plain: Order) -> None:
        assert tables.shape is not None
        evaluator, self._shape, self._plain = with_axes.part(tables.start, tables.stop), tables.shape, plain
        self._orders = {
            at: Order(evaluator, own) for at, own in zip(self._shape.layers(), tables.layers, strict=True)
        }
        self._tree = RangeTree(self._shape, {at: order.fences.slabs for at, order in self._orders.items()})

    def seconds(self, first_found: bool) -> float:
        order = next(iter(self._orders.values()))
        return order.seconds(2 * order.bin_size if first_found else self._shape.usual_listing(order.bin_size))

    def parts(self, restriction: Restriction) -> Iterator[Part]:
        def expect(slabs: int) -> None:
            foresee(self._plain.seconds(slabs * self._plain.bin_size / 4))

        for copy in range(restriction.copies):
            box, full = restriction.hull(copy)
            for levels, slabs, border in self._tree.pieces(box, expect):
                yield Part(
                    self._orders.get(levels, self._plain),
                    slabs,
                    border | (not full),
                    copy,
                    restriction.copies,
                )


class Index:
    local = True
    """Whether this process reads the shards."""

    def __init__(self, whole: Evaluator, shards: Sequence[ShardTables], budget: Budget) -> None:
        self.whole, self.shards, self.budget, self.nbytes = whole, shards, budget, bytes_of(shards)
        self.ordered = all(shard.plain for shard in shards)
        """Whether the structure is an order, as it may be where only lookups were asked for."""
        self.layered = any(shard.shape for shard in shards)
        self._kept = shards[0].representatives if len(shards) == 1 else Representatives(UNKNOWN)

    def __reduce__(self) -> tuple[object, ...]:
        return Index, (self.whole, self.shards, self.budget)

    @pinned_property
    def lookups(self) -> list[Lookup]:
        """Each shard takes the structure that suits its own keys, so one index may have both."""

        def lookup(shard: ShardTables) -> Lookup:
            evaluator = self.whole.part(shard.start, shard.stop)
            if shard.plain:
                return Order(evaluator, shard.plain)
            assert shard.lookup is not None
            return ChainLookup(evaluator, shard.lookup)

        return list(map(lookup, self.shards))

    @cached_property
    def plain(self) -> Shards:
        return Shards([order for order in self.lookups if isinstance(order, Order)])

    @cached_property
    def _layers(self) -> list[Layers]:
        with_axes = self.whole.with_axes()
        return [Layers(with_axes, *own) for own in zip(self.shards, self.plain.orders, strict=True)]

    def refusal(self, restriction: Restriction) -> str:
        """Why a query that is forced onto this index has no answer."""
        if restriction.copies > MOST_COPIES:
            return "an index serves a region for each member only for tuples of up to 6"
        return (
            "this index was built with ordered=False, so it only looks up single values. "
            'Build it with ordered=True, or use using("auto")'
        )

    def counts_distinct(self, restriction: Restriction) -> bool:
        """Whether summaries count the distinct elements of a restriction."""
        if restriction.everything:
            return self._kept.kind != UNKNOWN
        return self.layered and self._kept.kind in (ALL, BY_BITMAP) and restriction.keeps_images_whole

    def box_seconds(self, first_found: bool) -> float:
        """About how long the layers take for a query on a usual box."""
        return _BOX_SECONDS + sum(
            layers.seconds(first_found) for layers in self._layers[: 1 if first_found else None]
        )

    def engine(self, structure: str, restriction: Restriction, distinct: bool) -> tuple[Evaluator, Engine]:
        """As `Restriction.scan`. With `distinct`, of the elements that the summaries count as distinct."""
        copies, passes = restriction.copies, None if restriction.everything else restriction.passes
        if copies > MOST_COPIES:
            raise GiveUp
        if structure == "lookup":
            lookups = Lookups(self.lookups, copies)
            return restriction.renamed(Filtered(lookups, passes) if passes else lookups)
        if structure == "layers":
            parts, share = [part for layers in self._layers for part in layers.parts(restriction)], 1.0
        else:
            whole = (Part(order, border=bool(passes), copies=copies) for order in self.plain.orders)
            parts = [part._replace(copy=c) for part in whole for c in range(copies)]
            share = restriction.share / copies
        if distinct and self._kept.summarised:
            return restriction.renamed(DistinctSlabs(parts, passes, self._kept))
        return restriction.renamed(Slabs(parts, passes, share) if passes else self.plain)
