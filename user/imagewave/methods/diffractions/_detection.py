"""Tell the diffractions among the scan's candidates from reflectors, edges and noise.

What marks a diffraction is that it keeps one phase over a wide range of dips. Ranges are
measured in sin(dip), so an event that is seen from −30° to 30° has a range of 1.
"""

import math

import numpy as np

from imagewave.compute._plan import require_memory
from imagewave.core._grid import Grid
from imagewave.methods.diffractions._kinematics import Picks, fit, to_image
from imagewave.methods.diffractions._section import (
    Section,
    candidates,
    sections,
    without_background,
)
from imagewave.methods.diffractions._tracking import Corridor, Ridge, Track, follow
from imagewave.processing._robust import weighted_quantile

# The balanced mean along a lone, clean diffraction is about 1.5.
_LEAST_MEAN = 0.5
# The search ends after this many candidates in a row have come to nothing.
_PATIENCE = 60
# The rest are judgements; `benchmarks/detectors.py --vary` shows what each does.
# A candidate that keeps less than this part of its strength belongs to events that are taken out.
_KEPT_STRENGTH = 0.6
# The image's edges diffract, so picks within this many wavelengths of its sides do not count.
_EDGE = 1.5
# An event needs this range of its own, this many times a tangent plane's, and this significance.
_OWN_RANGE, _FRESNEL_RANGES, _SIGNIFICANT = 0.5, 1.6, 3.4
# To be measured it needs the first range; or the second if it is clean, which is to have this
# height, this misfit in wavelengths and this significance.
_RANGE, _CLEAN_RANGE = 0.9, 0.6
_CLEAN_HEIGHT, _CLEAN_MISFIT, _CLEAN_SIGNIFICANCE = 1.25, 0.012, 5.0
# Over this part of the peak a wavelength away, it is a stack of beds and no wavelet.
_MOST_TAIL = 0.6
# Each flank needs this range, or this part of the tangent that the image leaves room for.
_FLANK_RANGE, _FLANK_ROOM = 0.22, 0.3
# It is in focus if its depth would move by less than the sum of these parts of a wavelength, of
# its misfit and of its depth; but never if by more than the last part of its depth.
_BLUR, _BLUR_MISFITS, _BLUR_DEPTH, _MOST_BLUR = 0.3, 15.0, 0.015, 0.08
# A bright spot is a share of the range that is so many times stronger than the lower quartile.
_SPOT_SHARE, _BRIGHT = 0.1, 2.4
# The flanks' envelopes may disagree by this many wavelengths, and by the second beside a spot.
_SKEW, _SPOT_SKEW = 0.3, 0.13
# No fold shows a wider range than this. Its flank has faded, or levelled off, at this part of its
# first height or dip. The walk along it takes this part of each miss for a change of dip.
_FOLD_RANGE, _FADED, _LEVELLED, _STEERING = 1.1, 0.4, 0.4, 0.05
# Picks in the image replace those in the data if they cover this part of the range, number this
# many independent ones, and have this part of the error, less a margin in wavelengths. Discord
# counts as error with the last weight.
_RIDGE_RANGE, _RIDGE_PICKS, _RIDGE_ERROR, _RIDGE_MARGIN, _DISCORD = 0.7, 3.5, 0.7, 0.003, 0.6


def detect(
    image: Grid, h: float, ratios: tuple[float, float], focused: bool
) -> tuple[list[Picks], str]:
    """The picks of each diffraction, and the reason to give if there is none."""
    if not np.ptp(image.data, axis=1).any():
        return [], "the image is blank"
    require_memory(32 * image.data.size, "the search for diffractions", "window the image")
    image, wavelength = without_background(image)
    if min(axis.last - axis.o for axis in image.axes) < 4 * wavelength:
        return [], f"the image is less than four wavelengths (of {wavelength:.3g}) wide or deep"
    migrated, data = sections(image, h, wavelength)
    signal, taken = data.signal.copy(), np.zeros(data.signal.shape, np.float32)
    found, others, failures = [], set(), 0
    for point in candidates(data, image, ratios, _LEAST_MEAN):
        corridor = Corridor(data, point)
        if corridor.strength(signal) < _KEPT_STRENGTH * corridor.strength(data.signal):
            continue
        track = follow(data, signal, point)
        spans = track.spans * _in_view(track.corridor, data, image) if track else np.zeros(0)
        if track is None or not _stands_out(track, spans, data, taken):
            failures += 1
            if failures == _PATIENCE:
                break
            continue
        # Any event that is taken out can no longer pass for part of another.
        failures, corridor = 0, track.corridor
        event = corridor.event(signal)
        corridor.add(signal, -event)
        corridor.add(taken, (abs(corridor.lags) < corridor.half / 2)[:, None])
        fault = _fault(track, spans, data, image, ratios, focused)
        if not fault and spans.sum() < _FOLD_RANGE and _is_fold(track, migrated):
            fault = "folded reflectors"
        if fault:
            others.add(fault)
        else:
            found.append((track, event))

    # Each is picked again with all the other diffractions out of its way.
    signal = data.signal.copy()
    for track, event in found:
        track.corridor.add(signal, -event)
    picks = []
    for track, event in found:
        track.corridor.add(signal, event)
        best = follow(data, signal, track.point) or track
        track.corridor.add(signal, -event)
        ridge = follow(migrated, migrated.signal, fit(best.picks(), h), Ridge)
        picks.append(
            (ridge if ridge and _ridge_is_better(ridge, best, wavelength) else best).picks()
        )
    if others:
        return picks, f"the image holds only {', and '.join(sorted(others))}"
    return picks, "no event keeps its phase over a wide range of dips, as a diffraction does"


def _ridge_is_better(ridge: Track, track: Track, wavelength: float) -> bool:
    """An event that is cut short in the image rings in the data, and the other way round.

    A short ridge is easily fitted, so it must win by a margin.
    """
    new, old = (math.hypot(item.misfit, _DISCORD * item.discord()[1]) for item in (ridge, track))
    wide = (
        ridge.spans.sum() > _RIDGE_RANGE * track.spans.sum()
        and ridge.picks().independent > _RIDGE_PICKS
    )
    return wide and new + _RIDGE_MARGIN * wavelength < _RIDGE_ERROR * old


def _in_view(corridor: Corridor, data: Section, image: Grid) -> np.ndarray:
    """Which traces come from well inside the image, whose own edges diffract."""
    x, z, _ = to_image(corridor.midpoint, corridor.time, corridor.slope, data.h)
    (top, bottom), (left, right) = (axis.bounds for axis in image.axes)
    return (
        np.min([x - left, right - x, 2 * (z - top), 2 * (bottom - z)], 0) > _EDGE * data.wavelength
    )


def _significance(track: Track, data: Section) -> float:
    """The stack at its best width, over that of noise which is new at each wavelength."""
    order = np.argsort(abs(track.corridor.slope))
    counts = np.arange(1, order.size + 1) * data.wavelength / data.lateral.d
    return float(np.max(np.cumsum(track.local.real[order]) / np.sqrt(counts)))


def _fresnel(track: Track, data: Section) -> float:
    """The range of slopes over which a plane reflector stays in phase with the curve."""
    curvature = abs(np.gradient(track.corridor.slope, data.lateral.d)).max()
    return math.sqrt(2 * data.wavelength * curvature)


def _stands_out(track: Track, spans: np.ndarray, data: Section, taken: np.ndarray) -> bool:
    """Whether the event is more than noise, a tangent reflector or parts of earlier events."""
    corridor = track.corridor
    fresnel = track.point.ratio * _fresnel(track, data)
    own = spans @ (taken[corridor.rows, corridor.columns] < 0.5)
    return (
        own > _OWN_RANGE
        and spans.sum() > _FRESNEL_RANGES * fresnel
        and _significance(track, data) > _SIGNIFICANT
    )


def _fault(
    track: Track,
    spans: np.ndarray,
    data: Section,
    image: Grid,
    ratios: tuple[float, float],
    focused: bool,
) -> str:
    """What the event is, if it is not a diffraction that can be measured."""
    point, corridor = fit(track.picks(), data.h), track.corridor
    left, right = image.axes[1].bounds
    blur = _BLUR * data.wavelength + _BLUR_MISFITS * track.misfit + _BLUR_DEPTH * point.z
    if not focused and abs(point.ratio - 1) * point.z < min(blur, _MOST_BLUR * point.z):
        return "events that are in focus already"
    if not (ratios[0] <= point.ratio <= ratios[1] and left <= point.x <= right):
        return "curves that focus outside the image or the range of velocities"

    # A stronger neighbour must not count as the wavelet's tail.
    balance = np.sqrt(corridor.power / np.maximum(corridor.read(data.power), corridor.power))
    envelope = abs(track.samples * balance @ track.weights) / track.weights.sum()
    height = envelope[corridor.half]
    tails = envelope[abs(corridor.lags) > corridor.half / 2].max()
    clean = height > _CLEAN_HEIGHT and track.misfit < _CLEAN_MISFIT * data.wavelength
    clean = clean and _significance(track, data) > _CLEAN_SIGNIFICANCE
    narrow = spans.sum() < (_CLEAN_RANGE if clean else _RANGE)
    if narrow or tails > _MOST_TAIL * height:
        return "events too faint or too short to measure"
    slant = math.hypot(point.z, data.h)
    one_sided = any(
        spans @ (side * corridor.slope > 0) < min(_FLANK_RANGE, _FLANK_ROOM * room / slant)
        for side, room in ((-1, point.x - left), (1, right - point.x))
    )
    return "ends of reflectors" if one_sided or _changes_sign(track, spans, data) else ""


def _changes_sign(track: Track, spans: np.ndarray, data: Section) -> bool:
    """Whether the flanks are of opposite sign about a bright spot, as at the end of a reflector.

    A curve can keep one phase through that only by running early on one flank and late on the
    other. Then the envelopes disagree, or the picks fit better with a step of half a period.
    """
    corridor, skew = track.corridor, abs(track.discord()[0]) / data.wavelength
    size = abs(track.local) * np.sqrt(corridor.power)
    low, high = weighted_quantile(size, spans, [0.25, 1 - _SPOT_SHARE])
    if high < _BRIGHT * low:
        return skew > _SKEW
    spot = np.average(corridor.slope, weights=spans * (size / high) ** 4)
    side = np.sign(corridor.slope - spot)
    root = np.sqrt(track.weights) * (abs(corridor.slope - spot) > _fresnel(track, data) / 2)

    def misfit(step: float) -> float:
        lag = (track.time - corridor.time + step * side * data.wavelength / 4) * root
        matrix = corridor.jacobian * root[:, None] * [1, 1, 1 / track.point.z, track.point.z**-2]
        return float(np.linalg.norm(lag - matrix @ np.linalg.lstsq(matrix, lag)[0]))

    return skew > _SPOT_SKEW or min(misfit(1), misfit(-1)) < misfit(0)


def _is_fold(track: Track, migrated: Section) -> bool:
    """Whether the event goes on in the image and levels off, as it does beside a fold's crest."""
    picks = track.picks().in_image(migrated.h)
    x, z, dip = picks[:, np.isfinite(picks[1])]
    order = np.argsort(x)
    ends = (order[x.size // 6], -1), (order[-1 - x.size // 6], 1)
    flanks = [_levels_off(migrated, x[k], z[k], dip[k], side) for k, side in ends]
    return True in flanks and False not in flanks


def _levels_off(migrated: Section, x: float, z: float, dip: float, side: int) -> bool | None:
    """Walk along an event by its phase: True if it levels off, None if it leaves the image."""
    depth, lateral = migrated.vertical, migrated.lateral
    column, start, first = round(lateral.index(x)), abs(dip), None
    z += dip * (lateral.o + column * lateral.d - x)
    while 0 <= column < lateral.n and 0 <= (place := depth.index(z)) < depth.n - 1:
        upper, lower = migrated.signal[int(place) : int(place) + 2, column]
        sample = upper + place % 1 * (lower - upper)
        first = first or sample
        if abs(sample) <= _FADED * abs(first):
            return False
        if abs(dip) < _LEVELLED * start:
            return True
        miss = -np.angle(sample / first) * migrated.wavelength / (2 * np.pi)
        dip += _STEERING * side * miss / lateral.d
        z += 0.5 * miss + side * dip * lateral.d
        column += side
    return None
