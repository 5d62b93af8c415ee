"""Prestack continuation with residual DMO, exact for every dip and offset.

The migration at v0 is undone once. A plane of dip α then has the moveout of slowness
s = cos(α)/v, and sin α = vk/(2ω) is known for each Fourier component. So NMO and DMO at any
velocity are a look-up in a table of spectra after NMO at evenly spaced slownesses (Fowler, 1984),
and zero-offset migration is Stolt's change of frequency, made in the same look-up. No step mixes
offsets, so they may be few or far apart.
"""

import math
from collections.abc import Sequence

import numpy as np

from imagewave.continuation._fourier import Receiver
from imagewave.continuation._remigration_kernels import remap, resample
from imagewave.continuation._unmigration import Spectrum, Unmigration
from imagewave.continuation._wavenumbers import Wavenumbers
from imagewave.core._blocks import in_turn, run_blocks, spans, thread_count
from imagewave.core._checks import require_memory
from imagewave.core._errors import InputError
from imagewave.core._fourier import fast_length, highest_frequency, phasor, taper
from imagewave.core._grid import Axis
from imagewave.core._lanes import LANES

# Dipping events lie later in the data than in the image; this much more time is kept for them.
_LONGER = 1.3
# NMO interpolates linearly, in traces sampled this many times finer than their band needs.
_FINE = 4
# Limits of the table: its length, and the longest offset's direct time in record lengths.
_MOST_SAMPLES, _LONGEST_SPREAD = 50_000, 30


class Remigration:
    """Exact continuation of images (offsets, traces, nt), with the offsets along x.

    If not ``migrated``, input and output have had NMO and DMO but no migration.
    """

    def __init__(
        self,
        images: np.ndarray,
        time: Axis,
        space: Sequence[Axis],
        offsets: np.ndarray,
        v0: float,
        velocities: np.ndarray,
        frequency: float,
        *,
        migrated: bool = True,
    ) -> None:
        self._images, self._time, self._offsets = images, time, offsets
        self._v0, self._velocities = v0, velocities
        # The data's band decides the slowness step, and NMO stretch hides its top from the images.
        self._strong = min(2 * highest_frequency(images, time, 0.02), 0.5 / time.d)
        if time.last > _MOST_SAMPLES * time.d:
            raise InputError(
                f"residual DMO works from time zero, over {_MOST_SAMPLES} samples before "
                "the end of these traces; check o1= and d1=, or set dmo=n"
            )
        direct = 2 * offsets.max() / min(v0, velocities.min())
        if direct > _LONGEST_SPREAD * time.last:
            raise InputError(
                f"waves need {direct:g} to cross the longest offset, but the traces end at "
                f"{time.last:g}; check the units of the offsets and of the velocities"
            )
        latest = _LONGER * time.last
        # The steepest event, of slope 2/v, moves sideways by t |v² − v0²| / (2v).
        sweep = time.last * (abs(velocities**2 - v0**2) / (2 * np.maximum(velocities, v0))).max()
        wanted = migrated * sweep + offsets.max() / 2, sweep
        # Past this cap, only the faintest and steepest components could still wrap around.
        paddings = [
            min(w, (4 * a.n + 1000) * abs(a.d)) for w, a in zip(wanted, space, strict=False)
        ]
        self._space = Wavenumbers(space, paddings)
        step = 0.45 / frequency
        self._zero_offset = Axis(math.ceil(latest / step) + 1, 0, step)
        self._length = fast_length((latest - min(time.o, 0)) / time.d + 8)
        count = min(self._length // 2, math.ceil(frequency * self._length * time.d) + 1)
        rows = self._slownesses(offsets.max()).n * self._zero_offset.n
        size = 8.0 * self._space.count * (velocities.size * count + offsets.size * time.n)
        size += rows * (12.0 * offsets.size + 32 * LANES * thread_count())
        require_memory(size, "residual DMO", "window the input, narrow the scan, or set dmo=n")

        self._table = Spectrum(self._zero_offset)
        step = 0.5 / (_FINE * frequency)
        self._corrected = Axis(math.ceil(latest / step) + 1, 0, step)
        self._unmigrate = Unmigration(time, self._corrected, v0, frequency)
        omega = 2 * np.pi * np.arange(count) / (self._length * time.d)
        self._omega = (omega / self._table.step).astype(np.float32)
        self._factor = phasor(omega * time.o, self._table.scale / (time.d * self._length**0.5))
        self._top = self._table.top(frequency)

        components = self._space.components()
        self._inline, self._total = components[0], migrated * np.linalg.norm(components, axis=0)
        self._opposite = self._space.opposites()
        # Real images need only one of k and −k.
        self._needed = np.flatnonzero(np.arange(self._space.count) <= self._opposite)
        self._spectra = np.empty((velocities.size, self._space.count, count), np.complex64)

    def stack(self) -> np.ndarray:
        """The mean over offsets at every velocity: (traces, nv, nt)."""
        scan = np.empty((self._space.traces, self._velocities.size, self._time.n), np.float32)

        def store(j: int) -> None:
            scan[:, j] = self._image(j)

        self._scan(slice(None), "continuing")
        run_blocks(store, range(self._velocities.size))
        return scan

    def each(self, receive: Receiver) -> None:
        """Hand over the image of every offset at every velocity, one thread to a velocity."""
        for h in in_turn(range(self._offsets.size), "continuing"):
            part = slice(h, h + 1)

            def hand_over(j: int, part: slice = part) -> None:
                receive(j, part, self._image(j)[None])

            self._scan(part)
            run_blocks(hand_over, range(self._velocities.size))

    def _slownesses(self, offset: float) -> Axis:
        """Slownesses so close that no strong frequency turns by over half a cycle between two."""
        largest = 1 / self._velocities.min()
        steps = math.ceil(4 * self._strong * offset * largest)
        return Axis(steps + 3, 0, largest / steps) if steps else Axis(1)

    def _moveout(
        self, offset: float, slownesses: Axis, gain: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Arguments of `resample` that change NMO from v0 to each slowness."""
        t0, last = self._zero_offset.values, self._zero_offset.last
        shift = 4 * offset**2 * (slownesses.values[:, None] ** 2 - self._v0**-2.0)
        place = np.sqrt(np.maximum(t0**2 + shift, 0).astype(np.float32)) / self._corrected.d
        first = place.astype(np.int32)
        weight = (gain * self._table.weights * taper(t0, 0.9 * last, last)).astype(np.float32)
        weights = np.empty((*first.shape, 2), np.float32)
        weights[..., 1] = weight * (place - np.floor(place))
        weights[..., 0] = weight - weights[..., 1]
        first[(place == 0) | (first >= self._corrected.n - 1)] = -1
        return first.ravel(), weights.reshape(-1, 2)

    def _scan(self, part: slice, label: str = "") -> None:
        """Fill the spectra (v, k, ω) of the mean image of some offsets."""
        offsets = self._offsets[part]
        slownesses = self._slownesses(offsets.max())
        moveouts = [self._moveout(offset, slownesses, 1 / offsets.size) for offset in offsets]
        images = self._space.forward(self._images[part])
        rows, nt = slownesses.n, self._zero_offset.n
        squares = (0.5 * self._velocities / self._table.step) ** 2
        levels = (rows > 1) / (self._velocities * slownesses.d)

        def work(block: slice) -> None:
            which = self._needed[block]
            total, inline = self._total[which], self._inline[which]
            sums = np.zeros((rows * nt, LANES), np.complex64)
            for image, offset, moveout in zip(images, offsets, moveouts, strict=True):
                resample(self._unmigrate(image[which], total, inline, offset), *moveout, sums)
            padded = np.zeros((rows, self._table.length), np.complex64)
            table: np.ndarray = np.empty_like(padded)
            for lane, k in enumerate(which):
                padded[:, :nt] = sums[:, lane].reshape(rows, nt)
                remap(
                    np.fft.fft(padded, norm="ortho", out=table),
                    (self._table.taps, self._omega, self._factor, self._top),
                    squares * total[lane] ** 2,
                    squares * inline[lane] ** 2,
                    levels,
                    self._spectra,
                    (k, self._opposite[k]),
                )

        run_blocks(work, spans(self._needed.size, LANES), label)

    def _image(self, j: int) -> np.ndarray:
        """The image (traces, nt) at one velocity, from its spectrum, which is used up."""
        padded = np.zeros((self._space.traces, self._length // 2 + 1), np.complex64)
        padded[:, : self._omega.size] = self._space.inverse(self._spectra[j : j + 1])[0]
        image = np.fft.irfft(padded, norm="ortho")[:, : self._time.n]
        image[:, : max(0, math.ceil(self._time.index(0.0)))] = 0
        return image
