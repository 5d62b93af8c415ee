"""Migration and velocity analysis in turn."""

from dataclasses import replace

from imagewave.compute._intake import checked
from imagewave.core._checks import check_choice, check_positive
from imagewave.core._errors import InputError
from imagewave.core._grid import Axis, Grid
from imagewave.core._units import velocity_unit
from imagewave.methods.diffractions._conics import Aperture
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
    aperture: Aperture = "balanced",
    model: Model = "linear",
) -> tuple[Grid, list[DepthDiffractor]]:
    """Interval velocity (z, x) from a common-offset section (t, x), and its last diffractors.

    Each iteration is `migrate_depth`, `find_diffractors` and `diffractor_velocity`.

    Parameters
    ----------
    data : Grid
        The unmigrated section (t, x).
    v0 : Grid or float
        The start: a number, or a model v(z, x).
    h : float
        Half-offset, in the unit of x.
    depth : Axis, optional
        As in `migrate_depth`.
    iterations : int
        The number of updates. It is an error if one finds no diffraction.
    kinematics : {"exact", "short"}
        As in `find_diffractors`.
    aperture : {"balanced", "best"}
        As in `find_diffractors`.
    model : {"linear", "smooth"}
        As in `diffractor_velocity`.

    Returns
    -------
    velocity : Grid
        Wider than the section by h on either side, so that it covers the sources and receivers.
    diffractors : list of DepthDiffractor
        Those of the last iteration.

    References
    ----------
    Coimbra, T. A., J. J. S. de Figueiredo, A. Novais, J. Schleicher and S. Arashiro, Migration
    velocity analysis using residual diffraction moveout in the pre-stack depth domain.

    Examples
    --------
    >>> axes = iw.Axis(300, 0, 0.004), iw.Axis(161, 0, 10)
    >>> data = iw.diffraction_data(axes, [(800, 500)], 2400, 25)
    >>> velocity, found = iw.iterate_diffractors(data, 2000, 0, iw.Axis(160, 0, 5))
    >>> round(float(velocity.data.mean()), -2), round(found[0].z, -2)
    (2400.0, 500.0)
    """
    data = checked(data, "the section", "t, x")
    check_positive(iterations, "the number of iterations")
    check_choice(model, "model", ("linear", "smooth"))
    velocity = v0
    for number in range(1, iterations + 1):
        image = migrate_depth(data, velocity, depth, h=h)
        found = find_diffractors(
            image, velocity, h, kinematics=kinematics, aperture=aperture, focused=True
        )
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
