import numpy as np
import pytest

import imagewave as iw
from imagewave import Axis, Grid

AXES = Axis(60, 0, 25, "Depth", "m"), Axis(50, 0, 50, "Midpoint", "m")


def test_from_the_model_to_a_table_and_a_velocity(shell, folder):
    shell(
        "sfmvagradient h=200 v0=2500 gx=0 gz=0 points=1400,700 reflectors=n | "
        "sfmvadepthmigrate v0=2200 h=200 nz=110 dz=10 > image.rsf && "
        "sfmvadiffractors < image.rsf v0=2200 h=200 fits=fits.csv trajectories=rays.csv > found.csv"
        "&& sfmvadiffvelocity < image.rsf table=found.csv > velocity.rsf"
    )
    found, fits, rays = (
        np.genfromtxt(f"{name}.csv", delimiter=",", names=True)
        for name in ("found", "fits", "rays")
    )
    assert found.dtype.names == ("x", "z", "velocity", "scatter")
    assert found.tolist()[:3] == pytest.approx((1400, 700, 2500), 0.003)
    assert fits["equation"].tolist() == [2, 5]
    assert fits["velocity"] == pytest.approx(2500, 0.02)
    assert rays["velocity"][[0, -1]] == pytest.approx([2200, float(found["velocity"])])
    assert iw.read_rsf("velocity.rsf").data == pytest.approx(2500, 0.003)


def test_picks_are_read_from_a_spreadsheet_in_other_units(shell, folder, moveout):
    iw.write_rsf("image.rsf", Grid(np.zeros((50, 60), np.float32), AXES))
    lines = ["Event;Depth (km);X (km)"]
    for number, point in enumerate([(1800, 1000), (700, 800)], 1):
        x = point[0] + np.linspace(-300, 300, 9)
        picks = zip(x / 1000, moveout(x, point, 0.8, 250) / 1000, strict=True)
        lines += [f"{number};{z:.5f};{x:.5f}".replace(".", ",") for x, z in picks]
    (folder / "picks.csv").write_text("\n".join(lines))
    table = shell("sfmvadiffractors < image.rsf v0=2000 h=250 picks=picks.csv").stdout
    found = np.loadtxt(table.splitlines(), delimiter=",", skiprows=1)
    np.testing.assert_allclose(found[:, :3], [(700, 800, 2500), (1800, 1000, 2500)], rtol=1e-3)


def test_an_empty_table_has_its_headings_and_a_reason(shell):
    iw.write_rsf("image.rsf", Grid(np.zeros((50, 60), np.float32), AXES))
    done = shell("sfmvadiffractors < image.rsf v0=2000 h=0")
    assert done.stdout == "x,z,velocity,scatter\n"
    assert "blank" in done.stderr


def test_a_point_is_modelled_and_found_again_by_iteration(shell):
    image = np.zeros((81, 100), np.float32)
    image[40, 60] = 1
    iw.write_rsf("image.rsf", Grid(image, (Axis(100, 0, 0.01), Axis(81, 0, 0.02))))
    shell("sfmvadepthmodel < image.rsf v0=2 h=0.2 nt=300 dt=0.004 > spikes.rsf")
    spikes = iw.read_rsf("spikes.rsf")
    lags = (np.arange(300) - np.arange(300)[:, None]) * 0.004 * 20 * np.pi
    iw.write_rsf(
        "data.rsf", spikes.with_data(spikes.data @ ((1 - 2 * lags**2) * np.exp(-(lags**2))))
    )
    shell("sfmvadiffiterate < data.rsf v0=1.7 h=0.2 niter=1 table=found.csv > velocity.rsf")
    found = np.loadtxt("found.csv", delimiter=",", skiprows=1)
    assert found[:3] == pytest.approx([0.8, 0.6, 2], 0.005)
    assert iw.read_rsf("velocity.rsf").data == pytest.approx(2, 0.005)
