"""Migration and velocity analysis in turn."""

from dataclasses import replace

from imagewave.compute._intake import checked
from imagewave.core._checks import check_choice, check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import velocity_unit
from imagewave.methods.diffractions._diffractors import DepthDiffractor, find_diffractors
from imagewave.methods.diffractions._models import Model, diffractor_velocity
from imagewave.methods.diffractions._trajectories import Kinematics
from imagewave.operators.migration._depth_kirchhoff import migrate_depth


def iterate_diffractors(
    data: Grid,
    v0: Grid | float,
    h: float,
    depth: Axis | None = None,
    *,
    iterations: int = 2,
    kinematics: Kinematics = "exact",
    model: Model = "linear",
) -> tuple[Grid, list[DepthDiffractor]]:
    """Interval velocity (z, x) from a common-offset section (t, x), and its last diffractors.

    Each iteration is `migrate_depth`, `find_diffractors` and `diffractor_velocity`. It starts
    from ``v0``, a number or a model, and ``depth`` is as in `migrate_depth`. The result is wider
    than the section by h on either side, so that it covers the sources and receivers.
    """
    data = checked(data, "the section", "t, x")
    check_positive(iterations, "the number of iterations")
    check_choice(model, "model", ("linear", "smooth"))
    velocity = v0
    for number in range(1, iterations + 1):
        image = migrate_depth(data, velocity, depth, h=h)
        found = find_diffractors(image, velocity, h, kinematics=kinematics, focused=True)
        if not found:
            raise InputError(
                f"iteration {number} found no diffraction to update the velocity with; "
                "check h and the depth range, or start from another velocity"
            )
        start = velocity if isinstance(velocity, Grid) else None
        update = diffractor_velocity(found, image.axes, model=model, start=start, margin=h)
        velocity = replace(update, unit=update.unit or velocity_unit(*data.axes))
        depth = image.axes[0]
    return checked(velocity, "the velocity", "z, x"), found
