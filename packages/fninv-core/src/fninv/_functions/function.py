"""A caller's function with its size and arguments: checked, copied, and probed to make its encoder.

The *probes* are a fixed sample of the elements. Their values choose each column's keys, identify the function
of a stored index, and show when it has changed its answers.
"""

import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any, SupportsIndex

from fninv._elements.keys import probe_points
from fninv._elements.numbering import MAX_SIZE, Numbering, Product
from fninv._functions import identity
from fninv._functions.codings import coding_for, read
from fninv._functions.encoder import FunctionEncoder
from fninv._functions.rule import Rule, X
from fninv._functions.snapshot import snapshot
from fninv._functions.vectorized import VectorRule
from fninv._native.forks import new_lock


def _checked_size(size: object) -> int:
    if isinstance(size, bool) or not isinstance(size, SupportsIndex):
        hint = f". Write {int(size)}" if isinstance(size, float) and size.is_integer() else ""
        raise TypeError(f"size must be an integer, not {type(size).__name__} {size!r}{hint}")
    if not 0 <= operator.index(size) <= MAX_SIZE:
        raise ValueError(f"size must be from 0 to 2^63 - 1, not {size}")
    return operator.index(size)


class Function:
    """A checked snapshot of `f` and all that goes with it. Making one evaluates nothing."""

    def __init__(
        self,
        f: Callable[..., object],
        size: int,
        args: tuple[object, ...] = (),
        key: Callable[..., object] | None = None,
        weight: Callable[..., object] | None = None,
        vectorized: bool = False,
    ) -> None:
        for name, function in (("f", f), ("key", key), ("weight", weight)):
            if not callable(function) and (name == "f" or function is not None):
                raise TypeError(f"{name} must be a function, not {type(function).__name__}")
        self.size = _checked_size(size)
        if not isinstance(args, tuple):
            raise TypeError(f"args must be a tuple, not {type(args).__name__}. For one argument, write (a,)")
        rule, self._ingredients = snapshot(Rule(f, args, key, weight))
        self._rule = (VectorRule if vectorized else Rule)(rule.f, rule.args, rule.key, rule.weight)
        self.numbering: Numbering = Product(self.size)
        self.lock = new_lock()
        """Held while Python runs the caller's code, which need not be safe for threads."""

    def _probe_points(self) -> list[X]:
        return probe_points(self.size).tolist()  # type: ignore[no-any-return]

    def _encoder_class(self) -> type[FunctionEncoder]:
        return FunctionEncoder

    def encoder(self, state: Mapping[str, Any] | None = None) -> FunctionEncoder:
        """Probes and compiles. With the `state` of a stored index, the keys are those of that index."""
        xs, kind = self._probe_points(), self._encoder_class()
        with self.lock:
            rule = self._rule.shaped(xs) if self.size else self._rule
            probes = dict(zip(xs, zip(*rule.table(xs), strict=True), strict=True))
            for x, row in zip(xs[::-1], zip(*rule.table(xs[::-1]), strict=True), strict=True):
                if row != probes[x]:
                    raise identity.changed_answer(x, probes[x], row)
        if state is None:
            codings = [coding_for([row[c] for row in probes.values()]) for c in range(rule.columns)]
            return kind(self, rule, probes, tuple(codings))
        if state["fingerprint"] != identity.fingerprint(self.size, rule, probes):
            raise identity.other_function("its values differ")
        encoder = kind(self, rule, probes, tuple(map(read, state["maps"])))
        if "recipe" in state:
            encoder.adopt(state["recipe"], state["checksum"])
        return encoder

    @functools.cached_property
    def recipe(self) -> str:
        return identity.recipe(self._ingredients)

    @functools.cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        fields = {name: item for name, item in vars(self).items() if name not in ("lock", "_ingredients")}
        try:
            return bytes(cloudpickle.dumps((type(self), fields | {"recipe": self.recipe})))
        except Exception as error:
            error.add_note("f, its args and the data that it reads must pickle to reach another process")
            raise

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled_function, (self._pickled,)


@functools.lru_cache(2)
def _unpickled_function(pickled: bytes) -> Function:
    import cloudpickle

    kind, fields = cloudpickle.loads(pickled)
    function: Function = kind.__new__(kind)
    vars(function).update(fields, _pickled=pickled, lock=new_lock())
    return function
