"""Continuation by a Chebyshev expansion in squared time, which is not periodic and cannot wrap.

Map σ = t² to ξ in [−1, 1], with ξ = 1 at the end of the record from which the stable march
starts. One wavenumber then obeys ∂P/∂|w| = −κ J P, where w = v², κ = k² (σ_max − σ_min) / 32,
and J integrates from ξ to 1. On Chebyshev coefficients J is tridiagonal but for one row.

A step applies the (3, 4) Padé approximant of exp(−κ Δw J), in partial fractions. It is of seventh
order, and it damps waves too fast for the step, which are those that have left the record.
"""

import math

import numpy as np
from scipy import fft

from imagewave.compute._fourier import fast_length
from imagewave.compute._kernel import kernel
from imagewave.compute._plan import require_memory
from imagewave.core._grid import Axis
from imagewave.core._volume import Volume
from imagewave.operators.continuation._cosine import scan_by_wavenumber
from imagewave.processing._interpolation import HALF_WIDTH, sinc_matrix

# Radians that the fastest wave still in the record may turn in one step.
_STEP_PHASE = 2.5


def scan(
    data: np.ndarray, time: Axis, midpoint: Axis, change: np.ndarray, inside: slice, result: Volume
) -> None:
    """Continue (nx, nt) by each ``change`` of v², as `scan_line` describes."""
    # π/2 nodes per sample hold the whole band, and the rest lets frequencies rise.
    degree = fast_length(2 * time.n)
    require_memory(32.0 * degree * time.n, "method=chebyshev", "use method=stolt on long traces")
    analysis, synthesis = _bases(time, degree)
    length = time.last**2 - time.o**2
    rates, residues = _partial_fractions()

    def changes(traces: np.ndarray, k: np.ndarray, added: np.ndarray) -> None:
        for sign in (1, -1):
            slots = np.flatnonzero(sign * change > 0)
            # Reversing ξ changes the sign of the odd polynomials.
            parity = np.float32(sign) ** np.arange(degree + 1, dtype=np.float32)[:, None]
            first = parity * (analysis @ traces.T)
            series, reached = first.astype(float), 0.0
            for slot in slots[np.argsort(abs(change[slots]))]:
                w = abs(change[slot])
                # A wave still in the record at w has turned by k √(w length) / 4 at most.
                phase = 0.25 * k.max() * math.sqrt(w * length) * (1 - reached / w)
                if steps := math.ceil(phase / _STEP_PHASE):
                    size = k**2 * length / 32 * (w - reached) / steps
                    _advance(series, rates[:, None] * size, residues, steps)
                added[:, slot] = (parity * (series - first).astype(np.float32)).T @ synthesis
                reached = w

    scan_by_wavenumber(data, midpoint, inside, result, changes, 32, 2.0 * analysis.nbytes)


def _bases(time: Axis, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Matrices (degree + 1, nt) from samples to coefficients, and back. The first counts half."""
    low, high = time.o**2, time.last**2
    nodes = np.sqrt(low + (high - low) * np.cos(np.linspace(0, np.pi / 2, degree + 1)) ** 2)
    weights = sinc_matrix(time.index(nodes) + HALF_WIDTH, time.n + 2 * HALF_WIDTH)
    # The end samples are held beyond the record, since a jump there would ring.
    inner = weights[:, HALF_WIDTH:-HALF_WIDTH].copy()
    inner[:, 0] += weights[:, :HALF_WIDTH].sum(axis=1)
    inner[:, -1] += weights[:, -HALF_WIDTH:].sum(axis=1)
    angle = np.arccos(np.clip(2 * (time.values**2 - low) / (high - low) - 1, -1, 1))
    synthesis = np.cos(np.arange(degree + 1)[:, None] * angle).astype(np.float32)
    synthesis[0] *= 0.5
    analysis = fft.dct(inner, 1, axis=0) / np.float32(degree)
    analysis[-1] *= 0.5
    return analysis, synthesis


def _partial_fractions() -> tuple[np.ndarray, np.ndarray]:
    """μ and c for which exp(−z) ≈ Re Σ c / (1 + μz), with one of each conjugate pair."""
    top = np.polynomial.Polynomial([840, -360, 60, -4])
    bottom = np.polynomial.Polynomial([840, 480, 120, 16, 1])
    poles: np.ndarray = bottom.roots()
    poles = poles[poles.imag > 0]
    return -1 / poles, -2 * top(poles) / (bottom.deriv()(poles) * poles)


@kernel
def _advance(series: np.ndarray, mu: np.ndarray, residues: np.ndarray, steps: int) -> None:
    """Replace each column f of ``series`` by Re Σ c (I + μJ)⁻¹ f, ``steps`` times.

    Row n > 0 of the system is y[n] − μ (y[n−1] − y[n+1]) / 2n = f[n]. Eliminating from the top
    leaves y[n] = ratio[n] y[n−1] + rest[n], and y[0] follows from y = f at ξ = 1.
    """
    count = len(series)
    ratio, pivot = np.zeros((count, 2), np.complex128), np.zeros((count, 2), np.complex128)
    tail, rest = np.zeros((count, 2), np.complex128), np.zeros((count, 2), np.complex128)
    for column in range(series.shape[1]):
        f = series[:, column].copy()
        # tail[n] is what a unit of y[n] adds to the sum of y[n:].
        for pole in range(2):
            above, total = 0j, 0j
            for n in range(count - 1, 0, -1):
                link = mu[pole, column] * (0.5 / n)
                diagonal = 1 + link * above
                pivot[n, pole] = diagonal.conjugate() * (1 / (diagonal.real**2 + diagonal.imag**2))
                total = 1 + above * total
                above = link * pivot[n, pole]
                ratio[n, pole], tail[n, pole] = above, total
            tail[0, pole] = 0.5 + above * total
        for _ in range(steps):
            a, b, sum_a, sum_b, end = 0j, 0j, 0j, 0j, 0.5 * f[0]
            for n in range(count - 1, 0, -1):
                a = pivot[n, 0] * f[n] - ratio[n, 0] * a
                b = pivot[n, 1] * f[n] - ratio[n, 1] * b
                rest[n, 0], rest[n, 1] = a, b
                sum_a += tail[n, 0] * a
                sum_b += tail[n, 1] * b
                end += f[n]
            a, b = (end - sum_a) / tail[0, 0], (end - sum_b) / tail[0, 1]
            for n in range(count):
                if n:
                    a = ratio[n, 0] * a + rest[n, 0]
                    b = ratio[n, 1] * b + rest[n, 1]
                f[n] = (residues[0] * a + residues[1] * b).real
        series[:, column] = f
