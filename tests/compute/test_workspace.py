import errno
import gc
import pickle
import socket
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import basic_indices

import imagewave as iw
from cluster import Cluster
from imagewave import Axis, Grid, InputError
from imagewave.compute._intake import checked
from imagewave.compute._plan import Plan, workspace
from imagewave.core._mapped import Mapping, scratch_array
from imagewave.core._volume import Volume, slabs

SHAPE = (4, 5, 6)
VALUES = np.arange(120, dtype=np.float32).reshape(SHAPE)
GRID = Grid(VALUES, [Axis(6), Axis(5), Axis(4)])


def doubled(data):
    space = workspace()
    source, result = space.input(data), space.output(data.shape, "the result")

    def work(part):
        result[part] = 2 * source[part]
        return workspace().budget

    return result.array, space.run(work, space.spans(len(data), 1))


@given(key=basic_indices(SHAPE), order=st.permutations(range(3)))
def test_a_file_reads_and_writes_as_an_array_does(tmp_path_factory, key, order):
    back = np.argsort(order)
    stored = scratch_array(np.take(SHAPE, order), ">f8", tmp_path_factory.getbasetemp(), "")
    volume, expected = Volume(stored.transpose(back)), VALUES.copy()
    volume[...] = VALUES
    expected[key] = volume[key] = -VALUES[key]
    assert np.array_equal(stored.transpose(back), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(volume))[key], expected[key])
    assert volume[key].dtype == np.float32


@pytest.mark.parametrize("size", [1, 7, 13, 31, 1000])
def test_slabs_cover_an_array_in_order(size):
    parts = [VALUES[key].ravel() for key in slabs(SHAPE, size)]
    assert np.array_equal(np.concatenate(parts), VALUES.ravel())
    assert max(map(len, parts)) <= max(size, SHAPE[-1])


@pytest.mark.parametrize(
    "options", [{}, {"packed": True}, {"form": "xdr", "sample_type": "short"}, {"form": "ascii"}]
)
def test_every_encoding_can_be_mapped_and_written_again(folder, options):
    iw.write_rsf("a.rsf", GRID, **options)
    grid = iw.read_rsf("a.rsf", mapped=True)
    iw.write_rsf("a.rsf", grid.with_data(grid.data[::-1]))
    assert np.array_equal(iw.read_rsf("a.rsf").data, VALUES[::-1])
    assert np.array_equal(checked(grid, "it", "t, h, x").data, VALUES)


def test_a_bad_sample_in_a_file_is_found(folder):
    iw.write_rsf("a.rsf", GRID.with_data(np.where(VALUES % 50 == 37, np.nan, VALUES)))
    with pytest.raises(InputError, match=r"2 NaN .* i1=1, i2=1, i3=1"):
        checked(iw.read_rsf("a.rsf", mapped=True), "it", "t, h, x", mapped=True)


def test_a_result_in_a_file_is_kept_without_a_copy_or_goes_with_its_array(folder):
    with iw.Workspace("1k"):
        result, budgets = doubled(VALUES)
    assert max(budgets) <= 1000
    (hidden,) = folder.iterdir()
    iw.write_rsf("a.rsf", GRID.with_data(result))
    iw.write_rsf("b.rsf", GRID.with_data(result))
    assert hidden.samefile("a.rsf@")
    assert not hidden.samefile("b.rsf@")
    del result
    gc.collect()
    assert not hidden.exists()
    assert np.array_equal(iw.read_rsf("a.rsf").data, 2 * VALUES)


def test_the_files_of_a_killed_run_are_removed_and_those_of_a_live_one_kept(folder):
    live = scratch_array([9], "f4", folder, "")
    (kept,) = folder.iterdir()
    code = (
        "import os, pathlib; from imagewave.core._mapped import scratch_array as s; "
        "a = s([9], 'f4', pathlib.Path(), ''); os.kill(os.getpid(), 9)"
    )
    subprocess.run([sys.executable, "-c", code], check=False)
    assert len(list(folder.iterdir())) == 2
    scratch_array([9], "f4", folder, "", named=False)
    assert list(folder.iterdir()) == [kept]
    assert not live.any()


def test_what_cannot_fit_is_refused_at_once(folder):
    with iw.Workspace("1M"):
        with pytest.raises(InputError, match=r"the scan needs 4e\+06 GB on the disk"):
            workspace().output([10**15], "the scan")
        with pytest.raises(InputError, match="raise memory="):
            workspace().run(print, [0], need=3e8)
    assert not list(folder.iterdir())


def test_blocks_run_on_a_cluster(folder, cluster):
    for scheduler in cluster.address, str(cluster.file):
        with iw.Workspace("5M", scheduler=scheduler):
            result, budgets = doubled(VALUES)
        assert budgets == [5e6, 5e6]
        assert np.array_equal(result, 2 * VALUES)


def test_a_file_that_the_workers_cannot_see_is_named(folder, cluster):
    iw.write_rsf("a.rsf", GRID)
    data = iw.read_rsf("a.rsf", mapped=True).data
    (folder / "a.rsf@").unlink()
    with (
        iw.Workspace(scheduler=cluster.address),
        pytest.raises(InputError, match=r"a\.rsf@.*shares"),
    ):
        doubled(data)


@pytest.mark.parametrize(
    ("address", "listening"),
    [
        ("tcp://127.0.0.1:{port}", False),
        ("tcp://127.0.0.1:{port}", True),
        ("http://127.0.0.1:{port}", False),
        ("127.0.0.1:port", False),
        ("127.0.0.1", False),
        ("gone.json", False),
        ("", False),
    ],
)
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_an_unreachable_scheduler_is_an_error(folder, monkeypatch, address, listening):
    monkeypatch.setattr("imagewave.compute._cluster._CONNECT", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        if listening:
            deaf.listen()
        space = iw.Workspace(scheduler=address.format(port=deaf.getsockname()[1]))
        with pytest.raises(InputError, match="scheduler"), space:
            pass
    gc.collect()


def test_a_scheduler_with_no_workers_is_an_error(folder, monkeypatch):
    monkeypatch.setattr("imagewave.compute._cluster._PATIENCE", 0)
    empty = Cluster(folder, workers=0)
    try:
        with pytest.raises(InputError, match="no worker"), iw.Workspace(scheduler=empty.address):
            pass
    finally:
        empty.close()


@pytest.mark.parametrize("maps", [True, False])
def test_a_result_is_made_in_its_file_if_that_can_be_mapped(tmp_path, monkeypatch, maps):
    def refuse(*_, **__):
        raise OSError(errno.ENODEV, "no mapping here")

    if not maps:
        monkeypatch.setattr(Mapping, "of", refuse)
    result = Plan(folder=tmp_path, storing=True).result((5000, 1000), "the scan")
    assert result.in_file == maps == any(tmp_path.iterdir())
