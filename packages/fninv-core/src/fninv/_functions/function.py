"""A caller's function with its size and arguments: checked, copied, and probed to make its encoder.

The *probes* are a fixed sample of the elements. Their values choose each column's keys, identify the function
of a stored index, and show when it has changed its answers.
"""

import functools
import inspect
import operator
from collections.abc import Mapping
from typing import Any, SupportsIndex

from fninv._elements.keys import probe_points
from fninv._elements.numbering import MAX_SIZE, Product
from fninv._functions import identity
from fninv._functions.codings import coding_for
from fninv._functions.encoder import FunctionEncoder
from fninv._functions.members import Members
from fninv._functions.rule import Formula, Rule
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


def _takes(function: Formula | None, count: int) -> bool:
    """Whether it can be called with so many arguments."""
    try:
        inspect.signature(function).bind(*[None] * count)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return True


class Function:
    """A checked snapshot of `f` and all that goes with it. Making one evaluates nothing.

    Its domain is a size, or the members whose rows it takes. Then `weight` gets the `args` too, if it can.
    """

    def __init__(
        self,
        f: Formula,
        domain: int | Members,
        args: tuple[object, ...] = (),
        key: Formula | None = None,
        weight: Formula | None = None,
        vectorized: bool = False,
    ) -> None:
        for name, function in (("f", f), ("key", key), ("weight", weight)):
            if not callable(function) and (name == "f" or function is not None):
                raise TypeError(f"{name} must be a function, not {type(function).__name__}")
        self.members = domain if isinstance(domain, Members) else None
        self.numbering = self.members.numbering if self.members else Product(_checked_size(domain))
        self.size, tables = self.numbering.size, self.members.tables if self.members else ()
        if not isinstance(args, tuple):
            raise TypeError(f"args must be a tuple, not {type(args).__name__}. For one argument, write (a,)")
        rule, self._ingredients, self.opaque = snapshot(Rule(f, args, key, weight))
        weight_args = rule.args if tables and _takes(weight, len(tables) + len(args)) else ()
        kind = VectorRule if vectorized else Rule
        self._rule = kind(rule.f, rule.args, rule.key, rule.weight, tables=tables, weight_args=weight_args)
        self.lock = new_lock()
        """Held while Python runs the caller's code, which need not be safe for threads."""

    def encoder(self, state: Mapping[str, Any] | None = None) -> FunctionEncoder:
        """Probes and compiles. With the `state` of a stored index, the keys are those of that index."""
        points = probe_points(self.size)
        batch = (self.numbering.rows(points) if self.members else points[None]).tolist()
        with self.lock:
            rule = self._rule.shaped(batch) if self.size else self._rule
            table = rule.table(batch)
            backwards = rule.table([line[::-1] for line in batch])
        identity.check_unchanged(rule, batch, table, [column[::-1] for column in backwards])
        probes = identity.Probes(batch, table)
        if state is None:
            return FunctionEncoder(self, rule, probes, list(map(coding_for, table)))
        if state["fingerprint"] != identity.fingerprint(self.size, rule, probes):
            raise identity.other_function("its values differ")
        encoder = FunctionEncoder(self, rule, probes, state["maps"])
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
            return bytes(cloudpickle.dumps(fields | {"recipe": self.recipe}))
        except Exception as error:
            error.add_note("f, its args and the data that it reads must pickle to reach another process")
            raise

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled_function, (self._pickled,)


@functools.lru_cache(2)
def _unpickled_function(pickled: bytes) -> Function:
    import cloudpickle

    function = Function.__new__(Function)
    vars(function).update(cloudpickle.loads(pickled), _pickled=pickled, lock=new_lock())
    return function
