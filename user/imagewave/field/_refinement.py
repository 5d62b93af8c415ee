"""Reflections measured again after migration, which untangles crossing dips and diffractions."""

from dataclasses import replace

import numpy as np

from imagewave.core._grid import Grid
from imagewave.core._traces import Traces
from imagewave.field._imaging import Migrated
from imagewave.processing._gain import AGC_PERIODS, agc
from imagewave.processing._moveout import bins_of, moveout
from imagewave.processing._signal import smooth
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._primaries import Verdicts
from imagewave.velocity.reflections._search import find_reflections

# Migration spreads each trace's noise over a Fresnel zone, so that its gathers agree with each
# other better than with the truth. The factor is a judgement, from the misses on the sigmoid.
_SHARED_NOISE = 3.0


def refined(
    result: Migrated,
    velocity: Grid,
    verdicts: Verdicts,
    period: float,
    width: float,
    stretch: float,
) -> tuple[list[Reflection], np.ndarray]:
    """Picks from the migrated gathers that are better supported than those from moveout, and
    which of the primaries they replace.

    Only offsets that were recorded all along the way to their reflection point take part: where
    an offset ends, its image is a smile that would bend the gather.
    """
    time, offset, line = result.gathers.axes
    old = np.array([(*one.migrated, one.error, one.velocity) for one in verdicts.primaries])
    replaced = np.zeros(len(old), bool)
    reach = int(width / line.d) + 1
    whole = (
        smooth(np.pad(result.covered, ((reach, reach), (0, 0))), {0: 2 * reach})[reach:-reach] > 0.9
    )
    if not whole.any():
        return [], replaced
    traces = Traces.from_gathers(result.gathers.with_data(result.gathers.data * whole[..., None]))
    traces = traces.with_samples(traces.samples)
    # With the moveout put back, the search and the fit are those of unmigrated traces.
    traces = traces.with_samples(
        moveout(traces, velocity.data, bins_of(traces, line), np.inf, inverse=True)[0]
    )
    gained = agc(traces, AGC_PERIODS * period)
    better = []
    for one in find_reflections(gained, period, 0.9 * float(velocity.data.min()), width, stretch):
        t, square, slope, _ = one.parameters
        used = float(velocity.at(1, one.x).at(0, min(t, time.last)).data)
        # Dip magnifies the residual moveout by 1 + tan², and moves the reflection point.
        tangent = slope * used / 2
        square = used**-2 + (square - used**-2) / (1 + tangent**2)
        source = round(line.index(one.x + tangent * used * t / 2))
        classes = np.rint(offset.index(traces.offset[one.members] / 2)).astype(int)
        if not 0 <= source < line.n or whole[source, classes].mean() < 0.9 or one.straight:
            continue
        if square <= 0:
            continue
        pick = replace(
            one,
            parameters=np.array([t, square, 0, 0]),
            random=_SHARED_NOISE * one.random,
            members=one.members[:0],
            influence=one.influence[:0],
        )
        near = (abs(old[:, 0] - t) < 1.5 * period + abs(slope) * width) & (
            abs(old[:, 1] - one.x) < 0.75 * width
        )
        # Smiles and multiples are coherent too, so a pick may only sharpen a known primary.
        near &= abs(np.log(pick.velocity / old[:, 3])) < 3 * old[:, 2]
        if near.any() and pick.error < 0.7 * old[near, 2].min():
            better.append(pick)
            replaced |= near
    return better, replaced
