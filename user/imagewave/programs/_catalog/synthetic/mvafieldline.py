from typing import Annotated, Literal

import imagewave as iw
from imagewave import Grid
from imagewave.programs._declare import Output, program
from imagewave.programs._traces import (
    NewHeaders,
    parted,
)


@program
def main(
    *,
    headers: NewHeaders,
    seed: Annotated[int, "of the model and the noise"] = 0,
    shots: Annotated[int, "number of shots, two receivers apart"] = 36,
    channels: Annotated[int, "traces in a shot"] = 64,
    spacing: Annotated[float, "of the receivers, in m"] = 25.0,
    spread: Annotated[Literal["split", "end"], "where the shot stands"] = "split",
    duration: Annotated[float, "of the record, in s"] = 1.7,
    dt: Annotated[float, "sample interval"] = 0.004,
    frequency: Annotated[float, "peak of the wavelet"] = 28.0,
    v0: Annotated[float, "velocity at the top of the rock"] = 2000.0,
    gradient: Annotated[float, "its rise with depth, per s"] = 0.6,
    lateral: Annotated[float, "its change along the line, as a part"] = 0.0,
    dip: Annotated[float, "steepest dip, in degrees"] = 8.0,
    reflectors: Annotated[int, "their number"] = 5,
    diffractors: Annotated[int, "their number"] = 0,
    water: Annotated[float, "depth of a sea, with its multiples"] = 0.0,
    noise: Annotated[float, "rms of random noise, for a first reflection of 1"] = 0.2,
    groundroll: Annotated[float, "peak of ground roll; it comes with first breaks"] = 0.0,
    airblast: Annotated[float, "peak of the air blast"] = 0.0,
    relief: Annotated[float, "height of hills"] = 0.0,
    weathering: Annotated[float, "rms of delays that the headers do not give"] = 0.0,
    bad: Annotated[float, "part of the traces that are dead, spiky or humming"] = 0.0,
    skipped: Annotated[float, "part of the shots that are missing"] = 0.0,
    eta: Annotated[float, "anellipticity of the rock"] = 0.0,
    velocity: Annotated[Output | None, "the true rms velocity (t, x)"] = None,
    horizons: Annotated[Output | None, "the true times of the reflectors (x, reflector)"] = None,
    depths: Annotated[Output | None, "their true depths"] = None,
) -> Annotated[Grid, "traces (t, trace)"]:
    """Make raw shot records with the flaws of the field."""
    line = iw.field_line(
        seed=seed,
        shots=shots,
        channels=channels,
        spacing=spacing,
        spread=spread,
        duration=duration,
        dt=dt,
        frequency=frequency,
        v0=v0,
        gradient=gradient,
        lateral=lateral,
        dip=dip,
        reflectors=reflectors,
        diffractors=diffractors,
        water=water,
        noise=noise,
        ground_roll=groundroll,
        air_blast=airblast,
        relief=relief,
        weathering=weathering,
        bad=bad,
        skipped=skipped,
        eta=eta,
    )
    if velocity:
        velocity.write(line.velocity)
    for output, values, names in (
        (horizons, line.horizons, ("Time", "s")),
        (depths, line.depths, ("Depth", "m")),
    ):
        if output and reflectors and values is not None:
            axes = line.velocity.axes[1], iw.Axis(reflectors, 1, 1, "Reflector")
            output.write(Grid(values, axes, *names))
    return parted(line.traces, headers)
