"""Calling a function that the user has decorated with `@njit`, with the types that a call from Python has."""

import inspect

import numba
import numpy as np
from llvmlite import ir
from numba import types

from fninv._functions.compiler import integers, reals
from fninv._functions.compiler.code import BOOL, F64, Code, Int, Miss, Real, described, lifted
from fninv._functions.compiler.sequences import Table, address_in, is_row
from fninv._native.internals import Dispatcher, compiled_for, cpu_target
from fninv._native.machine import I64


def _type_of(thing: object) -> types.Type:
    if isinstance(thing, Int | Real) and len(found := {numba.typeof(kind(1)) for kind in thing.kinds}) == 1:
        return found.pop()
    if is_row(thing) and isinstance(thing, tuple):
        return types.BaseTuple.from_types([_type_of(lifted(item)) for item in thing], type(thing))
    if isinstance(thing, Table) and thing.numpy:
        return numba.typeof(thing.data[(0,) * (thing.data.ndim - len(thing.shape))])
    if isinstance(thing, types.Omitted):
        return thing
    if thing is None or isinstance(thing, np.ndarray | Dispatcher):
        return numba.typeof(thing)
    raise Miss(f"passes {described(thing)} to an @njit function")


def _argument(code: Code, thing: object, kind: types.Type) -> ir.Value:
    context, builder = cpu_target.target_context, code.builder
    if isinstance(thing, Int) and isinstance(kind, types.Integer):
        limits = np.iinfo(kind.name)
        thing = integers.confined(
            code, thing, limits.min, limits.max, f"overflows an argument of type {kind}"
        )
        return code.resized(thing, context.get_value_type(kind))
    if isinstance(thing, Int) and kind == types.boolean:
        return code.test(thing)
    if isinstance(thing, Int | Real) and isinstance(kind, types.Float):
        return builder.fptrunc(
            reals.to_real(code, thing, kind.bitwidth < 64).value, context.get_value_type(kind)
        )
    if isinstance(thing, tuple) and isinstance(kind, types.BaseTuple):
        items = [_argument(code, lifted(item), member) for item, member in zip(thing, kind, strict=True)]
        return context.make_tuple(builder, kind, items)
    if isinstance(thing, np.ndarray):
        thing = Table(thing, thing.shape, thing.strides, frozenset(), None, numpy=True)
    if isinstance(thing, Table) and isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        data = address_in(code, thing, array.data.type)
        shape, strides = list(map(I64, thing.shape)), list(map(I64, thing.strides))
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=thing.data.itemsize, meminfo=None
        )
        return array._getvalue()
    if isinstance(kind, types.Omitted | types.NoneType | types.Dispatcher):
        return context.get_constant_null(kind)
    raise Miss(f"passes {described(thing)} to an @njit function as {kind}")


def _result(code: Code, value: ir.Value, kind: types.Type) -> object:
    if isinstance(kind, types.Integer):
        return integers.from_machine(code, value, kind.signed)
    if isinstance(kind, types.Boolean):
        return integers.from_machine(code, value, signed=False).typed(BOOL)
    if isinstance(kind, types.Float):
        return Real(code.builder.fpext(value, F64))
    if isinstance(kind, types.BaseTuple):
        items = [_result(code, code.builder.extract_value(value, at), item) for at, item in enumerate(kind)]
        return kind.instance_class(*items) if isinstance(kind, types.BaseNamedTuple) else tuple(items)
    raise Miss(f"gets {kind} from an @njit function")


def call_jitted(code: Code, function: Dispatcher, given: inspect.BoundArguments) -> object:
    parameters = given.signature.parameters
    things = [given.arguments.get(name, types.Omitted(p.default)) for name, p in parameters.items()]
    kinds = tuple(map(_type_of, things))
    try:
        compiled = compiled_for(function, kinds)
    except numba.NumbaError:
        raise Miss(f"calls {function.__name__} with types that numba rejects") from None
    if compiled is None or compiled.objectmode:
        raise Miss(f"calls {function.__name__}, which has no native code for these arguments")
    context = cpu_target.target_context
    result, kinds = compiled.signature.return_type, compiled.signature.args
    arguments = [_argument(code, thing, kind) for thing, kind in zip(things, kinds, strict=True)]
    callee = context.declare_function(code.builder.module, compiled.fndesc)
    code.libraries.append(compiled.library)
    status, value = context.call_conv.call_function(code.builder, callee, result, kinds, arguments)
    code.require(status.is_ok, f"gets an exception from {function.__name__}")
    return _result(code, value, result)
