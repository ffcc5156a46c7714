"""Five sub-bands from the discrete wavelet transform, whose edges follow the sampling rate."""

import math

import numpy as np

from eegstates.core.errors import EegstatesError, suggestion

SUB_BANDS = ("delta", "theta", "alpha", "beta", "gamma")
_DELTA_TOP = 4.0  # Hz; each further band is one octave


def band_rate(sfreq: float) -> float:
    """The rate to decompose at: one whose octaves fall near 4, 8, 16, 32 and 64 Hz.

    A rate within a tenth of 128 or 256 Hz stays, a higher one is halved down to there if it can
    be (500 to 250), and any other becomes the nearer of the two.
    """
    octaves = round(math.log2(sfreq / 256))
    nearest = 256.0 if octaves >= 0 else 128.0
    halved = sfreq / 2 ** max(octaves, 0)
    return halved if abs(halved / nearest - 1) <= 0.1 else nearest


def depth(sfreq: float) -> int:
    """How many levels bring the top of the lowest band nearest to 4 Hz."""
    return max(len(SUB_BANDS) - 1, round(math.log2(sfreq / 2 / _DELTA_TOP)))


def band_edges(sfreq: float) -> np.ndarray:
    """The six edges of `SUB_BANDS`, in Hz."""
    return np.append(0, sfreq / 2 ** (depth(sfreq) + 1) * 2 ** np.arange(len(SUB_BANDS)))


def min_samples(sfreq: float, wavelet: str) -> int:
    """The shortest signal whose deepest level is not dominated by edge effects."""
    import pywt

    if wavelet not in (names := pywt.wavelist(kind="discrete")):
        raise EegstatesError(
            f"'descriptors.signal.wavelet': '{wavelet}' is no discrete wavelet. "
            + suggestion(wavelet, names)
        )
    return (pywt.Wavelet(wavelet).dec_len - 1) * 2 ** depth(sfreq)


def sub_bands(signal: np.ndarray, sfreq: float, wavelet: str) -> np.ndarray:
    """Wavelet sub-bands `(..., bands, samples)` of `(..., samples)`, at the signal's own rate.

    What lies above the gamma band is dropped.
    """
    import pywt

    parts = pywt.mra(signal, wavelet, depth(sfreq), transform="dwt", mode="symmetric")
    return np.stack(parts[: len(SUB_BANDS)], axis=-2)
