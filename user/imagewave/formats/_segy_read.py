"""A recording from a SEG-Y or SU file."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError, warn
from imagewave.core._units import conversion, quantity
from imagewave.formats._claims import Claims
from imagewave.formats._consistency import IN_USE
from imagewave.formats._geometry import typical_step
from imagewave.formats._placement import placed
from imagewave.formats._recording import Options, Recording, aligned, overruled
from imagewave.formats._segy_layout import find_layout
from imagewave.formats._segy_text import own_keys
from imagewave.formats._segy_time import interval_word, plausibility, sampling
from imagewave.formats._segy_words import FEET, METRES, SU_D2, SU_F2, Words, named_places
from imagewave.formats._spread import with_table

_SORTING, _STACKED = 3229, 4
# Trace codes: dead and dummy; time breaks, sweeps, gun signatures and a vibrator's own signals;
# and the components of a sensor, in the order in which they suit P waves.
_DEAD = (2, 3)
_AUXILIARY = (*range(4, 11), *range(18, 23))
_COMPONENTS = (11, 12, 15, 14, 17, 13, 16)
# The samples, and the binned survey with its gaps.
_COPIES = 3
# No survey has its traces farther apart, in metres or feet.
_FARTHEST = 5e3
_EARTH_RADIUS, _HAIR = 6.371e6, 1e-12
# SU's d2 is stale if it is off a power of ten by more than this, as a logarithm: 12%.
_STALE = 0.05


def read_segy(path: Path, options: Options) -> Recording:
    """Read SEG-Y or SU. Units that are given say how the file's numbers are meant."""
    layout = find_layout(path)
    size, remedy = (
        4.0 * _COPIES * layout.samples,
        "cut it into parts, or of a 3-D survey give inline=",
    )
    require_memory((size if options.inline is None else 1e3) * layout.count, str(path), remedy)
    word = Words(layout, layout.headers(), named_places(options.bytes))
    chosen = _seismic(word) if options.bin else np.ones(layout.count, bool)
    if options.inline is not None:
        chosen &= _inline(word, options.inline)
        require_memory(
            size * chosen.sum(), f"inline {options.inline} of {path}", "cut it into parts"
        )
    word, samples = word.rows(chosen), layout.traces(chosen)
    samples[np.isin(word("trid"), _DEAD)] = 0
    own, text = own_keys(layout.page, str(path)), layout.text
    stored = _stored_unit(word, own, options.length_unit)
    unit = options.length_unit or own.get("length") or stored
    metres, count = conversion(unit, "m"), interval_word(word)
    claims = _claims(word, np.asarray(samples.any(axis=1)), stored).scaled(conversion(stored, unit))
    if options.inline is not None:
        claims = replace(claims, cdp=claims.lines[:, 1], lines=0 * claims.lines)
    if count:
        claims = replace(claims, usual=lambda step: plausibility(count, step * metres, text))
    found = placed(samples, with_table(claims, options.geometry, unit), options, path, unit)
    if options.inline is not None and found.positions is not None and found.numbers is not None:
        found = replace(
            found, positions=abs(found.positions - found.positions[found.numbers.argmin()])
        )
    if step := word.su_real(SU_D2):
        found = _with_su_spacing(found, step, word.su_real(SU_F2), path)
    spacing = found.step or (0.0 if found.positions is None else typical_step(found.positions))
    spacing = abs(options.dx or spacing) * metres
    time = sampling(word, own, spacing, options.time_unit, stored)
    if not (options.length_unit or own) and time.unit == "s" and 0 < abs(step) < 0.2:
        warn(f"{path} gives a trace spacing of {step:g}, taken as km; if not, give units=")
        found = replace(found, length_unit="km")
    if found.ends:
        heights = found.ends.heights
        heights["uphole_time"] = heights["uphole_time"] * conversion("ms", time.unit)
    starts = time.starts if not claims.live.any() else time.starts[claims.live]
    if time.step and np.ptp(starts):
        samples = aligned(
            samples, np.maximum(time.starts - starts.min(), 0) * claims.live / time.step
        )
    label = own.get("label1") or ("Depth" if quantity(time.unit) == "length" else "Time")
    return replace(
        found,
        samples=samples,
        dt=time.step or None,
        time_unit=time.unit,
        start=starts.min() if starts.min() or time.unit != "ns" else None,
        header=text,
        labels=(label, own.get("label", ""), own.get("unit", "")),
        missing=found.missing + ("kind",) * time.guessed,
        notes=(_format_note(word), *found.notes),
        words=None if options.bin else word,
    )


def _format_note(word: Words) -> str:
    layout = word.layout
    name = f"SEG-Y revision {layout.revision}, sample format {layout.code}" if layout.reel else "SU"
    return f"{name}, {'big' if layout.order == '>' else 'little'}-endian, {layout.count} traces"


def _seismic(word: Words) -> np.ndarray:
    """The traces that recorded the ground, and of several components only one."""
    codes, path = word("trid"), word.layout.path
    chosen = ~np.isin(codes, _AUXILIARY)
    if not (chosen & ~np.isin(codes, _DEAD)).any():
        return np.ones(len(codes), bool)
    if not chosen.all():
        warn(
            f"{np.sum(~chosen)} auxiliary traces of {path}, such as sweeps and time breaks, "
            "are left out"
        )
    kept, *others = [code for code in _COMPONENTS if code in codes] or [0]
    if others:
        warn(f"{path} has several components; only the traces with the code {kept} are read")
    return chosen & ~np.isin(codes, others)


def _inline(word: Words, inline: int) -> np.ndarray:
    inlines, path = word("iline"), word.layout.path
    if not np.ptp(word.point("iline", "xline"), axis=0).all():
        raise InputError(f"{path} is not a 3-D SEG-Y survey; leave out inline=, or give bytes=")
    if inline not in inlines:
        raise InputError(
            f"{path} has no inline {inline}; they run from {inlines.min():g} to {inlines.max():g}"
        )
    return inlines == inline


def _stored_unit(word: Words, own: dict[str, str], given: str) -> str:
    """What the headers' lengths mean. The user may overrule the file, which is often wrong."""
    stated = {METRES: "m", FEET: "ft"}.get(word.system, "")
    if own and stated:
        return stated
    return overruled(stated, given, word.layout.path) or "m"


def _claims(word: Words, live: np.ndarray, unit: str) -> Claims:
    def where(*names: str) -> str:
        return (
            "byte"
            + "s" * (len(names) > 1)
            + " "
            + " and ".join(str(word.place(n)[0]) for n in names)
        )

    pairs = {"source": ("sx", "sy"), "receiver": ("gx", "gy"), "centre": ("cdpx", "cdpy")}
    points: dict[str, Any] = {name: word.point(*pair) for name, pair in pairs.items()}
    scalar = float(np.median(word("scalco")))
    steps = [np.median(np.hypot(*np.diff(p, axis=0).T).tolist() or 0) for p in points.values()]
    if scalar > 1 and max(steps) > _FARTHEST:
        warn(
            f"the coordinate scalar {scalar:g} of {word.layout.path} puts traces kilometres apart, "
            "so it is taken as a divisor; if that is wrong, give dx="
        )
        points = {name: point / scalar**2 for name, point in points.items()}
    if (kind := np.median(word("counit")[live].tolist() or 0)) in (2, 3, 4):
        points = _from_angles(points, kind, unit)
    words = pairs | {"offset": ("offset",), "cdp": ("cdp",), "shot": ("fldr",)}
    return Claims(
        live,
        offset=word("offset"),
        cdp=word("cdp"),
        shot=word("fldr"),
        channel=word("tracf"),
        lines=word.point("iline", "xline"),
        source_elevation=word("selev"),
        receiver_elevation=word("gelev"),
        source_depth=word("sdepth"),
        uphole_time=word("sut"),
        stacked=word.layout.reel_word(_SORTING) == _STACKED,
        origins={k: where(*v) for k, v in (words | {"lines": ("iline", "xline")}).items()},
        **points,
    )


def _from_angles(points: dict[str, np.ndarray], kind: float, unit: str) -> dict[str, np.ndarray]:
    """Lengths from the first point, for seconds of arc, degrees, or DDDMMSS. Unset ones stay 0."""
    angles = np.stack(list(points.values()))
    given, size = np.asarray(angles.any(axis=2)), abs(angles)
    if kind == 4:
        angles = np.sign(angles) * (size // 1e4 * 3600 + size // 100 % 100 * 60 + size % 100)
    degrees = angles if kind == 3 else angles / 3600
    if not given.any() or (abs(degrees) > (360, 90)).any():
        return points
    first = degrees[given][0]
    radians = np.radians((degrees - first + 180) % 360 - 180) * (np.cos(np.radians(first[1])), 1)
    # The first point must not pass for one that is unset.
    lengths = _EARTH_RADIUS * conversion("m", unit) * radians + _HAIR
    # Beside the first point, zero is a place too, so the gaps in a word that is in use become NaN.
    unset = np.where(given.mean(axis=1) < IN_USE, 0, np.nan)[:, None, None]
    return dict(zip(points, np.where(given[..., None], lengths, unset), strict=True))


def _with_su_spacing(found: Recording, step: float, first: float, path: Path) -> Recording:
    """SU's own ``d2`` and ``f2`` place a section, unless the coordinates show them to be stale."""
    if found.ends:
        return found
    count, coordinates = len(found.samples), found.coordinates
    if coordinates is not None and found.positions is not None and np.ptp(found.positions):
        # Coordinates are whole numbers, often of millimetres with no scalar to say so.
        power = np.log10(np.ptp(found.positions) / abs(step) / (count - 1))
        if abs(power - np.rint(power)) > _STALE and np.ptp(found.positions) > count:
            warn(
                f"d2={step:g} of {path} disagrees with its coordinates, which are used; or give dx="
            )
            return found
        coordinates = coordinates / 10 ** np.rint(power)
    index = np.arange(count) if found.kept is None else np.flatnonzero(found.kept)
    notes = ("positions: SU's d2 and f2",)
    return replace(found, positions=first + step * index, coordinates=coordinates, notes=notes)
