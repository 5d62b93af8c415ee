"""Several lines of one site: the velocity that they share, and which of them disagree."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from imagewave.core._errors import InputError, recorded_warnings, warn
from imagewave.core._grid import Grid
from imagewave.core._units import conversion
from imagewave.field._analyze import analyze
from imagewave.field._result import Analysis, interval_90, permittivities
from imagewave.formats._recording import Survey

# One line in a hundred is this many standard deviations from the others by chance.
_DISAGREES = 2.576
# A judgement: lines share their antenna, time zero and kind of target, and so this part of their
# variance, which no number of lines averages away.
_SHARED = 0.5

Line = Survey | Grid | Analysis


@dataclass(frozen=True)
class SiteLine:
    """One line's typical ``velocity`` and its standard deviation, in the site's unit, or None.

    Attributes
    ----------
    name : str
        As given to `analyze_site`.
    velocity, uncertainty : float or None
        None if the line gave no velocity.
    deviation : float or None
        How many standard deviations it lies above the other lines that agree.
    status : str
        "agrees", "disagrees", "alone" or "no velocity".
    """

    name: str
    velocity: float | None
    uncertainty: float | None
    deviation: float | None = None
    status: str = "no velocity"


@dataclass(frozen=True)
class Site:
    """The ``typical`` velocity of the lines that agree, and its standard deviation, in ``unit``.

    Attributes
    ----------
    typical, typical_uncertainty : float or None
        Both are None if no line has a velocity, or if no majority agrees.
    unit : str
        Of all velocities here: that of the first line.
    lines : tuple of SiteLine
        Each line, in the order given.
    warnings : tuple of str
        The reasons to doubt the result.
    """

    typical: float | None
    typical_uncertainty: float | None
    unit: str
    lines: tuple[SiteLine, ...]
    warnings: tuple[str, ...] = ()

    @property
    def bounds(self) -> tuple[float, float] | None:
        """The 90% interval of the typical velocity."""
        return interval_90(self.typical, self.typical_uncertainty)

    @property
    def permittivity(self) -> tuple[float, float, float] | None:
        """For radar, (c/v)² at the typical velocity and at the ends of its 90% interval."""
        return permittivities(self.typical, self.bounds, self.unit)

    @property
    def verdict(self) -> str:
        """The result in a sentence."""
        if self.bounds is None:
            return "No shared velocity. The warnings say why."
        used = sum(one.status in ("agrees", "alone") for one in self.lines)
        return (
            f"Velocity {self.typical:.4g} {self.unit} (90% interval {self.bounds[0]:.4g} to "
            f"{self.bounds[1]:.4g}), from {used} of {len(self.lines)} lines."
        )


def analyze_site(
    lines: Mapping[str, Line] | Iterable[tuple[str, Line]],
    *,
    vmin: float | None = None,
    vmax: float | None = None,
) -> Site:
    """One velocity for the named lines of a site, in the unit of the first.

    The result is the mean of ln v, weighted by 1/σ². The line that is farthest from the others is
    left out, for as long as one is over 2.6 standard deviations away. If the rest scatter by more
    than their σ, the error grows to match. A velocity that the user gave to a line does not count;
    what its data measured does.

    Parameters
    ----------
    lines : mapping, or iterable of (name, line)
        Each is a `Survey` or a `Grid`, which goes through `analyze`, or an `Analysis` already. Only
        its velocity is kept, so pairs from a generator need the memory of one line.
    vmin, vmax : float, optional
        As in `analyze`.

    Returns
    -------
    Site
        The shared velocity, and how each line stands to it.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.2, unit="ns"), iw.Axis(161, 0, 0.05, unit="m")
    >>> places = (1, 0.7), (2.5, 1.1), (4, 0.6), (5.5, 1), (7, 0.8)
    >>> pipes = iw.diffraction_data(axes, places, 0.1, 0.4)
    >>> north, south = (
    ...     iw.Survey(iw.add_noise(pipes, 0.3, seed=k), offset=0, time_zero="user") for k in (1, 2)
    ... )
    >>> site = iw.analyze_site({"north": north, "south": south})
    >>> round(site.typical, 2), site.unit, [line.status for line in site.lines]
    (0.1, 'm/ns', ['agrees', 'agrees'])
    """
    rows, unit = [], ""
    for name, line in lines.items() if isinstance(lines, Mapping) else lines:
        found = line if isinstance(line, Analysis) else analyze(line, vmin=vmin, vmax=vmax)
        unit = unit or found.velocity.unit
        scale = conversion(found.velocity.unit, unit)
        v, sigma = found.typical, found.typical_uncertainty
        if found.given:
            v, sigma = found.measured or (None, None)
        rows.append(SiteLine(name, v and v * scale, sigma and sigma * scale))
    if not rows:
        raise InputError("there is no line to analyse")
    with recorded_warnings() as doubts:
        site = _combined(rows, unit)
    return replace(site, warnings=tuple(doubts))


def _combined(rows: list[SiteLine], unit: str) -> Site:
    numbers = [k for k, one in enumerate(rows) if one.velocity]
    if not numbers:
        warn("none of the lines gives a velocity")
        return Site(None, None, unit, tuple(rows))
    v, sigma = np.array([(rows[k].velocity, rows[k].uncertainty) for k in numbers]).T
    if v.size == 1:
        rows[numbers[0]] = replace(rows[numbers[0]], status="alone")
        return Site(float(v[0]), float(sigma[0]), unit, tuple(rows))
    logs, errors, kept = np.log(v), sigma / v, np.ones(v.size, bool)
    while True:
        others = kept * (1 - np.eye(v.size)) / errors**2
        total = others.sum(axis=1)
        deviations = (logs - others @ logs / total) / np.sqrt(errors**2 + 1 / total)
        if (abs(deviations) * kept).max() < _DISAGREES:
            break
        kept[(abs(deviations) * kept).argmax()] = False
        if 2 * kept.sum() <= v.size:
            kept[:] = False
            break
    for k, deviation, agrees in zip(numbers, deviations.tolist(), kept, strict=True):
        rows[k] = replace(rows[k], deviation=deviation, status="agrees" if agrees else "disagrees")
    if not kept.any():
        warn(f"the lines disagree, from {v.min():.3g} to {v.max():.3g} {unit}; use each one's own")
        return Site(None, None, unit, tuple(rows))
    if not kept.all():
        names = ", ".join(one.name for one in rows if one.status == "disagrees")
        warn(f"these lines disagree with the rest, and are left out: {names}")
    logs, errors = logs[kept], errors[kept]
    weights = errors**-2 / np.sum(errors**-2)
    level = weights @ logs
    scatter = max(np.sum(((logs - level) / errors) ** 2) / (logs.size - 1) / (1 - _SHARED), 1)
    variance = _SHARED * (weights @ errors) ** 2 + (1 - _SHARED) * scatter / np.sum(errors**-2)
    return Site(math.exp(level), math.exp(level) * math.sqrt(variance), unit, tuple(rows))
