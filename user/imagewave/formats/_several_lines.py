"""Which traces of a file belong to which 2-D line."""

from pathlib import Path

import numpy as np

from imagewave.core._errors import InputError, warn
from imagewave.core._traces import groups
from imagewave.formats import _consistency as check
from imagewave.formats._claims import Claims
from imagewave.formats._line_pieces import LEAST, linked, of_section, of_shots, runs
from imagewave.formats._line_ties import DOUBTFUL, JOINED, Piece, tie
from imagewave.formats._placement import is_section, midpoints_of
from imagewave.formats._recording import Options

# Each piece is tried against so many that follow it.
_TRIED = 16


def one_line(claims: Claims, options: Options, path: Path) -> np.ndarray:
    """A mask of the traces of the line ``options.inline``, from 1, or else of the largest.

    Line 0 is all traces, and so is the default for traces that are only to be copied.
    """
    wanted, every = options.inline, np.ones(len(claims.live), bool)
    if wanted == 0 or (wanted is None and not options.bin):
        return every
    line, doubt = lines_of(claims)
    if (count := line.max()) == 1:
        if wanted is None:
            return every
        raise InputError(
            f"{path} is not a 3-D SEG-Y survey, but one line; leave out inline=, or give bytes="
        )
    choice = "inline=1 or inline=2" if count == 2 else f"inline= from 1 to {count}"
    if wanted is not None:
        if not 0 < wanted <= count:
            raise InputError(f"{path} has no line {wanted}; give {choice}")
        return line == wanted
    if doubt:
        warn(f"{path} is read as one line, but {doubt}; if it holds {count} lines, give {choice}")
        return every
    chosen = line == (largest := np.bincount(line, claims.live).argmax())
    warn(
        f"{path} holds {count} lines, and only line {largest} is read, with {chosen.sum()} of "
        f"{len(line)} traces; choose with {choice}, or read all as one with inline=0"
    )
    return chosen


def lines_of(claims: Claims) -> tuple[np.ndarray, str]:
    """Each trace's line, from 1 in the file's order. If they may as well be parts of one line,
    the second result says what suggests several. A numbered 3-D survey is not taken apart."""
    index, line = np.flatnonzero(_placed(claims)), np.zeros(len(claims.live), int)
    if index.size < 2 * LEAST:
        return line + 1, ""
    known = claims.rows(index)
    middle, section = midpoints_of(known)[0], is_section(known)
    if check.is_areal(known, middle):
        return line + 1, ""
    if middle is None:
        line[index], doubt = _by_numbers(known.cdp * section), "its CDP numbers start again"
    else:
        line[index], doubt = _by_places(known, middle, section)
    if line.max() < 2 and not section:
        line[index], doubt = _by_passes(known), "it covers the same ground again"
    if line.max() < 2:
        return np.ones_like(line), ""
    # Strays and traces without a place go with the trace before them.
    given = np.flatnonzero(line)
    return line[given[(np.searchsorted(given, np.arange(len(line)), "right") - 1).clip(0)]], doubt


def _placed(claims: Claims) -> np.ndarray:
    known = np.ones(len(claims.live), bool)
    for points in (claims.source, claims.receiver, claims.centre):
        given = np.nan_to_num(points).any(axis=1)
        known &= np.isfinite(points).all(axis=1) & (given | (given.mean() < check.IN_USE))
    return known


def _by_places(claims: Claims, middle: np.ndarray, section: bool) -> tuple[np.ndarray, str]:
    """Cut the traces into pieces, and join those that belong together. Strays get line 0."""
    line = np.zeros(len(middle), int)
    track, piece = (middle, of_section(middle, claims.cdp)) if section else of_shots(claims)
    members = sorted(groups(piece), key=lambda own: own[0]) if piece.any() else []
    pieces = [Piece.of(own, track, middle, claims) for own in members if len(own) >= LEAST]
    pieces = [own for own in pieces if len(own.stations) >= LEAST]
    if len(pieces) < 2 or 2 * sum(len(own.traces) for own in pieces) < len(line):
        return line, ""
    first, second, strength, gaps = np.transpose(
        [
            (k, j, *tie(pieces[k], pieces[j], section))
            for k in range(len(pieces))
            for j in range(k + 1, min(k + 1 + _TRIED, len(pieces)))
        ]
    )
    pairs = np.array([first, second], int)
    loose, firm = (linked(len(pieces), *pairs[:, strength >= k]) for k in (DOUBTFUL, JOINED))
    for own, number in zip(pieces, loose if loose.any() else firm, strict=True):
        line[own.traces] = 1 + number
    if loose.any() or not firm.any():
        return line, ""
    return line, f"it has a gap of {gaps[firm[pairs[0]] != firm[pairs[1]]].min():.4g}"


def _by_numbers(numbers: np.ndarray) -> np.ndarray:
    """The runs of a section's CDP numbers, where those turn back after many steps."""
    steps = np.diff(numbers)
    line = np.append(1, 1 + np.cumsum(steps * np.median(steps) < 0))
    return line if np.bincount(line)[1:].min() >= LEAST else 0 * line


def _by_passes(claims: Claims) -> np.ndarray:
    """Lines that are each measured from their own start lie on top of one another."""
    run = runs(claims.source)
    if check.record_size(run) < check.LEAST_RECORD:
        return 0 * run
    firsts = np.unique(run, return_index=True)[1]
    # A shot with another spread is the same line. A second pass repeats both ends.
    ends = np.hstack([claims.source, claims.receiver])[firsts]
    passes = np.zeros(len(firsts), int)
    for own in groups(np.unique(ends, axis=0, return_inverse=True)[1].ravel()):
        passes[own] = np.arange(len(own))
    # A few shots are often fired again.
    if np.mean(passes > 0) < check.IN_USE:
        return 0 * run
    return 1 + np.maximum.accumulate(passes)[run]
