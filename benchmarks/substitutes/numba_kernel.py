"""Stands in for `compute/_kernel.py`: every kernel is ``numba.njit(cache=True)``."""

from numba.core.dispatcher import Dispatcher as Kernel

from imagewave.compute._compiler import ordinary as kernel

__all__ = ["Kernel", "kernel"]
