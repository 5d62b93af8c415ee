"""What `analyze` says of depth."""

import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis
from imagewave.processing._envelope import analytic
from imagewave.synthetic._gradient import gradient_time
from vti import gathers

pytestmark = pytest.mark.filterwarnings("ignore::imagewave.ImagewaveWarning")


def test_image_rays_put_a_dipping_bed_in_its_place():
    """Exact times in v = 1800 + 0.3x + 0.4z, where rays move the deepest bed by over 100 m."""
    axes = (
        Axis(500, 0, 0.004, unit="s"),
        Axis(12, 30, 45, "Half-offset", "m"),
        Axis(161, 0, 20, unit="m"),
    )
    x, middle, half = np.arange(-1000, 4000, 10.0), axes[2].values[:, None], axes[1].values
    beds = [400 + 0 * x, 800 + 0 * x, 1700 + 0.25 * (x - 1600), 1200 + 0.1 * (x - 1600)]

    def leg(end, z):
        end = end[..., None]
        return gradient_time(np.hypot(x - end, z), 1800 + 0.3 * end, 1800 + 0.3 * x + 0.4 * z, 0.5)

    arrivals = [(leg(middle - half, z) + leg(middle + half, z)).min(axis=-1) for z in beds]
    found = iw.analyze(gathers(axes, arrivals, 25, 0.1))
    assert found.rays == "image"

    def miss(image):
        depth, envelope = image.axes[0].values, abs(analytic(image.at(1, 1600).data))
        return abs(depth[(envelope * (abs(depth - 1700) < 150)).argmax()] - 1700)

    assert miss(found.depth_image) < min(
        12, 1.645 * found.depth_uncertainty.at(1, 1600).at(0, 1700).data
    )
    assert miss(iw.time_to_depth(found.image, found.interval)) > 25


def test_the_errors_are_written_on_the_axes_of_their_values(tmp_path):
    line = iw.field_line(seed=2, shots=16, duration=1.3)
    found = iw.analyze(line.traces)
    assert found.rays == "vertical"
    iw.write_analysis(tmp_path, found)
    depth, sigma, lateral, interval, doubt = (
        iw.read_rsf(tmp_path / f"{name}.rsf")
        for name in (
            "depth",
            "depth_uncertainty",
            "lateral_uncertainty",
            "interval",
            "interval_uncertainty",
        )
    )
    assert depth.axes == sigma.axes == lateral.axes
    assert interval.axes == doubt.axes
    k = line.depths.shape[1] // 2
    x = line.velocity.axes[1].values[k]
    for z in line.depths[:, k]:
        near = abs(depth.axes[0].values - z) < 30
        seen = depth.axes[0].values[(abs(depth.at(1, x).data) * near).argmax()]
        assert abs(seen - z) < 3 * sigma.at(1, x).at(0, z).data < 0.06 * z
    assert "with 90% intervals" in (tmp_path / "report.html").read_text(encoding="utf-8")
