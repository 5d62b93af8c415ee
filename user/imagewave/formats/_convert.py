"""Writing a survey in the format that a file's name asks for."""

import os
from pathlib import Path

import numpy as np

from imagewave.core._checks import as_grid
from imagewave.core._errors import InputError
from imagewave.core._grid import Grid
from imagewave.formats._atomic import Transaction
from imagewave.formats._picks_write import SU_SUFFIXES, TABLE_SUFFIXES, write_picks
from imagewave.formats._recording import Survey, history_of
from imagewave.formats._rsf_write import Encoded, binary_path, find_datapath
from imagewave.formats._survey import SEGY_SUFFIXES


def write_survey(path: str | os.PathLike[str], survey: Survey | Grid) -> None:
    """Write RSF, SEG-Y, SU or ``.npy``, chosen by the suffix, whole or not at all.

    Parameters
    ----------
    path : path-like
        Its suffix is .rsf, .sgy, .segy, .su or .npy. A name that ends in .csv, .txt or .par gets
        picks, as from `write_picks`.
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
    path = Path(path)
    if not isinstance(survey, Survey):
        survey = Survey(as_grid(survey, "the survey"))
    suffix = path.suffix.lower()
    if suffix in (*TABLE_SUFFIXES, *SU_SUFFIXES):
        write_picks(path, survey)
        return
    with Transaction() as files:
        if suffix == ".rsf":
            encoded = Encoded.of(survey.data, history=history_of(survey))
            encoded.stage(files, path, binary_path(path, find_datapath()))
        elif suffix == ".npy":
            with files.stage(path).open("wb") as file:
                np.save(file, survey.data.data)
        elif suffix in SEGY_SUFFIXES:
            from imagewave.formats._segy_write import write_segy

            write_segy(files.stage(path), survey, su=suffix == ".su")
        else:
            raise InputError(
                f"cannot write {path}: end its name in .rsf, .sgy, .segy, .su or .npy, "
                "or for velocity picks in .csv, .txt or .par"
            )
