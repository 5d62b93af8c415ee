"""Events are blue, their trajectories red, and the true diffractors are ringed."""

import numpy as np
from claims import POINT, POINTS, image_ray_shift, relative_error, table, under_the_line

import imagewave as iw
from imagewave import plot

SPEEDS = (2000, 3920)
# A lock is 800 pixels wide, so two panels of this size in a row keep their text legible.
PANEL = (4.2, 2.8)


def _rings(ax, points):
    ax.scatter(*np.transpose(points), 90, facecolors="none", edgecolors="black", zorder=5)


def _image(ax, image, title, points, *rays):
    plot.image(ax, image, title=title, pclip=99.9)
    for path in rays:
        rows = table(path)
        for number in np.unique(rows["event"]):
            event = rows[rows["event"] == number]
            paths = event.reshape(int(event["ray"].max()), -1)
            ax.plot(paths["x"].T, paths["z"].T, color="red", linewidth=0.5)
            ax.plot(paths["x"][:, 0], paths["z"][:, 0], color="blue", linewidth=1.2)
    _rings(ax, points)


def _close_up(ax, title, images, rays):
    _image(ax, images[0].with_data(sum(image.data for image in images)), title, POINT, *rays)
    ax.set(xlim=(1100, 1900), ylim=(1100, 500))


def _velocity(ax, true, model, title):
    plot.image(ax, under_the_line(true, model), title=title, limits=SPEEDS)


def _error(ax, true, model, title):
    error = relative_error(true, model)
    limit = max(1, np.ceil(abs(error.data).max()))
    plot.image(ax, error, title=title, limits=(-limit, limit), cmap="RdBu_r", colorbar=True)
    _rings(ax, POINTS)


def figure1(*sources):
    images, rays = sources[::2], sources[1::2]
    figure, (a, b, c, d) = plot.panels(2, 2, size=(4, 3.2))
    for ax, k, title in ((a, 0, "(a) Undermigrated"), (b, 1, "(b) Overmigrated")):
        _image(ax, images[k], f"{title}, h = 200 m", POINT, rays[k])
        ax.set(xlim=(700, 2300), ylim=(1400, 200))
    _close_up(c, "(c) Both, h = 200 m", images[:2], rays[:2])
    _close_up(d, "(d) Both, h = 600 m", images[2:], rays[2:])
    return figure


def figure2(true, data, image, rays, model, migrated):
    figure, (a, b, c, d, e, f) = plot.panels(3, 2, size=PANEL)
    _velocity(a, true, true, "(a) True model")
    _rings(a, POINTS)
    for left, right, depth in iw.GradientModel().reflectors:
        a.plot([left, min(right, true.axes[1].last)], [depth, depth], color="black")
    plot.image(b, data, title="(b) Section, h = 200 m", pclip=99.9)
    _image(c, image, "(c) Migrated at 2000 m/s", POINTS, rays)
    _velocity(d, true, model, "(d) Interval velocity")
    _error(e, true, model, "(e) Its error")
    _image(f, migrated, "(f) Migrated with it", POINTS)
    return figure


def iterations(true, *sources, titles):
    """For each image: its trajectories, the model that they give, its error and the new image."""
    figure, axes = plot.panels(2 * len(titles), 2, size=PANEL)
    for k, title in enumerate(titles):
        image, rays, model, migrated = sources[4 * k : 4 * k + 4]
        panels, (a, b, c, d) = axes[4 * k : 4 * k + 4], "abcdefgh"[4 * k : 4 * k + 4]
        _image(panels[0], image, f"({a}) {title}", POINTS, rays)
        _velocity(panels[1], true, model, f"({b}) Interval velocity")
        _error(panels[2], true, model, f"({c}) Its error")
        _image(panels[3], migrated, f"({d}) Migrated with it", POINTS)
    return figure


def constant(slow, slow_rays, fast, fast_rays):
    figure, (left, right) = plot.panels(1, 2, size=(4, 3.2))
    _image(left, slow, "Migrated 15% too slow", POINTS, slow_rays)
    _image(right, fast, "Migrated 15% too fast", POINTS, fast_rays)
    return figure


def shift(paper, exact):
    figure, (ax,) = plot.panels(1, 1, size=(7, 3.6))
    for path, label, style in (
        (paper, "The paper's method", "ro"),
        (exact, "Exact kinematics", "b+"),
    ):
        rows = table(path)
        ax.plot(rows["z"], rows["shift"], style, fillstyle="none", label=label)
    z = np.linspace(0, 1700, 69)
    right, left = (image_ray_shift(x, z) for x in (rows["x"].max(), rows["x"].min()))
    ax.fill_between(z, right, left, color="0.8", label="Image ray, at zero offset")
    ax.axhline(15, color="black", linestyle="--", linewidth=0.8, label="0.5% of the line's length")
    ax.set(xlabel="Depth of the diffractor (m)", ylabel="Error of x (m)")
    ax.set(xlim=(0, 1700), ylim=(-20, 280))
    ax.legend(loc="upper left")
    return figure
