"""Other libraries' objects that may stand for a Grid. The package's root says which."""

from collections.abc import Callable
from typing import Any

# By the module of an object's class, the function that makes its Grid.
ADAPTERS: dict[str, Callable[[Any], Any]] = {}
