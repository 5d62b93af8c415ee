"""Models beyond the paper's, for our extension."""

import claims
import figures
from steps import EXPLODE, MIGRATE, WEMVA

from imagewave.flow import Claim, Flow, Result

BACKGROUND = "mvalinear nz=90 dz=12.5 nx=240 dx=12.5 v0=1900 gz=0.4 unit=m/s"
LENS = "lenses=1450,400,330,150,-0.1"
NOISE = "mvanoise level=0.3"
# The refinement amplifies rounding: noise of 1e-5 in the data moves an image by up to 0.4%.
REFINED = 0.02
# The true model, a label, and the share of the start's error that may remain.
ANOMALIES = {
    "lens": ("lens", "A slow lens among diffractors", 1 / 3),
    "layer": ("layer", "A fast dipping layer among diffractors", 1 / 3),
    "reflections": ("lens", "A slow lens among thin beds, from gathers", 1 / 2),
}


def declare():
    gradient()
    anomalies()


def gradient():
    Flow("tilted", None, "mvalinear nz=112 dz=12.5 nx=240 dx=12.5 v0=1800 gx=0.08 gz=0.45 unit=m/s")
    Flow("tilted-start", None, "mvalinear nz=112 dz=12.5 v0=1800 gz=0.35 unit=m/s")
    Flow("scattered", "tilted", "mvasketch scattered=25 seed=1")
    Flow("tilted-data", "tilted scattered", f"{EXPLODE} nt=450 dt=0.004 frequency=16 | {NOISE}")
    Flow("tilted-before", "tilted-data tilted-start", MIGRATE)
    Flow("tilted-found tilted-after", "tilted-data tilted-start", f"{WEMVA} refine=n")
    Result(
        "tilted-gradient",
        "tilted tilted-start tilted-found tilted-before tilted-after",
        figures.errors_and_images,
        caption="Diffractors in a tilted gradient, with 30% noise, from a v(z) start.",
    )
    Claim(
        "A tilted gradient: rms error over the start's",
        "tilted scattered tilted-start tilted-found",
        claims.ratio_of(claims.lit_error),
        at_most=1 / 3,
        name="tilted-error",
    )
    Claim(
        "A tilted gradient: gain in the share of the energy that lies on the true diffractors",
        "scattered tilted-before tilted-after",
        claims.ratio_of(claims.brightness),
        at_least=5,
    )


def anomalies():
    Flow("background", None, BACKGROUND)
    Flow("crowd", "background", "mvasketch scattered=60 seed=3")
    Flow("lens", None, f"{BACKGROUND} {LENS}")
    Flow("layer", None, f"{BACKGROUND} layers=520,-0.1,260,0.1")
    for name in ("lens", "layer"):
        Flow(f"{name}-data", f"{name} crowd", f"{EXPLODE} nt=420 dt=0.004 frequency=16 | {NOISE}")
    beds = ",".join(f"{150 + 115 * k},{0.01 * (k % 3)},20,{0.06 * (-1) ** k}" for k in range(8))
    Flow("bedded", None, f"{BACKGROUND} {LENS} layers={beds}")
    Flow(
        "reflections-data",
        "bedded",
        f"mvatwoway nt=330 dt=0.004 frequency=18 nh=26 dh=25 | {NOISE}",
    )
    for name, (true, label, share) in ANOMALIES.items():
        given = f"{name}-data background"
        Flow(f"{name}-before", given, f"{MIGRATE} fmax=40")
        Flow(
            f"{name}-found {name}-sigma",
            given,
            "mvawemva velocity=${SOURCES[1]} sigma=${TARGETS[1]}",
        )
        Flow(f"{name}-after", f"{name}-data {name}-found", f"{MIGRATE} fmax=40")
        Result(
            f"anomaly-{name}",
            f"{true} background {name}-found {name}-sigma {name}-before {name}-after",
            figures.anomaly,
            caption=f"{label}, with 30% noise, at default settings.",
            tolerance={f"{name}-after": REFINED, f"{name}-sigma": REFINED},
        )
        Claim(
            f"{label}: rms error over the start's",
            f"{true} crowd background {name}-found",
            claims.ratio_of(claims.lit_error),
            at_most=share,
            name=f"{name}-error",
        )
