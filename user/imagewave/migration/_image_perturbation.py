"""The Born operator of wave-equation migration velocity analysis."""

from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import LinearOperator

from imagewave.core._blocks import thread_count
from imagewave.core._checks import check_positive, checked
from imagewave.core._depth_model import checked_on, depth_slowness, downward, image_depth
from imagewave.core._errors import InputError
from imagewave.core._fourier import highest_frequency
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._lanes import LANES
from imagewave.core._memory import memory_budget
from imagewave.migration._extrapolation import (
    NO_FIELD,
    NO_MODEL,
    Extrapolator,
    Medium,
    ascend,
    descend,
    reference_ladder,
)

# The references enclose the model by this factor, so that the derivative exists at its extremes.
_MARGIN = 1.02


class BornOperator(LinearOperator):
    """L of ΔR = L Δs: how the zero-offset image changes with slowness, to first order.

    L = I (1 − E)⁻¹ E S (Sava et al., 2005, equations 2 to 5) is the exact derivative of
    `one_way_migrate` with the same ``fmax`` and ``references``. Δs and ΔR are arrays shaped like
    ``image.data``, (nx, nz), and flattened; Δs is in the data's unit of time over that of x.

    The background wavefield takes 8 bytes per frequency and cell. What fits in ``memory`` (bytes,
    or text such as ``"2G"``) is kept, and the rest is recomputed in each product.

    Attributes
    ----------
    image : the background image (z, x).
    slowness : the background slowness on the same axes.
    references, fmax : the reference velocities and the top frequency.
    wavefield_bytes : the most that the background wavefield occupies.
    """

    def __init__(
        self,
        data: Grid,
        velocity: Grid | float,
        *,
        depth: Axis | None = None,
        fmax: float | None = None,
        memory: float | str | None = None,
    ) -> None:
        given = checked(data, "data", "t, x")
        data = ascending(given)
        time, midpoint = data.axes
        depth = image_depth(depth, velocity, midpoint)
        slowness = depth_slowness(velocity, time, depth, midpoint)
        self.fmax = highest_frequency(data.data, time) if fmax is None else fmax
        check_positive(self.fmax, "fmax")
        ladder = reference_ladder(slowness, _MARGIN)
        self.references = tuple(1 / ladder[::-1])
        axes = time, downward(depth, midpoint.unit), midpoint
        engine = self._engine = Extrapolator(slowness, axes, self.fmax, ladder, differentiable=True)
        self._inner, self._outer = (downward(depth), midpoint), (depth, given.axes[1])
        self._spectra = engine.spectra(data.data[None])

        self._shape = (engine.levels - 1, engine.cells, 2 * LANES)
        blocks, size = len(engine.frequencies), 4 * int(np.prod(self._shape))
        room, running = int(memory_budget(memory) // size), min(thread_count(), blocks)
        if room < 1:
            raise InputError(
                f"memory is too small for the background wavefield; give at least {size / 1e6:.3g}M"
            )
        if room < running:
            engine.groups = running = room
        kept = blocks if room >= blocks else room - running
        self.wavefield_bytes = size * min(blocks, room)
        self._fields: dict[int, np.ndarray] = {}
        self._tables = [engine.tables(block) for block in range(blocks)]

        def migrate_block(block: int, image: np.ndarray) -> None:
            if block < kept:
                self._fields[block] = np.empty(self._shape, np.float32)
            self._migrate(block, self._fields.get(block, NO_FIELD), image)

        image = engine.image_of(engine.summed(migrate_block, "migrating"))[0]
        self.image = replace(self._outside(image), label=data.label, unit=data.unit)
        unit = f"{time.unit}/{midpoint.unit}" if time.unit and midpoint.unit else ""
        self.slowness = replace(self._outside(slowness.T), label="Slowness", unit=unit)
        super().__init__(np.float32, (image.size, image.size))

    def apply(self, change: Grid, *, adjoint: bool = False) -> Grid:
        """L or its adjoint, for a Grid on the axes of ``image``."""
        values = checked_on(change, "the perturbation", self.image.axes).ravel()
        result = self.rmatvec(values) if adjoint else self.matvec(values)
        return Grid(result.reshape(self.image.data.shape), self.image.axes)

    def _outside(self, values: np.ndarray) -> Grid:
        return oriented(Grid(values, self._inner), self._outer)

    def _inside(self, vector: np.ndarray) -> np.ndarray:
        values = np.asarray(vector, np.float32).reshape(self.image.data.shape)
        return ascending(Grid(values, self._outer)).data

    def _step(self, block: int) -> tuple[Medium, np.ndarray, np.ndarray]:
        return self._engine.medium, self._tables[block], self._engine.cycles(block)

    def _migrate(self, block: int, scattering: np.ndarray, image: np.ndarray) -> None:
        field = self._engine.padded(self._spectra[:, :, block])
        descend(field, *self._step(block), scattering, NO_MODEL, image)

    def _scattering(self, block: int) -> np.ndarray:
        if block in self._fields:
            return self._fields[block]
        field = np.empty(self._shape, np.float32)
        self._migrate(block, field, np.zeros((self._engine.levels, self._engine.cells), np.float32))
        return field

    def _matvec(self, slowness: np.ndarray) -> np.ndarray:
        engine = self._engine
        change = engine.delays(self._inside(slowness).T)
        quiet = np.zeros(self._shape[1:], np.float32)

        def scatter(block: int, image: np.ndarray) -> None:
            descend(quiet, *self._step(block), self._scattering(block), change, image)

        return self._outside(engine.image_of(engine.summed(scatter))[0]).data.ravel()

    def _rmatvec(self, image: np.ndarray) -> np.ndarray:
        engine = self._engine
        levels = engine.levels_of(self._inside(image)[None])

        def correlate(block: int, change: np.ndarray) -> None:
            field = np.zeros(self._shape[1:], np.float32)
            ascend(field, levels, *self._step(block), self._scattering(block), change)

        return self._outside(engine.delays_adjoint(engine.summed(correlate)[:-1]).T).data.ravel()
