"""Draw analyze.png from a synthetic radar line: python docs/analyze_picture.py"""

from pathlib import Path

import imagewave as iw
from imagewave import Axis, plot
from imagewave.field._page import fitted_traces
from imagewave.plot._report import draw_data

axes = [Axis(240, 0, 0.2, "Time", "ns"), Axis(250, 0, 0.04, "Midpoint", "m")]
pipes = iw.diffraction_data(axes, [(1.9, 0.6), (4.1, 1.3), (6.0, 0.8), (8.1, 1.5)], 0.11, 0.45)
layer = iw.plane_data(axes, [(5, 2.1, 3)], 0.11, 0.45)
result = iw.analyze(iw.add_noise(pipes.with_data(pipes.data + layer.data), 0.6))

figure, (left, right) = plot.panels(1, 2, size=(4.6, 2.7))
draw_data(
    left, result.data, fitted_traces(result), "Synthetic line at 0.11 m/ns, with fitted curves"
)
found = f"Image at the {result.typical:.4f} m/ns that was found"
plot.image(right, result.depth_image, title=found, pclip=99.8)
plot.save(figure, Path(__file__).with_name("analyze.png"), dpi=90)
