"""Detection of noisy channels and bad epochs in high-passed EEG."""

import numpy as np
import scipy

_SHARED_BY_A_FOCUS = 0.2
MAD_TO_SD = 1.4826
NOISE_FROM_HZ = 50  # PREP's border between signal and noise


def cut_epochs(data: np.ndarray, length: int) -> np.ndarray:
    """Consecutive epochs (epochs, channels, length) of (channels, samples) data.

    An incomplete last epoch is dropped.
    """
    count = data.shape[1] // length
    return data[:, : count * length].reshape(len(data), count, length).swapaxes(0, 1)


def robust_z(values: np.ndarray, least_spread: float = 1e-12) -> np.ndarray:
    """Robust z-scores along the first axis, from the median and the median absolute deviation."""
    deviations = values - np.median(values, axis=0)
    spread = MAD_TO_SD * np.median(np.abs(deviations), axis=0)
    return deviations / np.maximum(spread, least_spread)


def noisy_channels(
    epochs: np.ndarray, sfreq: float, *, max_z: float, min_correlation: float
) -> np.ndarray:
    """A mask of the noisy channels, after PREP (Bigdely-Shamlo et al. 2015).

    `epochs` is (epochs, channels, samples).

    In its median epoch, such a channel is flat, far louder than the others, far richer in noise
    above 50 Hz, or correlated with no other. Epochs of about a second suit. Passing artefacts,
    such as blinks, are left to `bad_epochs`.
    """
    spectra = scipy.fft.rfft(epochs - epochs.mean(axis=2, keepdims=True))
    slow = np.fft.rfftfreq(epochs.shape[2], 1 / sfreq) < NOISE_FROM_HZ
    signal, noise = spectra[..., slow], spectra[..., ~slow]
    amplitude = np.median(np.linalg.norm(signal, axis=2), axis=0)
    flat = amplitude <= 1e-6 * amplitude.max()
    if (~flat).sum() < 3:
        return flat
    hiss = np.median(np.linalg.norm(noise, axis=2), axis=0)
    noisy = flat.copy()
    noisy[~flat] = (
        (_log_z(amplitude[~flat]) > max_z)
        # Hiss is judged by its own size too: a quiet channel beside the reference is not noisy.
        | (np.minimum(_log_z(hiss[~flat] / amplitude[~flat]), _log_z(hiss[~flat])) > max_z)
        | (_best_correlation(signal[:, ~flat]) < min_correlation)
    )
    return noisy


def bad_epochs(epochs: np.ndarray, max_z: float) -> np.ndarray:
    """A mask of the epochs that are outliers within their recording.

    `epochs` is (epochs, channels, samples).

    The measures are the amplitude range, the shift of the mean, the variance, and the spread of
    power over frequencies, each averaged over channels and put on a scale where it is about normal.
    The z-scores are robust, as bad epochs would hide one another in a standard deviation.
    """
    means = epochs.mean(axis=2)
    power = np.abs(np.fft.rfft(epochs - means[..., None])) ** 2
    variance = epochs.var(axis=2).mean(axis=1)
    sizes = [np.ptp(epochs, axis=2).mean(axis=1), variance, power.std(axis=2).mean(axis=1)]
    shift = np.abs(means - np.median(means, axis=0)).mean(axis=1)
    measures = np.column_stack([*np.log(np.maximum(sizes, 1e-12)), np.cbrt(shift)])
    flat = variance <= 1e-4 * np.median(variance)
    return (robust_z(measures, least_spread=1e-3) > max_z).any(axis=1) | flat


def is_one_electrode(windows: np.ndarray) -> np.ndarray:
    """Whether no other channel shares the loudest one's signal, as one does in a narrow focus.

    `windows` is (windows, channels, samples or Fourier coefficients), under the average reference.
    """
    rows, loudest = np.arange(len(windows)), np.vecdot(windows, windows).real.argmax(axis=1)
    shared = np.vecdot(windows, windows[rows, loudest, None]).real
    power = shared[rows, loudest]
    shared[rows, loudest] = 0
    return shared.max(axis=1) <= _SHARED_BY_A_FOCUS * power


def spatial_order(covariance: np.ndarray, positions: np.ndarray) -> float:
    """The correlation, over pairs of channels, of their similarity with their nearness.

    Volume conduction brings this to about 0.8 in EEG with the average reference. Near 0, the
    channels' names do not belong to their signals. `positions` is (channels, 3), NaN where unknown.
    """
    usable = np.isfinite(positions).all(axis=1) & (np.diag(covariance) > 0)
    covariance, positions = covariance[np.ix_(usable, usable)], positions[usable]
    deviations, pairs = np.sqrt(np.diag(covariance)), np.triu_indices(len(positions), 1)
    correlation = (covariance / np.outer(deviations, deviations))[pairs]
    if len(correlation) < 3 or not np.ptp(correlation):
        return np.nan
    return float(np.corrcoef(correlation, (positions @ positions.T)[pairs])[0, 1])


def _log_z(values: np.ndarray) -> np.ndarray:
    """Robust z-scores of the logarithms."""
    # Among a few similar channels the spread can be tiny, and a harmless difference a huge z.
    return robust_z(np.log(np.maximum(values, 1e-12)), least_spread=0.2)


def _best_correlation(spectra: np.ndarray) -> np.ndarray:
    """Per channel, the median over epochs of its highest absolute correlation with another."""
    unit = spectra / np.maximum(np.linalg.norm(spectra, axis=2, keepdims=True), 1e-30)
    correlations = np.abs((unit @ unit.conj().swapaxes(1, 2)).real)
    correlations *= 1 - np.eye(spectra.shape[1])
    return np.median(correlations.max(axis=2), axis=0)
