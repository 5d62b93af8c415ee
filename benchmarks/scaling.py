"""Time and memory as the work outgrows the cap, and on a cluster of two local workers.

The files go in TMPDIR, which needs 12 GB and should be a real disk. The output is a Markdown table.
"""

import argparse
import itertools
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Usage, run

import imagewave as iw
from imagewave import Axis, Grid

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from cluster import Cluster

TIME, OFFSETS = Axis(750, 0, 0.004, "Time", "s"), Axis(30, 0, 0.05, "Half-offset", "km")
SCAN = "v0=2 nv=40 ov=1.5 dv=0.025"
LINE_WORK = {
    "migrate": "sfmvamigrate < data.rsf v0=2 {} > gathers.rsf",
    "stack, dmo=n": f"sfmvaprecontinue < gathers.rsf {SCAN} dmo=n {{}} > scan.rsf",
    "stack": f"sfmvaprecontinue < gathers.rsf {SCAN} {{}} > scan.rsf",
    "semblance": f"sfmvaprecontinue < gathers.rsf {SCAN} semblance=semblance.rsf exact=y {{}} "
    "> scan.rsf",
    "pick": "sfmvapick < semblance.rsf {} > picks.rsf",
    "slice": "sfmvaslice < scan.rsf pick=picks.rsf {} > image.rsf",
}
CUBE_WORK = {
    "continue": "sfmvacontinue < cube.rsf v0=0 nv=40 ov=1.5 dv=0.025 {} > scan.rsf",
    "focus": "sfmvafocus < scan.rsf {} > focus.rsf",
    "pick": "sfmvapick < focus.rsf {} > picks.rsf",
}
VELOCITY = 1.9


def line(folder: Path, count: int) -> None:
    """Prestack data of 800 midpoints, repeated to make up the ``count``."""
    midpoints = Axis(800, 0, 0.0125, "Midpoint", "km")
    model = iw.sigmoid_model(TIME, midpoints, frequency=20)
    data = np.tile(iw.demigrate(model, VELOCITY, offsets=OFFSETS).data, (count // 800, 1, 1))
    axes = [TIME, OFFSETS, Axis(count, 0, 0.0125, "Midpoint", "km")]
    iw.write_rsf(folder / "data.rsf", Grid(data, axes))


def cube(folder: Path) -> None:
    """Diffractions in a cube of 400 × 200 × 200 samples."""
    time, side = Axis(400, 0, 0.004, "Time", "s"), Axis(200, 0, 0.02, "Midpoint", "km")
    data = np.zeros((side.n, side.n, time.n), np.float32)
    for x, y, t in np.random.default_rng(0).uniform((0.5, 0.5, 0.3), (3.5, 3.5, 1.3), (8, 3)):
        distance = np.hypot(side.values - x, side.values[:, None] - y)
        arrival = np.hypot(t, 2 * distance / VELOCITY)[..., None]
        phase = (np.pi * 15 * (time.values - arrival)) ** 2
        data += (1 - 2 * phase) * np.exp(-phase) * (t / arrival) ** 2
    iw.write_rsf(folder / "cube.rsf", Grid(data, [time, side, side]))


def afresh(command: str, folder: Path) -> Usage:
    """Run with no old outputs to replace, and no earlier writes still on their way to the disk."""
    for name in re.findall(r"(?:> |semblance=)(\S+)", command):
        (folder / f"{name}@").unlink(missing_ok=True)
    os.sync()
    return run(command, folder)


def lines(folder: Path, parts: list[str]) -> Iterator[list[str]]:
    """Rows for the long line. The short one runs before and after it, as machines drift."""
    short, long = folder / "short", folder / "long"
    for place, count in (short, 800), (long, 8000):
        place.mkdir()
        line(place, count)
    for name, template in LINE_WORK.items():
        command = template.format("memory=1G")
        run(command, short)  # compiles
        before = [afresh(command, short).wall for _ in range(2)]
        usage = afresh(command, long)
        tenth = np.mean(before + [afresh(command, short).wall for _ in range(2)])
        yield ["Line, 1G", name, *usage.cells(), f"{tenth:.2f}", f"{usage.wall / tenth:.1f}"]
    check_picks(long)
    if "cluster" in parts:
        cluster = Cluster(folder)
        try:
            command = LINE_WORK["stack"].format(f"memory=1G scheduler={cluster.address}")
            yield ["Line, 1G, two workers", "stack", *afresh(command, long).cells(), "", ""]
        finally:
            cluster.close()


def cubes(folder: Path) -> Iterator[list[str]]:
    cube(folder)
    for name, template in CUBE_WORK.items():
        yield ["Cube, 256M", name, *afresh(template.format("memory=256M"), folder).cells(), "", ""]
    check_picks(folder)


def check_picks(folder: Path) -> None:
    """Fast is worth nothing unless the velocity is right."""
    picked = np.median(iw.read_rsf(folder / "picks.rsf").data)
    if abs(picked / VELOCITY - 1) > 0.01:
        sys.exit(f"the median pick is {picked:.4f}, not {VELOCITY}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="default: line cluster cube")
    parts = parser.parse_args().parts or ["line", "cluster", "cube"]
    print("| Input, cap | Work | Wall, s | CPU, s | Peak, MB | A tenth of it, s | Ratio |")
    print("| --- | --- |" + " ---: |" * 5)
    with tempfile.TemporaryDirectory() as path:
        rows = itertools.chain(
            lines(Path(path), parts) if {"line", "cluster"} & set(parts) else [],
            cubes(Path(path)) if "cube" in parts else [],
        )
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
