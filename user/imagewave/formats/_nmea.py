"""The GGA sentences of NMEA 0183 in a radar's log, each with the trace that it follows."""

import math
import operator
import re
from functools import reduce
from pathlib import Path

from imagewave.core._errors import warn

# The quality of a fix with resolved carrier phase, whose heights are good to centimetres.
CARRIER_FIX = "4"
# A trace's number in a GSSI (from 0) or a pulseEKKO log (from 1), or a sentence and its checksum.
# A sentence that was cut short may run into the next record.
_RECORD = re.compile(
    r"\$GSSIS,(\d+)|Trace #(\d+)|\$(G.GGA,(?:(?!Trace #)[^$*\n])*)(?:\*([\dA-F]{2}))?",
    re.IGNORECASE,
)
# Degrees and minutes as one number, the quality, and the height if its field is seen to end.
_GGA = re.compile(
    r"\w+,[^,]*,(\d*[0-5]\d\.\d+),([NS]),(\d*[0-5]\d\.\d+),([EW]),([1-9]),"
    r"(?:[^,]*,[^,]*,([-+]?\d+\.?\d*),)?",
    re.IGNORECASE,
)
_COMMAS = 14
# One wrong checksum in 256 holds by chance. If fewer than this part hold, the fault is not the
# cable's: a program has rewritten the sentences.
_REWRITTEN = 0.05

# The trace from 0, latitude and longitude in degrees, height in metres, and whether it is precise.
Fix = tuple[int, float, float, float, bool]


def nmea_fixes(text: str, path: Path) -> list[Fix]:
    """The fixes of the sentences that arrived whole, in the order of the log."""
    trace, sentences = None, []
    for from_zero, from_one, body, check in _RECORD.findall(text):
        if not body:
            trace = int(from_zero) if from_zero else int(from_one) - 1
        elif trace is not None:
            sentences.append((trace, body, check))
            # A second sentence may belong to a trace whose number was lost.
            trace = None
    checks = [check for _, _, check in sentences if check]
    sound = [bool(check) and int(check, 16) == _checksum(body) for _, body, check in sentences]
    if sum(sound) > _REWRITTEN * len(checks):
        # Where sentences have checksums, one without must at least have all its fields.
        whole = [
            one
            for one, holds in zip(sentences, sound, strict=True)
            if holds or (not one[2] and one[1].count(",") == _COMMAS)
        ]
        if lost := len(sentences) - len(whole):
            warn(
                f"{lost} of the {len(sentences)} sentences in {path} are cut short or fail their "
                "checksum, and are left out"
            )
        sentences = whole
    elif len(set(checks)) > 1:
        warn(f"the checksums in {path} do not hold, as if it was edited; it is used without them")
    fixes = []
    for trace, body, _ in sentences:
        if found := _GGA.match(body.replace(" ", "")):
            north, ns, east, ew, quality, height = found.groups()
            place = signed(_degrees(north), ns), signed(_degrees(east), ew)
            fixes.append((trace, *place, float(height or math.nan), quality == CARRIER_FIX))
    return fixes


def signed(angle: float, side: str) -> float:
    """South and west are negative."""
    return -angle if side.upper() in ("S", "W") else angle


def _checksum(body: str) -> int:
    return reduce(operator.xor, map(ord, body))


def _degrees(text: str) -> float:
    degrees, minutes = divmod(float(text), 100)
    return degrees + minutes / 60
