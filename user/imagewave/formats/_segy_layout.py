"""Where the traces of a SEG-Y or SU file lie, in which byte order, and their samples."""

import struct
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import segyio

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError
from imagewave.formats._text import decode

TEXT, REEL, TRACE = 3200, 3600, 240
ENDIAN = {">": "big", "<": "little"}

# Stored type of each format code. Code 1 is IBM floating point, and 4 is fixed point with gain.
_TYPES = {1: "u4", 2: "i4", 3: "i2", 4: "u4", 5: "f4", 6: "f8", 7: "V3", 8: "i1", 9: "i8"}
_TYPES |= {10: "u4", 11: "u2", 12: "u8", 15: "V3", 16: "u1"}
_BEYOND_SEGYIO = (4, 7, 15)


@dataclass(frozen=True)
class Layout:
    """A file of equally long traces. ``reel`` is empty for SU."""

    path: Path
    order: str
    start: int
    samples: int
    code: int = 5
    reel: bytes = b""
    standard: bool = True  # whether the reel header describes the file truly
    head: int = TRACE  # the bytes before each trace's samples

    @property
    def stride(self) -> int:
        return self.head + self.samples * np.dtype(_TYPES[self.code]).itemsize

    @property
    def spare(self) -> int:
        """The bytes left over after the last whole trace."""
        return (self.path.stat().st_size - self.start) % self.stride

    def records(self) -> np.ndarray:
        """The bytes of the whole traces, mapped, of shape (traces, stride)."""
        count = (self.path.stat().st_size - self.start) // self.stride
        if count < 1:
            return np.empty((0, self.stride), np.uint8)
        return np.memmap(self.path, np.uint8, "r", self.start, (count, self.stride))

    def reel_word(self, byte: int, kind: str = "h") -> float:
        """A word of the binary header, by its first byte counted from 1; 0 for SU."""
        return struct.unpack_from(self.order + kind, self.reel, byte - 1)[0] if self.reel else 0

    @property
    def text(self) -> str:
        """The text header, from EBCDIC or ASCII, in lines."""
        raw = self.reel[:TEXT].replace(b"\0", b"")
        ebcdic = raw.count(b"\x40") > raw.count(b" ")
        text = raw.decode("cp037") if ebcdic else decode(raw)
        cards = text.split("\n") if "\n" in text else [text[k : k + 80] for k in range(0, TEXT, 80)]
        return "\n".join(card.rstrip() for card in cards).strip()

    def traces(self) -> np.ndarray:
        """The samples, float32 of shape (traces, nt)."""
        records = self.records()
        require_memory(12.0 * len(records) * self.samples, str(self.path), "cut it into parts")
        with np.errstate(over="ignore"):
            if not self.standard or self.code in _BEYOND_SEGYIO or self._unnormalised(records):
                return self._decode(np.ascontiguousarray(records[:, self.head :])).astype(
                    np.float32
                )
            opener = segyio.open if self.reel else segyio.su.open
            with opener(str(self.path), ignore_geometry=True, endian=ENDIAN[self.order]) as file:
                return file.trace.raw[:].astype(np.float32, copy=False).reshape(len(records), -1)

    def _unnormalised(self, records: np.ndarray) -> bool:
        """Whether some IBM fraction starts with a zero digit, which segyio would misread."""
        if self.code != 1:
            return False
        words = records[:, self.head :].view(self.order + "u4")
        return bool(((words & 0xF00000 == 0) & (words & 0x7FFFFFFF != 0)).any())

    def _decode(self, raw: np.ndarray) -> np.ndarray:
        if _TYPES[self.code] == "V3":
            weights = [1 << 16, 1 << 8, 1][:: 1 if self.order == ">" else -1]
            values = raw.reshape(len(raw), -1, 3) @ np.array(weights, np.int32)
            return values - (values >> 23 << 24) if self.code == 7 else values
        values = raw.view(self.order + _TYPES[self.code])
        if self.code == 1:
            exponent = 4 * (values >> 24 & 127).astype(np.int32) - 280
            size = np.ldexp((values & 0xFFFFFF).astype(np.float32), exponent)
            return np.where(values >> 31, -size, size)
        if self.code == 4:
            return np.ldexp(values.astype(np.int16), -(values >> 16 & 255).astype(np.int32))
        return values


def segy_layout(path: Path) -> Layout | None:
    """The layout of a SEG-Y file, or None if its format code is none in either byte order."""
    with path.open("rb") as file:
        reel = file.read(REEL)
        for order in ENDIAN if len(reel) == REEL else ():
            samples, _, code = struct.unpack_from(order + "3H", reel, 3220)
            if code not in _TYPES:
                continue
            (extended,) = struct.unpack_from(order + "h", reel, 3504)
            stated = REEL + TEXT * extended
            if extended < 0:
                while (page := file.read(TEXT)) and not _ends_text(page):
                    pass
            options = []
            long = struct.unpack_from(order + "i", reel, 3268)[0] if any(reel[3500:3502]) else 0
            # Before revision 1 the count of extended headers was spare, and may hold anything.
            for start in (file.tell() if extended < 0 else stated, REEL):
                file.seek(start + 114)
                own = int.from_bytes(file.read(2), "big" if order == ">" else "little")
                options += [
                    Layout(path, order, start, n, code, reel, (start, n) == (stated, samples))
                    for n in (samples, own, long)
                    if n > 0 and start <= path.stat().st_size
                ]
            if long not in (0, samples):
                options = [replace(layout, standard=False) for layout in options]
            # Revision 2.0 counts further trace headers in four bytes, and 2.1 in the first two.
            counts = [struct.unpack_from(order + kind, reel, 3506)[0] for kind in "Hi"]
            extra = next((n for n in counts if 0 < n < 256 and 2 in reel[3500:3502]), 0)
            if extra:
                longer = (replace(one, standard=False, head=TRACE * (1 + extra)) for one in options)
                options = [*longer, *options]
            if options:
                return next((layout for layout in options if not layout.spare), options[0])
    return None


def _ends_text(page: bytes) -> bool:
    return any("endtext" in page.decode(code).lower() for code in ("cp037", "latin-1"))


def su_layout(path: Path) -> Layout | None:
    """The layout of an SU file, in the byte order in which its traces agree on their length."""
    with path.open("rb") as file:
        head = file.read(TRACE)
    ranked = []
    for order in ENDIAN if len(head) == TRACE else ():
        (samples,) = struct.unpack_from(order + "H", head, 114)
        layout = Layout(path, order, 0, samples, standard=samples < 1 << 15)
        records = layout.records()[:50]
        if samples and (records[:, 114:116] == list(head[114:116])).all():
            # A count such as 1028 reads alike both ways, but swapped samples have wild exponents.
            exponents = np.ascontiguousarray(records[:, TRACE:]).view(order + "u4") >> 23 & 255
            wild = np.count_nonzero((exponents > 190) | ((exponents < 64) & (exponents > 0)))
            ranked.append(((layout.spare > 0, -len(records), wild), layout))
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def find_layout(path: Path) -> Layout:
    """The layout of a file in either format; its content counts for more than its name."""
    is_su = path.suffix.lower() == ".su"
    options = [su_layout(path), segy_layout(path)][:: 1 if is_su else -1]
    for layout in options:
        if layout and not layout.spare and len(layout.records()):
            return layout
    layout, size = options[0], path.stat().st_size
    if layout is None:
        least = TRACE if is_su else REEL
        cause = (
            f"is truncated: it has {size} bytes, and its first header alone needs {least}"
            if size < least
            else "is not SU, or its traces differ in length"
            if is_su
            else "is not SEG-Y: it names no known sample format and length in either byte order"
        )
        raise InputError(f"{path} {cause}; export or copy it again")
    raise InputError(
        f"{path} is truncated, or its traces differ in length: after {len(layout.records())} "
        f"traces of {layout.samples} samples, {layout.spare} bytes are left where a trace needs "
        f"{layout.stride}; export or copy it again"
    )
