"""Walking a function's blocks and compiling each statement."""

from collections.abc import Hashable
from pathlib import Path
from types import FunctionType

from llvmlite import ir

from fninv._functions.compiler import operators, routines, sequences
from fninv._functions.compiler.calls import Calls
from fninv._functions.compiler.code import Code, Miss, lifted
from fninv._functions.compiler.graph import Graph, graph_of
from fninv._functions.compiler.joins import Edge, Guesses, Loop, Variables, join
from fninv._functions.compiler.sequences import Iterator, Tables, is_row
from fninv._native.internals import statements
from fninv._native.machine import I64

_MOST_STATEMENTS = 20_000
_MOST_TURNS = 1 << 22  # Of `while` loops for one element. Python takes over then, because it heeds Ctrl-C.
_DEEDS = {
    "build_map": "builds a dict",
    "make_function": "has a comprehension or an inner function",
    "Print": "prints",
    "Raise": "raises an exception",
    "SetAttr": "assigns to an attribute",
    "SetItem": "assigns to an item",
    "EnterWith": "has a with statement",
}


class Walk:
    """One round of compilation. `graphs`, `tables` and `guesses` carry over to the next."""

    def __init__(
        self, code: Code, graphs: dict[FunctionType, Graph | str], tables: Tables, guesses: Guesses
    ) -> None:
        self._code, self._graphs, self._tables, self._guesses = code, graphs, tables, guesses
        self.calls = Calls(code, tables, self._inline)
        self._callers: list[FunctionType] = []
        self.path: tuple[Hashable, ...] = ()
        """The calls that lead to the current statement."""
        self._statements = 0
        self._turns = code.slot(_MOST_TURNS)

    def _inline(self, function: FunctionType, arguments: Variables) -> object:
        if function in self._callers:
            raise Miss(f"calls {function.__name__} recursively")
        if function not in self._graphs:
            self._graphs[function] = graph_of(function)
        if isinstance(graph := self._graphs[function], str):
            raise Miss(graph)
        path, place = self.path, self._code.place
        self._callers.append(function)
        try:
            returns = self._blocks(graph, arguments, function.__module__ == routines.__name__)
        finally:
            self._callers.pop()
            self.path, self._code.place = path, place
        if not returns:
            self._code.builder.position_at_end(self._code.block())
            raise Miss("never returns")
        return join(self._code, returns)["result"]

    def _blocks(self, graph: Graph, arguments: Variables, routine: bool) -> list[Edge]:
        code, path = self._code, self.path
        waiting: dict[int, list[Edge]] = {next(iter(graph.blocks)): [(code.builder.block, {})]}
        loops: dict[int, Loop] = {}
        returns: list[Edge] = []
        for label, block in graph.blocks.items():
            if label not in waiting:
                continue
            variables = join(code, waiting.pop(label))
            if label in graph.heads:
                loops[label] = Loop(code, self._guesses, (path, label), variables)
                variables = dict(loops[label].variables)
                if not routine and not any(block.find_exprs("iternext")):
                    self._count_turn()
            try:
                for at, statement in enumerate(block.body):
                    self.path = (*path, label, at)
                    if not routine:
                        code.place = f" ({Path(statement.loc.filename).name}, line {statement.loc.line})"
                    exits = self._statement(statement, variables, arguments)
            except Miss as miss:
                code.miss(str(miss))
                continue
            for end, target in exits:
                code.builder.position_at_end(end)
                if isinstance(target, statements.Var):
                    returns.append((end, {"result": variables[target.name]}))
                    continue
                live = {name: thing for name, thing in variables.items() if name in graph.live[target]}
                if target not in loops:
                    waiting.setdefault(target, []).append((end, live))
                    continue
                try:
                    loops[target].repeat(live)
                except Miss as miss:
                    code.miss(str(miss))
        return returns

    def _count_turn(self) -> None:
        builder = self._code.builder
        left = builder.sub(builder.load(self._turns), I64(1))
        builder.store(left, self._turns)
        self._code.require(builder.icmp_signed(">", left, I64(0)), "loops for very long")

    def _statement(
        self, statement: statements.Stmt, variables: Variables, arguments: Variables
    ) -> list[tuple[ir.Block, int | statements.Var]]:
        """The ways out, if it ends a block: from a native block, to a label or with a variable to return."""
        code, builder = self._code, self._code.builder
        self._statements += 1
        if self._statements > _MOST_STATEMENTS:
            raise Miss("is too long")
        target = statement.target if isinstance(statement, statements.Assign) else None
        used = statement.list_vars() if target is None else getattr(statement.value, "list_vars", list)()
        if isinstance(getattr(statement, "value", None), statements.Var):
            used = [statement.value]
        if unset := [variable.name for variable in used if variable.name not in variables]:
            raise Miss(f"may use {unset[0].partition('.')[0]} before it is set")
        if target is not None:
            variables[target.name] = self._value(statement.value, variables, arguments)
            return []
        if isinstance(statement, statements.Jump):
            return [(builder.block, statement.target)]
        if isinstance(statement, statements.Return):
            return [(builder.block, statement.value)]
        if not isinstance(statement, statements.Branch):
            raise Miss(_DEEDS.get(type(statement).__name__, f"has a statement {type(statement).__name__}"))
        test = operators.truth(code, variables[statement.cond.name])
        if test.fixed:
            return [(builder.block, statement.truebr if test.lo else statement.falsebr)]
        yes, no = code.block(), code.block()
        builder.cbranch(code.test(test), yes, no)
        return [(yes, statement.truebr), (no, statement.falsebr)]

    def _value(self, value: statements.Inst, variables: Variables, arguments: Variables) -> object:
        if isinstance(value, statements.Var):
            return variables[value.name]
        if isinstance(value, statements.Arg):
            return arguments[value.name]
        if isinstance(value, statements.Expr):
            return self._expression(value, variables)
        if value.value is statements.UNDEFINED:
            raise Miss(f"uses {value.name}, which is not defined")
        return lifted(value.value)

    def _expression(self, expression: statements.Expr, variables: Variables) -> object:
        code, tables, calls = self._code, self._tables, self.calls

        def get(field: str) -> object:
            return variables[getattr(expression, field).name]

        match expression.op:
            case "cast":
                return get("value")
            case "binop":
                return calls.binary(expression.fn, get("lhs"), get("rhs"))
            case "inplace_binop":
                return calls.binary(expression.immutable_fn, get("lhs"), get("rhs"))
            case "unary":
                return operators.unary(code, expression.fn, get("value"))
            case "getattr":
                return calls.attribute(get("value"), expression.attr)
            case "getitem":
                return sequences.item(code, tables, get("value"), get("index"))
            case "static_getitem":
                return sequences.item(code, tables, get("value"), expression.index)
            case "build_tuple" | "build_list" | "build_set":
                kind = {"build_tuple": tuple, "build_list": list, "build_set": frozenset}[expression.op]
                return kind(variables[item.name] for item in expression.items)
            case "exhaust_iter":
                if len(items := sequences.unpacked(code, tables, get("value"))) != expression.count:
                    raise Miss("unpacks the wrong number of values")
                return items
            case "getiter":
                if isinstance(thing := get("value"), Iterator):
                    return thing
                return sequences.iterator(code, sequences.sequence(code, tables, thing))
            case "iternext" if isinstance(loop := get("value"), Iterator):
                return sequences.advance(code, loop)
            case "pair_first" | "pair_second" if is_row(pair := get("value")):
                return pair[expression.op == "pair_second"]
            case "call" if not expression.varkwarg:
                given = [variables[argument.name] for argument in expression.args]
                given += sequences.unpacked(code, tables, get("vararg")) if expression.vararg else ()
                named = {name: variables[argument.name] for name, argument in expression.kws}
                return calls.call(get("func"), given, named)
        raise Miss(_DEEDS.get(expression.op, f"has an expression {expression.op}"))
