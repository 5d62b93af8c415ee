"""What a few gathers say of a whole line: enough to steer its conditioning and the search."""

import copy
from collections.abc import Sequence

import numpy as np

from imagewave.core._grid import Axis, Grid
from imagewave.core._traces import Traces
from imagewave.processing._signal import smooth
from imagewave.velocity.reflections._fit import Reflection
from imagewave.velocity.reflections._panels import line_panel
from imagewave.velocity.reflections._primaries import feasible_chain


class Trend:
    """The best chain of semblance peaks that layers can make, in ``count`` gained gathers.

    It is false if there is none, and ``clear`` if noise could not have made it. ``evidence`` grows
    with all that is coherent, and so compares one conditioning with another. ``flat`` says that the
    traces seem to be corrected for moveout.
    """

    def __init__(
        self,
        traces: Traces,
        period: float,
        slowest: float,
        fastest: float,
        stretch: float,
        count: int,
    ) -> None:
        panel = line_panel(traces, period, slowest, stretch, count)
        self.period, self.evidence = period, panel.evidence
        times, squares, heights = panel.peaks()
        self.clear = bool(times.size)
        self.flat = _is_flat(times, squares <= fastest**-2, heights, traces, period, fastest)
        if times.size < 3:
            faint = panel.ridges()
            times, squares, heights = map(np.append, (times, squares, heights), faint)
        moving = (squares > fastest**-2) & (heights > 0)
        t, v, height = times[moving], squares[moving] ** -0.5, heights[moving]
        step = np.interp(squares[moving], panel.squares, np.gradient(panel.squares))
        chain = feasible_chain(t, v, 0.02 + step * v * v / 2, height, fastest)
        self.times, self.velocities, self.heights = t[chain], v[chain], height[chain]
        # The slowest event that matters, be it a multiple; far slower ones are surface waves.
        strong = v[height > 0.3 * self.heights.max(initial=0)]
        self.slowest = max(float(strong.min()), self.usual / 3) if self else fastest

    def __bool__(self) -> bool:
        return bool(self.times.size)

    @property
    def usual(self) -> float:
        return float(np.exp(np.average(np.log(self.velocities), weights=self.heights)))

    @property
    def top(self) -> float:
        """The velocity of the first event, unless that is far from the others'."""
        return float(np.clip(self.velocities[0], self.usual / 2, self.usual))

    def through(self, picks: Sequence[Reflection]) -> "Trend":
        """The trend of the moveout of fitted reflections, which is surer than that of a scan."""
        other = copy.copy(self)
        rows = [
            (one.time, one.parameters[1] ** -0.5, one.score)
            for one in picks
            if one.parameters[1] > 0
        ]
        if rows:
            other.times, other.velocities, other.heights = np.array(sorted(rows)).T
        return other

    def along(self, times: np.ndarray, velocities: np.ndarray) -> "Trend":
        """The trend of a user's guide."""
        other, order = copy.copy(self), np.argsort(times)
        other.times, other.velocities = times[order].clip(self.period), velocities[order]
        other.heights, other.slowest = np.ones(times.size), min(self.slowest, velocities.min())
        return other

    def profile(self, time: Axis) -> Grid:
        """v(t), smoothed so that one false peak does little, and moveout tears no wavelet."""
        knots = np.linspace(self.times.min(), self.times.max(), 12)
        near = np.exp(-0.5 * ((knots[:, None] - self.times) / (time.last / 12)) ** 2)
        rise = np.interp(
            time.values, knots, [self._fitted(t, w) for t, w in zip(knots, near, strict=True)]
        )
        return Grid(smooth(np.exp(rise), {0: time.n / 16}).astype(np.float32), [time])

    def _fitted(self, t: float, near: np.ndarray) -> float:
        """ln v on the straight line that fits the peaks near a time."""
        weight = (near + 1e-4) * self.heights
        design = np.stack([np.ones(near.size), (self.times - t) / self.times.max()], axis=1)
        normal = (design.T * weight) @ design + np.diag([0, 1e-3 * weight.sum()])
        return float(np.linalg.solve(normal, (design.T * weight) @ np.log(self.velocities))[0])


def _is_flat(
    times: np.ndarray,
    flat: np.ndarray,
    heights: np.ndarray,
    traces: Traces,
    period: float,
    fastest: float,
) -> bool:
    """Whether nearly all peaks have no moveout; or the earliest have none, where even the fastest
    rock would have bent them. Multiples, which come later, keep some moveout after correction."""
    # The near offsets of any event have a faint peak at no moveout, so only the highest count.
    rank = np.argsort(np.argsort(heights))
    highest = ~((abs(times[:, None] - times) < 3 * period) & (rank[:, None] < rank)).any(axis=1)
    times, flat, heights = times[highest], flat[highest], heights[highest]
    if not flat.any():
        return False
    reach = np.minimum(np.quantile(traces.offset, 0.95), fastest * times)
    telling = np.hypot(times, reach / fastest) - times > 0.15 * period
    share = heights[flat].sum() / heights.sum()
    earliest = (flat & telling)[np.argsort(times)[:3]]
    return bool(share > 0.8 or (share > 0.15 and earliest.sum() >= 2))
