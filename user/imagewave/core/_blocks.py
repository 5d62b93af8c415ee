"""Independent blocks of work, run on threads with a progress bar."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

Block = TypeVar("Block")
Result = TypeVar("Result")

_WORKER = "imagewave-block"


def thread_count() -> int:
    """``OMP_NUM_THREADS``, or else the cores that this process may use; 1 inside a block."""
    if threading.current_thread().name.startswith(_WORKER):
        return 1
    setting = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spans(count: int, size: int) -> list[slice]:
    """Cut ``range(count)`` into slices of at most ``size``."""
    size = max(1, size)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def run_blocks(
    work: Callable[[Block], Result], blocks: Sequence[Block], label: str = ""
) -> list[Result]:
    """``work`` of each block, in order. It must release the GIL, as NumPy and kernels do.

    With a ``label``, work that lasts over a second shows its progress on a terminal.
    """
    threads = min(thread_count(), len(blocks))
    if threads <= 1:
        return list(_progress(map(work, blocks), len(blocks), label))
    # The blocks already fill the cores, and BLAS threads on top would fight them.
    with threadpool_limits(1, "blas"):
        pool = ThreadPoolExecutor(threads, _WORKER)
        try:
            return list(_progress(pool.map(work, blocks), len(blocks), label))
        finally:
            pool.shutdown(cancel_futures=True)


def in_turn(steps: Sequence[Block], label: str) -> Iterable[Block]:
    """The steps of a serial loop, with the progress bar of `run_blocks`."""
    return _progress(steps, len(steps), label)


def _progress(results: Iterable[Result], total: int, label: str) -> Iterable[Result]:
    nested = threading.current_thread().name.startswith(_WORKER)
    if nested or not (label and sys.stderr.isatty()):
        return results
    from tqdm import tqdm

    return tqdm(results, label, total, leave=False, delay=1, unit="block")
