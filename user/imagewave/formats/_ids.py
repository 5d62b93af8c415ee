"""IDS GeoRadar ``.dt``: records of one length, each led by a tag of four bytes."""

import re
from pathlib import Path

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError, warn
from imagewave.formats._recording import Recording

_TAG = 4
_NUMBER = re.compile(rb"-?\d\.\d+E[+-]\d+")
# The H record has ten integers and then numbers as text, of which these are the time window in
# seconds and the distance between traces in metres.
_TEXT, _WINDOW, _STEP = 44, 2, 6


def read_ids(path: Path) -> Recording:
    """Read a line. The first record gives the length of all, and those tagged R are traces."""
    require_memory(6.0 * path.stat().st_size, str(path), "cut it into parts")
    raw = np.fromfile(path, np.uint8)
    length = int.from_bytes(raw[_TAG : _TAG + 2].tobytes(), "little")
    if raw[0] != ord("V") or length <= _TEXT or length % 2:
        raise InputError(f"{path} is not an IDS file: it does not start with a record tagged V")
    records = raw[: raw.size // length * length].reshape(-1, length)
    traces = records[:, 0] == ord("R")
    if not traces.any():
        raise InputError(f"{path} is truncated: it ends before its first trace; copy it again")
    if raw.size % length:
        warn(f"the last trace of {path} is cut short, and is left out")
    heads = [record.tobytes() for record in records[: traces.argmax()]]

    def numbers(tag: bytes, start: int = _TAG) -> list[float]:
        found = next((head for head in heads if head.startswith(tag)), b"")
        return [float(text) for text in _NUMBER.findall(found[start:])]

    samples = records[traces, _TAG:].view("<i2").astype(np.float32)
    # The first sample counts the sweeps.
    samples[:, 0] = samples[:, 1]
    settings, source, receiver = numbers(b"H", _TEXT), numbers(b"ATX"), numbers(b"ARX")
    window, step = (settings[k] if len(settings) > _STEP else 0 for k in (_WINDOW, _STEP))
    offsets = None
    if len(source) == len(receiver) > 0:
        offsets = np.full(len(samples), round(np.linalg.norm(np.subtract(source, receiver)), 6))
    texts = (head.decode("latin-1") for head in heads if not head.startswith((b"V", b"H", b"AC")))
    return Recording(
        samples,
        round(1e9 * window, 6) / samples.shape[1] if window > 0 else None,
        "ns",
        "m",
        positions=step * np.arange(len(samples)) if step else None,
        offsets=offsets,
        notes=("IDS",),
        header="\n".join(" ".join(text.replace("\0", " ").split()) for text in texts),
    )
