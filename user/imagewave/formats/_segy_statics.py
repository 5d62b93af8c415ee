"""Statics that the trace headers of SEG-Y or SU say have been applied to the samples."""

from dataclasses import replace

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._traces import groups
from imagewave.core._units import conversion
from imagewave.formats._consistency import LEAST_RECORD
from imagewave.formats._recording import Recording
from imagewave.formats._segy_words import Words

# No replacement velocity is higher, in m/s.
_FASTEST = 7000.0
# Statics follow the ground if their slope against it is this many standard errors.
_SIGNIFICANT = 3
# A shift by this part of the record changes the velocity halfway down by the same part.
_HARMLESS = 0.005
# Rounding three words to whole milliseconds makes them differ by less than this, in seconds.
_ROUNDING = 2.5e-3


def with_statics(found: Recording, word: Words, scale: float) -> Recording:
    """Shots in seconds, whose ends stand on the datum if statics have already taken them there.

    Bytes 99 and 101 only propose statics; byte 103 is the total that was applied. Its sign differs
    between systems, and it may hold no more than a bulk shift or residual statics. ``word`` has a
    row for each kept trace, and ``scale`` converts its lengths.
    """
    total, path = word("tstat") / 1e3, word.layout.path
    proposed = (word("sstat") + word("gstat")) / 1e3
    if found.ends is None or not (total.any() or proposed.any()):
        return found
    if not total.any():
        note = f"statics: none applied, and those proposed ({word.where('sstat', 'gstat')}) unused"
        return replace(found, notes=(*found.notes, note))
    heights, name = found.ends.heights, f"the statics applied ({word.where('tstat')})"
    done = _treated(total, word("fldr"))
    shift = float(total[done].mean())
    if abs(shift) > _HARMLESS * found.samples.shape[1] * (found.dt or 0):
        warn(
            f"{name} of {path} shift its traces by {1e3 * shift:.3g} ms on average; times and "
            "velocities are those of the shifted traces, and tzero= would move them back"
        )
    datums = [scale * word(own)[done] for own in ("sdel", "gdel") if word(own).any()]
    own = {key: values[done] for key, values in heights.items()}
    # A datum was chosen, and the statics to it were proposed and then applied.
    carried_out = (
        bool(datums) and np.ptp(proposed) and np.ptp(abs(total) - abs(proposed)) < _ROUNDING
    )
    level = _datum(total[done], own, datums, conversion(found.length_unit, "m"), bool(carried_out))
    if level is None:
        kind = "residual ones" if np.ptp(total[done]) else "a bulk shift"
        note = f"statics: {name} are {kind}, so those of the elevations remain to be applied"
        if np.ptp(total[done]):
            warn(
                f"{name} of {path} do not follow its elevations, so they are taken as residual "
                "ones; if the traces are at a datum, give elevation=n"
            )
        return replace(found, notes=(*found.notes, note))
    if not done.all():
        warn(f"only {done.sum()} of {done.size} traces of {path} have had statics applied")
    note = (
        f"statics: applied ({word.where('tstat')}), so sources and receivers count as on a datum "
        f"at {level:.6g} {found.length_unit}; bytes=tstat:0 keeps their heights"
    )
    heights = {
        key: np.where(done, level * key.endswith("elevation"), values)
        for key, values in heights.items()
    }
    return replace(found, ends=replace(found.ends, heights=heights), notes=(*found.notes, note))


def _treated(total: np.ndarray, record: np.ndarray) -> np.ndarray:
    """A static may happen to be zero, but those of a whole record do not if others are large."""
    done = np.ones(len(total), bool)
    for own in groups(record):
        done[own] = total[own].any() or len(own) < LEAST_RECORD
    return done if np.median(abs(total[done])) > _ROUNDING else np.ones(len(total), bool)


def _datum(
    total: np.ndarray,
    heights: dict[str, np.ndarray],
    datums: list[np.ndarray],
    metres: float,
    carried_out: bool,
) -> float | None:
    """The elevation to which the statics ``total`` took the traces; None if they did not."""
    ends = [z for key, z in heights.items() if key.endswith("elevation") and z.any()]
    ground = np.mean(ends, axis=0) if ends else 0 * total
    holes = heights["source_depth"], heights["uphole_time"]
    level = float(np.mean(datums if datums else ground))
    # Statics are written in whole milliseconds, which this much relief would not change.
    flat = 1e-3 * _FASTEST / metres
    if 2 * np.ptp(ground) < flat:
        alike = np.ptp(holes[0]) < flat and np.ptp(holes[1]) < _ROUNDING
        return level if alike or np.ptp(total) else None
    if carried_out or not np.ptp(total):
        return level if np.ptp(total) else None
    # The traces of a station share its error, so only the stations count as evidence.
    count = min(len(total), sum(len(np.unique(z)) for z in ends))
    for above in (ground, *([ground - np.mean(datums, axis=0)] if datums else [])):
        design = np.column_stack([above, *holes])
        design -= design.mean(axis=0)
        rates = np.linalg.lstsq(design, total - total.mean())[0]
        explained, rest = abs(rates[0]) * above.std(), (total - design @ rates).std()
        if abs(rates[0]) > 2 * metres / _FASTEST and explained * count**0.5 > _SIGNIFICANT * rest:
            return level if datums else level - float(total.mean() / rates[0])
    return None
