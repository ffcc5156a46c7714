"""The recording set-up, measured from the signal: filters, lines, noise, quantisation and rank.

Brain and muscle shape the spectrum too. So each fact comes with the range of values that the signal
leaves open, and recordings are only said to differ where no one value explains them all.
"""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use, which a rerun never comes to

from eegstates.core.recording import Stretch

FACTS = (
    "high_pass_hz",
    "drift_db",
    "low_pass_hz",
    "notch_hz",
    "narrow_line_hz",
    "noise_floor_db",
    "quantisation_uv",
    "rank",
)
MOST_PROBES = 12
_FEWEST_PROBES = 4
_PROBE_SECONDS = (8, 4, 2)  # the longest resolves a high-pass at a quarter of a hertz
_SLOWEST_SFREQ = 64

# Beyond the first threshold the set-up may be the cause, and beyond the last it must be.
_HIGH_PASS_DB = (3.5, 6, 11)  # under the highest point below 4 Hz
_LOW_PASS_DB = (2.5, 6, 9)  # under the steepest fall that EEG has
_NOTCH_DB = (4, 7)
_LINE_DB = (5, 8)
_RANK_GAP_DB = (8, 15)  # between successive eigenvalues

_STEEPEST_EEG = 10  # dB per octave
_RHYTHMS_END_HZ = 14  # theta and alpha can be as narrow as a line
_HARMONICS_END_HZ = 30  # and their harmonics nearly so
_RANK_BAND_HZ = (2, 10)  # where EEG stands highest above any noise that was added later
_RANK_CHECK_HZ = (13, 30)  # which slow waves leave alone
_NEGLIGIBLE_DB = 30  # under the EEG at 30 Hz
_EVEN_DB = 1.5
_DRIFT_GAP_DB, _DRIFT_GAP_SPREADS = 6, 3.5  # one normal cluster, cut in two, gives 2.7 spreads
_MOST_CHANNELS = 32  # for all but the rank


class Measurement(NamedTuple):
    """An estimate, and the range of values that the signal cannot rule out."""

    value: float
    low: float
    high: float


UNKNOWN = Measurement(math.nan, -math.inf, math.inf)


def probe_ranges(stretches: Sequence[Stretch], sfreq: float) -> list[tuple[int, int]]:
    """Sample ranges for `measure_set_up`, spread over the stretches; none where too few fit."""
    for seconds in _PROBE_SECONDS if sfreq >= _SLOWEST_SFREQ else ():
        length = round(seconds * sfreq)
        starts = [t for s in stretches for t in range(s.start, s.stop - length + 1, length)]
        if len(starts) >= _FEWEST_PROBES:
            chosen = np.linspace(0, len(starts) - 1, min(len(starts), MOST_PROBES)).astype(int)
            return [(starts[index], starts[index] + length) for index in chosen]
    return []


def measure_set_up(probes: Iterable[np.ndarray], sfreq: float) -> dict[str, Measurement]:
    """Each of `FACTS`, measured in equally long probes (channels, samples) in µV.

    Twelve pieces of 8 s serve best. The frequency of a notch or line is that of the lowest, and
    infinite where there is none. Levels are in dB above 1 µV²/Hz.
    """
    samples, slow, fast = [], [], []
    levels: np.ndarray = np.zeros((), np.float32)
    for probe in probes:
        hertz, spectra = _spectra(probe, sfreq)
        subset = slice(None, None, math.ceil(len(probe) / _MOST_CHANNELS))
        # A mean of logarithms, which a few loud probes barely move.
        power = np.square(spectra[subset].real) + np.square(spectra[subset].imag)
        levels = levels + np.log(power + 1e-30, out=power)
        slow.append(spectra[:, (hertz >= _RANK_BAND_HZ[0]) & (hertz <= _RANK_BAND_HZ[1])])
        fast.append(spectra[:, (hertz >= _RANK_CHECK_HZ[0]) & (hertz <= _RANK_CHECK_HZ[1])])
        samples.append(probe[:: math.ceil(len(probe) / 3)].copy())
    levels = (levels.astype(float) / len(slow) + np.euler_gamma) * (10 / np.log(10))
    smooth = scipy.ndimage.uniform_filter1d(levels, _bins(1, hertz), axis=1)
    quiet = _channel_quantile(smooth, 0.25)  # muscle spares some channels, and a filter none
    middle = _channel_quantile(levels, 0.5)
    negligible = float(np.interp(_HARMONICS_END_HZ, hertz, quiet)) - _NEGLIGIBLE_DB
    scatter = 3 * max(math.sqrt(MOST_PROBES / len(slow)) - 1, 0)
    measurements = (
        _high_pass(hertz, middle),
        _drift(hertz, middle),
        _low_pass(hertz, quiet, sfreq / 2),
        _notch(hertz, quiet, negligible, scatter),
        _narrow_line(hertz, _channel_quantile(levels, 0.75), negligible, scatter),
        _noise_floor(hertz, smooth, negligible),
        _quantisation(np.hstack(samples), sfreq, negligible),
        _rank(np.array(slow), np.array(fast)),
    )
    return dict(zip(FACTS, measurements, strict=True))


def settle(measured: Sequence[dict[str, Measurement]]) -> dict[str, np.ndarray]:
    """Each of `FACTS` for each recording, equal wherever the set-up may have been the same."""
    settled = {name: fewest_values([facts[name] for facts in measured]) for name in FACTS}
    return settled | {"drift_db": _cluster_means([facts["drift_db"].value for facts in measured])}


def fewest_values(measurements: Sequence[Measurement]) -> np.ndarray:
    """A value within each recording's range, with few distinct ones; NaN where it is unknown.

    The value that explains most recordings is taken first. No label plays a part.
    """
    value, low, high = np.array(measurements, float).reshape(-1, 3).T
    settled = np.full(len(value), np.nan)
    unsettled = ~np.isnan(value)
    while unsettled.any():
        points = np.unique(high[unsettled])
        counts = np.searchsorted(np.sort(low[unsettled]), points, "right")
        counts -= np.searchsorted(np.sort(high[unsettled]), points, "left")
        members = unsettled & (low <= points[counts.argmax()]) & (points[counts.argmax()] <= high)
        median = np.sort(value[members])[members.sum() // 2]
        settled[members] = np.clip(median, low[members].max(), high[members].min())
        unsettled &= ~members
    return settled


def _cluster_means(values: Sequence[float]) -> np.ndarray:
    """The mean of each value's cluster. There are two only where they lie clearly apart."""
    finite = np.sort([value for value in values if not math.isnan(value)])
    if len(cuts := np.arange(2, len(finite) - 1)):
        # The cut that leaves least variance within the clusters leaves most between them.
        between = np.cumsum(finite - finite.mean())[cuts - 1] ** 2 / (cuts * (len(finite) - cuts))
        low, high = np.split(finite, [cuts[between.argmax()]])
        spread = math.sqrt((low.var() * len(low) + high.var() * len(high)) / len(finite))
        if high.mean() - low.mean() > max(_DRIFT_GAP_DB, _DRIFT_GAP_SPREADS * spread):
            means = np.where(np.less(values, high[0]), low.mean(), high.mean())
            return np.where(np.isnan(values), np.nan, means)
    return np.where(np.isnan(values), np.nan, finite.sum() / max(len(finite), 1))


def _spectra(probe: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and detrended spectra whose squared magnitude is in µV²/Hz."""
    hertz, window, trends = _axes(probe.shape[1], sfreq)
    centred = probe - probe[:, :1]  # float32 would lose the signal beside a large offset
    centred -= (centred @ trends.T) @ trends
    centred *= window
    return hertz, scipy.fft.rfft(centred)[:, 1:-1]


@lru_cache(8)
def _axes(length: int, sfreq: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies, a scaled window, and a constant and a ramp of unit length."""
    window = np.hanning(length + 1)[:-1]
    window *= math.sqrt(2 / sfreq / (window @ window))
    trends = _normalised(np.array([np.ones(length), np.linspace(-1, 1, length)]), axis=1)
    hertz = np.fft.rfftfreq(length, 1 / sfreq)[1:-1]
    return hertz, window.astype(np.float32), trends.astype(np.float32)


def _high_pass(hertz: np.ndarray, levels: np.ndarray) -> Measurement:
    """The high-pass edge in Hz, below which the spectrum falls away from its peak under 4 Hz."""
    peak = levels[hertz <= 4].argmax()
    maybe, likely, sure = (
        float(hertz[:peak][levels[:peak] < levels[peak] - drop].max(initial=0))
        for drop in _HIGH_PASS_DB
    )
    return Measurement(likely, sure, maybe + hertz[0])


def _drift(hertz: np.ndarray, levels: np.ndarray) -> Measurement:
    """The level at 0.3 Hz over that at 1 Hz, for a time constant too gentle to leave an edge.

    No one recording rules out any value.
    """
    if hertz[0] > 0.2:
        return UNKNOWN
    slowest, slow = np.interp([(0.25, 0.375), (0.875, 1.125)], hertz, levels).mean(axis=1)
    return UNKNOWN._replace(value=float(slowest - slow))


def _low_pass(hertz: np.ndarray, levels: np.ndarray, nyquist: float) -> Measurement:
    """The low-pass edge in Hz, above which the spectrum falls more steeply than EEG does."""
    curve = np.where(hertz > 40, _without_notches(hertz, levels), _without_peaks(hertz, levels))
    # From trough to trough, so that the far side of a beta rhythm is no edge.
    troughs = np.minimum.accumulate(np.where(hertz < 3, np.inf, curve))
    fast = hertz >= _RHYTHMS_END_HZ
    hertz, tilted = hertz[fast], troughs[fast] + _STEEPEST_EEG * np.log2(hertz[fast])
    fall = np.maximum.accumulate(tilted) - tilted
    maybe, likely, sure = (_first_where(hertz, fall > drop, nyquist) for drop in _LOW_PASS_DB)
    if sure == nyquist:
        return Measurement(nyquist, 0.98 * maybe, nyquist)
    maybe = hertz[(fall <= _LOW_PASS_DB[0]) & (hertz < sure)][-1]
    return Measurement(likely, 0.98 * maybe, 1.02 * sure)


def _notch(hertz: np.ndarray, levels: np.ndarray, negligible: float, scatter: float) -> Measurement:
    """The lowest frequency above 30 Hz at which the spectrum has a dip."""
    filled = _without_notches(hertz, levels)
    judged = (hertz > _HARMONICS_END_HZ) & (hertz < hertz[-1] - 3) & (filled > negligible)
    return _lowest_peak(hertz, np.where(judged, filled - levels, 0) - scatter, _NOTCH_DB)


def _narrow_line(
    hertz: np.ndarray, levels: np.ndarray, negligible: float, scatter: float
) -> Measurement:
    """The lowest spectral line. Mains and its harmonics are left to `io.ingest.probes`."""
    levels = scipy.ndimage.uniform_filter1d(levels, 3)
    upper = scipy.ndimage.grey_closing(levels, 3)
    wide, narrow = (_without_peaks(hertz, upper, width) for width in (2, 6 * hertz[0]))
    heights = levels - np.where(hertz > _HARMONICS_END_HZ, wide, narrow) - scatter
    mains = ((hertz + 1.5) % 50 < 3) | ((hertz + 1.5) % 60 < 3)
    judged = (hertz > _RHYTHMS_END_HZ) & (hertz < hertz[-1] - 1) & ~mains & (levels > negligible)
    return _lowest_peak(hertz, np.where(judged, heights, 0), _LINE_DB)


def _noise_floor(hertz: np.ndarray, levels: np.ndarray, negligible: float) -> Measurement:
    """The amplifier's noise floor in dB.

    Unlike muscle, such noise is flat and alike in all channels. Where the top of the spectrum is
    not so, the floor may lie at any lower level.
    """
    _, below, top = (
        np.median(part, axis=1)
        for part in np.array_split(levels[:, hertz > 0.7 * hertz[-1]], 3, axis=1)
    )
    least, level, most = np.quantile(top, [0.1, 0.25, 0.9]).tolist()
    is_visible = max(most - least, abs(np.median(below - top))) < _EVEN_DB and level > negligible
    return Measurement(level, level - 2 if is_visible else -math.inf, level + 2)


def _quantisation(samples: np.ndarray, sfreq: float, negligible: float) -> Measurement:
    """The quantisation step in µV, or 0 where none shows.

    A fine step says nothing, as a range that was fitted to the signal follows its amplitude.
    """
    rises = [channel[channel > 0] for channel in np.diff(np.sort(samples))]
    steps = [np.median(r) if 0 < len(r) < samples.shape[1] / 4 - 1 else 0 for r in rises]
    step = float(np.median(steps))
    coarse = math.sqrt(6 * sfreq * 10 ** (negligible / 10))
    if step > coarse:
        return Measurement(step, step / 1.2, step * 1.2)
    return Measurement(step, 0, 1.2 * coarse)


def _rank(slow: np.ndarray, fast: np.ndarray) -> Measurement:
    """The rank of the signal: where the eigenvalues of the channels' correlation drop sharply.

    A few sources of large slow waves leave such a drop too, but none in the `fast` spectra.
    """
    probes, channels, bins = slow.shape
    if probes * bins < 2 * channels:
        return UNKNOWN
    ranks, gaps = np.arange(1.0, channels), _eigenvalue_gaps(slow)
    # The first few can tower over the rest: a reference, blinks or one rhythm.
    possible = (gaps > _RANK_GAP_DB[0]) & (ranks > 3)
    certain = possible & (gaps > _RANK_GAP_DB[1]) & (_eigenvalue_gaps(fast) > _RANK_GAP_DB[0])
    maybe, sure = (_first_where(ranks, mask, channels) for mask in (possible, certain))
    return Measurement(sure, maybe, sure)


def _eigenvalue_gaps(spectra: np.ndarray) -> np.ndarray:
    """The drop in dB from each eigenvalue to the next, for spectra (probes, channels, bins)."""
    rows = np.hstack(list(_normalised(spectra.astype(complex), axis=(1, 2))))
    rows = _normalised(rows, axis=1)
    values = np.linalg.eigvalsh((rows @ rows.conj().T).real)[::-1]
    return -np.diff(10 * np.log10(np.maximum(values, 1e-9)))


def _normalised(values: np.ndarray, axis: int | tuple[int, int]) -> np.ndarray:
    return values / np.maximum(np.linalg.norm(values, axis=axis, keepdims=True), 1e-30)


def _channel_quantile(levels: np.ndarray, share: float) -> np.ndarray:
    """A quantile over channels, several times faster than NumPy's."""
    return np.sort(levels, axis=0)[round(share * (len(levels) - 1))]


def _bins(width: float, hertz: np.ndarray) -> int:
    return round(width / hertz[0]) | 1


def _without_peaks(hertz: np.ndarray, levels: np.ndarray, width: float = 3) -> np.ndarray:
    return scipy.ndimage.grey_opening(levels, _bins(width, hertz))


def _without_notches(hertz: np.ndarray, levels: np.ndarray) -> np.ndarray:
    width = _bins(12, hertz)
    padded = np.pad(_without_peaks(hertz, levels), width, "edge")
    return scipy.ndimage.grey_closing(padded, width)[width:-width]


def _first_where(values: np.ndarray, mask: np.ndarray, otherwise: float = math.inf) -> float:
    return float(values[mask.argmax()]) if mask.any() else otherwise


def _lowest_peak(
    hertz: np.ndarray, heights: np.ndarray, thresholds: tuple[float, float]
) -> Measurement:
    """The lowest frequency at which `heights` has a peak above the thresholds."""
    tops = heights == scipy.ndimage.maximum_filter1d(heights, _bins(2, hertz))
    maybe, sure = (_first_where(hertz, tops & (heights > threshold)) for threshold in thresholds)
    return Measurement(sure, maybe - 1, sure + 1)
