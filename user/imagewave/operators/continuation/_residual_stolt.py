"""Stolt residual migration of depth images, and its derivative with respect to ρ."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from imagewave.compute._blocks import spans
from imagewave.compute._fourier import fast_length, phasor
from imagewave.compute._intake import checked
from imagewave.compute._plan import workspace
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._units import conversion
from imagewave.core._volume import Volume
from imagewave.processing._signal import taper
from imagewave.processing._velocity_field import velocity_field
from imagewave.processing._warp import warp

# The spectrum is remapped in pieces of this many samples.
_PIECE = 1 << 16


def residual_migrate(image: Grid, ratios: Axis, *, shift: bool = False) -> Grid:
    """The images K(ρ)[R] that other slownesses would give (Sava et al., 2005, equation 8).

    With μ² = (kz₀² + kx²)(kz₀² + kh²) / 4kz₀², the vertical wavenumber becomes

        kz = √(ρ²μ² − (kx − kh)²/4) + √(ρ²μ² − (kx + kh)²/4),

    which is exact for constant velocity.

    Parameters
    ----------
    image : Grid
        A depth image (z, x), or one with subsurface half-offsets (z, h, x).
    ratios : Axis
        ρ, the new slowness over the old, between 0.2 and 5. Data of 2000 m/s migrated at 1800 m/s
        focus at 0.9.
    shift : bool
        If true, a flat event moves from z to z/ρ. Otherwise each image is stretched back, so that
        only the focusing changes.

    Returns
    -------
    Grid
        The images (z, ρ, x) or (z, h, ρ, x).

    References
    ----------
    Sava, P., B. Biondi and J. Etgen, 2005, Geophysics 70, U19.

    Examples
    --------
    >>> axes = iw.Axis(200, 0, 0.004), iw.Axis(96, 0, 12.5)
    >>> data = iw.diffraction_data(axes, [(600, 400)], 2000, 20)
    >>> image = iw.one_way_migrate(data, 1800, depth=iw.Axis(120, 0, 5))
    >>> ratios = iw.Axis(7, 0.8, 0.05)
    >>> peaks = abs(iw.residual_migrate(image, ratios).data).max(axis=(0, 2))
    >>> round(float(ratios.values[peaks.argmax()]), 2)
    0.9
    """
    given = checked(image, "image", "z, x", "z, h, x", mapped=True)
    ratios = checked_ratios(ratios)
    image = ascending(given)
    space, axes = workspace(), image.axes
    *sizes, length = _padded_shape(axes, ratios.bounds)
    need = 16.0 * math.prod(sizes) * length + 4.0 * image.data.size
    space.require(need, "the image's spectrum", "window the image")
    source = space.input(image.data)
    scan = space.output((axes[-1].n, ratios.n, *image.data.shape[1:]), "the scan")
    order = tuple(slice(None, None, -1 if axis.d < 0 else 1) for axis in reversed(given.axes))

    def migrate(part: slice) -> None:
        spectrum = ImageSpectrum(Grid(source[...], axes), ratios.bounds, shift)
        for index in range(part.start, part.stop):
            ratio = ratios.values[index]
            scan[:, index] = spectrum.image(spectrum.remapped(ratio, shift)).real[order]

    space.run(migrate, space.spans(ratios.n, 0, most=16), "residual migration", need=need)
    return replace(given, data=scan.array, axes=(*given.axes[:-1], ratios, given.axes[-1]))


def image_perturbation(
    image: Grid, ratio: Grid | float, *, linear: bool = True, shift: bool = True
) -> Grid:
    """The change ΔR of an image (z, x) that a slowness ratio ρ, or a map ρ(z, x), calls for.

    ΔR = K′[R] (ρ − 1), with K′ = iz(kz² + kx²)/kz the derivative of `residual_migrate` at ρ = 1,
    or iz kx²/kz without the ``shift``. This is equation 10 of Sava et al. (2005), whose
    Δρ = 1 − ρ has the opposite sign.

    Parameters
    ----------
    image : Grid
        The depth image R (z, x).
    ratio : Grid or float
        ρ, the new slowness over the old.
    linear : bool
        False gives the plain difference K(ρ)[R] − R of their equation 9, for one ρ. It skips cycles
        once events move by a quarter of a wavelength.
    shift : bool
        Include the vertical movement of events, as in `residual_migrate`.

    Returns
    -------
    Grid
        ΔR, on the axes of the image.

    References
    ----------
    Sava, P., B. Biondi and J. Etgen, 2005, Geophysics 70, U19.

    Examples
    --------
    With 1% less slowness, a reflector at 400 m sinks by 4 m:

    >>> axes = iw.Axis(300, 0, 2), iw.Axis(64, 0, 20)
    >>> image = iw.Grid(np.tile(np.exp(-(((axes[0].values - 400) / 30) ** 2)), (64, 1)), axes)
    >>> moved = image.data + iw.image_perturbation(image, 0.99).data
    >>> float(axes[0].values[moved[32].argmax()])
    404.0
    """
    given = checked(image, "image", "z, x")
    image = ascending(given)
    ratios = velocity_field(ratio, image.axes[0], image.axes[1], "ratio")
    if not linear:
        if np.ptp(ratios) > 1e-6:
            raise InputError("the plain difference takes one ratio, not a map of them")
        moved = residual_migrate(given, Axis(1, float(ratios.flat[0])), shift=shift)
        return given.with_data(Volume(moved.data)[:, 0] - given.data)
    spectrum = ImageSpectrum(image, (1.0, 1.0), shift)
    kz, kx = spectrum.kz, spectrum.kx
    rate = (kx**2 + shift * kz**2) / np.maximum(kz, kz[1]) * without_steep_dips(kz, kx)
    slope = spectrum.image(1j * rate * spectrum.remapped(1.0, shift)).real * spectrum.depths
    return oriented(image.with_data((slope * (ratios - 1)).astype(np.float32)), given.axes)


def checked_ratios(ratios: Axis) -> Axis:
    """The ρ axis of a scan, checked and labelled."""
    if not isinstance(ratios, Axis):
        raise InputError("the ratios must be an Axis(nrho, orho, drho)")
    if ratios.n > 1 and ratios.d == 0:
        raise InputError("the step drho is zero; give a step, or nrho=1")
    low, high = ratios.bounds
    if low < 0.2 or high > 5:
        raise InputError(
            f"rho spans {low:g} to {high:g}, but must lie between 0.2 and 5; "
            "it is the new slowness over the old, so 1 changes nothing"
        )
    return replace(ratios, label="Slowness ratio", unit="")


def without_steep_dips(kz: np.ndarray, kx: np.ndarray) -> np.ndarray:
    """A taper from 1 at dips of 65 degrees to 0 at 80, where 1/kz grows without bound."""
    return taper(np.degrees(np.arctan2(abs(kx), kz)), 65, 80)


def _lateral_steps(axes: Sequence[Axis]) -> list[float]:
    """The steps along x[, h], in the unit of depth."""
    return [axis.d * conversion(axis.unit, axes[0].unit) or 1.0 for axis in reversed(axes[1:])]


def _padded_shape(axes: Sequence[Axis], ratios: tuple[float, float]) -> list[int]:
    """The shape (x[, h], z) in which events do not wrap round, for ascending axes."""
    depth, bottom = axes[0], axes[0].last - min(axes[0].o, 0)
    spread = max(abs(1 - ratio**-2) for ratio in ratios) * bottom
    moved = max(abs(1 - 1 / ratio) for ratio in ratios) * bottom / depth.d
    sizes = [
        axis.n if axis.n == 1 else fast_length(axis.n + min(axis.n, 16 + spread / step))
        for axis, step in zip(reversed(axes[1:]), _lateral_steps(axes), strict=True)
    ]
    return [*sizes, fast_length(max(1.5 * depth.n, depth.n + 2 * moved))]


class ImageSpectrum:
    """The half of an ascending image's spectrum with kz ≥ 0, padded for the given ratios.

    Wavenumbers are in radians per unit of depth. ``values`` may be filtered, or cut short in kz.
    """

    def __init__(self, image: Grid, ratios: tuple[float, float], shift: bool) -> None:
        depth, steps = image.axes[0], _lateral_steps(image.axes)
        self.shape = image.data.shape
        self.depths = depth.values - min(depth.o, 0)
        *sizes, self.length = _padded_shape(image.axes, ratios)
        self.kz = (2 * np.pi * fft.rfftfreq(self.length, depth.d)).astype(np.float32)
        self.kx, *kh = (
            (2 * np.pi * fft.fftfreq(size, step)).astype(np.float32).reshape(-1, *[1] * rest)
            for size, step, rest in zip(sizes, steps, range(len(sizes), 0, -1), strict=True)
        )
        self.kh = kh[0] if kh else np.float32(0)
        # About the middle depth the spectrum varies slowly enough to be interpolated.
        half = (self.depths[-1] - self.depths[0]) / 2
        self.middle = self.depths[0] + half
        self.values = fft.rfftn(image.data, (*sizes, self.length)) * phasor(self.kz * float(half))

    def remapped(self, ratio: float, shift: bool) -> np.ndarray:
        """The spectrum of K(ρ)[R], with its phase referred to the first depth."""
        result = np.empty(self.values.shape, np.complex64)
        for rows in spans(len(result), _PIECE // result[0].size):
            result[rows] = self._remapped(rows, ratio, shift)
        return result

    def _remapped(self, rows: slice, ratio: float, shift: bool) -> np.ndarray:
        values, kz = self.values[rows], self.kz[: self.values.shape[-1]]
        new = np.maximum(kz, kz[1] / 100) * (1.0 if shift else float(ratio))
        kx, kh = self.kx[rows], self.kh
        mu = (new**2 + kx**2) * (1 + (kh / new) ** 2) / float(ratio) ** 2
        source, receiver = mu - (kx - kh) ** 2, mu - (kx + kh) ** 2
        old = (np.sqrt(source.clip(0)) + np.sqrt(receiver.clip(0))) / 2
        live = (np.minimum(source, receiver) > 0) & (new**2 > abs(kx * kh)) & (old <= kz[-1])
        # dkz₀/dkz keeps the height of a focus; it is bounded where events turn vertical.
        slope = np.gradient(old, kz[1], axis=-1).clip(0, 4) * live
        places = (old / kz[1]).reshape(-1, kz.size)
        parts = (np.ascontiguousarray(part).reshape(places.shape)
                 for part in (values.real, values.imag))  # fmt: skip
        real, imaginary = (warp(part, places, np.ones_like(places)) for part in parts)
        phase = kz * float(self.depths[0]) - old * float(self.middle)
        return (real + 1j * imaginary).reshape(old.shape) * phasor(phase, slope)

    def image(self, spectrum: np.ndarray) -> np.ndarray:
        """The analytic image: its real part is the image, and its modulus the envelope."""
        for axis, count in enumerate(self.shape[:-1]):
            spectrum = fft.ifft(spectrum, axis=axis)[(slice(None),) * axis + (slice(count),)]
        spectrum[..., 1 : (self.length + 1) // 2] *= 2
        return fft.ifft(spectrum, self.length)[..., : self.shape[-1]]
