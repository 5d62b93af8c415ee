"""SEG-Y and SU files, put together byte by byte."""

import struct
from pathlib import Path

import numpy as np
import pytest

WORDS = {"cdp": (21, "i"), "kind": (29, "h"), "offset": (37, "i"), "scalar": (71, "h")}
WORDS |= {"sx": (73, "i"), "sy": (77, "i"), "gx": (81, "i"), "gy": (85, "i"), "angle": (89, "h")}
WORDS |= {"delay": (109, "h"), "ns": (115, "H"), "dt": (117, "H"), "x": (181, "i"), "y": (185, "i")}
WORDS |= {"d1": (181, "f"), "d2": (189, "f"), "inline": (189, "i"), "crossline": (193, "i")}
WORDS |= {"fldr": (9, "i"), "tracf": (13, "i"), "selev": (45, "i"), "spare": (221, "f")}
WORDS |= {"gelev": (41, "i"), "sdepth": (49, "i"), "gdel": (53, "i"), "sdel": (57, "i")}
WORDS |= {"scalel": (69, "h"), "sut": (95, "h"), "sstat": (99, "h"), "gstat": (101, "h")}
WORDS |= {"tstat": (103, "h"), "times": (215, "h"), "correlated": (125, "h")}
WORDS |= {"sfs": (127, "h"), "sfe": (129, "h"), "slen": (131, "h"), "styp": (133, "h")}
WORDS |= {
    "float_x": (73, "f"),
    "float_y": (77, "f"),
    "double_x": (183, "d"),
    "double_y": (191, "d"),
}
TYPES = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
SAMPLES = np.arange(1, 61).reshape(6, 10)


def encode(trace, code, order):
    if code in TYPES:
        return trace.astype(order + TYPES[code]).tobytes()
    # IBM: a fraction of 16 squared. Fixed point: eight times the value, with a gain of 2**-3.
    word = {
        1: lambda v: (v < 0) << 31 | 66 << 24 | abs(v) << 16,
        4: lambda v: 3 << 16 | 8 * v & 0xFFFF,
    }
    size, endian = 4 if code in word else 3, "big" if order == ">" else "little"
    values = [word.get(code, lambda v: v % 2**24)(int(v)) for v in trace]
    return b"".join(value.to_bytes(size, endian) for value in values)


def write(
    path, samples=SAMPLES, code=5, order=">", pages=0, text="", system=1, revision=0, **words
):
    words = {"ns": samples.shape[1], "dt": 4000} | words
    raw = b""
    if not str(path).endswith(".su"):
        reel = bytearray(text.ljust(3200).encode("cp037") + bytes(400))
        struct.pack_into(order + "H2xH2xH", reel, 3216, np.ravel(words["dt"])[0], words["ns"], code)
        reel[3500] = revision
        struct.pack_into(order + "h", reel, 3254, system)
        struct.pack_into(order + "h", reel, 3504, pages)
        raw = reel + b"((SEG: EndText))".rjust(3200 * (2 if pages < 0 else pages)) * bool(pages)
    for k, trace in enumerate(samples):
        header = bytearray(240)
        for name, values in words.items():
            (byte, kind), value = WORDS[name], np.broadcast_to(values, len(samples))[k]
            struct.pack_into(
                order + kind, header, byte - 1, value if kind in "fd" else round(value)
            )
        raw += header + encode(trace, code, order)
    Path(path).write_bytes(raw)
    return path


def spread(shots=12, step=50, offsets=None):
    """The source and the receiver of each trace along a rolling line, and their words."""
    offsets = 50 + 25 * np.arange(24) if offsets is None else offsets
    shot, channel = np.indices((shots, len(offsets))).reshape(2, -1)
    source = 1000.0 + step * shot
    receiver = source + offsets[channel]
    words = {"fldr": 1 + shot, "tracf": 1 + channel, "offset": receiver - source}
    return source, receiver, words | {"sx": 100 * source, "gx": 100 * receiver, "scalar": -100}


def sampling(survey):
    return [
        (axis.n, pytest.approx(axis.o), pytest.approx(axis.d), axis.unit)
        for axis in survey.data.axes
    ]
