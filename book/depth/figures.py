"""Rays, error bars, sums and gathers."""

import claims
import numpy as np

import imagewave as iw
from imagewave import plot


def image_rays(true, vertical, bent, x, z):
    figure, axes = plot.panels(3, 1, size=(8, 2.3), share=True)
    plot.image(axes[0], true, title="The model, and the rays found from its Dix velocity")
    axes[0].plot(x.data[::10].T, z.data[::10].T, color="white", linewidth=0.6)
    for ax, found, title in zip(axes[1:], (vertical, bent), ("Vertical", "Image"), strict=True):
        miss = claims.misses(found, true)
        plot.image(ax, miss, title=f"{title} rays", limits=(-10, 10), cmap="RdBu_r")
    return figure


def error_bars(image, down, across, depths):
    figure, axes = plot.panels(1, 3, size=(3.4, 4), share=True)
    plot.image(axes[0], image, title="Image, with 90% intervals in m")
    plot.error_bars(axes[0], image, down, across)
    axes[0].plot(depths.axes[0].values, depths.data.T, "--", color="cyan", linewidth=0.6)
    for ax, sigma in zip(axes[1:], (down, across), strict=True):
        plot.image(ax, sigma, title="One standard deviation", limits=(0, 40))
    return figure


def path_integrals(*sections):
    figure, axes = plot.panels(2, 2, size=(4.5, 3), share=True)
    titles = "Data", "Plain sum", "Ends tapered", "Weighted by focusing"
    for ax, section, title in zip(axes, sections, titles, strict=True):
        peak = 0.4 * abs(section.data).max()
        plot.image(ax, section, title=title, limits=(-peak, peak))
    return figure


def long_offsets(plain, bent, hyperbolic, found, true, eta, table, x):
    headers = np.genfromtxt(table, delimiter=",", skip_header=2)
    offsets = abs(headers[:, 1] - headers[:, 0])
    members = np.flatnonzero(abs(headers[:, :2].mean(axis=1) - x - 6) < 25)
    members = members[np.argsort(offsets[members])]
    near, far = offsets[members[[0, -1]]]
    axis = iw.Axis(members.size, near, (far - near) / (members.size - 1), "Offset", "m")
    figure, axes = plot.panels(1, 4, size=(2.5, 3.9))
    for ax, flat, title in zip(axes, (plain, bent), ("Hyperbolas", "With η"), strict=False):
        plot.image(ax, iw.Grid(flat.data[members], [flat.axes[0], axis]), title=title)
    for velocity, label in ((hyperbolic, "Hyperbolas"), (found, "With η")):
        plot.curve(axes[2], velocity.at(1, x), label=label)
    plot.curve(axes[2], true.at(1, x), label="True rms", color="black", linestyle="--")
    plot.curve(axes[3], eta.at(1, x), title="The rock has 0.15")
    axes[3].set_xlim(0, 0.25)
    return figure
