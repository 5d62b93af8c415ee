"""Independent blocks of work, run on threads with a progress bar."""

import contextlib
import contextvars
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

Block = TypeVar("Block")
Result = TypeVar("Result")

_THREAD = threading.local()


def thread_count() -> int:
    """``OMP_NUM_THREADS``, or else the cores that this process may use; 1 inside a block."""
    if getattr(_THREAD, "in_block", False):
        return 1
    setting = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if setting.isdecimal() and int(setting) > 0:
        return int(setting)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """For one of several blocks that run at once: it starts no threads and shows no progress."""
    before, _THREAD.in_block = getattr(_THREAD, "in_block", False), True
    try:
        yield
    finally:
        _THREAD.in_block = before


def spans(count: int, size: int) -> list[slice]:
    """Cut ``range(count)`` into slices of at most ``size``."""
    size = max(1, size)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def run_blocks(
    work: Callable[[Block], Result],
    blocks: Sequence[Block],
    label: str = "",
    *,
    threads: int | None = None,
) -> list[Result]:
    """``work`` of each block, in order. It must release the GIL, as NumPy and kernels do.

    With a ``label``, work that lasts over a second shows its progress on a terminal.
    """
    threads = min(threads or thread_count(), len(blocks))
    if threads <= 1:
        return list(_progress(map(work, blocks), len(blocks), label))
    # Imported here, for the sake of the programs that start no threads.
    from concurrent.futures import ThreadPoolExecutor

    context = contextvars.copy_context()

    def in_context(block: Block) -> Result:
        """A block's warnings belong to the call that started it."""
        return context.copy().run(work, block)

    # The blocks already fill the cores, and BLAS threads on top would fight them.
    with _libraries(len(sys.modules)).limit(limits=1, user_api="blas"):
        pool = ThreadPoolExecutor(threads, "imagewave-block", setattr, (_THREAD, "in_block", True))
        try:
            return list(_progress(pool.map(in_context, blocks), len(blocks), label))
        finally:
            pool.shutdown(cancel_futures=True)


def in_turn(steps: Sequence[Block], label: str) -> Iterable[Block]:
    """The steps of a serial loop, with the progress bar of `run_blocks`."""
    return _progress(steps, len(steps), label)


@functools.lru_cache(1)
def _libraries(modules: int) -> Any:
    """The loaded BLAS libraries. The search is slow, so it is repeated only after an import."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _progress(results: Iterable[Result], total: int, label: str) -> Iterable[Result]:
    if getattr(_THREAD, "in_block", False) or not (label and sys.stderr.isatty()):
        return results
    from tqdm import tqdm

    return tqdm(results, label, total, leave=False, delay=1, unit="block")
