"""Position and mean velocity of diffractors, from an image or from picks of their events."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from imagewave.compute._intake import checked
from imagewave.core._checks import check_choice, check_positive, check_velocity
from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Grid, ascending
from imagewave.core._units import in_unit
from imagewave.methods.diffractions._conics import (
    FEWEST_PICKS,
    Aperture,
    Conic,
    balanced_conics,
    best_conics,
    fit_conic,
)
from imagewave.methods.diffractions._kinematics import (
    Picks,
    Point,
    Triple,
    arrival,
    fit,
    image_curve,
    isochron_slope,
    to_data,
    to_image,
)
from imagewave.methods.diffractions._models import checked_model, fit_plane, mean_velocity
from imagewave.methods.diffractions._trajectories import (
    Kinematics,
    crossing,
    remigration_trajectories,
)
from imagewave.velocity.diffractions._scan import isochron_time

_RAYS, _STEPS = 21, 25
# The mean velocities that are searched by default, over the migration's; and the widest factor.
_SLOWEST, _FASTEST, _WIDEST = 0.6, 1.8, 10
# The widest ray from a given pick, 80°, in radians.
_WIDEST_RAY = 1.4
# Judgements. A focus is sharp if it scatters by this part of its depth, and a vertical gradient is
# taken unless it makes the scatter of all so many times greater.
_SHARP, _BLURRED = 0.03, 1.2
# Rays start from a conic if it misses by this part of its moveout, and evenly about its apex if
# both flanks reach this dip. They are traced over at least this change of ln v.
_CONIC_MISFIT, _LEAST_DIP, _LEAST_CHANGE = 0.02, 0.1, 0.03


@dataclass(frozen=True, eq=False)
class DepthDiffractor:
    """The focus of one diffraction's remigration trajectories.

    Attributes
    ----------
    x, z : float
        The focus, in the unit of the image's x.
    velocity : float
        The mean over the column above it.
    scatter : float
        The rms distance by which the trajectories miss that point.
    conics : (Conic, Conic)
        The fits of equations 2 and 5 of Coimbra et al.
    trajectories : ndarray
        Of shape (rays, steps, 3): x, z and velocity, from the event to the focus.
    """

    x: float
    z: float
    velocity: float
    scatter: float
    conics: tuple[Conic, Conic] = field(repr=False)
    trajectories: np.ndarray = field(repr=False)


@dataclass(frozen=True)
class _Method:
    """The options of `find_diffractors` that say how an event's picks become a focus."""

    kinematics: Kinematics
    aperture: Aperture
    narrowest: float | None

    def __post_init__(self) -> None:
        check_choice(self.kinematics, "kinematics", ("exact", "short"))
        check_choice(self.aperture, "aperture", ("balanced", "best"))
        if self.narrowest is not None:
            check_positive(self.narrowest, "narrowest")
            if self.aperture != "best":
                raise InputError("narrowest limits the search of aperture=best; give both")

    def conics(self, picks: Picks, event: Triple, v0: float, h: float) -> tuple[Conic, Conic]:
        x, z, dip = event
        if self.aperture == "balanced":
            return balanced_conics(x, z, dip, v0, h)
        apex = x[abs(dip).argmin()]
        if self.narrowest is None:
            # A conic has four parameters, so it fits fewer independent picks whatever they are.
            fewest = math.ceil(FEWEST_PICKS * picks.time.size / picks.independent)
        else:
            fewest = int(np.sum(abs(x - apex) <= self.narrowest / 2))
        return best_conics(x, z, apex, max(fewest, FEWEST_PICKS), v0, h)


def find_diffractors(
    image: Grid,
    v0: Grid | float,
    h: float,
    *,
    kinematics: Kinematics = "exact",
    aperture: Aperture = "balanced",
    narrowest: float | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
    focused: bool = False,
) -> list[DepthDiffractor]:
    """Find the unfocused diffractions of a common-offset depth image, and where they focus.

    Lengths are in the unit of the x axis, and velocities in the unit of ``v0``.

    Parameters
    ----------
    image : Grid
        Depth image (z, x), with z = 0 at the sources and receivers. Its wavelet may be of any
        phase.
    v0 : float or Grid
        The velocity that it was migrated with: a number, or a smooth interval velocity v(z, x). The
        paper's equations then take the mean velocity above each event.
    h : float
        Half-offset.
    kinematics : {"exact", "short"}
        "exact" is that of a common-offset section, and allows for the gradients that the events
        reveal. "short" is the method of Coimbra et al.: their short-offset equation 5 is fitted,
        and system 11 traced from it.
    aperture : {"balanced", "best"}
        The picks that the conics are fitted to; the exact focus does not depend on it. "best" is
        the rule of Coimbra et al.: the width about the apex with the least rms misfit. "balanced"
        reaches the same dip on both flanks, and starts from the picks where no conic fits them.
    narrowest : float, optional
        The least width that "best" tries. By default it holds five independent picks.
    vmin, vmax : float, optional
        The range of mean velocities to search, by default 0.6 to 1.8 times the migration's.
    focused : bool
        Also list diffractions that are in focus already. Any spike or cut event looks like one.

    Returns
    -------
    list of DepthDiffractor
        Ordered by x. If it is empty, a warning says why.

    References
    ----------
    Coimbra, T. A., J. J. S. de Figueiredo, A. Novais, J. Schleicher and S. Arashiro, Migration
    velocity analysis using residual diffraction moveout in the pre-stack depth domain.

    Examples
    --------
    >>> axes = iw.Axis(300, 0, 0.004), iw.Axis(161, 0, 10)
    >>> data = iw.diffraction_data(axes, [(800, 500)], 2400, 25)
    >>> image = iw.migrate_depth(data, 2000, iw.Axis(160, 0, 5))
    >>> (found,) = iw.find_diffractors(image, 2000, 0)
    >>> [round(value, -2) for value in (found.x, found.z, found.velocity)]
    [800.0, 500.0, 2400.0]
    """
    image = checked(image, "the image", "z, x")
    unit = image.axes[1].unit
    image = ascending(replace(image, axes=[in_unit(axis, unit) for axis in image.axes]))
    method = _Method(kinematics, aperture, narrowest)
    v0 = _checked_settings(v0, h, unit)
    depth, lateral = image.axes
    above = max(0, math.ceil(depth.index(0) - 1e-6))
    if depth.n - above < 2:
        raise InputError("the image has no positive depths; z must increase down from the surface")
    if h > 10 * depth.last:
        raise InputError(
            f"h of {h:g} is over ten times the image's depth; give it in the unit of x"
        )
    depth = replace(depth, n=depth.n - above, o=depth.o + above * depth.d)
    image = Grid(image.data[:, above:], (depth, lateral))
    ratios = _ratios(vmin, vmax, mean_velocity(v0, lateral.values.mean(), depth.values.mean()))

    from imagewave.methods.diffractions._detection import detect

    events, reason = detect(image, h, ratios, focused)
    if not events:
        warn(f"no {'' if focused else 'unfocused '}diffraction was found: {reason}")
    return _diffractors(events, v0, h, method)


def fit_diffractors(
    events: Sequence[Any],
    v0: Grid | float,
    h: float,
    *,
    kinematics: Kinematics = "exact",
    aperture: Aperture = "balanced",
    narrowest: float | None = None,
    unit: str = "",
) -> list[DepthDiffractor]:
    """`find_diffractors` for events that are picked already: each is an array of rows (x, z).

    Parameters
    ----------
    events : sequence of array_like
        Each needs five or more picks, best on both flanks. Pick the centre of the wavelet.
    v0 : Grid or float
        The velocity that the image was migrated with: a number, or a smooth v(z, x).
    h : float
        Half-offset.
    kinematics : {"exact", "short"}
        As in `find_diffractors`.
    aperture : {"balanced", "best"}
        As in `find_diffractors`.
    narrowest : float, optional
        As in `find_diffractors`.
    unit : str
        That of the picks and h, which matters only if a model ``v0`` has another.

    Returns
    -------
    list of DepthDiffractor
        The focus and the mean velocity of each event.

    References
    ----------
    Coimbra, T. A., J. J. S. de Figueiredo, A. Novais, J. Schleicher and S. Arashiro, Migration
    velocity analysis using residual diffraction moveout in the pre-stack depth domain.

    Examples
    --------
    At zero offset, a point at 500 m in 2500 m/s that is migrated at 2000 m/s makes a hyperbola:

    >>> x = np.linspace(-300, 300, 13)
    >>> z = 2000 * np.sqrt((500 / 2500) ** 2 + x**2 / (2500**2 - 2000**2))
    >>> (found,) = iw.fit_diffractors([np.column_stack([x, z])], 2000, 0)
    >>> round(found.z, -1), round(found.velocity, -1)
    (500.0, 2500.0)
    """
    unit = unit or (v0.axes[-1].unit if isinstance(v0, Grid) else "")
    method = _Method(kinematics, aperture, narrowest)
    v0 = _checked_settings(v0, h, unit)
    picks = []
    for number, event in enumerate(events, 1):
        rows = np.asarray(event, float)
        if rows.ndim != 2 or rows.shape[1] != 2 or not np.isfinite(rows).all():
            raise InputError(f"event {number} must be rows of two finite numbers, x and z")
        x, z = rows[np.argsort(rows[:, 0])].T
        if np.unique(x).size < FEWEST_PICKS:
            raise InputError(f"event {number} needs picks at {FEWEST_PICKS} or more positions")
        check_positive(z.min(), f"every depth of event {number}")
        conic = fit_conic(x, z, 1.0, h, rotated=False)
        if math.isnan(conic.z) or abs(conic.x - x.mean()) > 10 * np.ptp(x):
            raise InputError(
                f"event {number} is not curved like a diffraction; "
                "check its picks, and give each diffraction an event of its own"
            )
        picks.append(_demigrated(x, z, conic, h))
    return _diffractors(picks, v0, h, method)


def _checked_settings(v0: Any, h: float, unit: str) -> Grid | float:
    check_positive(h, "h", zero=True)
    if not isinstance(v0, int | float | np.number):
        return checked_model(v0, "the migration velocity", unit)
    check_velocity(v0, "v0", "")
    return float(v0)


def _ratios(vmin: float | None, vmax: float | None, typical: float) -> tuple[float, float]:
    low = _SLOWEST if vmin is None else vmin / typical
    high = _FASTEST if vmax is None else vmax / typical
    if not 1 / _WIDEST <= low < high <= _WIDEST:
        raise InputError(
            f"vmin must be below vmax, and both within a factor of {_WIDEST} of {typical:g}; "
            f"got {low * typical:g} and {high * typical:g}"
        )
    return low, high


def _demigrated(x: np.ndarray, z: np.ndarray, conic: Conic, h: float) -> Picks:
    """Data picks for image picks. Their dips are unknown, and follow from the curve as it fits."""
    point = Point(conic.x, conic.z, conic.velocity)
    m = to_data(x, z, np.nan_to_num(conic.curve(x)[1]).clip(-3, 3), h)[0]
    for _ in range(10):
        time, slope = isochron_time(m - x, z, h), isochron_slope(m - x, z, h)
        picks = Picks(point, m, time, slope, np.ones(x.size), x.size)
        point = fit(picks, h)
        trials = point.x + math.hypot(point.z, h) * np.tan(
            np.linspace(-_WIDEST_RAY, _WIDEST_RAY, 2000)
        )
        along, down, _ = image_curve(point, trials, h)
        distance = np.hypot(along - x[:, None], down - z[:, None])
        m = trials[np.nan_to_num(distance, nan=np.inf).argmin(1)]
    return picks._replace(guess=point)


def _diffractors(
    events: list[Picks], v0: Grid | float, h: float, method: _Method
) -> list[DepthDiffractor]:
    points = [fit(picks, h) for picks in events]
    found = [_focus(*pair, v0, h, method) for pair in zip(events, points, strict=True)]
    if method.kinematics == "exact" and found and isinstance(v0, Grid):
        from imagewave.methods.diffractions._background import Background

        refit = Background(v0, points, h).refit
        had = _bends([replace(d, velocity=mean_velocity(v0, d.x, d.z)) for d in found])
        for _ in range(2):
            refits = map(refit, events, points, had, _bends(found))
            found = [_moved(d, *new) if new else d for d, new in zip(found, refits, strict=True)]
    elif method.kinematics == "exact":
        pairs = zip(events, _bends(found), strict=True)
        bent = [_focus(picks, fit(picks, h, bend), v0, h, method) for picks, bend in pairs]
        # A gradient that one bad event has made up blurs the other foci.
        if sum(d.scatter for d in bent) <= _BLURRED * sum(d.scatter for d in found):
            found = bent
    return sorted(found, key=lambda diffractor: diffractor.x)


def _bends(found: list[DepthDiffractor]) -> list[float]:
    """(∂v/∂z)/v above each diffractor. One event hardly shows it, but three sharp foci do."""
    sharp = [(d.x, d.z, d.velocity) for d in found if d.scatter < _SHARP * d.z]
    gradient = fit_plane(*np.transpose(sharp))[2] if len(sharp) > 2 else 0.0
    return [float(np.clip(gradient / d.velocity, -0.5 / d.z, 0.5 / d.z)) for d in found]


def _moved(diffractor: DepthDiffractor, point: Point, velocity: float) -> DepthDiffractor:
    """The same with another focus, towards which the trajectories are turned evenly."""
    shift = point.x - diffractor.x, point.z - diffractor.z, velocity - diffractor.velocity
    paths = diffractor.trajectories + np.linspace(0, shift, _STEPS)
    return replace(diffractor, x=point.x, z=point.z, velocity=velocity, trajectories=paths)


def _focus(
    picks: Picks, point: Point, v0: Grid | float, h: float, method: _Method
) -> DepthDiffractor:
    event = picks.in_image(h)
    x, z, dip = event[:, np.isfinite(event[1])]
    apex = abs(dip).argmin()
    local = mean_velocity(v0, x[apex], z[apex])
    plain, rotated = method.conics(picks, (x, z, dip), local, h)
    if method.kinematics == "exact":
        focus, scatter, paths = _exact_rays(picks, point, h)
    else:
        misfit = _CONIC_MISFIT if method.aperture == "balanced" else math.inf
        focus, scatter, paths = _short_rays(_starts(rotated, x, z, dip, misfit), point.ratio, h)
    paths[..., 2] *= local
    velocity = float(paths[:, -1, 2].mean())
    return DepthDiffractor(focus.real, focus.imag, velocity, scatter, (plain, rotated), paths)


def _exact_rays(picks: Picks, point: Point, h: float) -> tuple[complex, float, np.ndarray]:
    """The focus x + iz, the scatter, and the trajectories with their velocities as ratios."""
    # The gradients grow from nothing along the trajectories, as the velocity goes to the focus's.
    time, jacobian = arrival(point, picks.midpoint, h)
    plain_time, plain_jacobian = arrival(Point(*point[:3]), picks.midpoint, h)
    progress = np.linspace(0, 1, _STEPS)[:, None]
    ratios = 1 + progress * (point.ratio - 1)
    x, z, _ = to_image(
        picks.midpoint,
        picks.time + progress * (plain_time - time),
        picks.slope + progress * (jacobian - plain_jacobian)[:, 0],
        h,
        ratios,
    )
    # A ray that is lost to the surface misses by the whole depth.
    misses = np.nan_to_num(np.hypot(x[-1] - point.x, z[-1] - point.z), nan=point.z)
    scatter = math.sqrt(np.average(misses**2, weights=picks.weights))
    rays = np.unique(np.linspace(0, x.shape[1] - 1, _RAYS).round().astype(int))
    return complex(point.x, point.z), scatter, np.stack(np.broadcast_arrays(x, z, ratios)).T[rays]


def _starts(conic: Conic, x: np.ndarray, z: np.ndarray, dip: np.ndarray, misfit: float) -> Triple:
    """Points and dips, evenly spread in dip, on the conic if it misses by under ``misfit``."""
    along = np.linspace(conic.left, conic.right, 200)
    down, slopes = conic.curve(along)
    # Near its focus an event is no conic, and the rays start from the picks themselves.
    if np.isfinite([conic.z, *down]).all() and conic.misfit < misfit * np.ptp(down):
        x, z, dip = along, down, slopes
    order = np.argsort(dip)
    reach = min(dip.max(), -dip.min())
    dips = np.linspace(*((-reach, reach) if reach > _LEAST_DIP else (dip.min(), dip.max())), _RAYS)
    return np.interp(dips, dip[order], x[order]), np.interp(dips, dip[order], z[order]), dips


def _short_rays(starts: Triple, guess: float, h: float) -> tuple[complex, float, np.ndarray]:
    """`_exact_rays` by system 11. The ``guess`` of the ratio only sets how far they are traced."""
    samples = np.arange(-60, 121)
    ratios = np.exp(
        samples / 60 * math.copysign(max(abs(math.log(guess)), _LEAST_CHANGE), guess - 1)
    )
    paths = remigration_trajectories(*starts, 1.0, h, ratios, kinematics="short")
    focus, misses, places = crossing(*paths)
    steps = (places + samples[0])[:, None] * np.linspace(0, 1, _STEPS)
    rays = [
        np.column_stack([np.interp(at, samples, part) for part in (x, z, ratios)])
        for at, x, z in zip(steps, *paths, strict=True)
    ]
    return complex(focus), math.sqrt(np.mean(misses**2)), np.array(rays)
