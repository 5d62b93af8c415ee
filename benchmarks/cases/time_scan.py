"""Kirchhoff time migration, Fourier continuation and picking."""

from pathlib import Path

import numpy as np
from harness import Case, correlation, lean, samples

import imagewave as iw
from imagewave import Axis, Grid

DATA = '"$IMAGEWAVE_DATA"/madagascar/sigmoid-data.rsf'
GATHERS = '"$IMAGEWAVE_DATA"/madagascar/sigmoid-gathers.rsf'
SCAN = "v0=2 nv=100 ov=1.99 dv=-0.01"
# The peer gets no padding options: its recipe's make it many times slower, and no more accurate.
PEER_SCAN = "v0=2 nv=100 dv=-0.01"
PEER_STACK = f"sfcosft sign3=1 | sfput o4=0 | sffourvc {PEER_SCAN} {{}} | sfcosft sign3=-1"
CONTINUE = f"sfmvaprecontinue < {GATHERS} {SCAN}"
FOURVC = f"< {GATHERS} {PEER_STACK.format(lean('pad=112'))} > peer.rsf"
VCZO = (
    f"sfcosft < section.rsf sign2=1 | sfvczo v0=0 nv=100 dv=0.025 {lean('verb=n')} | "
    "sfcosft sign3=-1 > peer.rsf"
)
# What a run costs with no arithmetic: the libraries, the input, and an output of so many panels.
FLOOR = """OPENBLAS_THREAD_TIMEOUT=18 python -c 'import os, sys, numpy, llvmlite.binding
sys.stdin.buffer.read(); panel = numpy.ones({}, "f4")
for _ in range({}): os.write(1, panel)' > floor.bin"""
FOURVC2 = (
    f"sftransp < {GATHERS} plane=23 memsize=1000 | sffourvc2 {PEER_SCAN} | "
    "sftransp plane=23 memsize=1000 > peer.rsf"
)
PEER_MIGRATE = (
    "sftransp plane=23 | sftransp plane=34 | sfhalfint inv=y adj=y | sfpreconstkirch vel=2 | "
    "sftransp plane=34 | sftransp plane=23"
)
TIME, LINE = Axis(1000, 0, 0.004, "Time", "s"), Axis(1000, 0, 0.0125, "Midpoint", "km")


def section(folder: Path) -> None:
    model = iw.sigmoid_model(TIME, LINE, frequency=25)
    iw.write_rsf(folder / "section.rsf", iw.demigrate(model, 2.0))


def variable(folder: Path) -> None:
    time, line = Axis(750, 0, 0.004, "Time", "s"), Axis(600, 0, 0.0125, "Midpoint", "km")
    velocity = Grid(1.6 + 0.5 * time.values + 0.04 * line.values[:, None], [time, line])
    model = iw.sigmoid_model(time, line, frequency=20)
    iw.write_rsf(folder / "velocity.rsf", velocity)
    data = iw.demigrate(model, velocity, offsets=Axis(12, 0, 0.05))
    iw.write_rsf(folder / "data.rsf", data)
    by_offset = Grid(data.data.transpose(1, 0, 2), [time, line, data.axes[1]])
    iw.write_rsf(folder / "sections.rsf", by_offset)


def ridge(folder: Path) -> None:
    velocities = Axis(100, 1.5, 0.02, "Velocity", "km/s")
    crest = 1.8 + 0.3 * TIME.values + 0.1 * np.sin(LINE.values[:, None, None] / 2)
    distance = (velocities.values[:, None].astype(np.float32) - crest.astype(np.float32)) / 0.1
    events = (0.6 + 0.3 * np.sin(30 * TIME.values)).astype(np.float32)
    noise = np.random.default_rng(0).random(distance.shape, np.float32)
    cube = events / (1 + distance**2) + 0.1 * noise
    iw.write_rsf(folder / "cube.rsf", Grid(cube, [TIME, velocities, LINE]))


def picks_agree(folder: Path, within: float) -> float:
    """The share of the picks that differ by less than ``within``."""
    return float(np.mean(abs(samples(folder, "ours") / samples(folder, "peer") - 1) < within))


def semblances_correlate(folder: Path) -> float:
    return correlation(samples(folder, "semblance"), samples(folder, "peer"))


CASES = [
    Case("prestack-stack", f"{CONTINUE} dmo=n > ours.rsf", FOURVC, public=True),
    Case(
        "prestack-floor",
        f"{FLOOR.format(22_500, 200)} < {GATHERS}",
        FOURVC,
        None,
        None,
        public=True,
    ),
    # Madagascar has no residual DMO, so with it the two sides agree less.
    Case("prestack-stack-dmo", f"{CONTINUE} > ours.rsf", FOURVC, least=0.8, public=True),
    *(
        Case(
            name,
            f"{CONTINUE} dmo={dmo} semblance=semblance.rsf > ours.rsf",
            FOURVC2,
            agreement=semblances_correlate,
            least=least,
            public=True,
        )
        for name, dmo, least in [
            ("prestack-semblance", "n", 0.9),
            ("prestack-semblance-dmo", "y", 0.8),
        ]
    ),
    Case(
        "whole-analysis",
        f"""sfmvamigrate < {DATA} v0=2 | sfmvaprecontinue {SCAN} semblance=semblance.rsf > scan.rsf
        sfmvapick < semblance.rsf > picks.rsf
        sfmvaslice < scan.rsf pick=picks.rsf > ours.rsf""",
        f"""< {DATA} {PEER_MIGRATE} > gathers.rsf
        < gathers.rsf {PEER_STACK.format("")} > stack.rsf
        sfhalfint < gathers.rsf inv=y adj=y | sfmath output='input*input' | sfhalfint adj=y |
            {PEER_STACK.format("")} | sfclip2 lower=0 > energy.rsf
        sfmul < stack.rsf stack.rsf | sfdivn den=energy.rsf rect1=3 rect3=1 | sfscale axis=2 |
            sfpick rect1=10 rect2=10 vel0=1.5 {lean("niter=5")} > chosen.rsf
        sfslice < stack.rsf pick=chosen.rsf > peer.rsf""",
        least=0.7,
        public=True,
    ),
    Case(
        "poststack-fourier",
        "sfmvacontinue < section.rsf v0=0 nv=100 ov=0.025 dv=0.025 > ours.rsf",
        VCZO,
        prepare=section,
    ),
    Case("poststack-floor", f"{FLOOR.format(100_000, 1000)} < section.rsf@", VCZO, section, None),
    Case(
        "kirchhoff-constant",
        f"sfmvamigrate < {DATA} v0=2 > ours.rsf",
        f"< {DATA} {PEER_MIGRATE} > peer.rsf",
        least=0.8,
        public=True,
    ),
    Case(
        "kirchhoff-variable",
        "sfmvamigrate < data.rsf velocity=velocity.rsf aperture=1.75 antialias=n | "
        "sfmvastack > ours.rsf",
        f"sfmig2 < sections.rsf vel=velocity.rsf {lean('apt=140 antialias=0')} > peer.rsf",
        prepare=variable,
        least=0.8,
    ),
    Case(
        "pick",
        "sfmvapick < cube.rsf > ours.rsf",
        "sfscale < cube.rsf axis=2 | "
        f"sfpick rect1=10 rect2=10 vel0=1.8 {lean('niter=5')} > peer.rsf",
        prepare=ridge,
        agreement=lambda folder: picks_agree(folder, 0.02),
    ),
]
