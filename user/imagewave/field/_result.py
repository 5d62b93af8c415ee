"""What the analysis of a field line gives, and what it assumes of the medium."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from imagewave.core._checks import check_velocity
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._statistics import SIGMAS_90
from imagewave.core._traces import Step
from imagewave.core._units import LIGHT, in_si, velocity_unit
from imagewave.field._evidence import Evidence
from imagewave.field._targets import Diffraction, Target, water_content

# A velocity is reliable where its standard deviation is less than this part of it.
RELIABLE = 0.05
# The relative standard deviation of a velocity that nothing constrains.
BLIND = 0.3
# The slowest, the usual and the fastest velocity of each kind of data, in m/s.
_RADAR, _SEISMIC, _SHALLOW = (0.028e9, 0.1e9, 0.36e9), (900, 2200, 7200), (150, 1000, 6000)
# Gathers show their own range, from shear waves in peat to the top of the mantle.
_GATHERS = 50, 2200, 8200


@dataclass(frozen=True, eq=False)
class Analysis:
    """The result of `analyze`. The sections have the axes (t, x), from time zero on.

    Attributes
    ----------
    typical, typical_uncertainty
        The line's typical velocity and its standard deviation, or None if the data cannot tell.
    velocity, uncertainty
        The time-migration velocity, and its standard deviation. Without a typical velocity they
        are only a guess to make an image with, and the uncertainty says so.
    data, image
        The prepared data (the nearest offset of gathers), and their image at ``velocity``.
    scan
        Images (t, v, x) at a range of velocities, sampled for viewing.
    diffractors
        The curves that noise alone seldom makes, whether or not they were used.
    interval, depth_image
        The Dix velocity (t, x), and the image in depth; None without a typical velocity.
    time_zero
        What was subtracted from the times of the input.
    offset
        The distance from source to receiver that the diffractors were fitted with.
    warnings
        Reasons for doubt, those of reading the file included.
    profile
        For gathers, rows of (time, velocity, standard deviation) at a few times within the
        reflections, each the median along the line.
    steps
        For gathers, what was done to them, in order and with the values used.
    targets
        What made the diffractions that were used.
    direct_waves
        For a radar sounding, the velocity and standard deviation of the ``"air"`` and the
        ``"ground"`` wave, if found. Its ``data`` are the gather, against offset.
    eta, eta_uncertainty
        The anellipticity (t, x) that long offsets showed and that the image was made with, and its
        standard deviation; None where hyperbolas were used.
    interval_uncertainty, depth_uncertainty, lateral_uncertainty
        Standard deviations by `position_uncertainty`: the first on the axes of ``interval``,
        the others on those of ``depth_image``.
    rays
        ``"vertical"`` or ``"image"``: along which the image was taken to depth.
    given, measured
        Whether the velocity is the user's. If so, its uncertainty includes its distance from the
        data's own typical velocity, which is ``measured`` with its standard deviation, or None.
    """

    typical: float | None
    typical_uncertainty: float | None
    velocity: Grid
    uncertainty: Grid
    data: Grid
    image: Grid
    scan: Grid
    diffractors: tuple[Diffraction, ...] = ()
    interval: Grid | None = None
    depth_image: Grid | None = None
    time_zero: float = 0.0
    offset: float = 0.0
    warnings: tuple[str, ...] = ()
    profile: tuple[tuple[float, float, float], ...] = ()
    steps: tuple[Step, ...] = ()
    targets: tuple[Target, ...] = ()
    direct_waves: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    eta: Grid | None = None
    eta_uncertainty: Grid | None = None
    interval_uncertainty: Grid | None = None
    depth_uncertainty: Grid | None = None
    lateral_uncertainty: Grid | None = None
    rays: str = "vertical"
    given: bool = False
    measured: tuple[float, float] | None = None
    _evidence: Evidence | None = field(default=None, repr=False)
    # The positions and times of the diffractors' curves, or of a sounding's events.
    _curves: tuple[tuple[np.ndarray, np.ndarray], ...] = field(default=(), repr=False)
    # The error of time zero, and the elevation of each trace from the lowest x on.
    _timing: float = field(default=0.0, repr=False)
    _ground: np.ndarray | None = field(default=None, repr=False)
    # Which of the survey's midpoints remain, by ascending position, if a pause was cut out.
    _kept: np.ndarray | None = field(default=None, repr=False)
    # The depth or elevation of each sample of the image, and the time of each of the depth image.
    _depths: Grid | None = field(default=None, repr=False)
    _times: Grid | None = field(default=None, repr=False)

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The 90% interval of the typical velocity."""
        return interval_90(self.typical, self.typical_uncertainty)

    @property
    def permittivity(self) -> tuple[float, float, float] | None:
        """For radar, (c/v)² at the typical velocity and at the ends of its 90% interval."""
        return permittivities(self.typical, self.bounds, self.velocity.unit)

    @property
    def water_content(self) -> tuple[float, float, float] | None:
        """The same as a part of the ground's volume, by Topp's relation for mineral soils."""
        if self.permittivity is None:
            return None
        usual, low, high = map(water_content, self.permittivity)
        return usual, low, high

    @property
    def verdict(self) -> str:
        """The result in a sentence."""
        if self.bounds is None:
            return "No velocity: the data cannot tell. The warnings say why."
        (low, high), unit = self.bounds, self.velocity.unit
        if self.given:
            own = interval_90(*self.measured) if self.measured else None
            says = f"give {own[0]:.4g} to {own[1]:.4g} (90% interval)" if own else "cannot check it"
            return f"Velocity {self.typical:.4g} {unit}, as given. The data {says}."
        soil = ""
        if self.permittivity and self.water_content:
            soil = " Permittivity {:.3g} ({:.3g} to {:.3g});".format(*self.permittivity)
            soil += " water content {:.0%} ({:.0%} to {:.0%}), if it is soil.".format(
                *self.water_content
            )
        if self.profile:
            clock = self.velocity.axes[0].unit
            rows = (
                f"{digits(v, 4)} ± {digits(SIGMAS_90 * s, 2)} at {t:.4g} {clock}"
                for t, v, s in self.profile
            )
            return f"Velocity in {unit}, with its 90% interval: {', '.join(rows)}.{soil}"
        return f"Velocity {self.typical:.4g} {unit} (90% interval {low:.4g} to {high:.4g}).{soil}"


def interval_90(value: float | None, sigma: float | None) -> tuple[float, float] | None:
    if value is None or sigma is None:
        return None
    return value - SIGMAS_90 * sigma, value + SIGMAS_90 * sigma


def permittivities(
    velocity: float | None, bounds: tuple[float, float] | None, unit: str
) -> tuple[float, float, float] | None:
    """At a radar velocity, and then the least and the greatest within its bounds."""
    size = in_si(unit) or 0
    if velocity is None or bounds is None or velocity * size < _RADAR[0] / 2:
        return None
    usual, low, high = ((LIGHT / (v * size)) ** 2 for v in (velocity, bounds[1], bounds[0]))
    return usual, low, high


def digits(value: float, count: int) -> str:
    """Rounded to so many significant digits, with no exponent for thousands."""
    return f"{float(f'{value:.{count}g}'):.10g}"


@dataclass(frozen=True)
class Medium:
    """Velocities in ``unit``: the range allowed, the range searched, and a usual one.

    ``air`` is that of radar waves in the air, or None for seismic data.
    """

    unit: str
    allowed: tuple[float, float]
    searched: tuple[float, float]
    usual: float
    air: float | None


def medium_of(
    time: Axis,
    midpoint: Axis,
    vmin: float | None = None,
    vmax: float | None = None,
    *,
    gathers: bool = False,
) -> Medium:
    """The sample interval tells radar from seismic data."""
    unit = velocity_unit(time, midpoint)
    size, seconds = in_si(unit) or 1, time.d * (in_si(time.unit) or 1)
    kind = (
        _RADAR
        if seconds < 5e-7
        else _GATHERS
        if gathers
        else _SHALLOW
        if seconds < 9e-4 or time.n * seconds < 0.5
        else _SEISMIC
    )
    slowest, usual, fastest = (value / size for value in kind)
    for name, value in {"vmin": vmin, "vmax": vmax}.items():
        if value is not None:
            check_velocity(value, name, unit)
    low = min(slowest, (vmax or math.inf) / 2) if vmin is None else vmin
    high = max(fastest, 2 * low) if vmax is None else vmax
    if low >= high:
        raise InputError(f"vmin={low:g} must be less than vmax={high:g}")
    # The search goes beyond the bounds, so that what lies there is reported and not forced in.
    searched = min(low, max(slowest, low / 2)), max(high, min(fastest, 4 * high))
    usual = usual if low < usual < high else math.sqrt(low * high)
    return Medium(unit, (low, high), searched, usual, LIGHT / size if kind is _RADAR else None)
