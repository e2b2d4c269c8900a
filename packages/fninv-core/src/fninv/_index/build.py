"""From a budget to an index: its shards, what to expect of them, and their builds."""

from concurrent.futures import Executor

from fninv._evaluation.evaluator import Evaluator
from fninv._index.budget import Budget
from fninv._index.index import Index
from fninv._index.shard import Span, build_shard, plan
from fninv._inversion.choice import Forecast
from fninv._inversion.inverter import OverBudget
from fninv._native.resources import require_memory
from fninv._native.threads import pieces

LARGEST_SHARD = 1 << 32


def spans(size: int) -> list[Span]:
    return pieces(0, size, shard_size(size))


def shard_size(size: int) -> int:
    return max(1, -(-size // max(1, -(-size // LARGEST_SHARD))))


def estimate(whole: Evaluator, budget: Budget) -> Forecast:
    size, each = whole.size, shard_size(whole.size)
    if not size:
        return Forecast(0, 0, 0.0, 0.0, 0.0)
    shards = -(-size // each)
    try:
        one = plan(whole.encoder, (0, each), budget.share(each, size)).forecast
    except OverBudget as error:
        raise budget.refusal(size, error.least * shards) from None
    nbytes = one.nbytes * shards
    return Forecast(nbytes, one.peak_bytes + nbytes - one.nbytes, *(shards * cost for cost in one[2:]))


def build_index(whole: Evaluator, budget: Budget, seed: int, executor: Executor | None) -> Index:
    size, encoder = whole.size, whole.encoder
    job = f"An index of {size:,} elements"
    require_memory(
        estimate(whole, budget).peak_bytes, job, "Give it a smaller budget, or query without an index."
    )
    try:
        shards = [
            build_shard(encoder, span, budget.share(span[1] - span[0], size), seed) for span in spans(size)
        ]
    except OverBudget as error:
        raise budget.refusal(size, error.least * len(spans(size))) from None
    return Index(whole, shards, budget)
