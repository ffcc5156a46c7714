"""Zero-phase filters, resampling and the average reference, along the last axis.

Give them one continuous stretch at a time. Any length is accepted.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from types import ModuleType

import numpy as np

HAMMING_WIDTH = 3.3  # transition width of a Hamming-windowed filter, times its length in seconds


def butterworth(
    data: np.ndarray, sfreq: float, low: float | None, high: float | None, order: int
) -> np.ndarray:
    """A zero-phase Butterworth filter. An edge that is None or beyond Nyquist is left open."""
    from scipy.signal import butter

    edges, kind = _edges_and_kind(sfreq, low, high)
    if not edges:
        return np.array(data, dtype=float)
    critical = edges if len(edges) == 2 else edges[0]
    sections = butter(order, critical, kind, fs=sfreq, output="sos")
    return _forward_backward(sections, data, pad=round(3 * sfreq / edges[0]))


def fir(data: np.ndarray, sfreq: float, low: float | None, high: float | None) -> np.ndarray:
    """A zero-phase FIR filter with a Hamming window, whose edges are at −6 dB.

    Each transition band is a quarter of its edge's frequency, within 2 Hz and the edge itself.
    """
    from scipy.signal import convolve, firwin, oaconvolve

    edges, kind = _edges_and_kind(sfreq, low, high)
    taps = np.ones(1)
    for edge, side in zip(
        edges, ("highpass", "lowpass") if len(edges) == 2 else (kind,), strict=False
    ):
        width = min(max(edge / 4, 2), edge)
        length = round(HAMMING_WIDTH * sfreq / width) | 1
        taps = convolve(taps, firwin(length, edge, pass_zero=side, fs=sfreq))
    data = np.asarray(data, dtype=float)
    if kind in ("highpass", "bandpass"):
        # An amplifier's offset can be so large that even the stop band would let it through.
        data = data - data.mean(axis=-1, keepdims=True)
    padding = [(0, 0)] * (data.ndim - 1) + [(len(taps) // 2,) * 2]
    padded = np.pad(data, padding, mode="reflect")
    return oaconvolve(padded, np.array(taps, ndmin=data.ndim), mode="valid", axes=-1)


def notch(
    data: np.ndarray, sfreq: float, frequency: float, width: float = 1.0, order: int = 3
) -> np.ndarray:
    """A zero-phase Butterworth notch, `width` Hz wide. Beyond Nyquist it changes nothing."""
    from scipy.signal import butter

    band = (frequency - width / 2, frequency + width / 2)
    if band[1] >= sfreq / 2:
        return np.array(data, dtype=float)
    sections = butter(order, band, "bandstop", fs=sfreq, output="sos")
    return _forward_backward(sections, data, pad=round(3 * sfreq / width))


def split_bands(
    data: np.ndarray, sfreq: float, edges: Sequence[tuple[float, float]], step: int = 1
) -> list[np.ndarray]:
    """The signal band-passed into several bands, by one Fourier transform.

    The results are float32 and have no mean. They hold every `step`-th sample, without aliasing.

    Each edge is that of `butterworth` at order 4, and adjoining bands add up to the signal.
    """
    from scipy import fft

    samples = data.shape[-1]
    before = min(round(2 * sfreq), samples - 1) // step * step
    size = step * fft.next_fast_len(math.ceil((samples + 2 * before) / step), real=True)
    centred = (data - data.mean(axis=-1, keepdims=True)).astype(np.float32, copy=False)
    padding = [(0, 0)] * (data.ndim - 1) + [(before, size - samples - before)]
    spectrum = fft.rfft(np.pad(centred, padding, mode="reflect"))[..., : size // step // 2 + 1]
    hertz = fft.rfftfreq(size, 1 / sfreq)[: spectrum.shape[-1]].astype(np.float32)

    def below(edge: float) -> np.ndarray | float:
        return 1 / (1 + (hertz / edge) ** 8) if edge else 0.0

    gains = ((below(high) - below(low)) / step for low, high in edges)
    bands = (fft.irfft(spectrum * gain, size // step) for gain in gains)
    return [band[..., before // step : math.ceil((before + samples) / step)] for band in bands]


def resample(data: np.ndarray, sfreq: float, new_sfreq: float) -> np.ndarray:
    """Polyphase resampling with an anti-aliasing filter."""
    from scipy.signal import resample_poly

    ratio = Fraction(new_sfreq / sfreq).limit_denominator(5000)
    data = np.asarray(data, dtype=float)
    if ratio == 1:
        return data
    # The polyphase branches differ slightly in gain, which would turn an offset into a ripple.
    offset = data.mean(axis=-1, keepdims=True)
    up, down = ratio.as_integer_ratio()
    return resample_poly(data - offset, up, down, axis=-1, padtype="edge") + offset


def average_reference(data: np.ndarray, xp: ModuleType = np) -> np.ndarray:
    """The common average reference of (..., channels, samples), or of Fourier coefficients.

    Every re-referencing goes through this function. `xp` is the library that holds `data`.
    """
    return data - xp.mean(data, axis=-2, keepdims=True)


def _edges_and_kind(sfreq: float, low: float | None, high: float | None) -> tuple[list[float], str]:
    if low and low >= min(sfreq / 2, high or np.inf):
        raise ValueError(f"A band from {low} Hz to {high} Hz is empty at a rate of {sfreq} Hz.")
    if high and high < sfreq / 2:
        return ([low, high], "bandpass") if low else ([high], "lowpass")
    return ([low], "highpass") if low else ([], "")


def _forward_backward(sections: np.ndarray, data: np.ndarray, pad: int) -> np.ndarray:
    from scipy.signal import sosfiltfilt

    data = np.asarray(data, dtype=float)
    return sosfiltfilt(sections, data, padtype="even", padlen=min(pad, data.shape[-1] - 1))
