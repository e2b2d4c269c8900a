"""The native function that fills a batch with keys."""

import ctypes
import itertools
from collections.abc import Sequence
from types import FunctionType

import numpy as np
from llvmlite import ir

from fninv._elements.encoder import Kernel
from fninv._elements.floats import Floating
from fninv._elements.key_columns import KeyMap
from fninv._elements.keys import MAX_KEY, MIN_KEY
from fninv._elements.numbering import Numbering, Unordered
from fninv._functions.compiler.code import FLOAT, INT, Code, Int, Miss, Real, described, lifted
from fninv._functions.compiler.flow import Walk
from fninv._functions.compiler.graph import Graph
from fninv._functions.compiler.integers import confined
from fninv._functions.compiler.joins import Guesses
from fninv._functions.compiler.kernels import SIGNATURE, plain_keys, plain_run, tuple_keys, tuple_run
from fninv._functions.compiler.reals import intrinsic, to_integer, to_real
from fninv._functions.compiler.sequences import Tables, as_index, is_row, item
from fninv._functions.rule import Rule
from fninv._native.internals import JITCodeLibrary, cpu_target, global_compiler_lock
from fninv._native.jit import Ints
from fninv._native.machine import I64

_MOST_ROUNDS = 100
_FLOAT_AMONG_INTEGERS = "returns a float, where all those sampled were integers"
_names = itertools.count()


def _number(thing: object) -> Int | Real:
    """As `Rule.table` gives it."""
    if not isinstance(number := lifted(thing), Int | Real):
        raise Miss(f"returns {described(number)}")
    return number.typed(INT) if isinstance(number, Int) else Real(number.value, FLOAT | number.kinds & INT)


def _row(walk: Walk, rule: Rule, members: list[object]) -> list[Int | Real]:
    """A row of `Rule.table`."""
    result = _called(walk, "f", rule.f, members, rule.args)
    if rule.length and not (isinstance(result, tuple) and is_row(result) and len(result) == rule.length):
        raise Miss(f"returns {described(result)}")
    point = list(map(_number, result if rule.length and is_row(result) else [result]))
    return rule.arranged(point, members, lambda *call: _number(_called(walk, *call)))


def _called(
    walk: Walk, name: object, function: object, arguments: Sequence[object], args: tuple[object, ...] = ()
) -> object:
    walk.path = (name,)
    return walk.calls.call(function, list(map(lifted, (*arguments, *args))), {})


def _integer(code: Code, number: Int | Real) -> Int:
    if isinstance(number, Int):
        return number
    if int not in number.kinds:
        raise Miss(_FLOAT_AMONG_INTEGERS)
    whole = intrinsic(code, "trunc", number)
    code.require(code.builder.fcmp_ordered("==", whole.value, number.value), _FLOAT_AMONG_INTEGERS)
    return to_integer(code, number, "trunc")


def _float_key(code: Code, number: Int | Real, negative_zero: ir.Value) -> ir.Value:
    builder, value = code.builder, to_real(code, number, exact=True).value
    if code.doubts is None:
        code.require(builder.fcmp_ordered("ord", value, value), "returns NaN")
    else:
        code.doubt(builder.fcmp_ordered("ord", value, value))
    bits = builder.bitcast(value, I64)
    key = builder.select(builder.icmp_signed("<", bits, I64(0)), builder.xor(bits, I64(MAX_KEY)), bits)
    return builder.select(builder.icmp_signed("==", key, I64(-1)), negative_zero, key)


class Program:
    """Native code for the columns of the tuples of a numbering. It must outlive every use of its `kernel`."""

    def __init__(self, rule: Rule, numbering: Numbering, maps: Sequence[KeyMap], reach: int) -> None:
        self._rule, self._sizes, self._maps, self._tables = rule, numbering.sizes, maps, Tables(rule.tables)
        self._graphs: dict[FunctionType, Graph | str] = {}
        self._guesses, self._reach, self._libraries = Guesses(), reach, list[JITCodeLibrary]()
        address, self.reasons = self._linked(run=False)
        self._function = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 2)(
            address
        )
        alone, unordered = rule.columns == 1, isinstance(numbering, Unordered)
        if rule.tables:
            constants = [address, self._linked(run=True)[0] if alone else 0, unordered]
            numbers = [np.arange(size)[None] for size in self._sizes[: 1 if unordered else None]]
            self.kernel = Kernel(tuple_keys, numbers, constants, tuple_run if alone else None)
        else:
            self.kernel = Kernel(plain_keys, (), [address], plain_run if alone else None)

    def _linked(self, run: bool) -> tuple[int, list[str]]:
        """The address of a loop, and the reasons for which it may miss."""
        name = f"fninv_function_{next(_names)}"
        with global_compiler_lock:
            context = cpu_target.target_context
            for _ in range(_MOST_ROUNDS):
                module, self._guesses.broken = context.create_module(name), False
                code = Code(ir.Function(module, SIGNATURE, name), self._reach)
                finishes = self._emit(code, run)
                if not self._guesses.broken:
                    break
            else:
                raise Miss("it has too many loops")
            if not finishes:
                raise Miss(code.obstacle)
            self._libraries.append(library := context.codegen().create_library(name))
            library.add_ir_module(module)
            for other in code.libraries:
                library.add_linking_library(other)
            return library.get_pointer_to_function(name), code.reasons

    def keys(self, rows: Ints, negative_zero: int = 0) -> tuple[Ints, Ints, Ints]:
        """The columns, the positions at which they are missing, and for each of those a `reasons` index."""
        rows, count = np.ascontiguousarray(rows, np.int64), rows.shape[-1]
        out, misses = np.zeros((self._rule.columns, count), np.int64), np.empty(count, np.int64)
        missed = self._function(rows.ctypes.data, out.ctypes.data, misses.ctypes.data, count, negative_zero)
        return out, misses[:missed] & 0xFFFFFFFF, misses[:missed] >> 32

    def _members(self, code: Code, i: ir.Value, run: bool) -> list[object]:
        """The arguments of `f` for element `i`."""
        builder, tables = code.builder, self._rule.tables
        xs, _, _, count, _ = builder.function.args
        if not tables:
            top = (1 << (self._sizes[0] - 1).bit_length()) - 1  # The mask shows LLVM the range of x too.
            return [Int(builder.and_(builder.load(builder.gep(xs, [i])), I64(top)), 0, top)]
        members = []
        for member, table in enumerate(tables):
            place = I64(member) if run else builder.add(builder.mul(count, I64(member)), i)
            row = builder.load(builder.gep(xs, [place]))
            row = builder.add(row, i) if run and member == len(tables) - 1 else row
            members.append(item(code, self._tables, table, Int(row, 0, len(table) - 1)))
        return members

    def _emit(self, code: Code, run: bool) -> bool:
        """The loop over a batch. Tells whether any path through its body reaches the end."""
        builder = code.builder
        xs, out, misses, count, negative_zero = builder.function.args
        for array in (xs, out) if run else (xs, out, misses):
            array.add_attribute("noalias")
        position, missed = code.slot(0), code.slot(0)
        head, body, onward, end = (code.block() for _ in range(4))
        builder.branch(head)
        builder.position_at_end(head)
        i = builder.load(position)
        builder.cbranch(builder.icmp_signed("<", i, count), body, end)

        builder.position_at_end(body)
        code.doubts = code.slot(0) if run else None
        finishes, most = True, MAX_KEY - bool(self._rule.tables)  # To tuples, that key means no element.
        try:
            walk = Walk(code, self._graphs, self._tables, self._guesses)
            row = _row(walk, self._rule, self._members(code, i, run))
            for column, (keys, number) in enumerate(zip(self._maps, row, strict=True)):
                if isinstance(keys, Floating):
                    key = _float_key(code, number, negative_zero)
                else:
                    whole = _called(walk, column, keys.key, [_integer(code, number)])
                    key = confined(
                        code, as_index(whole), MIN_KEY, most, "returns a value far from those sampled"
                    ).value
                if run:
                    doubts = builder.load(code.doubts)
                    builder.store(builder.or_(builder.load(missed), doubts), missed)
                    key = builder.select(builder.icmp_unsigned("!=", doubts, I64(0)), I64(MAX_KEY), key)
                builder.store(key, builder.gep(out, [builder.add(builder.mul(count, I64(column)), i)]))
            builder.branch(onward)
        except Miss as miss:
            code.miss(str(miss))
            finishes = False

        builder.position_at_end(code.missed)
        if run:  # With nothing else to do here, LLVM can take the branches out and vectorise.
            builder.store(builder.or_(builder.load(missed), I64(1)), missed)
            builder.store(I64(MAX_KEY), builder.gep(out, [i]))
        elif code.reasons:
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
