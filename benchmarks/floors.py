"""How far the heaviest kernels are from what this machine's rates allow, on one thread.

A floor is the kernel's FFTs at the best FFT rate, plus the slower of its other multiply-adds at
the matrix-product rate and its table reads at the rate of the nearest cache. The work is counted
from the arguments of every call in a benchmark case. The output is Markdown. FFTW and DUCC compete
for the best rate if pyfftw and ducc0 are installed.
"""

import contextlib
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
from cases import time_scan, wemva
from threadpoolctl import threadpool_limits

import imagewave as iw
from imagewave.compute._kernel import Kernel, kernel
from imagewave.compute._lane_fft import forward
from imagewave.compute._lanes import filled, load, real_sum
from imagewave.compute._rows import aligned_zeros, fft_plan

# FFT operations, other multiply-adds, and bytes read from tables.
Work = tuple[float, float, float]


def fft_operations(length: Any) -> float:
    """The customary count, 5 N log₂ N, for eight lanes."""
    return float(np.sum(8 * 5 * length * np.log2(length)))


def phase_shift(traces: Any, octaves: Any, lone: Any, *_: Any) -> Work:
    images, (times, taps) = 2 * lone.shape[1], octaves.times.taps.shape
    products = images * 32 * (times * (taps / 2 + 1) + 1.5 * octaves.weights.size)
    return images * fft_operations(octaves.lengths), products, images * 64 * times * taps


def fowler(table: Any, plan: Any, total: Any, inline: Any, squares: Any, *_: Any) -> Work:
    room = np.sqrt(np.maximum(plan.top**2 - squares * total.min() ** 2, 0))
    look_ups = 8 * np.searchsorted(plan.omega, room).sum()
    return squares.size * fft_operations(plan.back.slots.size), 96 * look_ups, 256 * look_ups


def kirchhoff(
    image: Any, bank: Any, columns: Any, slowness: Any, eta: Any, offset: float, *_: Any
) -> Work:
    # A curve is in the record out to an ellipse; every eighth time stands for its neighbours.
    s, tau, end = slowness[:, 4::8], np.arange(4, image.shape[1], 8), image.shape[1]
    left = 1 - tau**2 / np.maximum(end**2 - (2 * offset * s) ** 2, 1e-9)
    reach = end / (2 * s) * np.sqrt(np.maximum(left, 0))
    low, high = (np.clip(columns[:, None] + side * reach, 0, len(bank)) for side in (-1, 1))
    samples = 8 * float((high - low).sum())
    # Each takes two neighbours, and shares with its mirror three parabolas and two weights.
    return 0, (2 + 8 / 2) * samples, (8 + 12 / 2) * samples


def one_way(u: Any, medium: Any, *_: Any) -> Work:
    steps, uses = len(medium.used), int(medium.used.sum())
    products = 8 * len(u) * (6 * uses + 8 * steps)
    return (steps + uses) * fft_operations(len(u)), products, 64 * len(u) * uses


@kernel
def transforms(rows: np.ndarray, stages: np.ndarray, twiddles: np.ndarray) -> None:
    for _ in range(100):
        forward(rows, stages, twiddles)


@kernel
def reads(rows: np.ndarray) -> float:
    a = b = c = d = filled(0.0)
    for _ in range(1000):
        for i in range(0, len(rows), 4):
            a, b = a + load(rows, i), b + load(rows, i + 1)
            c, d = c + load(rows, i + 2), d + load(rows, i + 3)
    return real_sum((a + b) * (c + d))


def rate(amount: float, work: Callable[[], Any]) -> float:
    """The best of two seconds of runs, since a shared host is slow for a while at a time."""
    spent: list[float] = []
    while sum(spent) < 2:
        start = time.perf_counter()
        work()
        spent.append(time.perf_counter() - start)
    return amount / min(spent)


def library_ffts() -> dict[str, float]:
    """The rates of each library on a batch in the cache, along whichever axis it prefers."""
    rates: dict[str, float] = {}
    for shape, axis in ((32, 256), 1), ((256, 32), 0):
        batch = np.zeros(shape, np.complex64)
        calls = {"SciPy": partial(scipy.fft.fft, batch, axis=axis, overwrite_x=True)}
        with contextlib.suppress(ImportError):
            import ducc0

            calls["DUCC"] = partial(ducc0.fft.c2c, batch, axes=[axis], out=batch)
        with contextlib.suppress(ImportError):
            import pyfftw

            pair = [pyfftw.zeros_aligned(shape, "complex64") for _ in range(2)]
            calls["FFTW"] = pyfftw.FFTW(*pair, axes=[axis], flags=["FFTW_PATIENT"]).execute
        for name, call in calls.items():
            found = rate(40 * fft_operations(256), lambda call=call: [call() for _ in range(10)])
            rates[name] = max(found, rates.get(name, 0))
    return rates


def machine_rates() -> Work:
    rows, plan = aligned_zeros(256, 16), fft_plan(256)
    ours = rate(100 * fft_operations(256), lambda: transforms(rows, plan.stages, plan.twiddles))
    ffts = {"ours": ours} | library_ffts()
    matrix = np.ones((512, 512), "f4")
    product = rate(512**3, lambda: matrix @ matrix)
    read = rate(1000 * rows.nbytes, lambda: reads(rows))
    print(
        f"FFT in Gflop/s: {', '.join(f'{name} {r / 1e9:.1f}' for name, r in ffts.items())}; "
        "matrix product "
        f"{product / 1e9:.1f} G multiply-adds/s, reads in the cache {read / 1e9:.1f} GB/s\n"
    )
    return max(ffts.values()), product, read


def measure(name: str, count: Callable[..., Work], job: Callable[[], Any]) -> tuple[Work, float]:
    """The work that one kernel does in a job, and its seconds."""
    plain, total = Kernel.__call__, np.zeros(4)

    def counted(self: Kernel, *arguments: Any) -> Any:
        start = time.perf_counter()
        result = plain(self, *arguments)
        if self.py_func.__name__ == name:
            spent = time.perf_counter() - start
            total[:] += (*count(*arguments), spent)
        return result

    job()
    Kernel.__call__ = counted
    try:
        job()
    finally:
        Kernel.__call__ = plain
    return tuple(total[:3]), total[3]


def main() -> None:
    if "IMAGEWAVE_DATA" not in os.environ:
        sys.exit("set IMAGEWAVE_DATA to the folder of public data")
    os.environ["OMP_NUM_THREADS"] = "1"
    gathers = iw.read_rsf(Path(os.environ["IMAGEWAVE_DATA"], "madagascar/sigmoid-gathers.rsf"))
    scan = gathers, 2, iw.Axis(100, 1.99, -0.01)
    with tempfile.TemporaryDirectory() as path:

        def inputs() -> list[iw.Grid]:
            return [iw.read_rsf(Path(path, f"{name}.rsf")) for name in ("data", "velocity")]

        time_scan.variable(Path(path))
        line = inputs()
        wemva.section(Path(path), 0.08, 0.3)
        section = inputs()
    jobs = {
        "Phase shift": (
            "_shift",
            phase_shift,
            lambda: iw.scan_gathers(*scan, dmo=False, exact=True),
        ),
        "Look-up of residual DMO": ("_migrate", fowler, lambda: iw.scan_gathers(*scan, exact=True)),
        "Kirchhoff sum": ("sum_curves", kirchhoff, lambda: iw.migrate(*line)),
        "One-way step": ("descend", one_way, lambda: iw.one_way_migrate(*section, fmax=wemva.FMAX)),
    }
    with threadpool_limits(1):
        rates = machine_rates()
        print(
            "| Kernel | FFTs, s | Products, s | Reads, s | Floor, s | Ours, s | Times the floor |"
        )
        print("| --- |" + " ---: |" * 6)
        for title, job in jobs.items():
            work, spent = min((measure(*job) for _ in range(2)), key=lambda one: one[1])
            parts = np.divide(work, rates)
            floor = parts[0] + parts[1:].max()
            cells = [f"{value:.2f}" for value in (*parts, floor, spent)]
            print(f"| {title} | {' | '.join(cells)} | {spent / floor:.1f} |", flush=True)


if __name__ == "__main__":
    main()
