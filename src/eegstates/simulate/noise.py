"""Gaussian noise with a chosen spectrum."""

import numpy as np
from scipy import fft


def frequencies(samples: int, sfreq: float) -> np.ndarray:
    """The frequencies, in Hz, at which `shaped_noise` wants its spectra."""
    return fft.rfftfreq(samples, 1 / sfreq).astype(np.float32)


def shaped_noise(rng: np.random.Generator, spectra: np.ndarray, samples: int) -> np.ndarray:
    """Independent float32 rows of unit expected variance, one per row of amplitude `spectra`."""
    rows, bins = spectra.shape
    # Uniform draws cost a third of normal ones, and their Fourier sum is Gaussian all the same.
    draws = rng.random((rows, 2 * bins), dtype=np.float32)
    draws -= 0.5
    coefficients = draws.view(np.complex64)
    coefficients *= spectra
    coefficients[:, 0] = 0
    noise = fft.irfft(coefficients, samples, overwrite_x=True)
    power = np.einsum("ij,ij->i", spectra[:, 1:], spectra[:, 1:])
    noise *= (samples * np.sqrt(3 / power))[:, None]
    return noise


def pink_noise(
    rng: np.random.Generator, rows: int, samples: int, sfreq: float, exponent: float = 1.0
) -> np.ndarray:
    """Unit-variance rows whose power falls as 1 / f^exponent above a knee at 1 Hz."""
    spectrum = (1 + frequencies(samples, sfreq) ** 2) ** np.float32(-exponent / 4)
    return shaped_noise(rng, np.broadcast_to(spectrum, (rows, len(spectrum))), samples)
