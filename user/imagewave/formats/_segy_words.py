"""The words of SEG-Y trace headers by their Seismic Unix names, wherever a file keeps them."""

import re
from dataclasses import dataclass, replace

import numpy as np

from imagewave.core._errors import InputError
from imagewave.formats._segy_layout import TRACE, Layout, from_ibm

Place = tuple[int, str]  # the first byte, from 1, and the type

_LONG = {"fldr": 9, "tracf": 13, "cdp": 21, "offset": 37, "gelev": 41, "selev": 45, "sdepth": 49}
_LONG |= {"gdel": 53, "sdel": 57, "sx": 73, "sy": 77, "gx": 81, "gy": 85}
_BEYOND_SU = {"cdpx": 181, "cdpy": 185, "iline": 189, "xline": 193}
_SHORT = {"trid": 29, "scalel": 69, "scalco": 71, "counit": 89, "sut": 95, "delrt": 109}
_SHORT |= {"sstat": 99, "gstat": 101, "tstat": 103}
_STANDARD: dict[str, Place] = {name: (byte, "i4") for name, byte in (_LONG | _BEYOND_SU).items()}
_STANDARD |= {name: (byte, "i2") for name, byte in _SHORT.items()} | {"dt": (117, "u2")}
# Extension 1 of revision 2 repeats these as doubles with no scalar, which hold unless they are 0.
_EXTENDED = {"gelev": 33, "selev": 49, "sdepth": 57, "sx": 97, "sy": 105, "gx": 113, "gy": 121}
_EXTENDED |= {"offset": 129, "cdpx": 161, "cdpy": 169}
_SCALARS = dict.fromkeys(("sx", "sy", "gx", "gy", "cdpx", "cdpy"), "scalco")
_SCALARS |= dict.fromkeys(("gelev", "selev", "sdepth", "gdel", "sdel"), "scalel")
_TIMES = ("sut", "sstat", "gstat", "tstat", "delrt")
_TIME_SCALAR, _SYSTEM = 215, 3255
_POWERS = (1, 10, 100, 1000, 10000)
METRES, FEET = 1, 2
# The codes of dead and dummy traces.
DEAD = (2, 3)
_TYPES = ("i2", "i4", "u2", "f4", "f8", "ibm")
# SU keeps four reals where SEG-Y has the midpoint's coordinates and line numbers.
SU_D1, SU_F1, SU_D2, SU_F2 = 181, 185, 189, 193
# The last 8 bytes are unassigned. SU has no word for feet, so ours says so there.
NAME, SU_FEET = 233, b"IW1 feet"


def named_places(text: str | None) -> dict[str, Place]:
    """The places in text such as ``sx:181,gx:185:f4,cdp:0``. Byte 0 says that a word is unset."""
    places = {}
    for part in filter(None, re.split(r"[,;\s]+", (text or "").lower())):
        name, byte, kind, *rest = [*re.split("[:=]", part), "", ""]
        name = {"inline": "iline", "crossline": "xline"}.get(name, name)
        if name not in _STANDARD:
            raise InputError(f"bytes= names {name!r}; the words are {', '.join(_STANDARD)}")
        kind = kind or _STANDARD[name][1]
        size = int(kind[1]) if kind in _TYPES[:-1] else 4
        if not byte.isdecimal() or int(byte) + size > TRACE + 1 or kind not in _TYPES or any(rest):
            raise InputError(
                f"bytes= has {part!r}; write word:byte or word:byte:type, within the {TRACE} bytes "
                f"counted from 1, and with a type among {', '.join(_TYPES)}"
            )
        places[name] = int(byte), kind
    return places


@dataclass(frozen=True, eq=False)
class Words:
    """Columns of trace headers. ``named`` holds the places of words that are not standard."""

    layout: Layout
    raw: np.ndarray
    named: dict[str, Place]
    floats: bool = False  # the coordinates were found to be floating-point numbers

    def rows(self, chosen: np.ndarray) -> "Words":
        return replace(self, raw=self.raw[chosen])

    def at(self, byte: int, kind: str) -> np.ndarray:
        """The numbers at a place, as float64."""
        dtype = np.dtype(self.layout.order + ("u4" if kind == "ibm" else kind))
        values = np.ascontiguousarray(self.raw[:, byte - 1 :][:, : dtype.itemsize]).view(dtype)[
            :, 0
        ]
        with np.errstate(invalid="ignore", over="ignore"):
            values = (from_ibm(values) if kind == "ibm" else values).astype(float)
        return np.nan_to_num(values, posinf=0, neginf=0)

    def place(self, name: str) -> Place:
        unset = name in _BEYOND_SU and not self.layout.reel
        return self.named.get(name, (0, "") if unset else _STANDARD[name])

    def __call__(self, name: str) -> np.ndarray:
        """A word with its scalar applied; zeros if the file has no such word."""
        byte, kind = self.place(name)
        if not byte:
            return np.zeros(len(self.raw))
        values = self.at(byte, kind)
        if name in _SCALARS:
            values *= factor(self(_SCALARS[name]))
        elif name in _TIMES and (self.layout.revision or self.floats):
            values *= self.time_factor()
        if name in _EXTENDED and name not in self.named and self._extended():
            exact = self.at(TRACE + _EXTENDED[name], "f8")
            values = np.where(exact, exact, values)
        return values

    def time_factor(self) -> np.ndarray:
        """What byte 215 would multiply times by. Only a power of ten is a scalar."""
        scalar = self.at(_TIME_SCALAR, "i2")
        return factor(scalar * np.isin(abs(scalar), _POWERS) * bool(self.layout.reel))

    def where(self, *names: str) -> str:
        """Such as ``bytes 73 and 77``."""
        return f"byte{'s' * (len(names) > 1)} " + " and ".join(str(self.place(n)[0]) for n in names)

    def point(self, x: str, y: str) -> np.ndarray:
        return np.stack([self(x), self(y)], axis=1)

    def title(self, start: int = 0) -> bytes:
        """The name in the first trace's header, or in its extension at ``start``."""
        return self.raw[0, start + NAME - 1 : start + TRACE].tobytes()

    @property
    def system(self) -> int:
        """`METRES` or `FEET`, if the file says."""
        return FEET if self.title() == SU_FEET else int(self.layout.reel_word(_SYSTEM))

    def _extended(self) -> bool:
        return self.title(TRACE) in (b"SEG00001", "SEG00001".encode("cp037"))

    def su_real(self, byte: int) -> float:
        """One of SU's own words; 0 if it is unset or holds something else."""
        values = self.at(byte, "f4")
        usable = not self.layout.reel and 1e-12 < abs(values[0]) < 1e9
        return float(str(np.float32(values[0]))) if usable and (values == values[0]).all() else 0.0


def factor(scalar: np.ndarray) -> np.ndarray:
    """A scalar multiplies if it is positive, and divides if it is negative."""
    return np.where(scalar < 0, 1 / np.maximum(-scalar, 1), np.maximum(scalar, 1))
