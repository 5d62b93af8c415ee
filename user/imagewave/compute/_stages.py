"""A line on the terminal that says which stage a long job is in."""

import contextlib
import contextvars
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any

_SHOWN: contextvars.ContextVar[tuple[Any, Sequence[str]] | None] = contextvars.ContextVar(
    "imagewave.stages", default=None
)


@contextlib.contextmanager
def shown_stages(names: Sequence[str]) -> Iterator[None]:
    """Show which of ``names`` was last given to `stage`, and the time so far, if on a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    from tqdm import tqdm

    form, done = "{desc} ({n} of {total}) {elapsed}", threading.Event()
    bar = tqdm(desc=names[0], total=len(names), initial=1, leave=False, bar_format=form)

    def tick() -> None:
        while not done.wait(1):
            bar.refresh()

    clock, token = threading.Thread(target=tick, daemon=True), _SHOWN.set((bar, names))
    clock.start()
    try:
        yield
    finally:
        _SHOWN.reset(token)
        done.set()
        clock.join()
        bar.close()


def stage(name: str) -> None:
    """Say that a stage begins. Nothing shows outside `shown_stages`."""
    if shown := _SHOWN.get():
        bar, names = shown
        bar.n = names.index(name) + 1
        bar.set_description_str(name)
