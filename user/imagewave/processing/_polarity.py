"""Traces that were recorded upside down, found from their neighbours."""

from collections.abc import Iterator

import numpy as np

from imagewave.compute._blocks import run_blocks, spans
from imagewave.compute._fourier import fast_length
from imagewave.compute._intake import checked_traces
from imagewave.core._traces import Traces, groups, stations
from imagewave.processing._band import usual_period
from imagewave.processing._gain import records

# In periods: long enough for a wavelet and a delay of a period, and short enough that moveout
# changes little within it.
_WINDOW = 6
# A dispersive wave's phase slips from its envelope by 1 − U/c of its delay, and its group velocity
# U is over 0.6 of its phase velocity c. Up to this delay in periods, that is under a quarter cycle.
_NEAREST = 0.6
# At equal offsets nothing disperses, and this many periods leave room for statics and dip.
_FARTHEST = 1.0
# The pairs of traces that are compared for one link. Each has a vote from every window.
_PAIRS = 48
# Half-overlapping windows raise the variance of z by up to a third.
_VARIANCE = 4 / 3
# Judgements. A link is as clear as the median of so many around it, but for this part of all links,
# whose mean z is anything up to this.
_AROUND, _UNLIKE, _CLEAREST = 9, 0.05, 20.0
# The log-odds against a reversal between two neighbours: one in a line of 3000 stations.
_ODDS = 8.0
# Pairs that know nothing would undo a true reversal with this z one time in ten.
_REFUTING = 1.28 * _VARIANCE**0.5
# How often the polarity may change along a line that is known to be careless with it.
_RATES = (0.1, 0.5)
# The band that is compared ends at this multiple of the dominant frequency, which may be that of
# ground roll. Its correlation has this many lags in a period: four for the highest frequency.
_HIGHEST, _LAGS_A_PERIOD = 6.0, 24
# Judgements. Each window's spectrum is divided by this power of its amplitude, as smoothed over a
# third of an octave and held above a floor, so that reflections count beside ground roll.
_WHITENING, _SMOOTHING, _FLOOR = 0.7, 0.25, 1e-3
# What lies this far under the peak of its trace is taken for rounding errors.
_SILENCE = 1e-4
_NO_PAIRS = np.empty((0, 2), int)


def correct_polarity(traces: Traces) -> Traces:
    """Turn over the receivers, channels and shots whose polarity is opposite to the others'.

    Neighbouring traces are correlated in windows of six periods. A window votes ρ₊² − ρ₋², where
    ρ₊ is the highest correlation at any lag and ρ₋ the lowest. A delay moves both, and only
    a reversal exchanges them, so moveout and statics do not count, and neither does noise of one
    frequency. The votes for two receivers, two offsets or two shots give z = Σ vote / √(Σ vote²).
    The likeliest signs along the line follow from these, and the polarity of most traces is kept.
    Receivers and offsets are turned only if traces at equal distances do not speak against it.
    Nothing is found where neighbours have little in common.

    Parameters
    ----------
    traces : Traces
        Shot records or gathers, with or without moveout.

    Returns
    -------
    Traces
        The same object if nothing is reversed. Otherwise the last of their ``steps`` counts the
        receivers, offsets, sides of the spread, shots and traces that were turned over.

    Examples
    --------
    >>> traces = iw.field_line().traces
    >>> signs = np.where(traces.source == np.unique(traces.source)[5], -1, 1)
    >>> mended = iw.correct_polarity(traces.with_samples(traces.samples * signs[:, None]))
    >>> print(mended.steps[-1])
    polarity: shots 1, traces 64
    """
    traces = checked_traces(traces)
    if not (shots := list(_shots(traces))):
        return traces
    period = usual_period(traces) / traces.time.d
    shot = np.zeros(len(traces), int)
    for number, members in enumerate(shots):
        shot[members] = number
    offset = traces.receiver - traces.source
    index = {"receivers": stations(traces.receiver)[1], "offsets": stations(offset)[1]}
    index |= {"sides": (offset < 0).astype(int), "shots": shot}
    signs, counts = np.ones(len(traces), np.float32), dict.fromkeys(index, 0)

    def turn(name: str, which: np.ndarray, change: int = 1) -> np.ndarray:
        signs[which[index[name]]] *= -1
        counts[name] += change * int(which.sum())
        return which

    def found(name: str, pairs: np.ndarray, delay: float) -> np.ndarray:
        pairs, link, ends = _links(pairs, index[name])
        fold = np.bincount(index[name], traces.live)
        if not len(pairs):
            return np.zeros(fold.size, bool)
        return turn(name, _reversed(ends, _scores(traces, signs, pairs, link, period, delay), fold))

    # A shot's own sign cancels within it, and that of a channel between equal offsets.
    within, across = _neighbours(shots), _across(offset, shots)
    mirrored = _mirrored(offset, shots)
    receivers, offsets = found("receivers", within, _NEAREST), found("offsets", within, _NEAREST)
    found("shots", across, _FARTHEST)
    # Aliased ground roll can make neighbours seem opposite, but not traces at one distance.
    for name, turned, pairs in ("receivers", receivers, across), ("offsets", offsets, mirrored):
        turn(name, _refuted(traces, signs, pairs, index[name], turned, period), -1)
    found("sides", mirrored, _FARTHEST)
    counts = {name: count for name, count in counts.items() if count}
    signs *= -1 if signs[traces.live].sum() < 0 else 1
    if not (count := int(np.count_nonzero(signs[traces.live] < 0))):
        return traces
    return traces.with_samples(traces.samples * signs[:, None], "polarity", **counts, traces=count)


def _shots(traces: Traces) -> Iterator[np.ndarray]:
    """The records by ascending offset. Blows at one place, left and right, are records apart."""
    offset = traces.receiver - traces.source
    for members in records(traces):
        turn = np.zeros(members.size, int)
        for same in groups(stations(offset[members])[1]):
            turn[same] = np.arange(same.size)
        for blow in groups(turn):
            yield members[blow][np.argsort(offset[members[blow]], kind="stable")]


def _neighbours(shots: list[np.ndarray]) -> np.ndarray:
    """The pairs (n, 2) of traces that lie side by side in a shot, or with one between them."""
    return np.concatenate([np.c_[one[:-k], one[k:]] for one in shots for k in (1, 2)])


def _across(offset: np.ndarray, shots: list[np.ndarray]) -> np.ndarray:
    """The pairs of traces at one offset in a shot and the next, or the one after that."""
    others = (pair for k in (1, 2) for pair in zip(shots, shots[k:], strict=False))
    return np.concatenate([_NO_PAIRS, *(_matched(offset, *pair) for pair in others)])


def _mirrored(offset: np.ndarray, shots: list[np.ndarray]) -> np.ndarray:
    """The pairs at one distance to either side of a shot, as horizontal geophones may differ."""
    sides = ((one[offset[one] < 0], one[offset[one] > 0]) for one in shots)
    distance = abs(offset)
    return np.concatenate([_matched(distance, *pair) for pair in sides])


def _matched(value: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The pairs of traces from two sets whose values are each the nearest to the other."""
    if not (one.size and other.size):
        return _NO_PAIRS
    apart = abs(value[one, None] - value[other])
    nearest = apart.argmin(axis=1)
    return np.c_[one, other[nearest]][apart.argmin(axis=0)[nearest] == np.arange(one.size)]


def _links(pairs: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Some pairs of traces for each pair of stations; the link of each; and the links' ends."""
    ends = np.sort(index[pairs], axis=1)
    apart = ends[:, 0] < ends[:, 1]
    ends, link = np.unique(ends[apart], axis=0, return_inverse=True)
    link = link.ravel()
    kept = [np.zeros(0, int)]
    for one in groups(link) if link.size else ():
        kept.append(one[np.linspace(0, one.size - 1, min(one.size, _PAIRS)).round().astype(int)])
    chosen = np.concatenate(kept)
    return pairs[apart][chosen], link[chosen], ends


def _scores(
    traces: Traces,
    signs: np.ndarray,
    pairs: np.ndarray,
    link: np.ndarray,
    period: float,
    delay: float,
) -> np.ndarray:
    """The z of each link, which is positive if its pairs are alike once they have these signs."""
    votes, squares = _votes(traces.samples, pairs, period, delay)
    total = np.bincount(link, votes * signs[pairs].prod(axis=1))
    return total / (np.sqrt(np.bincount(link, squares)) + 1e-30)


def _refuted(
    traces: Traces,
    signs: np.ndarray,
    pairs: np.ndarray,
    index: np.ndarray,
    turned: np.ndarray,
    period: float,
) -> np.ndarray:
    """The runs of ``turned`` stations that those ``pairs`` show to have been right before."""
    run = np.cumsum(np.diff(turned, prepend=False) & turned) * turned
    pairs, link, ends = _links(pairs[turned[index[pairs]].sum(axis=1) == 1], run[index])
    if not len(pairs):
        return np.zeros_like(turned)
    z = _scores(traces, signs, pairs, link, period, _FARTHEST)
    return np.isin(run, ends[z < -_REFUTING, 1])


def _votes(samples: np.ndarray, pairs: np.ndarray, period: float, delay: float) -> np.ndarray:
    """The sums (2, pairs) of the windows' votes and of their squares.

    ``period`` is in samples. A window abstains if it fits best at over ``delay`` periods.
    """
    from scipy import fft

    width = min(max(round(_WINDOW * period), 8), samples.shape[1])
    taper = np.hanning(width + 2)[1:-1].astype(np.float32)
    length = fast_length(2 * width)
    band = slice(0, int(_HIGHEST * length / period) + 1)
    lags = fast_length(_LAGS_A_PERIOD * length / period)
    # The taper's main lobe is 4 frequencies wide, so no smoothing is narrower than that.
    octaves = np.log(np.arange(length // 2 + 1, dtype=np.float32)[band] + 4)
    smoothing = np.exp(-0.5 * ((octaves[:, None] - octaves) / _SMOOTHING) ** 2)
    smoothing /= smoothing.sum(axis=0)

    def sums(part: slice) -> np.ndarray:
        rows = samples[pairs[part].T]
        rows = rows / (abs(rows).max(axis=2, keepdims=True) + np.float32(1e-37))
        frames = np.lib.stride_tricks.sliding_window_view(rows, width, 2)[:, :, :: width // 2 or 1]
        frames = frames - (frames @ taper / taper.sum())[..., None]
        spectra = fft.rfft(frames * taper, length)[..., band]
        power = abs(spectra) ** 2 @ smoothing
        power += _FLOOR * power.max(axis=3, keepdims=True) + _SILENCE**2
        spectra /= power ** (_WHITENING / 2)
        spectra /= np.linalg.norm(spectra, axis=3, keepdims=True) + _SILENCE * width
        correlation = fft.irfft(spectra[0] * spectra[1].conj(), lags) * (lags / 2)
        votes = correlation.max(axis=2) ** 2 - correlation.min(axis=2) ** 2
        best = abs(correlation).argmax(axis=2)
        votes *= np.minimum(best, lags - best) < delay * period * lags / length
        return np.array([votes.sum(axis=1), (votes**2).sum(axis=1)])

    return np.concatenate(run_blocks(sums, spans(len(pairs), 128)), axis=1)


def _reversed(ends: np.ndarray, z: np.ndarray, fold: np.ndarray) -> np.ndarray:
    """Which stations are reversed, if ``fold`` counts their live traces and links join ``ends``."""
    (live,) = np.nonzero(fold)
    first, last = np.searchsorted(live, ends).T
    near = last - first <= 2
    scores = np.zeros((live.size, 2))
    scores[last[near], (last - first)[near] - 1] = z[near]
    alike = np.zeros_like(scores)
    alike[1:, 0] = _log_odds(scores[1:, 0], abs(scores[1:, 0]))
    # Across two stations, aliased waves may vote wrongly all along. Sound links are mostly positive
    # there, whether reversals are rare or alternate.
    alike[2:, 1] = _log_odds(scores[2:, 1], scores[2:, 1])
    trials = [_likeliest(alike, np.exp(-_ODDS), 0.0)]
    trials += [_likeliest(alike, rate, _ODDS) for rate in _RATES]
    turned = max(trials, key=lambda trial: trial[0])[1]
    result = np.zeros(fold.size, bool)
    result[live] = ~turned if fold[live] @ turned > fold.sum() / 2 else turned
    return result


def _log_odds(z: np.ndarray, clarity: np.ndarray) -> np.ndarray:
    """That the two ends of each link are alike. z has the mean +μ if so, and −μ if not."""
    from scipy.ndimage import median_filter
    from scipy.special import log_ndtr

    # Zeros lie beyond the ends, so that a few links cannot vouch for themselves.
    usual = median_filter(clarity, _AROUND, mode="constant")
    mean = np.sqrt(np.maximum(usual**2 - _VARIANCE, 0))

    def likelihood(z: np.ndarray) -> np.ndarray:
        like = -((z - mean) ** 2) / (2 * _VARIANCE) - np.log(2 * np.pi * _VARIANCE) / 2
        unlike = log_ndtr(z / np.sqrt(_VARIANCE)) - np.log(_CLEAREST)
        return np.logaddexp(like + np.log(1 - _UNLIKE), unlike + np.log(_UNLIKE))

    return (likelihood(z) - likelihood(-z)) * (usual >= 0)


def _likeliest(alike: np.ndarray, rate: float, cost: float) -> tuple[float, np.ndarray]:
    """The best log-probability, less ``cost``, and its signs, by Viterbi's algorithm.

    ``alike`` (stations, 2) holds the log-odds that each has the polarity of the one before it, and
    of the one before that. It changes at this ``rate``. A state is the signs of two stations.
    """
    differ = 1 - np.eye(2)
    prior = np.log(np.where(differ, rate, 1 - rate))
    score, choices = np.array([[-cost, -np.inf], [-np.inf, -np.inf]]), []
    for first, second in alike[1:]:
        trial = score[:, :, None] - second * differ[:, None, :] + (prior - first * differ)
        score = trial.max(axis=0)
        choices.append(trial.argmax(axis=0))
    path = [*np.unravel_index(score.argmax(), score.shape)][::-1]
    for choice in choices[::-1]:
        path.append(choice[path[-1], path[-2]])
    return score.max(), np.array(path[-2::-1], bool)
