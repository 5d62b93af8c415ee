"""The paper's figures 1 to 5: reflectors and diffractors in a constant velocity."""

from functools import partial

import claims
import figures
import steps
from steps import EXPLODE, INVERT, MIGRATE, PICK

from imagewave.flow import Claim, Flow, Result, Table

SHAPES = {
    "gentle": "folds=2000,700,60,900",
    "syncline": "folds=2000,650,200,220",
    "faulted": "segments=1000,700,1700,700,1700,820,2300,820,2300,640,3000,640",
}
VELOCITIES = 2200, 2000, 1800
MODELS = {
    "alone": "points=2000,900",
    "flanked": "points=2000,900,1700,1100,2300,1100",
    "beside": "points=2000,900 segments=1750,1100,2250,1100",
}
# A quarter of a period at 16 Hz, in percent of the main diffractor's time of 0.9 s.
QUARTER_PERIOD = 1.7
PAPER = {"penalty": "laplacian", "iterations": 15}
# Departures from the paper's inversion: a label, the ΔR that is inverted, and the options.
VARIANTS = {
    "once": ("1 iteration", "dimage", PAPER | {"iterations": 1}),
    "five": ("5 iterations", "dimage", PAPER | {"iterations": 5}),
    "stiff": (r"$\epsilon = 10$", "dimage", PAPER | {"epsilon": 10}),
    "still": ("No vertical shift", "unshifted", PAPER),
    "skipped": ("Plain difference", "difference", PAPER),
    "smooth": ("Our penalty", "dimage", {"iterations": 15}),
}


def declare():
    Flow("constant", None, "mvalinear nz=130 dz=10 nx=240 dx=10 ox=800 v0=2000 unit=m/s")
    Flow("slow", None, "mvalinear nz=130 dz=10 v0=1800 unit=m/s")
    reflectors()
    residual_migration()
    inversion()
    variants()


def each(*suffixes):
    return [f"{name}-{suffix}" for suffix in suffixes for name in MODELS]


def reflectors():
    images = {name: [f"{name}-{velocity}" for velocity in VELOCITIES] for name in SHAPES}
    for number, (name, shape) in enumerate(SHAPES.items(), 1):
        Flow(name, "constant", f"mvasketch {shape}")
        Flow(f"{name}-data", f"constant {name}", f"{EXPLODE} nt=400 dt=0.004 frequency=16")
        for image, velocity in zip(images[name], VELOCITIES, strict=True):
            # A depth step in proportion to the velocity keeps flat events on the same samples.
            Flow(image, f"{name}-data", f"mvaoneway v0={velocity} nz=130 dz={velocity / 200}")
        caption = f"The {name} reflector, migrated with three velocities."
        Result(f"fig{number:02}-{name}", images[name], figures.three_velocities, caption=caption)
    Claim(
        "A smooth reflector hides an error of 10% in velocity: change of the stretched image",
        images["gentle"],
        claims.unlikeness,
        at_most=10,
        unit="%",
        published="no sign of the right velocity (figure 1)",
        name="smooth-change",
    )
    for name, number, subject in (
        ("syncline", 2, "A tight syncline"),
        ("faulted", 3, "A truncation"),
    ):
        Claim(
            f"{subject} shows that error: stray energy over that of the right image",
            images[name],
            claims.stray_energy,
            at_least=1.5,
            published=f"defocused (figure {number})",
            name=f"{name}-stray",
        )
    Table(
        "reflectors",
        {name.capitalize(): sources for name, sources in images.items()},
        {
            "Change of the image (%)": (claims.unlikeness, ".0f"),
            "Stray energy, wrong over right": (claims.stray_energy, ".2f"),
        },
        heading="Reflector",
        caption="What an error of 10% in velocity does to each reflector.",
    )


def residual_migration():
    for name, shape in MODELS.items():
        Flow(name, "constant", f"mvasketch {shape}")
        Flow(f"{name}-data", f"constant {name}", f"{EXPLODE} nt=450 dt=0.004 frequency=16")
        Flow(f"{name}-image", f"{name}-data slow", MIGRATE)
        Flow(f"{name}-scan", f"{name}-image", "mvaresmig nrho=5 orho=0.7 drho=0.1")
        # The mark is the apex of the main diffraction in the image.
        Flow(
            f"{name}-rho {name}-weight {name}-foci.csv", f"{name}-image", f"{PICK} points=2000,810"
        )
    Result(
        "fig04-residual-migration",
        each("scan"),
        figures.simple_scans,
        caption="Residual migration of three simple models, without the vertical shift.",
    )
    Claim(
        r"The main diffractor focuses at $\rho = 0.9$ in all three models: worst miss",
        each("foci.csv"),
        claims.worst_pick,
        at_most=0.05,
        published="0.9, in steps of 0.1 (figure 4)",
        name="rho-miss",
    )
    Claim("Those picks are within 0.01 of 0.9", each("foci.csv"), claims.worst_pick, at_most=0.01)


def inversion():
    for name in MODELS:
        Flow(f"{name}-dimage", f"{name}-image {name}-foci.csv", steps.perturbation)
        Flow(
            f"{name}-dslow",
            f"{name}-dimage {name}-data slow",
            f"{INVERT} penalty=laplacian niter=15",
        )
    Result(
        "fig05-perturbations",
        each("dimage", "dslow"),
        figures.simple_perturbations,
        caption="Linearised image perturbations, and slowness perturbations after 15 iterations.",
    )
    Claim(
        r"$\Delta R$ is the image turned by $\pi/2$: least correlation",
        each("image", "dimage"),
        claims.quadrature,
        at_least=0.9,
        published="a close likeness (figure 5)",
        name="quadrature",
    )
    Claim(
        "15 iterations find the slowness, with the reflector left in: worst error on a ray",
        each("dslow"),
        claims.ray_error,
        at_most=QUARTER_PERIOD,
        unit="%",
        published="15 iterations (figure 5)",
        name="ray-error",
    )
    Claim(
        "The change lies above the diffractors: least ratio of its rms above to that beneath",
        each("dslow"),
        claims.concentration,
        at_least=2,
        published="concentrated (figure 5)",
        name="concentration",
    )
    Flow("noisy", "alone-dimage", "mvanoise level=1")
    for name in MODELS:
        Flow(f"{name}-noisy", f"{name}-dimage alone-dimage noisy", steps.with_noise_of)
        Flow(f"{name}-shaken", f"{name}-noisy {name}-data slow", partial(steps.inverted, **PAPER))
    Claim(
        "Neighbouring events steady the inversion: effect of noise with them over that without",
        each("dslow", "shaken"),
        claims.robustness,
        at_most=1,
        published="more robust",
        name="robustness",
    )


def variants():
    for name in MODELS:
        picked = f"{name}-image {name}-foci.csv"
        Flow(f"{name}-unshifted", picked, partial(steps.perturbation, shift=False))
        Flow(f"{name}-difference", picked, partial(steps.perturbation, linear=False))
        for variant, (_, wanted, options) in VARIANTS.items():
            sources = f"{name}-{wanted} {name}-data slow"
            Flow(f"{name}-{variant}", sources, partial(steps.inverted, **options))
    errors = {
        f"{name.capitalize()} (%)": (claims.of(claims.ray_error, index), ".1f")
        for index, name in enumerate(MODELS)
    }
    Table(
        "inversions",
        {"As published": each("dslow")} | {row[0]: each(name) for name, row in VARIANTS.items()},
        errors | {"Above over beneath": (claims.concentration, ".1f")},
        heading="Inversion",
        caption="The worst error of slowness on a ray in each simple model, and the least "
        "concentration of the change. The start is wrong by 10%.",
    )
    Claim(
        "One iteration misses the bound that 15 must meet",
        each("once"),
        claims.ray_error,
        at_least=QUARTER_PERIOD,
        unit="%",
        name="one-iteration",
    )
    Result(
        "cycle-skipping",
        "alone-dimage alone-difference alone-dslow alone-skipped",
        figures.cycle_skipping,
        caption="The linearised perturbation and the plain difference, with their inversions.",
    )
    Claim(
        "The plain difference skips cycles: worst error on a ray of the lone diffractor",
        "alone-skipped",
        claims.ray_error,
        at_least=QUARTER_PERIOD,
        unit="%",
        published="a risk of equation 9",
        name="skipped-error",
    )
    Claim(
        r"Without the vertical shift, $\Delta R$ is no turned image: least correlation",
        each("image", "unshifted"),
        claims.quadrature,
        at_most=0.9,
        name="unshifted-quadrature",
    )
