"""The scalp maps at peaks of global field power, where signal is strongest against noise."""

import math
from collections.abc import Sequence

import numpy as np

from eegstates.methods.microstates.settings import PeakSettings


def peak_maps(stretches: Sequence[np.ndarray], sfreq: float, settings: PeakSettings) -> np.ndarray:
    """Scalp maps (peaks, channels) at the field power peaks of (channels, samples) stretches."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    distance = max(math.ceil(settings.min_distance_ms * sfreq / 1000), 1)
    width = settings.smoothing_samples
    maps, heights = [], []
    for stretch in stretches:
        power = gaussian_filter1d(stretch.std(axis=0), width / 5, radius=width // 2)
        peaks = find_peaks(power, distance=distance)[0]
        maps.append(stretch[:, peaks].T)
        heights.append(power[peaks])
    height = np.concatenate(heights)
    if settings.outlier_sd is None or not len(height):
        return np.concatenate(maps)
    return np.concatenate(maps)[height <= height.mean() + settings.outlier_sd * height.std()]


def draw_peaks(peaks: np.ndarray, most: int | None, seed: int) -> np.ndarray:
    """A random sample of at most `most` peaks, still in their order."""
    if most is None or len(peaks) <= most:
        return peaks
    return peaks[np.sort(np.random.default_rng(seed).choice(len(peaks), most, replace=False))]
