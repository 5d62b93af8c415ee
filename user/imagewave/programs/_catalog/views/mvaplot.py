import sys
from typing import Annotated, Literal

from imagewave import Grid, InputError, plot
from imagewave.programs._declare import Picks, program


@program
def main(
    data: Annotated[Grid, "a trace, a section or a cube", Picks()],
    *,
    title: Annotated[str, "text above the figure"] = "",
    style: Annotated[Literal["image", "wiggle", "curve"], "how traces are drawn"] = "image",
    pclip: Annotated[float | None, "percentile of the clip; 99 for waves, else 100"] = None,
    limits: Annotated[list[float] | None, "values at the two ends of the colour scale"] = None,
    cmap: Annotated[str | None, "matplotlib colour map; grey for waves, else viridis"] = None,
    colorbar: Annotated[bool | None, "draw a colour bar; by default on all but grey"] = None,
    overlay: Annotated[
        Grid | None, "a field to wash over sections, or picks over a scan", Picks()
    ] = None,
    axis: Annotated[int, "the axis across which a cube is cut: 1, 2 or 3"] = 3,
    at: Annotated[list[float] | None, "coordinates of the cuts; by default three"] = None,
    size: Annotated[list[float] | None, "width and height of a panel, in inches"] = None,
    dpi: Annotated[float, "pixels to the inch"] = 110,
    format: Annotated[Literal["png", "pdf", "svg"], "kind of file"] = "png",
) -> None:
    """Draw a figure, and write it to standard output.

    Axis 1 runs downward. For example: sfmvaplot < scan.rsf overlay=picks.rsf > scan.png
    """
    from imagewave.plot._figure import render

    if sys.stdout.isatty():
        raise InputError(f"the output is a picture; send it to a file with > figure.{format}")
    figure = plot.view(
        data,
        title=title,
        style=style,
        axis=axis - 1,
        at=at,
        over=overlay,
        size=_pair(size, "size"),
        pclip=pclip,
        limits=_pair(limits, "limits"),
        cmap=cmap,
        colorbar=colorbar,
    )
    sys.stdout.buffer.write(render(figure, format, dpi))


def _pair(values: list[float] | None, name: str) -> tuple[float, float] | None:
    if values is None:
        return None
    if len(values) != 2:
        raise InputError(f"{name}= takes two numbers with a comma between; got {len(values)}")
    return values[0], values[1]
