"""The shape of each channel's spectrum, which no gain, reference or low-pass filter changes."""

from collections.abc import Sequence

import numpy as np

from eegstates.core.recording import Recording
from eegstates.markers.welch import Band, grid, measure_halves

# Below them lie drift and the high-pass filter, and above them muscle and the low-pass filter.
BANDS: dict[str, Band] = {"delta": (1.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 20)}


def relative_log_power(power: np.ndarray, bands: Sequence[Band]) -> np.ndarray:
    """Each band's power in dB, less the channel's mean over the bands (the centred log ratio).

    `power` is (..., channels, bins) at `welch.grid`, and the result (..., bands, channels).
    """
    hz = grid(power.shape[-1])
    inside = np.array([(hz >= low) & (hz < high) for low, high in bands])
    decibels = 10 * np.log10(np.maximum(inside @ power.swapaxes(-1, -2), 1e-30))
    return decibels - decibels.mean(axis=-2, keepdims=True)


def half_measures(
    recordings: Sequence[Recording], condition: str, bands: Sequence[Band], averaged: bool
) -> np.ndarray:
    """`relative_log_power` of a visit's earlier and later half: (2, bands, channels), or NaN."""
    halves = measure_halves(recordings, condition, bands[:1], averaged)
    if len(halves) < 2:
        return np.full((2, len(bands), len(recordings[0].channels)), np.nan)
    return np.array([relative_log_power(half.sums.power, bands) for half in halves])


def slowing_weights(names: Sequence[str]) -> np.ndarray:
    """The weights by which the bands give diffuse slowing: delta and theta against the others."""
    is_slow = np.isin(names, ["delta", "theta"])
    return is_slow - is_slow.mean()
