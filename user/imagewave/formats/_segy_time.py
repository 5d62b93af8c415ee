"""The time axis of SEG-Y and SU, whose interval radar software writes in picoseconds."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._units import conversion, in_si, quantity
from imagewave.formats import _rsf_header
from imagewave.formats._segy_words import DEAD, SU_D1, SU_F1, Words
from imagewave.formats._time_axes import commonest

INTERVAL, EXACT_INTERVAL, LONGEST = 3217, 3273, 65535
# SU's trace code for a section in depth.
SU_DEPTH = 130

_RADAR_WORDS = r"\b(gpr|(geo)?radar|mhz|pulseekko|gssi|mal[aå])\b"
_RADAR_UNITS = r"\b(pico|nano)-?sec"
# Seismographs halve or multiply a millisecond; radar intervals are seldom these numbers.
_HALVINGS = (31, 32, 62, 63, 125, 250, 500)
_IN_MILLISECONDS = r"sampl\w* +(?:interval|rate)\W*?(\d*\.?\d+) *(?:ms|milli)"
# The settings of a recorder span less than this factor, and a line is shot with few of them.
_WIDEST, _SETTINGS = 17, 6
# Odds below this are told to the user.
_SURE = math.log(100)


@dataclass(frozen=True)
class _Kind:
    """What files of one kind are like. The figures are judgements from common practice."""

    spacing: float  # the median, in m, from 4 mm on concrete to 50 m at sea
    ratio: float  # the median of spacing over the interval word
    round: float  # the share whose interval is a halving or a multiple of 1000
    worded: float  # the share whose text names radar
    stated: float  # the share whose text names picoseconds or nanoseconds
    share: float

    def likelihood(self, count: float, spacing: float, text: str) -> float:
        """Its logarithm, with both numbers log-normal. A spacing of 0 is unknown."""
        if spacing:
            misfit = (math.log(spacing / self.spacing) / _SPACING_SPREAD) ** 2
            misfit += (math.log(spacing / count / self.ratio) / _RATIO_SPREAD) ** 2
        else:
            misfit = (math.log(count * self.ratio / self.spacing) / _SPACING_SPREAD) ** 2
        signs = (
            (self.round, round(count) in _HALVINGS or round(count) % 1000 == 0),
            (self.worded, re.search(_RADAR_WORDS, text, re.IGNORECASE)),
        )
        chance = math.prod(share if seen else 1 - share for share, seen in signs)
        chance *= self.stated if re.search(_RADAR_UNITS, text, re.IGNORECASE) else 1
        return math.log(self.share * chance) - misfit / 2


_SPACING_SPREAD, _RATIO_SPREAD = 1.25, 0.9
_RADAR = _Kind(0.08, 0.35e-3, round=0.05, worded=0.5, stated=0.2, share=0.25)
_SEISMIC = _Kind(8.0, 3e-3, round=0.97, worded=0.005, stated=1e-4, share=0.75)


@dataclass(frozen=True)
class Sampling:
    """The first axis. A step of 0 is unknown, and ``guessed`` says that the unit may be wrong."""

    step: float
    unit: str
    starts: np.ndarray  # of each trace
    guessed: bool = False


def interval_word(word: Words) -> float:
    """The binary header's, or else the traces'. Where those differ, it is one of theirs."""
    stated, own = word.layout.reel_word(INTERVAL, "H"), _mixed_intervals(word)
    if own.size:
        return stated if stated in own else commonest(own)
    return stated or _of_traces(word)


def _own_intervals(word: Words) -> np.ndarray:
    """With 0 for dead traces, whose headers may hold anything."""
    return word("dt") * ~np.isin(word("trid"), DEAD)


def _of_traces(word: Words) -> float:
    given = _own_intervals(word)
    given = given[given > 0] if given.any() else word("dt")
    return commonest(given)


def _mixed_intervals(word: Words) -> np.ndarray:
    """The traces' interval words that can be believed, if they differ; else none."""
    usual, own = _of_traces(word), _own_intervals(word)
    own = own[(own > usual / _WIDEST) & (own < usual * _WIDEST)]
    # A word of picoseconds may be rounded either way.
    return own if own.size and np.ptp(own) > 1 and len(np.unique(own)) <= _SETTINGS else own[:0]


def interval_ratios(word: Words, count: float) -> np.ndarray:
    """Each trace's sample interval over ``count``, with a warning if they are not all 1."""
    own, mixed, path = _own_intervals(word), np.unique(_mixed_intervals(word)), word.layout.path
    if mixed.size:
        warn(
            f"the traces of {path} have the sample intervals {', '.join(f'{k:g}' for k in mixed)} "
            f"({word.where('dt')}), and are resampled to {count:g}; "
            "bytes=dt:0 would ignore that word"
        )
    elif (other := own[(own > 0) & (abs(own - count) > 1)]).size:
        warn(
            f"{path} gives the sample intervals {count:g} and {commonest(other):g}; "
            "the first is used"
        )
    return np.where(np.isin(own, mixed), own / (count or 1), 1.0)


def plausibility(count: float, spacing: float, text: str) -> float:
    """How usual a spacing in metres is beside an interval word, as a log-likelihood."""
    return float(max(kind.likelihood(count, spacing, text) for kind in (_RADAR, _SEISMIC)))


def header_unit(unit: str, length: str) -> str:
    """The unit of the delay word. The interval word counts thousandths of it."""
    if quantity(unit) == "length":
        return length
    return "ns" if (in_si(unit) or 1) < 1e-7 else "ms"


def sampling(
    word: Words, count: float, own: dict[str, str], spacing: float, unit: str, length: str
) -> Sampling:
    """From the interval word, our ``own`` text, the spacing in metres or 0, and the user's unit."""
    if (
        not word.layout.revision
        and not word.floats
        and (word("delrt") * (word.time_factor() - 1)).any()
    ):
        warn(
            f"byte 215 of {word.layout.path} may scale its delay, but is unassigned in revision 0 "
            "and unused; if the first time is wrong, give tzero="
        )
    if "d1" in own and unit in ("", own.get("unit1")):
        return _as_written(word, own, count, length)
    if not word.layout.reel and not unit and (word("trid") == SU_DEPTH).all():
        starts = np.full(len(word.raw), word.su_real(SU_F1))
        return Sampling(word.su_real(SU_D1) or count / 1e3, length, starts)
    found = _interval(word, count, spacing, unit)
    # The radars that write floats count the delay in picoseconds, like the interval.
    starts = found.starts * (1e-3 if found.unit == "s" or word.floats else 1.0)
    first = word.su_real(SU_F1)
    if first and not np.ptp(starts) and (not starts[0] or _agree(first, starts[0], found.unit)):
        starts[:] = first
    return replace(found, starts=starts)


def _agree(start: float, delay: float, unit: str) -> bool:
    return abs(start - delay) <= (1e-3 if unit == "s" else 1.0)


def _as_written(word: Words, own: dict[str, str], count: float, length: str) -> Sampling:
    """Our text is exact, but a program that resamples or windows leaves it as it was."""
    (axis,) = _rsf_header.axes(own, 1, str(word.layout.path))
    scale = conversion(axis.unit or "s", header_unit(axis.unit, length))
    step, starts = axis.d, word("delrt") / scale
    stale = bool(count) and abs(step * scale * 1e3 - count) > 1
    if stale:
        step = count / 1e3 / scale
    if abs(starts - axis.o).max() * scale < 1 or (abs(axis.o * scale) > 32766 and not starts.any()):
        starts[:] = axis.o
    else:
        stale = True
    if stale:
        warn(
            f"{word.layout.path} was resampled or cut since its text header was written, so the "
            "binary words are used"
        )
    return Sampling(step, axis.unit, starts)


def _interval(word: Words, count: float, spacing: float, unit: str) -> Sampling:
    """The sample interval in s or ns, with the delays as the headers count them."""
    layout, delays = word.layout, word("delrt")
    exact = layout.reel_word(EXACT_INTERVAL, "d") if layout.revision == 2 else 0
    real = word.su_real(SU_D1)
    if exact > 0 and (abs(exact - count) <= 1 or (exact > LONGEST and not count)):
        count = exact
    elif 0 < exact < 0.1:
        return Sampling(exact * 1e3, "ns", delays)
    elif real > 0 and (not count or abs(real * 1e6 - count) <= 1):
        radar = real >= 0.02 and not count
        if real < 1e-7:
            return Sampling(real * 1e9, "ns", delays)
        if radar and not unit:
            warn(f"{layout.path} gives d1={real:g}, taken as ns; if not, give units=")
        return Sampling(real, unit or ("ns" if radar else "s"), delays)
    elif real > 0 and abs(real * 1e3 - count) <= 1:
        count, unit = real * 1e3, unit or "ns"
    if unit or not count:
        radar = header_unit(unit, "") == "ns" or (not unit and _is_worded(layout.text))
        guessed = False
    else:
        radar, guessed = _is_radar(word, count, spacing)
    step, unit = (count / 1e3, "ns") if radar else (count / 1e6, "s")
    return Sampling(step, unit, delays, guessed)


def _is_worded(text: str) -> bool:
    return bool(re.search(f"{_RADAR_WORDS}|{_RADAR_UNITS}", text, re.IGNORECASE))


def _is_radar(word: Words, count: float, spacing: float) -> tuple[bool, bool]:
    """Whether the interval is in picoseconds, and whether that must be asked."""
    text = word.layout.text
    odds = _RADAR.likelihood(count, spacing, text) - _SEISMIC.likelihood(count, spacing, text)
    worded = _is_worded(text)
    stated = [1e3 * float(ms) for ms in re.findall(_IN_MILLISECONDS, text, re.IGNORECASE)]
    if not worded and any(abs(one - count) < 1 for one in stated):
        if spacing and odds > 0:
            warn(
                f"{word.layout.path} has seismic traces only {spacing:g} m apart; if that is "
                "wrong, give dx="
            )
        return False, False
    # The standard says microseconds, so only the text or the spacing may overrule it.
    radar = odds > 0 and bool(spacing or worded)
    sure = odds > _SURE and worded if radar else odds < -_SURE
    if not spacing:
        return radar, not sure and (worded or odds > -1)
    if not sure:
        taken, other = ("picoseconds", "m/s") if radar else ("microseconds", "m/ns")
        warn(
            f"{word.layout.path} has traces {spacing:g} m apart, and its sample interval {count:g} "
            f"is taken as {taken}; if that is wrong, give units={other}"
        )
    return radar, False
