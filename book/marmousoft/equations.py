"""The flows, figures and claims of the paper's equations."""

from functools import partial

import figures
import theory
from theory import KAPPA, MEDIUM, QUARTER_PERIOD

from imagewave.flow import Claim, Flow, Result, Table, Value


def declare():
    # The paper's sketch, computed.
    Flow(
        "image-waves",
        None,
        "mvaevents nt=300 dt=0.004 nx=200 dx=0.01 points=1,0.5 v0=2 frequency=25 "
        "| mvacontinue v0=0 nv=3 ov=1.3 dv=0.7",
    )
    Result(
        "01-image-waves",
        "image-waves",
        figures.image_waves,
        caption="A wavefront at three times, and one event's image at three velocities.",
    )
    ellipticity()
    continuation()
    correction()


def ellipticity():
    kappa = "mvaellipticity nkappa=1 dkappa=1 okappa="
    cases = {
        16: (1.7, KAPPA, 0.0, f"mvadepthcontinue v0=1.7 nv=1 ov={MEDIUM} dv=1 ellipticity={KAPPA}"),
        17: (MEDIUM, 1.0, 0.0, f"{kappa}{KAPPA} fixed=vertical"),
        18: (MEDIUM * KAPPA, 1.0, 0.3, f"{kappa}{KAPPA}"),
    }
    tasks = {
        16: "remigrates an elliptic image in vertical velocity",
        17: "takes an isotropic image to an elliptic one",
        18: "does so for a common-offset image",
    }
    for number, (vertical, start, h, command) in cases.items():
        Flow(
            f"elliptic/start{number}",
            None,
            partial(theory.elliptic_image, vertical=vertical, kappa=start, h=h),
        )
        Flow(
            f"elliptic/direct{number}",
            None,
            partial(theory.elliptic_image, vertical=MEDIUM, kappa=KAPPA, h=h),
        )
        Flow(f"elliptic/moved{number}", f"elliptic/start{number}", command)
        Claim(
            f"Equation {number} {tasks[number]}: correlation with direct migration",
            f"elliptic/moved{number} elliptic/direct{number}",
            theory.likeness,
            at_least=0.9,
            published="the same image",
            name=f"equation{number}",
        )
    # The printed sign changes κ² by as much, in the other direction.
    Flow(
        "elliptic/printed", "elliptic/start17", f"{kappa}{(2 - KAPPA**2) ** 0.5:.4f} fixed=vertical"
    )
    Value("printed17", "elliptic/printed elliptic/direct17", theory.likeness)
    Value("start17", "elliptic/start17 elliptic/direct17", theory.likeness)
    Result(
        "elliptic",
        [f"elliptic/{kind}{number}" for number in cases for kind in ("start", "moved", "direct")],
        figures.elliptic,
        caption="Continuation in elliptic anisotropy, against direct migration.",
    )


def continuation():
    steps = {"coarse": theory.PAPER_STEP, "rule": "rule", "exact": None}
    domains = {"time": (22, theory.time_gather), "depth": (27, theory.depth_gather)}
    for domain, (number, gather) in domains.items():
        Flow(f"level/{domain}", None, gather)
        for name, step in steps.items():
            Flow(f"level/{domain}-{name}", f"level/{domain}", partial(theory.continued, step=step))
        Claim(
            f"Equation {number}, with the advised steps, flattens a level event at its true "
            f"{domain}: largest error",
            f"level/{domain}-rule",
            theory.distance,
            at_most=QUARTER_PERIOD,
            unit="ms",
            published="flat, with no grid dispersion",
            extension=f"level/{domain}-exact",
            name=f"level-{domain}",
        )
    Value("coarse-time", "level/time-coarse", theory.distance, unit="ms")
    Result(
        "level",
        [f"level/{domain}{end}" for domain in domains for end in ("", *(f"-{n}" for n in steps))],
        figures.level_reflector,
        caption="A level reflector's gather, continued in time and in depth.",
    )
    Claim(
        "Scheme 31 is stable: gain of energy in one step of 500 m/s",
        "level/time",
        theory.energy_gain,
        at_most=1.001,
        published="1 (equation 34)",
    )

    readings = {
        "As printed": {"sign": False, "factor": False},
        "With the sign mended": {"sign": True, "factor": False},
        "With the factor 4 too": {"sign": True, "factor": True},
    }
    for k, options in enumerate(readings.values()):
        Flow(f"level/reading{k}", None, partial(theory.misprinted, **options))
    Table(
        "readings",
        {label: f"level/reading{k}" for k, label in enumerate(readings)},
        {"Arrival (s)": (theory.arrival, ".3f")},
        heading="Scheme 31",
        caption="Where an event at 0.954 s and $h$ = 0.4 km goes between 1.6 and 2 km/s. "
        "It should reach 1 s.",
    )

    Flow("dipping/near", None, partial(theory.time_gather, v0=1.9, dip=20))
    Flow("dipping/far", None, partial(theory.time_gather, v0=theory.WATER, dip=20))
    Claim(
        "Equation 22 serves for a dip of 20° if the velocity is 5% wrong: moveout left",
        "dipping/near",
        partial(theory.moveout_left, 1.9),
        at_most=QUARTER_PERIOD,
        unit="ms",
        published="reasonable for small errors",
        name="dipping-near",
    )
    Value("dipping-far", "dipping/far", partial(theory.moveout_left, theory.WATER), unit="ms")


def correction():
    references = 2000, 2400, 3000
    for update in ("velocity", "slowness"):
        for reference in references:
            Flow(
                f"reference/{update}{reference}",
                None,
                partial(theory.corrected, update=update, reference=reference / 1000),
            )
    Claim(
        "The reference velocity is arbitrary: spread of the result over three references",
        [f"reference/velocity{reference}" for reference in references],
        theory.spread,
        at_most=10,
        unit="m/s",
        published="no dependence",
        extension=[f"reference/slowness{reference}" for reference in references],
        verdict="extension",
        name="reference",
    )
    Table(
        "references",
        {str(v): f"reference/velocity{v} reference/slowness{v}" for v in references},
        {
            "Equation 30 (m/s)": (lambda paper, _: theory.at_reflector(paper), ".0f"),
            "Our update (m/s)": (lambda _, ours: theory.at_reflector(ours), ".0f"),
        },
        heading="Reference (m/s)",
        caption="The velocity after one residual round, for a level reflector under 2500 m/s and a "
        "model of 2400 m/s.",
    )
