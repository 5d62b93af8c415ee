from dataclasses import replace
from typing import Annotated

import imagewave as iw
from imagewave import Axis, Grid, InputError
from imagewave.programs._declare import Output, program


@program
def main(
    *,
    h: Annotated[float, "half-offset in m"] = 0.0,
    v0: Annotated[float, "velocity at x = z = 0, in m/s"] = 2000.0,
    gx: Annotated[float, "lateral gradient in 1/s"] = 0.4,
    gz: Annotated[float, "vertical gradient in 1/s"] = 0.4,
    points: Annotated[list[float] | None, "x,z,x,z,... of other diffractors, in m"] = None,
    reflectors: Annotated[bool, "n leaves out the reflectors"] = True,
    frequency: Annotated[float, "of the Ricker wavelet, in Hz"] = 20.0,
    velocity: Annotated[Output | None, "the velocity (z, x)"] = None,
) -> Annotated[Grid, "common-offset section (t, x), 2.2 s by 3 km"]:
    """Model three diffractors and two reflector pieces in a constant velocity gradient.

    The traveltimes are analytic. The defaults are the example of Coimbra et al.
    """
    model, midpoint = iw.GradientModel(v0, gx, gz), Axis(300, 0, 10, "Midpoint", "m")
    if points is not None:
        if len(points) % 2:
            raise InputError("points= needs an x and a z for each diffractor")
        model = replace(model, diffractors=list(zip(points[::2], points[1::2], strict=True)))
    if not reflectors:
        model = replace(model, reflectors=())
    if velocity:
        velocity.write(model.velocity(Axis(181, 0, 10, "Depth", "m"), midpoint))
    return model.data(Axis(551, 0, 0.004, "Time", "s"), midpoint, h=h, frequency=frequency)
