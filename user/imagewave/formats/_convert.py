"""Writing a survey in the format that a file's name asks for."""

import os
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from imagewave.core._checks import as_grid
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.core._layout import in_order
from imagewave.formats._atomic import Transaction
from imagewave.formats._picks_write import SU_SUFFIXES, TABLE_SUFFIXES, write_picks
from imagewave.formats._recording import Survey, history_of
from imagewave.formats._rsf_write import Encoded, binary_path, find_datapath
from imagewave.formats._survey import SEGY_SUFFIXES
from imagewave.formats._writable import check_not_input, check_writable


def write_survey(path: str | os.PathLike[str], survey: Survey | Grid) -> None:
    """Write RSF, SEG-Y, SU or ``.npy``, chosen by the suffix, whole or not at all.

    Parameters
    ----------
    path : path-like
        Its suffix is .rsf, .sgy, .segy, .su or .npy. A name that ends in .csv, .txt or .par gets
        picks, as from `write_picks`. The file that ``survey`` was binned from is refused.
    survey : Survey or Grid
        To store a result at the coordinates of the data that it came from, write
        ``Survey(result, coordinates=survey.coordinates)``.

    Examples
    --------
    >>> axes = iw.Axis(100, 0, 0.004, "Time", "s"), iw.Axis(21, 0, 25, "Midpoint", "m")
    >>> section = iw.diffraction_data(axes, [(250, 200)], 2000, 25)
    >>> iw.write_survey("line.sgy", section)
    >>> np.array_equal(iw.read_survey("line.sgy").data.data, section.data)
    True
    """
    if not isinstance(survey, Survey):
        survey = Survey(in_order(as_grid(survey, "the survey")))
    check_not_input(Path(path), filter(None, [survey._original]))
    store(Path(path), survey)


def check_output(path: Path, inputs: Sequence[Path]) -> None:
    """Refuse a name that has no format, or that belongs to an input or to a field file."""
    check_not_input(path, inputs)
    if _format(path) in SEGY_SUFFIXES and path.is_file():
        from imagewave.formats._segy_layout import segy_layout
        from imagewave.formats._segy_write import written_by_us

        if not written_by_us(path) and (layout := segy_layout(path)) and layout.count:
            raise InputError(
                f"{path} is SEG-Y that imagewave did not write; remove it, or name another file"
            )
    check_writable(path)


def store(path: Path, survey: Survey, inputs: Sequence[Path] = ()) -> None:
    """As `write_survey`. The samples of RSF do not go where those of the ``inputs`` are."""
    if (suffix := _format(path)) in (*TABLE_SUFFIXES, *SU_SUFFIXES):
        write_picks(path, survey)
        return
    with Transaction() as files:
        if suffix == ".rsf":
            encoded = Encoded.of(survey.data, history=history_of(survey))
            encoded.stage(files, path, binary_path(path, find_datapath(), inputs))
        elif suffix == ".npy":
            with files.stage(path).open("wb") as file:
                # Given a real file, NumPy writes it past Python, and does not say why that failed.
                np.lib.format.write_array(SimpleNamespace(write=file.write), survey.data.data)
        else:
            from imagewave.formats._segy_write import write_segy

            write_segy(files.stage(path), survey, su=suffix == ".su")


def _format(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix not in (".rsf", ".npy", *SEGY_SUFFIXES, *TABLE_SUFFIXES, *SU_SUFFIXES):
        raise InputError(
            f"cannot write {path}: end its name in .rsf, .sgy, .segy, .su or .npy, "
            "or for velocity picks in .csv, .txt or .par"
        )
    return suffix
