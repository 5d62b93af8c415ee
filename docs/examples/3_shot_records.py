"""
Raw shot records
================

`~imagewave.analyze` cleans raw shots, fits their reflections and migrates them, with no
parameter given. See :doc:`/tutorial-shots`.
"""

import imagewave as iw
from imagewave import plot

# %%
# A land line with ground roll and bad traces. For a line of your own, use
# ``iw.read_survey("shots.sgy")``.
line = iw.field_line(shots=20, channels=48, duration=1.2, reflectors=4, ground_roll=4, bad=0.03)

# %%
result = iw.analyze(line.traces)
for time, velocity, error in result.profile:
    print(f"{time:.2f} s: {velocity:.0f} ± {error:.0f} m/s")

# %%
# The shaded band is one standard deviation.
figure, (shot, profile, image) = plot.panels(1, 3, size=(3.2, 4))
plot.image(shot, iw.window(line.traces.data, 1, low=480, high=527), title="A raw shot", pclip=95)
x = result.velocity.axes[1].values.mean()
plot.curve(profile, result.velocity.at(1, x), spread=result.uncertainty.at(1, x), label="found")
plot.curve(profile, line.velocity.at(1, x), label="true", title="Mid-line velocity", linestyle="--")
plot.image(image, result.image, title="Time image")
plot.save(figure, "shot_records.png")
