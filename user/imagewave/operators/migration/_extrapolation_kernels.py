"""The compiled steps of `_extrapolation`, each for one block of eight frequencies."""

from typing import Any, NamedTuple

import numpy as np

from imagewave.compute._kernel import kernel
from imagewave.compute._lane_fft import backward, backward_product, forward
from imagewave.compute._lanes import LANES, conjugate, filled, load, real_sum, store

NO_FIELD = np.empty((0, 0, 2 * LANES), np.float32)
NO_MODEL = np.empty((0, 0), np.float32)
# A cell this near to a reference, in parts of the way to the next, needs no other.
_NEAR = 1e-4


class Medium(NamedTuple):
    """What the kernels need of a slab of the model, on the padded grid.

    A cell's delay, the two-way vertical time of a step, is looked up twice: in the table of the
    lens and among the references. Each gives a whole number and a part.
    """

    wholes: np.ndarray  # (step, cell, 2): the lens's interval, and the reference below
    parts: np.ndarray  # (step, cell, 2): from the middle of that interval, and to the next one
    used: np.ndarray  # (step, reference): whether any cell needs it
    slopes: np.ndarray  # (reference,): 1 / the step in delay to the next reference
    gain: np.ndarray  # (cell,): the absorbing sides
    stages: np.ndarray
    twiddles: np.ndarray
    conjugates: np.ndarray


@kernel
def look_up(
    medium: Medium,
    delay: np.ndarray,
    ends: np.ndarray,
    knots: np.ndarray,
    firsts: np.ndarray,
    lens: tuple[float, float],
    differentiable: bool,
) -> None:
    """Fill the medium from ``delay`` (step, x), at the columns ``ends`` (cell, 2) of each cell.

    ``knots`` are the references as delays, from number ``firsts[step]`` up to one whose slope is
    zero. ``lens`` is the first delay of that table, and its intervals per unit of delay.
    """
    wholes, parts, used, slopes = medium[:4]
    for z in range(len(delay)):
        j = firsts[z]
        for i in range(len(ends)):
            value = 0.5 * (np.float64(delay[z, ends[i, 0]]) + delay[z, ends[i, 1]])
            place = (value - lens[0]) * lens[1]
            while j > firsts[z] and value < knots[j]:
                j -= 1
            while slopes[j] > 0 and value >= knots[j + 1]:
                j += 1
            below, part = j, max((value - knots[j]) * slopes[j], 0.0)
            if not (differentiable or _NEAR < part < 1 - _NEAR):
                below, part = j + (part > 0.5), 0.0
            wholes[z, i, 0], parts[z, i, 0] = int(place), place - int(place) - 0.5
            wholes[z, i, 1], parts[z, i, 1] = below, part
            used[z, below] = True
            if differentiable or part > 0:
                used[z, below + 1] = True


@kernel
def descend(
    u: np.ndarray,
    medium: Medium,
    tables: np.ndarray,
    scattering: np.ndarray,
    change: np.ndarray,
    image: np.ndarray,
) -> None:
    """Continue ``u`` down in place, adding its value at time zero to ``image``, if there is one.

    With a ``change`` of the delays, ``scattering`` times that change joins the field at each
    step (equation 3). With none, a ``scattering`` that is not empty receives (∂E/∂delay) U.
    """
    wholes, parts, used, slopes, gain, stages, twiddles, conjugates = medium
    steps, count = used.shape
    cells = len(gain)
    inject = len(change) > 0
    record = len(scattering) > 0 and not inject
    rate, lenses = load(tables, count * cells), tables[count * cells + 1 :]
    # The field for each reference. That of a step's last one is made in place, to spare the cache.
    fields = np.empty((count, cells, 2 * LANES), np.float32)
    home = _last(used[0])
    field = fields[home]
    for i in range(cells):
        store(field, i, load(u, i))
    _add_image(field, image, 0)
    for z in range(steps):
        forward(field, stages, twiddles)
        for j in range(home + 1):
            if used[z, j]:
                backward_product(fields[j], field, tables[j * cells :], stages, conjugates)
        home = _last(used[min(z + 1, steps - 1)])
        field = fields[home] if z + 1 < steps else u
        whole, part = wholes[z], parts[z]
        if record:
            for i in range(cells):
                lens, j = _lens(lenses, whole[i, 0], part[i, 0]) * gain[i], whole[i, 1]
                below = load(fields, j * cells + i) * lens
                rise = load(fields, (j + 1) * cells + i) * lens - below
                value = below + rise * part[i, 1]
                store(scattering, z * cells + i, value * rate + rise * slopes[j])
                store(field, i, value)
        else:
            for i in range(cells):
                place = whole[i, 1] * cells + i
                value = load(fields, place)
                if part[i, 1] > 0:
                    value = value + (load(fields, place + cells) - value) * part[i, 1]
                store(field, i, value * gain[i] * _lens(lenses, whole[i, 0], part[i, 0]))
        if inject:
            for i in range(cells):
                store(field, i, load(field, i) + load(scattering, z * cells + i) * change[z, i])
        _add_image(field, image, z + 1)


@kernel
def ascend(
    u: np.ndarray,
    medium: Medium,
    tables: np.ndarray,
    scattering: np.ndarray,
    change: np.ndarray,
    image: np.ndarray,
) -> None:
    """The adjoint of `descend`: continue ``u`` up in place, with ``image`` as its source.

    With ``scattering``, the adjoint of the injection is added to ``change``. The conjugate of the
    field is what is stepped: the tables are even in wavenumber, so they serve it as they are.
    """
    wholes, parts, used, _, gain, stages, twiddles, conjugates = medium
    steps, count = used.shape
    cells = len(gain)
    lenses = tables[count * cells + 1 :]
    v, lensed = np.empty_like(u), np.empty_like(u)
    for i in range(cells):
        store(u, i, conjugate(load(u, i)))
    for z in range(steps - 1, -1, -1):
        whole, part = wholes[z], parts[z]
        if len(scattering):
            for i in range(cells):
                value = load(u, i) + filled(image[z + 1, i])
                change[z, i] += real_sum(value * load(scattering, z * cells + i))
        for i in range(cells):
            value = (load(u, i) + filled(image[z + 1, i])) * gain[i]
            store(lensed, i, value * _lens(lenses, whole[i, 0], part[i, 0]))
            store(u, i, filled(0))
        for j in range(count):
            if not used[z, j]:
                continue
            for i in range(cells):
                distance = abs(np.float32(whole[i, 1] - j) + part[i, 1])
                store(v, i, load(lensed, i) * max(np.float32(1) - distance, np.float32(0)))
            forward(v, stages, twiddles)
            for i in range(cells):
                store(u, i, load(u, i) + load(v, i) * load(tables, j * cells + i))
        backward(u, stages, conjugates)
    for i in range(cells):
        store(u, i, conjugate(load(u, i)) + filled(image[0, i]))


@kernel
def _lens(lenses: np.ndarray, interval: int, x: np.float32) -> Any:
    """exp(iω delay), from its parabola on one interval. A series costs several times as much."""
    row = 3 * interval
    return (load(lenses, row + 2) * x + load(lenses, row + 1)) * x + load(lenses, row)


@kernel
def _last(used: np.ndarray) -> int:
    j = len(used) - 1
    while not used[j]:
        j -= 1
    return j


@kernel
def _add_image(field: np.ndarray, image: np.ndarray, level: int) -> None:
    if len(image):
        row = image[level]
        for i in range(len(row)):
            row[i] += real_sum(load(field, i))
