"""Signals whose dimension or Hurst exponent is known from theory."""

import numpy as np


def fractional_noise(hurst, shape, seed=0):
    """Exact fractional Gaussian noise, by circulant embedding of its autocovariance."""
    samples = shape[-1]
    lag = np.arange(samples + 1.0)
    power = 2 * hurst
    covariance = (np.abs(lag - 1) ** power - 2 * lag**power + (lag + 1) ** power) / 2
    spectrum = np.fft.rfft(np.r_[covariance, covariance[-2:0:-1]]).real
    white = np.random.default_rng(seed).normal(size=(*shape[:-1], 2 * samples))
    return np.fft.irfft(np.fft.rfft(white) * np.sqrt(spectrum))[..., :samples]


def henon(samples):
    x, y, values = 0.1, 0.1, []
    for _ in range(samples + 100):
        x, y = 1 - 1.4 * x * x + y, 0.3 * x
        values.append(x)
    return np.array(values[100:])


def binomial_cascade(weight, levels):
    ones = np.bitwise_count(np.arange(2**levels)).astype(float)
    return weight**ones * (1 - weight) ** (levels - ones)
