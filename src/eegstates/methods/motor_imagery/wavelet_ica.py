"""Wavelet-enhanced ICA that finds artefacts by entropy and kurtosis.

It follows the outline of Mammone and Morabito's enhanced automatic wavelet ICA. Channels are split
into rhythms; the rhythms that look unusual are unmixed; and the unusual seconds of those sources
are subtracted. Everything else in the signal stays exactly as it was. No label is seen.
"""

import math
import warnings

import numpy as np
from scipy.special import ndtri

from eegstates.methods.motor_imagery.settings import IcaSettings
from eegstates.signal.artefacts import robust_z

SLOWEST_EDGE_HZ = 4
RHYTHMS = 4  # below 4 Hz, 4–8, 8–16, and the rest
BIN_WIDTH = 0.5  # of the entropy's histogram, in standard deviations
# Where values hardly differ, a harmless difference would be a huge z-score.
MIN_SPREAD = 0.1
MAX_SPREAD = 0.35  # of log amplitude between seconds of clean EEG; any more is due to artefacts
FADE_SECONDS = 0.25
MAX_FITTED_SAMPLES = 30_000


def find_artefacts(
    stretches: list[np.ndarray], sfreq: float, settings: IcaSettings, seed: int
) -> list[np.ndarray]:
    """The artefact signal in each high-passed stretch (channels, samples) of one run."""
    rhythms = np.concatenate([_rhythms(s, sfreq, settings.wavelet) for s in stretches], axis=-1)
    critical = np.flatnonzero(_unusual_rhythms(rhythms, settings.threshold))
    artefacts = [np.zeros_like(stretch) for stretch in stretches]
    if not len(critical):
        return artefacts
    sources = _unmix(rhythms[critical], settings.components, seed)
    # By regression, so that an artefact also leaves the channels where it is too faint to mark.
    channels = rhythms.reshape(RHYTHMS, len(stretches[0]), -1).sum(axis=0)
    to_channels = channels @ sources.T / sources.shape[1]
    parts = np.split(sources, np.cumsum([s.shape[1] for s in stretches])[:-1], axis=1)
    for artefact, part, gate in zip(artefacts, parts, _gates(parts, sfreq, settings), strict=True):
        artefact += to_channels @ (part * gate)
    return artefacts


def renyi_entropy(signals: np.ndarray) -> np.ndarray:
    """Differential Rényi entropy of order 2 of each row's amplitudes, in nats."""
    width = BIN_WIDTH * np.maximum(signals.std(axis=1, keepdims=True), 1e-12)
    bins = ((signals - signals.min(axis=1, keepdims=True)) / width).astype(np.int32)
    size, n = bins.max() + 1, signals.shape[1]
    bins += size * np.arange(len(bins), dtype=np.int32)[:, None]
    counts = np.bincount(bins.ravel(), minlength=size * len(bins)).reshape(-1, size)
    return -np.log(np.square(counts / n).sum(axis=1) / width[:, 0])


def _log_kurtosis(signals: np.ndarray) -> np.ndarray:
    squares = np.square(signals - signals.mean(axis=1, keepdims=True))
    variance = np.maximum(squares.mean(axis=1), 1e-12)
    return np.log(np.maximum(np.square(squares).mean(axis=1) / variance**2, 1))


def _rhythms(stretch: np.ndarray, sfreq: float, wavelet: str) -> np.ndarray:
    """Wavelet decomposition into (rhythms × channels, samples), which sum to the signal."""
    import pywt
    from scipy.signal import oaconvolve

    level = round(np.log2(sfreq / 2 / SLOWEST_EDGE_HZ))
    # The stationary transform treats an artefact alike wherever it falls, so each of its parts is
    # a filter. Convolving with those is several times faster than transforming every channel.
    margin = pywt.Wavelet(wavelet).dec_len * 2**level
    parts = pywt.mra(np.eye(1, 2 * margin, margin, np.float32)[0], wavelet, level)
    filters = np.array([*parts[: RHYTHMS - 1], sum(parts[RHYTHMS - 1 :])])[:, None, 1:]
    padded = np.pad(stretch.astype(np.float32), ((0, 0), (margin - 1,) * 2), mode="reflect")
    return np.concatenate(oaconvolve(padded[None], filters, mode="valid", axes=-1))


def _unusual_rhythms(rhythms: np.ndarray, threshold: float) -> np.ndarray:
    """Mask of the rhythms with outlying kurtosis or entropy, as rare large events cause."""
    entropy = renyi_entropy(rhythms) - np.log(np.maximum(rhythms.std(axis=1), 1e-12))
    markers = np.column_stack([-entropy, _log_kurtosis(rhythms)])
    return robust_z(markers, MIN_SPREAD).max(axis=1) > threshold


def _unmix(signals: np.ndarray, max_components: int, seed: int) -> np.ndarray:
    """Independent components by FastICA, at unit variance: (components, samples)."""
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(signals)))
    # The average reference costs a dimension, which whitening would fill with rounding error.
    count = min(max_components, int(np.sum(values > 1e-6 * values[-1])))
    whitened = (vectors[:, -count:] / np.sqrt(values[-count:])).T @ signals
    ica = FastICA(whiten=False, max_iter=50, tol=1e-3, random_state=seed)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        # Gaussian sources have no one rotation to converge on. Artefacts settle in a few steps.
        ica.fit(whitened[:, :: math.ceil(whitened.shape[1] / MAX_FITTED_SAMPLES)].T)
    return ica.components_ @ whitened


def _gates(parts: list[np.ndarray], sfreq: float, settings: IcaSettings) -> list[np.ndarray]:
    """Weights for each stretch of the sources: 1 on artefacts and 0 elsewhere, with faded edges."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    length = min(round(settings.seconds * sfreq), *(part.shape[1] for part in parts))
    starts = [
        np.minimum(np.arange(0, part.shape[1], length), part.shape[1] - length) for part in parts
    ]
    by_stretch = list(zip(parts, starts, strict=True))
    pieces = np.array([part[:, s : s + length] for part, firsts in by_stretch for s in firsts])
    rows = pieces.reshape(-1, length)
    # An artefact is a piece that is widely spread or spiky. Its kurtosis is taken against the whole
    # source's variance, which is 1: against its own, a blink that fills the piece looks ordinary.
    kurtosis = np.maximum(np.square(np.square(rows)).mean(axis=1), 1e-30)
    markers = np.column_stack([renyi_entropy(rows), np.log(kurtosis) / 4])
    scores = _lower_quantile_z(markers.reshape(len(pieces), -1, 2))
    marked = iter(scores.max(axis=2) > settings.threshold)
    fade, gates = round(FADE_SECONDS * sfreq) | 1, []
    for part, part_starts in by_stretch:
        gate = np.zeros(part.shape)
        for start in part_starts:
            gate[next(marked), start : start + length] = 1
        gates.append(uniform_filter1d(maximum_filter1d(gate, fade), fade))
    return gates


def _lower_quantile_z(values: np.ndarray) -> np.ndarray:
    """Z-scores along the first axis, from the lower quantiles since half a run may hold blinks."""
    low, high = np.quantile(values, [0.1, 0.4], axis=0)
    z_low, z_high = ndtri([0.1, 0.4])
    spread = np.clip((high - low) / (z_high - z_low), MIN_SPREAD, MAX_SPREAD)
    return (values - high) / spread + z_high
