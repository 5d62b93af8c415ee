"""The steps of the flow that are written in Python. Each only composes public functions."""

import claims
import numpy as np

import imagewave as iw

# Slower than water, so that the mute also takes what NMO would stretch most. In km/s.
MUTE_VELOCITY = 1.3
# The paper's ε and λ.
PAPER_WEIGHT = 0.1


def mute(gathers):
    """Remove the refractions and the guided waves."""
    time, offset, midpoint = gathers.axes
    samples = iw.Grid(gathers.data.reshape(-1, time.n), [time, iw.Axis(offset.n * midpoint.n)])
    traces = iw.Traces(samples, 0, np.tile(2 * offset.values, midpoint.n))
    muted = iw.mute_first_breaks(traces, MUTE_VELOCITY)
    return gathers.with_data(muted.samples.reshape(gathers.data.shape))


def prepared(gathers):
    """Gained, noisy and muted. The noise is scaled to the reflections, hence the first mute."""
    return mute(iw.add_noise(iw.gain(mute(gathers), power=1), 0.5, seed=1))


def dispersion(padded):
    """The errors of figure 6 for ever longer wavelets on the same grid."""
    rows = []
    for frequency in (25, 12.5, 6.25):
        model = iw.sigmoid_model(*claims.unpadded(padded).axes, frequency=frequency)
        model = iw.pad(model, 0, after=claims.PAD_T)
        model = iw.pad(model, 1, before=claims.PAD_X, after=claims.PAD_X)
        data, target = iw.stolt_demigrate(model, 1.5), iw.Axis(1, 1.5)
        images = {
            "Kirchhoff": iw.migrate(data, 1.5),
            "Paper's scheme": iw.continue_section(
                data, 0, target, method="fd", steps=claims.STEPS, plain=True
            ),
            "Fourth order": iw.continue_section(data, 0, target, method="fd", steps=claims.STEPS),
            "And refined": iw.continue_section(data, 0, target, method="fd"),
            "Fourier": iw.continue_section(data, 0, target),
        }
        errors = {name: f"{claims.error(image, model):.1f}" for name, image in images.items()}
        rows.append({"Peak frequency (Hz)": f"{frequency:g}", **errors})
    return rows


def weights(semblance, truth, interval):
    """The paper's picker with its weights scaled. Dividing W is multiplying ε and λ."""
    rows = []
    for divisor in (1, 3, 10, 30):
        weight, row = PAPER_WEIGHT * divisor, {"Weights divided by": str(divisor)}
        for suffix, fairway in {"": {}, ", fairway": claims.FAIRWAY}.items():
            picks = iw.pick_velocity(
                semblance, method="sweep", epsilon=weight, lambda_=weight, **fairway
            ).velocity
            row[f"Jumps{suffix}"] = f"{claims.jumps(picks):.1f}"
            row[f"Error{suffix}"] = f"{claims.error_above_salt(picks, truth, interval):.1f}"
        rows.append(row)
    return rows
