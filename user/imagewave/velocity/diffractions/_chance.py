"""Which curves are more than chance, by comparison with curves that no target made.

The decoys are the smiles that the same search finds, and the crests of beds. The shared velocity
of several faint curves is evidence too, since chance gives each its own.
"""

from typing import NamedTuple

import numpy as np

# Judgements; benchmarks/radar.py counts the false alarms that they give.
# Noise alone gives a line one curve of this score s₀, and exp(a (1 − s²/s₀²)) of s, for this a.
_NOISE_SCORE, _TAIL = 4.0, 2.0
# A decoy counts against the curves of up to so many times its score and its widest ray.
_RIVAL = 1.5
# From this score, which noise does not reach, a decoy shows that there are such beds.
_BED_SCORE = 6.0
# A lone crest leaves no decoy. A line has this many that are neither wide nor fading.
_LONE_CREST = 0.05
# The odds that a curve is true, where one false curve as good is expected.
_ODDS = 0.5
# The range of ln v over which false curves are spread; and how far true ones differ in a line.
_RANGE, _SPREAD = 1.5, 0.03
# The odds at which a curve stands on its own, or a line is believed.
_SURE = 30.0


class Curves(NamedTuple):
    """Scores, and the sines of the widest rays."""

    scores: np.ndarray
    rays: np.ndarray


def believed(
    curves: Curves,
    decoys: Curves,
    fading: np.ndarray,
    wide: np.ndarray,
    steep: np.ndarray,
    logs: np.ndarray,
    errors: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Whether each curve is believed, and the density in ln v of its being false.

    Where there are folded beds, any curve that is not ``fading`` may be another of their crests,
    whatever its score, unless it is ``steep`` and far wider than they are.
    """
    as_wide = _RIVAL * decoys.rays > curves.rays[:, None]
    rivals = (_RIVAL * decoys.scores > curves.scores[:, None]) & as_wide
    rivals |= (
        (decoys.scores > _BED_SCORE) & (fading == 0)[:, None] & (as_wide | (steep == 0)[:, None])
    )
    odds = _ODDS / (
        rivals.sum(axis=1)
        + _LONE_CREST * ((fading == 0) & (wide == 0))
        + np.exp(_TAIL * (1 - (curves.scores.clip(max=30) / _NOISE_SCORE) ** 2))
    )
    width = np.hypot(errors, _SPREAD)
    trials = np.linspace(logs.min() - _RANGE / 2, logs.max() + _RANGE / 2, 400)
    density = np.exp(-(((trials[:, None] - logs) / width) ** 2) / 2) / (np.sqrt(2 * np.pi) * width)
    support = odds * _RANGE * density
    total = np.log1p(support).sum(axis=1)
    line = np.expm1(total.clip(max=100)).sum() * (trials[1] - trials[0]) / _RANGE
    return (line > _SURE) & ((odds > _SURE) | (support[total.argmax()] > 1)), 1 / (odds * _RANGE)
