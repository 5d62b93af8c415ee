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


@pytest.mark.parametrize(
    ("line", "profile", "shared"),
    [
        ("P_001_A01", "P_001", True),
        ("p_001_a12", "P_001", True),
        ("beach_0002_1", "beach_0002", True),
        ("P_001_A01", "P_002", False),
        ("line_1", "line", False),
    ],
)
def test_the_channels_of_a_profile_share_the_files_beside_it(folder, line, profile, shared):
    # The last column is the quality of the fix, and 4 is resolved carrier phase.
    row = "{}\t2024-05-02\t10:00:00:000\t{:.9f}\tN\t9.000000000\tE\t{}\tM\t4\n"
    Path(f"{profile}.cor").write_text(row.format(1, 50, 30) + row.format(21, 50 + 10 / 111229, 32))
    survey = iw.read_survey(impulse(name=line))
    if not shared:
        assert (survey.coordinates, survey.elevation) == (None, None)
        return
    assert np.ptp(survey.coordinates, axis=0) == pytest.approx([0, 10], abs=0.01)
    assert survey.elevation.data[10] == pytest.approx(31)
    Path(f"{profile}.topo").write_text("0 7\n10 7\n")
    assert iw.read_survey(f"{line}.iprb").elevation.data[10] == 7
    Path(f"{line}.topo").write_text("0 8\n10 8\n")
    Path(f"{profile}.mrk").write_text("1 0\n21 10.2\n")
    with Path(f"{line}.iprh").open("a") as header:
        header.write("TRIG SOURCE: time\n")
    survey = iw.read_survey(f"{line}.iprb")
    assert (survey.elevation.data[10], survey.data.axes[1].d) == pytest.approx((8, 0.51))


def ids(*antennas):
    numbers = b"".join(b"%16.6E" % n for n in (0, 0, 2e-8, 0, 0, 0, 0.004))
    heads = [b"V\4\0\0" + (204).to_bytes(2, "little"), b"H".ljust(44, b"\0") + numbers, *antennas]
    traces = [b"R\0\0\0" + row.astype("<i2").tobytes() for row in SAMPLES]
    return b"".join(record.ljust(204, b"\0") for record in heads + traces)


@pytest.mark.parametrize("frequency", [b"  600", b"%16.6E" % 600])
def test_ids_with_both_antennas_in_one_record(folder, frequency):
    ends = [b"%16.6E" * 3 % place + frequency for place in [(0.1, 0.07, 0), (0.19, -0.05, 0)]]
    Path("a.dt").write_bytes(ids(b"ATR\0" + b"".join(ends)))
    assert iw.read_survey("a.dt").offset == 0.15


def test_ids_with_its_antennas_only_in_the_text_header(folder):
    Path("a.DT").write_bytes(ids(*(tag + b"%16.6E" * 3 % (0, 0, 0) for tag in (b"ATX ", b"ARX "))))
    assert iw.read_survey("a.DT").offset is None
    rows = ["<TX>", "  1  9.5E-02  0.0  0.0  600.0", "<RX>", "  1 -9.5E-02  0.0  0.0  600.0"]
    Path("a.HDR_DT").write_text("\r\n".join(rows))
    assert [iw.read_survey(name).offset for name in ("a.DT", "a.HDR_DT")] == [0.19, 0.19]


def test_public_ids_lines_state_their_separation(public_data):
    names = "marble/g1_LA010001.DT", "wall/LID10001.dt"
    assert [iw.read_survey(public_data / "gpr" / name).offset for name in names] == [0.12, 0.065]


def test_ids_with_its_last_trace_cut_short(folder):
    antennas = b"ATX " + b"%16.6E" * 2 % (0.1, 0), b"ARX " + b"%16.6E" * 2 % (0.16, 0)
    Path("a.dt").write_bytes(ids(*antennas)[:-9])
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
