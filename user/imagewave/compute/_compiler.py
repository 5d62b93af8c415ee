"""Numba's side of a kernel. Only a run that has to compile imports this."""

import contextlib
import functools
import itertools
from collections.abc import Iterator
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import event

import imagewave.compute._lanes_llvm
import imagewave.compute._pairs_llvm  # noqa: F401  (these teach Numba our vector code)
from imagewave.compute._entry import FAILED, RESULTS, announce

types: Any = numba.types  # its stubs lack attributes that are used here

_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
_BYTE, _INT, _WORD = ir.IntType(8), ir.IntType(32), ir.IntType(64)
# The start of NumPy's array object, after Python's header: data, ndim, shape and strides.
_ARRAY = ir.LiteralStructType(
    [ir.ArrayType(_BYTE, object.__basicsize__), _BYTE.as_pointer(), _INT, *[_WORD.as_pointer()] * 2]
)


@contextlib.contextmanager
def enabled() -> Iterator[None]:
    """Compile even under NUMBA_DISABLE_JIT, which is set to debug other code.

    Our vector operations have no form that Python could run.
    """
    config: Any = numba.config
    config.reload_config()
    disabled, config.DISABLE_JIT = config.DISABLE_JIT, 0
    try:
        yield
    finally:
        config.DISABLE_JIT = disabled


@functools.cache
def _bare(function: Any) -> Any:
    """A dispatcher that only compiled code can call, which saves compiling its wrappers."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**options)(function)


def callee_type(function: Any) -> Any:
    """The type by which one kernel knows another."""
    return numba.typeof(_bare(function))


@functools.cache
def ordinary(function: Any) -> Any:
    """Numba's usual dispatcher, with Numba's cache if there is a place for it."""
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        dispatcher = numba.njit(**_OPTIONS)(function)
    event.register("numba:compile", _Notice(dispatcher))
    return dispatcher


class _Notice(event.Listener):
    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    def on_start(self, happening: Any) -> None:
        if happening.data["dispatcher"] is self.dispatcher:
            announce()

    def on_end(self, happening: Any) -> None:
        pass


def object_files(function: Any, arguments: tuple[Any, ...]) -> list[bytes]:
    """The machine code of a function and of its entry; none if only Numba can call it."""
    kinds = tuple(numba.typeof(argument) for argument in arguments)
    _bare(function).compile(kinds)
    compiled = _bare(function).overloads[kinds]
    if compiled.library.has_dynamic_globals:
        return []
    _, _, (code, _) = compiled.library.serialize_using_object_code()
    try:
        entry = binding.parse_assembly(str(_entry(compiled)))
        entry.verify()
    except Exception:
        return []
    machine = binding.Target.from_triple(entry.triple).create_target_machine(opt=0, jit=True)
    return [code, machine.emit_object(entry)]


def _entry(compiled: Any) -> ir.Module:
    """``int entry(words, reply)``, which unpacks the arguments and calls the function.

    The reply is the result, or the address and size of a pickled exception.
    """
    context, signature = compiled.target_context, compiled.signature
    module = context.create_module("entry")
    entry = ir.Function(module, ir.FunctionType(_INT, [_WORD.as_pointer()] * 2), "entry")
    builder = ir.IRBuilder(entry.append_basic_block())
    words, reply = (_places(builder, start) for start in entry.args)
    values = [_unpack(context, builder, kind, words) for kind in signature.args]
    callee = context.declare_function(module, compiled.fndesc)
    status, result = context.call_conv.call_function(
        builder, callee, signature.return_type, signature.args, values
    )
    first, second = next(reply), next(reply)
    with builder.if_then(status.is_error):
        with builder.if_then(status.is_user_exc):
            raised = builder.load(status.excinfoptr)
            builder.store(builder.ptrtoint(builder.extract_value(raised, 0), _WORD), first)
            builder.store(builder.zext(builder.extract_value(raised, 1), _WORD), second)
        builder.ret(_INT(FAILED))
    letter = ""
    if signature.return_type != types.none:
        letter, wide = _widened(signature.return_type)
        result = context.cast(builder, result, signature.return_type, wide)
        context.pack_value(builder, wide, result, _typed(context, builder, first, wide))
    builder.ret(_INT(RESULTS.index(letter)))
    return module


def _places(builder: Any, start: Any) -> Iterator[Any]:
    return (builder.gep(start, [_WORD(k)]) for k in itertools.count())


def _typed(context: Any, builder: Any, place: Any, kind: Any) -> Any:
    return builder.bitcast(place, context.get_data_type(kind).as_pointer())


def _widened(kind: Any) -> tuple[str, Any]:
    """The letter in `struct`, and the type, with which a real number crosses to or from Python."""
    if isinstance(kind, types.Integer):
        return ("q", types.int64) if kind.signed else ("Q", types.uint64)
    return {types.Boolean: ("?", types.boolean), types.Float: ("d", types.float64)}[type(kind)]


def _unpack(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Read a value as `_kernel._flatten` wrote it."""
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.BaseTuple):
        members = [_unpack(context, builder, member, words) for member in kind]
        return context.make_tuple(builder, kind, members)
    if isinstance(kind, types.Complex):
        number = context.make_complex(builder, kind)
        number.real = _unpack(context, builder, kind.underlying_float, words)
        number.imag = _unpack(context, builder, kind.underlying_float, words)
        return number._getvalue()
    if isinstance(kind, types.Array):
        source = builder.load(builder.inttoptr(builder.load(next(words)), _ARRAY.as_pointer()))
        data, *lists = (builder.extract_value(source, k) for k in (1, 3, 4))
        shape, strides = (
            [builder.load(place) for place in itertools.islice(_places(builder, start), kind.ndim)]
            for start in lists
        )
        array = context.make_array(kind)(context, builder)
        size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
        data = _typed(context, builder, data, kind.dtype)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
        )
        return array._getvalue()
    _, wide = _widened(kind)
    value = context.unpack_value(builder, wide, _typed(context, builder, next(words), wide))
    return context.cast(builder, value, wide, kind)
