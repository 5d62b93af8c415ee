"""The one way in which loops are compiled.

Numba takes over a second to load, so it is imported only to compile. A later run takes the
machine code from `_kernel_cache`, links it with llvmlite, and calls it through ctypes.
"""

import ctypes
import functools
import importlib.machinery
import importlib.util
import inspect
import itertools
import pickle
import struct
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from imagewave.compute import _kernel_cache
from imagewave.compute._entry import FAILED, FALLBACK, RESULTS, announce, before_compiling

Function = TypeVar("Function", bound=Callable[..., Any])

_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_void_p)
_Reply = ctypes.c_int64 * 2
# NumPy's flags that are part of an array's type. An array in both orders counts as one in C's.
_C_ORDER, _F_ORDER, _WRITABLE = 0x1, 0x2, 0x400
# Numba's C functions, by the prefix of their symbols.
_HELPERS = {"NRT_": "numba.core.runtime._nrt_python", "numba_": "numba._helperlib"}

_lock = threading.RLock()
_library_numbers = itertools.count()


def kernel(function: Function) -> Function:
    """Compile a plain serial loop, cached on disk. `run_blocks` spreads it over the cores.

    From Python, pass arrays, numbers and tuples of these (named or not), and return nothing or a
    real number. Anything else works too, but loads Numba in every run.
    """
    return cast(Function, Kernel(function))


class Kernel:
    """A function that is compiled for each set of argument types that it meets."""

    def __init__(self, function: Any) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._count = function.__code__.co_argcount
        self._compiled: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if named or len(arguments) != self._count:
            bound = inspect.signature(self.py_func).bind(*arguments, **named)
            bound.apply_defaults()
            arguments = bound.args
        words: list[Any] = []
        kinds = _flatten(arguments, words)
        return (self._compiled.get(kinds) or self._prepare(kinds, arguments))(arguments, words)

    def __reduce__(self) -> Any:
        name = self.py_func.__qualname__
        importable = self.__module__ != "__main__" and name.isidentifier()
        return name if importable else (Kernel, (self.py_func,))

    @property
    def _numba_type_(self) -> Any:
        """Lets other kernels call this one."""
        from imagewave.compute import _compiler

        return _compiler.callee_type(self.py_func)

    def _prepare(self, kinds: tuple[Any, ...], arguments: tuple[Any, ...]) -> Callable[..., Any]:
        with _lock:
            if kinds not in self._compiled:
                try:
                    call = self._native(kinds, arguments)
                except MemoryError:
                    raise
                except Exception:
                    # Numba's own route either works, or reports what is wrong with the kernel.
                    from imagewave.compute import _compiler

                    with _compiler.enabled():
                        dispatcher = _compiler.ordinary(self.py_func)
                        dispatcher.compile(tuple(map(dispatcher.typeof_pyval, arguments)))

                    def call(arguments: Any, _: Any) -> Any:
                        result = dispatcher(*arguments)
                        announce(FALLBACK)
                        return result

                self._compiled[kinds] = call
            return self._compiled[kinds]

    def _native(self, kinds: tuple[Any, ...], arguments: tuple[Any, ...]) -> Callable[..., Any]:
        pack = struct.Struct("=" + _format(arguments)).pack
        name = _kernel_cache.name_of(self.py_func, kinds)
        objects = _kernel_cache.read(name)
        if objects is None:
            before_compiling(self.__module__)
            objects = _kernel_cache.read(name)
        if objects is None:
            from imagewave.compute import _compiler

            with _compiler.enabled():
                objects = _compiler.object_files(self.py_func, arguments)
            _kernel_cache.write(name, objects)
        entry = _link(objects)

        def call(_: Any, words: list[Any]) -> Any:
            reply = _Reply()
            outcome = entry(pack(*words), reply)
            if outcome == FAILED:
                raise _exception(*reply)
            return struct.unpack_from(RESULTS[outcome], reply)[0] if outcome else None

        return call


def _flatten(values: Sequence[Any], words: list[Any]) -> tuple[Any, ...]:
    """The types of the values. Their words go to ``words``; an array's is its object's address."""
    kinds: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            flags = value.flags.num
            order = flags & _C_ORDER or flags & _F_ORDER
            kinds.append((value.dtype, value.ndim, order | flags & _WRITABLE))
            words.append(id(value))
        elif isinstance(value, tuple):
            kinds.append((type(value), _flatten(value, words)))
        else:
            kinds.append(type(value))
            if isinstance(value, (complex, np.complex64)):
                words += value.real, value.imag
            elif value is not None:
                words.append(value)
    return tuple(kinds)


def _format(value: Any) -> str:
    """How `struct` packs the words of a value, each in 8 bytes."""
    if isinstance(value, tuple):
        return "".join(map(_format, value))
    if isinstance(value, np.ndarray):
        return "Q"
    if value is None:
        return ""
    return {"b": "?7x", "i": "q", "u": "Q", "f": "d", "c": "dd"}[np.dtype(type(value)).kind]


def _exception(address: int, size: int) -> BaseException:
    """What a kernel raised. Values that its message took at run time are left out."""
    if not address:
        return RuntimeError("a compiled loop failed")
    kind, details, *_ = pickle.loads(ctypes.string_at(address, size))
    return kind(*(part for part in details or () if isinstance(part, str | int | float)))


def _link(objects: Sequence[bytes]) -> Any:
    """Load object files and return their entry. A missing symbol raises RuntimeError."""
    from llvmlite import binding

    if not objects:
        raise RuntimeError("this kernel needs Numba to call it")
    builder = binding.JITLibraryBuilder().add_current_process().export_symbol("entry")
    for code in objects:
        builder.add_object_img(code)
    whole = b"".join(objects)
    for prefix, module in _HELPERS.items():
        if prefix.encode() in whole:
            for name, address in _extension(module).c_helpers.items():
                symbol = name if name.startswith("_") else prefix + name
                if symbol.encode() in whole:
                    builder.import_symbol(symbol, address)
    library = builder.link(_linker(), f"kernel{next(_library_numbers)}")
    entry: Any = _ENTRY(library["entry"])
    entry.library = library  # the code lives as long as this does
    return entry


@functools.cache
def _linker() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.create_lljit_compiler(suppress_errors=True)


@functools.cache
def _extension(name: str) -> Any:
    """One of Numba's extension modules, loaded without the packages around it."""
    if name in sys.modules:
        return sys.modules[name]
    folder = _kernel_cache.numba_folder().joinpath(*name.split(".")[1:-1])
    spec: Any = importlib.machinery.PathFinder.find_spec(name, [str(folder)])
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    # Left there, it would not become an attribute of its package if Numba were imported later.
    sys.modules.pop(name, None)
    return module
