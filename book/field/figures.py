"""Shots, velocities and images of a line."""

from dataclasses import replace

import numpy as np

import imagewave as iw
from imagewave import plot


def shot(raw, quiet, aligned, table):
    source = np.genfromtxt(table, delimiter=",", skip_header=2)[:, 0]
    members = source == np.median(np.unique(source)[: np.unique(source).size // 2 * 2 - 1])
    figure, axes = plot.panels(1, 3, size=(3.3, 4.2), share=True)
    titles = "As recorded", "Edited, muted, without ground roll", "With AGC and statics"
    for ax, traces, title in zip(axes, (raw, quiet, aligned), titles, strict=True):
        time, count = traces.axes
        record = iw.Grid(traces.data[members], [time, replace(count, n=members.sum())])
        plot.image(
            ax, record if traces is aligned else iw.gain(record, power=1), title=title, pclip=97
        )
    return figure


def _profile(ax, found, error, x):
    margin = error.at(1, x)
    plot.curve(
        ax,
        found.at(1, x),
        spread=margin.with_data(1.645 * margin.data),
        label="Found, 90% interval",
    )


def velocity(found, error, true, horizons):
    figure, (left, right) = plot.panels(1, 2, size=(5, 4.2))
    x = float(np.mean(found.axes[1].bounds))
    _profile(left, found, error, x)
    plot.curve(left, true.at(1, x), label="True", title=f"At {x:.0f} m", linestyle="--")
    miss = iw.Grid(100 * (found.data / true.data - 1), found.axes, "Error", "%")
    plot.image(
        right, miss, title="Error, and the reflectors", limits=(-3, 3), cmap="RdBu_r", colorbar=True
    )
    right.plot(horizons.axes[0].values, horizons.data.T, color="black", linewidth=0.7)
    return figure


def images(stack, image, depth):
    figure, axes = plot.panels(1, 3, size=(3.3, 4.2))
    titles = "Plain stack", "Time image", "Depth image"
    for ax, section, title in zip(axes, (stack, image, depth), titles, strict=True):
        plot.image(ax, section, title=title, pclip=98)
    return figure


def analyzed(found, error, stack, image, x, peaks):
    figure, (left, middle, right) = plot.panels(1, 3, size=(3.3, 5))
    _profile(left, found, error, x)
    left.plot(peaks[:, 1], peaks[:, 0], "k+", label="Semblance peaks")
    left.set_title(f"At {x} ft", fontsize="medium")
    left.legend()
    plot.image(middle, stack, title="Plain stack", pclip=98)
    plot.image(right, image, title="Image", pclip=98)
    return figure
