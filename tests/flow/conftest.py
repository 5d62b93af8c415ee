import textwrap

import matplotlib
import pytest
from PIL import Image

import imagewave as iw

# Found before any test moves HOME, so that no process builds the list of fonts again.
FONT_CACHE = matplotlib.get_cachedir()


@pytest.fixture
def section():
    """Diffractions at a given velocity."""

    def make(velocity=2.0):
        axes = iw.Axis(120, 0, 0.004, "Time", "s"), iw.Axis(40, 0, 0.02, "Midpoint", "km")
        return iw.diffraction_data(axes, [(0.3, 0.2), (0.5, 0.35)], velocity, 20)

    return make


@pytest.fixture
def flows(folder, section, monkeypatch):
    """Write an SConstruct, beside data.rsf and a ready picture that spares starting matplotlib."""
    monkeypatch.setenv("MPLCONFIGDIR", FONT_CACHE)
    monkeypatch.delenv("IMAGEWAVE_DATA", raising=False)
    # With Madagascar, a stage named cat would be its sfcat.
    monkeypatch.delenv("RSFROOT", raising=False)

    def write(body, place="."):
        place = folder / place
        if not (place / "SConstruct").exists():
            place.mkdir(parents=True, exist_ok=True)
            iw.write_rsf(place / "data.rsf", section(), packed=True)
            Image.linear_gradient("L").save(place / "ready.png")
        text = f"from imagewave.flow import *\n{textwrap.dedent(body)}\nEnd()\n"
        (place / "SConstruct").write_text(text)
        return place

    return write
