"""The error and the warning that the package gives to its users."""

import warnings


class InputError(ValueError):
    """Data or parameters that cannot be used. The message is one line: cause and remedy."""


class ImagewaveWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Tell the user; a program prints this as ``program: warning: message``."""
    warnings.warn(message, ImagewaveWarning, stacklevel=3)
