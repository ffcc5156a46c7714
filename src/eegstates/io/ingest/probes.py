"""Facts of the set-up, measured in one-second probes: arrays of (probes, channels, samples)."""

import math

import numpy as np

_MAINS = (50, 60)
_BESIDE = 3  # Hz
_NOTCH_DEPTH = 0.25
_LEAST_MAINS = 0.01  # µV²
_COUPLING_BAND = (3, 20)  # Hz: above drift and blinks, below muscle


def probe_spectra(probes: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and spectra in which a sine's power in µV² is its squared magnitude."""
    window = np.hanning(probes.shape[2]).astype(np.float32)
    centred = probes - probes.mean(axis=2, keepdims=True)
    centred[~np.isfinite(centred)] = 0
    spectra = np.fft.rfft(centred * (window * math.sqrt(2) / window.sum()))
    return np.fft.rfftfreq(probes.shape[2], 1 / sfreq), spectra


def mains_noise(frequencies: np.ndarray, spectra: np.ndarray) -> float:
    """Mains noise in dB above 1 µV²: the power at 50 or 60 Hz beyond that beside it.

    A difference, unlike a ratio, does not move with the brain and muscle activity underneath.
    Both neighbours are taken off, so that their own fluctuation never counts as mains.
    """
    lines = _mains_lines(frequencies, spectra)
    excess = [np.median(line - below - above) for below, line, above in lines]
    return 10 * math.log10(max(*excess, _LEAST_MAINS)) if np.isfinite(excess).any() else math.nan


def has_notch(frequencies: np.ndarray, spectra: np.ndarray) -> bool:
    """Whether a notch filter has left a dip at 50 or 60 Hz."""
    return any(
        np.mean(line < _NOTCH_DEPTH * np.minimum(below, above)) > 0.5
        for below, line, above in _mains_lines(frequencies, spectra)
    )


def _mains_lines(frequencies: np.ndarray, spectra: np.ndarray) -> list[list[np.ndarray]]:
    """For each mains frequency in range, each channel's power just below, at and just above it."""

    def power(hertz: float) -> np.ndarray:
        return np.mean(np.abs(spectra[..., np.abs(frequencies - hertz).argmin()]) ** 2, axis=0)

    reachable = [hertz for hertz in _MAINS if hertz + _BESIDE <= frequencies[-1]]
    return [[power(hertz + step) for step in (-_BESIDE, 0, _BESIDE)] for hertz in reachable]


def coupling(frequencies: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """The channels' covariance, in which each probe weighs the same however loud it is."""
    band = spectra[..., (frequencies >= _COUPLING_BAND[0]) & (frequencies <= _COUPLING_BAND[1])]
    band = band - band.mean(axis=1, keepdims=True)
    band = np.nan_to_num(band / np.linalg.norm(band, axis=(1, 2), keepdims=True))
    rows = np.hstack(list(band))
    return np.ascontiguousarray((rows @ rows.conj().T).real)


def sums_to_zero(probes: np.ndarray) -> bool:
    """Whether the channels cancel each other, as they do under an average reference."""
    steps = np.nan_to_num(np.diff(probes[::4]), posinf=0, neginf=0)
    cancels = np.abs(steps.mean(axis=1)).mean() < 0.015 * np.abs(steps).mean()
    return probes.shape[1] > 3 and bool(cancels)
