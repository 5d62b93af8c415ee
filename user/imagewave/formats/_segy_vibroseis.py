"""The sweep that a SEG-Y or SU file holds or describes, and correlation where it is due."""

import numpy as np

from imagewave.core._errors import warn
from imagewave.core._traces import groups
from imagewave.formats._segy_words import Words
from imagewave.formats._sweeps import (
    SHARPER,
    correlated,
    is_pilot,
    is_swept,
    linear_sweep,
    sharpening,
    warn_of_sweeps,
)

# The first and last frequency, the length in ms, the type, and whether the traces are correlated:
# their bytes in the binary header, and in a trace's.
_WORDS = ((3233, 127), (3235, 129), (3237, 131), (3239, 133), (3249, 125))
_LINEAR, _NO = (0, 1), 1
# The pilot is among the first few auxiliary traces of a record.
_CHANNELS = 8


def with_correlation(
    samples: np.ndarray, word: Words, auxiliary: np.ndarray, theirs: Words, step: float
) -> tuple[np.ndarray, float]:
    """Traces (traces, nt) with an interval of ``step`` seconds, correlated if they are not yet.

    ``auxiliary`` traces, with the headers ``theirs``, may be pilots. The second result is the
    pilot's recording delay in seconds, by which correlation makes the traces earlier.
    """
    path, count = word.layout.path, samples.shape[1]
    first, last, length, kind, flag = (
        word.layout.reel_word(reel) or float(np.median(word.at(own, "i2"))) for reel, own in _WORDS
    )
    length /= 1e3
    described = first != last and min(first, last) >= 0 and 2 * step < length < count * step
    swept = is_swept(samples, down=described and first > last and flag == _NO)
    channels = _channels(auxiliary, theirs("fldr"))
    gains = [sharpening(samples, auxiliary[rows[0]]) for rows in channels]
    if gains:
        rows = channels[int(np.argmax(gains))]
        if max(gains) > (1 if swept else SHARPER):
            warn(f"{path} holds uncorrelated vibroseis, so it is correlated with its pilot traces")
            # A record without a pilot takes that of the nearest record.
            records = theirs("fldr")[rows]
            own = np.rint(np.interp(word("fldr"), records, np.arange(len(rows)))).astype(int)
            delay = float(np.median(theirs("delrt")[rows])) / 1e3
            return correlated(samples, auxiliary[rows], own), delay
    if described and kind in _LINEAR:
        pilot = linear_sweep(first, last, length, step)
        gains.append(sharpening(samples, pilot))
        if gains[-1] > SHARPER:
            warn(
                f"{path} holds uncorrelated vibroseis and no pilot, so it is correlated with the "
                f"sweep that its headers describe, from {first:g} to {last:g} Hz in {length:g} s"
            )
            return correlated(samples, pilot[None], np.zeros(len(samples), int)), 0.0
    if swept:
        warn_of_sweeps(path)
    elif flag == _NO and described and min(gains, default=1) > 1 / SHARPER:
        warn_of_sweeps(path, "its headers say so")
    return samples, 0.0


def _channels(auxiliary: np.ndarray, record: np.ndarray) -> list[np.ndarray]:
    """For each auxiliary channel, its traces that may be pilots, by ascending record."""
    usable = [is_pilot(trace) for trace in auxiliary]
    records = groups(record)
    channels = (
        np.array([own[k] for own in records if k < len(own) and usable[own[k]]], int)
        for k in range(_CHANNELS)
    )
    return [rows for rows in channels if rows.size]
