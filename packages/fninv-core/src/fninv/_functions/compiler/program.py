"""The native function that fills a batch with keys, and the two kernels through which the engines call it.

The kernels get its address as a constant, so they are the same for every `f` and come from the cache.
"""

import ctypes
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from fninv._elements.encoder import Kernel
from fninv._elements.keys import MAX_KEY, MIN_KEY, Anchored, Shifted
from fninv._functions.compiler.code import INT, Code, Int, Miss, described, lifted
from fninv._functions.compiler.flow import Walk
from fninv._functions.compiler.graph import Graph
from fninv._functions.compiler.integers import confined
from fninv._functions.compiler.joins import Guesses
from fninv._functions.compiler.sequences import Tables, is_row
from fninv._functions.rule import Rule
from fninv._native.internals import cpu_target, global_compiler_lock
from fninv._native.jit import Ints, bare
from fninv._native.machine import I64, instruction, stack

_WORDS = I64.as_pointer()
_SIGNATURE = ir.FunctionType(I64, [_WORDS, _WORDS, _WORDS, I64])
"""`(xs, out, misses, count)`. It returns how many elements missed, and lists each as `reason << 32 | i`."""

_MOST_ROUNDS = 100
_names = itertools.count()


@instruction(lambda address, xs, out, misses, count: types.int64(*[types.int64] * 5))
def _call(context: Any, builder: Any, sig: Any, address: Any, *arguments: Any) -> Any:
    arrays = [builder.inttoptr(argument, _WORDS) for argument in arguments[:3]]
    return builder.call(builder.inttoptr(address, _SIGNATURE.as_pointer()), [*arrays, arguments[3]])


@bare
def _keys(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    misses = stack(rows.shape[1])
    if _call(constants[0], rows.ctypes.data, out.ctypes.data, misses.ctypes.data, len(misses)):
        raise ArithmeticError


@bare
def _run(table: Ints, constants: Ints, rows: Ints, out: Ints) -> None:
    xs, misses, first = stack(len(out)), stack(len(out)), rows[0, 0]
    for i in range(len(xs)):
        xs[i] = first + i
    if _call(constants[0], xs.ctypes.data, out.ctypes.data, misses.ctypes.data, len(xs)):
        raise ArithmeticError


def _integer(thing: Any) -> Int:
    if not isinstance(number := lifted(thing), Int):
        raise Miss(f"returns {described(number)}")
    return number.typed(INT)


def _row(walk: Walk, rule: Rule, maps: Sequence[Shifted | Anchored], x: Int) -> list[Int]:
    """The keys of `Rule.row`."""

    def call(name: Any, function: Any, *arguments: Any) -> Any:
        walk.path = (name,)
        return walk.calls.call(function, list(map(lifted, arguments)), {})

    result = call("f", rule.f, x, *rule.args)
    if rule.length and not (isinstance(result, tuple) and is_row(result) and len(result) == rule.length):
        raise Miss(f"returns {described(result)}")
    point = list(map(_integer, result if rule.length else [result]))
    row = point[-1:] + point[:-1] if rule.key is None else [_integer(call("key", rule.key, *point)), *point]
    if rule.weight is not None:
        row.append(_integer(call("weight", rule.weight, *point)))
    return [call(at, keys.key, value) for at, (keys, value) in enumerate(zip(maps, row, strict=True))]


class Program:
    """Native code for the columns of `0..size-1`. It must outlive every use of its `kernel`."""

    def __init__(self, rule: Rule, size: int, maps: Sequence[Shifted | Anchored], reach: int) -> None:
        self._rule, self._size, self._maps, self._tables = rule, size, maps, Tables()
        graphs: dict[Any, Graph | str] = {}
        guesses, name = Guesses(), f"fninv_function_{next(_names)}"
        with global_compiler_lock:
            context = cpu_target.target_context
            for _ in range(_MOST_ROUNDS):
                module, guesses.broken = context.create_module(name), False
                code = Code(ir.Function(module, _SIGNATURE, name), reach)
                finishes = self._emit(code, graphs, guesses)
                if not guesses.broken:
                    break
            else:
                raise Miss("it has too many loops")
            if not finishes:
                raise Miss(code.obstacle)
            self._library = context.codegen().create_library(name)
            self._library.add_ir_module(module)
            for library in code.libraries:
                self._library.add_linking_library(library)
            address = self._library.get_pointer_to_function(name)
        self.reasons = code.reasons
        self.kernel = Kernel(_keys, (), [address], _run if rule.columns == 1 else None)
        self._function = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 3, ctypes.c_int64)(address)

    def keys(self, xs: Ints) -> tuple[Ints, Ints, Ints]:
        """The columns, the positions at which they are missing, and for each of those a `reasons` index."""
        xs = np.ascontiguousarray(xs, np.int64)
        out, misses = np.zeros((self._rule.columns, len(xs)), np.int64), np.empty(len(xs), np.int64)
        misses = misses[: self._function(xs.ctypes.data, out.ctypes.data, misses.ctypes.data, len(xs))]
        return out, misses & 0xFFFFFFFF, misses >> 32

    def _emit(self, code: Code, graphs: dict[Any, Graph | str], guesses: Guesses) -> bool:
        """The loop over a batch. Tells whether any path through its body reaches the end."""
        builder = code.builder
        xs, out, misses, count = builder.function.args
        for array in (xs, out, misses):
            array.add_attribute("noalias")
        position, missed = code.slot(0), code.slot(0)
        head, body, onward, end = (code.block() for _ in range(4))
        builder.branch(head)
        builder.position_at_end(head)
        i = builder.load(position)
        builder.cbranch(builder.icmp_signed("<", i, count), body, end)

        builder.position_at_end(body)
        top = (1 << (self._size - 1).bit_length()) - 1  # The mask shows LLVM the range of x too.
        x = Int(builder.and_(builder.load(builder.gep(xs, [i])), I64(top)), 0, top)
        finishes = True
        try:
            keys = _row(Walk(code, graphs, self._tables, guesses), self._rule, self._maps, x)
            for column, key in enumerate(keys):
                key = confined(code, key, MIN_KEY, MAX_KEY, "returns a value far from those sampled")
                builder.store(key.value, builder.gep(out, [builder.add(builder.mul(count, I64(column)), i)]))
            builder.branch(onward)
        except Miss as miss:
            code.miss(str(miss))
            finishes = False

        builder.position_at_end(code.missed)
        if code.reasons:
            so_far = builder.load(missed)
            builder.store(builder.or_(builder.shl(code.why, I64(32)), i), builder.gep(misses, [so_far]))
            builder.store(builder.add(so_far, I64(1)), missed)
        builder.branch(onward)
        builder.position_at_end(onward)
        builder.store(builder.add(i, I64(1)), position)
        builder.branch(head)
        builder.position_at_end(end)
        builder.ret(builder.load(missed))
        return finishes
