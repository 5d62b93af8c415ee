"""Split-step extrapolation with several reference slownesses, its adjoint and its derivative.

One step of the recursion U(z + Δz) = E U(z) (Sava et al., 2005, equation 1) is

    E = exp(2iωsΔz) Σⱼ wⱼ(s) F⁻¹ exp(i(kz(sⱼ) − 2ωsⱼ)Δz) F,
    kz(s) = √(ω²s² − (kx − kh)²/4) + √(ω²s² − (kx + kh)²/4),

where wⱼ interpolates linearly between the references sⱼ, and s is the mean of the slownesses at
the source and the receiver. Zero-offset data have kh = 0. The references are the same at all
depths, so E is a plain function of s and its derivative holds at wide angles.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from imagewave.core._blocks import run_blocks, thread_count
from imagewave.core._checks import require_memory
from imagewave.core._grid import Axis
from imagewave.core._kernel import kernel
from imagewave.core._lane_fft import backward, fast_size, forward, plan
from imagewave.core._lanes import (
    LANES,
    conjugate,
    filled,
    load,
    phasor,
    real_sum,
    store,
    times_i,
    to_rows,
)

# Neighbouring references differ by this factor at most: 0.25% in velocity at 60 degrees.
REFERENCE_STEP = 1.08
# A complex frequency weakens what wraps round in time by e to this power.
_WRAP_DECAY = 2.5
NO_FIELD = np.empty((0, 0, 2 * LANES), np.float32)
NO_MODEL = np.empty((0, 0), np.float32)


class Medium(NamedTuple):
    """What the kernels need of the model. Arrays are (step, cell) on the padded grid."""

    delay: np.ndarray  # two-way vertical time of the step
    gain: np.ndarray  # absorbing sides, and the decay of the complex frequency
    rung: np.ndarray  # fractional number of the reference
    slopes: np.ndarray  # (reference,): d rung / d delay, up to the next reference
    used: np.ndarray  # (step, reference): whether any cell needs it
    decay: np.float32
    stages: np.ndarray
    twiddles: np.ndarray
    conjugates: np.ndarray


def reference_ladder(slowness: np.ndarray, margin: float = 1.0) -> np.ndarray:
    """Slownesses in even ratios over the model's range, widened by the factor ``margin``."""
    low, high = float(slowness.min()) / margin, float(slowness.max()) * margin
    return np.geomspace(low, high, 1 + math.ceil(math.log(high / low, REFERENCE_STEP) - 1e-4))


class Extrapolator:
    """The set-up shared by migration, modelling and the Born operator. All axes ascend.

    ``slowness`` is (nz, nx), ``references`` are ascending slownesses, and ``offset`` holds
    half-offsets in the midpoint's unit. The data lie at depth zero, or at the top of a model
    that starts above zero; the top slowness fills any gap. A ``differentiable`` extrapolator
    runs two references for every cell, even one that equals a reference.
    """

    def __init__(
        self,
        slowness: np.ndarray,
        axes: Sequence[Axis],
        fmax: float,
        references: np.ndarray,
        *,
        offset: Axis | None = None,
        differentiable: bool = False,
    ) -> None:
        time, depth, midpoint = axes
        offset = offset or Axis(1)
        self.above = max(math.ceil(depth.o / depth.d - 1e-3), 0)
        # The first step takes up what whole steps leave of the gap above the model.
        self.steps = np.full((self.above + depth.n - 1, 1), depth.d, np.float32)
        if self.above:
            self.steps[0] = depth.o - (self.above - 1) * depth.d
        self.inner = offset.n, midpoint.n
        self.shape = tuple(n if n == 1 else fast_size(n + max(n // 8, least))
                           for n, least in zip(self.inner, (12, 48), strict=True))  # fmt: skip
        self.cells, self.levels = math.prod(self.shape), self.above + depth.n
        self.groups = max(thread_count(), 4 if offset.n == 1 else 1)
        size = 4.0 * self.cells * self.levels * (10 + self.groups)
        require_memory(size, "one-way extrapolation", "use fewer depths, offsets or traces")

        stages, twiddles, (kh, kx) = plan(self.shape)
        kh, kx = kh[:, None] / offset.d, kx / midpoint.d
        legs = [kx] if offset.n == 1 else [kx - kh, kx + kh]
        self.lateral = np.array([(np.pi * k.reshape(-1, 1)) ** 2 for k in legs], np.float32)

        # The padding follows the data, and its far half takes the near edge's slowness.
        places = [np.where(np.arange(size) < (size + n) / 2, np.arange(size).clip(0, n - 1), 0)
                  for size, n in zip(self.shape, self.inner, strict=True)]  # fmt: skip
        self.columns = places[1]
        delay = self.delays(slowness)
        if offset.n > 1:
            reach = np.rint(offset.values[places[0], None] / midpoint.d).astype(int)
            ends = ((self.columns + sign * reach).clip(0, midpoint.n - 1) for sign in (-1, 1))
            source, receiver = (delay.take(end.ravel(), axis=1) for end in ends)
            delay = 0.5 * (source + receiver)

        period = max(1.1 * (time.last - min(time.o, 0)), 1.3 * delay.sum(axis=0, dtype=float).max())
        count = math.ceil(min(fmax, 0.5 / time.d) * period)
        blocks = max(-(-count // LANES), 1)
        require_memory(16.0 * LANES * blocks * time.n, "this band", "check the velocity's unit")
        # Filling the last block lengthens the period at no cost.
        step = min(fmax, 0.5 / time.d) / (blocks * LANES)
        self.frequencies = step * (np.arange(blocks * LANES) + 0.5).reshape(blocks, LANES)
        self.decay = _WRAP_DECAY * step
        self.omega = 2 * np.pi * self.frequencies + 1j * self.decay
        self.times, self.scale = time.values, 2 * step * time.d

        sides = [_absorption(size, n) * depth.d / axis.d for size, n, axis
                 in zip(self.shape, self.inner, (offset, midpoint), strict=True)]  # fmt: skip
        loss = (sides[0][:, None] + sides[1]).ravel().astype(np.float32)
        # A short first step has tables of its own, which follow the others.
        thicknesses = np.unique(self.steps)[::-1]
        self.thickness = thicknesses.repeat(references.size)[:, None, None]
        self.references = np.tile(references, thicknesses.size)[:, None, None]
        slopes = np.append(0.5 / np.diff(references), 0) / thicknesses[:, None]
        rung = np.interp(delay / (2 * self.steps), references, np.arange(references.size))
        rung = (rung + references.size * (self.steps != thicknesses[0])).astype(np.float32)
        used = np.zeros((len(delay), slopes.size), bool)
        slack = -1e-4 if differentiable else 1e-4
        for rounded in (np.floor(rung + slack), np.ceil(rung - slack)):
            np.put_along_axis(used, rounded.astype(np.intp), True, axis=1)
        self.medium = Medium(
            delay,
            np.exp(-loss - np.float32(self.decay) * delay),
            rung,
            slopes.astype(np.float32).ravel(),
            used,
            np.float32(self.decay),
            stages,
            twiddles,
            twiddles.conj(),
        )

    def delays(self, slowness: np.ndarray) -> np.ndarray:
        """The two-way time of each step (trapezoid rule), for a slowness or a change of it."""
        rows = np.pad(slowness, ((self.above, 0), (0, 0)), "edge").take(self.columns, axis=1)
        return np.ascontiguousarray((rows[1:] + rows[:-1]) * self.steps, np.float32)

    def delays_adjoint(self, delay: np.ndarray) -> np.ndarray:
        """The adjoint of `delays`."""
        delay = delay * self.steps
        rows = np.pad(delay, ((1, 0), (0, 0))) + np.pad(delay, ((0, 1), (0, 0)))
        rows[self.above] += rows[: self.above].sum(axis=0)
        count = self.inner[1]
        for edge in {0, count - 1}:
            rows[:, edge] += rows[:, count:][:, self.columns[count:] == edge].sum(axis=1)
        return rows[self.above :, :count]

    def tables(self, block: int) -> np.ndarray:
        """exp(i(kz − 2ωs)Δz) / cells for each reference: rows (reference, cell, 16)."""
        vertical = self.omega[block] * self.references * self.thickness
        square = (vertical**2).astype(np.complex64)
        phase, loss = -2 * vertical.real.astype(np.float32), -2 * vertical.imag.astype(np.float32)
        for lateral in self.lateral:
            # The complex root, in real arithmetic: NumPy vectorises only that.
            real = square.real - lateral * self.thickness**2
            large = np.sqrt(0.5 * (np.sqrt(real**2 + square.imag**2) + abs(real)))
            small = 0.5 * square.imag / large
            phase = phase + np.where(real > 0, large, small) * (2 // len(self.lateral))
            loss = loss + np.where(real > 0, small, large) * (2 // len(self.lateral))
        size = np.exp(-loss.clip(max=20)) / self.cells
        return np.concatenate([size * np.cos(phase), size * np.sin(phase)], axis=-1)

    def _basis(self) -> np.ndarray:
        """The Fourier transform to the complex frequencies, (nt, blocks·16)."""
        turns = self.times[:, None, None] * self.frequencies
        angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        size = (self.scale * np.exp(self.decay * self.times)).astype(np.float32)[:, None]
        return np.concatenate([np.cos(angle), -np.sin(angle)], -1).reshape(len(size), -1) * size

    def spectra(self, data: np.ndarray) -> np.ndarray:
        """Data (nh, nx, nt) as rows (nh, nx, block, 16)."""
        rows = data.reshape(-1, self.times.size) @ self._basis()
        return rows.reshape(*self.inner, -1, 2 * LANES)

    def spectra_adjoint(self, rows: np.ndarray) -> np.ndarray:
        """The adjoint of `spectra`."""
        return rows.reshape(*self.inner, -1) @ self._basis().T

    def padded(self, values: np.ndarray) -> np.ndarray:
        """(nh, nx, n) with zeros in the absorbing sides: (cell, n)."""
        result = np.zeros((*self.shape, values.shape[-1]), np.float32)
        result[: self.inner[0], : self.inner[1]] = values
        return result.reshape(self.cells, -1)

    def cropped(self, values: np.ndarray) -> np.ndarray:
        """The adjoint of `padded`."""
        return values.reshape(*self.shape, -1)[: self.inner[0], : self.inner[1]]

    def levels_of(self, image: np.ndarray) -> np.ndarray:
        """An image (nh, nx, nz) as the kernels hold it: (level, cell)."""
        return np.ascontiguousarray(np.pad(self.padded(image).T, ((self.above, 0), (0, 0))))

    def image_of(self, levels: np.ndarray) -> np.ndarray:
        """The adjoint of `levels_of`."""
        return self.cropped(levels[self.above :].T)

    def cycles(self, block: int) -> np.ndarray:
        """The block's frequencies, as one row."""
        return to_rows(self.frequencies[block])

    def summed(self, work: Callable[[int, np.ndarray], None], label: str = "") -> np.ndarray:
        """Run ``work(block, total)`` for all blocks of frequencies; total is (level, cell)."""
        blocks = len(self.frequencies)

        def group(first: int) -> np.ndarray:
            total = np.zeros((self.levels, self.cells), np.float32)
            for block in range(first, blocks, self.groups):
                work(block, total)
            return total

        total, *others = run_blocks(group, range(min(self.groups, blocks)), label)
        for other in others:
            total += other
        return total


def _absorption(size: int, count: int) -> np.ndarray:
    """Loss per cell of depth. A wave that crosses the padding at 60 degrees keeps 2%."""
    half = (size - count + 1) / 2
    index = np.arange(size)
    return 10 / half * (np.minimum(index - count + 1, size - index).clip(0) / half) ** 2


@kernel
def descend(
    u: np.ndarray,
    medium: Medium,
    tables: np.ndarray,
    cycles: np.ndarray,
    scattering: np.ndarray,
    change: np.ndarray,
    image: np.ndarray,
) -> None:
    """Continue ``u`` down, adding its value at time zero to ``image``.

    With a ``change`` of the delays, ``scattering`` times that change joins the field at each
    step (equation 3). With none, a ``scattering`` that is not empty receives (∂E/∂delay) U.
    """
    delay, gain, rung, slopes, used, decay, stages, twiddles, conjugates = medium
    steps, cells = delay.shape
    inject = len(change) > 0
    record = len(scattering) > 0 and not inject
    u, v, mixed, turned = u.copy(), np.empty_like(u), np.zeros_like(u), np.zeros_like(u)
    frequency, zero = load(cycles, 0), filled(0)
    rate = times_i(frequency) * (2 * np.pi) - filled(decay)
    for i in range(cells):
        image[0, i] += real_sum(load(u, i))
    for z in range(steps):
        forward(u, stages, twiddles)
        for j in range(len(slopes)):
            if not used[z, j]:
                continue
            for i in range(cells):
                store(v, i, load(u, i) * load(tables, j * cells + i))
            backward(v, stages, conjugates)
            for i in range(cells):
                distance = rung[z, i] - np.float32(j)
                if -1 <= distance < 1:
                    weight = np.float32(1) - abs(distance)
                    store(mixed, i, load(mixed, i) + load(v, i) * weight)
                    if record:
                        slope = slopes[j - 1] if distance < 0 else -slopes[j]
                        store(turned, i, load(turned, i) + load(v, i) * slope)
        for i in range(cells):
            lens = phasor(frequency * delay[z, i]) * gain[z, i]
            field = load(mixed, i) * lens
            store(mixed, i, zero)
            if record:
                store(scattering, z * cells + i, field * rate + load(turned, i) * lens)
                store(turned, i, zero)
            elif inject:
                field = field + load(scattering, z * cells + i) * change[z, i]
            store(u, i, field)
            image[z + 1, i] += real_sum(field)


@kernel
def ascend(
    u: np.ndarray,
    image: np.ndarray,
    medium: Medium,
    tables: np.ndarray,
    cycles: np.ndarray,
    scattering: np.ndarray,
    change: np.ndarray,
) -> None:
    """The adjoint of `descend`: ``u``, zero at first, gets the field at the surface.

    With ``scattering``, the adjoint of the injection is added to ``change``.
    """
    delay, gain, rung, slopes, used, _, stages, twiddles, conjugates = medium
    steps, cells = delay.shape
    v, lensed = np.empty_like(u), np.empty_like(u)
    frequency, zero = load(cycles, 0), filled(0)
    for z in range(steps - 1, -1, -1):
        for i in range(cells):
            field = load(u, i) + filled(image[z + 1, i])
            if len(scattering):
                change[z, i] += real_sum(field * conjugate(load(scattering, z * cells + i)))
            store(lensed, i, field * conjugate(phasor(frequency * delay[z, i])) * gain[z, i])
            store(u, i, zero)
        for j in range(len(slopes)):
            if not used[z, j]:
                continue
            for i in range(cells):
                weight = max(np.float32(1) - abs(rung[z, i] - np.float32(j)), np.float32(0))
                store(v, i, load(lensed, i) * weight)
            forward(v, stages, twiddles)
            for i in range(cells):
                store(u, i, load(u, i) + load(v, i) * conjugate(load(tables, j * cells + i)))
        backward(u, stages, conjugates)
    for i in range(cells):
        store(u, i, load(u, i) + filled(image[0, i]))
