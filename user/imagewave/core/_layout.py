"""Which axis of an input is which. Labels decide, and an axis without one goes by its place.

A layout names the axes that a function takes, fastest first, as ``"t, h, x"`` does. ``t`` and ``z``
take either vertical axis, ``h|v`` takes both kinds, and a name that `_TAKES` lacks takes any axis.
"""

from collections.abc import Sequence
from dataclasses import replace

from imagewave.core._errors import InputError, warn
from imagewave.core._grid import Axis, Grid
from imagewave.core._labels import PLACES, VERTICAL, kind_of

# For work on each trace alone, which leaves the other axes in their order.
ANY_TRACES = "t, *", "t, *, *", "t, *, *, *"

_TAKES = {
    **dict.fromkeys(("t", "z"), VERTICAL),
    **dict.fromkeys(("x", "y"), PLACES),
    **dict.fromkeys(("h", "offset"), frozenset({"offset"})),
    "v": {"velocity"},
    "angle": {"angle"},
    "receiver": {"receiver"},
    "shot": {"shot", "x"},
}
_GUESSED = {"h": "offset", "v": "velocity", "t": "time", "z": "depth"}
# Madagascar gives this label to every axis but the first, unless it is told another.
DEFAULT_LABEL = "Distance"
_ENDS = {"shot", "receiver"}

# For each axis of a layout, the number of the input's axis; None for a new one of one sample.
Order = list[int | None]


def arranged(grid: Grid, name: str, layouts: Sequence[str], like: Sequence[Axis] = ()) -> Grid:
    """A view of a Grid in the shortest of the layouts that fits its labels.

    Axes of one sample are dropped, and missing last axes get one. Two lateral axes are in the order
    that they have in ``like``.
    """
    slots = sorted((layout.split(", ") for layout in layouts), key=len)
    axes, kinds = grid.axes, _kinds(grid.axes)
    found = _by_place(axes, kinds, slots) or _by_label(axes, kinds, slots)
    if not found and len(ends := [k for k, kind in enumerate(kinds) if kind in _ENDS]) == 1:
        # At zero offset, source and receiver stand at the midpoint.
        section = ["x" if kind in _ENDS else kind for kind in kinds]
        found = _by_label(axes, section, [layout for layout in slots if len(layout) == 2])
        if found and ends[0] in found[1]:
            warn(f"{name} is taken for a section, with {axes[ends[0]].label} as its midpoint")
    if not found:
        raise InputError(_refusal(name, axes, kinds, layouts))
    _warn_of_guesses(name, axes, kinds, *found)
    return aligned(_viewed(grid, found[1]), like)


def aligned(grid: Grid, like: Sequence[Axis]) -> Grid:
    """Swap the last two axes if their labels are those of ``like`` the other way round."""
    own, other = ([kind_of(axis) for axis in axes[-2:]] for axes in (grid.axes, like))
    count = len(grid.axes)
    if count < 2 or own == other or own != other[::-1]:
        return grid
    return _viewed(grid, [*range(count - 2), count - 1, count - 2])


def in_order(grid: Grid) -> Grid:
    """A view of any Grid with its vertical axis first, and its places and shots last."""
    kinds = _kinds(grid.axes)
    top = next((k for k, kind in enumerate(kinds) if kind in VERTICAL), 0)
    others = [k for k in range(len(kinds)) if k != top]
    inner = [k for k in others if kinds[k] and kinds[k] not in {"shot", *PLACES, *VERTICAL}]
    if inner and any(k not in inner for k in others if k < inner[-1]):
        outer = [k for k in others if k not in inner]
        # The line in (t, x, 1, h) has no second lateral axis.
        others = inner + ([k for k in outer if grid.axes[k].n > 1] or outer[:1])
    return _viewed(grid, [top, *others]) if kinds else grid


def _kinds(axes: Sequence[Axis]) -> list[str]:
    """The kind of each axis. A default label says nothing where it is repeated, or vertical."""
    kinds = [kind_of(axis) for axis in axes]
    default = [k for k, axis in enumerate(axes) if axis.label == DEFAULT_LABEL]
    if sum(axes[k].n > 1 for k in default) < 2:
        default = [k for k in default if k == 0 and len(axes) > 1 and not VERTICAL & {*kinds}]
    return ["" if k in default else kind for k, kind in enumerate(kinds)]


def _takes(slot: str, kind: str) -> bool:
    return not kind or any(kind in _TAKES.get(name, {kind}) for name in slot.split("|"))


def _by_place(
    axes: Sequence[Axis], kinds: list[str], layouts: list[list[str]]
) -> tuple[list[str], Order] | None:
    """The axes as they stand, if no label is against that."""
    count = len(axes)
    while count > len(layouts[-1]) and axes[count - 1].n == 1:
        count -= 1
    rank = min((len(layout) for layout in layouts if len(layout) >= count), default=0)
    for layout in layouts:
        if len(layout) == rank and all(map(_takes, layout, kinds[:count])):
            return layout, [*range(count), *[None] * (rank - count)]
    return None


def _by_label(
    axes: Sequence[Axis], kinds: list[str], layouts: list[list[str]]
) -> tuple[list[str], Order] | None:
    """The first layout that fits, or the first that also keeps a single offset."""
    if kinds[0] in {"", *VERTICAL} and not any(kinds[1:]):
        return None
    fits = [(layout, order) for layout in layouts if (order := _placed(axes, kinds, layout))]
    return min(fits, key=lambda fit: len(_lost_offsets(kinds, fit[1])), default=None)


def _placed(axes: Sequence[Axis], kinds: list[str], layout: list[str]) -> Order | None:
    """Labelled axes take their places first, then the others in turn, then those of one sample."""
    order: Order = [None] * len(layout)
    for k in sorted(range(len(axes)), key=lambda k: (axes[k].n == 1, not kinds[k])):
        free = [i for i, slot in enumerate(layout) if order[i] is None and _takes(slot, kinds[k])]
        if free and (axes[k].n > 1 or kinds[k]):
            order[free[0]] = k
        elif axes[k].n > 1:
            return None
    empty = {slot for slot, k in zip(layout, order, strict=True) if k is None}
    # One shot record is no midpoint gather.
    if empty - {"x", "y", "*"} or ("x" in empty and "shot" in kinds):
        return None
    if "y" in layout and "y" not in empty:
        # Offsets lie along x, so there it comes first. Elsewhere either order gives the same.
        order[-2:] = sorted(order[-2:], key=lambda k: ("h" in layout and kinds[k or 0] == "y", k))
    return order


def _lost_offsets(kinds: list[str], order: Order) -> list[int]:
    return [k for k, kind in enumerate(kinds) if kind == "offset" and k not in order]


def _warn_of_guesses(
    name: str, axes: Sequence[Axis], kinds: list[str], layout: list[str], order: Order
) -> None:
    for place, (slot, k) in enumerate(zip(layout, order, strict=True)):
        if (
            k is None
            or kinds[k]
            or axes[k].n == 1
            or not (meant := _GUESSED.get(slot.partition("|")[0]))
        ):
            continue
        if k != place or (place and axes[k].label == DEFAULT_LABEL):
            warn(
                f"axis {k + 1} of {name}, {_listed(axes)}, is taken as {meant}; "
                f"set label{k + 1}= to say what it is"
            )
    for k in _lost_offsets(kinds, order):
        if axes[k].o and any(axis.n > 1 for axis in axes[k + 1 :]):
            warn(f"{name} has the single offset {axes[k].o:g}, which is not used here")


def _viewed(grid: Grid, order: Sequence[int | None]) -> Grid:
    """No sample is copied, since only axes of one sample come and go."""
    kept = [k for k in order if k is not None]
    last, lost = len(grid.axes) - 1, [k for k in range(len(grid.axes)) if k not in kept]
    axes = [Axis(1) if k is None else grid.axes[k] for k in order]
    data = grid.data.transpose([last - k for k in reversed(kept + lost)])
    return replace(grid, data=data.reshape([axis.n for axis in reversed(axes)]), axes=axes)


def _listed(axes: Sequence[Axis]) -> str:
    """Such as ``(Time, Inline, unlabelled)``."""
    names = [axis.label or (f"in {axis.unit}" if axis.unit else "unlabelled") for axis in axes]
    return f"({', '.join(' '.join(name.split()) for name in names)})"


def _refusal(name: str, axes: Sequence[Axis], kinds: list[str], layouts: Sequence[str]) -> str:
    wanted = " or ".join(f"({layout})" for layout in layouts)
    slots = {word for layout in layouts for slot in layout.split(", ") for word in slot.split("|")}
    long = [kind for kind, axis in zip(kinds, axes, strict=True) if axis.n > 1]
    if _ENDS & {*kinds} and "shot" not in slots:
        remedy = "midpoint gathers are needed, so sort shots with sortshots or convert"
    elif "receiver" in kinds:
        remedy = "sort shots at fixed receivers with convert"
    elif "velocity" in long and "v" not in slots:
        remedy = "this is a scan, so slice it or give what it was made from"
    elif sum(kind in PLACES for kind in long) > 1 and len(long) == 3:
        remedy = "this is a 3-D cube, so " + (
            "give the data that have the missing axis" if "y" in slots else "window one line of it"
        )
    else:
        remedy = "give such data"
    sizes = " x ".join(str(axis.n) for axis in axes)
    return (
        f"{name} must have the axes {wanted}, but has {len(axes)}: {sizes} {_listed(axes)}; "
        f"{remedy}, or correct the labels"
    )
