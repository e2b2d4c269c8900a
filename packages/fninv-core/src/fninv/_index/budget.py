"""What a caller asks of an index, checked."""

import math
import numbers
import re
from typing import NamedTuple

from fninv._native.resources import readable

_LEAST_BYTES, _LEAST_BYTES_WITH_BOXES = 1024, 4096
_PREFIXES = "kmgtp"


def _number(amount: object, name: str) -> float:
    if isinstance(amount, bool) or not isinstance(amount, numbers.Real):
        raise TypeError(f"{name} must be a number, not {type(amount).__name__} {amount!r}")
    if not 0 < float(amount) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {amount}")
    return float(amount)


def parse_memory(memory: object) -> int:
    """Bytes, from a number or from text with a unit.

    >>> parse_memory("200MB"), parse_memory("1.5 KiB"), parse_memory(4096)
    (200000000, 1536, 4096)
    """
    if not isinstance(memory, str):
        return int(_number(memory, "memory"))
    match = re.fullmatch(rf"\s*(\d+\.?\d*|\.\d+)(e\d\d?)?\s*(?:([{_PREFIXES}])(i?))?b?\s*", memory.lower())
    if not match:
        raise ValueError(f'memory must be a size such as "200MB" or "1.5GiB", not {memory!r}')
    unit = (1024 if match[4] else 1000) ** (_PREFIXES.index(match[3]) + 1) if match[3] else 1
    return round(_number(float(match[1] + (match[2] or "")), "memory") * unit)


class Budget(NamedTuple):
    """Either `alpha` or `nbytes` is set."""

    nbytes: int | None
    alpha: float | None
    ordered: bool
    boxes: bool

    @classmethod
    def of(
        cls,
        size: int,
        bits: object,
        memory: object,
        alpha: object,
        ordered: bool,
        boxes: bool,
        shards: int = 1,
    ) -> "Budget":
        given = [
            name
            for name, amount in (("bits", bits), ("memory", memory), ("alpha", alpha))
            if amount is not None
        ]
        if len(given) > 1:
            raise ValueError(f"give one budget, not {' and '.join(given)}")
        if boxes and not ordered:
            raise ValueError("boxes=True needs an order, so it cannot go with ordered=False")
        if alpha is not None:
            if isinstance(alpha, numbers.Real) and not 0 < float(alpha) < 1:
                raise ValueError(f"alpha must lie strictly between 0 and 1, not {alpha}")
            return cls(None, _number(alpha, "alpha"), bool(ordered), bool(boxes))
        if memory is not None:
            return cls(parse_memory(memory), None, bool(ordered), bool(boxes))
        bits = _number(bits, "bits") if bits is not None else 16 if boxes else 4
        asked = cls(None, None, bool(ordered), bool(boxes))
        return asked._replace(nbytes=max(int(size * bits / 8), asked.ample_for_few * shards))

    @property
    def ample_for_few(self) -> int:
        """Bytes that do for a shard of few elements, however long its fences are."""
        return _LEAST_BYTES_WITH_BOXES if self.boxes else _LEAST_BYTES

    def share(self, part: int, whole: int) -> "Budget":
        return self if self.nbytes is None else self._replace(nbytes=self.nbytes * part // whole)

    def refusal(self, size: int, least: int) -> ValueError:
        bits = 8 * least / size
        step = 10 ** (math.floor(math.log10(bits)) - 2)
        what = "an index with boxes" if self.boxes else "an index"
        return ValueError(
            f"a budget of {readable(self.nbytes or 0)} is too small for {what} of {size:,} elements. "
            f'The smallest that will do is memory="{readable(least)}", '
            f"or bits={math.ceil(bits / step) * step:.3g}"
        )
