"""The change of log slowness that the equations support, under a prior learnt from them.

The change is a Gaussian field: a few trends, plus a sum of Matérn fields of several sizes, shapes
and dips, times an envelope. The variance of each part, and that of the noise, maximise the
probability of the equations' right side (MacKay, 1992, *Bayesian interpolation*). That probability
is the product of each event's prediction from the events before it, so detail that helps only the
events which suggested it gains no variance.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, ndimage, sparse

from imagewave.core._grid import Axis
from imagewave.methods.wemva._rays import Equations

# The fields' heights, in depths of the model; and for each width over height, its dips in degrees.
_HEIGHTS = (0.05, 0.1, 0.2, 0.4)
_SHAPES = {1: (0,), 3: (-30, -15, 0, 15, 30), 12: (-25, -20, -15, -10, -5, 0, 5, 10, 15, 20, 25)}
_SMOOTHNESS = 1.5
# The fields are periodic on a box that is this many times the model.
_BOX = 1.35
# Standard deviations before any learning: of all the fields together, of a uniform change, of a
# tilt in x and in z, and of the part of the earlier change that is to be undone.
_ROUGH, _TRENDS = 0.02, (0.05, 0.02, 0.02, 0.5)
# No learning takes the fields beyond this: it would be fitting errors that events share.
_ROUGHEST = 0.1
# A trend's or a common unknown's variance may be learnt down to this part of its first value.
_LEAST_VARIANCE = 3e-3
# Student's degrees of freedom for an event's errors.
_TAILS = 6.0
# Reweightings of the events, and updates of the variances in each.
_PASSES, _ROUNDS = 2, 3
# The envelope is smoothed over these wavelengths in x and z, and is at least this part of its mean.
_ENVELOPE, _LEAST_ENVELOPE = (2.0, 2.0), 0.1
# The equations are reduced to this many: one for every few nodes, between these limits.
_NODES_EACH, _RANKS = 10, (250, 600)
# For the error, a field is allowed everywhere that is as large as the one found, and at least this:
# where no ray saw it, the start is no better than where they did.
_UNSEEN = 0.02
_TINY = 1e-9


@dataclass
class Prior:
    """What has been learnt so far."""

    fields: np.ndarray  # the variance of each Matérn field
    terms: np.ndarray  # that of each trend and common unknown, over its first value
    envelope: np.ndarray  # (nx, nz), with a mean square of 1


class Estimate(NamedTuple):
    """The posterior: the change and its standard deviation (nx, nz), and the common unknowns."""

    change: np.ndarray
    sigma: np.ndarray
    amounts: np.ndarray


class Regression:
    """Solves `Equations` on the ``nodes``.

    ``earlier`` (nx, nz) is a change already made, which may be undone as a whole. No field is
    shorter than ``shortest``, and ``damping`` divides the learnt standard deviations.
    """

    def __init__(
        self,
        nodes: tuple[Axis, Axis],
        earlier: np.ndarray,
        wavelength: float,
        shortest: float = 0.0,
        damping: float = 1.0,
    ) -> None:
        depth, midpoint = nodes
        self.shape, self.damping = earlier.shape, damping
        self.box = tuple(fft.next_fast_len(int(_BOX * n), real=True) for n in self.shape)
        self.blur = [_ENVELOPE[0] * wavelength / midpoint.d, _ENVELOPE[1] * wavelength / depth.d]
        kx = 2 * np.pi * fft.fftfreq(self.box[0], midpoint.d)[:, None]
        kz = 2 * np.pi * fft.fftfreq(self.box[1], depth.d)
        spectra = []
        for part, (aspect, dips) in itertools.product(_HEIGHTS, _SHAPES.items()):
            height = part * (depth.last - depth.o)
            for dip in np.radians(dips):
                along = (kx * np.cos(dip) + kz * np.sin(dip)) * max(aspect * height, shortest)
                across = (kz * np.cos(dip) - kx * np.sin(dip)) * max(height, shortest)
                power = (1 + (along**2 + across**2) / (2 * _SMOOTHNESS)) ** -(_SMOOTHNESS + 1)
                spectra.append(power.ravel() / power.sum())
        self.spectra = np.array(spectra, np.float32)
        x, z = np.meshgrid(*(np.linspace(-1, 1, n) for n in self.shape), indexing="ij")
        trends = np.reshape([np.ones(self.shape), x, z, earlier], (len(_TRENDS), -1))
        self.trends = trends * np.array(_TRENDS)[:, None]
        # What the equations say of so many random fields is nearly all that they say of any.
        rank = int(np.clip(earlier.size // _NODES_EACH, *_RANKS))
        noise = np.random.default_rng(0).standard_normal((rank, self.spectra.shape[1]), np.float32)
        self.samples = self._fields(noise * np.sqrt(self.spectra.mean(axis=0))).T.copy()

    def prior(self, unknowns: int) -> Prior:
        """The prior to begin with, for so many common unknowns."""
        fields = np.full(len(self.spectra), _ROUGH**2 / len(self.spectra))
        return Prior(fields, np.ones(len(_TRENDS) + unknowns), np.ones(self.shape))

    def solve(self, sets: Sequence[Equations], prior: Prior, made: np.ndarray) -> Estimate:
        """The whole change from all ``sets``, each with a noise of its own. ``prior`` is updated.

        ``made`` is the part of their right side that the present model has already explained.
        """
        matrix = sparse.vstack([each.matrix for each in sets], format="csr")
        measured = np.concatenate([each.target.ravel() for each in sets])
        target = measured + made
        terms = np.hstack([matrix @ self.trends.T, np.vstack([each.common for each in sets])])
        sketch = np.hstack([terms, matrix @ self.samples], dtype=np.float32)
        freedom = sum(each.freedom.sum() / each.redundancy for each in sets)
        envelope = prior.envelope.astype(np.float32).ravel()
        # Events are first weighed against the model that they were measured in.
        scales, noise = _scales(sets, measured), 1.0
        for _ in range(_PASSES):
            basis = linalg.qr(sketch * scales[:, None], mode="economic")[0] * scales[:, None]
            rows, right = (matrix.T @ basis).T, basis.T @ target
            system = _System(self._waves(rows * envelope), basis.T @ terms, right)
            rest = max(np.sum((scales * target) ** 2) - right @ right, 0.0)
            for _ in range(_ROUNDS):
                noise = self._learn(system, prior, noise, rest, freedom)
            power = prior.fields @ self.spectra / self.damping**2
            _, waves, pulls = system.solved(power, prior.terms, noise)
            rough, amounts = envelope * self._fields(power * waves), prior.terms * pulls
            misfit = target - matrix @ rough - terms @ amounts
            scales = _scales(sets, misfit)
        sigma = self._sigma(system, rows, power, prior, noise, max(_UNSEEN, float(rough.std())))
        strength = ndimage.gaussian_filter(rough.reshape(self.shape) ** 2, self.blur) + _TINY**2
        strength = strength / strength.mean() + _LEAST_ENVELOPE
        prior.envelope = np.sqrt(strength / strength.mean())
        change = rough + amounts[: len(_TRENDS)] @ self.trends
        return Estimate(change.reshape(self.shape), sigma, amounts[len(_TRENDS) :])

    def _learn(
        self, system: "_System", prior: Prior, noise: float, rest: float, freedom: float
    ) -> float:
        """One of MacKay's updates: each variance times what it explains, over what it should."""
        whitener, waves, pulls = system.solved(prior.fields @ self.spectra, prior.terms, noise)
        expected = np.square(whitener.astype(np.float32) @ system.waves).sum(axis=0)
        prior.fields = prior.fields * (self.spectra @ waves**2) / (self.spectra @ expected + _TINY)
        prior.fields = prior.fields * min(1, _ROUGHEST**2 / (prior.fields.sum() + _TINY)) + _TINY
        expected = np.square(whitener @ system.terms).sum(axis=0)
        prior.terms = (prior.terms * (pulls**2 + _TINY) / (expected + _TINY)).clip(
            _LEAST_VARIANCE, 1
        )
        used = len(whitener) - noise * np.square(whitener).sum()
        left = rest + np.square(noise * whitener.T @ (whitener @ system.right)).sum()
        # One equation that errs by 1 keeps a handful of events from claiming to have no noise.
        return float((left + 1) / (max(freedom - used, 0) + 1))

    def _sigma(
        self,
        system: "_System",
        rows: np.ndarray,
        power: np.ndarray,
        prior: Prior,
        noise: float,
        size: float,
    ) -> np.ndarray:
        """The posterior's standard deviation, with a field of that ``size`` everywhere."""
        unseen, plain = size**2 * self.spectra.mean(axis=0), self._waves(rows)
        terms, envelope = np.ones_like(prior.terms), prior.envelope.ravel()
        whitener = system.whitener(power, terms, noise, (plain * unseen) @ plain.T)
        shared = envelope * self._fields(system.waves * power.astype(np.float32))
        shared += self._fields(plain * unseen) + system.terms[:, : len(_TRENDS)] @ self.trends
        before = envelope**2 * power.sum() + size**2 + np.square(self.trends).sum(axis=0)
        variance = before - np.square(whitener @ shared).sum(axis=0)
        return np.sqrt(variance.clip(min=0)).reshape(self.shape)

    def _waves(self, fields: np.ndarray) -> np.ndarray:
        """The Hartley transform of flattened fields, in which every Matérn field is diagonal."""
        return hartley(fields.reshape(-1, *self.shape), self.box).reshape(len(fields), -1)

    def _fields(self, waves: np.ndarray) -> np.ndarray:
        """The adjoint of `_waves`."""
        fields = hartley(waves.reshape(-1, *self.box), self.box)[
            :, : self.shape[0], : self.shape[1]
        ]
        return fields.reshape(*waves.shape[:-1], -1)


def hartley(values: np.ndarray, box: Sequence[int]) -> np.ndarray:
    """The Hartley transform of the last two indices, padded to ``box``. It is its own adjoint."""
    spectrum = fft.fft2(values, box)
    return spectrum.real - spectrum.imag


class _System(NamedTuple):
    """The reduced equations: their response to each wave and term, and their right side."""

    waves: np.ndarray
    terms: np.ndarray
    right: np.ndarray

    def whitener(
        self, power: np.ndarray, terms: np.ndarray, noise: float, more: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """The inverse of the Cholesky factor of the right side's covariance."""
        scaled = self.waves * np.sqrt(power, dtype=np.float32)
        covariance = (scaled @ scaled.T).astype(float) + more
        # Rounding in single precision must not outweigh the noise.
        floor = noise + np.finfo(np.float32).eps * covariance.trace()
        covariance += (self.terms * terms) @ self.terms.T + floor * np.eye(len(covariance))
        return linalg.lapack.dtrtri(linalg.cholesky(covariance, lower=True), lower=1)[0]

    def solved(self, power: np.ndarray, terms: np.ndarray, noise: float) -> tuple[np.ndarray, ...]:
        """The whitener, and the posterior means of the waves and terms over their variances."""
        whitener = self.whitener(power, terms, noise)
        dual = whitener.T @ (whitener @ self.right)
        return whitener, dual.astype(np.float32) @ self.waves, dual @ self.terms


def _scales(sets: Sequence[Equations], misfit: np.ndarray) -> np.ndarray:
    """A factor for each row: the root of Student's weight, over the noise of the row's set."""
    parts = np.split(misfit, np.cumsum([each.target.size for each in sets])[:-1])
    scales = []
    for each, part in zip(sets, parts, strict=True):
        squares = np.square(part).reshape(each.target.shape).sum(axis=1)
        weights = np.ones_like(squares)
        for _ in range(_ROUNDS):
            noise = (weights @ squares + 1) / (weights @ each.freedom + 1)
            weights = (_TAILS + each.freedom) / (_TAILS + squares / noise)
        scales.append(np.sqrt(weights / noise / each.redundancy).repeat(each.target.shape[1]))
    return np.concatenate(scales, dtype=np.float32)
