"""What the searches for an artefact's source share: band-passed copies, covariances and peaks."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from eegstates.signal.filters import split_bands

Stretches = list[np.ndarray]  # each (channels, samples)


class JoinedBand(NamedTuple):
    """One band of several stretches, laid end to end at a lower `rate`.

    Attributes:
        signal: (channels, samples).
        origins: Each sample's place in the stretches, laid end to end at their own rate.
    """

    signal: np.ndarray
    rate: float
    origins: np.ndarray
    edges: tuple[float, float]


def joined_bands(
    stretches: Stretches, sfreq: float, edges: Sequence[tuple[float, float]], step: int
) -> list[JoinedBand]:
    """Each band of the stretches, with every `step`-th sample."""
    ends = np.cumsum([0, *(stretch.shape[1] for stretch in stretches)])
    origins = np.hstack([np.arange(a, b, step) for a, b in pairwise(ends)])
    bands = zip(*(split_bands(stretch, sfreq, edges, step) for stretch in stretches), strict=True)
    return [
        JoinedBand(np.hstack(band), sfreq / step, origins, hertz)
        for band, hertz in zip(bands, edges, strict=True)
    ]


def by_stretch(joined: np.ndarray, stretches: Stretches) -> list[np.ndarray]:
    """A time course over all the stretches, split into one for each."""
    return np.split(joined, np.cumsum([stretch.shape[1] for stretch in stretches])[:-1])


def subtracted(stretches: Stretches, pattern: np.ndarray, sources: list[np.ndarray]) -> Stretches:
    """The stretches less a source with this scalp map, and a time course for each."""
    return [
        stretch - np.outer(pattern.astype(np.float32), source)
        for stretch, source in zip(stretches, sources, strict=True)
    ]


def regularised(covariance: np.ndarray) -> np.ndarray:
    """The covariance with a small ridge, since earlier cleaning may have lowered its rank."""
    return covariance + (1e-3 * np.median(np.diag(covariance)) + 1e-20) * np.eye(len(covariance))


def peaks_above(values: np.ndarray, least: float, width: float) -> np.ndarray:
    """The samples above `least` that are the highest in a window of `width` samples."""
    above, half = np.flatnonzero(values > least), round(width) // 2
    ends = np.searchsorted(above, above[:, None] + [-half, half + 1])
    highest = np.maximum.reduceat(np.append(values[above], least), ends.ravel())[::2]
    return above[values[above] == highest]


def widened(mask: np.ndarray, width: float) -> np.ndarray:
    """A mask of the samples within half of `width` of one that is not zero."""
    return scipy.ndimage.maximum_filter1d(mask, round(width) | 1) > 0
