"""The paper's figures 13 and 14, on a synthetic radar line and a public field line."""

from itertools import pairwise

import claims
import figures
import steps
from steps import EXPLODE, MIGRATE, PERTURB, PICK, WEIGHTED, WEMVA

from imagewave.flow import Claim, Fetch, Flow, Result, Table, Value

# Model-labelled on residual migrations of each starting image: (x, z) of the clear diffractions.
MARKS = {
    "radar": (
        (1.7, 2.3), (2.05, 2.5), (2.6, 2.8), (3.0, 1.77), (3.7, 1.5), (3.8, 0.95), (4.05, 1.9),
        (4.9, 2.8), (5.3, 2.33), (6.55, 1.2), (6.95, 1.5), (7.25, 1.7), (7.5, 0.95), (7.75, 2.15),
        (7.6, 2.8), (9.0, 2.95), (10.45, 2.0),
    ),
    "field": ((8.4, 2.65), (15.2, 2.5), (16.1, 2.5), (18.1, 1.67), (18.8, 1.72), (20.25, 1.17)),
}  # fmt: skip
LINES = {
    "radar": (130, "The synthetic radar line"),
    "field": (160, "The field radar line of Bitri and Grandjean (1998)"),
}
# The paper gives no ε. That of "paper" makes the sharpest image of each four, which is checked.
EPSILONS = {
    "radar": {"paper": 1, "e3": 3, "e10": 10, "e30": 30},
    "field": {"e1": 1, "e3": 3, "paper": 10, "e30": 30},
}
# In GHz, over four times the field line's dominant frequency. The default band costs thrice this.
FMAX = 1.5


def declare():
    Flow(
        "ground",
        None,
        "mvalinear nz=100 dz=0.03 nx=300 dx=0.04 v0=0.175 gx=-0.001 gz=-0.006 unit=m/ns",
    )
    corners = [(0.6 * k, 2.7 + 0.08 * (-1) ** k) for k in range(21)]
    stones = "scattered=20 seed=2"
    bed = "segments=" + steps.listed(a + b for a, b in pairwise(corners))
    for name, shapes in (("stones", stones), ("bed", bed), ("lava", f"{stones} {bed}")):
        Flow(name, "ground", f"mvasketch {shapes}")
    Flow(
        "radar-data", "ground lava", f"{EXPLODE} nt=250 dt=0.2 frequency=0.35 | mvanoise level=0.3"
    )
    Flow(
        "field-raw",
        Fetch("gpr/trench_and_pipes.su"),
        "mvaconvert $SOURCE $TARGET",
        stdin=0,
        stdout=0,
    )
    Flow("field-data", "field-raw", "mvatimezero | mvadewow | mvadirectwave | mvagain")
    for name, (depths, label) in LINES.items():
        line(name, depths, label)
    synthetic()
    field()


def line(name, depths, label):
    Flow(f"{name}-start", None, f"mvalinear nz={depths} dz=0.03 v0=0.2 unit=m/ns")
    Flow(f"{name}-start-image", f"{name}-data {name}-start", MIGRATE)
    pick = f"{PICK} points={steps.listed(MARKS[name])}"
    Flow(f"{name}-rho {name}-weight {name}-foci.csv", f"{name}-start-image", pick)
    Flow(f"{name}-dimage", f"{name}-start-image {name}-rho", PERTURB)
    for run, epsilon in EPSILONS[name].items():
        step(name, run, f"penalty=laplacian epsilon={epsilon}")
    Claim(
        rf"{name.capitalize()} line: the chosen $\epsilon$ is sharpest: varimax over the next best",
        [f"{name}-{run}-image" for run in sorted(EPSILONS[name], key=lambda run: run != "paper")],
        claims.lead_in_sharpness,
        at_least=1,
    )
    Flow(f"{name}-ours {name}-ours-image", f"{name}-data {name}-start", f"{WEMVA} refine=n")
    Result(f"fig13-{name}-data", f"{name}-data", figures.section, caption=f"{label}.")
    Result(
        f"fig14-{name}-update",
        [
            f"{name}-{stage}{kind}"
            for stage in ("start", "paper", "ours")
            for kind in ("", "-image")
        ],
        figures.updates,
        caption=f"{label}: the constant start, the paper's update and ours, with their images.",
    )


def step(name, run, options):
    given = f"{name}-data {name}-start"
    options += f" fmax={FMAX}" if name == "field" else ""
    Flow(
        f"{name}-{run}-dslow",
        f"{name}-dimage {given} {name}-weight",
        f"{WEIGHTED} niter=20 {options}",
    )
    Flow(f"{name}-{run} {name}-{run}-image", f"{name}-{run}-dslow {given}", steps.update)


def both(text, sources, measure, **options):
    """A claim for the paper's update, with ours as the extension."""
    Claim(text, sources.format("paper"), measure, extension=sources.format("ours"), **options)


def synthetic():
    Flow("radar-true-image", "radar-data ground", MIGRATE)
    step("radar", "smooth", "penalty=smooth")
    runs = {"start": "Start"} | {run: rf"$\epsilon = {e}$" for run, e in EPSILONS["radar"].items()}
    runs |= {"smooth": "Our penalty", "ours": "Our extension"}
    shared = "ground stones bed radar-true-image"
    Table(
        "radar-updates",
        {label: f"{shared} radar-{run} radar-{run}-image" for run, label in runs.items()},
        {
            "Varimax": (claims.of(claims.sharpness, 5), ".1f"),
            "Error (%)": (claims.of(claims.lit_error, 0, 1, 4), ".1f"),
            "Lateral error (%)": (claims.of(claims.lateral_error, 0, 1, 4), ".1f"),
            "Collapsed (%)": (claims.of(claims.collapsed, 0, 1, 3, 4, 5), ".0f"),
            "Continuity": (claims.of(claims.continuity, 0, 2, 4, 5), ".2f"),
        },
        heading="Velocity",
        caption="Updates of the synthetic radar line. All but the last take 20 iterations, once.",
    )
    both(
        "Our radar line: the velocity improves: rms error over the start's",
        "ground stones radar-start radar-{0}",
        claims.ratio_of(claims.lit_error),
        at_most=1,
        published="improved (figure 14)",
        name="radar-error",
    )
    Claim(
        "Radar: our extension cuts that error to a third",
        "ground stones radar-start radar-ours",
        claims.ratio_of(claims.lit_error),
        at_most=1 / 3,
    )
    both(
        "Our radar line: most diffractions collapse",
        "ground stones radar-true-image radar-{0} radar-{0}-image",
        claims.collapsed,
        at_least=50,
        unit="%",
        published="most (figure 14)",
        verdict="extension",
        no_worse_than=40,
        name="collapsed",
    )
    both(
        "Our radar line: the reflector becomes more continuous: gain in correlation",
        "ground bed radar-start radar-start-image radar-{0} radar-{0}-image",
        claims.continuity_gain,
        at_least=0,
        published="improved (figure 14)",
        name="continuity",
    )
    both(
        "Our radar line: the lateral variation is found: its error over the start's",
        "ground stones radar-start radar-{0}",
        claims.ratio_of(claims.lateral_error),
        at_most=1,
        published="possible (conclusions)",
        verdict="extension",
        no_worse_than=1.3,
        name="lateral",
    )
    Value("radar-velocity", "stones radar-paper", claims.mean_velocity, unit="m/ns")
    for run in ("start", "paper"):
        Value(f"bed-{run}", f"radar-{run}-image", claims.reflector_depth, unit="m")


def field():
    both(
        "A public field line: the velocity improves: rms error in the sand over the start's",
        "field-start field-{0}",
        claims.ratio_of(claims.sand_error),
        at_most=1,
        published="improved (figure 14)",
        name="field-error",
    )
    Claim(
        "Field line: our extension is within 5% of 0.165 m/ns throughout that sand",
        "field-ours",
        claims.worst_sand_error,
        at_most=5,
        unit="%",
        name="sand",
    )
