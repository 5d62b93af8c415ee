"""Time zero, radii and the antennas' separation, from the shapes of all diffractions together.

The curvature at an apex fixes only v²t₀. A target of radius R, or a late time zero, therefore
makes the ground seem faster. Only the far flanks tell, and they are the part that is least like
the model. So the shapes are weighed against what is likely beforehand, and the doubt that remains
goes into the errors of the velocities, where it is shared and does not average away.

The units are those of `_curves`.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from imagewave.velocity._gaussian import Posterior
from imagewave.velocity.diffractions._curves import PERIOD

# Judgements, whose coverage benchmarks/radar.py measures.
# The usual radius of a line's targets over their depth, and its probability. A target much thinner
# than a wavelength scatters as if from its centre, so most have none.
_RADII = {0.0: 0.7, 0.1: 0.2, 0.3: 0.1}
# How far that usual radius, and each target's, may be from it, as parts of it.
_SHARED, _OWN = 0.4, 0.4
# The envelopes of unlike targets peak this many periods apart.
_WAVELETS = 0.05
# A target's own wavelet changes with angle too, by about this much of the antenna's.
_DISCORD = 0.3
# Where the antenna turns the phase, it also bends the flanks in ways that no simple rule gives. By
# finite differences, the delay that they ask for is then off by about this part of t₀.
_SPOILT = 0.1
# A shape that is this many standard deviations from the others' has a radius of its own.
_UNLIKE = 3.0


class Shape(NamedTuple):
    """One fit: ln v at the delay ``assumed``, the ``delay`` that it asks for, and their errors.

    ``lead`` is how much later its envelope peaks than a short wavelet's would. ``biases`` has a
    row for each error that all targets share: what one standard deviation adds to ln v and to the
    delay. The last of them is measured too, as the ``discord``.
    """

    time: float
    log: float
    error: float
    assumed: float
    leverage: float  # ∂ ln v / ∂d
    delay: float
    delay_error: float
    lead: float
    biases: np.ndarray
    discord: float
    discord_error: float


class Timing(NamedTuple):
    """One thing that time zero may be: its delay, the error of that, and its probability."""

    delay: float
    error: float
    probability: float


@dataclass(frozen=True, eq=False)
class Solution:
    """For each target ln v, the delay, and 2R/v with its error; and what all of them share."""

    logs: np.ndarray
    covariance: np.ndarray
    delays: np.ndarray
    widths: np.ndarray
    width_errors: np.ndarray
    zero: float
    zero_error: float
    timing: int  # the likeliest


def solve(
    shapes: Sequence[Shape],
    timings: Sequence[Timing],
    *,
    radii: bool,
    likely: np.ndarray | float = 0.0,
) -> Solution:
    """The unknowns are each target's 2R/v and own delay, time zero, and the shared errors.

    Where it is not zero, ``likely`` is the 2R/v to expect instead of the line's usual one.
    """
    time, log, error, assumed, leverage, delay, delay_error, lead, biases, *discords = (
        np.array(column) for column in zip(*shapes, strict=True)
    )
    n, m = biases.shape[:2]
    to_delay = np.hstack([-np.eye(n), np.eye(n), np.ones((n, 1)), np.zeros((n, m))])
    to_shape, to_log = to_delay.copy(), leverage[:, None] * to_delay
    to_shape[:, -m:], to_log[:, -m:] = biases[..., 1], -biases[..., 0]
    to_shape = np.vstack([to_shape, np.tile(np.eye(2 * n + 1 + m)[-1], (n, 1))])
    measured = np.r_[delay, discords[0]]
    noise = np.diag(np.r_[delay_error, np.hypot(discords[1], _DISCORD)] ** 2)
    precision = 1 + np.sum(1 / noise.diagonal()[n:])
    turned = np.hypot(np.sum(discords[0] / noise.diagonal()[n:]) / precision, precision**-0.5)
    doubt = _SPOILT * radii * turned * (time + assumed)
    noise[:n, :n] += np.outer(doubt, doubt) + np.diag(doubt**2) / 4
    extra, limit = np.zeros(n), _UNLIKE * np.sqrt(noise.diagonal()[:n])
    for _ in range(2):
        means, covariances, odds, kinds = [], [], [], []
        choices = (_RADII if radii else {0.0: 1.0}).items()
        for (radius, chance), (kind, timing) in itertools.product(choices, enumerate(timings)):
            width = np.where(likely, likely, radius * (time + assumed))
            mean = np.r_[width + extra, lead, timing.delay, np.zeros(m)]
            own = np.r_[np.hypot(_OWN * width, extra), np.full(n, _WAVELETS * PERIOD * radii)]
            prior = np.diag(np.r_[own, timing.error, np.ones(m)] ** 2)
            prior[:n, :n] += _SHARED**2 * np.outer(width, width)
            cross = prior @ to_shape.T
            given = Posterior(to_shape @ cross + noise, measured - to_shape @ mean)
            means.append(mean + cross @ given.pull)
            covariances.append(prior - cross @ given.inverse @ cross.T)
            odds.append(np.log(chance * timing.probability) - given.cost)
            kinds.append(kind)
        weights = np.exp(odds - np.max(odds))
        weights /= weights.sum()
        # The mean of so lopsided a mixture would give every target some radius; this is nearer its
        # median.
        best = weights**2 @ means / (weights @ weights)
        early = to_shape[:n] @ best - delay
        if not (radii and (early > limit).any()):
            break
        extra = np.where(early > limit, early, 0)
    spread = np.subtract(means, best)
    covariance = np.tensordot(weights, covariances, 1) + (spread.T * weights) @ spread
    errors = np.sqrt(np.maximum(covariance.diagonal(), 0))
    return Solution(
        log + to_log @ best - leverage * assumed,
        to_log @ covariance @ to_log.T + np.diag(error**2),
        to_delay @ best,
        best[:n],
        errors[:n],
        float(best[2 * n]),
        float(errors[2 * n]),
        kinds[int(weights.argmax())],
    )
