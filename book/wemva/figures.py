"""The figures, numbered as the paper's."""

from dataclasses import replace

import numpy as np
from claims import ABOVE_SALT, CANYONS

from imagewave import Axis, Grid, plot

MODELS = ("One diffractor", "Three diffractors", "Diffractor and reflector")
STAGES = ("Start", "The paper's update", "Our extension", "True overburden")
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
    figure, panels = plot.panels(1, 3, size=(3.3, 2.1), share=True)
    titles = ("(a) Fast, 2200 m/s", "(b) Correct, 2000 m/s", "(c) Slow, 1800 m/s")
    for ax, image, title in zip(panels, images, titles, strict=True):
        plot.image(ax, image, title=title, limits=_even(images[1], share=0.7))
    _zoom(panels, (900, 3100), (400, 1150))
    return figure


def simple_scans(*scans):
    figure, panels = plot.panels(5, 3, size=(3.3, 1.7), share=True)
    for row, rho in enumerate(scans[0].axes[1].values):
        for column, scan in enumerate(scans):
            title = f"ρ = {rho:.1f}" if row else f"{MODELS[column]}\nρ = {rho:.1f}"
            limits = _even(scan, share=0.4)
            plot.image(panels[3 * row + column], scan.at(1, rho), title=title, limits=limits)
    _zoom(panels, (1300, 2700), (550, 1250))
    return figure


def _slowness(ax, change, title, limit, colorbar=True):
    change = replace(change, data=1e6 * change.data, label="Δs", unit="µs/m")
    plot.image(ax, change, title=title, cmap="RdBu_r", limits=(-limit, limit), colorbar=colorbar)


def simple_perturbations(*grids):
    figure, panels = plot.panels(2, 3, size=(3.3, 2.4), share=True)
    for k, name in enumerate(MODELS):
        plot.image(panels[k], grids[k], title=f"{name}: ΔR", pclip=CLIP)
        _slowness(panels[k + 3], grids[k + 3], "Δs", 120, colorbar=k == 2)
    return figure


def cycle_skipping(linear, difference, good, bad):
    figure, panels = plot.panels(2, 2, size=(4.8, 2.4), share=True)
    plot.image(panels[0], linear, title="Linearised ΔR", pclip=CLIP)
    plot.image(panels[1], difference, title="Plain difference", pclip=CLIP)
    for ax, change in zip(panels[2:], (good, bad), strict=True):
        _slowness(ax, change, "Its Δs", 120, colorbar=change is bad)
    return figure


def errors_and_images(true, start, found, before, after):
    figure, panels = plot.panels(2, 2, size=(5, 2.3), share=True)
    for k, (name, model, image) in enumerate((("Start", start, before), ("Update", found, after))):
        error = Grid(100 * (model.data / true.data - 1), true.axes, "Velocity error", "%")
        plot.image(panels[2 * k], error, title=name, cmap="RdBu_r", limits=(-12, 12), colorbar=True)
        plot.image(panels[2 * k + 1], image, title="Its image", limits=_even(after, share=0.4))
    return figure


def anomaly(true, start, found, sigma, before, after):
    figure, panels = plot.panels(3, 2, size=(5, 2), share=True)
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
    figure, (top, bottom) = plot.panels(1, 2, size=(5, 3))
    plot.image(top, model, title="Model (salt: 4400 m/s)", limits=(1500, 2500))
    plot.image(bottom, data, title="Zero-offset data")
    return figure


def section(data):
    figure, (ax,) = plot.panels(size=(9, 3.2))
    plot.image(ax, data, title="Zero-offset radar data")
    return figure


def updates(*grids, z=None):
    """Three velocities, each followed by its image. The last sets the scale of all the images."""
    figure, panels = plot.panels(3, 2, size=(5, 2.3), share=True)
    models, images = [_on(model, grids[1]) for model in grids[::2]], grids[1::2]
    limits = np.percentile([model.data for model in models], [0.2, 99.8])
    clip = np.percentile(abs(images[-1].data), 99.5)
    for k, (model, image) in enumerate(zip(models, images, strict=True)):
        plot.image(panels[2 * k], model, title=STAGES[k], limits=tuple(limits))
        plot.image(panels[2 * k + 1], image, title="Its image", limits=(-clip, clip))
    if z:
        panels[0].set_ylim(z[::-1])
    return figure


def salt_scan(scan):
    figure, panels = plot.panels(5, size=(9, 1.45), share=True)
    clip = np.percentile(abs(scan.data), 99.7)
    for ax, rho in zip(panels, scan.axes[1].values, strict=True):
        plot.image(ax, scan.at(1, rho), title=f"ρ = {rho:.2f}", limits=(-clip, clip))
    _zoom(panels, (0, 3587), (750, 1250))
    return figure


def salt_step(rho, weight, perturbation, change):
    figure, panels = plot.panels(2, 2, size=(5, 2.4), share=True)
    picks = replace(rho, data=1 - rho.data, label="1 − ρ")
    plot.image(panels[0], picks, title="(a) Picks", limits=(0, 0.08))
    plot.image(panels[1], weight, title="(b) Weights", cmap="Greys", limits=(0, 1))
    plot.image(panels[2], perturbation, title="(c) Image perturbation", pclip=CLIP)
    _slowness(panels[3], change, "(d) Slowness perturbation", 60)
    return figure


def prestack(*grids):
    """Three images with subsurface offsets, each followed by its angle gathers."""
    figure, panels = plot.panels(3, 2, size=(5, 2.2))
    for k, (offsets, angles) in enumerate(zip(grids[::2], grids[1::2], strict=True)):
        plot.image(panels[2 * k], offsets.at(1, 0), title=STAGES[k], pclip=99.5)
        depth, _, line = angles.axes
        chosen = np.pad(angles.data[48:240:24], ((0, 0), (0, 3), (0, 0)))
        side = Axis(8 * chosen.shape[1], line.values[48], line.d, line.label, line.unit)
        gathers = Grid(chosen.reshape(-1, depth.n), (depth, side))
        plot.image(panels[2 * k + 1], gathers, title="Its angle gathers", pclip=99.5)
    _zoom(panels[::2], (0, 3587), (700, 1300))
    _zoom(panels[1::2], (600, 3000), (700, 1300))
    return figure


def notches(*grids):
    figure, panels = plot.panels(2, 4, size=(2.4, 2.5), share=True)
    for row, x in enumerate(CANYONS):
        gathers = [grid.at(2, x) for grid in grids]
        for ax, gather, stage in zip(panels[4 * row :], gathers, STAGES, strict=False):
            plot.image(ax, gather, title=f"{stage}\nx = {x} m", limits=_even(*gathers, share=0.7))
    _zoom(panels, (0, 30), (800, 1350))
    return figure


def prismatic(model, section, single, offsets):
    figure, panels = plot.panels(1, 4, size=(2.5, 2.9), share=True)
    plot.image(panels[0], model, title="Path (sketch)", limits=(1500, 2500), colorbar=False)
    depth, line = model.axes
    walls = np.array([985, 1115])
    tops = depth.values[(model.data > 3000).argmax(axis=1)]
    z = np.interp(walls, line.values, tops).mean()
    panels[0].plot([walls[0], *walls, walls[1]], [0, z, z, 0], color="red")
    images = {"Zero offset": section, "Single scattering": single, "Prestack": offsets.at(1, 0)}
    for ax, (title, image) in zip(panels[1:], images.items(), strict=True):
        # Each is clipped at three times its typical top of salt, so that the feet compare.
        clip = 3 * np.median(abs(image.data[:, depth.values > ABOVE_SALT]).max(axis=1))
        plot.image(ax, image, title=title, limits=(-clip, clip))
    _zoom(panels, (700, 1400), (750, 1350))
    return figure
