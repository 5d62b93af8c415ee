"""The figures. Each title names its model."""

import claims
import numpy as np

import imagewave as iw
from imagewave import plot

SECTION, GATHER, SPECTRUM = (7, 3.4), (2.1, 4.6), (5, 5.5)


def image_waves(scan):
    figure, (left, right) = plot.panels(1, 2, size=(4.6, 3.4))
    angle = np.linspace(0, np.pi, 100)
    for time in (0.15, 0.3, 0.45):
        left.plot(1 + 2 * time * np.cos(angle), 2 * time * np.sin(angle), label=f"{time} s")
    left.set(xlim=(0, 2), ylim=(1.2, 0), xlabel="Distance (km)", ylabel="Depth (km)")
    left.set_title("Wavefront at three times")
    left.legend(loc="lower center", ncols=3)
    time, velocities, line = scan.axes
    plot.image(right, iw.Grid(scan.data.sum(axis=1), (time, line)), pclip=99)
    right.set_title("Image at " + ", ".join(f"{v:g}" for v in velocities.values) + " km/s")
    return figure


def truth(model, interval, rms):
    figure, (top, bottom) = plot.panels(2, 1, size=SECTION, title=model.title)
    plot.image(top, interval, title="Interval velocity in vertical time")
    plot.image(bottom, rms, title="Rms velocity of the smooth model")
    return figure


def _gather_panels(model, **cubes):
    """A row for each cube (t, h, v), with a panel for each velocity."""
    grids = {}
    for name, cube in cubes.items():
        cube = _gained(cube.at(3, model.gather) if len(cube.axes) > 3 else cube)
        grids |= {f"{name} {v:g} m/s": cube.at(2, v) for v in cube.axes[2].values}
    title = f"{model.title}: gather at {model.gather:g} m"
    return plot.compare(grids, columns=5, size=GATHER, title=title)


def _gained(grid):
    return grid.with_data(grid.data * grid.axes[0].values)


def two_methods(model, implicit, exact):
    return _gather_panels(model, Implicit=implicit, Exact=exact)


def snapshots(model, continued):
    return _gather_panels(model, At=continued)


def _spectrum(model, semblance, picks):
    figure, (ax,) = plot.panels(1, 1, size=SPECTRUM, title=model.title)
    panel = iw.window(semblance.at(2, model.gather), 1, low=1200, high=3500)
    plot.image(ax, panel, title=f"Semblance at {model.gather:g} m")
    picked = picks.at(1, model.gather)
    plot.curve(ax, picked, label="picks", color="red", linestyle="", marker=".", markersize=2)
    return figure, ax


def first_spectrum(model, semblance, picks, fitted, rms):
    figure, ax = _spectrum(model, semblance, picks)
    plot.curve(ax, fitted.at(1, model.gather), label="spline", color="orange")
    plot.curve(ax, rms.at(1, model.gather), label="true rms", color="white", linestyle="--")
    return figure


def residual_spectrum(model, semblance, picks):
    figure, ax = _spectrum(model, semblance, picks)
    ax.axvline(2000, color="white", linestyle="--", linewidth=1)
    return figure


def velocity(model, found, rms):
    figure, (top, bottom) = plot.panels(2, 1, size=SECTION, title=model.title)
    plot.image(top, found, title="Migration velocity", limits=(rms.data.min(), rms.data.max()))
    title = "Difference from the true rms velocity; the box is where it is measured"
    plot.image(bottom, claims.error_map(found, rms), title=title, limits=(-12, 12), cmap="RdBu_r")
    (left, right), (early, late) = model.full_fold, model.times
    bottom.plot([left, right, right, left, left], [early, early, late, late, early], "k--", lw=1)
    return figure


def image(model, stacked):
    figure, (ax,) = plot.panels(1, 1, size=(9, 5), title=model.title)
    plot.image(ax, stacked, title="Time migration, muted and stacked")
    return figure


def gathers(model, muted):
    grids = {f"{x:g} m": _gained(muted.at(2, x)) for x in model.gathers}
    return plot.compare(grids, columns=5, size=GATHER, title=model.title)


def flatness(model, history, truth, *paper):
    figure, (ax,) = plot.panels(1, 1, size=(6, 4), title=model.title)
    start, *paper = claims.numbers(*paper)
    for label, values in (("slowness squared", claims.rounds(history)[1:]), ("equation 30", paper)):
        ax.plot(range(1, len(values) + 1), values, "o-", label=label)
    ax.axhline(*claims.numbers(truth), color="grey", linestyle="--", label="true rms velocity")
    ax.set(xlabel="Round", ylabel="Flatness", xticks=range(1, len(paper) + 1))
    ax.set_title(f"Flatness, from {start:.2f} at water velocity")
    ax.legend()
    return figure
