"""A lock covers what a figure shows, and not only the files behind it."""

import json
import tarfile
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from imagewave.flow._artists import drawn_arrays
from imagewave.flow._fingerprint import drawn_difference, drawn_fingerprints
from imagewave.flow._sheets import Sheet
from imagewave.plot._figure import render

X = np.linspace(0, 6, 200)
WAVE = np.sin(np.add.outer(X, 2 * X))
ARTISTS = {
    "image": lambda ax, a: ax.imshow(a * WAVE, vmin=-1, vmax=1),
    "mesh": lambda ax, a: ax.pcolormesh(a * WAVE, vmin=-1, vmax=1),
    "line": lambda ax, a: ax.plot(X + 1000, a * WAVE[0]),
    "many lines": lambda ax, a: ax.plot(X, a * WAVE[:, :20]),
    "points": lambda ax, a: ax.scatter(X, a * WAVE[0]),
    "bars": lambda ax, a: ax.bar([1, 2, 3], a * np.array([0.2, 0.5, 0.4])),
    "area": lambda ax, a: ax.fill_between(X, a * (1 + WAVE[0]) / 2),
    "contours": lambda ax, a: ax.contour(X, X, a * np.add.outer(X, X) - 1, [2, 5]),
    "error bars": lambda ax, a: ax.errorbar([1, 2], [0, 0], (a + 1) * np.array([0.2, 0.5])),
    "arrows": lambda ax, a: ax.quiver([1, 2], [0, 0], [a, a], [1, 1]),
    "inset": lambda ax, a: ax.inset_axes((0, 0, 0.5, 0.5)).plot(X, a * X),
}


def prints(draw):
    figure = Figure(layout="constrained")
    ax = figure.subplots()
    ax.set(xlim=(0, 6), ylim=(-1, 1))
    draw(ax)
    return drawn_fingerprints(drawn_arrays(figure))


def changed(old, new):
    return [
        k
        for k in old | new
        if k not in old or k not in new or drawn_difference(old[k], new[k], 0.012)
    ]


@pytest.mark.parametrize("kind", ARTISTS)
def test_the_data_of_every_kind_of_artist_count(kind):
    locked = prints(lambda ax: ARTISTS[kind](ax, 1.0))
    assert not changed(locked, prints(lambda ax: ARTISTS[kind](ax, 1 + 1e-4)))
    for factor in 0.0, -1.0, 1.1:
        assert changed(locked, prints(lambda ax, factor=factor: ARTISTS[kind](ax, factor)))


@pytest.mark.parametrize(
    "edit",
    [
        lambda ax: ax.set_xlim(1000, 1003),
        lambda ax: ax.invert_yaxis(),
        lambda ax: ax.images[0].set_clim(-100, 100),
        lambda ax: ax.images[0].set_cmap("gray_r"),
        lambda ax: ax.images[0].set_visible(False),
        lambda ax: ax.images[0].set_data(WAVE.T),
    ],
)
def test_limits_scales_and_hiding_count(edit):
    def draw(ax):
        ax.imshow(WAVE, cmap="gray", extent=(1000, 1006, 0, 6))
        ax.set_xlim(1000, 1006)

    assert changed(prints(draw), prints(lambda ax: (draw(ax), edit(ax))))


def test_what_a_version_of_matplotlib_may_change_does_not_count():
    def sheet():
        figure = Figure(layout="constrained")
        ax, other = figure.subplots(1, 2)
        figure.colorbar(ax.imshow(WAVE, aspect="auto"), label="Amplitude")
        other.plot(X, WAVE[0], label="A trace")
        other.legend(title=str(matplotlib.rcParams["font.size"]))
        return Sheet(figure), Sheet(None, render(figure))

    old = [drawn_fingerprints(one.arrays()) for one in sheet()]
    style = {"font.size": 10.5, "font.family": "serif", "image.interpolation": "nearest"}
    with matplotlib.rc_context(style):
        artists, pixels = (drawn_fingerprints(one.arrays()) for one in sheet())
    assert artists == old[0]
    assert not [name for name in pixels if drawn_difference(old[1][name], pixels[name], 0.25)]


def test_drawing_nothing_fails_by_function_pipe_and_foreign_program(flows, shell, folder):
    script = """
        from imagewave import plot
        Result("function", "data", lambda grid: plot.view(grid.with_data({0} * grid.data)))
        Result("pipe", "data", "mvaplot limits=-{1},{1}")
        Result("foreign", "data", "cat ready.png")
        Depends("Fig/foreign.png", "ready.png")
    """
    flows(script.format(1, 1))
    shell("scons lock test")
    flows(script.format(0, 1000))
    Image.new("L", (256, 256), 128).save(folder / "ready.png")
    told = shell("scons test", status=2).stdout
    assert "function: the figure's panel 1 image 1 changed by" in told
    assert "pipe: the figure's panel 1 image 1 scale changed" in told
    assert "foreign: the figure's pixels" in told


def test_a_figure_that_has_lost_all_its_panels_fails(flows, shell):
    script = """
        from matplotlib.figure import Figure
        from imagewave import plot
        Result("data", {})
    """
    flows(script.format("plot.view"))
    shell("scons lock")
    flows(script.format("lambda grid: Figure()"))
    assert "is gone" in shell("scons test", status=2).stdout


def test_the_locks_of_the_first_release_pass_and_can_fail(flows, shell, folder):
    """The archive holds a flow, its inputs and what release b9c3863 locked of it."""
    with tarfile.open(Path(__file__).parents[1] / "releases/locks.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    assert json.loads((folder / "figs/view.json").read_text())["version"] == 1
    assert shell("scons test").stdout.count("as locked; lock it again") == 3
    (folder / "picks.csv").write_text("x,velocity\n0,2.0\n1,2.6\n")
    assert "picks.csv [velocity] changed" in shell("scons test", status=2).stdout
    assert "lock it again" not in shell("scons lock && scons test").stdout
