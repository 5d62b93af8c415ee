"""A few sections that stand for all offsets in the denominator of semblance.

The denominator is the energy of each offset's image, smoothed over a period. It holds no phase
between offsets, so a group of neighbouring offsets can be replaced by one section that has the
group's energy at every place, and its dips. Only those sections are then continued one by one.
"""

import math

import numpy as np

from imagewave.compute._plan import workspace
from imagewave.core._volume import slabs
from imagewave.processing._signal import smooth

# Energies are matched over this many periods to either side, which cover a group's own moveout.
_MATCHED = 3.0
# The middle section is raised by at most this factor in energy. What it lacks beyond that, in a
# mute or a gap or beside a noisy trace, comes from the group's other sections.
_MOST_GAIN = 2.0
_LEAST_GROUPS = 6
# Over the scan, a group's offsets may part by this many periods at a third of the record.
_PARTING = 4.0


def offset_groups(
    offsets: np.ndarray, v0: float, velocities: np.ndarray, duration: float, period: float
) -> list[np.ndarray]:
    """The numbers of the offsets in each group. Groups of far offsets are narrower.

    Residual NMO moves an event at t by about 2h²Δ(1/v²)/t (Fomel, 2003, equation 11).
    """
    moveout = 2 * np.ptp(offsets**2) * abs(velocities**-2.0 - v0**-2.0).max() / (duration / 3)
    count = max(_LEAST_GROUPS, math.ceil(moveout / period / _PARTING))
    order = np.argsort(offsets, kind="stable")
    # Half by rank, which shares the noise evenly, and half by moveout.
    squares = offsets[order] ** 2
    place = np.linspace(0, 1, order.size) + (squares - squares[0]) / (np.ptp(squares) or 1)
    number = np.minimum(place / place[-1] * count, count - 1).astype(int)
    return np.split(order, np.flatnonzero(np.diff(number)) + 1)


def stand_ins(
    samples: np.ndarray, groups: list[np.ndarray], period: float, peak: float
) -> tuple[np.ndarray, list[int]]:
    """Sections (ny, nx, groups, nt) whose mean square is that of ``samples`` (ny, nx, nh, nt); and
    the offset that each is at. ``period`` is in samples."""
    space, (*traces, nh, nt) = workspace(), samples.shape
    source = space.input(samples)
    result = space.output((*traces, len(groups), nt), "the offsets' stand-ins")
    middles = [int(group[len(group) // 2]) for group in groups]
    shares = np.zeros((2, len(groups), nh), np.float32)
    for k, group in enumerate(groups):
        shares[0, k, group] = len(groups) / nh
        # Alternating signs cancel what the offsets share, and keep what any one has alone.
        shares[1, k, group] = (-1.0) ** np.arange(len(group))
    keys = list(slabs((*traces, nh * nt), 1 << 18))

    def work(part: slice) -> None:
        for key in keys[part]:
            block = source[key] / np.float32(peak)
            result[key] = peak * _matched(block, block[..., middles, :], shares, _MATCHED * period)

    space.run(work, space.spans(len(keys), 0, most=64), "grouping offsets")
    return result.array, middles


def _matched(
    block: np.ndarray, middle: np.ndarray, shares: np.ndarray, window: float
) -> np.ndarray:
    weights, signs = shares
    others = signs @ block
    wanted, own, spare = smooth(np.stack([weights @ block**2, middle**2, others**2]), {-1: window})
    tiny, most = np.float32(1e-12), _MOST_GAIN * np.count_nonzero(weights, axis=1) * weights.max()
    gain = np.minimum(wanted / (own + tiny), most[:, None].astype(np.float32))
    filling = np.maximum(wanted - gain * own, 0) / (spare + tiny + np.float32(0.01) * wanted)
    return np.sqrt(gain) * middle + np.sqrt(filling) * others
