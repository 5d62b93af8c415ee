"""The flows, figures and claims of the iteration, on Marmousoft and on a generated model."""

from functools import partial

import claims
import figures
from claims import FAULTED, GATHER, MARMOUSI, REFERENCE
from figures import OURS, PAPER
from theory import QUARTER_PERIOD

import imagewave as iw
from imagewave.flow import Claim, Fetch, Flow, Result, Table, Value

ROUNDS = 5
FIELD = "velocity=${SOURCES[1]}"
SCAN = "semblance=${TARGETS[1]} picks=${TARGETS[2]}"
# A round of the paper after its first, with its scheme, step, reference and update.
RESIDUAL = f"mvaflatten {FIELD} method=stepwise dv=10 reference={REFERENCE} update=velocity"


def files(model, names):
    return [f"{model.name}/{word}" for word in names.split()]


def experiment(model, acquisition, every):
    """From the depth model NAME/model: the data, the paper's five rounds, and ours."""

    def flow(targets, sources, command):
        Flow(files(model, targets), files(model, sources), command)

    # Traveltimes are solved on every second node of the smooth model.
    flow("smooth", "model", "mvasmoothmodel length=240 | mvawindow j1=2 j2=2")
    born = f"mvabornshots background=${{SOURCES[1]}} frequency=20 {acquisition}"
    flow("shots", "model smooth", born)
    flow("data", "shots", f"mvasortshots | mvawindow j2={every}")

    # The answer, which only figures and claims see.
    flow("rms", "smooth", f"mvadepth2time dt=0.004 nt={model.samples} | mvarms")
    flow("gathers-rms", "data rms", f"mvacigs {FIELD}")

    flow("gathers0", "data", "mvacigs v0=1500")
    first = f"mvaflatten v0=1500 method=stepwise vmin=1400 vmax=3500 dv=25 {SCAN}"
    flow("velocity1 semblance1 picks1", "gathers0", first)
    for k in range(1, ROUNDS + 1):
        before = f"gathers{k - 1} velocity{k - 1}"
        if k == 2:
            flow("velocity2 semblance2 picks2", before, f"{RESIDUAL} {SCAN}")
        elif k > 2:
            flow(f"velocity{k}", before, RESIDUAL)
        flow(f"gathers{k}", f"data velocity{k}", f"mvacigs {FIELD}")

    # Our rounds are one program at its default settings. It measures flatness under the mute of its
    # first model, so everything else is measured under that too.
    ours = "mvaiterate v0=1500 verb=n history=${TARGETS[1]} gathers=${TARGETS[2]}"
    flow("velocity history.csv gathers", "data", ours)
    flow("mute", "gathers0", "mvaflatten v0=1500")
    flow(
        "paper.csv",
        "mute " + " ".join(f"gathers{k}" for k in range(ROUNDS + 1)),
        claims.flatness_rows,
    )

    rows = {f"The paper's round {k}": f"velocity{k} rms gathers{k}" for k in range(1, ROUNDS + 1)}
    rows |= {"Our result": "velocity rms gathers", "True rms velocity": "rms rms gathers-rms"}
    Table(
        f"{model.name}-rounds",
        {label: files(model, f"{names} mute") for label, names in rows.items()},
        {
            "Median difference from rms (%)": (partial(_difference, model), ".2f"),
            "Flatness": (_flatness, ".3f"),
        },
        heading="Model",
        caption=f"{model.title}: the models, and the flatness of their gathers.",
    )
    Result(
        f"{model.name}-09-final-model",
        files(model, "rms velocity5 velocity"),
        partial(figures.velocities, model, (PAPER, OURS)),
        caption=f"{model.title}: the final models.",
        tolerance=0.02,
    )
    Claim(
        f"{model.title}: median difference of our model from the true rms velocity",
        files(model, "velocity rms"),
        partial(claims.difference, model=model),
        at_most=3,
        unit="%",
        name=f"{model.name}-ours",
    )
    Claim(
        f"{model.title}: plain semblance of our gathers over that with the true rms velocity",
        files(model, "gathers gathers-rms rms"),
        claims.plain_semblance,
        at_least=1,
    )
    Claim(
        f"{model.title}: our flatness over the best of the paper's five rounds",
        files(model, "history.csv paper.csv"),
        claims.against_equation_30,
        at_least=1,
        name=f"{model.name}-lead",
    )


def _difference(model, velocity, rms, gathers, mute):
    return claims.difference(velocity, rms, model)


def _flatness(velocity, rms, gathers, mute):
    return iw.gather_flatness(gathers, mute)


def generated():
    Flow("faulted/model", None, "mvafaulted seed=0")
    experiment(FAULTED, "nt=451 dt=0.004 ns=140 os=1400 ds=25 nr=21 or=-100 dr=-75", every=1)

    # A control for the measure of Marmousoft's moveout.
    left = f"{RESIDUAL} picks=${{TARGETS[1]}}"
    Flow(files(FAULTED, "next5 left5"), files(FAULTED, "gathers5 velocity5"), left)
    flat_share = partial(claims.flat_share, QUARTER_PERIOD, model=FAULTED)
    Value("faulted-flat", files(FAULTED, "left5 velocity5 gathers5"), flat_share, unit="%")

    # Where time migration is exact, so is the answer: gentle dips in a smooth v(t, x), with noise.
    planes = ",".join(f"2500,{200 * k + 100},{2 * (-1) ** k}" for k in range(1, 7))
    Flow(
        "smooth/data",
        "faulted/rms",
        f"mvaevents nt=400 dt=0.004 nx=126 dx=40 xunit=m v0=2000 planes={planes} frequency=20 "
        "| mvamodel velocity=$SOURCE nh=12 dh=70 | mvanoise level=1",
        stdin=0,
    )
    Flow("smooth/velocity", "smooth/data", "mvaiterate v0=1500 verb=n")
    Claim(
        "Smooth $v(t, x)$ with noise: median error of our model",
        "smooth/velocity faulted/rms",
        partial(claims.difference, model=FAULTED),
        at_most=1,
        unit="%",
        name="smooth",
    )


def marmousoft():
    Flow(
        "marmousi/model",
        Fetch("marmousi/marmvz.bin"),
        "echo in=$SOURCE data_format=native_float label=Velocity unit=m/s "
        "n1=240 o1=0 d1=12.5 label1=Depth unit1=m n2=737 o2=0 d2=12.5 label2=Distance unit2=m "
        "| mvawindow",
        stdin=0,
    )
    experiment(MARMOUSI, "nt=751 dt=0.004 ns=240 os=3000 ds=25 nr=96 or=-200 dr=-25", every=3)
    _products()
    _figures()
    _claims()


def _products():
    def flow(targets, sources, command):
        Flow(files(MARMOUSI, targets), files(MARMOUSI, sources), command)

    mute = f"mvastretchmute {FIELD}"
    flow("interval", "model smooth", f"mvadepth2time dt=0.004 nt={MARMOUSI.samples} {FIELD}")
    for k in ("1", "5", ""):
        flow(f"image{k}", f"data velocity{k}", f"mvamigrate {FIELD} | {mute} | mvastack")
    for k in ("5", ""):
        flow(f"muted{k}", f"gathers{k} velocity{k}", mute)
        # One more scan shows what moveout is left.
        flow(f"next{k} left{k}", f"gathers{k} velocity{k}", f"{RESIDUAL} picks=${{TARGETS[1]}}")
    # Half of the default spacings, which are four periods and half of the largest half-offset.
    flow("fine5", "gathers5 velocity5", f"{RESIDUAL} time_spacing=0.1 lateral_spacing=315")
    for name in ("next5", "fine5"):
        flow(f"gathers-{name}", f"data {name}", f"mvacigs {FIELD}")
    flow("flatness-rms.txt", "gathers-rms mute", f"mvaflatness {FIELD}")

    one = f"mvawindow min3={GATHER} max3={GATHER} | mvacigcontinue"
    upward = f"{one} v0=1500 ov=1500"
    flow("snapshots0", "gathers0", f"{upward} nv=81 dv=25 method=stepwise | mvawindow j3=20")
    flow("exact0", "gathers0", f"{upward} nv=5 dv=500")
    around = f"{one} v0={REFERENCE} nv=81 ov=1600 dv=10 method=stepwise | mvawindow j3=20"
    flow("snapshots1", "gathers1 velocity1", f"{mute} | {around}")


def _figures():
    first = ("Round 1",)
    for name, sources, draw, caption in (
        ("02-model", "interval rms", figures.truth, "the true velocities in time"),
        ("03-snapshots", "snapshots0 exact0", figures.two_methods, "a gather continued upward"),
        ("04-spectrum", "semblance1 picks1 velocity1 rms", figures.first_spectrum, "its semblance"),
        (
            "05-first-model",
            "rms velocity1",
            partial(figures.velocities, MARMOUSI, first),
            "the model of round 1",
        ),
        ("06-first-image", "image1", partial(figures.images, first), "the image of round 1"),
        (
            "07-residual-snapshots",
            "snapshots1",
            figures.snapshots,
            "a gather of round 1, continued",
        ),
        ("08-residual-spectrum", "semblance2 picks2", figures.residual_spectrum, "its semblance"),
        (
            "10-final-image",
            "image5 image",
            partial(figures.images, (PAPER, OURS)),
            "the final images",
        ),
        ("11-final-gathers", "muted5 muted", figures.gathers, "the final gathers"),
        (
            "flatness",
            "history.csv paper.csv flatness-rms.txt",
            figures.flatness,
            "flatness by round",
        ),
    ):
        sources = files(MARMOUSI, sources)
        Result(f"marmousi-{name}", sources, draw, caption=f"Marmousoft: {caption}.", tolerance=0.02)


def _claims():
    def claim(text, sources, measure, published, ours=None, **options):
        extension = files(MARMOUSI, ours) if ours else None
        sources = files(MARMOUSI, sources)
        text = f"Our Marmousoft: {text}"
        Claim(text, sources, measure, published=published, extension=extension, **options)

    claim(
        "events of one gather flatten at different velocities; range of the central 80% of picks",
        "picks1",
        claims.pick_range,
        "in different panels, 500 m/s apart (figure 3)",
        at_least=500,
        unit="m/s",
    )
    claim(
        "round 1 is better on the right; error of the right third over that of the left",
        "velocity1 rms",
        claims.right_over_left,
        "better (figure 5)",
        "mute rms",
        at_most=1,
        verdict="not reproduced",
        name="sides",
    )
    claim(
        "round 1 improves on water velocity; ratio of flatness",
        "gathers1 gathers0 mute",
        claims.flatter,
        "much better (figure 6)",
        at_least=1,
    )
    claim(
        "picks of round 2 between 1800 and 2200 m/s",
        "picks2",
        claims.near_reference,
        "most (figures 7 and 8)",
        at_least=50,
        unit="%",
        name="near-reference",
    )
    claim(
        "five rounds improve the model; difference from rms over that of round 1",
        "velocity5 velocity1 rms",
        claims.improvement,
        "improved (figure 9)",
        "velocity velocity1 rms",
        at_most=1,
    )
    claim(
        "the main features are found; correlation of lateral variations with the true ones",
        "velocity5 rms",
        claims.lateral_match,
        "recovered (figure 9)",
        "velocity rms",
        at_least=0.707,
        verdict="not reproduced",
        name="features",
    )
    claim(
        "shallow reflectors gain continuity; correlation along them over that of round 1",
        "image5 image1",
        claims.more_continuous,
        "improved (figure 10)",
        "image image1",
        at_least=1,
        verdict="not reproduced",
        name="continuity",
    )
    claim(
        "the image changes most in the centre; change there over the greater at the sides",
        "image5 image1",
        claims.central_change,
        "the major difference (figure 10)",
        "image image1",
        at_least=1,
        name="centre",
    )
    claim(
        "events conflict less in the centre; flatness there over that of round 1",
        "gathers5 gathers1 mute",
        partial(claims.flatter, places=claims.CENTRE),
        "fewer conflicts (figure 10)",
        "gathers gathers1 mute",
        at_least=1,
    )
    claim(
        "the gathers end flat; picks with under a quarter period of moveout",
        "left5 velocity5 gathers5",
        partial(claims.flat_share, QUARTER_PERIOD),
        "almost everywhere (figure 11)",
        "left velocity gathers",
        at_least=90,
        unit="%",
        verdict="not reproduced",
        name="flat",
    )
    claim(
        "the upper part is flattest; flatness of the upper half over that of the lower",
        "gathers5 mute",
        claims.upper_over_lower,
        "flatter (figure 11)",
        "gathers mute",
        at_least=1,
    )
    claim(
        "the gather at 6400 m is the hardest; its flatness over the least of the other four",
        "gathers5 mute",
        claims.hardest,
        "difficult (figure 11)",
        "gathers mute",
        at_most=1,
        verdict="extension",
        name="hardest",
    )
    claim(
        "few knots limit the flatness; a sixth round with twice as many each way, over one without",
        "gathers-fine5 gathers-next5 mute",
        claims.flatter,
        "the cause of what is left",
        at_least=1,
        name="knots",
    )
    claim(
        "a usable model comes from scratch; flatness over that with the true rms velocity",
        "gathers5 gathers-rms mute",
        claims.flatter,
        "a reasonable model (abstract)",
        "gathers gathers-rms mute",
        at_least=1,
        name="usable",
    )
    Value("match", files(MARMOUSI, "velocity5 rms"), claims.match)
