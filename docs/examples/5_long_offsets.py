"""
Long offsets
============

In anisotropic rock a reflection is no hyperbola. `~imagewave.pick_eta` finds the velocity and the
anellipticity η together. See :doc:`/long-offsets`.
"""

import numpy as np

import imagewave as iw
from imagewave import Axis, plot

# %%
# Shots with offsets to about 1600 m, over level beds with η = 0.15.
line = iw.field_line(shots=8, spread="end", dip=0, eta=0.15, duration=1.2, noise=0.05)

# %%
# η shows only where offsets are long for the depth, so its error grows with time.
picks = iw.pick_eta(line.traces)
x = picks.eta.axes[1].values.mean()
eta, error = picks.eta.at(1, x), picks.eta_uncertainty.at(1, x)
for time in np.median(line.horizons, axis=1):
    print(f"{time:.2f} s: η = {eta.at(0, time).data:.2f} ± {error.at(0, time).data:.2f}")

# %%
# Correct one shot with the same velocity, without η and with it.
figure, axes = plot.panels(1, 3, size=(3.2, 4))
offsets = Axis(64, abs(line.traces.offset[0]), 25, "Offset", "m")
for ax, title, value in zip(axes, ("Hyperbolas", "With η"), (0, picks.eta), strict=False):
    flat = iw.correct_moveout(line.traces, picks.velocity, eta=value, stretch=1.7).data
    plot.image(ax, iw.Grid(flat.data[:64], [flat.axes[0], offsets]), title=title)
plot.curve(axes[2], eta, spread=error, label="found", title="η, and one standard deviation")
axes[2].axvline(0.15, color="black", linestyle="--")
plot.save(figure, "long_offsets.png")
