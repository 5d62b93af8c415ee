"""IDS GeoRadar ``.dt``: records of one length, each led by a tag of four bytes."""

import math
import re
from pathlib import Path

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError, warn
from imagewave.formats._recording import Recording
from imagewave.formats._sidecars import beside
from imagewave.formats._table import read_text, to_number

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
    settings, both = numbers(b"H", _TEXT), numbers(b"ATR")
    window, step = (settings[k] if len(settings) > _STEP else 0 for k in (_WINDOW, _STEP))
    # Each antenna has three coordinates and a frequency, in a record of its own or in one for both.
    separation = (
        _distance(numbers(b"ATX"), numbers(b"ARX"))
        or _distance(both[:3], both[4 if len(both) == 8 else 3 :])
        or _stated_beside(path)
    )
    texts = (head.decode("latin-1") for head in heads if not head.startswith((b"V", b"H", b"AC")))
    return Recording(
        samples,
        round(1e9 * window, 6) / samples.shape[1] if window > 0 else None,
        "ns",
        "m",
        positions=step * np.arange(len(samples)) if step else None,
        offsets=np.full(len(samples), separation) if separation else None,
        notes=("IDS",),
        header="\n".join(" ".join(text.replace("\0", " ").split()) for text in texts),
    )


def _distance(source: list[float], receiver: list[float]) -> float:
    """Between two antennas, in metres; 0 if their places are not given."""
    source, receiver = source[:3], receiver[:3]
    distance = math.dist(source, receiver) if len(source) == len(receiver) else 0
    return round(distance, 6) if math.isfinite(distance) else 0


def _stated_beside(path: Path) -> float:
    """The separation in the text header, where an antenna's number precedes its place."""
    text = read_text(header) if (header := beside(path, ".hdr_dt")) else ""
    rows = [re.search(rf"<{end}>\s*\d+\s(.*)", text, re.IGNORECASE) for end in ("TX", "RX")]
    source, receiver = (
        [to_number(word.replace(",", "."), ".") for word in row[1].split()] if row else []
        for row in rows
    )
    return _distance(source, receiver)
