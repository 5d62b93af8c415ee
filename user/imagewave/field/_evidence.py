"""What a processor would look at before believing a velocity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces
from imagewave.processing._gain import agc, records
from imagewave.processing._moveout import bins_of, moveout
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._panels import Gather, coherence, sites
from imagewave.velocity.reflections._primaries import Verdicts

_SITES, _VELOCITIES = 9, 140


@dataclass(frozen=True, eq=False)
class Site:
    """One place: semblance (t, v), a gather (t, trace) before and after moveout, and its events.

    ``events`` holds rows of (time, velocity of moveout) for primaries, multiples and rivals.
    """

    x: float
    semblance: Grid
    gather: Grid
    corrected: Grid
    offsets: np.ndarray
    events: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Evidence:
    """``headers`` are the conditioned traces cut to two samples, and ``live`` says which are."""

    headers: Traces
    live: np.ndarray
    fold: Grid
    raw_shot: Traces
    shot: Traces
    sites: tuple[Site, ...]
    stretch: float

    @property
    def drawn(self) -> tuple[Site, ...]:
        """The few sites that fit across a figure."""
        return self.sites[1::3] if len(self.sites) > 3 else self.sites


def gather_evidence(
    raw: Traces,
    gained: Traces,
    velocity: Grid,
    verdicts: Verdicts,
    period: float,
    stretch: float,
    limits: tuple[float, float],
    eta: np.ndarray | None,
) -> Evidence:
    """Semblance is shown between the velocities ``limits``."""
    time, line = velocity.axes
    live, bins = gained.live, bins_of(gained, line)
    fold = Grid(np.bincount(bins[live], minlength=line.n).astype(np.float32), [line], "Fold")
    shots = records(raw) or [np.arange(len(raw))]
    members = max(
        shots[len(shots) // 2 :] + shots[: len(shots) // 2],
        key=lambda k: min(k.size, 0.9 * max(map(len, shots))),
    )
    members = members[np.argsort((raw.receiver - raw.source)[members], kind="stable")]
    speeds = Axis(
        _VELOCITIES,
        limits[0],
        (limits[1] - limits[0]) / (_VELOCITIES - 1),
        "Velocity",
        velocity.unit,
    )
    places = np.unique([one.x for one in verdicts.primaries])

    def site(members: np.ndarray) -> Site:
        members = members[np.argsort(gained.offset[members], kind="stable")]
        gather, x = Gather(gained, members, period, stretch), float(gained.midpoint[members].mean())
        semblance, count = coherence(gather, speeds.values**-2)
        some, nearest = gained[members], places[abs(places - x).argmin()] if places.size else x
        flat = moveout(some, velocity.data, bins[members], stretch, eta=eta)[0]
        kinds = {
            "primaries": verdicts.primaries,
            "multiples": verdicts.multiples,
            "rivals": verdicts.rivals,
        }
        return Site(
            x,
            Grid(
                np.maximum(count * semblance - 1, 0) / np.maximum(count - 1, 5),
                [gather.times, speeds],
                "Semblance",
            ),
            some.data,
            some.data.with_data(flat),
            some.offset,
            {
                name: _rows([one for one in found if one.x == nearest])
                for name, found in kinds.items()
            },
        )

    short = Grid(
        gained.samples[:, :2].copy(), [Axis(2, time.o, time.d, unit=time.unit), gained.data.axes[1]]
    )
    before = raw[members]
    before = agc(
        before.with_samples(np.nan_to_num(before.samples, posinf=0, neginf=0)), time.n * time.d / 4
    )
    chosen = tuple(site(k) for k in sites(gained, _SITES, 48))
    return Evidence(
        replace(gained, data=short), live, fold, before, gained[members], chosen, stretch
    )


def _rows(found: Sequence[Reflection]) -> np.ndarray:
    rows = [(one.time, one.parameters[1] ** -0.5) for one in found if one.parameters[1] > 0]
    return np.reshape(rows, (-1, 2))
