"""The figures: each function takes the Grids that the SConstruct lists, in that order."""

from dataclasses import replace

import claims
import numpy as np

from imagewave import plot, window

THEORY = {"color": "#e8402a", "linestyle": (0, (4, 4)), "linewidth": 1.0}
TRUTH = {"color": "white", "linestyle": (0, (4, 3)), "linewidth": 1.0}
SECTION, WIDE = (4.8, 3.3), (9.6, 4.8)
# Radar picks are veiled where their uncertainty passes this part of them. It is a judgement.
MOST_DOUBT = 0.05


def unpadded(grid):
    """The part of a padded section that holds the model."""
    section = grid.at(1, grid.axes[1].o) if len(grid.axes) == 3 else grid
    return window(window(section, 0, high=0.896), 1, low=0, high=1.592)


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
    return plot.view(image, title="Synthetic model")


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


def after_stolt(true, migrated, continued):
    panels = {}
    for name, image in {"(a) Kirchhoff migration": migrated, "(b) Continuation": continued}.items():
        panels.update([(name, unpadded(image)), magnified_error(f"Error {name[:3]}", image, true)])
    return plot.compare(panels, size=SECTION, limits=grey(unpadded(true)))


def methods(true, *images, names):
    panels = {"Model": unpadded(true)}
    panels.update(magnified_error(*pair, true) for pair in zip(names, images, strict=True))
    return plot.compare(panels, size=(3.6, 2.8), limits=grey(unpadded(true)))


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


def semblances(*scans):
    titles = "Continuation", "Without residual DMO", "Residual NMO alone"
    pairs = list(zip(titles, scans, strict=True))
    panels = {f"{title}, {x:g} km": scan.at(2, x) for x in (1.0, 0.76) for title, scan in pairs}
    figure = plot.compare(panels, size=(3.4, 3.6), limits=(0, 1))
    for ax in figure.axes[:6]:
        ax.axvline(1.5, **TRUTH)
    return figure


def synthetic_test(*images):
    titles = (
        "Migrated at the true 1.5 km/s",
        "Migrated at 2 km/s",
        "Continued from 2 km/s, picked and sliced",
        "Residual NMO, picked and sliced",
    )
    figure, axes = plot.panels(2, 2, size=SECTION, share=True)
    for ax, title, image in zip(axes, titles, images, strict=True):
        plot.image(ax, image, title=title)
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


def regularised_picks(semblance, rough, smooth, default, truth, at=2.2):
    figure, axes = plot.panels(
        1, 4, size=(2.7, 4.6), share=True, title="Synthetic salt line, 2.2 km"
    )
    plot.image(axes[0], semblance.at(2, at), title="Semblance", limits=(0, 1), colorbar=False)
    picks = {"ε = 0.1": rough, "ε = 10": smooth, "Default picker": default}
    for ax, (title, pick) in zip(axes[1:], picks.items(), strict=True):
        plot.image(ax, semblance.at(2, at), title=title, limits=(0, 1), colorbar=ax is axes[-1])
        plot.curve(ax, truth.at(1, at), label="true", **TRUTH)
        plot.curve(ax, pick.at(1, at), label="pick", color=THEORY["color"])
        ax.get_legend().get_frame().set_facecolor("0.6")
    return figure


def one_offset(*gathers):
    titles = (
        "(a) Migrated at 1.4 km/s",
        "(b) Migrated at 2 km/s",
        "(c) Continued from 1.4 to 2 km/s",
    )
    panels = {name: grid.at(1, claims.OFFSET) for name, grid in zip(titles, gathers, strict=True)}
    _, migrated, continued = panels.values()
    panels["(c) − (b)"] = difference(continued, migrated)
    title = f"Synthetic salt line, half-offset {claims.OFFSET} km"
    return plot.compare(panels, size=(5.2, 3.4), title=title, limits=grey(migrated))


def picked_velocity(truth, sweep, default, uncertainty):
    figure, axes = plot.panels(2, 2, size=SECTION, share=True, title="Synthetic salt line")
    fields = {"The paper's picker, ε = λ = 0.1": sweep, "Default picker": default, "True": truth}
    for ax, (title, field) in zip(axes, fields.items(), strict=False):
        plot.image(ax, replace(field, label="Velocity"), title=title, limits=(1.45, 2.7))
    plot.image(axes[3], uncertainty, title="Uncertainty of the default", cmap="magma", pclip=98)
    return figure


def salt_image(image):
    return plot.view(image, title="Synthetic salt line: the sliced image", size=WIDE)


def depth(image, velocity):
    return plot.view(image, title="Synthetic salt line in depth", over=velocity, size=WIDE)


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
