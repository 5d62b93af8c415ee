"""Steps on the ramp's gathers that are not single programs."""

import warnings

import numpy as np
from claims import OPTIONS, V0, VELOCITY, on_ramp

import imagewave as iw

# γ fades from view between these coherences, a judgement: noise scores 0, the reflector about 0.9.
FADE = 0.1, 0.5
MUTES = 3, 2, 1.5  # the largest stretch


def coherent(gamma, coherence):
    """γ times its opacity, and that opacity. A hard veil would let rounding switch samples."""
    opacity = np.interp(coherence.data, FADE, (0, 1)).astype(np.float32)
    return gamma.with_data(gamma.data * opacity), coherence.with_data(opacity)


def stacks(data, velocity=VELOCITY):
    """The stack of all offsets down to 1.6 s, and then one under each of the MUTES."""
    gathers = iw.migrate(data, velocity)
    muted = [iw.mute_stretch(gathers, velocity, stretch=stretch) for stretch in MUTES]
    return tuple(iw.window(iw.stack(each), 0, high=1.6) for each in (gathers, *muted))


def second_round(data, velocity):
    """Al-Yahya's analysis again. The model is so nearly constant that one v0 serves for γ."""
    v0 = float(np.median(velocity.data))
    scan = iw.dipscan(iw.migrate(data, velocity), v0, **OPTIONS["flat"])
    update = iw.velocity_from_ratio(scan.gamma, scan.coherence, v0, horizon=True)
    return velocity.with_data(velocity.data * update.data / v0)


def variant(gathers, *, longest=None, equalise=False, window=None):
    """Picks of equations 19 and 20 on every third gather of the ramp, at every second offset."""
    x = gathers.axes[2].values[on_ramp(gathers.axes[2].values)]
    gathers = iw.window(
        iw.window(gathers, 2, low=x[0], high=x[-1], step=3), 1, high=longest, step=2
    )
    if equalise:
        gathers = gathers.with_data(gathers.data / abs(gathers.data).max(axis=2, keepdims=True))

    def picks(name):
        with warnings.catch_warnings(action="ignore", category=iw.ImagewaveWarning):
            scan = iw.dipscan(gathers, V0, window=window, **OPTIONS[name])
        columns = vars(iw.pick_horizon(scan.gamma, scan.coherence, scan.dip))
        return [
            dict(zip(columns, map(float, row), strict=True))
            for row in np.transpose([*columns.values()])
        ]

    return picks("taylor"), picks("flat")
