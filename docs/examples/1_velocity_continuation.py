"""
Velocity continuation
=====================

Migrate once with a wrong velocity, continue the images to a range of velocities, pick the best
and slice out the focused image. See :doc:`/time-scan`.
"""

import numpy as np

import imagewave as iw
from imagewave import Axis, plot

# %%
# Prestack data of a model whose velocity is 1.5 km/s.
model = iw.sigmoid_model(Axis(225, 0, 0.004, "Time", "s"), Axis(200, 0, 0.008, "Midpoint", "km"))
data = iw.demigrate(model, 1.5, offsets=Axis(16, 0, 0.03, "Half-offset", "km"))

# %%
# Migrate at 2 km/s, and scan from 1.2 to 2 km/s.
gathers = iw.migrate(data, 2.0)
scan = iw.scan_gathers(gathers, 2.0, Axis(41, 1.2, 0.02))
picks = iw.pick_velocity(scan.semblance)
image = iw.slice_scan(scan.stack, picks.velocity)
print(f"Median pick: {np.median(picks.velocity.data):.3f} km/s")

# %%
figure, (before, panel, after) = plot.panels(1, 3, size=(3.2, 3.8))
plot.image(before, iw.stack(gathers), title="Migrated at 2 km/s")
plot.image(panel, scan.semblance.at(2, 0.8), title="Semblance at 0.8 km")
plot.curve(panel, picks.velocity.at(1, 0.8), label="pick")
plot.image(after, image, title="Continued, picked and sliced")
plot.save(figure, "velocity_continuation.png")
