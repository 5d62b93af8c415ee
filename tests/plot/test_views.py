import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import imagewave as iw
from imagewave import Axis, Grid, plot
from imagewave.plot._colours import colour_map, scale_of
from imagewave.plot._figure import render
from imagewave.programs._declare import load_program

TIME, MIDPOINT = Axis(50, 0.2, 0.01, "Time", "s"), Axis(20, 1, 0.1, "Midpoint", "km")
WAVES = Grid(np.random.default_rng(0).standard_normal((20, 50)), (TIME, MIDPOINT))
FIELD = Grid(np.tile(1.5 + TIME.values, (20, 1)), (TIME, MIDPOINT), "Velocity", "km/s")


@pytest.mark.parametrize("step", [1, -1])
def test_a_sample_is_drawn_at_its_coordinates_with_time_downward(step):
    data = np.zeros((20, 50))
    data[15, 10] = 1
    axes = [replace(a, o=a.values[::step][0], d=step * a.d) for a in (TIME, MIDPOINT)]
    figure, (ax,) = plot.panels(size=(3, 3))
    plot.image(ax, Grid(data[::step, ::step], axes), colorbar=False)
    pixels = np.asarray(Image.open(io.BytesIO(render(figure, dpi=figure.dpi))), int)
    rows, columns = np.nonzero(pixels[..., 0] - pixels[..., 2] > 150)
    place = ax.transData.inverted().transform((columns.mean(), len(pixels) - rows.mean()))
    assert place[0] == pytest.approx(2.5, abs=0.03)
    assert place[1] == pytest.approx(0.3, abs=0.004)
    assert ax.yaxis_inverted()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Midpoint (km)", "Time (s)")


def test_waves_are_clipped_evenly_and_fields_keep_their_range():
    figure, (left, right) = plot.panels(1, 2)
    clip = np.percentile(np.abs(WAVES.data), 90)
    assert plot.image(left, WAVES, pclip=90).get_clim() == pytest.approx((-clip, clip))
    assert plot.image(right, FIELD).get_clim() == pytest.approx((1.7, 2.19))
    assert [bar.get_ylabel() for bar in figure.axes[2:]] == ["Velocity (km/s)"]


@pytest.mark.parametrize("values", [[0, 0], [2, 2], [np.nan], [-3e38, 3e38], [1e-42, -1e-42]])
def test_any_samples_get_a_scale(values):
    scale = scale_of([np.array(values, np.float32)], None, None)
    assert -np.inf < scale.low < scale.high < np.inf


def test_grey_has_equal_steps_of_lightness():
    grey = colour_map(None, True)(np.arange(30, 255))[:, 0]
    lightness = 116 * ((grey + 0.055) / 1.055) ** 0.8 - 16
    np.testing.assert_allclose(np.diff(lightness), 100 / 254, rtol=1e-3)


def test_compared_images_share_one_scale():
    figure = plot.compare({"a": WAVES, "b": WAVES.with_data(5 * WAVES.data)})
    assert len({ax.images[0].get_clim() for ax in figure.axes}) == 1


def test_overlays_keep_the_window_of_the_image():
    _, (ax,) = plot.panels()
    plot.image(ax, WAVES)
    window = ax.axis()
    wider = replace(FIELD, axes=(TIME, replace(MIDPOINT, d=0.5)))
    plot.overlay(ax, wider)
    plot.contours(ax, wider)
    plot.curve(ax, Grid(9 * FIELD.data[0], [TIME]))
    assert ax.axis() == window


def test_picks_are_drawn_over_a_scan_in_its_units():
    scan = Grid(np.ones((20, 5, 50)), (TIME, Axis(5, 1500, 200, "Velocity", "m/s"), MIDPOINT))
    picks = FIELD.with_data(FIELD.data + MIDPOINT.values[:, None] / 10)
    ax = plot.view(scan, at=[2.02], over=picks).axes[0]
    assert ax.get_title() == "Midpoint 2 km"
    np.testing.assert_allclose(ax.lines[0].get_xdata(), 1000 * picks.data[10])


def test_text_is_never_read_as_a_formula():
    text = r"$\nonsense{ and $5"
    axes = [replace(axis, label=text) for axis in FIELD.axes]
    figure, (ax,) = plot.panels(title=text)
    plot.image(ax, Grid(FIELD.data, axes, text), title=text)
    plot.curve(ax, Grid(FIELD.data[0], axes[:1]), label=text)
    assert render(figure, "svg").count(text.encode()) == 6


@pytest.mark.parametrize("style", ["image", "wiggle", "curve"])
def test_one_trace_of_zeros_is_drawn(style):
    (ax,) = plot.view(Grid(np.zeros((1, 50)), (TIME, Axis(1))), style=style).axes
    assert ax.has_data()
    assert ax.yaxis_inverted()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pclip": 0}, "percentile"),
        ({"limits": [2, 1]}, "must rise"),
        ({"limits": [2]}, "two numbers"),
        ({"cmap": "nothing"}, "no colour map"),
        ({"at": [1.0]}, "cuts a cube"),
        ({"dpi": 1e5}, "pixels"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(iw.InputError, match=message):
        load_program("plot").function(WAVES, **options)


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_suffix_chooses_the_format(tmp_path, name, start):
    plot.save(plot.panels(size=(1, 1))[0], tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
