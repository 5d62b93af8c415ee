"""The figures: each function takes the Grids that the SConstruct lists, in that order."""

from dataclasses import replace

import claims
import numpy as np
from claims import unpadded

from imagewave import plot, window

THEORY = {"color": "#e8402a", "linestyle": (0, (4, 4)), "linewidth": 1.0}
TRUTH = {"color": "white", "linestyle": (0, (4, 3)), "linewidth": 1.0}
SECTION, WIDE = (4.8, 3.3), (9.6, 4.8)
# Radar picks are veiled where their uncertainty passes this part of them. It is a judgement.
MOST_DOUBT = 0.05


def grey(grid, percentile=99):
    """Limits that put several panels on the scale of one."""
    clip = np.percentile(abs(grid.data), percentile)
    return -clip, clip


def difference(found, expected):
    return expected.with_data(found.data - expected.data)


def magnified_error(name, found, true):
    """A title and a panel."""
    error = difference(unpadded(found), unpadded(true))
    return f"{name}: {claims.error(found, true):.1f}%, drawn × 5", error.with_data(5 * error.data)


def draw_curves(ax, curves):
    ax.autoscale(False)
    for x, t in curves:
        ax.plot(x, t, **THEORY)


def stencils(scan):
    figure, axes = plot.panels(2, 2, size=(4.4, 3.0))
    for ax, below, rising, velocity in zip(axes, axes[2:], (1, 0), (1.8, 1.2), strict=False):
        v, t = np.meshgrid(np.arange(-1, 3), np.arange(-1, 3))
        known = (v <= 0) | (t >= 1) if rising else (v >= 1) | (t <= 0)
        known &= ~((v == 2) & (t == 1)) if rising else ~((v == -1) & (t == 0))
        known |= (v == 1) & (t == 1) if rising else (v == 0) & (t == 0)
        ax.scatter(v, t, 70, np.where(known, "0.25", "white").ravel(), edgecolors="0.25", zorder=3)
        ax.fill([0, 1, 1, 0], [0, 0, 1, 1], color="#cfe3f5")
        ax.scatter(rising, 1 - rising, 130, THEORY["color"], zorder=4)
        arrow = {"arrowstyle": "-|>", "color": THEORY["color"], "shrinkA": 9, "shrinkB": 9}
        for start in ((0, 0), (1, 1), (1 - rising, rising)):
            ax.annotate("", (rising, 1 - rising), start, arrowprops=arrow)
        ax.set_xticks([0, 1], ["j", "j + 1"])
        ax.set_yticks([0, 1], ["i", "i + 1"])
        ax.set(xlabel="Velocity", ylabel="Time", xlim=(-1.5, 2.5), ylim=(2.5, -1.5))
        title = "(a) Up in velocity, back in time" if rising else "(b) Down in velocity, on in time"
        ax.set_title(title, fontsize="medium")
        plot.image(
            below, scan.at(1, velocity), title=f"A spike, 1.5 to {velocity} km/s", pclip=99.9
        )
    return figure


def model(image):
    return plot.view(image, size=(9.6, 4.0))


def round_trip(true, found, true_spectrum, found_spectrum, title):
    figure, axes = plot.panels(2, 2, size=SECTION, title=title)
    name, error = magnified_error("Error", found, true)
    plot.image(axes[0], unpadded(found), title="Image", limits=grey(unpadded(true)))
    plot.image(axes[2], error, title=name, limits=grey(unpadded(true)))
    plot.curve(axes[1], true_spectrum, label="model", downward=False, color="0.6", linewidth=3)
    plot.curve(axes[1], found_spectrum, label="image", downward=False, title="Average spectrum")
    misfit = true_spectrum.with_data(abs(found_spectrum.data - true_spectrum.data))
    plot.curve(axes[3], misfit, downward=False, title="Error of the spectrum")
    for ax, top in ((axes[1], 1.08), (axes[3], 0.15)):
        ax.set(xlim=(0, 80), ylim=(0, top * true_spectrum.data.max()))
    return figure


def after_stolt(true, *images):
    names = "(a) Kirchhoff migration", "(b) The paper's scheme", "(c) Our scheme"
    panels = {}
    for name, image in zip(names, images, strict=True):
        panels.update([(name, unpadded(image)), magnified_error(f"Error {name[:3]}", image, true)])
    return plot.compare(panels, columns=2, size=(4.8, 2.6), limits=grey(unpadded(true)))


def methods(true, *images, names):
    panels = {"Model": unpadded(true)}
    panels.update(magnified_error(*pair, true) for pair in zip(names, images, strict=True))
    return plot.compare(panels, size=(3.2, 2.6), limits=grey(unpadded(true)))


def stretch(section, stretched):
    panels = {"Against t": section, "Against σ = t²": stretched}
    first_second = {title: window(grid, 0, high=1.0) for title, grid in panels.items()}
    return plot.compare(first_second, size=(4.8, 4.0))


def spectrum_and_filter(spectrum, shift):
    figure, axes = plot.panels(1, 2, size=(4.8, 4.0), share=True)
    plot.image(axes[0], spectrum, title="Spectrum of the data, real part", pclip=99.5)
    plot.image(axes[1], shift, title="Filter from 0 to 1 km/s, real part", limits=(-1, 1))
    axes[0].set_ylim(600, 0)
    return figure


def impulse_responses(*images):
    figure, axes = plot.panels(1, 2, size=(4.8, 4.4), share=True)
    for ax, image, velocity in zip(axes, images, claims.TARGETS, strict=True):
        plot.image(ax, image, title=f"1 to {velocity} km/s", pclip=99.8)
        draw_curves(ax, claims.continuation_curves(image, velocity))
    return figure


def residual_nmo(*gathers):
    figure, axes = plot.panels(1, 2, size=(4.2, 4.0), share=True)
    for ax, gather, velocity in zip(axes, gathers, claims.RESIDUAL.values(), strict=True):
        title = f"Residual NMO, {claims.RESIDUAL_V0:g} to {velocity} km/s"
        plot.image(ax, gather, title=title, limits=(-1, 1))
        draw_curves(ax, claims.nmo_curves(gather, velocity))
    return figure


def residual_dmo(*images):
    figure, axes = plot.panels(1, 2, size=(4.8, 4.0), share=True)
    for ax, image, velocity in zip(axes, images, claims.RESIDUAL.values(), strict=True):
        title = f"Residual DMO, {claims.RESIDUAL_V0:g} to {velocity} km/s"
        plot.image(ax, image, title=title, pclip=99.95)
        draw_curves(ax, [claims.dmo_curve(image, velocity)])
    axes[0].set(xlim=(0.06, 0.34), ylim=(0.62, 0.32))
    return figure


def semblances(*scans, places):
    titles = "Continuation", "Residual NMO", "Extension"
    pairs = list(zip(titles, scans, strict=True))
    panels = {f"{title}, {x:g} km": scan.at(2, x) for x in places for title, scan in pairs}
    figure = plot.compare(panels, columns=3, size=(3.0, 3.3), limits=(0, 1))
    for ax in figure.axes[: len(panels)]:
        ax.axvline(1.5, **TRUTH)
    return figure


def synthetic_test(true, start, paper, conventional, ours):
    figure, axes = plot.panels(4, 2, size=(4.8, 2.5), share=True)
    panels = {
        "(a) Migrated at the true 1.5 km/s": true,
        "(b) Migrated at 2 km/s": start,
        "(c) Residual NMO, picked and sliced": conventional,
        "(c) − (a)": difference(conventional, true),
        "(d) Continued, picked and sliced": paper,
        "(d) − (a)": difference(paper, true),
        "(e) The same with our extension": ours,
        "(e) − (a)": difference(ours, true),
    }
    for ax, (title, image) in zip(axes, panels.items(), strict=True):
        plot.image(ax, image, title=title, limits=grey(start if image is start else true))
    return figure


def percent_error(picks, truth):
    return replace(picks, data=100 * (picks.data / truth - 1), label="Pick error", unit="%")


def dmo_gain(*sources):
    *pairs, image = sources
    figure, axes = plot.panels(2, 2, size=(4.8, 3.6))
    for column, dmo in enumerate("ny"):
        scan, plane_picks, picks = pairs[column::2]
        top, bottom = axes[column], axes[2 + column]
        panel = scan.at(2, claims.PLANE_X)
        plot.image(
            top,
            panel,
            title=f"Planes, dmo={dmo}: picks in red",
            limits=(0, 1),
            colorbar=bool(column),
        )
        top.axvline(2.0, color="black", linestyle=TRUTH["linestyle"], linewidth=1)
        plot.curve(top, plane_picks.at(1, claims.PLANE_X), color=THEORY["color"])
        top.set(xlim=(1.85, 2.15), ylim=(1.45, 0.35))
        for dip, time in claims.PLANE_DEPTHS.items():
            top.text(2.145, time, f"{dip}°", color="white", ha="right", va="center")
        title = f"Sigmoid, dmo={dmo}: median error {claims.pick_error(picks, 1.5):.2f}%"
        plot.image(bottom, image, title=title)
        error = percent_error(picks, 1.5)
        plot.overlay(
            bottom, error, opacity=0.8, limits=(-3, 3), cmap="RdBu_r", colorbar=bool(column)
        )
    return figure


def salt_line(velocity, data):
    figure, axes = plot.panels(1, 2, size=(4.8, 3.2))
    plot.image(axes[0], velocity, title="The model")
    plot.image(axes[1], data.at(1, claims.OFFSET), title=f"Data, half-offset {claims.OFFSET} km")
    return figure


def regularised_picks(semblance, *picks):
    """The panel alone, and under each of the picks."""
    figure, axes = plot.panels(1, 4, size=(2.4, 4.4), share=True)
    for ax, title in zip(axes, ("Semblance", "ε = 0.1", "ε = 10", "Our picker"), strict=True):
        plot.image(ax, semblance, title=title, colorbar=ax is axes[-1])
    for ax, pick in zip(axes[1:], picks, strict=True):
        plot.curve(ax, pick, color=THEORY["color"], linewidth=1.2)
    return figure


def salt_picks(truth, semblance, *picks):
    panel = semblance.at(2, claims.SALT_X)
    figure = regularised_picks(panel, *(pick.at(1, claims.SALT_X) for pick in picks))
    first, *others = figure.axes[:4]
    first.autoscale(False)
    for edge in claims.fairway_edges(truth.axes[0]):
        first.plot(edge, truth.axes[0].values, color="white", linewidth=0.8)
    for ax in others:
        plot.curve(ax, truth.at(1, claims.SALT_X), **TRUTH)
    return figure


def elf_picks(semblance, *picks):
    figure = regularised_picks(semblance, *picks)
    times, velocities = zip(*claims.ELF_PEAKS.items(), strict=True)
    for ax in figure.axes[1:4]:
        ax.plot(velocities, times, "o", color="white", fillstyle="none", scalex=False, scaley=False)
    return figure


def one_offset(*gathers):
    slow, migrated, paper, ours = (grid.at(1, claims.OFFSET) for grid in gathers)
    panels = {
        "(a) Migrated at 1.4 km/s": slow,
        "(b) Migrated at 2 km/s": migrated,
        "(c) Continued from 1.4 to 2 km/s": paper,
        "(c) − (b)": difference(paper, migrated),
        "(d) The same with residual DMO": ours,
        "(d) − (b)": difference(ours, migrated),
    }
    return plot.compare(panels, columns=2, size=(4.8, 2.6), limits=grey(migrated))


def picked_velocity(uncertainty, interval, *fields):
    titles = (
        "(a) The paper's picker, ε = λ = 0.1",
        "(b) The same in the fairway",
        "(c) In the fairway, with a tenth of the weights",
        "(d) Our extension, with no fairway",
        "(e) The model's rms velocity",
    )
    figure, axes = plot.panels(3, 2, size=(4.8, 2.7), share=True)
    for ax, title, field in zip(axes, titles, fields, strict=False):
        plot.image(ax, replace(field, label="Velocity"), title=title, limits=(1.4, 2.8))
    plot.image(axes[5], uncertainty, title="(f) Uncertainty of (d)", cmap="magma", pclip=98)
    for ax in axes:
        ax.autoscale(False)
        ax.plot(interval.axes[1].values, claims.top_of_salt(interval), **TRUTH)
    return figure


def salt_images(*images):
    titles = (
        "(a) Migrated at 2 km/s",
        "(b) The paper's method",
        "(c) In the fairway, with a tenth of the weights",
        "(d) Our extension",
    )
    return plot.compare(dict(zip(titles, images, strict=True)), size=SECTION, pclip=98)


def depth(image, velocity):
    return plot.view(image, over=velocity, size=WIDE)


def radar(section, image, picks, uncertainty, focus, at=20.5):
    figure, axes = plot.panels(2, 2, size=(4.8, 3.0), title="Field radar line")
    (t1, t2), (x1, x2) = claims.RADAR_BOX["t"], claims.RADAR_BOX["x"]
    plot.image(axes[0], section, title="After direct-wave removal and gain", pclip=99.5)
    plot.image(axes[1], image, title="Continued, picked and sliced", pclip=99.5)
    sure = picks.with_data(np.where(uncertainty.data > MOST_DOUBT * picks.data, np.nan, picks.data))
    plot.image(axes[2], image, title=f"Picks whose uncertainty is under {MOST_DOUBT:.0%}")
    plot.overlay(axes[2], sure, opacity=0.6)
    for ax in axes[:3]:
        draw_curves(ax, [([x1, x2, x2, x1, x1], [t1, t1, t2, t2, t1])])
    plot.image(axes[3], focus.at(2, at), title=f"Focusing at {at} m")
    plot.curve(axes[3], sure.at(1, at), label="pick", color=THEORY["color"])
    axes[3].axvline(claims.RADAR_VELOCITY, **TRUTH)
    return figure
