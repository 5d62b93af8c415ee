"""A recording from a SEG-Y or SU file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._errors import InputError, warn
from imagewave.core._units import conversion, quantity
from imagewave.formats._claims import Claims
from imagewave.formats._geometry import typical_step
from imagewave.formats._placement import placed
from imagewave.formats._recording import Options, Recording, overruled
from imagewave.formats._segy_claims import claims_of
from imagewave.formats._segy_floats import with_floats
from imagewave.formats._segy_layout import find_layout
from imagewave.formats._segy_statics import with_statics
from imagewave.formats._segy_text import own_keys
from imagewave.formats._segy_time import interval_ratios, interval_word, plausibility, sampling
from imagewave.formats._segy_vibroseis import with_correlation
from imagewave.formats._segy_words import DEAD, FEET, METRES, SU_D2, SU_F2, Words, named_places
from imagewave.formats._several_lines import lines_of, one_line
from imagewave.formats._spread import with_table
from imagewave.formats._time_axes import aligned, at_one_interval

# Trace codes: time breaks, sweeps, gun signatures and a vibrator's own signals;
# and the components of a sensor, in the order in which they suit P waves.
_AUXILIARY = (*range(4, 11), *range(18, 23))
_COMPONENTS = (11, 12, 15, 14, 17, 13, 16)
# The samples, and the binned survey with its gaps.
_COPIES = 3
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
    every = with_floats(Words(layout, layout.headers(), named_places(options.bytes)))
    own = own_keys(layout.page, str(path))
    stored = _stored_unit(every, own, options.length_unit)
    unit = options.length_unit or own.get("length") or stored
    chosen, claims, numbered = _chosen(every, options, stored, unit)
    require_memory(size * chosen.sum(), f"the line of {path}", "cut it into parts")
    word, count = every.rows(chosen), interval_word(every.rows(chosen))
    extra = np.isin(every("trid"), _AUXILIARY) & ~chosen & options.bin
    samples, auxiliary = _samples(every, chosen, extra, count)
    claims = replace(claims, live=np.asarray(samples.any(axis=1)))
    found = placed(samples, claims, options, path, unit)
    if numbered and found.positions is not None and found.numbers is not None:
        found = replace(
            found, positions=abs(found.positions - found.positions[found.numbers.argmin()])
        )
    if step := word.su_real(SU_D2):
        found = _with_su_spacing(found, step, word.su_real(SU_F2), path)
    spacing = abs(options.dx or _spacing(found, word)) * conversion(unit, "m")
    time = sampling(word, count, own, spacing, options.time_unit, stored)
    if not (options.length_unit or own) and time.unit == "s" and 0 < abs(step) < 0.2:
        warn(f"{path} gives a trace spacing of {step:g}, taken as km; if not, give units=")
        found = replace(found, length_unit="km")
    if seismic := time.unit == "s" and bool(time.step) and options.bin:
        samples, delay = with_correlation(samples, word, auxiliary, every.rows(extra), time.step)
        time = replace(time, starts=time.starts - delay)
    starts = time.starts if not claims.live.any() else time.starts[claims.live]
    if time.step and np.ptp(starts):
        samples = aligned(
            samples, np.maximum(time.starts - starts.min(), 0) * claims.live / time.step
        )
    # A radar that is placed by satellites records against time.
    paced = word.floats and time.unit == "ns"
    found = replace(found, samples=samples, dt=time.step or None, paced=paced)
    if found.ends:
        heights = found.ends.heights
        heights["uphole_time"] = heights["uphole_time"] * conversion("ms", time.unit)
    if seismic:
        kept = word if found.kept is None else word.rows(found.kept)
        found = with_statics(found, kept, conversion(stored, unit))
    label = own.get("label1") or ("Depth" if quantity(time.unit) == "length" else "Time")
    return replace(
        found,
        time_unit=time.unit,
        start=starts.min() if starts.min() or time.unit != "ns" else None,
        header=layout.text,
        labels=(label, own.get("label", ""), own.get("unit", "")),
        missing=found.missing + ("kind",) * time.guessed,
        notes=(_format_note(word), *found.notes),
        words=None if options.bin else word,
    )


def _chosen(
    every: Words, options: Options, stored: str, unit: str
) -> tuple[np.ndarray, Claims, bool]:
    """A mask of the traces to read, their claims, and whether they are a numbered 3-D inline."""
    path, wanted = every.layout.path, options.inline
    chosen = _seismic(every) if options.bin else np.ones(every.layout.count, bool)
    word = every.rows(chosen)
    count, text = interval_word(word), word.layout.text

    def usual_in(length: str) -> Callable[[float], float] | None:
        metres = conversion(length, "m")
        return (lambda step: plausibility(count, step * metres, text)) if count else None

    claims = claims_of(word, ~np.isin(word("trid"), DEAD), stored, usual_in(stored))
    claims = replace(claims.scaled(conversion(stored, unit)), usual=usual_in(unit))
    numbered = wanted is not None and _is_numbered(claims, wanted)
    if numbered:
        claims = claims.rows(line := claims.lines[:, 0] == wanted)
        if not line.any():
            first, last = word("iline").min(), word("iline").max()
            raise InputError(f"{path} has no inline {wanted}; they run from {first:g} to {last:g}")
        claims = replace(claims, cdp=claims.lines[:, 1], lines=0 * claims.lines)
        claims = with_table(claims, options.geometry, unit)
    else:
        claims = with_table(claims, options.geometry, unit)
        claims = claims.rows(line := one_line(claims, options, path))
    chosen[chosen] = line
    return chosen, claims, numbered


def _samples(
    every: Words, chosen: np.ndarray, extra: np.ndarray, count: float
) -> tuple[np.ndarray, np.ndarray]:
    """The traces in two masks, at the interval ``count``, and with zeros for dead ones."""
    word, samples = every.rows(chosen), every.layout.traces(chosen)
    samples[np.isin(word("trid"), DEAD)] = 0
    auxiliary = every.layout.traces(extra) if extra.any() else samples[:0]
    ratios = interval_ratios(word, count)
    if (ratios == 1).all():
        return samples, auxiliary
    sizes = every.layout.sizes
    if extra.any():
        own = np.where(np.isin(every("dt"), word("dt")[ratios != 1]), every("dt") / count, 1)
        auxiliary = at_one_interval(auxiliary, own[extra], sizes[extra])
    return at_one_interval(samples, ratios, sizes[chosen]), auxiliary


def _spacing(found: Recording, word: Words) -> float:
    """Of the midpoints; 0 if it is unknown."""
    if found.step or found.positions is None:
        return found.step or 0.0
    if word.floats and not found.ends:
        # Satellite fixes scatter, so only their mean step says anything.
        return float(np.ptp(found.positions)) / max(len(found.positions) - 1, 1)
    return typical_step(found.positions)


def _format_note(word: Words) -> str:
    layout = word.layout
    name = f"SEG-Y revision {layout.revision}, sample format {layout.code}" if layout.reel else "SU"
    return f"{name}, {'big' if layout.order == '>' else 'little'}-endian, {layout.count} traces"


def _seismic(word: Words) -> np.ndarray:
    """The traces that recorded the ground, and of several components only one."""
    codes, path = word("trid"), word.layout.path
    chosen = ~np.isin(codes, _AUXILIARY)
    if not (chosen & ~np.isin(codes, DEAD)).any():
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


def _is_numbered(claims: Claims, wanted: int) -> bool:
    """Whether inline= means the word for it. Lines that only their places tell apart are counted
    from 1, whatever that word holds."""
    if not np.ptp(claims.lines, axis=0).all():
        return False
    count = lines_of(claims)[0].max()
    return bool(count == 1 or wanted > count)


def _stored_unit(word: Words, own: dict[str, str], given: str) -> str:
    """What the headers' lengths mean. The user may overrule the file, which is often wrong."""
    stated = {METRES: "m", FEET: "ft"}.get(word.system, "")
    if own and stated:
        return stated
    return overruled(stated, given, word.layout.path) or "m"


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
