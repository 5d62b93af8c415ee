"""The figures, numbered as the paper's."""

from dataclasses import replace

import numpy as np

from imagewave import Axis, Grid, plot

MODELS = ("One diffractor", "Three diffractors", "Diffractor and reflector")
CLIP = 99.8


def _even(*grids, share=1.0):
    size = share * max(abs(grid.data).max() for grid in grids)
    return -size, size


def _on(model, like):
    """A v(z) spread over the traces of another Grid."""
    return replace(model, data=np.broadcast_to(model.data, like.data.shape), axes=like.axes)


def _zoom(panels, x, z):
    for ax in panels:
        ax.set(xlim=x, ylim=z[::-1])


def three_velocities(*images):
    figure, panels = plot.panels(3, size=(7, 2.2), share=True)
    titles = ("(a) Fast, 2200 m/s", "(b) Correct, 2000 m/s", "(c) Slow, 1800 m/s")
    for ax, image, title in zip(panels, images, titles, strict=True):
        plot.image(ax, image, title=title, limits=_even(images[1], share=0.7))
    _zoom(panels, (900, 3100), (400, 1150))
    return figure


def simple_scans(*scans):
    figure, panels = plot.panels(5, 3, size=(3.6, 1.9), share=True)
    for row, rho in enumerate(scans[0].axes[1].values):
        for column, scan in enumerate(scans):
            title = f"{MODELS[column]}, ρ = {rho:.1f}"
            limits = _even(scan, share=0.4)
            plot.image(panels[3 * row + column], scan.at(1, rho), title=title, limits=limits)
    _zoom(panels, (1300, 2700), (550, 1250))
    return figure


def _slowness(ax, change, title, limits=None):
    change = replace(change, data=1e6 * change.data, unit="µs/m")
    plot.image(
        ax, change, title=title, cmap="RdBu_r", limits=limits or _even(change), colorbar=True
    )


def simple_perturbations(*grids):
    figure, panels = plot.panels(2, 3, size=(4, 2.8), share=True)
    for k, name in enumerate(MODELS):
        plot.image(panels[k], grids[k], title=f"{name}: ΔR", pclip=CLIP)
        _slowness(panels[k + 3], grids[k + 3], "Δs", (-70, 70))
    return figure


def cycle_skipping(linear, difference, good, bad):
    figure, panels = plot.panels(2, 2, size=(4.5, 2.8), share=True)
    plot.image(panels[0], linear, title="ΔR by equation 10", pclip=CLIP)
    plot.image(panels[1], difference, title="ΔR by equation 9", pclip=CLIP)
    for ax, change in zip(panels[2:], (good, bad), strict=True):
        _slowness(ax, change, "Its Δs (true: −56 µs/m)", (-70, 70))
    return figure


def errors_and_images(true, start, found, before, after):
    figure, panels = plot.panels(2, 2, size=(5.5, 2.8), share=True)
    for k, (name, model, image) in enumerate((("Start", start, before), ("Update", found, after))):
        error = Grid(100 * (model.data / true.data - 1), true.axes, "Velocity error", "%")
        plot.image(panels[2 * k], error, title=name, cmap="RdBu_r", limits=(-12, 12), colorbar=True)
        plot.image(panels[2 * k + 1], image, title="Its image", limits=_even(after, share=0.4))
    return figure


def anomaly(true, start, found, sigma, before, after):
    figure, panels = plot.panels(3, 2, size=(6, 2.5), share=True)
    limits = true.data.min(), true.data.max()
    for ax, model, title in zip(
        panels, (true, start, found), ("Truth", "Start", "Result"), strict=False
    ):
        plot.image(ax, model, title=title, limits=limits)
    plot.image(panels[3], sigma, title="Its standard deviation", limits=(0, 80), colorbar=True)
    images = [grid.at(1, 0) if len(grid.axes) == 3 else grid for grid in (before, after)]
    for ax, image, title in zip(panels[4:], images, ("Image before", "Image after"), strict=True):
        plot.image(ax, image, title=title, limits=_even(images[1], share=0.4))
    return figure


def model_and_data(model, data):
    figure, (top, bottom) = plot.panels(2, size=(8, 3.4))
    plot.image(top, model, title="Model (salt: 4400 m/s)", limits=(1500, 2500))
    plot.image(bottom, data, title="Zero-offset data")
    return figure


def section(data):
    figure, (ax,) = plot.panels(size=(9, 4.5))
    plot.image(ax, data, title="Zero-offset radar data")
    return figure


def before_and_after(start, before, found, after):
    figure, panels = plot.panels(2, 2, size=(6, 2.9), share=True)
    limits = min(start.data.min(), found.data.min()), max(start.data.max(), found.data.max())
    plot.image(panels[0], _on(start, found), title="(a) Starting velocity", limits=limits)
    plot.image(panels[1], before, title="(b) Its image", pclip=99.5)
    plot.image(panels[2], found, title="(c) Updated velocity", limits=limits)
    plot.image(panels[3], after, title="(d) Its image", pclip=99.5)
    return figure


def salt_scan(scan):
    images = {f"ρ = {rho:.2f}": scan.at(1, rho) for rho in scan.axes[1].values}
    figure = plot.compare(images, columns=1, size=(9, 1.8), pclip=99.5)
    _zoom(figure.axes, (0, 3587), (750, 1300))
    return figure


def salt_step(rho, weight, perturbation, change):
    figure, panels = plot.panels(2, 2, size=(6, 2.8), share=True)
    picks = replace(rho, data=1 - rho.data, label="1 − ρ")
    plot.image(
        panels[0], picks, title="(a) Picks", cmap="RdBu_r", limits=(-0.08, 0.08), colorbar=True
    )
    plot.image(panels[1], weight, title="(b) Weights", cmap="Greys", limits=(0, 1))
    plot.image(panels[2], perturbation, title="(c) Image perturbation", pclip=CLIP)
    _slowness(panels[3], change, "(d) Slowness perturbation")
    return figure


def prestack(*grids):
    figure, panels = plot.panels(2, 2, size=(6, 3.4))
    for k, name in enumerate(("(a) Starting velocity", "(b) Updated velocity")):
        plot.image(panels[k], grids[k].at(1, 0), title=name)
        depth, _, line = grids[k + 2].axes
        chosen = np.pad(grids[k + 2].data[48:240:24], ((0, 0), (0, 3), (0, 0)))
        side = Axis(8 * chosen.shape[1], line.values[48], line.d, line.label, line.unit)
        gathers = Grid(chosen.reshape(-1, depth.n), (depth, side))
        plot.image(panels[k + 2], gathers, title="Angle gathers, each starting at its midpoint")
        _zoom(panels[k + 2 : k + 3], (600, 3000), (700, 1350))
    return figure


def two_gathers(before, after):
    gathers = {
        f"x = {x} m, {name}": grid.at(2, x)
        for x in (1900, 2550)
        for name, grid in (("start", before), ("update", after))
    }
    figure = plot.compare(gathers, columns=4, size=(2.4, 4), pclip=99.5)
    _zoom(figure.axes, (0, 30), (700, 1350))
    return figure


def prismatic(model, image, offsets):
    figure, panels = plot.panels(1, 3, size=(3.8, 3.4), share=True)
    plot.image(panels[0], model, title="Path (sketch)", limits=(1500, 2500), colorbar=False)
    depth, line = model.axes
    walls = np.array([985, 1115])
    tops = depth.values[(model.data > 3000).argmax(axis=1)]
    z = np.interp(walls, line.values, tops).mean()
    panels[0].plot([walls[0], *walls, walls[1]], [0, z, z, 0], color="red")
    plot.image(panels[1], image, title="Zero-offset image", limits=_even(image, share=0.6))
    stack = offsets.at(1, 0)
    plot.image(panels[2], stack, title="Prestack image", limits=_even(stack, share=0.6))
    _zoom(panels, (700, 1400), (750, 1350))
    return figure
