"""Where the traces of a SEG-Y or SU file lie, in which byte order, and their samples."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from imagewave.core._errors import InputError
from imagewave.formats._text import decode

TEXT, REEL, TRACE = 3200, 3600, 240

# Stored type of each format code. Code 1 is IBM floating point, and 4 is fixed point with gain.
_TYPES = {1: "u4", 2: "i4", 3: "i2", 4: "u4", 5: "f4", 6: "f8", 7: "V3", 8: "i1", 9: "i8"}
_TYPES |= {10: "u4", 11: "u2", 12: "u8", 15: "V3", 16: "u1"}
# First bytes, from 1, of words of the binary header. From LONG_COUNT on they are of revision 2.
_COUNT, _CODE, _PAGES = 3221, 3225, 3505
_LONG_COUNT, _FURTHER, _TRACES, _FIRST_TRACE, _TRAILERS = 3269, 3507, 3513, 3521, 3529
# The same for a trace's number of samples, and in extension 1 for its number of further headers.
_OWN_COUNT, _OWN_FURTHER = 115, TRACE + 157
# segyio maps a whole file, which counts as memory, so the traces are read in pieces of this size.
_PIECE = 1 << 23


@dataclass(frozen=True, eq=False)
class Layout:
    """The traces between the bytes ``start`` and ``end``. ``reel`` is empty for SU."""

    path: Path
    order: str
    start: int
    end: int
    samples: int
    code: int = 5
    reel: bytes = b""
    head: int = TRACE  # the bytes before each trace's samples
    ragged: np.ndarray | None = None  # (first byte, head, samples) of each trace, if they differ

    @property
    def width(self) -> int:
        return np.dtype(_TYPES[self.code]).itemsize

    @property
    def stride(self) -> int:
        return self.head + self.samples * self.width

    @property
    def count(self) -> int:
        """Of whole traces."""
        if self.ragged is not None:
            return len(self.ragged)
        return max(self.end - self.start, 0) // self.stride

    @property
    def sizes(self) -> np.ndarray:
        """Each trace's own number of samples."""
        return np.full(self.count, self.samples) if self.ragged is None else self.ragged[:, 2]

    @property
    def spare(self) -> int:
        """The bytes left over after the last whole trace."""
        return (self.end - self.start) % self.stride if self.ragged is None else 0

    @property
    def revision(self) -> int:
        """The major revision; little-endian writers disagree on which of two bytes holds it."""
        return (self.reel[3500] or self.reel[3501]) if self.reel else 0

    def reel_word(self, byte: int, kind: str = "h") -> float:
        """A word of the binary header, by its first byte counted from 1; 0 for SU."""
        return struct.unpack_from(self.order + kind, self.reel, byte - 1)[0] if self.reel else 0

    @property
    def page(self) -> str:
        """The text header as it stands, from EBCDIC or ASCII."""
        raw = self.reel[:TEXT].replace(b"\0", b"")
        return raw.decode("cp037") if raw.count(b"\x40") > raw.count(b" ") else decode(raw)

    @property
    def text(self) -> str:
        """The text header in lines."""
        page = self.page
        lines = page.split("\n") if "\n" in page else cards(page)
        return "\n".join(line.rstrip() for line in lines).strip()

    def pieces(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Spans of traces and their bytes (traces, stride). Short traces are padded with zeros."""
        step = max(1, _PIECE // self.stride)
        with self.path.open("rb") as file:
            file.seek(self.start)
            for first in range(0, self.count, step):
                span = slice(first, min(first + step, self.count))
                records = np.zeros((span.stop - first, self.stride), np.uint8)
                if self.ragged is None:
                    file.readinto(records.data)
                else:
                    for row, (_, head, samples) in zip(records, self.ragged[span], strict=True):
                        file.readinto(row[:head].data)
                        file.readinto(row[self.head :][: samples * self.width].data)
                yield span, records

    def headers(self) -> np.ndarray:
        """The bytes of the standard header and any first extension, a row for each trace."""
        size = min(self.head, 2 * TRACE)
        return np.concatenate([records[:, :size].copy() for _, records in self.pieces()])

    def traces(self, chosen: np.ndarray) -> np.ndarray:
        """The samples of the traces in a mask, float32 of shape (traces, nt)."""
        result, filled = np.empty((chosen.sum(), self.samples), np.float32), 0
        for span, records in self.pieces():
            raw = records[chosen[span], self.head :]
            with np.errstate(over="ignore", invalid="ignore"):
                result[filled : filled + len(raw)] = self._decode(raw)
            filled += len(raw)
        return result

    def _decode(self, raw: np.ndarray) -> np.ndarray:
        if _TYPES[self.code] == "V3":
            weights = [1 << 16, 1 << 8, 1][:: 1 if self.order == ">" else -1]
            values = raw.reshape(len(raw), self.samples, 3) @ np.array(weights, np.int32)
            return values - (values >> 23 << 24) if self.code == 7 else values
        values = raw.view(self.order + _TYPES[self.code])
        if self.code == 1:
            return from_ibm(values)
        if self.code == 4:
            return np.ldexp(values.astype(np.int16), -(values >> 16 & 255).astype(np.int32))
        return values


def from_ibm(words: np.ndarray) -> np.ndarray:
    """IBM floats: a sign, a power of 16 in excess 64, and a fraction of 24 bits."""
    exponent = 4 * (words >> 24 & 127).astype(np.int32) - 280
    size = np.ldexp((words & 0xFFFFFF).astype(np.float32), exponent)
    return np.where(words >> 31, -size, size)


def cards(page: str) -> list[str]:
    """A text header in its 40 lines of 80 characters."""
    return [page[k : k + 80] for k in range(0, TEXT, 80)]


def segy_layout(path: Path) -> Layout | None:
    """The layout of a SEG-Y file, or None if its format code is none in either byte order."""
    with path.open("rb") as file:
        reel = file.read(REEL)
        for order in "><" if len(reel) == REEL else ():
            (code,) = struct.unpack_from(order + "H", reel, _CODE - 1)
            if code not in _TYPES:
                continue
            options = list(
                _options(Layout(path, order, REEL, path.stat().st_size, 0, code, reel), file)
            )
            whole = [layout for layout in options if layout.count and not layout.spare]
            even = next((layout for layout in whole if _lengths_agree(layout, file)), None)
            if options:
                return even or _walked(options[0], file) or next(iter(whole), options[0])
    return None


def _options(bare: Layout, file: BinaryIO) -> Iterator[Layout]:
    """The layouts that the binary header may mean, the most literal first."""

    def late(byte: int, kind: str) -> int:
        return int(bare.reel_word(byte, kind)) if bare.revision == 2 else 0

    pages = int(bare.reel_word(_PAGES))
    file.seek(REEL)
    while pages < 0 and (page := file.read(TEXT)) and not _ends_text(page):
        pass
    stated = late(_FIRST_TRACE, "Q") or (file.tell() if pages < 0 else REEL + TEXT * pages)
    # Revision 2.0 counts further trace headers in four bytes, and 2.1 in the first two.
    further = next((n for kind in "Hi" if 0 < (n := late(_FURTHER, kind)) < 256), 0)
    long = int(bare.reel_word(_LONG_COUNT, "i")) if bare.revision else 0
    trailers, count = late(_TRAILERS, "i"), late(_TRACES, "Q")
    # Before revision 1 the count of extended headers was spare, and may hold anything.
    for head in dict.fromkeys((TRACE * (1 + further), TRACE)):
        for start in (start for start in (stated, REEL) if REEL <= start <= bare.end):
            lengths = [int(bare.reel_word(_COUNT, "H")), _word(bare, file, start, _OWN_COUNT)]
            lengths.insert(0 if bare.revision == 2 else 2, long)
            for samples in (n for n in lengths if n > 0):
                layout = replace(bare, start=start, samples=samples, head=head)
                end = bare.end - TEXT * max(trailers, 0)
                if trailers < 0:
                    end = start + count * layout.stride if count else _first_trailer(layout, file)
                yield replace(layout, end=end if start <= end <= bare.end else bare.end)


def _ends_text(page: bytes) -> bool:
    return any("endtext" in page.decode(code).lower() for code in ("cp037", "latin-1"))


def _first_trailer(layout: Layout, file: BinaryIO) -> int:
    """Trailers of unknown number begin with a stanza's ``((``, where a trace would."""
    for place in range(layout.start, layout.end, layout.stride):
        file.seek(place)
        if (layout.end - place) % TEXT == 0 and file.read(2) in (b"((", "((".encode("cp037")):
            return place
    return layout.end


def _word(layout: Layout, file: BinaryIO, trace: int, byte: int) -> int:
    file.seek(trace + byte - 1)
    return int.from_bytes(file.read(2), "big" if layout.order == ">" else "little")


def _lengths_agree(layout: Layout, file: BinaryIO) -> bool:
    """Whether traces throughout the file state one length, as they do if the stride is right."""
    traces = layout.start + layout.stride * np.linspace(0, layout.count - 1, 50).astype(int)
    return len({_word(layout, file, trace, _OWN_COUNT) for trace in traces.tolist()}) == 1


def _walked(layout: Layout, file: BinaryIO) -> Layout | None:
    """Traces that each state their own length and further headers, if these lead to the end."""
    rows, place = [], layout.start
    while place < layout.end:
        further = _word(layout, file, place, _OWN_FURTHER) if layout.head > TRACE else 0
        head = TRACE * (1 + further) if further else layout.head
        if head > layout.head or not (samples := _word(layout, file, place, _OWN_COUNT)):
            return None
        rows.append((place, head, samples))
        place += head + samples * layout.width
    if place != layout.end or not rows:
        return None
    return replace(layout, samples=max(row[2] for row in rows), ragged=np.array(rows))


def su_layout(path: Path) -> Layout | None:
    """The layout of an SU file, in the byte order in which its traces agree on their length."""
    ranked, size = [], path.stat().st_size
    with path.open("rb") as file:
        for order in "><" if size >= TRACE else ():
            layout = Layout(path, order, 0, size, 0)
            layout = replace(layout, samples=_word(layout, file, 0, _OWN_COUNT))
            even = layout.samples and (not layout.count or _lengths_agree(layout, file))
            # SU files are joined with cat, whatever the lengths of their traces.
            walked = None if even and not layout.spare else _walked(layout, file)
            if walked or even:
                layout = walked or layout
                # 1028 reads alike both ways, but swapped samples have wild exponents.
                first = replace(layout, end=min(size, 50 * layout.stride))
                first = replace(first, ragged=None if layout.ragged is None else layout.ragged[:50])
                words = [records[:, TRACE:].view(order + "u4") for _, records in first.pieces()]
                powers = [part >> 23 & 255 for part in words]
                wild = sum(np.count_nonzero((p > 190) | ((p < 64) & (p > 0))) for p in powers)
                ranked.append(((layout.spare > 0, -min(layout.count, 50), wild), layout))
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def find_layout(path: Path) -> Layout:
    """The layout of a file in either format; its content counts for more than its name."""
    is_su = path.suffix.lower() == ".su"
    options = [su_layout(path), segy_layout(path)][:: 1 if is_su else -1]
    for layout in options:
        if layout and not layout.spare and layout.count:
            return layout
    layout, size = options[0], path.stat().st_size
    if layout is None:
        least = TRACE if is_su else REEL
        cause = (
            f"is truncated: it has {size} bytes, and its first header alone needs {least}"
            if size < least
            else "is not SU, or its traces differ in length and the last is cut short"
            if is_su
            else "is not SEG-Y: it names no known sample format and length in either byte order"
        )
        raise InputError(f"{path} {cause}; export or copy it again")
    raise InputError(
        f"{path} is truncated: after {layout.count} traces of {layout.samples} samples, "
        f"{layout.spare} bytes are left where a trace needs {layout.stride}; export or "
        "copy it again"
    )
