"""ImpulseRadar, IDS and gprMax lines, and the elevations beside a line."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import imagewave as iw

SAMPLES = np.random.default_rng(0).integers(-3000, 3000, (21, 100))


def impulse(bits=16, name="line"):
    header = {"DATA VERSION": bits, "SAMPLES": 100, "FREQUENCY": 5000, "LAST TRACE": 21}
    header |= {"ANTENNA SEPARATION": 0.09, "DISTANCE INTERVAL": 0.5, "USER DISTANCE INTERVAL": 0.4}
    Path(f"{name}.iprh").write_text("".join(f"{k}: {v}\r\n" for k, v in header.items()))
    SAMPLES.astype(f"<i{bits // 8}").tofile(f"{name}.iprb")
    return f"{name}.iprb"


@pytest.mark.parametrize("bits", [16, 32])
def test_impulse_radar_by_either_of_its_files(folder, bits):
    for name in (impulse(bits), "line.iprh"):
        survey = iw.read_survey(name)
        np.testing.assert_array_equal(survey.data.data, SAMPLES)
        assert [(a.d, a.unit) for a in survey.data.axes] == [(0.2, "ns"), (0.5, "m")]
        assert survey.offset == pytest.approx(0.09)


def test_ids_with_its_last_trace_cut_short(folder):
    numbers = b"".join(b"%16.6E" % n for n in (0, 0, 2e-8, 0, 0, 0, 0.004))
    heads = [b"V\4\0\0" + (204).to_bytes(2, "little"), b"H".ljust(44, b"\0") + numbers]
    heads += [b"ATX " + b"%16.6E" * 2 % (0.1, 0), b"ARX " + b"%16.6E" * 2 % (0.16, 0)]
    traces = [b"R\0\0\0" + row.astype("<i2").tobytes() for row in SAMPLES]
    Path("a.dt").write_bytes(b"".join(r.ljust(204, b"\0") for r in heads + traces)[:-9])
    with pytest.warns(iw.ImagewaveWarning, match="cut short"):
        survey = iw.read_survey("a.dt")
    np.testing.assert_array_equal(survey.data.data[:, 1:], SAMPLES[:-1, 1:])
    assert [*(a.d for a in survey.data.axes), survey.offset] == pytest.approx([0.2, 0.004, 0.06])


def test_gprmax_gives_the_strongest_component_of_the_chosen_receiver(folder):
    with h5py.File("a.out", "w") as file:
        file.attrs.update(dt=5e-12, rxsteps=[4, 0, 0], dx_dy_dz=[0.002] * 3)
        file["rxs/rx1/Ez"], file["rxs/rx2/Ez"] = 2 * SAMPLES.T, 0 * SAMPLES.T
        file["rxs/rx2/Ey"] = SAMPLES.T
    data = iw.read_survey("a.out", channel=2).data
    np.testing.assert_array_equal(data.data, SAMPLES)
    assert [a.d for a in data.axes] == pytest.approx([0.005, 0.008])
    with pytest.raises(iw.InputError, match="channel=3"):
        iw.read_survey("a.out", channel=3)


@pytest.mark.parametrize(("name", "cause"), [("a.dt", "not an IDS"), ("a.out", "no known format")])
def test_another_program_s_file_of_that_suffix_is_refused(folder, name, cause):
    Path(name).write_text("the log of some job\n" * 50)
    with pytest.raises(iw.InputError, match=cause):
        iw.read_survey(name)


@pytest.mark.parametrize(
    ("text", "encoding", "scale"),
    [
        ("0 100\n5 101\n10 102\n", "ascii", 1),
        ("Height (m);Distance (m)\r\n102,0;10\r\n100,0;0\r\n101,0;5\r\n", "utf-16", 1),
        ("x (m),z (ft)\n0,100\n10,102\n", "utf-8-sig", 0.3048),
    ],
)
def test_a_table_of_topography_is_found_beside_the_line(folder, text, encoding, scale):
    Path("line.topo").write_text(text, encoding)
    heights = iw.read_survey(impulse()).elevation.data
    np.testing.assert_allclose(heights, scale * np.linspace(100, 102, 21), rtol=1e-6)


def test_topography_of_another_line_is_refused(folder):
    Path("far.csv").write_text("50,1\n60,2\n")
    with pytest.raises(iw.InputError, match="spans 0 to 10 m"):
        iw.read_survey(impulse(), topography="far.csv")


def test_satellite_heights_are_used_unasked_only_if_they_are_precise(folder):
    def log(quality):
        fix = "Trace #{} at position 0\n$GPGGA,120000,5000.0,N,00800.0,E,{},9,1.0,{},M,47,M,,*00\n"
        Path("line.gps").write_text(fix.format(1, quality, 30) + fix.format(21, quality, 31))

    log(4)
    assert iw.read_survey(impulse()).elevation.data[10] == pytest.approx(30.5)
    log(1)
    with pytest.warns(iw.ImagewaveWarning, match="too rough"):
        assert iw.read_survey("line.iprb").elevation is None
    assert iw.read_survey("line.iprb", topography="line.gps").elevation.data[-1] == 31
