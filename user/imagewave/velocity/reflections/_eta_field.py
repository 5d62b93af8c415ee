"""A field of η through the reflections of a line, and whether the data bear it out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from imagewave.compute._blocks import run_blocks
from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces
from imagewave.processing._anellipticity import LEAST_ETA, MOST_ETA
from imagewave.velocity.reflections._doubts import cells_of
from imagewave.velocity.reflections._eta import Bend, bend_of, hinted
from imagewave.velocity.reflections._eta_scan import Straightener
from imagewave.velocity.reflections._field import VELOCITY, Prior, reflection_field
from imagewave.velocity.reflections._fit import Reflection, surface_times
from imagewave.velocity.reflections._primaries import Verdicts

# At x = 2z this η makes a hyperbola 1% too fast. Less is what a usual gradient gives, and the
# velocity's error allows for that.
_MATERIAL = 0.025
# The curve is within about this of the exact one of an elastic medium, in η.
_FLOOR = 0.005
# η counts where it is so many standard deviations from zero, at this part of the picks.
_SURE, _SHARE = 3.0, 0.15
# Nor does it count with a larger error, at which the η of most shales could not be told from 0.
_VAGUEST = 0.05
# A closer look takes a second search. So many standard deviations ask for one on about a sixth of
# the isotropic lines of benchmarks/calibration.py.
_HINT = 2.0
# A whole overburden seldom has more. Statics and interfering events bend reflections further.
_ROCK = 0.4
# The part by which a second search of the same events differs in their incoherent energy.
_JITTER = 0.02
# A change of η by this much moves no trace by over a fifth of a period at 60 periods' time.
_MOVED = 0.04
# The sizes of the parts of η, as in `_field`. It has no usual trend with time.
_PRIOR = Prior(
    {
        **VELOCITY.parts,
        "profile": (0.02, 0.05, 0.5, 0.7),
        "slow": (0.002, 0.01, 0.2, 1.2),
        "reflector": (_FLOOR, _FLOOR, 0.05, 1.2),
    },
    0.0,
)


@dataclass(frozen=True, eq=False)
class Anellipticity:
    """η and its standard deviation (t, x), and the reflections with their velocities at that η.

    ``typical`` is its mean where it was measured. It has ``moved`` if a search with its own
    ``straightener`` would see the reflections better than the last one did.
    """

    values: Grid
    errors: Grid
    verdicts: Verdicts
    typical: float
    supported: bool
    moved: bool
    straightener: Straightener
    effects: np.ndarray  # by how much η has lowered each reflection's ln v

    def is_credible(self, hyperbolic: Verdicts, period: float) -> bool:
        """Whether rock can have this η, and it leaves the events no less coherent."""
        etas = self.values.data[cells_of(self.verdicts.primaries, self.values.axes)]
        return (
            bool(np.mean(etas > _ROCK) < _SHARE)
            and _gain(self.verdicts, hyperbolic, period) > -_JITTER
        )

    def doubted(self, hyperbolic: Verdicts) -> Verdicts:
        """For an η that is not used: what it would do to the velocities becomes their error."""
        times = np.array([one.time for one in self.verdicts.primaries])
        order = times.argsort()
        picks = [
            replace(one, bias=float(np.interp(one.time, times[order], self.effects[order])))
            for one in hyperbolic.primaries
        ]
        return replace(hyperbolic, primaries=picks)


def _weights(bends: Sequence[Bend]) -> np.ndarray:
    return 1 / (np.square([one.error for one in bends]) + (2 * _FLOOR) ** 2)


def hints_at_eta(picks: Sequence[Reflection], traces: Traces) -> bool:
    """Whether the hyperbolas leave a bend worth a closer look, in all picks or a third."""
    bends = [hinted(one, traces) for one in sorted(picks, key=lambda one: one.time)]
    etas, weights = np.array([one.eta for one in bends]), _weights(bends)
    every = np.arange(len(bends))
    for part in (every, *np.array_split(every, min(3, len(bends)))):
        mean = np.average(etas[part], weights=weights[part])
        if mean > max(_MATERIAL, _HINT * weights[part].sum() ** -0.5):
            return True
    return False


def _gain(new: Verdicts, old: Verdicts, period: float) -> float:
    """The part of their incoherent energy that the same events have lost in the ``new`` search."""
    pairs = [
        (one.semblance, other.semblance)
        for one in new.primaries
        for other in old.primaries
        if one.x == other.x and abs(one.time - other.time) < period
    ]
    if not pairs:
        return float(not old.primaries)
    after, before = 1 - np.transpose(pairs)
    return float(1 - after.sum() / (before.sum() + 1e-9))


def anellipticity(
    verdicts: Verdicts,
    traces: Traces,
    straightener: Straightener,
    axes: Sequence[Axis],
    spread: float,
    statics: Callable[[Sequence[Reflection]], np.ndarray],
    given: float | None,
) -> Anellipticity | None:
    """From the picks of straightened traces; or with a ``given`` η, their velocities at that.

    ``statics`` gives a root of the covariance that statics cause in picks.
    """
    picks, (time, line) = verdicts.primaries, axes
    if not picks:
        return None

    def removed(one: Reflection) -> np.ndarray:
        offset = traces.offset[one.members]
        times = surface_times(one.parameters, traces.midpoint[one.members] - one.x, offset / 2)
        return straightener.removed(offset, times + one.lags)

    shifts = run_blocks(removed, picks)
    values, errors = np.tile(straightener.eta, (line.n, 1)), np.zeros((line.n, time.n))
    for turn in range(3 if given is None else 1):
        etas = values[cells_of(picks, axes)]
        fits = [
            bend_of(*one) for one in zip(picks, [traces] * len(picks), shifts, etas, strict=True)
        ]
        kept = np.array([one is not None for one in fits])
        if not (bends := [one for one in fits if one]):
            return None
        if given is None and turn < 2:
            values, errors = _field(bends, verdicts.overlap[kept], statics, axes, spread)
    found = [one.pick for one in bends]
    cells, weights = cells_of(found, axes), _weights(bends)
    eta, error = values[cells], errors[cells]
    trades = np.abs([one.trade for one in bends])
    found = [
        replace(one, bias=float(bias)) for one, bias in zip(found, trades * error, strict=True)
    ]
    rows = np.column_stack([[(one.time, one.velocity) for one in found], eta, weights])
    change = eta - np.interp(rows[:, 0], time.values, straightener.eta)
    return Anellipticity(
        Grid(values.astype(np.float32), axes, "Eta"),
        Grid(errors.astype(np.float32), axes, "Uncertainty of eta"),
        replace(verdicts, primaries=found, overlap=verdicts.overlap[kept]),
        float(np.average(eta, weights=weights)),
        bool(np.mean((eta > np.maximum(_MATERIAL, _SURE * error)) & (error < _VAGUEST)) > _SHARE),
        bool(np.average(change**2, weights=weights) > _MOVED**2),
        Straightener.through(time, time.last / 60, rows),
        trades * eta.clip(0),
    )


def _field(
    bends: Sequence[Bend],
    overlap: np.ndarray,
    statics: Callable[[Sequence[Reflection]], np.ndarray],
    axes: Sequence[Axis],
    spread: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The process of ln v serves, with stand-ins whose ln v is η."""
    stand_ins = [
        replace(
            one.pick,
            x=one.pick.migrated[1],
            parameters=np.array([one.pick.migrated[0], np.exp(-2 * np.clip(one.eta, -3, 3)), 0, 0]),
            random=one.random,
            systematic=one.systematic,
            influence=one.influence,
        )
        for one in bends
    ]
    # A multiple that can pull the velocity can pass for the η that would pull it as far.
    pulled = np.minimum(overlap / (np.abs([one.trade for one in bends]) + 1e-9), 1)
    # The quartic moveout of a dip goes as 1 − 4 sin² (Pech and Tsvankin, 2004). The curve's own
    # error does not fade with it.
    blunt = np.maximum(1 - 4 * np.square([one.pick.sine for one in bends]), 0.1)
    further = np.array([np.zeros(len(bends)), np.hypot(pulled, _FLOOR * (1 / blunt - 1))])
    found = reflection_field(stand_ins, further, statics(stand_ins), axes, spread, _PRIOR)
    return found.values.clip(LEAST_ETA, MOST_ETA), np.hypot(found.errors, _FLOOR)
