"""The Born operator of wave-equation migration velocity analysis."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from imagewave.compute._intake import checked
from imagewave.compute._lanes import LANES
from imagewave.compute._memory import memory_budget
from imagewave.compute._plan import workspace
from imagewave.core._checks import check_domain, check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid, ascending, oriented
from imagewave.core._volume import Volume
from imagewave.operators._depth_model import checked_on, depth_slowness, downward, image_depth
from imagewave.operators.migration._extrapolation import ROW_BYTES, Extrapolator, reference_ladder
from imagewave.operators.migration._extrapolation_kernels import (
    NO_FIELD,
    NO_MODEL,
    Medium,
    ascend,
    descend,
)
from imagewave.operators.migration._one_way import two_sided
from imagewave.processing._signal import highest_frequency

# The references enclose the model by this factor, so that the derivative exists at its extremes.
_MARGIN = 1.02
# Bytes for each cell of the image: what a product takes outside its blocks, and what picking and
# inversion take in all. Under a cap the wavefield leaves room for the latter.
_PRODUCT, RESERVE = 50, 300


class BornOperator(LinearOperator):
    """L of ΔR = L Δs: how the depth image changes with slowness, to first order.

    L = I (1 − E)⁻¹ E S (Sava et al., 2005, equations 2 to 5) is the exact derivative of
    `one_way_migrate` with the same ``fmax`` and ``references``. Δs is shaped like
    ``slowness.data``, (nx, nz), and ΔR like ``image.data``, and both are flattened. Δs is in the
    data's unit of time over that of x.

    Parameters
    ----------
    data : Grid
        A zero-offset section (t, x), or gathers (t, h, x), whose image has subsurface half-offsets.
    velocity : Grid or float
        The background interval velocity: a number, v(z) or v(z, x).
    depth : Axis, optional
        The image's depths. Default: the velocity's first axis.
    fmax : float, optional
        The top frequency, in cycles per unit of t. Default: the top of the data's band.
    memory : float or str, optional
        Bytes, or text such as ``"2G"``. The background wavefield takes 8 bytes per frequency and
        cell; what fits is kept, and the rest is recomputed in each product. The default is a
        quarter of the machine's, or what the cap of a `Workspace` leaves. A cluster's workers keep
        it in a file.
    half : bool
        False if the offset axis holds full offsets.

    Attributes
    ----------
    image : Grid
        The background image, (z, x) or (z, h, x).
    slowness : Grid
        The background slowness (z, x).
    references : tuple of float
        The reference velocities.
    fmax : float
        The top frequency.
    wavefield_bytes : int
        The most that the background wavefield occupies.

    References
    ----------
    Sava, P., B. Biondi and J. Etgen, 2005, Geophysics 70, U19.

    Examples
    --------
    L predicts what 0.2% more slowness does to the image:

    >>> axes = iw.Axis(150, 0, 0.004), iw.Axis(64, 0, 12.5)
    >>> data, depth = iw.diffraction_data(axes, [(400, 300)], 2000, 20), iw.Axis(50, 0, 10)
    >>> born = iw.BornOperator(data, 2000, depth=depth)
    >>> predicted = born.apply(born.slowness.with_data(0.002 * born.slowness.data)).data
    >>> same = {"depth": depth, "fmax": born.fmax, "references": born.references}
    >>> actual = iw.one_way_migrate(data, 2000 / 1.002, **same).data - born.image.data
    >>> bool(np.linalg.norm(predicted - actual) < 0.1 * np.linalg.norm(actual))
    True
    """

    def __init__(
        self,
        data: Grid,
        velocity: Grid | float,
        *,
        depth: Axis | None = None,
        fmax: float | None = None,
        memory: float | str | None = None,
        half: bool = True,
    ) -> None:
        given = checked(data, "data", "t, x", "t, h, x", mapped=True)
        data = ascending(given)
        time, midpoint = data.axes[0], data.axes[-1]
        check_domain(time, "the data", "time")
        mixing, offset = two_sided(data, half) if len(data.axes) == 3 else (None, None)
        depth = image_depth(depth, velocity, midpoint)
        slowness = depth_slowness(velocity, time, depth, midpoint)
        self.fmax = highest_frequency(data.data, time) if fmax is None else fmax
        check_positive(self.fmax, "fmax")
        ladder = reference_ladder(slowness, _MARGIN)
        self.references = tuple(1 / ladder[::-1])
        axes = time, downward(depth, midpoint.unit), midpoint
        engine = self._engine = Extrapolator(
            slowness, axes, self.fmax, ladder, offset=offset, differentiable=True
        )
        self._inner, self._outer = (downward(depth), midpoint), (depth, given.axes[-1])
        self._offsets = [offset] if offset else []
        unit = f"{time.unit}/{midpoint.unit}" if time.unit and midpoint.unit else ""
        self.slowness = replace(self._outside(slowness.T), label="Slowness", unit=unit)
        del slowness

        shape = engine.levels - 1, engine.cells, 2 * LANES
        self._size = ROW_BYTES * shape[0] * shape[1]
        kept, self._room = _allotment(engine, self._size, memory)
        self.wavefield_bytes = self._size * min(engine.blocks, self._room)
        fields, tables = (_store((kept, *each)) for each in (shape, (engine.table_rows, 2 * LANES)))
        surface = engine.spectra(data.data if offset else data.data[:, None], mixing)
        background = _Background(engine, surface, fields, tables)
        self._background = background
        image = self._image_of(self._sweep(background.migrate, "migrating"))
        self.image = replace(image, label=data.label, unit=data.unit)
        super().__init__(np.float32, (image.data.size, self.slowness.data.size))

    def apply(self, change: Grid, *, adjoint: bool = False) -> Grid:
        """L of a Grid on the axes of ``slowness``, or its adjoint of one on those of ``image``."""
        source, target = (self.image, self.slowness) if adjoint else (self.slowness, self.image)
        values = checked_on(change, "the perturbation", source.axes).ravel()
        result = self.rmatvec(values) if adjoint else self.matvec(values)
        return Grid(result.reshape(target.data.shape), target.axes)

    def _outside(self, values: np.ndarray) -> Grid:
        between = self._offsets if values.ndim == 3 else []
        inner, outer = ((depth, *between, line) for depth, line in (self._inner, self._outer))
        return oriented(Grid(values, inner), outer)

    @staticmethod
    def _inside(vector: np.ndarray, like: Grid) -> np.ndarray:
        values = np.asarray(vector, np.float32).reshape(like.data.shape)
        return ascending(Grid(values, like.axes)).data

    def _image_of(self, levels: np.ndarray) -> Grid:
        engine = self._engine
        image = np.empty((*engine.inner[::-1], self._inner[0].n), np.float32)
        engine.put(levels, Volume(image), engine.whole)
        return self._outside(image if self._offsets else image[:, 0])

    def _sweep(
        self, work: Callable[[int, Medium, np.ndarray], None], label: str = ""
    ) -> np.ndarray:
        engine, fields = self._engine, self._background.fields
        extra = self._size if fields.in_file or fields.shape[0] < engine.blocks else 0
        return engine.sweep(work, engine.whole, label, extra=extra, most=self._room)

    def _matvec(self, slowness: np.ndarray) -> np.ndarray:
        engine, background = self._engine, self._background.reachable()
        change = workspace().input(
            engine.at_cells(engine.delays(self._inside(slowness, self.slowness).T))
        )

        def scatter(block: int, medium: Medium, image: np.ndarray) -> None:
            descend(engine.field(), medium, *background.of(block, medium), change[...], image)

        return self._image_of(self._sweep(scatter)).data.ravel()

    def _rmatvec(self, image: np.ndarray) -> np.ndarray:
        engine, background = self._engine, self._background.reachable()
        values = self._inside(image, self.image).reshape(*engine.inner[::-1], -1)
        levels = engine.levels_of(Volume(values), engine.whole)
        source = workspace().input(levels)

        def correlate(block: int, medium: Medium, change: np.ndarray) -> None:
            ascend(engine.field(), medium, *background.of(block, medium), change, source[...])

        delay = engine.at_cells_adjoint(self._sweep(correlate)[:-1])
        return self._outside(engine.delays_adjoint(delay).T).data.ravel()


class _Background(NamedTuple):
    """The surface wavefield, and for the first blocks their (∂E/∂delay) U and their tables."""

    engine: Extrapolator
    surface: Volume
    fields: Volume
    tables: Volume

    def migrate(self, block: int, medium: Medium, image: np.ndarray) -> None:
        """Add a block to the image, and store it if it is one of those kept."""
        tables, kept = self.engine.tables(block), block < self.fields.shape[0]
        field = NO_FIELD
        if kept:
            field = self._blank() if self.fields.in_file else self.fields[block]
        descend(self.engine.field(self.surface, block), medium, tables, field, NO_MODEL, image)
        if kept:
            self.fields[block], self.tables[block] = field, tables

    def of(self, block: int, medium: Medium) -> tuple[np.ndarray, np.ndarray]:
        """A block's tables and field, as stored or made again."""
        if block < self.fields.shape[0]:
            return self.tables[block], self.fields[block]
        tables, field = self.engine.tables(block), self._blank()
        descend(self.engine.field(self.surface, block), medium, tables, field, NO_MODEL, NO_MODEL)
        return tables, field

    def reachable(self) -> "_Background":
        """What blocks can use. Workers recompute what only this process's memory holds."""
        if self.fields.in_file or not workspace().cluster:
            return self
        fields, tables = self.fields.part(slice(0)), self.tables.part(slice(0))
        return _Background(self.engine, workspace().input(self.surface.array), fields, tables)

    def _blank(self) -> np.ndarray:
        return np.empty(self.fields.shape[1:], np.float32)


def _allotment(engine: Extrapolator, size: int, memory: float | str | None) -> tuple[int, int]:
    """How many blocks of ``size`` bytes are kept, and how many may exist at once."""
    space = workspace()
    least = size + engine.need(engine.whole.stop) + _PRODUCT * engine.levels * engine.cells
    space.require(least, "the Born operator", "use fewer depths or traces")
    room = engine.blocks
    if memory is not None or not space.bounded:
        room = int(memory_budget(memory) // size)
    if room < 1:
        raise InputError(
            f"memory is too small for the background wavefield; give at least {size / 1e6:.3g}M"
        )
    running, stored = min(space.slots, engine.blocks), size + ROW_BYTES * engine.table_rows
    if space.cluster:
        fit = int(0.5 * shutil.disk_usage(space.folder).free // stored)
        return min(engine.blocks, room, fit), engine.blocks
    if space.cap is not None:
        others = running * engine.need(engine.whole.stop) + RESERVE * engine.levels * engine.cells
        room = min(room, max(int((space.budget - others) // stored), 1))
    return engine.blocks if room >= engine.blocks else max(room - running, 0), room


def _store(shape: tuple[int, ...]) -> Volume:
    """A file for a cluster. Otherwise memory, which `_allotment` has shared out."""
    if workspace().cluster:
        return workspace().output(shape, "the background wavefield")
    return Volume(np.empty(shape, np.float32))
