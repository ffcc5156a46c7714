"""The descriptors of frames of sub-bands, and of whole recordings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from eegstates.methods.descriptors.settings import FluctuationSettings, FrameMeasureSettings
from eegstates.methods.descriptors.wavelets import SUB_BANDS
from eegstates.signal import complexity, fluctuation, waveform

# Rules of thumb: the independent values that one estimate needs to mean much.
_FOR_SIZE, _FOR_SHAPE, _FOR_SCALING = 4, 20, 100
_ENVELOPE_POINTS = 16  # in the shortest window
# The measures of a frame's complexity. The others are statistical.
FRACTAL = (
    *("katz", "higuchi", "petrosian"),
    *("sample_entropy", "correlation_dimension", "self_similarity"),
)


@dataclass(frozen=True)
class Descriptor:
    """A measure of one frame. Sizes are `logged`, as they span orders of magnitude."""

    name: str
    measure: Callable[[np.ndarray], np.ndarray]
    min_values: int
    logged: bool = False
    domain: str = "time"


def frame_descriptors(settings: FrameMeasureSettings, sfreq: float) -> list[Descriptor]:
    sizes: dict[str, Callable[..., np.ndarray]] = {
        "integral": partial(waveform.integral, sfreq=sfreq),
        "mean_absolute_value": waveform.mean_absolute_value,
        "rms": waveform.root_mean_square,
        "v_order": partial(waveform.v_order, order=settings.v_order),
        "waveform_length": waveform.waveform_length,
    }
    moments = {f"moment_{n}": partial(waveform.temporal_moment, order=n) for n in (3, 4, 5)}
    curves: dict[str, Callable[..., np.ndarray]] = {
        "katz": complexity.katz_dimension,
        "higuchi": partial(complexity.higuchi_dimension, k_max=settings.higuchi_k_max),
        "petrosian": complexity.petrosian_dimension,
    }
    scaling: dict[str, Callable[..., np.ndarray]] = {
        "sample_entropy": partial(
            complexity.sample_entropy,
            order=settings.entropy_order,
            tolerance=settings.entropy_tolerance,
        ),
        "correlation_dimension": partial(
            complexity.correlation_dimension,
            embedding=settings.embedding,
            delay=settings.delay,
            radii=settings.radii,
        ),
        "self_similarity": fluctuation.self_similarity,
    }
    return [
        *(Descriptor(name, measure, _FOR_SIZE, logged=True) for name, measure in sizes.items()),
        *(Descriptor(name, measure, _FOR_SHAPE, logged=True) for name, measure in moments.items()),
        Descriptor("zero_crossings", waveform.zero_crossings, _FOR_SIZE),
        *(Descriptor(name, measure, _FOR_SHAPE) for name, measure in curves.items()),
        *(Descriptor(name, measure, _FOR_SCALING) for name, measure in scaling.items()),
        Descriptor("welch_power", waveform.welch_power, _FOR_SIZE, True, "frequency"),
        Descriptor("spectral_entropy", complexity.spectral_entropy, _FOR_SHAPE, False, "frequency"),
    ]


def min_frame_samples(settings: FrameMeasureSettings) -> int:
    """The shortest frame on which every descriptor is defined."""
    span = (settings.embedding - 1) * settings.delay + 1
    return max(15, 2 * settings.higuchi_k_max, 2 * span, settings.entropy_order + 2)


def describe_frames(frames: np.ndarray, descriptors: list[Descriptor]) -> np.ndarray:
    """Descriptors `(..., descriptors)` of frames `(..., samples)`. The logarithm of zero is NaN."""
    columns = []
    for descriptor in descriptors:
        values = descriptor.measure(frames)
        columns.append(
            np.log(np.where(values > 0, values, np.nan)) if descriptor.logged else values
        )
    return np.stack(columns, axis=-1).astype(np.float32)


# What `describe_recording` gives for each channel: (band, descriptor).
RECORDING_DESCRIPTORS = (
    ("broadband", "hurst"),
    ("broadband", "multifractal_width"),
    ("broadband", "multifractal_asymmetry"),
    *((band, "long_range") for band in SUB_BANDS),
)


def describe_recording(
    signals: list[np.ndarray], bands: list[np.ndarray], sfreq: float, settings: FluctuationSettings
) -> np.ndarray:
    """Descriptors `(channels, RECORDING_DESCRIPTORS)` of stretches `(channels, [bands,] samples)`.

    A recording that is too short for the longest window gives NaN, never a value from other
    scales, which would let its length pass for brain signal.
    """
    return np.hstack([_multifractal(signals, sfreq, settings), _long_range(bands, sfreq, settings)])


def _multifractal(
    signals: list[np.ndarray], sfreq: float, settings: FluctuationSettings
) -> np.ndarray:
    """Multifractal DFA: the Hurst exponent, and the singularity spectrum's width and asymmetry."""
    orders = list(range(-settings.highest_order, settings.highest_order + 1))
    exponents = _exponents(signals, sfreq, settings.multifractal_seconds, orders, settings)
    strength, _ = fluctuation.singularity_spectrum(exponents, orders)
    right, peak, left = strength[:, [0, orders.index(0), -1]].T
    return np.c_[exponents[:, orders.index(2)], right - left, 2 * peak - left - right]


def _long_range(bands: list[np.ndarray], sfreq: float, settings: FluctuationSettings) -> np.ndarray:
    """The DFA exponent of each band's amplitude envelope."""
    step = max(1, int(sfreq * settings.envelope_seconds[0] / _ENVELOPE_POINTS))
    envelopes = [_envelope(stretch, step) for stretch in bands]
    return _exponents(envelopes, sfreq / step, settings.envelope_seconds, [2], settings)[..., 0]


def _envelope(bands: np.ndarray, step: int) -> np.ndarray:
    """The magnitude of the analytic signal, averaged over every `step` samples."""
    from scipy.fft import next_fast_len
    from scipy.signal import hilbert

    samples = bands.shape[-1]
    size = np.abs(hilbert(bands, next_fast_len(samples)))[..., :samples]
    starts = np.arange(0, samples, step)
    return np.add.reduceat(size, starts, axis=-1) / np.diff(starts, append=samples)


def _exponents(
    stretches: list[np.ndarray],
    sfreq: float,
    seconds: tuple[float, float],
    orders: list[int],
    settings: FluctuationSettings,
) -> np.ndarray:
    shortest, longest = (max(4, sfreq * limit) for limit in seconds)
    scales = fluctuation.log_scales(shortest, longest, settings.n_scales).tolist()
    if sum(stretch.shape[-1] // scales[-1] for stretch in stretches) < settings.least_windows:
        return np.full((*stretches[0].shape[:-1], len(orders)), np.nan)
    return fluctuation.generalised_hurst(stretches, scales, orders)
