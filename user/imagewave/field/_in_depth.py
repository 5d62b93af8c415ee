"""From the velocity and the time image of a line to depth, and how sure each depth is."""

from dataclasses import replace

import numpy as np

from imagewave.core._errors import recorded_warnings, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._statistics import SIGMAS_90
from imagewave.field._result import RELIABLE, Analysis
from imagewave.processing._sections import signal_period
from imagewave.velocity._depth import Rays, time_to_depth
from imagewave.velocity._dix import integral_from_zero, interval_velocity
from imagewave.velocity._image_rays import ImageRays, image_rays
from imagewave.velocity._position import position_uncertainty

# An event's time in an image is good to this part of a period: book/field measures 0.04.
_READING = 0.05
# Rays are bent if they move so many wavelengths, at this part of the reliable samples.
_VISIBLE, _SHARE = 0.5, 0.1
# Moveout cannot show Thomsen's δ, by which depths are too great. In shales it is of the order of
# η and mostly smaller, so this part of η counts as one standard deviation: a judgement.
_DELTA = 0.5
# Anisotropy is named from this η on, the least of shales. Strong layering can reach it too.
_ANISOTROPIC = 0.05


def with_depths(result: Analysis) -> Analysis:
    """For a result on ascending axes that has a velocity."""
    velocity, (time, _) = result.velocity, result.velocity.axes
    resolution = (time.last - time.o) / 6 if result._evidence else time.last / 4
    interval = result.interval or interval_velocity(
        velocity, uncertainty=result.uncertainty, resolution=resolution
    )
    period = signal_period(result.image)
    errors = position_uncertainty(
        velocity,
        result.uncertainty,
        result.image,
        interval=interval,
        resolution=resolution,
        timing=float(np.hypot(_READING * period, result._timing)),
    )
    depth = errors.depth
    depths = integral_from_zero(interval.data / 2, time)
    if result.eta is not None:
        depth = depth.with_data(np.hypot(depth.data, _DELTA * result.eta.data * depths, dtype="f4"))
        if (usual := float(np.median(result.eta.data))) > _ANISOTROPIC:
            warn(
                f"long offsets show an η of {usual:.2f}; if that is anisotropy and not layering, "
                "the vertical velocity is lower and depths are too great, so tie them to a well"
            )
    result = replace(result, interval=interval, interval_uncertainty=errors.interval)
    clock = Grid(np.tile(time.values, (len(depths), 1)), velocity.axes, "Time", time.unit)
    carried = depth, errors.lateral, clock
    rays: Rays = "vertical"
    if result.depth_image is not None and result._ground is not None:
        # From uneven ground the rays are straight.
        image = result.depth_image
        depths = result._ground[:, None] - np.maximum.accumulate(velocity.data * time.values / 2, 1)
        moved = [
            [
                np.interp(-image.axes[0].values, -z, row)
                for z, row in zip(depths, one.data, strict=True)
            ]
            for one in carried
        ]
    else:
        if bent := _bent_rays(result, interval, errors.lateral, period):
            rays, depths = "image", bent.z.data
        image = time_to_depth(result.image, interval, rays=rays)
        # One conversion carries all three, as if they were a gather.
        gather = Grid(np.stack([one.data for one in carried], 1), [time, Axis(3), velocity.axes[1]])
        gather = time_to_depth(gather, interval, image.axes[0], interpolation="linear", rays=rays)
        moved = list(gather.data.swapaxes(0, 1))
    sigma, lateral, times = (
        replace(one, data=np.array(values, np.float32), axes=image.axes)
        for one, values in zip(carried, moved, strict=True)
    )
    return replace(
        result,
        depth_image=image,
        depth_uncertainty=sigma,
        lateral_uncertainty=lateral,
        rays=rays,
        _depths=Grid(
            depths.astype(np.float32), velocity.axes, image.axes[0].label, image.axes[0].unit
        ),
        _times=times,
    )


def _bent_rays(result: Analysis, interval: Grid, lateral: Grid, period: float) -> ImageRays | None:
    """The image rays, if they move the image visibly and beyond doubt, and do not cross."""
    time, line = interval.axes
    if line.n < 3:
        return None
    reliable = result.uncertainty.data < RELIABLE * result.velocity.data
    least = np.maximum(_VISIBLE * period * interval.data, SIGMAS_90 * lateral.data)

    def matters(shift: np.ndarray) -> bool:
        return bool(np.sum((abs(shift) > least) & reliable) > _SHARE * reliable.sum())

    # The shift to first order spares most lines the fit.
    angle = integral_from_zero(np.gradient(interval.data, line.d, axis=0) / 2, time)
    if not matters(integral_from_zero(interval.data * angle / 2, time)):
        return None
    with recorded_warnings(again=False) as crossings:
        rays = image_rays(interval)
    for crossing in crossings:
        warn(f"{crossing}. The depth image is stretched vertically")
    return rays if not crossings and matters(rays.x.data - line.values[:, None]) else None
