"""Morlet wavelet power, computed only at the times that are wanted."""

import numpy as np

WAVELET_HALF_WIDTH = 5  # standard deviations, as in MNE


def morlet_power(
    epochs: np.ndarray, sfreq: float, frequencies: np.ndarray, times: np.ndarray, width: float
) -> np.ndarray:
    """Power of `epochs` (..., samples), as (..., frequencies, times), on MNE's scale.

    `times` are seconds from the first sample, and need not fall on samples. Every wavelet sees
    the whole epoch, and zeros beyond it. A few dozen times cost one matrix product, which is far
    less than convolving at every sample.
    """
    lags = np.arange(epochs.shape[-1])[:, None, None] / sfreq - times
    sigma = _sigma(frequencies, width)[:, None]
    envelope = np.exp(-0.5 * (lags / sigma) ** 2) * (np.abs(lags) < WAVELET_HALF_WIDTH * sigma)
    phase = 2 * np.pi * frequencies[:, None] * lags
    offset = np.exp(-(width**2) / 2)  # gives narrow wavelets a mean of zero
    energy = sigma * sfreq * np.sqrt(np.pi) * (1 - 2 * offset**1.5 + offset**2)
    envelope *= np.sqrt(2 / energy)
    parts = np.stack([envelope * (np.cos(phase) - offset), envelope * np.sin(phase)], axis=1)
    kernel = parts.reshape(len(parts), -1).astype(np.result_type(epochs, np.float32))
    coefficients = epochs.reshape(-1, len(kernel)) @ kernel
    coefficients = coefficients.reshape(*epochs.shape[:-1], 2, len(frequencies), len(times))
    return np.square(coefficients).sum(axis=-3)


def time_resolution(frequencies: np.ndarray, width: float) -> np.ndarray:
    """Full width at half maximum of each wavelet's envelope, in seconds."""
    return np.sqrt(8 * np.log(2)) * _sigma(frequencies, width)


def frequency_resolution(frequencies: np.ndarray, width: float) -> np.ndarray:
    """Full width at half maximum of each wavelet's frequency response, in Hz."""
    return np.sqrt(8 * np.log(2)) * frequencies / width


def _sigma(frequencies: np.ndarray, width: float) -> np.ndarray:
    return width / (2 * np.pi * frequencies)
