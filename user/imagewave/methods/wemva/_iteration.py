"""Wave-equation migration velocity analysis: the inputs, the order of the stages, the result."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from imagewave.compute._intake import checked
from imagewave.compute._plan import require_memory
from imagewave.core._checks import (
    check_choice,
    check_positive,
    check_times,
    check_velocity,
    half_offset_axis,
)
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Grid, ascending, oriented
from imagewave.core._units import conversion, velocity_unit
from imagewave.formats._checkpoint import Checkpoint
from imagewave.methods.wemva._inversion import check_counts, free_cells, require_room
from imagewave.methods.wemva._problem import (
    History,
    Problem,
    changed,
    recorded_offsets,
    working_grid,
)
from imagewave.methods.wemva._ratio_updates import RatioState, Settings, ratio_updates
from imagewave.methods.wemva._tomography import Tomography, TomographyState, at
from imagewave.operators._depth_model import depth_slowness, downward, image_depth

# The relative standard deviation that stands for no knowledge.
_UNKNOWN = 0.1
# Fewer traces than this hold no fan of dips, and fewer offsets no moveout.
_FEWEST_TRACES, _FEWEST_OFFSETS = 16, 4


@dataclass(frozen=True)
class WemvaResult:
    """What `wemva` found.

    Attributes
    ----------
    velocity : Grid
        The interval velocity (z, x).
    focusing : tuple of float
        The measure at the start and after each accepted update. It never falls.
    foci : tuple of int
        The number of diffractors and reflections behind each update.
    sigma : Grid or None
        The standard deviation of ``velocity``. It is 0 where that was known, and 10% throughout if
        nothing could be measured. With ``refine=False`` there is none.
    """

    velocity: Grid
    focusing: tuple[float, ...]
    foci: tuple[int, ...]
    sigma: Grid | None = None


@dataclass
class _State:
    """All that a checkpoint holds."""

    history: History = field(default_factory=History)
    ratio: RatioState = field(default_factory=RatioState)
    tomography: TomographyState = field(default_factory=TomographyState)

    def arrays(self) -> dict[str, Any]:
        parts = vars(self.history) | vars(self.ratio)
        return parts | {
            f"tomography_{name}": value for name, value in vars(self.tomography).items()
        }

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        for part, prefix in (
            (self.history, ""),
            (self.ratio, ""),
            (self.tomography, "tomography_"),
        ):
            for name, default in vars(part).items():
                if (value := arrays.get(prefix + name)) is not None:
                    setattr(
                        part, name, value if isinstance(default, np.ndarray) else value.tolist()
                    )


def wemva(
    data: Grid,
    velocity: Grid,
    *,
    iterations: int = 8,
    linear_iterations: int = 12,
    known: Grid | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    smoothing: float | None = None,
    epsilon: float = 1.0,
    weighting: Literal["focus", "diagonal"] = "focus",
    fmax: float | None = None,
    memory: float | str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    refine: bool = True,
    half: bool = True,
) -> WemvaResult:
    """Interval velocity from how diffractions and reflections focus in a depth image.

    A section is first given smooth updates from picks of ρ (Sava et al., 2005): `pick_ratio`, and
    the problem of `invert_perturbation`. When these gain no more, a last update of any shape
    flattens the phase in each diffractor's fan of dips. Gathers get only updates of that kind,
    from the moveout of their angle gathers too. How rough those updates are is learnt from the
    data. An update is kept only if the image is better focused.

    Parameters
    ----------
    data : Grid
        Unmigrated: a zero-offset section (t, x), or gathers (t, h, x) without direct waves.
    velocity : Grid
        The start, v(z) or v(z, x).
    iterations : int
        The most updates.
    linear_iterations : int
        The steps of each linear inversion of picks of ρ.
    known : Grid, optional
        A mask (z, x): 1 where the velocity must stay as it is.
    vmin, vmax : float, optional
        Bounds on the rest, in the data's units.
    smoothing : float, optional
        The length over which the update varies, in the unit of x. By default the smooth updates
        have four mean depths of the foci, and the others what the data support.
    epsilon : float
        Over 1 gives a smoother, smaller update.
    weighting : {"focus", "diagonal"}
        ``"diagonal"`` fits the image perturbation sample by sample, as the paper does, and implies
        ``refine=False``. ``"focus"`` fits only its effect on each picked ρ.
    fmax : float, optional
        The top frequency; by default from the data's band.
    memory : float or str, optional
        As in `BornOperator`.
    checkpoint : path-like, optional
        The state is saved to this file as the work goes on, and a run that finds the file goes on
        from it.
    refine : bool
        False leaves a section with its smooth updates.
    half : bool
        False declares full offsets.

    Returns
    -------
    WemvaResult
        The velocity and its standard deviation, on the start's axes and in its unit.

    References
    ----------
    Sava, P., B. Biondi and J. Etgen, 2005, Geophysics 70, U19.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(96, 0, 12.5)
    >>> data = iw.diffraction_data(axes, [(350, 300), (600, 420), (850, 330)], 2000, 20)
    >>> start = iw.linear_velocity(iw.Axis(60, 0, 10), axes[1], 1800)
    >>> found = iw.wemva(data, start, refine=False)
    >>> round(float(found.velocity.at(1, 600).at(0, 200).data), -2)
    2000.0
    """
    given = checked(data, "data", "t, x", "t, h, x")
    velocity = checked(velocity, "velocity", "z, x")
    data = ascending(given)
    time, midpoint = data.axes[0], data.axes[-1]
    unit = velocity_unit(time, midpoint)
    check_times(time)
    check_counts(iterations=iterations, linear_iterations=linear_iterations)
    check_choice(weighting, "weighting", ("focus", "diagonal"))
    for name, value in (("epsilon", epsilon), ("smoothing", smoothing), ("fmax", fmax)):
        if value is not None:
            check_positive(value, name)
    for name, value in (("vmin", vmin), ("vmax", vmax)):
        if value is not None:
            check_velocity(value, name, unit)
    bounds = 1 / (vmax or math.inf), 1 / vmin if vmin else math.inf
    if bounds[0] >= bounds[1]:
        raise InputError(f"vmin must be below vmax; got {vmin:g} and {vmax:g}")
    refine = refine and weighting == "focus"
    depth = image_depth(None, velocity, midpoint)
    outer = depth, velocity.axes[1] if velocity.axes[1].n > 1 else given.axes[-1]
    settings = Settings(iterations, linear_iterations, smoothing, epsilon, weighting, memory)

    require_memory(28 * given.data.size, "balancing the data", "window them")
    options = {"nlinear": linear_iterations, "vmin": vmin, "vmax": vmax, "smoothing": smoothing,
               "epsilon": epsilon, "weighting": weighting, "fmax": fmax, "half": half}  # fmt: skip
    inputs = {"data": given, "velocity": velocity, "known": known, "refine": refine, **options}
    store = None if checkpoint is None else Checkpoint(checkpoint, inputs)
    traces = _half_offsets(data, half, refine)
    # The band is stored, since another processor may round its estimate otherwise.
    section, axes, fmax = working_grid(traces, velocity, store.get("fmax", fmax) if store else fmax)
    # With a diagonal W, each of LSQR's predictions is a whole image, and the refit copies them.
    require_room(axes, 24 * linear_iterations if weighting == "diagonal" else 0)
    start, free = depth_slowness(velocity, time, *axes).T, free_cells(known, axes)
    problem = Problem(section, axes, fmax, start, free, bounds, recorded_offsets(traces))
    state = _State()
    if store:
        former = linear_iterations, bounds, smoothing, epsilon, weighting, fmax
        state.restore(store.load(given.data, given.axes, start, free, axes, former))
    for _ in _stages(problem, settings, state, refine):
        if store:
            store.save(fmax=fmax, **state.arrays())
    if iterations:
        _warn(state, problem)

    final = downward(depth), downward(outer[1], midpoint.unit)
    base, free = depth_slowness(velocity, time, *final).T, free_cells(known, final)
    inner = downward(depth, midpoint.unit), final[1]
    change, fine = state.ratio.change(problem, final), state.tomography
    if fine.kept.size:
        change = change + at(fine.kept, problem, inner)
    slowness = changed(base, free, change, bounds)
    speed = np.float32(conversion(unit, velocity.unit)) / slowness
    spread = np.array(_UNKNOWN)
    if fine.sigma.size:
        # Sigma belongs to the last estimate. If another was kept, their difference is doubt too.
        doubt = np.hypot(fine.sigma, fine.tried - (fine.kept if fine.kept.size else 0))
        spread = at(doubt, problem, inner)
    found, sigma = (
        oriented(Grid(values.astype(np.float32), final, label, velocity.unit or unit), outer)
        for values, label in ((speed, "Velocity"), (speed * free * spread, "Standard deviation"))
    )
    focusing, foci = state.history.focusing, state.history.foci
    return WemvaResult(
        found, tuple(map(float, focusing)), tuple(map(int, foci)), sigma if refine else None
    )


def _half_offsets(data: Grid, half: bool, refine: bool) -> Grid:
    """A section as it is, and gathers with half-offsets in the unit of x."""
    if len(data.axes) == 2:
        return data
    time, offset, midpoint = data.axes
    if offset.n == 1 and offset.o == 0:
        return data.at(1, 0)
    if not refine:
        raise InputError(
            "picks of ρ need a zero-offset section; for gathers, leave refine and weighting out"
        )
    if offset.n < _FEWEST_OFFSETS or midpoint.n < _FEWEST_TRACES:
        raise InputError(
            f"gathers need {_FEWEST_OFFSETS} or more offsets and {_FEWEST_TRACES} or "
            f"more midpoints; got {offset.n} and {midpoint.n}"
        )
    return replace(data, axes=(time, half_offset_axis(offset, midpoint, half), midpoint))


def _stages(problem: Problem, settings: Settings, state: _State, refine: bool) -> Iterator[None]:
    """Do what remains, pausing wherever the state is worth saving."""

    def tomography() -> Tomography:
        return Tomography(
            problem, settings, state.tomography, state.ratio.change(problem, problem.axes)
        )

    history = state.history
    if len(problem.data.axes) == 3:
        yield from tomography().of_gathers(history)
        return
    history.focusing = history.focusing or [problem.focusing(problem.slowness(0.0))]
    yield from ratio_updates(problem, settings, state.ratio, history)
    room = len(history.foci) < settings.iterations and problem.axes[1].n >= _FEWEST_TRACES
    if refine and room and not state.tomography.done:
        yield from tomography().of_section(history)


def _warn(state: _State, problem: Problem) -> None:
    foci = state.history.foci
    if not foci:
        seen = state.ratio.smoothing or state.tomography.rounds
        absent = (
            "no diffraction focuses" if len(problem.data.axes) == 2 else "no reflection is coherent"
        )
        warn(
            "the velocity is unchanged: "
            + ("no update focused better than the start" if seen else absent)
        )
    elif state.tomography.done and not state.tomography.sigma.size:
        warn("too few foci stand clear of the noise to confirm the velocity, or to give its error")
    elif max(foci) < 3:
        warn("fewer than three events focus, so the velocity is poorly constrained")
