"""The error and the warning that the package gives to its users."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# `warnings.catch_warnings` is shared by all threads, which would take each other's doubts.
_RECORD: ContextVar[list[str] | None] = ContextVar("doubts", default=None)


class InputError(ValueError):
    """Data or parameters that cannot be used. The message is one line: cause and remedy."""


class ImagewaveWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Tell the user; a program prints this as ``program: warning: message``."""
    if (record := _RECORD.get()) is None:
        warnings.warn(message, ImagewaveWarning, stacklevel=3)
    elif message not in record:
        record.append(message)


@contextmanager
def recorded_warnings(*, again: bool = True) -> Iterator[list[str]]:
    """Fill a list with this thread's warnings, which are given ``again`` when the block ends."""
    messages: list[str] = []
    token = _RECORD.set(messages)
    try:
        yield messages
    finally:
        _RECORD.reset(token)
        for message in messages if again else ():
            warn(message)
