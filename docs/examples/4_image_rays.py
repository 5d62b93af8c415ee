"""
Depth along image rays
======================

Where velocity changes sideways, what lies under a trace of a time image is not straight below it
in depth. See :doc:`/depth`.
"""

import imagewave as iw
from imagewave import Axis, plot

# %%
# A medium that is faster to the right and with depth, and the Dix velocity that time migration
# would find over it.
depth, line = Axis(251, 0, 10, "Depth", "m"), Axis(241, 0, 25, "Midpoint", "m")
true = iw.linear_velocity(depth, line, 1500, gx=0.35, gz=0.6, unit="m/s")
dix = iw.depth_to_time(true, true, Axis(401, 0, 0.004, "Time", "s"), rays="image")

# %%
# Take it back to depth both ways, and compare within the part that the rays reach.
rays = iw.image_rays(dix)
errors = {}
for kind in ("vertical", "image"):
    found = iw.time_to_depth(dix, dix, depth, rays=kind)
    error = iw.Grid(100 * (found.data / true.data - 1), true.axes, label="Error", unit="%")
    errors[kind] = iw.window(iw.window(error, 0, high=1700), 1, low=1000, high=5000)
    print(f"Largest error along {kind} rays: {abs(errors[kind].data).max():.2f}%")

# %%
figure, (top, *others) = plot.panels(3, 1, size=(7, 2.2))
plot.image(top, true, title="The medium and its image rays")
top.plot(rays.x.data[::12].T, rays.z.data[::12].T, color="white", linewidth=0.8)
for ax, (kind, error) in zip(others, errors.items(), strict=True):
    plot.image(ax, error, title=f"Velocity along {kind} rays", limits=(-4, 4), cmap="RdBu_r")
plot.save(figure, "image_rays.png")
