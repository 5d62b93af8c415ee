"""Equations as inline SVG, set by matplotlib, so that a page needs no script, font or network.

The TeX that mathtext knows is a subset with no environments. Anything else is a warning.
"""

import html

from docutils import nodes
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath
from sphinx.util import logging

FONT = FontProperties(math_fontfamily="cm")
# The size at which the outlines are traced, and that which fills one em of the page's text.
SIZE, EM = 100, 85
COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}


def svg(tex: str, display: bool) -> str:
    line = " ".join(tex.split())
    if display:
        line = line.replace(r"\frac", r"\dfrac")
    line = line.replace(r"\tfrac", r"\frac")
    path = TextPath((0, 0), f"${line}$", size=SIZE, prop=FONT)
    outline = "".join(
        COMMANDS[code] + " ".join(f"{value:.1f}" for value in points) if code in COMMANDS else "Z"
        for points, code in path.iter_segments(simplify=False)
    )
    box = path.get_extents().padded(2)
    style = f"width:{box.width / EM:.2f}em;vertical-align:{box.y0 / EM:.2f}em"
    return (
        f'<svg class="mathtext" role="img" aria-label="{html.escape(tex.strip())}" style="{style}" '
        f'viewBox="{box.x0:.1f} {-box.y1:.1f} {box.width:.1f} {box.height:.1f}">'
        f'<path transform="scale(1 -1)" fill="currentColor" d="{outline}"/></svg>'
    )


def visit(translator, node):
    display = isinstance(node, nodes.math_block)
    try:
        picture = svg(node.astext(), display)
    except ValueError as error:
        logging.getLogger(__name__).warning("cannot set this equation: %s", error, location=node)
        picture = html.escape(node.astext())
    translator.body.append(f'<div class="equation">{picture}</div>' if display else picture)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathtext", (visit, None), (visit, None))
    return {"parallel_read_safe": True}
