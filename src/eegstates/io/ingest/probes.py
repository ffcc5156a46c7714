"""Facts of the set-up, measured in one-second probes: arrays of (probes, channels, samples)."""

import math

import numpy as np

_MAINS = (50, 60)
_BESIDE = 3  # Hz
_NOTCH_DEPTH = 0.25
_LEAST_MAINS = 0.01  # µV²
_COVARIANCE_BAND = (3, 20)  # Hz: above drift and blinks, below muscle
_SLOW_AND_FAST = (3, 12), (20, 40)  # Hz
_MOSTLY_MAINS = 100  # times the power in one hertz of slow activity
_COARSE_STATED, _COARSE_MEASURED = 0.25, 0.8  # of the standard deviation in a typical second
_FINE_STEP_UV = 2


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


def channel_covariance(frequencies: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """The covariance as recorded, in which each probe weighs the same however loud it is."""
    band = _within(frequencies, spectra, _COVARIANCE_BAND).astype(complex)
    sizes = np.median(np.linalg.norm(band - band.mean(axis=1, keepdims=True), axis=2), axis=1)
    rows = np.hstack(list(band / np.where(sizes > 0, sizes, np.inf)[:, None, None]))
    return (rows @ rows.conj().T).real + 1e-30 * np.eye(len(rows))


def unlike_eeg(frequencies: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """A mask of the channels whose spectrum does not fall as EEG's does, or is mostly mains."""
    slow, fast = (np.abs(_within(frequencies, spectra, band)) ** 2 for band in _SLOW_AND_FAST)
    if not fast.size:
        return np.zeros(spectra.shape[1], bool)
    slow, fast = (np.median(power.mean(axis=2), axis=0) for power in (slow, fast))
    mains = [line for _, line, _ in _mains_lines(frequencies, spectra)]
    return (slow < 2 * fast) | (sum(mains) > _MOSTLY_MAINS * slow)


def coarse_steps(probes: np.ndarray, stated_steps: np.ndarray) -> np.ndarray:
    """A mask of the channels whose steps are large beside the recording's amplitude.

    A step that the header states comes from the export's range. One that only the values show may
    be the amplifier's own, and must be larger to count.
    """
    amplitude = np.median(np.nan_to_num(probes.std(axis=2)))
    rises = np.diff(np.sort(np.hstack(list(probes[::4]))))
    steps = np.where(rises > 0, rises, np.inf).min(axis=1)
    is_measured = np.isfinite(steps) & (np.ptp(probes, axis=2) > 0).all(axis=0)
    is_stated = stated_steps > max(_COARSE_STATED * amplitude, _FINE_STEP_UV)
    return is_stated | (is_measured & (steps > _COARSE_MEASURED * amplitude))


def _within(frequencies: np.ndarray, spectra: np.ndarray, band: tuple[int, int]) -> np.ndarray:
    return spectra[..., (frequencies >= band[0]) & (frequencies <= band[1])]


def sums_to_zero(probes: np.ndarray) -> bool:
    """Whether the channels cancel each other, as they do under an average reference."""
    steps = np.nan_to_num(np.diff(probes[::4]), posinf=0, neginf=0)
    cancels = np.abs(steps.mean(axis=1)).mean() < 0.015 * np.abs(steps).mean()
    return probes.shape[1] > 3 and bool(cancels)
