"""The machine's memory, and the limit that a user sets with ``memory=``."""

import contextlib
import ctypes
import functools
import mmap
import os
import re
import struct
from pathlib import Path

from imagewave.core._errors import InputError

# A small laptop's, in bytes.
_ASSUMED = 8e9
_SIZE = re.compile(r"(\d+\.?\d*(?:e\+?\d+)?|\.\d+) *([kmgt]?)(i?)b?", re.IGNORECASE)


def machine_memory() -> float:
    """The bytes that this process can have."""
    return memory_limit()[0]


def memory_limit() -> tuple[float, str]:
    """The tightest limit on memory, in bytes, and what sets it."""
    return min([_physical(), *_control_groups(), *_process_limits()])


@functools.cache
def _physical() -> tuple[float, str]:
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), "the machine's memory"
    if hasattr(ctypes, "windll"):
        # MEMORYSTATUSEX: its own length and the load, then the physical total and six more sizes.
        status = ctypes.create_string_buffer(struct.pack("<II7Q", 64, *[0] * 8))
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            return struct.unpack_from("<Q", status, 8)[0], "the machine's memory"
    return _ASSUMED, "an assumed size, as the system does not tell its own"


@functools.cache
def _control_groups(root: Path = Path("/")) -> list[tuple[float, str]]:
    """The limits of our control group and of those above it, as containers and batch jobs set."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    limits = []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if not controllers or "memory" in controllers.split(","):
            base, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
            for folder in (own := Path(group.lstrip("/")), *own.parents):
                with contextlib.suppress(OSError, ValueError):
                    limits.append(int((root / "sys/fs/cgroup" / base / folder / name).read_text()))
    return [(float(limit), "the cgroup limit of this container or job") for limit in limits]


def _process_limits() -> list[tuple[float, str]]:
    """What ``ulimit`` leaves. It counts libraries and stacks too, so what is mapped is deducted."""
    try:
        import resource
    except ImportError:
        return []
    limits = []
    for kind, flag, column in ((resource.RLIMIT_AS, "-v", 0), (resource.RLIMIT_DATA, "-d", 5)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            cause = f"what ulimit {flag} leaves of {limit / 1e9:.3g} GB"
            limits.append((max(limit - _mapped_at_start(column), 0.0), cause))
    return limits


@functools.cache
def _mapped_at_start(column: int) -> int:
    try:
        return int(Path("/proc/self/statm").read_text().split()[column]) * mmap.PAGESIZE
    except OSError:
        return 0


def memory_budget(memory: float | str | None) -> float:
    """Bytes from a number or from text such as ``2G``; by default a quarter of the machine's."""
    if memory is None:
        return machine_memory() / 4
    found = _SIZE.fullmatch(str(memory).strip())
    if not (found and float(found[1]) > 0):
        raise InputError(f"memory must be a size such as 500M or 2G; got {memory!r}")
    power = " kmgt".index(found[2].lower() or " ")
    return float(found[1]) * (1024 if found[3] else 1000) ** power
