import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid
from imagewave.processing._signal import ricker
from measures import correlation, relative_error

Z, X = Axis(200, 0, 5.0, "Depth", "m"), Axis(200, 0, 0.01, "Midpoint", "km")
SLOPE = 0.3 / 1000


def plane(v, u, depth=Z):
    """The event t = 0.45 s + SLOPE (x − 1 km), migrated with vertical v and horizontal u."""
    cos = np.sqrt(1 - (u * SLOPE / 2) ** 2)
    arrival = 0.45 + SLOPE * 1000 * (X.values[:, None] - 1)
    return Grid(ricker(2 * depth.values / v * cos - arrival, 20) / cos, [depth, X])


def misfit(found, expected):
    return relative_error(found.data[80:120], expected.data[80:120])


@pytest.mark.parametrize("depth", [Z, Axis(130, 850, -5.0, unit="m")])
@pytest.mark.parametrize("ellipticity", [1.0, 1.2])
def test_plane_moves_to_its_analytic_place(depth, ellipticity):
    image = plane(2000, 2000 * ellipticity, depth)
    scan = iw.continue_depth(image, 2000, Axis(3, 1500, 500), ellipticity=ellipticity)
    for v in (1500, 2000, 2500):
        assert misfit(scan.at(1, v), plane(v, v * ellipticity, depth)) < 0.02


def test_ellipticity_with_either_velocity_held():
    image, scan = plane(2000, 2200), Axis(2, 0.9, 0.5)
    vertical = iw.continue_ellipticity(image, scan, start=1.1, fixed="vertical", method="stolt")
    horizontal = iw.continue_ellipticity(image, scan, start=1.1)
    for kappa in scan.values:
        assert misfit(vertical.at(1, kappa), plane(2000, 2000 * kappa)) < 0.02
        assert misfit(horizontal.at(1, kappa), plane(2200 / kappa, 2200)) < 0.01


def test_times_v_it_solves_the_depth_equation():
    """p_xx + p_zz + (v/z) p_vz = 0, by differences; without the factor v it does not."""
    x = Axis(100, 0, 5.0, unit="m")
    blob = np.exp(-(((x.values[:, None] - 250) / 60) ** 2)) * ricker(Z.values - 150, 1 / 250)
    speeds = Axis(3, 1990, 10)
    scan = iw.continue_depth(Grid(blob, [Z, x]), 2000, speeds, method="chebyshev").data

    def residual(p):
        along_z = np.gradient(p, 5.0, axis=2)
        across = np.gradient(np.gradient(p[:, 1], 5.0, axis=0), 5.0, axis=0)
        laplacian = across + np.gradient(along_z[:, 1], 5.0, axis=1)
        mixed = 2000 * (along_z[:, 2] - along_z[:, 0]) / 20
        return relative_error(-mixed[:, 20:], (Z.values * laplacian)[:, 20:])

    assert residual(scan * speeds.values[:, None]) < 0.03
    assert residual(scan) > 0.1


def test_diffraction_focuses_at_its_depth_through_the_programs(shell):
    shell(
        "sfmvaevents nt=200 dt=0.004 nx=100 dx=0.01 points=0.5,0.4 v0=2 frequency=20 > data.rsf;"
        "sfmvastolt < data.rsf v0=1.6 | sfmvatime2depth v0=1.6 > slow.rsf;"
        "sfmvadepthcontinue < slow.rsf v0=1.6 nv=5 ov=1.8 dv=0.1 > scan.rsf;"
        "sfmvaellipticity < slow.rsf nkappa=1 okappa=1.25 dkappa=1 fixed=vertical > kappa.rsf"
    )
    scan, focused = iw.read_rsf("scan.rsf"), iw.stolt_migrate(iw.read_rsf("data.rsf"), 2.0)
    for image, vertical in ((scan.data[:, 2], 2.0), (iw.read_rsf("kappa.rsf"), 1.6)):
        assert correlation(image, iw.time_to_depth(focused, vertical, scan.axes[0])) > 0.98


def test_bad_scans_are_refused():
    with pytest.raises(iw.InputError, match="in its unit"):
        iw.continue_depth(plane(2000, 2000), 2000, Axis(3, 1.5, 0.5))
    with pytest.raises(iw.InputError, match="positive"):
        iw.continue_ellipticity(plane(2000, 2000), Axis(3, 0, 0.5))
