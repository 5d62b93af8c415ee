"""The paper's figures 6 to 12, on a generated salt model in place of its private one."""

from functools import partial

import claims
import figures
import steps
from steps import EXPLODE, MIGRATE, PERTURB, PICK, WEIGHTED, WEMVA

from imagewave.flow import Claim, Flow, Result, Table, Value

# Model-labelled on residual migrations of the starting image: (x, z) of each diffraction that
# comes to a point, and of the bright event at each canyon's foot.
MARKS = (
    (270, 1010), (460, 1000), (690, 980), (1210, 905), (1400, 900), (1570, 895), (1760, 895),
    (2000, 895), (2250, 895), (2800, 950), (2990, 985), (3180, 1010), (3350, 1035),
)  # fmt: skip
FEET = (1060, 1050), (2530, 1030)
# The range of the paper's figure 8.
SCAN = f"{PICK} nrho=17 orho=0.88 drho=0.01"
# The paper gives no ε. That of "paper" makes the sharpest image of these four, which is checked.
EPSILONS = {"e1": 1, "e3": 3, "paper": 10, "e30": 30}
# The velocities that the gathers are migrated with.
VELOCITIES = {"start": "regional", "paper": "salt-paper", "ours": "salt-ours", "true": "sediment"}


def declare():
    survey()
    picks()
    updates()
    gathers()
    prismatic_waves()


def survey():
    Flow(
        "salt sediment regional water overburden",
        None,
        "mvarugose sediment=${TARGETS[1]} regional=${TARGETS[2]} water=${TARGETS[3]} "
        "overburden=${TARGETS[4]}",
    )
    Flow(
        "salt-gathers salt-data",
        "salt",
        "mvatwoway nt=450 dt=0.004 frequency=20 nh=22 dh=25 section=${TARGETS[1]}",
    )
    Result(
        "fig06-salt-data",
        "salt salt-data",
        figures.model_and_data,
        caption="Our generated salt model, and its zero-offset data by two-way finite differences.",
    )
    for name in ("start", "true"):
        Flow(f"salt-{name}-image", f"salt-data {VELOCITIES[name]}", MIGRATE)


def picks():
    Flow("salt-scan", "salt-start-image", "mvaresmig nrho=5 orho=1.04 drho=-0.04")
    Result(
        "fig08-salt-scan",
        "salt-scan",
        figures.salt_scan,
        caption="Residual migration of the start.",
    )
    marks = {
        "salt": f"points={steps.listed(MARKS)}",
        "feet": f"points={steps.listed(FEET)}",
        "auto": "",
    }
    for name, points in marks.items():
        Flow(f"{name}-rho {name}-trust {name}-foci.csv", "salt-start-image", f"{SCAN} {points}")
    for name in ("salt", "auto"):
        Flow(f"{name}-weight", f"{name}-trust water", steps.with_sea_floor)
        Flow(f"{name}-dimage", f"salt-start-image {name}-rho", PERTURB)
    Claim(
        r"Our salt: $\rho = 1$ returns the starting image: rms difference",
        "salt-start-image salt-scan",
        claims.identity_error,
        at_most=10,
        unit="%",
        published="the same image (figure 8)",
        name="identity",
    )
    Claim(
        r"Our salt: different parts focus at different $\rho$: correlation with the true ratios",
        "sediment regional salt-foci.csv",
        claims.pick_correlation,
        at_least=0.48,  # Chance exceeds this one time in twenty, for 13 picks.
        published="different ratios (figure 8)",
        name="pick-correlation",
    )
    Value("least-rho", "salt-foci.csv", claims.least_ratio)
    Value("greatest-rho", "salt-foci.csv", claims.greatest_ratio)


def updates():
    laplacian = "penalty=laplacian niter=20 epsilon"
    runs = {
        name: (rf"$\epsilon = {e}$", "salt", f"{laplacian}={e}") for name, e in EPSILONS.items()
    }
    runs["auto"] = r"$\epsilon = 10$, automatic picks", "auto", f"{laplacian}=10"
    runs["long"] = (
        r"$\epsilon = 30$, 100 iterations",
        "salt",
        "penalty=laplacian niter=100 epsilon=30",
    )
    runs["smooth"] = "Our penalty", "salt", "niter=20"
    rows = {"Start": "regional salt-start-image"}
    for name, (label, picked, options) in runs.items():
        sources = f"{picked}-dimage salt-data regional {picked}-weight"
        Flow(f"salt-{name}-dslow", sources, f"{WEIGHTED} {options}")
        rows[label] = f"salt-{name} salt-{name}-image"
        Flow(rows[label], f"salt-{name}-dslow salt-data regional", steps.update)
    rows["Our extension"] = "salt-ours salt-ours-image"
    rows["True overburden"] = "sediment salt-true-image"
    Flow(
        rows["Our extension"], "salt-data regional water", f"{WEMVA} known=${{SOURCES[2]}} refine=n"
    )

    Result(
        "fig09-salt-picks",
        "salt-rho salt-weight salt-dimage salt-paper-dslow",
        figures.salt_step,
        caption="The paper's single step, from model-labelled diffractors.",
    )
    Result(
        "fig07-salt-update",
        "regional salt-start-image salt-paper salt-paper-image salt-ours salt-ours-image",
        partial(figures.updates, z=(0, 1300)),
        caption="The start, the paper's update and ours, with their zero-offset images.",
    )
    shared = "sediment overburden salt-true-image salt-start-image"
    Table(
        "salt-updates",
        {label: f"{shared} {row}" for label, row in rows.items()},
        {
            "Varimax": (claims.of(claims.sharpness, 5), ".0f"),
            "Velocity error (%)": (claims.of(claims.overburden_error, 0, 1, 4), ".1f"),
            "Energy focused (%)": (claims.of(claims.focused_share, 2, 3, 5), ".0f"),
        },
        heading="Velocity",
        caption="Updates of the salt model. Unless a row says otherwise, they are the paper's "
        "step of 20 iterations from the same picks.",
    )
    Claim(
        r"Salt: the chosen $\epsilon$ is sharpest: varimax over the next best",
        ["salt-paper-image", *(f"salt-{name}-image" for name in EPSILONS if name != "paper")],
        claims.lead_in_sharpness,
        at_least=1,
    )
    Claim(
        "Our salt: the change lies above the diffractors: its rms above the top over that beneath",
        "overburden water salt-paper-dslow",
        claims.salt_concentration,
        at_least=2,
        published="concentrated (figure 9)",
        name="salt-concentration",
    )
    both(
        "20 iterations improve the overburden: rms error over the start's",
        "sediment overburden regional salt-{}",
        claims.ratio_of(claims.overburden_error),
        at_most=1,
        published="improved (figures 7 and 9)",
        name="salt-error",
    )
    Claim(
        "Salt: our extension at least halves that error",
        "sediment overburden regional salt-ours",
        claims.ratio_of(claims.overburden_error),
        at_most=0.5,
    )
    both(
        "the update focuses most of the stray energy at the top",
        "salt-true-image salt-start-image salt-{}-image",
        claims.focused_share,
        at_least=50,
        unit="%",
        published="most (figure 7)",
        verdict="extension",
        no_worse_than=10,
        name="focused",
    )
    both(
        "the top can then be picked: median error of depth",
        "salt salt-{}-image",
        claims.top_error,
        at_most=claims.SALT_WAVELENGTH / 2,
        unit="m",
        published="easily picked (figure 7)",
        name="top-error",
    )
    Value("top-error-before", "salt salt-start-image", claims.top_error, unit="m")


def both(text, sources, measure, **options):
    """A claim for the paper's update, with ours as the extension."""
    extension = sources.format("ours")
    Claim(f"Our salt: {text}", sources.format("paper"), measure, extension=extension, **options)


def gathers():
    for name, velocity in VELOCITIES.items():
        Flow(f"offsets-{name}", f"salt-gathers {velocity}", f"{MIGRATE} fmax=42")
        Flow(f"angles-{name}", f"offsets-{name}", "mvaangles na=21 da=1.5")
    Result(
        "fig10-prestack",
        [f"{kind}-{name}" for name in ("start", "paper", "ours") for kind in ("offsets", "angles")],
        figures.prestack,
        caption="Prestack images and angle gathers (0 to 30°) of the salt model.",
    )
    Result(
        "fig11-notch-gather",
        [f"angles-{name}" for name in VELOCITIES],
        figures.notches,
        caption="Angle gathers over the two canyons.",
    )
    Table(
        "gathers",
        {label: f"angles-{name}" for name, label in zip(VELOCITIES, figures.STAGES, strict=True)},
        {
            "Median moveout (m)": (claims.moveout, ".1f"),
            "Unexplained over the canyons (%)": (claims.complexity, ".0f"),
        },
        heading="Velocity",
        caption="The angle gathers of the salt model.",
    )
    for text, name, bound, options in (
        ("prestack data confirm the update", "confirmed", 1, {"published": "improved (figure 10)"}),
        (
            "the gathers become mostly flat",
            "flat",
            0.5,
            {"published": "mostly flat (figure 10)", "verdict": "extension", "no_worse_than": 0.65},
        ),
    ):
        text, measure = f"{text}: moveout over the start's", claims.ratio_of(claims.moveout)
        both(text, "angles-start angles-{}", measure, at_most=bound, name=name, **options)
    both(
        "a gather over a notch becomes much simpler: unexplained energy over the start's",
        "angles-start angles-{}",
        claims.ratio_of(claims.complexity),
        at_most=0.5,
        published="much simpler (figure 11)",
        verdict="not reproduced",
        no_worse_than=1.1,
        name="notch",
    )


def prismatic_waves():
    # Reflectors that explode in the sediment scatter once, so these data have no prismatic waves.
    Flow("top", "salt", steps.top_of_salt)
    Flow("single-data", "sediment top", f"{EXPLODE} nt=450 dt=0.004 frequency=20")
    Flow("single-image", "single-data salt-paper", MIGRATE)
    Result(
        "fig12-prismatic-waves",
        "salt salt-paper-image single-image offsets-paper",
        figures.prismatic,
        caption="A wave that meets both walls of a canyon makes a false diffractor at its foot.",
    )
    Claim(
        "Our salt: prismatic waves brighten a canyon's foot at zero offset: with over without",
        "single-image salt-paper-image",
        claims.ratio_of(claims.foot),
        at_least=1,
        published="visible (figures 7 and 12)",
        name="prismatic",
    )
    Claim(
        "Our salt: the prestack image lacks them: the same ratio",
        "single-image offsets-paper",
        claims.ratio_of(claims.foot),
        at_most=1,
        published="not visible (figure 10)",
        name="prestack-foot",
    )
    Claim(
        r"Our salt: they mislead the picking: rms error of $\rho$ on them over that on diffractors",
        "sediment regional salt-foci.csv feet-foci.csv",
        claims.ratio_of(claims.pick_error),
        at_least=1,
        published="may mislead",
        name="misled",
    )
