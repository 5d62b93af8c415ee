"""Time `analyze` on long lines of raw shots, under a cap on memory, and check its velocity."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import segyio
from harness import run

import imagewave as iw

KINDS = {
    "land": {"ground_roll": 20, "relief": 15, "weathering": 0.004, "bad": 0.03},
    "marine": {"water": 200, "spread": "end"},
}
DT = 0.004


def write_line(path: Path, kind: str, shots: int, channels: int, samples: int) -> None:
    """The SEG-Y file, and beside it the true velocity and the times of the reflectors."""
    line = iw.field_line(
        seed=5, shots=shots, channels=channels, duration=(samples - 1) * DT, dip=2, **KINDS[kind]
    )
    traces, spec = line.traces, segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, 1e3 * traces.time.values, len(traces)
    columns = {73: traces.source, 81: traces.receiver}
    columns |= {45: traces.source_elevation, 41: traces.receiver_elevation}
    with segyio.create(str(path), spec) as file:
        for k, samples_of_trace in enumerate(traces.samples):
            words = {byte: round(100 * column[k]) for byte, column in columns.items()}
            file.header[k], file.trace[k] = words | {69: -100, 71: -100}, samples_of_trace
    iw.write_rsf(path.with_suffix(".rsf"), line.velocity, packed=True)
    np.save(path.with_suffix(".npy"), line.horizons)


def errors(path: Path, results: Path) -> tuple[float, float]:
    """The median error at the reflectors, and the share of them within the 90% interval."""
    true, horizons = iw.read_rsf(path.with_suffix(".rsf")), np.load(path.with_suffix(".npy"))
    found, sigma = (iw.read_rsf(results / f"{name}.rsf") for name in ("velocity", "uncertainty"))
    x = np.broadcast_to(true.axes[1].values, horizons.shape)
    inside = horizons < true.axes[0].last

    def at(grid: iw.Grid) -> np.ndarray:
        time, line = grid.axes
        rows = np.rint(line.index(x[inside])).astype(int).clip(0, line.n - 1)
        return grid.data[rows, np.rint(time.index(horizons[inside])).astype(int)]

    miss = abs(at(found) - at(true))
    return float(np.median(miss / at(true))), float(np.mean(miss < 1.645 * at(sigma)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=["60x96x750", "600x96x750"])
    parser.add_argument("--kinds", nargs="+", default=list(KINDS), choices=KINDS)
    parser.add_argument("--options", default="memory=1G")
    parser.add_argument("--folder", type=Path, help="where lines are kept for later runs")
    options = parser.parse_args()
    print("| Line | Shots x channels x samples | Wall, s | CPU, s | Peak, MB | Error | Held |")
    print("| --- | --- |" + " ---: |" * 5)
    with tempfile.TemporaryDirectory() as name:
        folder = options.folder or Path(name)
        for kind in options.kinds:
            for size in options.sizes:
                path = folder / f"{kind}-{size}.sgy"
                if not path.exists():
                    write_line(path, kind, *map(int, size.split("x")))
                usage = run(f"imagewave analyze {path.name} out {options.options}", folder, 2)
                error, held = errors(path, folder / "out")
                cells = [kind, size, *usage.cells(), f"{error:.2%}", f"{held:.0%}"]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
