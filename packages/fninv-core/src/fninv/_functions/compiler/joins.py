"""Variables where paths meet: after a branch, and at the head of a loop.

A loop is compiled on a guess at the ranges of its variables. Where the end of its body breaks the guess, the
guess widens and everything is compiled again. A range that keeps growing stops at the code's reach, and is
checked on every turn. So the last round holds by induction.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

from llvmlite import ir

from fninv._functions.compiler.code import (
    F64,
    Code,
    Int,
    Kinds,
    Miss,
    Real,
    described,
    lifted,
    promoted,
    word_for,
)
from fninv._functions.compiler.integers import confined
from fninv._functions.compiler.sequences import MOST_UNROLLED, Row, is_row

Variables = dict[str, object]
Edge = tuple[ir.Block, Variables]
"""A block that still lacks its jump, and the variables at its end."""
Pair = tuple[Int | Real, Int | Real]
"""A variable of a block, and the number that it gets."""
Place = tuple[Hashable, ...]

_FREE_WIDENINGS = 3


def _alike(a: object, b: object) -> bool:
    """Whether one native variable, or one row of them, can hold either."""
    if a is b:
        return True
    a, b = lifted(a), lifted(b)
    if type(a) is not type(b):
        return isinstance(promoted(a), Real) and isinstance(promoted(b), Real)
    if is_row(a) and is_row(b):
        return len(a) == len(b) <= MOST_UNROLLED and all(map(_alike, a, b))
    return isinstance(a, Int | Real)


def _rebuilt(row: Row, items: list[object]) -> Row:
    return row._make(items) if hasattr(row, "_make") else type(row)(items)


def _phi(code: Code, number: Int | Real, lo: int, hi: int, kinds: Kinds) -> Int | Real:
    if isinstance(number, Real):
        return Real(code.builder.phi(F64), kinds)
    return Int(code.builder.phi(word_for(lo, hi)), lo, hi, kinds)


def _bounds(number: Int | Real) -> tuple[int, int]:
    return (number.lo, number.hi) if isinstance(number, Int) else (0, 0)


def _merged(code: Code, things: list[object]) -> object:
    if all(thing is things[0] for thing in things):
        return things[0]
    if rows := list(filter(is_row, things)):
        return _rebuilt(rows[0], [_merged(code, list(items)) for items in zip(*rows, strict=True)])
    lift = promoted if any(isinstance(lifted(thing), Real) for thing in things) else lifted
    numbers = [number for number in map(lift, things) if isinstance(number, Int | Real)]
    los, his = zip(*map(_bounds, numbers), strict=True)
    return _phi(code, numbers[0], min(los), max(his), frozenset().union(*(n.kinds for n in numbers)))


def _numbers(target: object, thing: object, key: Place) -> Iterator[tuple[Int | Real, Int | Real, Place]]:
    """Each number of `target`, with its counterpart in `thing` and a name for its place."""
    if is_row(target) and is_row(thing):
        for at, (a, b) in enumerate(zip(target, thing, strict=True)):
            yield from _numbers(a, b, (*key, at))
    elif isinstance(target, Int | Real):
        number = promoted(thing) if isinstance(target, Real) else lifted(thing)
        assert isinstance(number, Int | Real)  # They are `_alike`.
        yield target, number, key


def _jump(code: Code, block: ir.Block, pairs: list[Pair]) -> None:
    """Ends the current block."""
    for target, number in pairs:
        if getattr(target.value, "parent", None) is block:
            value = code.resized(number, target.value.type) if isinstance(number, Int) else number.value
            target.value.add_incoming(value, code.builder.block)
    code.builder.branch(block)


def _pairs(targets: Variables, variables: Variables) -> list[Pair]:
    return [
        (target, number)
        for name, thing in targets.items()
        if thing is not variables[name]
        for target, number, _ in _numbers(thing, variables[name], ())
    ]


def _merit(thing: object) -> int:
    """Where types differ, the path with the most merit is likeliest to be the usual one."""
    if is_row(thing):
        return sum(map(_merit, thing[:MOST_UNROLLED]))
    return (
        3
        if isinstance(thing, Int) and not thing.fixed
        else isinstance(thing, Int) + 2 * isinstance(thing, Real)
    )


def join(code: Code, edges: list[Edge]) -> Variables:
    """Goes on after all these edges. One whose variables have other types than the rest's misses."""
    builder = code.builder
    model = max((variables for _, variables in edges), key=lambda v: sum(map(_merit, v.values())))
    names = [name for name in model if all(name in variables for _, variables in edges)]
    kept: list[Edge] = []
    for block, variables in edges:
        others = [model, *(earlier for _, earlier in kept)]
        if odd := [name for name in names if not all(_alike(v[name], variables[name]) for v in others)]:
            builder.position_at_end(block)
            code.miss(f"mixes {described(model[odd[0]])} and {described(variables[odd[0]])} in one value")
        else:
            kept.append((block, variables))
    after = code.block()
    builder.position_at_end(after)
    merged = {name: _merged(code, [variables[name] for _, variables in kept]) for name in names}
    for block, variables in kept:
        builder.position_at_end(block)
        _jump(code, after, _pairs(merged, variables))
    builder.position_at_end(after)
    return merged


@dataclass
class _Guess:
    lo: int
    hi: int
    kinds: Kinds
    widenings: int = 0


@dataclass
class Guesses:
    """What the rounds so far have shown about the variables of every loop."""

    varying: set[Hashable] = field(default_factory=set)
    ranges: dict[tuple[object, ...], _Guess] = field(default_factory=dict)
    broken: bool = False


class Loop:
    """Starts a loop at the current place. `key` names it from one round to the next."""

    def __init__(self, code: Code, guesses: Guesses, key: Hashable, variables: Variables) -> None:
        self._code, self._guesses, self._key = code, guesses, key
        before, self._head = code.builder.block, code.block()
        code.builder.position_at_end(self._head)
        self.variables = {
            name: self._opened(thing, (key, name)) if (key, name) in guesses.varying else thing
            for name, thing in variables.items()
        }
        code.builder.position_at_end(before)
        _jump(code, self._head, _pairs(self.variables, variables))
        code.builder.position_at_end(self._head)

    def _opened(self, thing: object, key: Place) -> object:
        if is_row(thing) and len(thing) <= MOST_UNROLLED:
            return _rebuilt(thing, [self._opened(item, (*key, at)) for at, item in enumerate(thing)])
        if not isinstance(number := lifted(thing), Int | Real):
            return thing
        if (*key, Real) in self._guesses.ranges:
            number = real if isinstance(real := promoted(number), Real) else number
        lo, hi = _bounds(number)
        guess = self._guesses.ranges.setdefault((*key, type(number)), _Guess(lo, hi, number.kinds))
        guess.lo, guess.hi, guess.kinds = min(guess.lo, lo), max(guess.hi, hi), guess.kinds | number.kinds
        return _phi(self._code, number, guess.lo, guess.hi, guess.kinds)

    def repeat(self, variables: Variables) -> None:
        """Jumps back to the head."""
        pairs, guesses = [], self._guesses
        for name, thing in self.variables.items():
            if name not in variables or not _alike(thing, variables[name]):
                raise Miss(f"changes the type of {name.partition('.')[0]} in a loop")
            if (self._key, name) in guesses.varying:
                for target, number, key in _numbers(thing, variables[name], (self._key, name)):
                    if type(target) is not type(number):
                        guesses.broken |= (*key, Real) not in guesses.ranges
                        guesses.ranges.setdefault((*key, Real), _Guess(0, 0, number.kinds))
                        raise Miss(f"changes the type of {name.partition('.')[0]} in a loop")
                    if getattr(target.value, "parent", None) is self._head:
                        pairs.append(
                            (target, self._fitted(number, guesses.ranges[*key, type(number)], target))
                        )
                    elif target is not number:
                        raise Miss("changes a long tuple in a loop")
            elif thing is not variables[name]:
                guesses.varying.add((self._key, name))
                guesses.broken = True
        _jump(self._code, self._head, pairs)

    def _fitted(self, number: Int | Real, guess: _Guess, target: Int | Real) -> Int | Real:
        lo, hi = _bounds(number)
        before = guess.lo, guess.hi, guess.kinds
        guess.kinds |= number.kinds
        if lo < guess.lo or hi > guess.hi:
            guess.widenings += 1
            signed, reach = min(lo, guess.lo) < 0, self._code.reach
            least, most = -(1 << reach - 1), (1 << reach - signed) - 1
            if guess.widenings > _FREE_WIDENINGS or hi > most or lo < least:
                lo, hi = least if lo < min(guess.lo, 0) else 0, most if hi > guess.hi else hi
            guess.lo, guess.hi = min(guess.lo, lo), max(guess.hi, hi)
        self._guesses.broken |= before != (guess.lo, guess.hi, guess.kinds)
        if isinstance(number, Real) or self._guesses.broken:
            return number
        reason = f"reaches integers of more than {self._code.reach} bits in a loop"
        return confined(self._code, number, *_bounds(target), reason)
