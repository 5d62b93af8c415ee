"""The figures."""

import claims
import numpy as np
from claims import GATHER, GATHERS

import imagewave as iw
from imagewave import plot

PANEL = 1.8, 3.0
PAPER, OURS = "The paper's five rounds", "Our rounds"


def image_waves(scan):
    figure, (left, right) = plot.panels(1, 2, size=(4.4, 3))
    angle = np.linspace(0, np.pi, 100)
    for time in (0.15, 0.3, 0.45):
        left.plot(1 + 2 * time * np.cos(angle), 2 * time * np.sin(angle), label=f"{time} s")
    left.set(xlim=(0, 2), ylim=(1.2, 0), xlabel="Distance (km)", ylabel="Depth (km)")
    left.set_title("Wavefront at three times", fontsize="medium")
    left.legend(loc="lower center", ncols=3)
    time, velocities, line = scan.axes
    title = "Image at " + ", ".join(f"{v:g}" for v in velocities.values) + " km/s"
    plot.image(right, iw.Grid(scan.data.sum(axis=1), (time, line)), pclip=99, title=title)
    return figure


def level_reflector(*gathers):
    titles = "Migrated at 1.5 km/s", "Steps of 25 m/s", "Steps Δv = Δ/β", "Exact"
    figure, axes = plot.panels(2, 4, size=(2.3, 2.8))
    for ax, title, gather in zip(axes, titles * 2, gathers, strict=True):
        plot.image(ax, gather, title=title, limits=(-1, 1))
        ax.axhline(1, color="red", linestyle=":", linewidth=1)
    return figure


def elliptic(*images):
    """For each equation: its start, its result and the direct migration."""
    figure, axes = plot.panels(3, 3, size=(3, 2.2), share=True)
    titles = [
        *("v = 1.7 km/s, κ = 1.2", "Equation 16", "Migrated with the medium"),
        *("v = 2 km/s, κ = 1", "Equation 17", "Migrated with the medium"),
        *("v = 2.4 km/s, κ = 1, h = 0.3 km", "Equation 18", "Migrated with the medium"),
    ]
    clip = abs(images[2].data).max() / 3
    for ax, title, image in zip(axes, titles, images, strict=True):
        plot.image(ax, iw.window(image, 1, low=0.4, high=2), title=title, limits=(-clip, clip))
    return figure


def truth(interval, rms):
    figure, (top, bottom) = plot.panels(2, 1, size=(8, 2.5), share=True)
    plot.image(top, interval, title="Interval velocity in vertical time")
    plot.image(bottom, rms, title="Rms velocity of the smooth model")
    return figure


def _gained(grid):
    return grid.with_data(grid.data * grid.axes[0].values)


def _gather_panels(**cubes):
    """A row for each cube (t, h, v, x) of one gather, with a panel for each velocity."""
    grids = {}
    for name, cube in cubes.items():
        cube = _gained(cube.at(3, GATHER) if len(cube.axes) > 3 else cube)
        grids |= {f"{name} {v:g} m/s": cube.at(2, v) for v in cube.axes[2].values}
    return plot.compare(grids, columns=5, size=PANEL)


def two_methods(stepwise, exact):
    return _gather_panels(Scheme=stepwise, Exact=exact)


def snapshots(continued):
    return _gather_panels(At=continued)


def _spectrum(semblance, picks):
    figure, (ax,) = plot.panels(1, 1, size=(8, 3.6))
    plot.image(ax, semblance.at(2, GATHER))
    picked = picks.at(1, GATHER)
    plot.curve(ax, picked, label="Picks", color="red", linestyle="", marker=".", markersize=2)
    return figure, ax


def first_spectrum(semblance, picks, fitted, rms):
    figure, ax = _spectrum(semblance, picks)
    plot.curve(ax, fitted.at(1, GATHER), label="Spline", color="orange")
    plot.curve(ax, rms.at(1, GATHER), label="True rms", color="magenta", linestyle="--")
    return figure


def residual_spectrum(semblance, picks):
    figure, ax = _spectrum(semblance, picks)
    ax.axvline(claims.REFERENCE, color="white", linestyle="--", linewidth=1)
    return figure


def velocities(model, titles, rms, *fields):
    """A row for each field: itself, and its difference from the true rms velocity."""
    figure, axes = plot.panels(len(fields), 2, size=(4.7, 2.7))
    (left, right), (early, late) = model.full_fold, model.times
    for title, found, ax, beside in zip(titles, fields, axes[::2], axes[1::2], strict=True):
        plot.image(ax, found, title=title, limits=(rms.data.min(), rms.data.max()))
        error, title = claims.error_map(found, rms), "Difference from the true rms velocity"
        plot.image(beside, error, title=title, limits=(-12, 12), cmap="RdBu_r")
        beside.plot(
            [left, right, right, left, left], [early, early, late, late, early], "k--", lw=1
        )
    return figure


def images(titles, *stacks):
    return plot.compare(dict(zip(titles, stacks, strict=True)), columns=1, size=(9, 4))


def gathers(*muted):
    grids = {
        f"{name}, {x:g} m": _gained(cube.at(2, x))
        for name, cube in zip(("Paper's", "Ours"), muted, strict=True)
        for x in GATHERS
    }
    return plot.compare(grids, columns=5, size=PANEL)


def flatness(ours, paper, truth):
    figure, (ax,) = plot.panels(1, 1, size=(8, 3))
    for label, history in ((PAPER, paper), (OURS, ours)):
        values = claims.by_round(history)[1:]
        ax.plot(range(1, len(values) + 1), values, "o-", label=label)
    level = np.loadtxt(truth, ndmin=1)[0]
    ax.axhline(level, color="grey", linestyle="--", label="True rms velocity")
    ax.set(xlabel="Round", ylabel="Flatness", xticks=range(1, 6))
    ax.legend()
    return figure
