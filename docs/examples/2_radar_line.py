"""
A radar line
============

`~imagewave.analyze` finds the diffractions of a radar line, and from them the velocity, its
uncertainty and the depth of each target. See :doc:`/tutorial-radar`.
"""

import imagewave as iw
from imagewave import Axis, plot

# %%
# Four pipes and a dipping layer in ground of 0.11 m/ns, with noise. For a line of your own, use
# ``iw.read_survey("line.DZT")``.
axes = [Axis(240, 0, 0.2, "Time", "ns"), Axis(250, 0, 0.04, "Midpoint", "m")]
pipes = iw.diffraction_data(axes, [(1.9, 0.6), (4.1, 1.3), (6.0, 0.8), (8.1, 1.5)], 0.11, 0.45)
layer = iw.plane_data(axes, [(5, 2.1, 3)], 0.11, 0.45)
line = iw.add_noise(pipes.with_data(pipes.data + layer.data), 0.6)

# %%
# This line has no header and no direct wave, so warnings say what is assumed in their place.
result = iw.analyze(line)
print(f"Velocity: {result.typical:.4f} ± {result.typical_uncertainty:.4f} m/ns")
for target in result.targets:
    print(f"At {target.x:.2f} m: {target.depth:.2f} ± {target.depth_uncertainty:.2f} m deep")

# %%
figure, (top, bottom) = plot.panels(2, 1, size=(7, 2.7))
plot.image(top, line, title="The line")
plot.image(bottom, result.depth_image, title="Its image, and the targets found", pclip=99.8)
for target in result.targets:
    bottom.plot(target.x, target.depth, "ro", markersize=18, fillstyle="none")
plot.save(figure, "radar_line.png")
