"""
An image with no picks
======================

Sum the images of all velocities. The apex of a diffraction stays in place and its flanks cancel,
so it is imaged with no velocity known. See :doc:`/path-integral`.
"""

import imagewave as iw
from imagewave import Axis, plot

# %%
# Three diffractors at 2 km/s, continued from the unmigrated section to 1.4 to 2.8 km/s.
axes = Axis(250, 0, 0.004, "Time", "s"), Axis(201, 0, 0.01, "Midpoint", "km")
data = iw.diffraction_data(axes, [(0.5, 0.3), (1.0, 0.65), (1.5, 0.45)], 2.0, 25)
scan = iw.continue_section(data, 0, Axis(57, 1.4, 0.025))

# %%
# Weighted by focusing, each place is imaged mostly at the velocities that suit it.
images = {
    "Data": data,
    "A wrong guess, 1.6 km/s": scan.at(1, 1.6),
    "Path integral": iw.path_integral(scan),
    "Weighted by focusing": iw.path_integral(scan, iw.focusing(scan)),
}
figure, panels = plot.panels(2, 2, size=(4, 2.8), share=True)
for ax, (title, image) in zip(panels, images.items(), strict=True):
    plot.image(ax, image, title=title, pclip=99.9)
plot.save(figure, "path_integral.png")
