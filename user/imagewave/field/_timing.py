"""What a doubtful origin of time does to the velocity.

A shift Δ of a whole gather keeps the curvature of its reflections, and so v²t. The velocity that
flattens them then differs from the rock's by Δ/2t, and is that of another depth.
"""

import math
from dataclasses import replace

import numpy as np

from imagewave.core._errors import warn
from imagewave.field._moveout_analysis import Measurement
from imagewave.field._result import BLIND
from imagewave.field._shot_line import ShotLine
from imagewave.processing._statics import ground
from imagewave.velocity.reflections._doubts import cells_of

# The rms delay of a causal wavelet's energy, in periods: it peaks up to about one after the onset.
_CAUSAL_DELAY = 0.5
# Three quarters of a period after its peak, a zero-phase wavelet has fallen below the first of
# these parts of its power, and a minimum-phase one is above the second.
_COMPACT, _TRAILING = 0.08, 0.18
_SIGNS_OF_THE_FIELD = {"linear noise", "first-break mute", "bursts", "elevation statics"}


def with_timing_errors(found: Measurement, shots: ShotLine) -> Measurement:
    """Widen the uncertainty for the delay of the wavelet, and for the distance to the datum."""
    time, velocity = shots.axes[0], found.velocity.data
    shift = np.hypot(_wavelet_delay(found, shots), _datum_shift(found, shots))
    rise = np.maximum(np.gradient(np.log(velocity), time.d, axis=1), 0)
    part = shift[:, None] * (0.5 / np.maximum(time.values, 4 * shots.period) + rise)
    errors = np.minimum(np.hypot(found.uncertainty.data, part * velocity), BLIND * velocity)
    typical = found.typical * float(np.mean(part[cells_of(found.picks, shots.axes)]))
    return replace(
        found,
        uncertainty=found.uncertainty.with_data(errors.astype(np.float32)),
        typical_uncertainty=math.hypot(found.typical_uncertainty, typical),
    )


def _wavelet_delay(found: Measurement, shots: ShotLine) -> float:
    """At sea it is measured, since the first multiple repeats the path but not the delay."""
    if shots.water:
        return abs(float(np.median(shots.water.arrival - shots.water.delay)))
    # Noise fills the flanks of faint events.
    clear = sorted(found.picks, key=lambda one: -one.semblance)[: len(found.picks) // 2 + 1]
    before, after = np.median([one.flanks for one in clear], axis=0)
    # Crowded reflections hide the wavelet's shape. Field sources are causal, and processed data
    # have mostly been brought to zero phase.
    raw = _SIGNS_OF_THE_FIELD & {step.name for step in shots.traces.steps}
    chance = np.interp(after, (_COMPACT, _TRAILING), (0, 1)) * bool(raw or after > 3 * before)
    return float(chance) * _CAUSAL_DELAY * shots.period


def _datum_shift(found: Measurement, shots: ShotLine) -> np.ndarray:
    """Along the line. The velocity of the layer that was added or taken away is known, so half of
    the shift counts as error."""
    (time, line), traces = shots.axes, shots.traces
    step = next((one for one in traces.steps if one.name == "elevation statics"), None)
    if step is None:
        return np.zeros(line.n)
    above = (sum(ground(traces)) - 2 * step.values["datum"]) / step.values["replacement_velocity"]
    knots = np.linspace(line.o, line.last, min(line.n, 50))
    near = [np.exp(-8 * ((traces.midpoint - x) / shots.spread) ** 2) + 1e-300 for x in knots]
    shift = abs(np.interp(line.values, knots, [w @ above / w.sum() for w in near]))
    if shift.max() > 0.1 * min(one.time for one in found.picks):
        warn(
            f"the ground lies up to {shift.max():.2g} {time.unit} from the datum, which vertical "
            "statics bridge only roughly; the uncertainty of shallow velocities allows for it"
        )
    return shift / 2
