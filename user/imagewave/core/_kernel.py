"""The one way in which loops are compiled."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a plain serial loop, cached on disk. `run_blocks` spreads it over the cores."""
    compiled = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")(function)
    return cast(Function, compiled)


class _Notice(event.Listener):
    """Explains the wait of a first run, once, to a user at a terminal."""

    said = False

    def on_start(self, happening: Any) -> None:
        ours = happening.data["dispatcher"].py_func.__module__.startswith("imagewave.")
        if ours and not self.said and sys.stderr.isatty():
            self.said = True
            print("imagewave: compiling for this machine; later runs skip this", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _Notice())
