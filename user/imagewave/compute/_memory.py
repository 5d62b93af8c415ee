"""The machine's memory, and the limit that a user sets with ``memory=``."""

import math
import os
import re
from pathlib import Path

from imagewave.core._errors import InputError

_SIZE = re.compile(r"(\d+\.?\d*(?:e\+?\d+)?|\.\d+) *([kmgt]?)(i?)b?", re.IGNORECASE)


def machine_memory() -> float:
    """Bytes of physical memory, or the container's limit if that is lower."""
    if not hasattr(os, "sysconf"):
        return math.inf
    total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def memory_budget(memory: float | str | None) -> float:
    """Bytes from a number or from text such as ``2G``; by default a quarter of the machine's."""
    if memory is None:
        return machine_memory() / 4
    found = _SIZE.fullmatch(str(memory).strip())
    if not (found and float(found[1]) > 0):
        raise InputError(f"memory must be a size such as 500M or 2G; got {memory!r}")
    power = " kmgt".index(found[2].lower() or " ")
    return float(found[1]) * (1024 if found[3] else 1000) ** power
