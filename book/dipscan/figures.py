"""The figures. Those that compare analyses take them in the order of TITLES."""

import numpy as np
from claims import (
    BELOW,
    CORNERS,
    DEPTHS,
    DIP,
    GAMMA,
    GATHER,
    V0,
    VELOCITY,
    peak_times,
    table,
    true_curve,
    velocity_error,
)
from planes import GAMMAS

import imagewave as iw
from imagewave import plot

TITLES = {"flat": "Al-Yahya (equation 20)", "taylor": "Equation 19", "exact": "Exact envelope"}
COLOURS = {"flat": "tab:red", "taylor": "tab:green", "exact": "tab:blue"}
MIDPOINT = "Midpoint (km)"
LATEST = 1.6


def reflector(image):
    return image.axes[1].values, peak_times(image) * VELOCITY / 2


def geometry(image):
    figure, (ax,) = plot.panels(1, 1, size=(7, 3.8))
    x, z = reflector(image)
    origin, y, h = 2.3, 0.9, 0.5
    z0, m = np.interp(origin, x, z), -np.tan(np.radians(DIP))
    d = m * y + z0
    point = (d * (y - m * z0) - m * h**2) / ((1 + m**2) * d)  # equation 3
    ax.plot(x - origin, z, "k")
    ax.plot([y - h, point, y + h], [0, m * point + z0, 0], "o-", clip_on=False)
    ax.plot([0, 0, np.nan, y, y, y - h], [0, z0, np.nan, 0, d, 0], ":", color="grey")
    labels = {"y − h": (y - h, -0.05), "y": (y, -0.05), "y + h": (y + h, -0.05)}
    labels |= {"z₀": (0.06, z0 / 2), "d": (y - 0.05, d / 3), "r": (y - h / 2 - 0.07, d / 2)}
    labels |= {"z = mx + z₀,  m = tan θ": (1.3, 0.98)}
    for text, place in labels.items():
        ax.text(*place, text, ha="center")
    ax.axhline(0, color="k", linewidth=0.8)
    ax.set(xlim=(-0.2, 1.8), ylim=(1.15, -0.15), xlabel="x (km)", ylabel="z (km)", aspect=1)
    return figure


def model(image):
    figure, (ax,) = plot.panels(1, 1, size=(8, 2.4))
    x, z = reflector(image)
    ax.fill_between(x, 0, z, color="lightsteelblue")
    ax.fill_between(x, z, 1.6, color="tan")
    ax.plot(x, z, "k")
    ax.text(0.5, 0.6, f"{VELOCITY:g} km/s")
    ax.text(4.6, 1.2, f"{BELOW:g} km/s")
    ax.text(3.1, 1.05, f"{DIP:g}°")
    ax.set(xlim=x[[0, -1]], ylim=(1.6, 0), xlabel=MIDPOINT, ylabel="Depth (km)", aspect=1)
    return figure


def gather(traces):
    figure, axes = plot.panels(1, 2, size=(4.2, 4.2), share=False)
    for ax, title in zip(axes, (f"Gather at {GATHER} km", "Its short offsets"), strict=True):
        plot.image(ax, traces, title=title, pclip=99.5)
        for name, style in zip(TITLES, ("w-", "y--", "r:"), strict=True):
            ax.plot(traces.axes[1].values, true_curve(traces, name), style, label=TITLES[name])
    axes[0].set_ylim(2.8, 0.4)
    axes[0].legend(facecolor="darkgrey")
    axes[1].set(xlim=(0, 1.2), ylim=(1.3, 0.6))
    return figure


def sections(grids, **options):
    figure, axes = plot.panels(3, 1, size=(8, 2.1), share=True)
    for ax, name, grid in zip(axes, TITLES.values(), grids, strict=True):
        plot.image(ax, iw.window(grid, 0, high=LATEST), title=name, **options)
    return figure, axes


def ratios(*sources):
    """Each γ times its opacity, and then the opacities. What is not opaque shows grey."""
    opacities = [iw.window(grid, 0, high=LATEST).data.T[..., None] for grid in sources[3:]]
    gammas = [
        faded.with_data(faded.data / opacity.data.clip(min=1e-6))
        for faded, opacity in zip(sources[:3], sources[3:], strict=True)
    ]
    figure, axes = sections(gammas, limits=(GAMMA - 0.15, GAMMA + 0.15), cmap="RdBu_r")
    for ax, opacity in zip(axes, opacities, strict=True):
        (drawn,) = ax.images
        colours = drawn.to_rgba(drawn.get_array())[..., :3]
        drawn.set_data(opacity * colours + (1 - opacity) * 0.6)
    return figure


def coherences(*sources):
    figure, axes = sections(sources[:3], limits=(0, 1))
    for ax, path in zip(axes, sources[3:], strict=True):
        picks = table(path)
        ax.plot(picks["x"], picks["t0"], ".", color="r", markersize=1)
    return figure


def picked_ratios(*paths):
    figure, (ax,) = plot.panels(1, 1, size=(8, 4))
    for name, path, marker in zip(TITLES, paths, "ox.", strict=True):
        picks = table(path)
        style = {"color": COLOURS[name], "markersize": 4, "fillstyle": "none"}
        ax.plot(picks["x"], picks["gamma"], marker, label=TITLES[name], **style)
    ax.axhline(GAMMA, color="k", linewidth=0.8, label="True")
    ax.set(xlabel=MIDPOINT, ylabel="γ")
    ax.legend()
    return figure


def smoothed(names, paths, column, label, convert=np.asarray):
    figure, axes = plot.panels(len(names), 1, size=(8, 2.1), share=True)
    for ax, name, path in zip(axes, names, paths, strict=True):
        picks = table(path)
        ax.plot(picks["x"], convert(picks[column]), "ro", ms=3, fillstyle="none", label="Picks")
        ax.plot(picks["x"], convert(picks[f"smooth_{column}"]), "k", label="Spline")
        ax.set(title=TITLES[name], ylabel=label)
    axes[-1].set_xlabel(MIDPOINT)
    axes[0].legend()
    return figure, axes


def dips(*paths):
    figure, axes = smoothed(["taylor", "exact"], paths, "dip", "Dip (degrees)")
    for ax in axes:
        ax.plot(CORNERS, (DIP, DIP), "b--", label="True, on the ramp")
    axes[0].legend()
    return figure


def velocities(*paths):
    figure, axes = smoothed(list(TITLES), paths, "gamma", "Velocity (km/s)", lambda g: V0 / g)
    for ax in axes:
        ax.axhline(VELOCITY, color="b", linestyle="--", linewidth=0.8)
    return figure


def errors(*fields):
    figure, (ax,) = plot.panels(1, 1, size=(8, 3.5))
    for name, field in zip(TITLES, fields, strict=True):
        ax.plot(field.axes[1].values, velocity_error(field), COLOURS[name], label=TITLES[name])
    ax.axvspan(*CORNERS, color="0.93", label=f"Ramp, {DEPTHS[0]} to {DEPTHS[1]} km")
    ax.set(xlabel=MIDPOINT, ylabel="Velocity error (%)")
    ax.legend()
    return figure


def images(*stacks):
    panels = dict(zip([*TITLES.values(), "True velocity"], stacks, strict=True))
    return plot.compare(panels, columns=1, size=(8, 1.8), pclip=100)


def sweep(path):
    figure, axes = plot.panels(2, 3, size=(3, 2.6), share=False)
    cases = table(path)
    for upper, lower, gamma in zip(axes[:3], axes[3:], GAMMAS, strict=True):
        rows = cases[cases["gamma"] == gamma]
        for name, title in TITLES.items():
            style = {"marker": "o", "color": COLOURS[name], "label": title}
            upper.plot(rows["dip"], 100 * (rows[f"{name}_gamma"] / gamma - 1), **style)
            lower.plot(rows["dip"], rows[f"{name}_dip"] - rows["dip"], **style)
        upper.axhspan(-0.5, 0.5, color="0.9")
        lower.axhspan(-2, 2, color="0.9")
        upper.set(title=f"γ = {gamma}", ylabel="Error of γ (%)", xlim=(-2, 42))
        lower.set(xlabel="True dip (degrees)", ylabel="Error of dip (degrees)", xlim=(-2, 42))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
