"""Analyse noisy plane reflectors of many dips with each moveout, and print the medians as CSV."""

import warnings

import numpy as np

import imagewave as iw
from imagewave import Axis

DIPS = 0, 10, 20, 30, 40
# At γ = 1.75 a dip above 34.8° leaves no image.
CASES = [(gamma, dip) for gamma in (0.8, 1.3) for dip in DIPS]
CASES += [(1.75, dip) for dip in (0, 10, 20, 30)] + [(1.0, 20)]
NOISE = 0.2  # rms, where the event's height is 1

warnings.simplefilter("ignore", iw.ImagewaveWarning)
print("gamma,dip,flat_gamma,flat_dip,taylor_gamma,taylor_dip,exact_gamma,exact_dip")
for seed, (gamma, dip) in enumerate(CASES):
    # An image that dips steeply comes from data that lie far down the dip.
    reach = 2 if gamma * np.sin(np.radians(dip)) > 0.7 else 1
    axes = Axis(220 * reach, 0, 0.008), Axis(31, 0, 0.025), Axis(150 * reach, -0.8, 0.02)
    data = iw.plane_data(axes, [(0, 0.6, dip)], 2.0, 20)
    gathers = iw.migrate(data, 2 * gamma, midpoints=Axis(11, -0.1, 0.02))
    gathers = iw.add_noise(gathers, NOISE / gathers.data.std(), seed=seed)
    row = [gamma, dip]
    for moveout in ("flat", "taylor", "exact"):
        scan = iw.dipscan(gathers, 2 * gamma, moveout=moveout)
        peaks = np.arange(scan.gamma.axes[1].n), scan.coherence.data.argmax(axis=1)
        row += np.median(scan.gamma.data[peaks]), np.median(scan.dip.data[peaks])
    print(",".join(f"{value:.5f}" for value in row))
