"""One-way migration and the Born operator: 512 traces, 300 depths, 130 frequencies."""

import os
from functools import partial
from pathlib import Path

import numpy as np
from harness import Case, correlation, lean, run, samples

import imagewave as iw
from imagewave import Axis, Grid

TIME, DEPTH = Axis(1000, 0, 0.004, "Time", "s"), Axis(300, 0, 10, "Depth", "m")
LINE = Axis(512, 0, 10, "Midpoint", "m")
# The data reach 45 Hz, in 200 frequencies. Both sides take those that the peer needs to migrate.
FMAX, FREQUENCIES, NEEDED = 29.3, 200, 130
SIDES = f"pmx=64 tmx=16 {lean('pmx=0')}"
# One linear inversion shares a background wavefield among its products. Ours is computed in the
# time measured; Madagascar's is computed beforehand.
PAIRS = 5
PRODUCTS = f"""
import imagewave as iw
data, velocity, change = (iw.read_rsf(name + ".rsf") for name in ("data", "velocity", "change"))
operator = iw.BornOperator(data, velocity, fmax={FMAX})
for _ in range({PAIRS}):
    image = operator.apply(change)
    operator.apply(image, adjoint=True)
iw.write_rsf("ours.rsf", image)
"""


def for_peer(grid: Grid) -> Grid:
    """(z, x) as Madagascar's (x, y, z)."""
    return Grid(np.ascontiguousarray(grid.data.T[:, None]), (LINE, Axis(1), DEPTH))


def section(folder: Path, gx: float, gz: float) -> Grid:
    """Write the data and their velocity, which is returned."""
    velocity = iw.linear_velocity(DEPTH, LINE, 2000 - gx * LINE.last / 2, gx=gx, gz=gz, unit="m/s")
    layers = [(2560, depth, 100, 1200) for depth in range(500, 3000, 400)]
    model = iw.sketch_model(DEPTH, LINE, folds=layers, scattered=40)
    iw.write_rsf(folder / "data.rsf", iw.one_way_model(model, velocity, TIME, frequency=15))
    iw.write_rsf(folder / "velocity.rsf", velocity)
    return velocity


def inputs(folder: Path, gx: float, gz: float) -> None:
    velocity = section(folder, gx, gz)
    iw.write_rsf(folder / "slowness.rsf", for_peer(velocity.with_data(1 / velocity.data)))
    if "RSFROOT" not in os.environ:
        return
    run(
        f"sfpad < data.rsf n1=1112 | sffft1 opt=n > all.rsf; "
        f"sfwindow < all.rsf f1=1 n1={FREQUENCIES} | sftransp | "
        "sfspray axis=2 n=1 o=0 d=1 > spectra.rsf",
        folder,
    )


def operator_inputs(folder: Path) -> None:
    inputs(folder, 0.01, 0)
    distance = np.hypot(LINE.values[:, None] - 2500, DEPTH.values - 1000)
    change = Grid((1e-6 * np.exp(-((distance / 700) ** 2))).astype(np.float32), (DEPTH, LINE))
    iw.write_rsf(folder / "change.rsf", change)
    iw.write_rsf(folder / "real.rsf", for_peer(change))
    (folder / "products.py").write_text(PRODUCTS)
    if "RSFROOT" not in os.environ:
        return
    run(
        f"""sfrtoc < real.rsf > complex.rsf
        sfwindow < spectra.rsf squeeze=n n3={NEEDED} |
            sfzomig slo=slowness.rsf mode=w causal=n {SIDES} > wavefield.rsf""",
        folder,
    )


def images_correlate(folder: Path) -> float:
    return correlation(samples(folder, "ours").T, samples(folder, "peer").real)


ZOMIG = (
    f"sfwindow < spectra.rsf squeeze=n {lean(f'n3={NEEDED}')} | "
    f"sfzomig slo=slowness.rsf mode=m {SIDES}"
)
ZOMVA = f"sfzomva slo=slowness.rsf wfl=wavefield.rsf {SIDES}"
CASES = [
    Case(
        "one-way-migration-1",
        f"sfmvaoneway < data.rsf velocity=velocity.rsf fmax={FMAX} references=2000 > ours.rsf",
        f"{ZOMIG} nrmax=1 > peer.rsf",
        prepare=partial(inputs, gx=0.01, gz=0),
        agreement=images_correlate,
        least=0.9,
    ),
    Case(
        "one-way-migration-4",
        f"sfmvaoneway < data.rsf velocity=velocity.rsf fmax={FMAX} > ours.rsf",
        f"{ZOMIG} nrmax=4 dtmax=0.00005 {lean('nrmax=1')} > peer.rsf",
        prepare=partial(inputs, gx=0.08, gz=0.3),
        agreement=images_correlate,
        least=0.8,
    ),
    Case(
        "wemva-operator",
        "python products.py",
        f"""for pair in $(seq {PAIRS}); do
            {ZOMVA} < complex.rsf inv=n > peer.rsf
            {ZOMVA} < peer.rsf inv=y > gradient.rsf
        done""",
        prepare=operator_inputs,
        agreement=images_correlate,
        least=0.8,
    ),
]
